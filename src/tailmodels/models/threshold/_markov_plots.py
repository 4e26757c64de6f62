"""The diagnostics of a Markov exceedance model (Ribatet et al. 2009)."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from tailmodels.copulas._extreme_value import ExtremeValueCopula
from tailmodels.copulas._rank_pickands import TAIL_GRID, tail_pickands_function
from tailmodels.inference._serial import block_length
from tailmodels.models._chi_curves import draw_chi
from tailmodels.models.threshold._fitted_chain import FittedChain
from tailmodels.models.threshold._flood_shape import mean_hydrographs
from tailmodels.models.threshold._second_order import triple_steps
from tailmodels.models.threshold._transitions import uniform_pairs
from tailmodels.plotting._dependence import pickands_diagram
from tailmodels.plotting._marks import band, finish, guide, line, points

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_autocorrelation(ax: Axes, chain: FittedChain, lags: int) -> None:
    """The check that the chain has the right order."""
    from statsmodels.tsa import stattools

    acf = stattools.acf(chain.record.values, nlags=lags, missing="conservative")
    pacf = stattools.levinson_durbin(acf, lags, isacov=True)[2]
    steps, noise = np.arange(1, lags + 1), np.full(lags, 1.96 / np.sqrt(chain.record.n_observed))
    band(ax, steps, -noise, noise, "95% range for white noise", style=6)
    line(ax, steps, acf[1:], "Autocorrelation", marker="o", markersize=3)
    line(ax, steps, pacf[1:], "Partial autocorrelation", 1, marker="s", markersize=3)
    ax.locator_params(axis="x", integer=True)
    order = 1 if chain.second is None else 2
    finish(ax, f"Order {order}: partial is 0 beyond lag {order}", "Lag (steps)", "Correlation")


def draw_transitions(ax: Axes, chain: FittedChain) -> None:
    """Each value against the one before."""
    pairs, name = chain.pairs, chain.record.label
    active = pairs.max(axis=1) > chain.threshold
    points(ax, pairs[~active, 0], pairs[~active, 1], "Both below the threshold")
    points(ax, pairs[active, 0], pairs[active, 1], "With an exceedance", style=0)
    finish(ax, "Successive values", f"{name} at t - {chain.lag}", f"{name} at t")


def draw_simplex(ax: Axes, chain: FittedChain) -> None:
    """How the largest triples of successive values share their size."""
    values = chain.record.values
    frechet = -1 / np.log(pd.Series(values).rank().to_numpy() / (chain.record.n_observed + 1))
    triples = frechet[triple_steps(values, chain.lag)]
    largest = triples[
        np.argsort(triples.sum(axis=1), kind="stable")[-len(chain.exceedances.values) :]
    ]
    shares = largest / largest.sum(axis=1, keepdims=True)
    guide(ax, [0, 1, 0.5, 0], [0, 0, 1, 0], "Simplex")
    points(ax, shares[:, 2] + shares[:, 1] / 2, shares[:, 1], "Largest triples", style=0)
    finish(
        ax,
        "Simplex: a central cluster suggests order 2",
        "From the first step (0) to the third (1)",
        "Share of the middle step",
        "upper left",
    )


def draw_chi_curve(ax: Axes, chain: FittedChain, measure: str) -> None:
    """Chi or chi-bar of successive values, with the copula's."""
    pairs = chain.pairs
    lowest = max(1 - 3 * chain.rate, 0.05)
    draw_chi(ax, measure, pairs, chain.copula, lowest, max(block_length(pairs), 2))


def draw_pickands(ax: Axes, chain: FittedChain) -> None:
    """The Pickands function of the exceedances, with the copula's."""
    assert isinstance(chain.copula, ExtremeValueCopula)
    empirical = tail_pickands_function(uniform_pairs(chain.pairs), chain.rate)
    curves = {
        "Exceedances": empirical,
        type(chain.copula).__name__: np.asarray(chain.copula.pickands(TAIL_GRID)),
    }
    pickands_diagram(ax, TAIL_GRID, curves)


def draw_hydrograph(ax: Axes, chain: FittedChain) -> None:
    """The observed and the simulated shape of floods."""
    n_years = max(min(200, int(2e5 / chain.exceedances.per_year)), 10)
    shapes = mean_hydrographs(chain, "15D", n_years, np.random.default_rng(0))
    days = shapes.index * chain.record.step_days
    for style, name in enumerate(shapes):
        line(ax, days, shapes[name], name.capitalize(), style)
    finish(
        ax,
        "Mean normalised hydrograph",
        "Days from the peak",
        "Flow over peak flow",
        "upper left",
    )
