"""The shape of floods (Ribatet et al. 2009, section 5), and base flow."""

import itertools

import numpy as np
import pandas as pd
from scipy import optimize

from tailmodels.core._caveats import caveat, gathering, listing, report, warning
from tailmodels.core._errors import AssumptionWarning, DataError
from tailmodels.core._settings import check_count, check_positive
from tailmodels.core._summary import show
from tailmodels.core._types import Data, Duration, Floats
from tailmodels.hydrology._floods import flood_levels, floods_of, flow_record
from tailmodels.hydrology._years import complete_peaks
from tailmodels.records._record import Record, as_record
from tailmodels.records._timestep import is_count
from tailmodels.records._units import bind_units

#: A volume so many times below every annual flood's is in another unit.
_SMALLEST = 5000
_MOST_STEPS = 10**6


def normalised_hydrographs(flow: Data, half_width: Duration = "15D") -> pd.DataFrame:
    """Each water year's largest flood over its peak.

    Parameters
    ----------
    flow : Series or array-like
        Flow on a regular step. Values without dates are taken as daily.
    half_width : int or duration
        How much to keep on either side of the peak: steps, or a duration such as ``"15D"``.

    Returns
    -------
    DataFrame
        A column a year, and a row a step, indexed by ``steps_from_peak``.
    """
    shapes = hydrographs_of(as_record(flow), half_width)
    high = shapes > 0.5
    outlasting = shapes.columns[high.loc[:0].all() | high.loc[0:].all()]
    if len(outlasting):
        caveat(
            "These floods stay above half their peak to an edge of the window, which cuts their "
            f"durations short: {listing(outlasting)}. Widen `half_width`.",
            kind="time",
        )
    return shapes


def hydrographs_of(
    record: Record, half_width: Duration, steps_per_year: float | None = None
) -> pd.DataFrame:
    """``normalised_hydrographs`` of a checked record."""
    reach = record.steps(half_width, "half_width")
    if reach > len(record.values):
        raise ValueError(f"`half_width` is {reach:,} steps, longer than the record. Shorten it.")
    peaks = complete_peaks(record, steps_per_year)
    peaks = peaks[record.values[peaks] > 0]
    if not len(peaks):
        raise DataError("No water year is complete and has a positive peak. Use a longer record.")
    offsets = pd.RangeIndex(-reach, reach + 1, name="steps_from_peak")
    padded = np.pad(record.values, reach, constant_values=np.nan)
    windows = padded[peaks.to_numpy() + np.arange(len(offsets))[:, None]]
    return pd.DataFrame(windows / record.values[peaks], offsets, peaks.index)


def design_hydrograph(
    flow: Data, peak: float, volume: float, *, fraction: float = 0.1
) -> pd.Series:
    """A flood of this peak and volume, shaped like the river's large floods.

    The shape is the mean time that the largest third of the annual floods spend above each height,
    before and after their peaks (Archer et al. 2000). It is stretched in time to hold the volume.

    Parameters
    ----------
    flow : Series
        Dated flow on a regular step.
    peak, volume : float
        As in ``annual_floods``: in the unit of the flow, and in that unit times seconds.
    fraction : float
        A flood starts and ends this far from the median flow up to its peak.

    Returns
    -------
    Series
        The flow at the record's step, indexed by ``time_from_peak``. A flood that is shorter than
        that step gets a finer one, with a warning.

    Examples
    --------
    >>> flow = pd.Series(1.0, pd.date_range("2020-10-01", "2021-09-30"))
    >>> flow["2021-03-01":"2021-03-03"] = [5, 20, 10]
    >>> flood = design_hydrograph(flow, peak=40, volume=8e6)
    >>> float(flood.max()), round(flood.sum() * 86400)
    (40.0, 8000000)
    """
    check_positive("peak", peak)
    check_positive("volume", volume)
    with gathering():
        record = flow_record(flow)
        floods, seconds = floods_of(record, fraction), 86400 * record.step_days
        level, steps = flood_levels(record, np.array(peak), fraction), volume / peak / seconds
        if volume < floods["volume"].min() / _SMALLEST or steps > _MOST_STEPS:
            raise DataError(
                f"No flood of this record has a peak of {show(peak)} and a volume of "
                f"{show(volume)}. Give the peak in the unit of the flow, and the volume as flow "
                "times seconds."
            )
        level = np.where(peak > level, level, fraction * peak)
        usual = floods["volume"] / floods["peak"] / seconds
        if not usual.min() / 2 <= steps <= 2 * usual.max():
            text = (
                f"The volume is {steps * record.step_days:.3g} days of the peak, where the annual "
                f"floods have {usual.min() * record.step_days:.3g} to "
                f"{usual.max() * record.step_days:.3g}. Check the units of both."
            )
            report([warning(text, "extrapolation")])
        if steps < 1 - 1e-9:
            parts = 2 ** np.ceil(np.log2(4 / steps))
            steps, seconds = steps * parts, seconds / parts
            text = (
                "The volume is less than the peak brings in one step of the record, so the "
                f"hydrograph has a step of {show(seconds)} seconds."
            )
            report([warning(text, "time")])
        heights = np.linspace(1, 0, 51)
        rise, fall = _mean_limbs(record, floods, fraction, heights)
    times = np.concatenate([-rise[::-1], fall[1:]])
    flows = level + (peak - level) * np.concatenate([heights[::-1], heights[1:]])

    def stretched(factor: float) -> pd.Series:
        at = np.arange(-int(factor * rise[-1]), int(factor * fall[-1]) + 1)
        return pd.Series(np.interp(at / factor, times, flows), at, name=record.name)

    # The sum jumps as whole steps join, so the flood is a little too long, and is then trimmed.
    most = 2 * (steps + 2) * peak / np.trapezoid(flows, times)
    factor = optimize.brentq(lambda f: stretched(f).sum() / peak - steps - 2e-9, 1e-6, most)
    flood = stretched(factor * (1 + 1e-6))
    flood[flood.index != 0] *= (steps - 1) * peak / max(flood.sum() - peak, 1e-300)
    flood = flood[flood > 1e-6 * peak]
    flood.index = pd.to_timedelta(flood.index * round(seconds, 6), "s").rename("time_from_peak")
    flood.attrs["unit"] = record.unit
    return bind_units(flood)


