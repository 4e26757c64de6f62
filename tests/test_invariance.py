"""The order of labelled rows and sites, the container and the unit change no result or caveat.

Models and commands are discovered, so a new one fails here until it has example data.
"""

import contextlib
import functools
import inspect
import io
import json
import re
import warnings
from collections import Counter

import numpy as np
import pandas as pd
import pytest

import tailmodels as tm
from tailmodels.cli._main import _COMMANDS, main
from tailmodels.testing._models import _example

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

UNIT = 0.0283168
PUBLIC = [found for name in tm.__all__ if inspect.isclass(found := getattr(tm, name))]
MODELS = [
    cls
    for cls in PUBLIC
    if issubclass(cls, tm.Component)
    and hasattr(cls, "fit")
    and not inspect.isabstract(cls)
    and cls is not tm.Margin  # abstract, though it has no one method that a family must write
]
PARTS = (tm.Copula, tm.Margin, tm.TailEstimator, tm.DependenceTest)
REPRESENTATIVES = (tm.GumbelCopula, tm.GEVMargin, tm.SecantEstimator, tm.KojadinovicYanTest)
QUICK = {"random_state": 0, "n_resamples": 39}
SETTINGS = {
    tm.FalkMichelTest: {"c": -0.3},
    tm.MarginFitTest: {"margin": "gev"},
    tm.BivariateAnalysis: {"copulas": ["gumbel", "clayton"], "max_quadratic": 0},
}

#: These look only at the top few percent of the rows.
LONG = (tm.ConditionalExtremes, tm.JointThresholdModel, tm.FalkMichelTest, tm.TailQuotientTest)


def build(cls):
    accepted = inspect.signature(cls).parameters
    settings = {name: value for name, value in QUICK.items() if name in accepted}
    if "copula" in accepted and accepted["copula"].default is inspect.Parameter.empty:
        settings["copula"] = tm.GumbelCopula()
    return cls(**settings, **SETTINGS.get(cls, {}))


