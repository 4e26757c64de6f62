"""Warnings for when a threshold model and its data disagree."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from tailmodels.core._caveats import caveat, listening
from tailmodels.core._errors import AssumptionWarning
from tailmodels.core._types import Floats
from tailmodels.inference._trend import check_peak_trend, check_trend

if TYPE_CHECKING:
    from tailmodels.models.threshold._base import ThresholdModel

_FEWEST_CLUSTERS = 10


def check_fit(model: ThresholdModel) -> None:
    """Every check that applies to all threshold models."""
    if "margin_" not in vars(model):
        raise TypeError(f"{type(model).__name__}._estimate must set `self.margin_`.")
    if model.n_clusters_ < _FEWEST_CLUSTERS:
        caveat(
            f"The exceedances form only {model.n_clusters_} clusters, too few for reliable return "
            "levels. Use the design level, and longer records nearby if there are any.",
            kind="small_sample",
        )
    _check_codes(model)
    _check_steady(model)
    _check_threshold(model)
    if model._has_default_prior:
        check_prior(model)
    _check_against_maxima(model)


def check_design(model: ThresholdModel, chances: Floats, levels: Floats) -> None:
    """Warn if the margin's estimates put a rare level well above the design level."""
    best = model._best_levels(chances) - model.threshold_
    below = (levels - model.threshold_ < 0.8 * best) & (chances <= 0.1)
    if below.any():
        caveat(
            f"The {1 / chances[below].max():g}-year design level is below the best estimate, "
            "because the fitted tail is much heavier than likelihood and prior together allow. "
            "Give the margin a `shape_prior` that suits the region; both then rest on it.",
            AssumptionWarning,
            kind="misfit",
        )


def _check_steady(model: ThresholdModel) -> None:
    record, peaks = model._record, model.peaks_.to_numpy()
    what = f"The peaks of {record.name!r}"
    if not model._has_record:
        check_trend(peaks, model.peaks_.index, what)
        return
    steps = np.cumsum(~np.isnan(record.values))[model._peak_positions] - 1
    check_peak_trend(peaks, steps / model._per_year, model.years_, what)


def _check_threshold(model: ThresholdModel) -> None:
    """Warn of an empty stretch above the threshold, where a law of excesses has most mass."""
    values = model._record.values[model._record.values > model.threshold_]
    least, spread = values.min(), values.mean() - values.min()
    if least - model.threshold_ > max(10 / len(values), 0.5) * spread:
        caveat(
            f"No value lies between the threshold, {model.threshold_:g}, and {least:g}, which "
            "distorts the fit. Set `threshold` just below that value or, if the data are rounded, "
            "midway.",
            AssumptionWarning,
            kind="misfit",
        )


def missing_value_code(values: Floats) -> float | None:
    """The lowest value, if it recurs and lies further below the others than they spread."""
    least = np.nanmin(values)
    count, others = (values == least).sum(), values[values > least]
    if not 1 < count < len(others):
        return None
    return float(least) if others.min() - least > np.quantile(others, 0.98) - others.min() else None


def _check_codes(model: ThresholdModel) -> None:
    if model._has_record and (code := missing_value_code(model._record.values)) is not None:
        caveat(
            f"The value {code:g} recurs far below all others. If it marks missing data, replace it "
            "by NaN: it lowers the rate of floods and the default prior, and so the levels.",
            kind="missing",
        )


def check_prior(model: ThresholdModel) -> None:
    """Warn if the peaks contradict a fit with the default prior."""
    assert model.shape_prior_ is not None
    (mean, sd), found = model.shape_prior_, model._posterior_
    shape = float(found.weights @ found.values["shape"])
    variance = float(found.weights @ (found.values["shape"] - shape) ** 2)
    moved = (shape - mean) ** 2 > 2.5**2 * max(sd**2 - variance, sd**2 / 4)
    # A few peaks cannot move the prior far, however heavy their tail, so ask them alone too.
    excesses = model.peaks_.to_numpy() - model.threshold_
    alone, deviance = _heavy_shape(excesses, max(mean, 0.05))
    if (alone > mean + 2 * sd and deviance > 2**2) or (moved and shape > mean):
        shape = max(alone, shape)
        caveat(
            f"The peaks have a much heavier tail (shape {shape:.2f}) than the default prior "
            f"expects ({mean:.2f}), so rare levels may be far too low. Check the largest values. "
            "If they are right, compare the design level with that of "
            f"`margin=GPDMargin(shape_prior=({min((shape + mean) / 2, 1):.1f}, 0.2))`.",
            AssumptionWarning,
            kind="misfit",
        )
    elif moved:
        caveat(
            f"The peaks have a much shorter tail (shape {shape:.2f}) than the default prior "
            f"expects ({mean:.2f}), so rare levels may be too high. Check the largest values, "
            "and give the margin a `shape_prior` that suits them.",
            AssumptionWarning,
            kind="misfit",
        )
    else:
        _check_largest(model)


def _heavy_shape(excesses: Floats, expected: float) -> tuple[float, float]:
    """The most likely positive shape of a GPD, and the deviance of the expected one.

    Given the ratio of shape to scale, the best shape has a closed form.
    """
    ratios = np.geomspace(0.005, 50, 120) / np.median(excesses)
    shapes = np.log1p(ratios[:, None] * excesses).mean(axis=1)
    free, held = (np.log(ratios / s) - (1 + 1 / s) * shapes for s in (shapes, expected))
    return float(shapes[free.argmax()]), float(2 * len(excesses) * (free.max() - held.max()))


def _check_largest(model: ThresholdModel) -> None:
    """Warn if a record this long would seldom hold its largest one, two or three peaks."""
    largest = np.sort(model.peaks_.to_numpy())[:-4:-1]
    expected = -model.years_ * np.log1p(-model._laws(uncertain_rate=False).chance(largest))
    chances = special.gammainc(np.arange(1, len(largest) + 1), expected)
    # A fit leans towards its data, so sound ones fall below this far less often than it says.
    if chances.min() < 0.02:
        k = int(chances.argmin())
        caveat(
            f"The largest values contradict the fit: the peaks that reach {largest[k]:.4g} number "
            f"{k + 1}, where it expects {expected[k]:.2g}. Replace wrong ones by NaN. If they are "
            "right, rare levels are too low: give the margin a `shape_prior` with a higher mean.",
            AssumptionWarning,
            kind="outliers",
        )


def _check_against_maxima(model: ThresholdModel) -> None:
    """Warn if the annual maxima pass the model's levels far too often or too seldom."""
    if model.years_ < 9:
        return
    maxima, periods = model.annual_maxima_.to_numpy(), np.array(model._reachable([2, 10, 100]))
    n = len(maxima)
    if n < 10 or not len(periods):
        return
    with listening(muffle=True):
        counts = (maxima[:, None] > model._best_levels(1 / periods)).sum(axis=0)
    tails = np.minimum(
        special.bdtr(counts, n, 1 / periods), special.bdtrc(counts - 1, n, 1 / periods)
    )
    if tails.min() < 0.005:
        period, count = periods[tails.argmin()], counts[tails.argmin()]
        caveat(
            f"The model disagrees with the annual maxima: {count} of {n} exceed its "
            f"{period:g}-year level, where {n / period:.1f} are expected. Look at "
            'plot("return_level"), and try another threshold or method.',
            AssumptionWarning,
            kind="misfit",
        )
