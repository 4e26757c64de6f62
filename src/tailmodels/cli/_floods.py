"""The command ``floods``."""

import re
from typing import Any

import attrs
import click
import pandas as pd

from tailmodels.cli._analysis import analysed, shape_prior_option
from tailmodels.cli._options import (
    output_options,
    resamples_option,
    series_options,
)
from tailmodels.cli._outcome import Section, delivers, on_terminal
from tailmodels.core._caveats import about, warning
from tailmodels.core._errors import DataError
from tailmodels.core._summary import Summary, show
from tailmodels.hydrology import annual_floods
from tailmodels.io import read_series
from tailmodels.models.bivariate import BivariateAnalysis
from tailmodels.records._inputs import with_unit

_NO_FLOW = re.compile(r"level|stage|height|elevation|depth|temp|rain|precip|wind|surge|price", re.I)
_OF_A_PAIR = ("misfit", "serial", "convergence", "edge")
_TOGETHER = "How often one is in its top 1% when the other is, with 95% intervals"


@click.command()
@click.option(
    "--year-start", type=click.IntRange(1, 12), default=10, help="First month of the water year."
)
@click.option(
    "--max-missing", type=float, default=0.1, help="Drop years with a larger share missing."
)
@click.option(
    "--fraction",
    type=float,
    default=0.1,
    help="A flood ends this far from the median flow to its peak.",
)
@shape_prior_option
@resamples_option
@output_options
@series_options
@delivers
def floods(
    year_start: int,
    max_missing: float,
    fraction: float,
    shape_prior: tuple[float, float] | None,
    resamples: int,
    seed: int,
    **reading: Any,
) -> list[Section]:
    """Are flood peak, volume and duration extreme together?

    FILE is a record of river flow. Each water year's largest flood is analysed. The text gives the
    answer; --details, the report and the JSON hold every table.
    """
    flow = read_series(reading.pop("file"), **reading)
    if reading["column"] is None and _NO_FLOW.search(str(flow.name)):
        raise DataError(
            f"Column {flow.name!r} seems to be no flow record. To use it all the same, "
            "name it with --column."
        )
    table = annual_floods(flow, year_start, max_missing=max_missing, fraction=fraction)
    if len(table) < 10:
        raise DataError(
            f"The record is too short: it has {len(table)} complete water years, and at "
            "least 10 are needed."
        )
    sections: list[Section] = []
    rows, together, skipped = {}, {}, []
    settings = BivariateAnalysis(
        n_resamples=resamples, random_state=seed, shape_prior=shape_prior, progress=on_terminal()
    )
    for pair in (["peak", "volume"], ["peak", "duration"], ["volume", "duration"]):
        name = "-".join(pair)
        try:
            section = analysed(settings, table[pair])
        except DataError as error:
            if not sections:
                raise
            skipped.append(warning(f"{name} was not analysed. {error}", "skipped"))
            continue
        analysis, summary = section.model, section.summary
        # The default output lists the warnings of all pairs together.
        caveats = [about(name, [c])[0] if c.kind in _OF_A_PAIR else c for c in summary.caveats]
        summary = attrs.evolve(summary, caveats=caveats)
        sections.append(attrs.evolve(section, summary=summary, facts=(), shown=not sections))
        together[name] = {"verdict": analysis.verdict_, **analysis.joint_exceedance(0.99)}
        rows[name] = {
            "verdict": analysis.verdict_,
            **analysis.correlations_,
            "best_copula": analysis.ranking_.index[0],
        }
    units = table.attrs["units"]
    overview = Summary(
        f"Annual floods of {flow.attrs.get('site', flow.name)}",
        conclusion=f"The verdict on the upper tails of {len(table)} annual floods is "
        + ", ".join(f"{row['verdict']} for {name}" for name, row in rows.items())
        + ".",
        facts={
            "Record": with_unit(flow.name, flow.attrs.get("unit")),
            "Period": f"{show(flow.index[0])} to {show(flow.index[-1])}",
            "Water years used": len(table),
            "A flood ends": f"{fraction:.0%} of the way from the median flow up to its peak",
        },
        tables={
            "Pairs": pd.DataFrame.from_dict(rows, "index").rename_axis("pair"),
            _TOGETHER: pd.DataFrame.from_dict(together, "index").rename_axis("pair"),
            "Annual floods": table.rename(columns=lambda name: with_unit(name, units.get(name))),
        },
        caveats=skipped,
    )
    return [Section(overview, brief=(_TOGETHER,)), *sections]
