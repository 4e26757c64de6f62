"""Conditional extremes given one column: the fit, its bootstrap, and their tables."""

import functools

import attrs
import numpy as np
import pandas as pd

from tailmodels.core._ranks import has_heavy_ties, ranks
from tailmodels.core._resampling import bootstrap_rows, percentile_interval
from tailmodels.core._storable import storable
from tailmodels.core._types import Bools, Floats, Ints
from tailmodels.inference._curves import holding
from tailmodels.inference._serial import tail_influence
from tailmodels.models.joint._conditional_checks import residual_tests
from tailmodels.models.joint._exceedances import FEWEST_EXCEEDANCES, exceedances
from tailmodels.models.joint._population import Population
from tailmodels.models.joint._regression import ConditionalFit, fit_regression, tail_rows
from tailmodels.records._inputs import Table

_STACK_VALUES = 500_000
_MOST_RESIDUALS = 2 * 10**8  # 1.6 GB
#: For many variables, a response's resamples, and the groups of them that share a fit.
_RESAMPLES, _GROUPS = 100, 20


@storable
@attrs.frozen(eq=False)
class Replicates(ConditionalFit):
    """One fit a resample."""

    #: The mean ``tail_influence`` of each column in each resample.
    heaviness: Floats


@storable
@attrs.define(eq=False, slots=False)
class GivenColumn:
    """The regression of the other columns on column ``given``, above its ``quantile``."""

    table: Table
    given: int
    quantile: float
    population: Population
    constrained: bool
    #: The bootstrap's length of blocks, size and seed. Every column resamples the same rows.
    block: int
    n_resamples: int
    seed: int

    @functools.cached_property
    def exceedances(self) -> tuple[float, Bools]:
        """The threshold, and which rows lie above it."""
        return exceedances(self.table, self.given, self.quantile)

    @property
    def threshold(self) -> float:
        return self.exceedances[0]

    @property
    def count(self) -> int:
        return int(self.exceedances[1].sum())

    @functools.cached_property
    def regression(self) -> tuple[Floats, ConditionalFit]:
        """X on the Laplace scale in the rows above the threshold, and the fit to those."""
        values = self.table.values
        x, y = tail_rows(values, self.given, self.count, has_heavy_ties(values), self.population)
        return x[0], fit_regression(x, y, constrained=self.constrained)

    @property
    def fit(self) -> ConditionalFit:
        return self.regression[1]

    @functools.cached_property
    def replicates(self) -> Replicates:
        """The fits to resampled rows, each with its columns ranked anew."""
        (n, dim), values, count = self.table.values.shape, self.table.values, self.count
        if self.n_resamples > (most := _MOST_RESIDUALS // (count * (dim - 1))):
            raise ValueError(
                f"With {count:,} exceedances and {dim:,} columns, the limit of `n_resamples` is "
                f"{most:,}. Lower it, raise `quantile`, or select fewer columns."
            )
        rng, batch = np.random.default_rng(self.seed), max(_STACK_VALUES // values.size, 1)
        influence, atoms, parts = tail_influence(values), has_heavy_ties(values), []
        for done in range(0, self.n_resamples, batch):
            rows = bootstrap_rows(n, min(batch, self.n_resamples - done), self.block, rng)
            fit = self.refitted(values[rows], atoms)
            parts.append((*attrs.astuple(fit, recurse=False), influence[rows].mean(axis=1)))
        return Replicates(*map(np.concatenate, zip(*parts, strict=True)))

    def refitted(
        self, samples: Floats, atoms: bool, ranked: Floats | None = None
    ) -> ConditionalFit:
        """The fits to resamples (resamples, rows, columns), whose ranks may be known."""
        with np.errstate(all="ignore"):
            x, y = tail_rows(samples, self.given, self.count, atoms, self.population, ranked)
        return fit_regression(x, y, constrained=self.constrained, steps=7)

    @property
    def others(self) -> pd.Index:
        names = [name for j, name in enumerate(self.table.names) if j != self.given]
        return pd.Index(names, name="column", tupleize_cols=False)

    @property
    def lowest_level(self) -> float:
        """The level of the threshold, or the end of an atom that covers it."""
        share = self.count / self.table.n
        return self.quantile if share > 0.8 * (1 - self.quantile) else 1 - share

    def estimates(self, name: str) -> pd.Series:
        """``alpha``, ``beta`` or ``loglik``."""
        return pd.Series(getattr(self.fit, name), self.others, name=name)

    def residuals(self) -> pd.DataFrame:
        """Z, for each row above the threshold."""
        rows = self.table.index[self.exceedances[1]]
        return pd.DataFrame(self.fit.residuals.T, rows, self.others, copy=True)

    def residual_tests(self) -> pd.DataFrame:
        """Whether the residuals follow X."""
        tests = residual_tests(self.regression[0], self.fit.residuals, self.block > 1)
        return tests.set_axis(self.others)

    def parameters(self, level: float | None) -> pd.DataFrame:
        """The estimates, with intervals if they have a ``level``."""
        columns: dict[str, Floats] = {}
        for key in ("alpha", "beta"):
            columns[key] = getattr(self.fit, key)
            if level is not None:
                low, high = percentile_interval(getattr(self.replicates, key), level)
                columns |= {f"{key} low": low, f"{key} high": high}
        return pd.DataFrame(columns | {"loglik": self.fit.loglik}, self.others)

    def chi(self, u: Floats, level: float | None) -> pd.DataFrame:
        """``estimate``, with a ``level`` also ``low`` and ``high``, by other column and ``u``."""
        asked = self._among_windows(u)
        estimate = self.fit.chi(*asked).ravel()
        index = pd.MultiIndex.from_product([self.others, u], names=["column", "u"])
        if level is None:
            return pd.DataFrame({"estimate": estimate}, index)
        replicates = np.array([fit.chi(*asked).ravel() for fit in self.replicates.each()])
        low, high = percentile_interval(replicates, level)
        # Under tail dependence alpha is on its bound, so replicates can only fall short. Their
        # reach below the estimate shows how far above it the truth may lie.
        low, high = holding(estimate, low, np.clip(2 * estimate - low, high, 1))
        return pd.DataFrame({"estimate": estimate, "low": low, "high": high}, index)

    def stability(self, quantiles: Floats | None, u: float) -> pd.DataFrame:
        """The estimates and chi(u) above other thresholds, by other column and quantile."""
        if quantiles is None:
            highest = min(max(2 * FEWEST_EXCEEDANCES / self.table.n, 1 - u), 1 - self.quantile)
            quantiles = np.round(1 - np.geomspace(0.4, highest, 12), 6)
        tables, asked = {}, self._among_windows(np.array([u]))
        for quantile in quantiles.tolist():
            other = attrs.evolve(self, quantile=quantile)
            columns = {"exceedances": other.count, "alpha": other.fit.alpha, "beta": other.fit.beta}
            chi = other.fit.chi(*asked)[:, 0] if u >= quantile else np.nan
            tables[quantile] = pd.DataFrame(columns | {"chi": chi}, self.others)
        return pd.concat(tables, names=["quantile"]).swaplevel().loc[list(self.others)]

    def _among_windows(self, u: Floats) -> tuple[Floats, Floats]:
        """The same quantile levels among the windows, of the given column and of the others."""
        levels = 1 - self.population.of_windows(np.outer(1 - u, np.ones(self.table.dim)))
        return levels[:, self.given], np.delete(levels, self.given, axis=1)


def shared_replicates(columns: list[GivenColumn]) -> tuple[list[list[ConditionalFit]], Floats]:
    """For each of some resamples, a fit given each column; and the resamples' ``heaviness``.

    With many variables the fits are the costly part, and the margins bring most of the error. So
    the resamples are grouped by the weight of their tails, and each group shares one member's fits.
    """
    first, values = columns[0], columns[0].table.values
    influence, atoms = tail_influence(values), has_heavy_ties(values)

    def rows(k: int) -> Ints:
        return bootstrap_rows(len(values), 1, first.block, np.random.default_rng([first.seed, k]))[
            0
        ]

    heaviness = np.array([influence[rows(k)].mean(axis=0) for k in range(_RESAMPLES)])
    groups = np.argsort(heaviness.mean(axis=1)).reshape(_GROUPS, -1)
    chosen = groups[:, groups.shape[1] // 2]
    fits: list[list[ConditionalFit]] = []
    for batch in np.array_split(chosen, min(1 + _GROUPS * values.size // _STACK_VALUES, _GROUPS)):
        ranked = ranks(samples := values[[rows(k) for k in batch]])
        stacks = [column.refitted(samples, atoms, ranked) for column in columns]
        fits += map(list, zip(*(stack.each() for stack in stacks), strict=True))
    return [each for each in fits for _ in groups[0]], heaviness[groups.ravel()]
