"""Simulated data, whose truth is known."""

import numpy as np
import pandas as pd
from scipy import special
from scipy.spatial import distance

from tailmodels.copulas._extreme_value import ExtremeValueCopula
from tailmodels.copulas._names import as_copula
from tailmodels.copulas.families._gumbel import GumbelCopula
from tailmodels.core._settings import check_count, check_positive
from tailmodels.core._types import RandomState
from tailmodels.margins._base import Margin
from tailmodels.margins.families._gpd import GPDMargin
from tailmodels.models.threshold._chain import simulate_chains


def simulated_flow(
    n_years: int = 50,
    copula: ExtremeValueCopula | None = None,
    margin: Margin | None = None,
    random_state: RandomState = 0,
) -> pd.Series:
    """Simulated daily flow: a Markov chain with this copula and margin, from 1 October 1970.

    Parameters
    ----------
    n_years : int
        The number of water years.
    copula : ExtremeValueCopula, optional
        The dependence of one day on the last. By default ``GumbelCopula(2)``.
    margin : Margin, optional
        The distribution of a day's flow. By default ``GPDMargin(20, 0.1)``.
    random_state : int or Generator, optional
        The seed.

    Returns
    -------
    Series
        The flow in m³/s, by date.
    """
    check_count("n_years", n_years)
    copula = as_copula(copula or GumbelCopula(2.0), ExtremeValueCopula)
    index = pd.date_range("1970-10-01", f"{1970 + n_years}-09-30", unit="s", name="date")
    u = simulate_chains(copula, 1, len(index), np.random.default_rng(random_state))[0]
    flow = pd.Series((margin or GPDMargin(20.0, 0.1)).ppf(u), index, name="simulated flow")
    flow.attrs = {"unit": "m3/s", "source": "Simulated: a Markov chain"}
    return flow


def simulated_rain(
    n_sites: int = 40,
    n_days: int = 3650,
    *,
    range_km: float = 60.0,
    anisotropy: float = 3.0,
    direction: float = 60.0,
    random_state: RandomState = 0,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Simulated daily rain in mm, and its sites, scattered over 150 km by 150 km.

    Each day is a Gaussian field whose correlation falls to 1/e at ``range_km`` along the bearing
    ``direction``, and ``anisotropy`` times sooner across it. 70% of days are dry, and the others
    follow a GPD with shape 0.25.

    Parameters
    ----------
    n_sites : int
        The number of sites.
    n_days : int
        The number of days, from 1 January 1990.
    range_km : float
        The range of the correlation in the direction in which it is longest.
    anisotropy : float
        The longest range over the shortest.
    direction : float
        The bearing of the longest range, in degrees clockwise from north.
    random_state : int or Generator, optional
        The seed.

    Returns
    -------
    rain : DataFrame
        A row a day and a column a site.
    sites : DataFrame
        ``x`` and ``y`` in km, by site.
    """
    check_count("n_sites", n_sites, minimum=2)
    check_count("n_days", n_days)
    check_positive("range_km", range_km)
    rng, angle = np.random.default_rng(random_state), np.radians(direction)
    names = pd.Index([f"sim{i + 1:02}" for i in range(n_sites)], name="site")
    sites = pd.DataFrame(rng.uniform(0, 150, (n_sites, 2)), names, ["x", "y"])
    axes = np.array([[np.sin(angle), np.cos(angle)], [np.cos(angle), -np.sin(angle)]])
    stretched = sites.to_numpy() @ axes.T * [1, anisotropy] / range_km
    factor = np.linalg.cholesky(np.exp(-distance.cdist(stretched, stretched)))
    wetness = special.ndtr(-rng.standard_normal((n_days, n_sites)) @ factor.T) / 0.3
    dates = pd.date_range("1990-01-01", periods=n_days, name="date")
    rain = pd.DataFrame(GPDMargin(5.0, 0.25).isf(np.minimum(wetness, 1)) + 0.0, dates, names)
    rain.attrs = {"units": dict.fromkeys(names, "mm"), "source": "Simulated: Gaussian fields"}
    return rain, sites
