"""The covariates that all sites share: from a user's table to the times of the data, and back."""

from typing import Any

import attrs
import numpy as np
import pandas as pd
from scipy import stats

from tailmodels.core._caveats import listing
from tailmodels.core._errors import DataError
from tailmodels.core._summary import show
from tailmodels.core._types import Data, Floats
from tailmodels.margins._base import Margin
from tailmodels.models._by_site._sites import Sites
from tailmodels.models._formulas._design import (
    as_covariates,
    by_covariate,
    is_one_year,
    names_in,
    select,
    time_of,
)
from tailmodels.models.covariates._model import CovariateModel
from tailmodels.models.covariates._response import is_labelled, rows_for
from tailmodels.models.covariates._summary import first_and_last
from tailmodels.records._grids import is_grid
from tailmodels.records._labels import are_times


def aligned(model: Any, sites: Sites, covariates: Data) -> tuple[Sites, pd.DataFrame | None]:
    """For a regression, the times at which any site has a value, and the covariates of each."""
    if not isinstance(model, CovariateModel):
        if covariates is not None:
            raise ValueError(
                f"{model!r} takes no `covariates`. Fit a model that does, as in "
                'SitewiseModel(CovariateModel("gev", {"loc": "year"})).'
            )
        return sites, None
    if not isinstance(model.margin, Margin | str):
        raise ValueError(
            "Over many sites a CovariateModel takes a margin. Fit the `annual_extremes`, "
            "or fit this model to each site in turn."
        )
    if not (names := names_in(model.formulas or {})):
        raise ValueError('The CovariateModel uses no covariate. Give it formulas={"loc": "year"}.')
    if is_grid(covariates) and len(covariates.dims) > 1:
        raise DataError("All sites share their `covariates`, so give them one row a year.")
    given = covariates
    if covariates is None:
        given = pd.DataFrame({"year": sites.times} if are_times(sites.times) else {}, sites.times)
        if absent := [name for name in names if name not in (*given, sites.times.name)]:
            raise DataError(f"The formulas need {listing(absent)}. Pass a table as `covariates=`.")
    kept = np.isnan(sites.values).sum(axis=0) < len(sites.values)
    rows = rows_for(as_covariates(given, names), is_labelled(given), sites.times, kept, "`data`")
    sites = attrs.evolve(sites, values=sites.values[:, kept], times=sites.times[kept])
    return sites, select(rows, names).set_axis(sites.times)


def case_labels(rows: pd.DataFrame) -> pd.Index:
    """Named labels for rows of covariates. Row numbers give way to the only covariate."""
    labels = rows.index.to_flat_index()
    if labels.name is None and not are_times(labels) and rows.shape[1] == 1:
        return by_covariate(rows)
    return labels.rename(labels.name or ("year" if are_times(labels) else "row"))


def one_year(fitted: pd.DataFrame | None, covariates: Data) -> tuple[str, Data]:
    """For one level a site: its year in words, and its covariates, by default the last fitted."""
    if fitted is not None and covariates is None:
        name, row = first_and_last(len(fitted), time_of(fitted))[-1]
        return f" in {name}", fitted.iloc[row].to_dict()
    if fitted is not None and not is_one_year(covariates):
        raise DataError('A plot shows one year. Give its `covariates` as in {"year": 2020}.')
    return "", covariates


def verdict(pvalues: Floats, covariates: pd.DataFrame) -> str:
    """How many sites change, beside what chance gives (Benjamini and Hochberg 1995)."""
    pvalues = pvalues[~np.isnan(pvalues)]
    if not len(pvalues):
        return ""
    return (
        f"A change with {listing(covariates)} has p < 0.05 at {(pvalues < 0.05).sum():,} of them, "
        f"where chance would give {show(0.05 * len(pvalues))}; at a false discovery rate of 5%, at "
        f"{(stats.false_discovery_control(pvalues) < 0.05).sum():,}."
    )
