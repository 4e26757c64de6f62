"""The command on a network or grid."""

from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from tailmodels.cli._columns import a_column_a_site, by_site, chosen_columns, without_units
from tailmodels.cli._options import (
    EXISTING_FILE,
    PROBABILITY,
    columns_option,
    file_options,
    output_options,
    steps_or_frequency,
)
from tailmodels.cli._outcome import Section, delivers, on_terminal
from tailmodels.core._caveats import listing
from tailmodels.core._errors import DataError
from tailmodels.estimators import (
    BinaryCorrelation,
    FrahmEstimator,
    LogEstimator,
    SchmidtStadtmullerEstimator,
)
from tailmodels.io import read_table
from tailmodels.models import SpatialDependence
from tailmodels.models._by_site._sites import by_year

_ESTIMATORS = {
    "schmidt-stadtmuller": SchmidtStadtmullerEstimator(),
    "plateau": SchmidtStadtmullerEstimator("plateau"),
    "log": LogEstimator(),
    "frahm": FrahmEstimator(),
    "binary-correlation": BinaryCorrelation(),
}


@click.command()
@columns_option
@click.option(
    "--sites", type=EXISTING_FILE, help="A table of sites: names, and lat and lon or x and y in km."
)
@click.option("--variable", help="The variable of a netCDF grid, if it has several.")
@click.option(
    "--estimator",
    type=click.Choice(list(_ESTIMATORS)),
    default="schmidt-stadtmuller",
    help="What to estimate.",
)
@click.option(
    "--quantile",
    type=PROBABILITY,
    help="The level of the extremes. By default the top sqrt(n) values.",
)
@click.option("--season", help="Initials of the months to keep, such as JJA.")
@click.option("--aggregate", help="Sum over this many steps, or periods such as MS.")
@click.option(
    "--coarsen", type=int, default=1, help="Average blocks of a grid, this many cells a side."
)
@click.option("--max-distance", type=float, help="Use only pairs within this many km.")
@click.option("--max-pairs", type=int, help="Use a random sample of this many pairs.")
@click.option("--jobs", type=int, default=1, help="Processes to use.")
@output_options
@file_options
@delivers
def network(
    sites: Path | None, variable: str | None, estimator: str, jobs: int, seed: int, **options: Any
) -> list[Section]:
    """How far do extremes reach?

    FILE is a table with one column a site, and then --sites is needed; or a netCDF grid.
    """
    settings = {
        name: options.pop(name)
        for name in ("quantile", "season", "aggregate", "coarsen", "max_distance", "max_pairs")
    }
    settings["aggregate"] = steps_or_frequency(settings["aggregate"])
    chosen, file = _ESTIMATORS[estimator], options.pop("file")
    if isinstance(chosen, BinaryCorrelation):
        chosen = BinaryCorrelation(settings.pop("quantile") or chosen.quantile)
    model = SpatialDependence(
        chosen, random_state=seed, n_jobs=jobs, progress=on_terminal(), **settings
    )
    gridded, context = file.suffix.lower() in (".nc", ".nc4"), click.get_current_context()
    for option in context.command.params:
        given = context.get_parameter_source(str(option.name)) is not ParameterSource.DEFAULT
        if given and option.name in ([*options, "sites"] if gridded else ["variable"]):
            kind = "a netCDF grid" if gridded else "a table"
            raise click.UsageError(f"{option.opts[0]} does not apply to {kind}. Leave it out.")
    if gridded:
        return [Section(model.fit(_read_grid(file, variable)).summary(), model)]
    if sites is None:
        raise click.UsageError(
            "Missing option '--sites': a table with each site's name and coordinates."
        )
    columns = options.pop("columns")
    values, columns = a_column_a_site(read_table(file, **options), columns)
    located = read_table(sites, decimal=options["decimal"], encoding=options["encoding"])
    values = chosen_columns(without_units(by_year(values)), columns)
    model.fit(values, by_site(located, values.columns))
    return [Section(model.summary(), model)]


def _read_grid(path: Path, variable: str | None) -> Any:
    try:
        import xarray
    except ImportError:
        raise DataError(
            "Reading netCDF needs the packages xarray and netCDF4. Install them."
        ) from None
    dataset = xarray.open_dataset(path)
    if variable is not None and variable not in dataset.data_vars:
        raise DataError(
            f"There is no variable {variable!r}. Choose --variable from: "
            f"{listing(dataset.data_vars)}."
        )
    return dataset if variable is None else dataset[variable]
