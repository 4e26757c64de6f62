"""The command ``region``."""

from pathlib import Path
from typing import Any

import click
import pandas as pd

from tailmodels.cli._columns import (
    a_column_a_site,
    by_name,
    by_site,
    chosen_columns,
    without_units,
    yearly,
)
from tailmodels.cli._options import (
    EXISTING_FILE,
    columns_option,
    file_options,
    output_options,
    variable_option,
)
from tailmodels.cli._outcome import Section, delivers, on_terminal
from tailmodels.core._caveats import listing
from tailmodels.hydrology import annual_extremes
from tailmodels.io import read_table
from tailmodels.models import RegionalModel
from tailmodels.models._by_site._sites import by_year
from tailmodels.records._labels import paired_rows


@click.command()
@columns_option
@click.option(
    "--sites", type=EXISTING_FILE, help="A table of sites: names, lat and lon, descriptors."
)
@click.option(
    "--method",
    type=click.Choice(["hierarchical", "index_flood"]),
    default="hierarchical",
    help="How a region helps a site.",
)
@variable_option
@click.option("--margin", default="gev", help="The family, such as gev or glo.")
@click.option("--neighbours", type=int, default=25, help="The records in each site's region.")
@click.option(
    "--period", type=float, multiple=True, default=(100,), help="A return period. Repeatable."
)
@click.option(
    "--at", multiple=True, metavar="SITE", help="A site to show with its region. Repeatable."
)
@click.option(
    "--ungauged", type=EXISTING_FILE, help="A table like --sites, of sites without a record."
)
@click.option(
    "--descriptor",
    multiple=True,
    metavar="COLUMN",
    help="For --ungauged, a column of --sites with a power of which the median grows, such as the "
    "area. Repeatable.",
)
@click.option(
    "--linear",
    multiple=True,
    metavar="COLUMN",
    help="A descriptor that may be zero or negative, such as the urban share. The logarithm of the "
    "median is linear in it. Repeatable.",
)
@output_options
@file_options
@delivers
def region(
    file: Path,
    columns: tuple[str, ...],
    sites: Path | None,
    method: str,
    variable: str | None,
    margin: str,
    neighbours: int,
    period: tuple[float, ...],
    at: tuple[str, ...],
    ungauged: Path | None,
    descriptor: tuple[str, ...],
    linear: tuple[str, ...],
    seed: int,
    **reading: Any,
) -> list[Section]:
    """How large is the 100-year flood at every site of a region?

    FILE has one column a site: annual maxima by year, or a daily record. Or it has the columns
    site, year and value. Without --sites, all are one region.
    """
    described = descriptor + linear
    if (ungauged or described) and not (sites and described):
        raise click.UsageError("--ungauged needs --sites and at least one --descriptor.")
    table, columns = a_column_a_site(read_table(file, **reading), columns)
    table = without_units(by_year(table))
    maxima = yearly(chosen_columns(table, columns), annual_extremes)
    text = {name: reading[name] for name in ("decimal", "encoding")}
    located = None if sites is None else by_site(read_table(sites, **text), maxima.columns)
    terms = [f"np.log({_quoted(name, located)})" for name in descriptor]
    terms += [_quoted(name, located) for name in linear]
    if located is not None and descriptor:
        _require_positive(located[list(descriptor)], maxima)
    model = RegionalModel(
        margin,
        method=method,
        variable=variable,
        n_neighbours=neighbours,
        index_formula=" + ".join(terms) or None,
        progress=on_terminal(),
    ).fit(maxima, located)

    def by_period(fit: Any) -> list[Section]:
        return [Section(fit.summary(p), None if j else fit) for j, p in enumerate(period)]

    sections = by_period(model)
    sections += [Section(one.summary(), one) for one in map(model.at, at)]
    if ungauged:
        without = model.ungauged(by_name(read_table(ungauged, **text), described))
        sections += by_period(without)
    return sections


def _quoted(name: str, sites: Any) -> str:
    """A formula runs as Python, so only a known column's quoted name enters it."""
    known = list(sites.select_dtypes("number"))
    if name not in known:
        raise click.UsageError(f"There is no descriptor {name!r}. Choose from: {', '.join(known)}.")
    return f"Q({name!r})"


def _require_positive(descriptors: pd.DataFrame, maxima: pd.DataFrame) -> None:
    """Only the sites that can be fitted matter."""
    fitted = maxima.columns[((maxima.abs() > 0).sum() >= 4) & (maxima.nunique() > 1)]
    rows = paired_rows(descriptors.index.astype(str), fitted.astype(str), "--sites")
    for name, column in descriptors.reset_index(drop=True).reindex(rows).items():
        if len(lacking := fitted[column.to_numpy() <= 0]):
            raise click.UsageError(
                f"{name} is not positive at {listing(lacking)}, so it has no power. Leave the cell "
                f"empty if it is unknown, or give --linear {name} in place of --descriptor."
            )
