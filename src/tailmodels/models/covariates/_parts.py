"""What a ``CovariateModel`` accepts as the model whose parameters change."""

from collections.abc import Mapping
from typing import Any

from tailmodels.copulas._base import Copula
from tailmodels.copulas._fitting import MOMENTS
from tailmodels.core._caveats import gathered, listing, report
from tailmodels.core._errors import DataError, NotApplicableError
from tailmodels.core._parametric import space_of
from tailmodels.core._types import Data
from tailmodels.margins._interface import as_margin
from tailmodels.models.threshold._base import ThresholdModel

#: The parameters that a threshold model has beside those of its margin.
OF_THRESHOLD = ("threshold", "rate")
#: The caveats that a fit without covariates has of its data. Its others may be just what the
#: covariates explain.
_OF_DATA = ("outliers", "formula", "ties", "data")
_OF_RECORDS = ("time", "rate", "missing", "units")


def check_part(part: Any, formulas: Any) -> None:
    """Refuse a model that is not fitted by likelihood, and formulas for what it does not fit."""
    if formulas is not None and not (
        isinstance(formulas, Mapping) and all(isinstance(f, str) for f in formulas.values())
    ):
        raise ValueError(f'`formulas` must be a dict like {{"loc": "year"}}, not {formulas!r}.')
    family, own = _family(part), OF_THRESHOLD if isinstance(part, ThresholdModel) else ()
    by_likelihood = (
        family.method not in MOMENTS if isinstance(family, Copula) else family.method == "ml"
    )
    if not by_likelihood or not family.free_params:
        example = "GumbelCopula()" if isinstance(family, Copula) else '"gpd"' if own else '"gev"'
        raise ValueError(
            f"CovariateModel estimates parameters by likelihood, which {family!r} does not. "
            f'Give it a family with free parameters and method="ml", such as {example}.'
        )
    free = [*own, *space_of(family).domains]
    if len(set(free)) < len(free):
        raise ValueError(
            f"A threshold model has a `rate` and a `threshold` of its own, so {family!r} cannot "
            "estimate a parameter of either name. Rename it, or fix it."
        )
    # Until a copula has seen its data, it does not know how many entries its parameters have.
    has_sizes = not isinstance(family, Copula) or family.is_fitted
    for name in formulas or {}:
        if name not in free and (has_sizes or "[" not in str(name)):
            fault = "fixes the parameter" if name in family.fixed_params else "has no parameter"
            fault = "has several entries in" if name in family.free_params else fault
            hint = " For a copula, give an object such as GumbelCopula()."
            raise ValueError(
                f"{type(family).__name__} {fault} {name!r}, so it cannot have a formula. Choose "
                f"from: {listing(free)}.{hint * (part == 'gumbel' and name == 'theta')}"
            )


def fitted_alone(part: Any, data: Data) -> Any:
    """The fit without covariates. What it says of the data is reported."""
    is_threshold = isinstance(part, ThresholdModel)
    fit, heard = gathered((part if is_threshold else _family(part)).clone().fit, data)
    if is_threshold and not fit._exceedances.has_record:
        raise DataError(
            "A changing rate needs the covariates of the steps without a peak too. Give the whole "
            "record on its regular step, and not its peaks alone."
        )
    if is_threshold:
        check_part(part.clone(margin=fit.margin_.clone()), None)
    report(found for found in heard if found.kind in _OF_DATA + _OF_RECORDS * is_threshold)
    return fit


def _family(part: Any) -> Any:
    """The copula or the margin, which for a threshold model is that of its excesses."""
    if not isinstance(part, ThresholdModel):
        return part if isinstance(part, Copula) else as_margin(part)
    if type(part)._floods_a_year is not ThresholdModel._floods_a_year:
        raise NotApplicableError(
            f"{type(part).__name__} counts its floods in its own way, in `_floods_a_year`, which "
            "cannot follow covariates. Use PeaksOverThreshold, which counts the peaks of clusters."
        )
    return as_margin(part.margin or "gpd")
