"""The regressions of a record's threshold, of its rate of peaks, and of their excesses."""

import functools
from typing import Any, ClassVar, Self

import attrs
import numpy as np
import pandas as pd
from scipy import special

from tailmodels.core._caveats import Caveats, report, warning
from tailmodels.core._errors import DataError
from tailmodels.core._parametric import space_of
from tailmodels.core._storable import storable
from tailmodels.core._summary import show
from tailmodels.core._types import Bools, Floats, Ints, Value
from tailmodels.margins._base import Margin
from tailmodels.margins._interface import estimate
from tailmodels.models._formulas._design import Design, names_in, offset_key
from tailmodels.models.covariates._margins import MarginRegression
from tailmodels.models.covariates._penalised import PenalisedFit
from tailmodels.models.covariates._regression import Regression
from tailmodels.models.covariates._residuals import require_enough
from tailmodels.models.threshold._base import ThresholdModel
from tailmodels.models.threshold._exceedances import Exceedances
from tailmodels.models.threshold._prior import shape_prior_of
from tailmodels.numerics._domain import Domain
from tailmodels.records._record import cluster_peaks

#: Rows are taken as dependent within each year, or within each of this many parts of a record.
_FEWEST_BLOCKS = 20
_WEIGHED_STEPS = 2000


@storable
@attrs.frozen(eq=False)
class QuantileRegression(Regression):
    """A moving threshold, by the smoothed quantile loss of Fasiolo et al. (2021).

    The loss is scaled so that its curvature is the variance of its slope, as in a likelihood.
    """

    values: Floats
    #: The share of the values that should lie below.
    quantile: float
    start: Floats = attrs.Factory(lambda: np.zeros(0))
    mean_excess: float = 1.0

    is_likelihood: ClassVar[bool] = False

    @classmethod
    def of(cls, values: Floats, quantile: float, terms: dict[str, pd.DataFrame]) -> Self:
        """The regression, starting from least squares moved up to the quantile."""
        plain = cls(values, quantile).on(terms)
        x, y = plain.columns["threshold"], values - plain.columns.get(offset_key("threshold"), 0)
        gram = x.T @ x + 1e-4 * len(x) * np.eye(x.shape[1])
        residuals = y - y.mean() - x @ np.linalg.solve(gram, x.T @ (y - y.mean()))
        shift = np.quantile(residuals, quantile)
        excess = np.mean(residuals[residuals >= shift] - shift)
        if not excess > 1e-9 * values.std():
            raise DataError(
                "The formula of `threshold` explains the record exactly, so nothing exceeds it. "
                "Take the record itself out of the covariates."
            )
        start = np.linalg.lstsq(x.T @ x, x.T @ (y - residuals + shift))[0]
        return attrs.evolve(plain, start=start, mean_excess=float(excess))

    @property
    def domains(self) -> dict[str, Domain]:
        return {"threshold": Domain()}

    def log_terms(self, params: dict[str, Value]) -> Floats:
        excess = (self.values - params["threshold"]) / self.mean_excess
        width = 0.4 * (len(self.values) * (1 - self.quantile)) ** -0.2
        return width * special.log_expit(excess / width) / self.quantile - excess

    def starts(self) -> list[Floats]:
        return [self.start]

    def units(self) -> dict[str, float]:
        return {"threshold": self.mean_excess}


@storable
@attrs.frozen(eq=False)
class RateRegression(Regression):
    """Whether each step is counted, with a chance that is a yearly rate over the steps a year."""

    counted: Bools
    per_year: float

    @functools.cached_property
    def domains(self) -> dict[str, Domain]:
        return {"rate": Domain(0, self.per_year, "neither")}

    def log_terms(self, params: dict[str, Value]) -> Floats:
        chance = params["rate"] / self.per_year
        return np.log(np.where(self.counted, chance, 1 - chance))

    def starts(self) -> list[Floats]:
        return [self.vector(self.constant({"rate": self.counted.mean() * self.per_year}))]

    def expected_curvatures(self, vector: Floats, scores: Floats) -> Floats:
        chances = abs(self.counted - scores)  # a score is the outcome less its chance
        return (chances * (1 - chances))[None]

    def for_weighing(self) -> tuple[Self, float]:
        # What is not normal here depends on the covariates alone, so a sample of them shows it.
        at = np.random.default_rng(0).permutation(len(self.counted))[:_WEIGHED_STEPS]
        columns = {name: matrix[at] for name, matrix in self.columns.items()}
        some = attrs.evolve(self, counted=self.counted[at], columns=columns)
        return some, len(self.counted) / len(at)


