"""The checks of a model."""

import copy
import json
from typing import Any

import numpy as np
import pandas as pd

from tailmodels.copulas import GumbelCopula
from tailmodels.core._component import Component
from tailmodels.core._errors import DataError, NotFittedError
from tailmodels.core._types import Data
from tailmodels.models import ThresholdModel
from tailmodels.plotting._panels import Plottable, close
from tailmodels.testing._common import check_rules, checking, require

_PERIODS = [10.0, 20.0, 100.0]


def check_model(model: Component, X: Data = None, *more: Data) -> None:
    """Check that a model follows the rules of every object.

    It must fit, refit, clone and pickle, keep its results when a fit fails, give a summary in
    every form, and draw each of its plots. If it has return levels, its four methods on them must
    agree with each other.

    Parameters
    ----------
    model : Component
        An unfitted model. It stays as it is.
    X : DataFrame, Series or array_like, optional
        Data that it can fit. By default 30 years of days for a threshold model, 80 maxima for
        another with return levels, and else two columns of 300 rows.
    *more
        Further arguments of its ``fit``.

    Examples
    --------
    >>> from tailmodels import PeaksOverThreshold
    >>> check_model(PeaksOverThreshold())
    """
    with checking(model):
        require(isinstance(model, Component), "it is a subclass of Component")
        data = _example(model) if X is None else X if hasattr(X, "shape") else np.asarray(X)
        settings = model.get_params(deep=False)
        seeded = {"random_state": 0} if settings.get("random_state", 0) is None else {}
        fit: Any = model.clone(**seeded)
        require(
            _raises(NotFittedError, fit.summary),
            "summary raises NotFittedError before fit. Start it with self.require_fit()",
        )
        check_rules(fit, data, *more)
        require(
            copy.deepcopy(fit).fit(data, *more) == fit,
            "a second fit gives the same results. Draw random numbers from `random_state`",
        )
        kept = copy.deepcopy(fit)
        require(
            _raises(DataError, kept.fit, data * np.inf, *more) and kept == fit,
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
            labelled = figure.axes[0].get_xlabel() and figure.axes[0].get_ylabel()
            close(figure)
            require(labelled, f"the plot {kind!r} labels its axes")
        if hasattr(fit, "design_level") and np.ndim(fit.return_level(10)) == 0:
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


def _raises(error: type[Exception], function: Any, *arguments: Any) -> bool:
    try:
        function(*arguments)
    except error:
        return True
    return False


def _example(model: Component) -> Data:
    rng = np.random.default_rng(0)
    if isinstance(model, ThresholdModel):
        days = pd.date_range("1990-10-01", "2020-09-30")
        rain = pd.Series(rng.pareto(8, len(days)), days, name="flow")
        return 100 * rain.ewm(alpha=0.6).mean()
    if hasattr(model, "design_level"):
        return pd.Series(rng.gumbel(100, 30, 80), name="peak")
    u = GumbelCopula(2.0).sample(300, rng)
    return pd.DataFrame(100 * (-np.log(u)) ** -0.15, columns=["x", "y"])