def _mean_limbs(record: Record, floods: pd.DataFrame, fraction: float, heights: Floats) -> Floats:
    """The time above each height, before and after the peak, over a flood's volume by its peak."""
    large = floods.nlargest(max(len(floods) // 3, 5), "peak")
    places = (record.index.searchsorted(large[name]) for name in ("start", "peak_date", "end"))
    values, limbs = np.pad(record.values, 1, constant_values=np.nan), []
    for first, top, last in zip(*places, strict=True):
        level, run = (
            flood_levels(record, record.values[top], fraction),
            record.values[first : last + 1],
        )
        # The steps beside the run show where it crosses its level, unless they are missing.
        sides = values[first : top + 2], values[top + 1 : last + 3]
        if run.max() > level and not np.isnan(np.concatenate(sides)).any():
            wanted = level + heights * (run.max() - level)
            times = [np.interp(-wanted, np.sort(-side), np.arange(len(side))) for side in sides]
            limbs.append(np.array(times) * run.max() / run.sum())
    if not limbs:
        raise DataError("No annual flood is observed from start to end. Use a longer record.")
    return np.mean(limbs, axis=0) * (heights < 1)


def flood_durations(hydrographs: pd.DataFrame) -> pd.Series:
    """Two measures, in steps, of the time spent above half the peak.

    Parameters
    ----------
    hydrographs : DataFrame
        As ``normalised_hydrographs`` gives.

    Returns
    -------
    Series
        ``d_mean`` is that of the mean normalised hydrograph, and ``d_med`` the median over floods.

    Examples
    --------
    >>> triangle = pd.DataFrame({2020: [0, 0.5, 1, 0.5, 0]}, index=range(-2, 3))
    >>> flood_durations(triangle).to_dict()
    {'d_mean': 2.0, 'd_med': 2.0}
    """
    centre = hydrographs.index.get_loc(0)

    def width(shape: Floats) -> float:
        return _time_above_half(shape[centre:]) + _time_above_half(shape[centre::-1])

    each = [width(column) for column in hydrographs.to_numpy().T]
    return pd.Series(
        {"d_mean": width(hydrographs.mean(axis=1).to_numpy()), "d_med": np.median(each)}
    )


def _time_above_half(limb: Floats) -> float:
    """From the peak to where the limb falls to 1/2, or to its last known value."""
    below = np.flatnonzero(~(limb > 0.5))
    if not len(below) or np.isnan(limb[below[0]]):
        return float(below[0] if len(below) else len(limb)) - 1
    step = below[0]
    return float(step - (0.5 - limb[step]) / (limb[step - 1] - limb[step]))


def base_flow_index(flow: Data, block_days: Duration = 5) -> float:
    """Base flow over total flow, by the smoothed minima of the Institute of Hydrology (1980).

    The minimum of a block is a turning point if 0.9 of it is below both neighbouring minima.
    Base flow runs straight between turning points, and never across a gap.

    Parameters
    ----------
    flow : Series or array-like
        Flow on a regular step. Values without dates are taken as daily.
    block_days : int or duration
        The length of a block, in days whatever the step, or as a duration such as ``"5D"``.

    Returns
    -------
    float
        The share of the flow that is base flow, from 0 to 1.

    Examples
    --------
    >>> flow = np.tile([2.0, 2, 2, 12, 2], 100)
    >>> round(base_flow_index(flow), 2)
    0.5
    """
    if is_count(block_days):
        check_count("block_days", block_days)
        block_days = f"{block_days}D"
    record = flow_record(flow, needs_dates=False)
    size = record.steps(block_days, "block_days")
    if size == 1 and record.step_days > 1:
        caveat(
            f"A step of {record.step_days:.3g} days fills a whole block, so floods cannot be told "
            "from base flow. Use daily flows.",
            AssumptionWarning,
            kind="time",
        )
    values = record.values[: len(record.values) // size * size]
    blocks = values.reshape(-1, size)
    minima = blocks.min(axis=1)
    turning = 1 + np.flatnonzero(0.9 * minima[1:-1] <= np.minimum(minima[:-2], minima[2:]))
    times, gaps = turning * size + blocks[turning].argmin(axis=1), np.cumsum(np.isnan(values))
    spans = [np.arange(a, b) for a, b in itertools.pairwise(times) if gaps[a] == gaps[b]]
    steps = np.concatenate(spans) if spans else np.array([], int)
    if not values[steps].sum() > 0:
        raise DataError("The record has no stretch between two low flows. Use a longer record.")
    return float(
        np.minimum(np.interp(steps, times, values[times]), values[steps]).sum()
        / values[steps].sum()
    )
