"""Sites without a record: a regression of the median on descriptors, and nearby sites' curves."""

from collections.abc import Iterator
from itertools import product
from typing import Any, Self

import attrs
import numpy as np
import pandas as pd

from tailmodels.core._caveats import Caveat, Caveats, listing, note, warning
from tailmodels.core._errors import DataError
from tailmodels.core._storable import storable
from tailmodels.core._types import Bools, Floats
from tailmodels.models._formulas._design import Design, names_in, offset_key, orthogonaliser, select
from tailmodels.models.covariates._least_squares import penalised_whitening
from tailmodels.models.regional._pools import Pools
from tailmodels.records._conversions import conversion
from tailmodels.records._units import true_unit

#: The factor by which an ungauged median may lie outside those of the gauged sites.
_FURTHEST = 100
#: The factor by which the other sites must miss a gauged median before it is left out.
_WILDEST = 20


@storable
@attrs.frozen(eq=False)
class IndexRegression:
    """The log median is linear in the terms, plus a share of the residuals of the sites nearby."""

    design: Design
    coefficients: pd.Series
    #: The matrix that turns terms into columns whose sum of squares is a row's leverage.
    whitening: Floats
    #: Of every gauged site; NaN where it has none.
    residuals: Floats
    #: A residual at this distance has the weight 1/e, and the regression itself ``caution``.
    reach: float
    caution: float
    #: The root mean square error at gauged sites, each left out.
    error: float
    freedom: int
    #: Those that the descriptors declared.
    units: dict[Any, str] = attrs.field(factory=dict)

    @classmethod
    def fit(cls, formula: str, sites: pd.DataFrame, medians: Floats, pools: Pools) -> Self:
        """From each gauged site's descriptors and median. It leaves out those that lack either.

        It also leaves out a site that the others miss by far more than they miss each other.
        """
        rows = descriptors(formula, sites)
        kept = (medians > 0) & rows.notna().all(axis=1).to_numpy()
        design = Design({"index_formula": formula}, rows[kept])
        terms, offset = _terms(design)
        if len(terms) - terms.shape[1] < 3:
            raise DataError(
                f"Too few sites: {len(terms)} have descriptors and a positive median, for "
                f"{terms.shape[1]} coefficients. Shorten `index_formula`."
            )
        whitening = orthogonaliser("index_formula", terms) / np.sqrt(len(terms))
        y, residuals = np.log(medians[kept]) - offset, medians * np.nan
        if terms.attrs["smooths"]:
            whitening = penalised_whitening(terms, y)
        basis = terms.to_numpy() @ whitening
        freedom = len(terms) - round((basis**2).sum())
        residuals[kept] = y - basis @ (basis.T @ y)
        unseen = residuals[kept] / np.maximum(1 - (basis**2).sum(axis=1), 1e-3)
        if freedom > 3 and (worst := _outlier(residuals[kept], unseen, freedom)) is not None:
            others = np.where(np.arange(len(kept)) == np.flatnonzero(kept)[worst], np.nan, medians)
            return cls.fit(formula, sites, others, pools)
        coefficients = pd.Series(whitening @ (basis.T @ y), terms.columns, name="estimate")
        spacing = float(np.median(pools.distances[kept, 0])) or 1.0

        def candidates() -> Iterator[Self]:
            for reach, caution in product(
                spacing * np.array([0.5, 1, 2, 4, 8]), [0.5, 1, 2, np.inf]
            ):
                fit = cls(design, coefficients, whitening, residuals, reach, caution, 0.0, freedom)
                errors = unseen - fit._local(pools)[kept]
                yield attrs.evolve(fit, error=float(np.sqrt(np.mean(errors**2))))

        best: Self = min(candidates(), key=lambda fit: fit.error)
        return attrs.evolve(best, units=_units_of(sites))

    def outlier_caveats(self, sites: pd.DataFrame, at: Bools) -> Caveats:
        """A warning of those among these gauged sites that lie too far off to be fitted."""
        described = descriptors(self.design.formulas["index_formula"], sites).notna().all(axis=1)
        if len(odd := sites.index[described & np.isnan(self.residuals[at])]):
            yield warning(
                f"The median of {listing(odd)} is 0, or over {_WILDEST} times off what the other "
                "sites suggest, so `index_formula` leaves it out. Check its units.",
                "data",
            )

    def predict(self, sites: pd.DataFrame, pools: Pools) -> tuple[Floats, Floats, list[Caveat]]:
        """The median at other sites, the error of its logarithm, and what is doubtful."""
        rows = descriptors(self.design.formulas["index_formula"], sites)
        if len(lacking := rows.index[rows.isna().any(axis=1)]):
            raise DataError(f"These sites lack descriptors: {listing(lacking)}. Fill them in.")
        for name, unit in _units_of(sites).items():
            if name in rows and (factor := conversion(unit, self.units.get(name))) != 1:
                if np.isnan(factor):
                    raise DataError(f"{name} is in {unit}. Convert it to {self.units[name]}.")
                rows = rows.assign(**{name: rows[name] * factor})
        matrix, offset = _terms(self.design, rows)
        terms, count = matrix.to_numpy(), len(self.design.covariates)
        # The error at gauged sites already holds their mean leverage.
        leverage = ((terms @ self.whitening) ** 2).sum(axis=1)
        growth = (1 + leverage) / (1 + (count - self.freedom) / count)
        logs = terms @ self.coefficients.to_numpy() + offset
        self._refuse_far_beyond(rows.index, logs)
        median = np.exp(logs + self._local(pools))
        return median, self.error * np.sqrt(growth), list(self._outside(rows))

    def _refuse_far_beyond(self, names: pd.Index, logs: Floats) -> None:
        terms, offset = _terms(self.design)
        gauged = terms.to_numpy() @ self.coefficients.to_numpy() + offset
        beyond = np.maximum(logs - gauged.max(), gauged.min() - logs)
        if len(far := names[beyond > np.log(_FURTHEST)]):
            raise DataError(
                f"At {listing(far)} the descriptors put the median over {_FURTHEST} times beyond "
                "that of any gauged site. Give them in the units of `sites`, or add gauges that "
                "are more alike."
            )

    def _local(self, pools: Pools) -> Floats:
        residuals = self.residuals[pools.neighbours]
        weights = np.exp(-pools.distances / self.reach) * ~np.isnan(residuals)
        return np.nansum(weights * residuals, axis=1) / (weights.sum(axis=1) + self.caution)

    def _outside(self, rows: pd.DataFrame) -> Caveats:
        for name, seen in self.design.covariates.select_dtypes("number").items():
            if len(beyond := rows.index[~rows[name].between(seen.min(), seen.max())]):
                yield warning(
                    f"At {listing(beyond)}, {name} lies outside the range of the gauged sites, "
                    f"{seen.min():g} to {seen.max():g}, so the levels are extrapolated. Check its "
                    "unit, and add gauges that are more alike.",
                    "extrapolation",
                )