@storable
@attrs.frozen(eq=False)
class Steps:
    """The steps of a record that have a value and all covariates, against their threshold."""

    values: Floats
    #: One for each step, or one for all.
    thresholds: Value
    #: Which of them hold the largest excess of a cluster.
    peaks: Bools
    per_year: float
    #: The unfitted family of the excesses.
    margin: Margin

    @property
    def years(self) -> float:
        return len(self.values) / self.per_year

    def facts(self) -> dict[str, Any]:
        """What a summary says of the record and its peaks."""
        ends = np.unique([np.min(self.thresholds), np.max(self.thresholds)])
        return {
            "Observed years": self.years,
            "Threshold": " to ".join(map(show, ends)),
            "Exceedances": int((self.values > self.thresholds).sum()),
            "Peaks": int(self.peaks.sum()),
        }

    def fit(
        self, design: Design, terms: dict[str, pd.DataFrame], counted: Bools
    ) -> tuple[PenalisedFit, PenalisedFit]:
        """The regressions of how often steps are counted, and of the excesses of those."""
        excesses, blocks = (self.values - self.thresholds)[counted], _blocks(counted, self.per_year)
        require_enough(len(excesses), space_of(self.margin).domains, terms, "exceedances")
        rate = RateRegression(counted, self.per_year).on(terms)
        for name in filter("threshold".__ne__, design.formulas):
            _require_exceedances(design, name, terms[name], counted)
        margin, own = estimate(self.margin, excesses), {n: m[counted] for n, m in terms.items()}
        sizes = MarginRegression(margin, excesses, excesses).on(own)
        return PenalisedFit.of(rate, blocks), PenalisedFit.of(sizes, blocks[counted])


def cut(
    data: Exceedances, usable: Bools, terms: dict[str, pd.DataFrame]
) -> tuple[tuple[PenalisedFit, ...], Value, Bools]:
    """The fit of the threshold if it moves, its value in the usable steps, and their peaks."""
    values, observed = data.record.values, ~np.isnan(data.record.values)
    fits: tuple[PenalisedFit, ...] = ()
    thresholds: Value = data.threshold
    everywhere = thresholds
    if "threshold" in terms:
        quantile = float(np.mean(values[observed] <= data.threshold))
        regression = QuantileRegression.of(values[usable], quantile, terms)
        fits = (PenalisedFit.of(regression, _blocks(usable[usable], data.per_year)),)
        thresholds = regression.predictors(fits[0].vector, regression.columns)["threshold"]
        everywhere = np.interp(np.arange(len(values)), np.flatnonzero(usable), thresholds)
    # A step without covariates still parts or joins clusters, and may be the peak of one.
    peaks = np.zeros(len(values), bool)
    peaks[cluster_peaks(values - everywhere, 0.0, data.run)] = True
    report(_uneven_gaps(peaks[observed], usable[observed]))
    return fits, thresholds, peaks[usable]


def excess_margin(steady: ThresholdModel, usable: Bools, terms: dict[str, pd.DataFrame]) -> Margin:
    """The unfitted margin of a fit without covariates, with the prior that it chose."""
    prior = steady.margin_.shape_prior_
    if steady.margin is None and (key := offset_key("threshold")) in terms:
        # The prior follows the record's skewness, which a tide would hide.
        data, rest = steady._exceedances, np.full(len(usable), np.nan)
        rest[usable] = data.record.values[usable] - terms[key].to_numpy().sum(axis=1)
        prior = shape_prior_of(rest, data.record.step_days, steady._variable)
    return steady.margin_.clone(shape_prior=prior)


def _blocks(steps: Bools, per_year: float) -> Ints:
    return (np.arange(len(steps)) // min(per_year, len(steps) / _FEWEST_BLOCKS)).astype(int)


def _uneven_gaps(peaks: Bools, usable: Bools) -> Caveats:
    lost, share = int(peaks[~usable].sum()), 1 - usable.mean()
    if lost > 1.5 * share * peaks.sum() and special.bdtrc(lost - 1, peaks.sum(), share) < 1e-3:
        yield warning(
            f"The rows without covariates are {share:.1%} of the record, but hold {lost} of its "
            f"{peaks.sum()} peaks. If a covariate goes missing because of a storm, the levels are "
            "too low. Fill it in, or take it out of the formulas.",
            "missing",
        )


def _require_exceedances(design: Design, name: str, matrix: pd.DataFrame, counted: Bools) -> None:
    """Refuse a term that the counted steps say nothing of, as a category that has none."""
    curves = [j for smooth in matrix.attrs.get("smooths", ()) for j in smooth.curves]
    kept = np.setdiff1d(range(matrix.shape[1]), curves)
    x = matrix.to_numpy()[:, kept]
    basis, triangle = np.linalg.qr(x / np.linalg.norm(x, axis=0))
    shares, directions = np.linalg.eigh(basis[counted].T @ basis[counted])
    if shares[0] > 1e-12 or abs(np.diag(triangle)).min() < 1e-10:  # the second has its own error
        return
    column = matrix.columns[kept[abs(np.linalg.solve(triangle, directions[:, 0])) > 1e-6][-1]]
    row = design.covariates.iloc[abs(basis @ directions[:, 0]).argmax()]
    used = [n for n in names_in({name: design.formulas[name]}) if n in column]
    where = " and ".join(f"{n} is {show(row[n])}" for n in used)
    raise DataError(
        f"Too few exceedances where {where}, so the term {column.partition('[')[0]} of `{name}` "
        "cannot be estimated. Merge that category with another, lower the threshold, or give "
        "`threshold` the same term."
    )
