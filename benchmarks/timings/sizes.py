"""Each feature from Python and from the command line, at its usual size and at ten times that."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from timing import process, timed

import tailmodels as tm


class Feature(NamedTuple):
    name: str
    #: Gives the data for a factor of the usual size.
    data: Callable
    call: Callable
    #: The command and its options. ``{}`` stands for a folder.
    command: str = ""


def _days(factor):
    return tm.datasets.simulated_flow(50 * factor).round(3)


def _maxima(factor, columns=1, rows=50):
    values = tm.GEVMargin(9, 3, 0.1).sample(rows * factor * columns, 0).reshape(-1, columns)
    years = pd.RangeIndex(2020 - len(values), 2020, name="year")
    return pd.DataFrame(values, years).add_prefix("site_")


def _rows(rows, dim, factor):
    truth = tm.JointDistribution(tm.GumbelCopula(2, dim=dim), tm.GEVMargin(9, 3, 0.1))
    return pd.DataFrame(np.asarray(truth.sample(rows * factor, 0))).add_prefix("site_")


def _two_series(factor):
    table = _rows(10_957, 2, factor).rolling(2, 1).mean()
    return table.set_axis(pd.date_range("1900", periods=len(table), name="date"))


def _depths(factor):
    hours = np.array([1, 2, 3, 6, 12, 24])
    return pd.DataFrame(_maxima(factor, 6).mul(hours**0.4).cummax(axis=1)).set_axis(
        [f"{each}h" for each in hours], axis=1
    )


def _wide(factor):
    days = _days(factor)
    keys = [getattr(days.index, part).rename(part) for part in ("year", "month", "day")]
    return days.set_axis(pd.MultiIndex.from_arrays(keys)).unstack()


def _levels(model):
    return lambda data: model.clone().fit(data).levels(100)


def _report(flow):
    with tempfile.TemporaryDirectory() as folder:
        tm.write_report(Path(folder, "report.html"), tm.FrequencyAnalysis().fit(flow))


def _routed(flow):
    return tm.MarkovExceedanceModel().fit(flow).response(lambda f: f.sum(axis=1), 0).levels(100)


def _simulated(years):
    return tm.MarkovExceedanceModel().fit(_days(1)).simulate_floods(years, 0)


def _joint(rows):
    return tm.BivariateAnalysis(random_state=0).fit(rows).summary()


def _changing_copula(rows):
    return tm.CovariateModel(tm.GumbelCopula(), {"theta": "s(t)"}).fit({"t": rows.index}, rows)


def _features():
    analysis, chain, days = tm.FrequencyAnalysis, tm.MarkovExceedanceModel, "50 years of days"
    mixture = tm.MixtureMargin([tm.GumbelMargin(), tm.GumbelMargin()])
    for name, model, command in [
        (f"FrequencyAnalysis, {days}", analysis(), "frequency"),
        ("The same with a trend", analysis(trend=True), "frequency --trend"),
        ("The same for one season", analysis(months="JJA"), "frequency --months JJA"),
        ("The same for low flows", analysis(tail="lower"), "frequency --tail lower"),
        (f"Markov chain of order 2, {days}", chain(), "markov"),
        ("The same with an automatic threshold", chain(quantile="auto"), "markov --quantile auto"),
    ]:
        yield Feature(name, _days, _levels(model), command)
    yield from [
        Feature("The chain's response to whole floods", _days, _routed),
        Feature("1,000 simulated years of floods", lambda factor: 1000 * factor, _simulated),
        Feature(
            f"`threshold_table`, {days}",
            _days,
            lambda flow: tm.PeaksOverThreshold().fit(flow).threshold_table(),
        ),
        Feature(f"A report, {days}", _days, _report, "frequency --report {}/report.html"),
        Feature(f"Reading a wide table, {days}", _wide, None, "frequency"),
        Feature(
            "Bulletin 17C, 50 peaks",
            _maxima,
            _levels(analysis(method="b17c")),
            "frequency --method b17c",
        ),
        Feature("A mixture of two Gumbel laws, 50 values", _maxima, _levels(mixture)),
        Feature(
            "`interval_of` a GEV's quantile, 50 values",
            _maxima,
            lambda x: tm.GEVMargin().fit(x).interval_of(lambda fit: fit.isf(0.01)),
        ),
        Feature("BivariateAnalysis, 75 rows", partial(_rows, 75, 2), _joint, "pair"),
        Feature(
            "The same on the events of 30 years of days",
            _two_series,
            lambda table: _joint(tm.compound_events(table)),
            "pair",
        ),
        Feature("A copula with a smooth term, 500 rows", partial(_rows, 500, 2), _changing_copula),
        Feature(
            "Critical layer and an interval, 31 by 430",
            partial(_rows, 430, 31),
            lambda rows: tm.CriticalLayerQuantile().fit(rows).confidence_interval(0.01),
            "layer",
        ),
        Feature(
            "RegionalModel, 20 sites",
            lambda factor: _maxima(1, 20 * factor),
            _levels(tm.RegionalModel()),
            "region",
        ),
        Feature("DurationModel, 50 years", _depths, _levels(tm.DurationModel()), "durations"),
    ]


def _seconds(feature, factor, folder):
    """From Python, and from the start of the command to its exit."""
    data, path = feature.data(factor), Path(folder, "data.csv")
    tasks = {
        "python": partial(feature.call, data) if feature.call else partial(tm.read_series, path)
    }
    if feature.command:
        data.to_csv(path, index=any(data.index.names))
        command, *options = feature.command.format(folder).split()
        tasks["command"] = process("-m", "tailmodels", command, path, *options)
    return {where: f"{seconds:.2f}" for where, (_, seconds) in timed(tasks).items()}


def sizes():
    """The lines of a table of seconds."""
    yield "| Feature | Python | Ten times the size | Command | Ten times the size |"
    yield "|---|--:|--:|--:|--:|"
    with tempfile.TemporaryDirectory() as folder:
        for feature in _features():
            found = [_seconds(feature, factor, folder) for factor in (1, 10)]
            cells = [each.get(where, "") for where in ("python", "command") for each in found]
            yield "| " + " | ".join([feature.name, *cells]) + " |"
