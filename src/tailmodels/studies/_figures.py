"""The figures of Serinaldi et al. (2015) from the studies' tables, and theoretical curves."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tailmodels.copulas._diagrams import binary_correlation_curves
from tailmodels.copulas.families._gaussian import GaussianCopula
from tailmodels.copulas.families._gumbel import GumbelCopula
from tailmodels.copulas.families._student import StudentCopula
from tailmodels.core._docs import documented
from tailmodels.core._settings import check_choice
from tailmodels.plotting._dependence import chi_frame, family_curves
from tailmodels.plotting._marks import COLOURS, MARKERS, finish, guide, line, literal
from tailmodels.plotting._panels import figure_of, new_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PAPERS = ("CFG", "SS")


@documented
def plot_against_tau(
    study: pd.DataFrame, estimators: Sequence[str] | None = None, truth: bool = True
) -> Figure:
    """Estimates against Kendall's tau, as in Figures 1, 2 and 6 of Serinaldi et al. (2015).

    Parameters
    ----------
    study : pandas.DataFrame
        The result of ``estimator_study``.
    estimators : sequence of str, optional
        The names of those to draw. By default all, or in the paper's own study CFG and SS.
    truth : bool
        Whether to draw the true tail dependence.

    Returns
    -------
    %(figure)s
    """
    families, studied = study.index.unique("family"), study.index.unique("estimator")
    if estimators is None:
        estimators = _PAPERS if set(_PAPERS) < set(studied) else studied.drop("Kendall")
    estimators = [estimators] if isinstance(estimators, str) else estimators
    for name in estimators:
        check_choice("estimators", name, studied)
    axes = new_axes([None] * len(families))
    for ax, family in zip(axes, families, strict=True):
        tau = _rows(study, family, "Kendall")
        if truth:
            guide(
                ax,
                tau.index,
                tau["true_tail"],
                "True tail dependence",
                color="black",
                linestyle="-",
                marker="_" if len(tau) == 1 else "",
            )
        for style, name in enumerate(estimators):
            _crosses(ax, tau, _rows(study, family, name), name, style)
        finish(
            ax,
            family,
            "Kendall's τ",
            "Estimate, with its 95% range",
            "upper left" if truth else "best",
        )
    return figure_of(axes[0])


@documented
def plot_binary_correlations(study: pd.DataFrame, low: float = 0.9, high: float = 0.99) -> Figure:
    """One binary correlation against another, as in Figures 4 and 5 of Serinaldi et al. (2015).

    Parameters
    ----------
    study : pandas.DataFrame
        The result of ``estimator_study``.
    low, high : float
        The two quantiles.

    Returns
    -------
    %(figure)s
    """
    families, curves = study.index.unique("family"), binary_correlation_curves(low, high)
    axes = new_axes([None] * len(families))
    for ax, family in zip(axes, families, strict=True):
        family_curves(ax, curves)
        x, y = (_rows(study, family, f"Binary {q:g}") for q in (low, high))
        _crosses(ax, x, y, "Simulated", 6)
        finish(
            ax,
            family,
            f"Binary correlation at {low:g}",
            f"Binary correlation at {high:g}",
            "upper left",
        )
    return figure_of(axes[0])


@documented
def plot_pvalues(pvalues: pd.DataFrame, taus: Sequence[float] | None = None) -> Figure:
    """The p-values by test and family, as in Figure 3 of Serinaldi et al. (2015).

    Parameters
    ----------
    pvalues : pandas.DataFrame
        The result of ``pvalue_study``.
    taus : sequence of float, optional
        The values of Kendall's tau to draw. By default about five.

    Returns
    -------
    %(figure)s
    """
    families, tests = pvalues["family"].unique(), pvalues["test"].unique()
    axes = new_axes([None] * (len(tests) * len(families)), columns=len(families))
    cells = ((test, family) for test in tests for family in families)
    groups = pvalues.groupby(["test", "family", "tau"])["pvalue"]
    for ax, (test, family) in zip(axes, cells, strict=True):
        guide(ax, [0, 1], [0, 1], "A true null hypothesis")
        own = pvalues["tau"][pvalues["family"] == family].unique()
        usual = own[len(own) // 10 :: max(len(own) // 5, 1)]
        for style, tau in enumerate(usual if taus is None else [t for t in taus if t in own]):
            found = np.sort(groups.get_group((test, family, tau)).dropna())
            line(ax, found, np.linspace(0, 1, len(found)), f"τ = {tau:g}", style)
        finish(ax, f"{test}: {family}", "p-value", "Share of samples below it", "lower right")
    return figure_of(axes[0])


@documented
def plot_chi_curves(family: str = "gaussian") -> Figure:
    """The curves of chi and chi-bar of a family, as in Figures 1 and 3 of Lekina et al. (2012).

    Parameters
    ----------
    family : {"gaussian", "gumbel"}
        The family.

    Returns
    -------
    %(figure)s
    """
    check_choice("family", family, ["gaussian", "gumbel"])
    members: dict[str, Any] = {
        f"ρ = {rho:g}": GaussianCopula(rho) for rho in (0.9, 0.6, 0.3, 0, -0.3, -0.6, -0.9)
    }
    if family == "gumbel":
        members = {
            f"1/θ = {alpha:g}": GumbelCopula(1 / alpha) for alpha in (0.1, 0.3, 0.5, 0.7, 0.9)
        }
    u, axes = (1 - np.cos(np.linspace(0.02, np.pi - 0.02, 150))) / 2, new_axes([None, None])
    for ax, measure in zip(axes, ("chi", "chi_bar"), strict=True):
        for style, (name, copula) in enumerate(members.items()):
            line(ax, u, getattr(copula, measure)(u), name, style)
        chi_frame(ax, measure, u)
    return figure_of(axes[0])


@documented
def plot_joint_exceedances(level: float = 0.8) -> Figure:
    """Figure 6.2 of AghaKouchak et al. (2013): how often both variables exceed a level.

    Parameters
    ----------
    level : float
        The quantile.

    Returns
    -------
    %(figure)s
    """
    rhos, (ax,) = np.linspace(0, 0.99, 40), new_axes([None])
    for style, df in enumerate((1, 2, 4, 10, None)):
        members = (StudentCopula(rho, df) if df else GaussianCopula(rho) for rho in rhos)
        line(
            ax,
            rhos,
            [100 * m.survival([level, level]) for m in members],
            f"Student, {df} df" if df else "Gaussian",
            style,
        )
    finish(
        ax,
        f"Joint exceedances of the {level:g} quantile",
        "Correlation ρ",
        "Share of observations (%)",
    )
    return figure_of(ax)


def _rows(study: pd.DataFrame, family: str, estimator: str) -> pd.DataFrame:
    return study.xs((family, estimator), level=["family", "estimator"])


def _crosses(ax: Axes, x: pd.DataFrame, y: pd.DataFrame, label: str, style: int) -> None:
    x_reach, y_reach = (
        np.maximum([t["mean"] - t["low"], t["high"] - t["mean"]], 0) for t in (x, y)
    )
    look: dict[str, Any] = {
        "color": COLOURS[style % 7],
        "marker": MARKERS[style % 7],
        "markersize": 3.5,
        "elinewidth": 0.6,
    }
    ax.errorbar(
        x["mean"], y["mean"], y_reach, x_reach, linestyle="none", label=literal(label), **look
    )