def _outlier(residuals: Floats, unseen: Floats, freedom: int) -> int | None:
    """The site whose residual is five times the error of a regression without it, if it is wild."""
    gain = residuals * unseen
    worst = int(gain.argmax())
    variance = ((residuals**2).sum() - gain[worst]) / (freedom - 1)
    return worst if gain[worst] > 25 * variance and abs(unseen[worst]) > np.log(_WILDEST) else None


def _units_of(sites: pd.DataFrame) -> dict[Any, str]:
    stated, numbers = sites.attrs.get("units", {}), sites.select_dtypes("number")
    units = {name: true_unit(stated.get(name), numbers[name].to_numpy(float)) for name in numbers}
    return {name: unit for name, unit in units.items() if unit}


def _terms(design: Design, rows: pd.DataFrame | None = None) -> tuple[pd.DataFrame, Floats]:
    """The columns of the formula, and the sum of its offsets."""
    found = design.matrices(rows)
    terms = found["index_formula"]
    return terms, found.get(offset_key("index_formula"), terms[[]]).to_numpy().sum(axis=1)


def descriptors(formula: str, sites: pd.DataFrame) -> pd.DataFrame:
    """The columns of ``sites`` that a formula uses."""
    names = names_in({"index_formula": formula})
    if absent := [name for name in names if name not in sites]:
        raise DataError(
            f"`index_formula` uses {listing(map(repr, absent))}, which `sites` lacks. It has "
            f"{listing(sites.columns)}."
        )
    return select(sites, names)


def lacking_descriptors(formula: str, sites: pd.DataFrame) -> Caveats:
    """A warning for the gauged sites that the regression must leave out."""
    if len(lacking := sites.index[descriptors(formula, sites).isna().any(axis=1)]):
        text = (
            f"These sites lack descriptors, so `index_formula` leaves them out: {listing(lacking)}."
        )
        yield warning(f"{text} Fill them in.", "missing")


def far_from_gauges(names: pd.Index, pools: Pools, gauged: Pools) -> Caveats:
    """A warning for sites that lie further from any gauge than gauges do from each other."""
    if len(far := names[pools.distances[:, 0] > 2 * gauged.distances[:, 0].max()]):
        yield warning(
            f"These sites lie far outside the gauged area, whose curves may not suit them: "
            f"{listing(far)}. Check their coordinates.",
            "extrapolation",
        )
    yield note(
        "Levels without a record are rough. A few years of gauging do better.", "small_sample"
    )
