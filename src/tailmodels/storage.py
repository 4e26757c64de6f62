"""How stored objects find their classes, wherever those have moved.

A pickle names only ``tailmodels.storage.restore`` and, as plain text, the names of classes. Those
of format 1 name private modules, which ``_MOVED`` redirects.
"""

import importlib
import importlib.machinery
import sys
from types import ModuleType
from typing import Any

__all__ = ["restore"]

#: The present place of each module that a pickle of format 1 can name.
_MOVED = {
    "copulas._asymmetric_logistic": "copulas.families._asymmetric_logistic",
    "copulas._asymmetric_mixed": "copulas.families._asymmetric_mixed",
    "copulas._asymmetric_negative_logistic": "copulas.families._asymmetric_negative_logistic",
    "copulas._clayton": "copulas.families._clayton",
    "copulas._empirical": "copulas.families._empirical",
    "copulas._frank": "copulas.families._frank",
    "copulas._galambos": "copulas.families._galambos",
    "copulas._gaussian": "copulas.families._gaussian",
    "copulas._gumbel": "copulas.families._gumbel",
    "copulas._husler_reiss": "copulas.families._husler_reiss",
    "copulas._independence": "copulas.families._independence",
    "copulas._joe": "copulas.families._joe",
    "copulas._mixed": "copulas.families._mixed",
    "copulas._mixture": "copulas.families._mixture",
    "copulas._nelsen12": "copulas.families._nelsen12",
    "copulas._nelsen14": "copulas.families._nelsen14",
    "copulas._nonparametric": "copulas.families._nonparametric",
    "copulas._rotated": "copulas.families._rotated",
    "copulas._student": "copulas.families._student",
    "margins._empirical": "margins.families._empirical",
    "margins._frechet": "margins.families._frechet",
    "margins._gev": "margins.families._gev",
    "margins._gpd": "margins.families._gpd",
    "margins._gumbel": "margins.families._gumbel",
    "margins._log_pearson3": "margins.families._log_pearson3",
    "margins._pareto": "margins.families._pareto",
    "margins._scipy": "margins.families._scipy",
    "margins._semiparametric": "margins.families._semiparametric",
    "models._bivariate": "models.bivariate._analysis",
    "models._censored_likelihood": "models.threshold._transitions",
    "models._critical_layer": "models.layer._model",
    "models._joint": "models.joint._distribution",
    "models._layer_estimator": "models.layer._estimator",
    "models._markov": "models.threshold._markov",
    "models._peaks_over_threshold": "models.threshold._peaks",
    "models._spatial": "models.spatial",
    "models._spatial._geometry": "models.spatial._geometry",
    "models._spatial._model": "models.spatial._model",
}


def restore(version: int, kind: str | type, state: dict[str, Any]) -> Any:
    """Rebuild a pickled object. ``pickle`` calls this; there is no need to call it yourself.

    Parameters
    ----------
    version : int
        The format in which the object was stored.
    kind : str or type
        The name of a class of this package, or a user's own class.
    state : dict
        The object's settings and results.

    Returns
    -------
    object
        The object as it was stored.
    """
    storable = importlib.import_module("tailmodels.core._storable")
    if isinstance(kind, str) and kind not in storable.CLASSES:
        importlib.import_module("tailmodels.models")  # which defines every class
    return storable.rebuild(version, kind, state)


class _OldPaths:
    """An import hook that gives a moved module's contents under its old name."""

    def find_spec(self, name: str, *_: Any) -> importlib.machinery.ModuleSpec | None:
        package, _dot, rest = name.partition(".")
        if package != "tailmodels" or rest not in _MOVED:
            return None
        return importlib.machinery.ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]

    def create_module(self, spec: importlib.machinery.ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        present = importlib.import_module(f"tailmodels.{_MOVED[module.__name__.partition('.')[2]]}")
        vars(module).update({k: v for k, v in vars(present).items() if not k.startswith("_")})


sys.meta_path.append(_OldPaths())
