"""What conditional extremes assume of their residuals, and of the points asked about."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from tailmodels.core._caveats import Caveats, listing, warning
from tailmodels.core._errors import ConvergenceWarning, DataError
from tailmodels.core._ranks import correlation, ranks
from tailmodels.core._types import Floats
from tailmodels.inference._serial import variance_inflation
from tailmodels.models.joint._regression import BETA_RANGE


def residual_tests(x: Floats, residuals: Floats, serial: bool) -> pd.DataFrame:
    """Spearman's rho of X with each variable's residuals, and with their spread; and p-values."""
    spread = abs(residuals - np.median(residuals, axis=1, keepdims=True))
    given = ranks(x[:, None])[:, 0] - (len(x) + 1) / 2
    columns: dict[str, Floats] = {}
    for name, values in (("level", residuals), ("spread", spread)):
        ranked = ranks(values.round(9).T).T - (len(x) + 1) / 2
        with np.errstate(invalid="ignore"):
            rho = np.nan_to_num(correlation(given, ranked))
        effect = np.array([variance_inflation(given * r) for r in ranked]) if serial else 1.0
        pvalue = 2 * special.ndtr(-abs(rho) * np.sqrt((len(x) - 1) / effect))
        columns |= {f"rho of {name}": rho, f"p of {name}": pvalue}
    return pd.DataFrame(columns)


def fit_caveats(beta: pd.Series, tests: pd.DataFrame, given: Hashable | None) -> Caveats:
    """Warnings for residuals that clearly follow X, and of a spread that outgrows the model."""
    names = beta.index if given is not None else beta.index.map("{0[1]} given {0[0]}".format)
    pvalues, rho = (tests.filter(like=f"{key} of").to_numpy() for key in ("p", "rho"))
    drifting = ((pvalues < 0.01 / pvalues.size) & (abs(rho) > 0.15)).any(axis=1)
    if drifting.any():
        yield warning(
            f"The residuals of {listing(names[drifting])} change with "
            f"{'the given variable' if given is None else given}, which the "
            'model rules out. Look at `plot("residuals")`, and try a higher `quantile`.',
            "misfit",
        )
    at_limit = names[beta.to_numpy() > BETA_RANGE[1] - 1e-3]
    if len(at_limit):
        yield warning(
            f"beta of {listing(at_limit)} is at its limit of 1, so far extrapolations are "
            "doubtful. Try a lower `quantile`, or `constrained=True`.",
            "edge",
            ConvergenceWarning,
        )


def check_reached(
    points: Floats, thresholds: dict[int, float], names: list[Any], kind: str
) -> None:
    """Refuse points below the given columns' ``thresholds``: below all for AND, or any for OR."""
    reached = points[:, list(thresholds)] >= list(thresholds.values())
    if not (reached.any(axis=1) if kind == "and" else reached).all():
        each = [f"{names[j]!r} is above its threshold {t:g}" for j, t in thresholds.items()]
        other = ", or leave out `given`" if len(thresholds) == 1 else ""
        raise DataError(
            f"The model holds only where {(' or ' if kind == 'and' else ' and ').join(each)}. "
            f"Ask about larger values, or lower `quantile`{other}."
        )


def given_caveats(chances: Floats, given: int, names: list[Any]) -> Caveats:
    """A warning for points in which another variable is far rarer than the given one."""
    if (rarer := (30 * chances < chances[:, [given]]).any(axis=0)).any():
        yield warning(
            f"The value of {names[int(rarer.argmax())]!r} is far rarer than that of "
            f"{names[given]!r}, so the result rests on a few residuals. Set `given` to the "
            "rarest, or leave it out.",
            "extrapolation",
        )


def beyond_caveats(groups: int) -> Caveats:
    """A warning of what a chance assumes, where too few rows of residuals reach its event."""
    assumed = (
        f"takes {groups} groups of the variables for independent, as they seem to be"
        if groups > 1
        else "is extrapolated from less extreme ones"
    )
    yield warning(
        f"Too few rows come near this event, so its chance {assumed}. Read it as an order of "
        "magnitude.",
        "extrapolation",
    )