def example(cls):
    """The arguments of ``fit`` by year or day, with a trend and a gap to give caveats."""
    rows = 240 if cls in LONG else 80

    def labelled(data):
        if is_daily(data):
            return data.loc["2004-10":].rename_axis("date")
        if len(data) > 300:
            return data.set_axis(pd.date_range("2000", periods=len(data), name="date"))
        years = pd.RangeIndex(2021 - len(data[:rows]), 2021)
        return data[:rows].set_axis(years.rename("year" if is_measured(data) else "time"))

    def troubled(data):
        # A test refuses so few rows if a trend ties them together.
        factor = np.linspace(1, 1 if issubclass(cls, tm.DependenceTest) else 1.8, len(data))
        factor[len(data) // 3] = np.nan
        return (data.mul(factor, axis=0) if is_measured(data) else data).pipe(named)

    def named(data):
        return data.rename(data.name or "peak") if data.ndim == 1 else data

    given = _example(build(cls))
    return [data if is_of_sites(data) else troubled(labelled(data)) for data in given]


def is_of_sites(data):
    return data.index.inferred_type == "string"


def is_daily(data):
    return isinstance(data.index, pd.DatetimeIndex)


def is_measured(data):
    return not is_of_sites(data) and "year" not in getattr(data, "columns", ())


def relabelled(years, days):
    def change(data):
        labels = (
            data.index if is_of_sites(data) else (days if is_daily(data) else years)(data.index)
        )
        return data.set_axis(labels.rename(data.index.name))

    return change


def flat(data):
    """The labels as a column, for a container without an index."""
    if is_of_sites(data):
        return data.rename_axis("site").reset_index()
    return data.reset_index(drop=not is_measured(data))


def as_dict(data):
    return {name: column.tolist() for name, column in flat(data).items()}


def as_arrow(data):
    return pytest.importorskip("pyarrow").Table.from_pandas(flat(data))


def as_xarray(data):
    pytest.importorskip("xarray")
    return (data.rename_axis("site") if is_of_sites(data) else data).to_xarray()


def shuffled(data):
    return data.sample(frac=1, random_state=len(data) + data.ndim)


CHANGES = {
    "columns": lambda data: data.iloc[:, ::-1] if data.ndim == 2 and data.shape[1] > 2 else data,
    "rows and unit": lambda data: shuffled(data * UNIT if is_measured(data) else data),
    "text": lambda data: shuffled(relabelled(*[lambda labels: labels.astype(str)] * 2)(data)),
    "periods": relabelled(
        lambda years: pd.PeriodIndex(years.astype(str), freq="Y"), lambda days: days.to_period()
    ),
    "dates": relabelled(
        lambda years: pd.to_datetime(years.astype(str)), lambda days: pd.Index(days.date)
    ),
    "polars": lambda data: pytest.importorskip("polars").DataFrame(as_dict(shuffled(data))),
    "arrow": as_arrow,
    "xarray": as_xarray,
    "dict": as_dict,
    "dict of series": lambda data: dict(data.items()) if data.ndim == 2 else data,
}


def numbers_of(summary):
    """Each number of a summary's dictionary, by its table, row and column."""
    found = {("facts", name): value for name, value in summary["facts"].items()}
    for title, rows in summary["tables"].items():
        seen = Counter()
        for row in rows:
            label = str(next(iter(row.values())))
            label = "" if isinstance(next(iter(row.values())), float) else label
            seen[label] += 1
            found |= {(title, label, seen[label], name): value for name, value in row.items()}
    return {key: value for key, value in found.items() if isinstance(value, int | float)}


def kinds_of(summary):
    return {(found["kind"], found["severity"]) for found in summary["caveat_details"]}


#: What a change of unit shifts, as it is a logarithm of the data or of their density.
LOGARITHMS = re.compile(
    r"log.?lik|\b[ab]ic\b|'Coefficients', 'scale'|pearson.*'loc'", re.IGNORECASE
)


def differences(summary, expected, unit=1):
    found, wanted = numbers_of(summary), numbers_of(expected)
    wrong = dict.fromkeys(found.keys() ^ wanted.keys(), "in one only")
    for key in found.keys() & wanted.keys():
        options = wanted[key] * np.array([1, unit])
        shifts = unit != 1 and LOGARITHMS.search(f"{summary['title']} {key}")
        if not shifts and not np.isclose(found[key], options, rtol=2e-3, atol=1e-5).any():
            wrong[key] = (found[key], wanted[key])
    if kinds_of(summary) != kinds_of(expected):
        wrong["caveats"] = set(summary["caveats"]) ^ set(expected["caveats"])
    return wrong


def outcome(cls, arguments):
    """The summary, the levels, and the classes of the warnings."""
    with warnings.catch_warnings(record=True, action="always") as heard:
        fit = build(cls).fit(*arguments)
        where = [pd.DataFrame({"year": [2020]})] if cls is tm.CovariateModel else []
        levels = pd.DataFrame(fit.return_level([10, 100], *where) if hasattr(fit, "levels") else [])
        return fit.summary().to_dict(), levels.sort_index(), {each.category for each in heard}


@functools.cache
def usual(cls):
    return outcome(cls, example(cls))


def cases(subjects, is_quick):
    return [
        pytest.param(each, id=getattr(each, "__name__", each), marks=[pytest.mark.slow] * slow)
        for each in subjects
        for slow in [not is_quick(each)]
    ]


EVERY_MODEL = cases(MODELS, lambda cls: cls in REPRESENTATIVES or not issubclass(cls, PARTS))


@pytest.mark.parametrize("change", cases(CHANGES, ["rows and unit", "polars"].__contains__))
@pytest.mark.parametrize("cls", EVERY_MODEL)
def test_a_model_gives_the_same_results_and_caveats(cls, change):
    unit = UNIT if "unit" in change else 1
    summary, levels, heard = outcome(cls, map(CHANGES[change], example(cls)))
    expected, usual_levels, usually_heard = usual(cls)
    assert differences(summary, expected, unit) == {}
    beyond = cls is tm.EmpiricalMargin  # which has no level beyond its record
    assert levels.to_numpy() == pytest.approx(unit * usual_levels.to_numpy(), 1e-3, nan_ok=beyond)
    assert heard == usually_heard


@pytest.mark.slow
@pytest.mark.parametrize("cls", MODELS)
def test_a_model_passes_its_checks_without_being_given_data(cls):
    if cls is tm.VineCopula:
        pytest.importorskip("pyvinecopulib")
    tm.testing.check_model(build(cls))


@pytest.mark.parametrize("cls", [tm.GumbelCopula, tm.GEVMargin, tm.CriticalLayerQuantile])
def test_a_column_of_years_is_no_variable_in_a_fit_or_a_score(cls):
    (data,) = example(cls)
    fit, table = build(cls).fit(data), data.reset_index().iloc[:, ::-1]
    assert fit.score(table) == pytest.approx(fit.score(data))
    assert build(cls).fit(data.reset_index()).score(data) == pytest.approx(fit.score(data))


def test_years_are_a_variable_where_one_is_lacking():
    assert tm.FrankCopula().fit(example(tm.GEVMargin)[0].reset_index()).names_ == ["year", "peak"]


def test_row_numbers_do_not_undo_the_order_that_the_user_gave():
    series = pd.DataFrame(np.random.default_rng(0).normal(size=(300, 2))).ewm(alpha=0.1).mean()
    sorted_by_the_user = series.set_axis(np.random.default_rng(0).permutation(300))
    fits = [tm.JointDistribution("frank", "gumbel").fit(x) for x in (series, sorted_by_the_user)]
    assert fits[0]._block == fits[1]._block > 1


def test_the_columns_of_a_dict_are_paired_by_label_or_refused():
    (data,) = example(tm.GumbelCopula)
    fit = tm.GumbelCopula().fit({"x": data["x"], "y": data["y"][::-1]})
    assert fit.theta_ == pytest.approx(tm.GumbelCopula().fit(data).theta_)
    with pytest.raises(tm.DataError, match="same length"):
        tm.GumbelCopula().fit({"x": [1, 2, 3], "y": [1, 2]})


@pytest.mark.parametrize("change", ["text", "periods", "polars"])
def test_a_gap_in_days_is_a_note_however_they_are_given(change):
    days = CHANGES[change](example(tm.SpatialDependence)[0].iloc[:, :2])
    caveats = tm.ClaytonCopula().fit(days).caveats_
    assert [found.severity for found in caveats if found.kind == "missing"] == ["note"]


def test_a_dict_by_year_is_a_series():
    (data,) = example(tm.FrequencyAnalysis)
    assert outcome(tm.FrequencyAnalysis, [data.to_dict()])[1].equals(usual(tm.FrequencyAnalysis)[1])


@pytest.mark.parametrize(("columns", "asked"), [(["039001", "7"], 39001), ([39001, 7], "39001")])
def test_a_site_is_found_by_its_number_or_its_text(columns, asked):
    table = example(tm.SitewiseModel)[0].iloc[:, :2].set_axis(columns, axis=1)
    found = tm.SitewiseModel("gumbel").fit(table).at(asked).return_level(10)
    assert found == pytest.approx(tm.GumbelMargin().fit(table.iloc[:, 0]).return_level(10), 1e-4)


#: Each command, with the model whose example is its file. The demo reads none.
FILES = {
    "floods": (tm.PeaksOverThreshold, "--resamples", "39"),
    "frequency": (tm.FrequencyAnalysis,),
    "markov": (tm.MarkovExceedanceModel,),
    "region": (tm.RegionalModel,),
    "durations": (tm.DurationModel,),
    "pair": (tm.BivariateAnalysis, "--resamples", "39"),
    "layer": (tm.CriticalLayerQuantile,),
    "network": (tm.SpatialDependence,),
}
FORMATS = {
    "csv": lambda data, path: data.to_csv(path),
    "txt": lambda data, path: data.to_csv(path, sep=";", decimal=","),
    "xlsx": lambda data, path: data.to_excel(path),
}


@pytest.fixture(scope="module")
def results_of(tmp_path_factory):
    @functools.cache
    def run(command, change=None):
        cls, *options = FILES[command]
        folder, suffix = tmp_path_factory.mktemp(command), change if change in FORMATS else "csv"
        paths = [str(folder / f"{name}.{suffix}") for name in ("values", "sites")]
        tables = example(cls)
        for data, path in zip(tables, paths, strict=False):
            FORMATS[suffix](CHANGES.get(change, lambda same: same)(data), path)
        options += ["--sites", paths[1]] * (len(tables) - 1)
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            assert main([command, paths[0], *options, "--json"]) == 0
        return json.loads(printed.getvalue())["results"]

    return run


@pytest.mark.parametrize(
    "change", cases(["rows and unit", "columns", "dates", "txt", "xlsx"], "rows and unit".__eq__)
)
@pytest.mark.parametrize("command", cases([c for c in _COMMANDS if c != "demo"], "floods".__ne__))
def test_a_command_gives_the_same_results_and_caveats(results_of, command, change):
    for found, expected in zip(results_of(command, change), results_of(command), strict=True):
        assert differences(found, expected, UNIT if "unit" in change else 1) == {}
