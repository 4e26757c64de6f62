"""Figures 7 and 15 of Ribatet et al. (2009): the Markov chain over many sites."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from tailmodels.core._caveats import gathering
from tailmodels.core._docs import documented
from tailmodels.core._resampling import run_tasks
from tailmodels.core._settings import check_probability
from tailmodels.core._types import Duration
from tailmodels.estimators._diagonal import ColesEstimator
from tailmodels.models.threshold._markov import MarkovExceedanceModel
from tailmodels.models.threshold._transitions import transition_pairs
from tailmodels.plotting._marks import COLOURS, finish, points
from tailmodels.plotting._panels import figure_of, new_axes
from tailmodels.records._coordinates import coordinates_of
from tailmodels.records._record import as_record
from tailmodels.studies._parts import Parts, labelled
from tailmodels.studies._runs import Records, by_name

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@documented
def chi_bar_by_site(
    records: Records, levels: Sequence[float] = (0.98, 0.985, 0.99), lag: Duration = 1
) -> pd.DataFrame:
    """Chi-bar of successive steps at each site, which is 1 where they are tail dependent.

    Parameters
    ----------
    %(records)s
    levels : sequence of float
        The quantiles at which it is estimated.
    lag : int or duration
        The steps between the two values, or a duration such as ``"1D"``.

    Returns
    -------
    pandas.DataFrame
        A row a record, and a column a level.
    """
    for level in levels:
        check_probability("levels", level)
    rows = {}
    for name, flow in by_name(records).items():
        with gathering(str(name)):
            record = as_record(flow)
            pairs = transition_pairs(record.values, record.steps(lag, "lag"))
            ks = [max(round((1 - level) * len(pairs)), 1) for level in levels]
            rows[name] = [ColesEstimator(k).fit(pairs).estimate_ for k in ks]
    table = pd.DataFrame(list(rows.values()), list(rows), list(levels))
    return table.rename_axis(index="record", columns="level")


@documented
def plot_chi_bar_histograms(chi_bars: pd.DataFrame) -> Figure:
    """Histograms of chi-bar over sites, as in Figure 7 of Ribatet et al. (2009).

    Parameters
    ----------
    chi_bars : pandas.DataFrame
        The result of ``chi_bar_by_site``.

    Returns
    -------
    %(figure)s
    """
    axes = new_axes([None] * chi_bars.shape[1])
    bins = np.arange(min(np.floor(20 * chi_bars.min().min()), 10), 21) / 20
    for ax, (level, values) in zip(axes, chi_bars.items(), strict=True):
        ax.hist(values.dropna().clip(upper=1), bins.tolist(), color=COLOURS[0], edgecolor="white")
        ax.sharey(axes[0])
        ax.locator_params(axis="y", integer=True)
        finish(ax, f"At the {level} quantile", "χ̄ of successive steps", "Number of sites")
    axes[0].autoscale(axis="y")
    return figure_of(axes[0])


@documented
def hydrograph_errors(
    records: Records,
    models: Parts[MarkovExceedanceModel] | None = None,
    *,
    n_years: int = 200,
    n_jobs: int | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """The normalised mean squared error of each chain's mean normalised hydrograph.

    It is the mean, over 15 days either side of the peak, of (simulated / observed - 1)².

    Parameters
    ----------
    %(records)s
    models : dict or list, optional
        Unfitted Markov models by name. By default the paper's alog, anlog and amix.
    n_years : int
        The years that each chain simulates.
    %(n_jobs)s
    %(progress)s

    Returns
    -------
    pandas.DataFrame
        A row a record, and a column a model.
    """
    if models is None:
        models = {
            name: MarkovExceedanceModel(name, random_state=0) for name in ("alog", "anlog", "amix")
        }
    named, models = by_name(records), labelled(models)
    tasks = [(name, flow, list(models.values()), n_years) for name, flow in named.items()]
    table = pd.DataFrame(run_tasks(_errors, tasks, n_jobs, progress), list(named), list(models))
    return table.rename_axis(index="record", columns="model")


@documented
def plot_hydrograph_errors(errors: pd.DataFrame, sites: pd.DataFrame) -> Figure:
    """A map of the hydrograph's error for each model, as in Figure 15 of Ribatet et al. (2009).

    Parameters
    ----------
    errors : pandas.DataFrame
        The result of ``hydrograph_errors``.
    sites : pandas.DataFrame
        ``lat`` and ``lon``, or ``x`` and ``y`` in km, by the records' names.

    Returns
    -------
    %(figure)s
    """
    places, largest = coordinates_of(errors.index, sites), errors.max().max()
    on_globe, axes = "lat" in places, new_axes([None] * errors.shape[1])
    x, y = places[["lon", "lat"] if on_globe else ["x", "y"]].to_numpy().T
    labels = ("Longitude (°)", "Latitude (°)") if on_globe else ("x (km)", "y (km)")
    for ax, (name, error) in zip(axes, errors.items(), strict=True):
        # As in the paper, the radius grows with the error.
        points(ax, x, y, style=0, s=(30 * error / largest) ** 2, alpha=0.5)
        points(ax, x, y, s=3, color="black")
        for share in (0.5, 0.25):
            points(ax, [], [], f"nmse {share * largest:.2g}", 0, s=(30 * share) ** 2, alpha=0.5)
        ax.margins(0.12)
        ax.set_aspect(1 / max(np.cos(np.radians(y.mean())), 0.2) if on_globe else 1)
        finish(ax, f"{name}: median nmse {error.median():.2g}", *labels)
    return figure_of(axes[0])


def _errors(
    name: object, flow: pd.Series, models: list[MarkovExceedanceModel], n_years: int
) -> list[float]:
    with gathering(str(name)):
        shapes = [model.clone().fit(flow).hydrographs(n_years=n_years) for model in models]
    return [
        float(((s["bias"] / s["observed"].where(s["observed"] > 0)) ** 2).mean()) for s in shapes
    ]
