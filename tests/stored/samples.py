"""Simulated data. They are made here from uniforms, so no change of the package can move them."""

import numpy as np
import pandas as pd
from scipy import signal, special, stats

import tailmodels as tm


def uniforms(seed, *shape):
    return np.random.default_rng(seed).random(shape)


def gev(u, loc=100, scale=30, shape=0.1):
    return loc + scale * ((-np.log(u)) ** -shape - 1) / shape


def gumbel_copula(seed, n, dim=2):
    """Rows of Gumbel's copula with theta = 2, whose frailty has Lévy's law."""
    u = uniforms(seed, n, dim + 1)
    return np.exp(-np.sqrt(-np.log(u[:, 1:]) * 2 * special.ndtri(u[:, :1]) ** 2))


def persistent(seed, n, dim, lag_one=0.7, correlation=0.9):
    """Normal columns that are correlated with each other and in time."""
    z = special.ndtri(uniforms(seed, n, dim + 1))
    shocks = correlation**0.5 * z[:, :1] + (1 - correlation) ** 0.5 * z[:, 1:]
    return signal.lfilter([(1 - lag_one**2) ** 0.5], [1, -lag_one], shocks, axis=0)


def daily(values, columns):
    return pd.DataFrame(values, pd.date_range("1980-01-01", periods=len(values)), columns)


def grid():
    import xarray

    values = CELLS.copy()
    values[:, 1, 1] = np.nan
    coords = {"year": np.arange(1971, 2011), "lat": [50.0, 51.0], "lon": [7.0, 8.0]}
    return xarray.DataArray(values, coords, tuple(coords), "rain", {"units": "mm"})


PAIR = pd.DataFrame(gev(gumbel_copula(1, 60)), columns=["peak", "volume"])
PEAKS = PAIR["peak"]
LONGER = gev(gumbel_copula(2, 300))
TRIPLE = (-np.log(gumbel_copula(3, 300, 3))) ** (-1 / 3)
ROWS = pd.DataFrame(gev(gumbel_copula(4, 1000)), columns=["rain", "surge"])
#: Sixty gauged years, two historic floods, and 80 years in which none passed 220.
HISTORIC = stats.CensoredData(PEAKS, left=[220] * 80, interval=[[230, 280], [250, 330]])

COVARIATES = pd.DataFrame(
    {
        "year": np.arange(1951, 2011),
        "index": 0.2 + 2 * uniforms(5, 60),
        "phase": np.array(["dry", "wet", "mean"] * 20, object),
    }
).astype({"phase": object})
TRENDING = gev(uniforms(6, 60)) + 0.6 * np.arange(60) + 10 * COVARIATES["index"]

NAMES = ["Ada", "Elk", "Fox"]
MAXIMA = pd.DataFrame(gev(uniforms(7, 40, 3)), pd.RangeIndex(1971, 2011, name="year"), NAMES)
MAXIMA.iloc[:12, 1] = np.nan
CELLS = gev(uniforms(8, 40, 2, 2))
PLACES = pd.DataFrame({"lat": [50.0, 50.2, 50.5], "lon": [7.0, 7.6, 7.1]}, NAMES)

RIVERS = daily(np.round(20 * np.exp(0.7 * persistent(9, 9131, 3)), 1), NAMES)
RIVER, SHORT = RIVERS["Ada"][:"1994"], RIVERS["Ada"]["1997":]
SERIAL = daily(gev(special.ndtr(persistent(10, 1826, 2, 0.6, 0.7))), ["rain", "surge"])
NETWORK = daily(np.round(np.exp(persistent(11, 500, 6, 0.2, 0.6)), 3), list("abcdef"))
STATIONS = pd.DataFrame(100 * uniforms(12, 6, 2), list("abcdef"), ["x", "y"])
FLOW = tm.datasets.load_flow()
