"""A bivariate analysis as a section of a command's output."""

import click
import pandas as pd

from tailmodels.cli._outcome import Section
from tailmodels.models.bivariate._analysis import BivariateAnalysis, analyse
from tailmodels.models.bivariate._summary import BOTH_ABOVE

shape_prior_option = click.option(
    "--shape-prior",
    type=(float, float),
    metavar="MEAN SD",
    help="A normal prior on the shapes of the margins, such as 0.1 0.2.",
)


def analysed(settings: BivariateAnalysis, table: pd.DataFrame) -> Section:
    """The section, with only as much computed as the chosen output shows."""
    asked = click.get_current_context().params
    whole = any(asked[name] for name in ("details", "as_json", "report"))
    analysis, summary = analyse(settings, table, whole)
    return Section(summary, analysis, (BOTH_ABOVE,), ("Events a year",))
