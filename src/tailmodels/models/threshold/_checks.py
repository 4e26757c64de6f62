"""Warnings for when a threshold model and its data disagree."""

from collections.abc import Callable

import numpy as np
from scipy import fft, special

from tailmodels.core._caveats import Caveats, warning
from tailmodels.core._errors import AssumptionWarning
from tailmodels.core._types import Floats
from tailmodels.inference._level_checks import pvalues_of_largest
from tailmodels.inference._likelihood import Posterior
from tailmodels.inference._trend import peak_trend_caveats, trend_caveats
from tailmodels.models.threshold._exceedances import Exceedances

_FEWEST_CLUSTERS = 10
#: In days: from one spring tide to the next, and the lunar half-day and day.
_TIDES = ((13.5, 15.1), (0.51, 0.53), (1.06, 1.09))
_LONGEST_SPECTRUM = 2**17


def fit_caveats(data: Exceedances) -> Caveats:
    """The checks of the record and its threshold, which apply to all threshold models."""
    if len(data.peaks) < _FEWEST_CLUSTERS:
        yield warning(
            f"The exceedances form only {len(data.peaks)} clusters, too few for reliable return "
            "levels. Use the design level, and longer records nearby if there are any.",
            "small_sample",
        )
    for check in (
        _code_caveats,
        _trend_caveats,
        _threshold_caveats,
        _tide_caveats,
    ):
        yield from check(data)


def _trend_caveats(data: Exceedances) -> Caveats:
    record, peaks = data.record, data.peaks
    what = f"The peaks of {record.name!r}"
    if not data.has_record:
        return trend_caveats(peaks, record.index[data.peak_positions], what)
    steps = np.cumsum(~np.isnan(record.values))[data.peak_positions] - 1
    return peak_trend_caveats(peaks, steps / data.per_year, data.years, what)


def _threshold_caveats(data: Exceedances) -> Caveats:
    """A warning of an empty stretch above the threshold, where a law of excesses has most mass."""
    values = data.values
    least, spread = values.min(), values.mean() - values.min()
    if least - data.threshold > max(10 / len(values), 0.5) * spread:
        yield warning(
            f"No value lies between the threshold, {data.threshold:g}, and {least:g}, which "
            "distorts the fit. Set `threshold` just below that value or, if the data are rounded, "
            "midway.",
            "misfit",
        )


