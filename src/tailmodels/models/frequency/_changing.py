"""The blend of annual maxima and peaks, when both change with the year."""

from typing import Any, Self

import attrs
import numpy as np

from tailmodels.core._caveats import gathered
from tailmodels.core._errors import DataError
from tailmodels.core._types import Floats, Ints
from tailmodels.inference._curves import FrequencyCurves, LevelQuery, LevelResult
from tailmodels.inference._distributions import Tail
from tailmodels.models.covariates._model import CovariateModel
from tailmodels.models.frequency._blend import QUANTILE, RUN_DAYS, Blend, Days
from tailmodels.models.threshold._peaks import PeaksOverThreshold

#: What a formula of the annual maxima's parameter moves among the peaks. Chosen by hold-out.
_OF_PEAKS = {"loc": ("threshold", "rate"), "scale": ("scale",), "shape": ("shape",)}


def fit_peaks(
    steady: Blend, days: Days, years: Ints, formulas: dict[str, str]
) -> CovariateModel | None:
    """The peaks of days in these years, changing as the maxima do. None if they are too few."""
    per_year = np.count_nonzero(~np.isnan(days.values)) / days.years
    peaks = PeaksOverThreshold(
        steady.excesses.clone(), quantile=QUANTILE, run_length=RUN_DAYS, steps_per_year=per_year
    )
    own = {new: formula for name, formula in formulas.items() for new in _OF_PEAKS[name]}
    try:
        fit, heard = gathered(CovariateModel(peaks, own).fit, {"year": years}, days.values)
    except DataError:
        return None
    return None if any(found.kind == "convergence" for found in heard) else fit


@attrs.frozen(eq=False, kw_only=True)
class _OneYear(Blend):
    curves: dict[str, FrequencyCurves]

    def parts(self) -> dict[str, FrequencyCurves]:
        return self.curves


@attrs.frozen(eq=False)
class ChangingBlend:
    """The blend in each of some years. It answers as a ``CurveBatch`` does."""

    steady: Blend
    maxima: CovariateModel
    peaks: CovariateModel
    years: Any

    def __len__(self) -> int:
        return len(self.years)

    def take(self, at: Ints) -> Self:
        return attrs.evolve(self, years=np.asarray(self.years)[at])

    def curve_at(self, row: int, tail: Tail = "upper") -> Blend:
        """The blend of one year."""
        X, models = {"year": self.years[row]}, {"annual maxima": self.maxima, "peaks": self.peaks}
        curves = {name: model._at(X).curve_at(0, tail) for name, model in models.items()}
        steady = attrs.asdict(self.steady, recurse=False)
        steady["threshold"] = self.peaks.parameters(X)["threshold"].item()
        return _OneYear(**steady, curves=curves)

    def answer(self, query: LevelQuery, points: Floats) -> LevelResult:
        """Arrays of the shape (points, years)."""
        each = [self.curve_at(row).answer(query, points) for row in range(len(self))]
        columns = {n: np.column_stack([one.columns[n] for one in each]) for n in query.columns}
        levels = np.column_stack([one.levels for one in each])
        return attrs.evolve(each[-1], levels=levels, columns=columns)
