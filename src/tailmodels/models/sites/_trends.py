"""One regression on shared covariates at many sites, all fitted at once."""

from collections.abc import Iterable
from typing import Any, Self

import attrs
import numpy as np
from scipy import special

from tailmodels.core._caveats import Caveat
from tailmodels.core._resampling import run_tasks
from tailmodels.core._types import Floats, Ints
from tailmodels.inference._curve_batch import CurveBatch
from tailmodels.inference._curves import (
    LevelQuery,
)
from tailmodels.inference._likelihood import Likelihood
from tailmodels.margins._batch import Stack, by_size, climb_each, in_order
from tailmodels.margins._interface import Distributions, axes_for, for_stack, parameter_caveats
from tailmodels.models.covariates._margins import MarginRegression
from tailmodels.models.covariates._residuals import (
    normal_scores,
    residual_caveats,
    residual_pvalues,
    size_caveats,
)
from tailmodels.numerics._axes import Axis
from tailmodels.numerics._domain import Domain

_VALUES_AT_ONCE = 2**14
_VALUES_A_POSTERIOR = 500


@attrs.frozen(eq=False)
class Trends(CurveBatch):
    """Samples whose parameters follow the same covariates, with each one's unknowns."""

    #: Its columns have a row for each time, and it holds no observations.
    regression: MarginRegression
    values: Floats
    estimates: dict[str, Floats] = attrs.Factory(dict)
    #: The columns of the covariates at each point that is asked about.
    asked: dict[str, Floats] = attrs.Factory(dict)

    def __len__(self) -> int:
        return len(self.values)

    def take(self, at: Ints) -> Self:
        estimates = {name: values[at] for name, values in self.estimates.items()}
        return attrs.evolve(self, values=self.values[at], estimates=estimates)

    def best(self) -> dict[str, Floats]:
        return self.estimates

    def at_points(self, laws: Any, points: Ints) -> Distributions:
        return self.regression.at(laws, {name: rows[points] for name, rows in self.asked.items()})

    def groups(self, query: LevelQuery) -> Iterable[Ints]:
        return by_size(self.values, _VALUES_A_POSTERIOR)

    def weighted(self, query: LevelQuery) -> tuple[Floats, dict[str, Floats]]:
        posterior = self._problem().posterior(self.estimates, 1024 if query.rough else None)
        return posterior.weights, posterior.values

    def fit(
        self, order: Ints, n_jobs: int | None, progress: bool
    ) -> tuple[dict[str, Floats], dict[int, list[Caveat]]]:
        """The unknowns, ``loglik`` and ``pvalue``, and the caveats. ``order`` is that of time.

        The log-likelihood is NaN for a sample that needs a fit of its own.
        """
        groups = list(by_size(self.values, _VALUES_AT_ONCE))
        done = run_tasks(Trends._fit, [(self.take(at), order) for at in groups], n_jobs, progress)
        back = np.argsort(sites := np.concatenate(groups))
        found = {name: np.hstack([part[name] for part, _ in done])[back] for name in done[0][0]}
        return found, dict(zip(sites.tolist(), (c for _, part in done for c in part), strict=True))

    def _fit(self, order: Ints) -> tuple[dict[str, Floats], list[list[Caveat]]]:
        """For samples of one size, by Newton's method."""
        without, clear = Stack.fit(self.regression.margin, self.values)
        steady, own = self.regression.constant(without.estimates), self._own(order)
        names, height = list(steady), own.likelihood({}).height
        guess, least = steady | _by_least_squares(own, steady), height(**_columns(steady))
        better = height(**_columns(guess)) > least
        found, sound = climb_each(
            lambda at, estimates: attrs.evolve(self.take(at), estimates=estimates)._problem(),
            names,
            np.column_stack([np.where(better, guess[name], steady[name]) for name in names]),
        )
        estimates = dict(zip(names, found.T, strict=True))
        unknowns, df = _columns(estimates), len(names) - len(without.estimates)
        sound &= clear & (own.low.shape[1] >= len(names) + 2)
        for columns in own.columns.values():  # gaps can hide a whole category
            sound &= np.linalg.eigvalsh(columns.mT @ columns)[:, 0] > 1e-6
        results = {
            "loglik": np.where(sound, own.loglik(unknowns), np.nan),
            "pvalue": special.chdtrc(df, np.maximum(2 * (height(**unknowns) - least), 0)),
        }
        few = list(size_caveats(own.low.shape[1], len(names)))
        caveats = [
            few + residual_caveats(p)
            for p in residual_pvalues(normal_scores(own, unknowns), own.low)
        ]
        for j in np.flatnonzero(abs(estimates.get("shape", 0)) > 0.5):
            values = {name: estimates.get(name, v)[j] for name, v in without.estimates.items()}
            caveats[j] += parameter_caveats(self.regression.margin, **values)
        return estimates | results, caveats

    def _own(self, order: Ints | None = None) -> MarginRegression:
        """The regression of samples of one size, each on the times that it has."""
        order = np.arange(self.values.shape[1]) if order is None else order
        times = order[np.nonzero(~np.isnan(self.values[:, order]))[1].reshape(len(self), -1)]
        y, shared = np.take_along_axis(self.values, times, axis=1), self.regression
        columns = {name: matrix[times] for name, matrix in shared.columns.items()}
        margin = for_stack(shared.margin, in_order(y))
        return attrs.evolve(shared, margin=margin, low=y, high=y, columns=columns)

    def _problem(self) -> Likelihood:
        """Their likelihoods, on axes about the estimates in the unit of each mean scale."""
        own = self._own()
        params = own.at(_columns(self.estimates), own.columns).params
        scale, estimates = np.atleast_2d(params["scale"]).mean(axis=1), self.estimates
        axes = axes_for(own.margin, loc=(scale, estimates.get("loc")), scale=(scale, 0.0))
        for name, centre in estimates.items():
            if name not in axes:
                axes[name] = Axis(Domain(), scale if name.startswith("loc[") else 1.0, centre)  # type: ignore[arg-type]
        return own.likelihood({name: axes[name] for name in estimates})


def _columns(estimates: dict[str, Floats]) -> dict[str, Any]:
    return {name: values[:, None] for name, values in estimates.items()}


def _by_least_squares(own: MarginRegression, steady: dict[str, Floats]) -> dict[str, Floats]:
    """A guess of the location's unknowns, and of the constant scale that they leave."""
    if "loc" not in own.columns:
        return {}
    centred, columns = own.low - own.low.mean(axis=1, keepdims=True), own.columns["loc"]
    slopes = (centred[..., None] * columns).mean(axis=1)
    guess = {f"loc[{j}]": steady[f"loc[{j}]"] + slope for j, slope in enumerate(slopes.T)}
    left = (centred - np.vecdot(columns, slopes[:, None])).std(axis=1) / centred.std(axis=1)
    return guess | ({"scale": steady["scale"] * left} if "scale" in steady else {})
