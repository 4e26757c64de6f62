"""The figures of docs/validation/layers.md."""

from tailmodels import studies


def layers():
    """The critical-layer estimate over the exact quantile, and the coverage of its intervals."""
    return studies.critical_layer_study(coverage=True, n_jobs=-1)


PARTS = [layers]
