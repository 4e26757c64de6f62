"""The command ``demo``."""

import os
import tempfile
from pathlib import Path

import click

from tailmodels.cli._options import output_options
from tailmodels.cli._outcome import Section, delivers
from tailmodels.core._summary import Summary, show
from tailmodels.datasets import load_flow
from tailmodels.hydrology import annual_floods
from tailmodels.margins import GEVMargin, LogPearson3Margin
from tailmodels.models import BivariateAnalysis, FrequencyAnalysis

_NEXT = """Next, on a flow file of your own:
  tailmodels frequency FILE   the design flood
  tailmodels floods FILE      peak and volume
  tailmodels --help           regions, rain durations and the rest"""


def _report_path() -> Path:
    return Path("." if os.access(".", os.W_OK) else tempfile.gettempdir(), "tailmodels-demo.html")


@click.command(context_settings={"default_map": {"report": _report_path}})
@output_options
@delivers
def demo(seed: int) -> list[Section]:
    """Analyse the floods of a real river that ships with the package, and write a report."""
    flow = load_flow(gauge="06766000")
    floods = annual_floods(flow)[["peak", "volume"]]
    frequency = FrequencyAnalysis().fit(flow)
    classical = GEVMargin(method="lmoments").fit(floods["peak"])
    # Of the usual families, the log-Pearson III has the best AIC on this river.
    margin = LogPearson3Margin(shape_prior="auto")
    pair = BivariateAnalysis(margins=margin, random_state=seed).fit(floods)
    storage = floods["volume"].median()
    outflow = pair.response(lambda e: e["peak"] * (1 - storage / e["volume"]).clip(lower=0), seed)

    summaries = [frequency.summary(), pair.summary(), outflow.summary()]
    periods, unit = [10, 50, 100], flow.attrs["unit"]
    levels, outflows = frequency.levels(periods), outflow.levels(periods)
    levels.insert(0, "classical", classical.return_level(periods))
    flood = Summary(
        "How large is the 100-year flood?",
        conclusion=f"Design for {show(levels['design_level'][100])} {unit}. The classical "
        f"estimate, a GEV by L-moments, is {show(levels['classical'][100])}, but it leaves out its "
        "own error and so is exceeded too often. The largest flood on record is "
        f"{show(flow.max())}.",
        facts={
            "River": "Platte River at Brady, Nebraska, 1942 to 1991; regulated",
            "Data": flow.attrs["source"],
        },
        tables={f"Daily mean flow ({unit})": levels},
        caveats=[found for summary in summaries for found in summary.warnings],
    )
    verdict = Summary("Are peak and volume extreme together?", conclusion=summaries[1].conclusion)
    reservoir = Summary(
        "What must the spillway pass?",
        conclusion="Behind a reservoir that stores the median flood's volume, design for "
        f"{show(outflows['design_level'][100])} {unit}.",
        tables={f"Outflow ({unit})": outflows},
    )
    details = zip(summaries, (frequency, pair, outflow), strict=True)
    return [
        Section(flood, facts=("River", "Data")),
        Section(verdict),
        Section(reservoir, closing=_NEXT),
        *(Section(summary, model, shown=False) for summary, model in details),
    ]
