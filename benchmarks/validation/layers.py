"""The figures of docs/validation/layers.md."""

import numpy as np
import pandas as pd
from records import rivers

import tailmodels as tm
from tailmodels import studies


def layers():
    """The critical-layer estimate over the exact quantile, and the coverage of its intervals."""
    return studies.critical_layer_study(coverage=True, n_jobs=-1)


def layer_limit():
    """The spread of the scaled error, and what the limit theorem says of it."""
    study = studies.layer_limit_study().groupby("n")
    return study.agg({"error": "std", "sd": "median", "sd_as_printed": "median"})


def triples():
    """The 14-day maxima of each river with its two nearest, if they share 1,290 rows."""
    flow, sites = rivers()
    blocks = flow.resample("14D")
    maxima, sites = blocks.max().where(blocks.count() == 14), sites.loc[flow.columns]
    places = (sites["lon"] * np.cos(np.radians(sites["lat"].mean())) + 1j * sites["lat"]).to_numpy()
    groups = dict.fromkeys(tuple(sorted(np.argsort(abs(places - at))[:3])) for at in places)
    tables = (maxima.iloc[:, list(group)].dropna() for group in groups)
    return [table for table in tables if len(table) >= 1290]


def layer_hold_out():
    """Exceedances in unseen years: on rivers, and on draws of Gumbel copulas fitted to them."""
    real, rng = triples(), np.random.default_rng(0)

    def redrawn(table):
        u = tm.GumbelCopula().fit(table).sample(len(table), rng)
        columns = [np.quantile(table[name], u[:, j]) for j, name in enumerate(table)]
        return pd.DataFrame(np.transpose(columns), table.index)

    turns = [studies.critical_layer_hold_out(real, rounds=[turn]) for turn in range(3)]
    simulated = studies.critical_layer_hold_out(map(redrawn, real), rounds=[0])
    columns = {f"{len(real)} triples": sum(turns) / 3, "simulated": simulated}
    return 100 * pd.concat(columns | {f"round {i}": t for i, t in enumerate(turns)}, axis=1)


PARTS = [layers, layer_limit, layer_hold_out]
