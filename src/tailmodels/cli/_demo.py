"""The command ``demo``."""

import attrs
import click

from tailmodels.cli._options import (
    output_options,
)
from tailmodels.cli._outcome import Section, delivers, with_caveats
from tailmodels.datasets import load_flow
from tailmodels.hydrology import flood_events
from tailmodels.margins import GEVMargin
from tailmodels.models import (
    BivariateAnalysis,
)

_BRIEF = ("Tail measures, with 95% intervals", "Lekina's decision path", "Copulas by AIC")


@click.command()
@output_options
@delivers
def demo(seed: int) -> list[Section]:
    """Analyse the floods of a real river that ships with the package."""
    flow = load_flow()
    events = flood_events(flow, quantile=0.9)
    margin = GEVMargin(method="lmoments")  # so few floods leave the likelihood without a peak
    analysis = BivariateAnalysis(
        margins=margin, random_state=seed, events_per_year=len(events) / 10
    )
    summary = with_caveats(analysis.fit(events[["peak", "volume"]]).summary(), events)
    source = {"Data": flow.attrs["source"], "Floods": "all above the 0.9 quantile, 2001 to 2010"}
    return [Section(attrs.evolve(summary, facts=source | summary.facts), analysis, _BRIEF)]