def _tide_caveats(data: Exceedances) -> Caveats:
    """A warning if the spectrum has a sharp line at a period of the tide."""
    record = data.record
    if not data.has_record or data.years < 1 or record.step_days > 1:
        return
    values = record.values[:_LONGEST_SPECTRUM]
    size = fft.next_fast_len(len(values), real=True)
    power = abs(fft.rfft(np.nan_to_num(values - np.nanmean(values)), size)) ** 2
    for shortest, longest in _TIDES:
        first, last = (int(size * record.step_days / days) for days in (longest, shortest))
        if last + 2 < len(power):
            at = first + int(power[first : last + 1].argmax())
            line, around = power[at - 1 : at + 2].sum(), np.median(power[at // 2 : 3 * at // 2])
            if line > max(0.02 * power.sum(), 60 * around):
                yield warning(
                    "The record follows the tide. Its peaks then come mostly from spring tides, "
                    "which have a limit, and hide the tail of the storms, so rare levels and their "
                    "intervals may be too low. Fit the skew surge, the observed less the predicted "
                    "high water, and add the tide.",
                    "assumption",
                )
                return


def missing_value_code(values: Floats) -> float | None:
    """The lowest value, if it recurs and lies further below the others than they spread."""
    least = np.nanmin(values)
    count, others = (values == least).sum(), values[values > least]
    if not 1 < count < len(others):
        return None
    return float(least) if others.min() - least > np.quantile(others, 0.98) - others.min() else None


def _code_caveats(data: Exceedances) -> Caveats:
    if data.has_record and (code := missing_value_code(data.record.values)) is not None:
        yield warning(
            f"The value {code:g} recurs far below all others. If it marks missing data, replace it "
            "by NaN: it lowers the rate of floods and the default prior, and so the levels.",
            "missing",
        )


def prior_caveats(
    data: Exceedances,
    prior: tuple[float, float],
    found: Posterior,
    chance: Callable[[Floats], Floats],
) -> Caveats:
    """A warning if the peaks contradict a fit with the default prior.

    ``chance`` gives a year's chance of passing each level, under the posterior ``found``.
    """
    mean, sd = prior
    shape = float(found.weights @ found.values["shape"])
    variance = float(found.weights @ (found.values["shape"] - shape) ** 2)
    moved = (shape - mean) ** 2 > 2.5**2 * max(sd**2 - variance, sd**2 / 4)
    heavy = list(heavy_tail_caveats(data, prior, shape if moved and shape > mean else None))
    if heavy:
        yield from heavy
    elif moved:
        yield warning(
            f"The peaks have a much shorter tail (shape {shape:.2f}) than the default prior "
            f"expects ({mean:.2f}), so rare levels may be too high. Check the largest values, "
            "and give the margin a `shape_prior` that suits them.",
            "misfit",
        )
    else:
        yield from _largest_caveats(data, chance)


def heavy_tail_caveats(
    data: Exceedances, prior: tuple[float, float], moved_to: float | None = None
) -> Caveats:
    """A warning if the peaks have a heavier tail than the prior expects, or moved it to one."""
    mean, sd = prior
    # A few peaks cannot move the prior far, however heavy their tail, so ask them alone.
    shape, deviance = _heavy_shape(data.peaks - data.threshold, max(mean, 0.05))
    if (shape > mean + 2 * sd and deviance > 2**2) or moved_to is not None:
        shape = max(shape, moved_to or 0)
        yield warning(
            f"The peaks have a much heavier tail (shape {shape:.2f}) than the default prior "
            f"expects ({mean:.2f}), so rare levels may be far too low. Check the largest values. "
            "If they are right, compare the design level with that of "
            f"`margin=GPDMargin(shape_prior=({min((shape + mean) / 2, 1):.1f}, 0.2))`.",
            "misfit",
        )


def _heavy_shape(excesses: Floats, expected: float) -> tuple[float, float]:
    """The most likely positive shape of a GPD, and the deviance of the expected one.

    Given the ratio of shape to scale, the best shape has a closed form.
    """
    ratios = np.geomspace(0.005, 50, 120) / np.median(excesses)
    shapes = np.log1p(ratios[:, None] * excesses).mean(axis=1)
    free, held = (np.log(ratios / s) - (1 + 1 / s) * shapes for s in (shapes, expected))
    return float(shapes[free.argmax()]), float(2 * len(excesses) * (free.max() - held.max()))


def _largest_caveats(data: Exceedances, chance: Callable[[Floats], Floats]) -> Caveats:
    """A warning if a record this long would seldom hold its largest one, two or three peaks."""
    largest = np.sort(data.peaks)[:-4:-1]
    expected = -data.years * np.log1p(-chance(largest))
    chances = pvalues_of_largest(expected)
    # A fit leans towards its data, so sound ones fall below this far less often than it says.
    if chances.min() < 0.02:
        k = int(chances.argmin())
        yield warning(
            f"The largest values contradict the fit: the peaks that reach {largest[k]:.4g} number "
            f"{k + 1}, where it expects {expected[k]:.2g}. Replace wrong ones by NaN. If they are "
            "right, rare levels are too low: give the margin a `shape_prior` with a higher mean.",
            "outliers",
            AssumptionWarning,
        )


def maxima_caveats(maxima: Floats, periods: Floats, levels: Callable[[Floats], Floats]) -> Caveats:
    """A warning if the annual maxima pass the levels of these periods too often or too seldom."""
    n = len(maxima)
    if n < 10 or not len(periods):
        return
    counts = (maxima[:, None] > levels(1 / periods)).sum(axis=0)
    tails = np.minimum(
        special.bdtr(counts, n, 1 / periods), special.bdtrc(counts - 1, n, 1 / periods)
    )
    if tails.min() < 0.005:
        period, count = periods[tails.argmin()], counts[tails.argmin()]
        yield warning(
            f"The model disagrees with the annual maxima: {count} of {n} exceed its "
            f"{period:g}-year level, where {n / period:.1f} are expected. Look at "
            'plot("return_level"), and try another threshold or method.',
            "misfit",
        )
