"""The figures of docs/validation/time.md."""

import numpy as np
import pandas as pd
from records import long_records
from scipy import stats

import tailmodels as tm
from tailmodels.records._sampling import sampling_of


def _warns(sampling):
    return any(text.severity == "warning" for text in sampling.caveats)


def _bare(table):
    return pd.DataFrame(table.to_numpy(), table.index)


def rates_without_the_record():
    """Floods of the gauges, once their table has lost its observed years or its dates too."""
    rows = []
    for flow in long_records().values():
        events = tm.flood_events(flow)[["peak", "volume"]]
        annual = tm.annual_floods(flow).set_index("peak_date")[["peak", "volume"]]
        dated = sampling_of(_bare(events))
        error = abs(dated.per_year / sampling_of(events).per_year - 1)
        rows.append(
            {
                "dated events: error of the rate": error,
                "dated events: warned": _warns(dated),
                "dated events: error without a warning": error * (not _warns(dated)),
                "undated events: warned": _warns(sampling_of(events.to_numpy())),
                "dated annual floods: one a year": sampling_of(_bare(annual)).per_year == 1,
                "undated annual floods: warned": _warns(sampling_of(annual.to_numpy())),
            }
        )
    return pd.DataFrame(rows).astype(float).agg(["median", "max", "sum"]).T


def rates_with_years_cut_out():
    """The rate after cutting out half the water years at random, over that of the whole record."""
    rng, rows = np.random.default_rng(0), []
    for flow in long_records().values():
        events = tm.flood_events(flow)[["peak"]]
        years, event_years = (t.year + (t.month >= 10) for t in (flow.index, events.index))
        for _ in range(10):
            kept = rng.choice(years.unique(), years.nunique() // 2, replace=False)
            tables = tm.flood_events(flow[years.isin(kept)])["peak"], events[event_years.isin(kept)]
            rows.append([sampling_of(t).per_year / sampling_of(events).per_year for t in tables])
    return pd.DataFrame(rows, columns=["from the record", "from the table"]).agg(["mean", "sem"]).T


def needless_caveats_of_one_a_year():
    """The share of 1,000 undated GEV samples, of location 100 and scale 35, that get a warning."""
    rng = np.random.default_rng(0)

    def share(shape, n):
        samples = stats.genextreme(-shape, 100, 35).rvs((1000, n), rng)
        return np.mean([_warns(sampling_of(sample)) for sample in samples])

    return pd.DataFrame({xi: {n: share(xi, n) for n in (40, 75, 150)} for xi in (0, 0.15, 0.3)})


PARTS = [rates_without_the_record, rates_with_years_cut_out, needless_caveats_of_one_a_year]
