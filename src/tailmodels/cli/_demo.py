"""The command ``demo``."""

import attrs
import click

from tailmodels.cli._analysis import analysed
from tailmodels.cli._options import output_options
from tailmodels.cli._outcome import Section, delivers
from tailmodels.core._caveats import Caveat, as_caveat
from tailmodels.datasets import load_flow
from tailmodels.hydrology import flood_events
from tailmodels.margins import GEVMargin, GPDMargin
from tailmodels.models.bivariate import BivariateAnalysis


@click.command()
@output_options
@delivers
def demo(seed: int) -> list[Section]:
    """Analyse the floods of a real river that ships with the package."""
    flow = load_flow()
    events = flood_events(flow, quantile=0.9)
    # So few floods leave the likelihood without a sound peak.
    peak = GPDMargin(threshold=flow.quantile(0.9), method="lmoments")
    settings = BivariateAnalysis(margins=[peak, GEVMargin(method="lmoments")], random_state=seed)
    section = analysed(settings, events[["peak", "volume"]])
    # The margins advise a prior, but the usual one puts the 100-year peak below two of the floods.
    held = map(as_caveat, section.summary.caveats)
    caveats = [c for c in held if (c.kind, c.severity) != ("assumption", "warning")]
    shapes = " and ".join(f"{margin.params['shape']:.2f}" for margin in section.model.margins_)
    rough = Caveat(
        f"Ten years give very heavy tails, of shapes {shapes}, so the levels of peak and volume "
        "are rough. The verdict and the years between events use only ranks, and are not affected.",
        "assumption",
        "warning",
    )
    source = {"Data": flow.attrs["source"], "Floods": "all above the 0.9 quantile, 2001 to 2010"}
    facts = source | section.summary.facts
    summary = attrs.evolve(section.summary, facts=facts, caveats=[rough, *caveats])
    return [attrs.evolve(section, summary=summary, facts=(*source, *section.facts))]
