"""The checks of a model."""

import copy
import json
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from tailmodels.copulas import GumbelCopula, StudentCopula
from tailmodels.core._component import Component
from tailmodels.core._errors import NotFittedError
from tailmodels.core._parametric import Parametric
from tailmodels.core._types import Data
from tailmodels.estimators import ExtremalIndexEstimator
from tailmodels.margins import EmpiricalMargin, Margin, MarginFitTest
from tailmodels.models import (
    CovariateModel,
    DurationModel,
    ExtendedRecordModel,
    JointDistribution,
    RegionalModel,
    SitewiseModel,
    SpatialDependence,
    ThresholdModel,
)
from tailmodels.plotting._panels import Plottable, close
from tailmodels.testing._common import check_rules, checking, raises, require, spoiled

_PERIODS = np.array([10.0, 20.0, 100.0])
_LEVELS = ("return_level", "design_level", "return_period", "confidence_interval")


def check_model(model: Component, X: Data = None, *more: Data) -> None:
    """Check that a model follows the rules of every object.

    It must fit, refit, clone and pickle, keep its results when a fit fails, give a summary in
    every form, and draw each of its plots. If it has all four methods on return levels, they must
    agree with each other.

    Parameters
    ----------
    model : Component
        An unfitted model. It stays as it is.
    X : DataFrame, Series or array_like, optional
        Data that it can fit. By default 30 years of days for a threshold model, 80 maxima for
        another with return levels, what suits any other built-in model, and else two columns of
        300 rows.
    *more
        Further arguments of its ``fit``.

    Examples
    --------
    >>> from tailmodels import PeaksOverThreshold
    >>> check_model(PeaksOverThreshold())
    """
    with checking(model):
        require(isinstance(model, Component), "it is an instance of a subclass of Component")
        data, *rest = _example(model) if X is None else (X, *more)
        if not hasattr(data, "shape"):
            data = pd.DataFrame(data) if isinstance(data, dict) else np.asarray(data)
        settings = model.get_params(deep=False)
        seeded = {"random_state": 0} if settings.get("random_state", 0) is None else {}
        fit: Any = model.clone(**seeded)
        require(
            # A distribution whose parameters are all given needs no fit.
            raises(NotFittedError, fit.summary) or isinstance(fit, Parametric | JointDistribution),
            "summary raises NotFittedError before fit. Start it with self.require_fit()",
        )
        check_rules(fit, data, *rest, alike=_alike, refusal=ValueError)
        require(
            _alike(copy.deepcopy(fit).fit(data, *rest), fit),
            "a second fit gives the same results. Draw random numbers from `random_state`",
        )
        kept = copy.deepcopy(fit)
        require(
            raises(ValueError, kept.fit, *map(spoiled, (data, *rest))) and _alike(kept, fit),
            "a failed fit keeps the previous results. Do all its work in `with self.fitting():`",
        )
        summary = fit.summary()
        json.dumps(summary.to_dict(), allow_nan=False)
        require(summary.title in str(summary) and summary.to_html(), "the summary can be shown")
        require(
            set(fit.caveats_) <= set(summary.caveats),
            "the summary repeats every caveat. Pass it caveats=self.caveats_",
        )
        for kind in fit.plot_kinds if isinstance(fit, Plottable) else ():
            figure = fit.plot(kind)
            drawn = any(ax.has_data() or ax.texts or ax.tables for ax in figure.axes)
            close(figure)
            require(drawn, f"the plot {kind!r} draws on the axes that it is given")
        has_law = all(hasattr(fit, name) for name in _LEVELS) and getattr(fit, "_has_law", True)
        if has_law and np.ndim(fit.return_level(10)) == 0:
            _check_levels(fit)


def _check_levels(fit: Any) -> None:
    best, design = np.array([fit.return_level(_PERIODS), fit.design_level(_PERIODS)])
    require(
        np.all(np.diff([best, design]) > 0) and np.isfinite([best, design]).all(),
        "return levels and design levels are finite, and rise with the period",
    )
    require(
        np.allclose(fit.return_period(best), _PERIODS, rtol=0.01),
        "return_period inverts return_level",
    )
    limits = fit.confidence_interval(_PERIODS)
    require(
        np.all((limits["low"] <= best) & (best <= limits["high"])),
        "the interval of a return level holds its estimate",
    )


def _alike(first: Any, second: Any) -> bool:
    """By the summaries, if the results hold objects that have no equality, such as splines."""
    if first == second:
        return True
    return second != copy.deepcopy(second) and str(first.summary()) == str(second.summary())


def _example(model: Component) -> tuple[Data, ...]:
    """Arguments for the model's ``fit``."""
    rng = np.random.default_rng(0)
    inner = model.model if isinstance(model, SitewiseModel) else model
    if isinstance(inner, ThresholdModel | ExtendedRecordModel):
        days = pd.date_range("1990-10-01", "2020-09-30")
        rain = rng.pareto(8, (len(days), 1)) * rng.uniform(0.8, 1.2, (len(days), 2))
        flows = 100 * pd.DataFrame(rain, days, ["flow", "neighbour"]).ewm(alpha=0.6).mean()
        if isinstance(model, ExtendedRecordModel):
            return flows["flow"].loc["2008-10-01":], flows["neighbour"]
        return (flows["flow"] if model is inner else flows,)
    if isinstance(model, SpatialDependence):
        sites = pd.DataFrame(rng.uniform(0, 100, (12, 2)), list("abcdefghijkl"), ["x", "y"])
        near = np.exp(-cdist(sites, sites) / 50)
        return pd.DataFrame(StudentCopula(near, 4).sample(1000, rng), columns=sites.index), sites
    if isinstance(model, CovariateModel) and not isinstance(model.margin, Margin | str):
        (y,) = _example(model.margin)
        return pd.DataFrame({"year": np.linspace(1991, 2020, len(y))}, y.index), y
    if isinstance(model, CovariateModel):
        return pd.DataFrame({"year": range(1941, 2021)}), pd.Series(rng.gumbel(100, 30, 80))
    years = pd.RangeIndex(1981, 2021, name="year")
    if isinstance(model, DurationModel):
        hours = np.array([1, 6, 24])
        storms = rng.gumbel(20, 5, (40, 1)) * rng.uniform(0.8, 1.2, (40, 3))
        return (pd.DataFrame(storms * hours**0.3, years, [f"{h}h" for h in hours]),)
    if isinstance(model, RegionalModel | SitewiseModel):
        sites = pd.DataFrame(rng.uniform(45, 47, (6, 2)), list("abcdef"), ["lat", "lon"])
        maxima = pd.DataFrame(rng.gumbel(100, 30, (40, 6)) * range(1, 7), years, sites.index)
        return maxima, sites
    if hasattr(model, "return_level") or isinstance(model, MarginFitTest):
        n = 299 if isinstance(model, EmpiricalMargin) else 80  # to reach the longest period
        return (pd.Series(rng.gumbel(100, 30, n), name="peak"),)
    u = GumbelCopula(2.0).sample(300, rng)
    pair = pd.DataFrame(100 * (-np.log(u)) ** -0.15, columns=["x", "y"])
    return (pair["x"] if isinstance(model, ExtremalIndexEstimator) else pair,)
