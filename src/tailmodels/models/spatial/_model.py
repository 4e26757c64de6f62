"""How far do extremes reach?"""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Self

import attrs
import numpy as np
import pandas as pd

from tailmodels.copulas._base import Copula
from tailmodels.core._caveats import note, report
from tailmodels.core._component import Component, on_demand
from tailmodels.core._docs import share
from tailmodels.core._errors import DataError
from tailmodels.core._resampling import new_seed, own_generator
from tailmodels.core._settings import (
    check_count,
    check_positive,
    check_probability,
    checked,
    one_of,
)
from tailmodels.core._summary import Summary
from tailmodels.core._types import Bools, Data, Duration, RandomState
from tailmodels.dependence_tests._base import DependenceTest
from tailmodels.estimators._base import TailEstimator
from tailmodels.estimators._counts import SchmidtStadtmullerEstimator
from tailmodels.estimators._interface import require_few_ties
from tailmodels.models._geometry import Geometry
from tailmodels.models.spatial import _bands, _inputs, _measures, _pairs, _plots
from tailmodels.models.spatial._network import Network
from tailmodels.models.spatial._summary import summarise
from tailmodels.models.spatial._triples import triples_of
from tailmodels.plotting._panels import Plottable
from tailmodels.records._calendar import MICROSECONDS_PER_DAY, has_time, microseconds, season_months
from tailmodels.records._grids import is_grid
from tailmodels.records._timestep import check_duration

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BYTES_A_PAIR = 110

share("""
[steps_in_block]
block_length : int or str, optional
    The steps in a block, or a duration such as ``"10D"``. By default it follows from how long
    the network stays high.
""")


@attrs.define
class SpatialDependence(Component, Plottable):
    """A tail estimator over the pairs of a network or grid (AghaKouchak et al. 2013).

    Missing values are dropped pair by pair.

    Parameters
    ----------
    estimator : TailEstimator, optional
        Any estimator of two columns; by default Schmidt and Stadtmuller's. Its ``k`` may be fixed
        or ``"plateau"``.
    quantile : float, optional
        Sets each pair's k from a level such as 0.95 instead.
    season : str or list of int, optional
        Months to keep: ``"JJA"``, or a list of month numbers.
    aggregate : int or str, optional
        A number of steps, or a pandas frequency such as ``"3D"`` or ``"MS"``, over which to
        combine values.
    aggregate_by : {"sum", "mean", "max"}
        How to combine them.
    coarsen : int
        For a grid: average square blocks with this many cells a side.
    max_distance : float, optional
        Use only pairs within this many km.
    max_pairs : int, optional
        Use a random sample of at most this many pairs.
    max_memory : float, optional
        Refuse work that needs more bytes than this; by default half of the machine's memory.
    random_state : int or numpy.random.Generator, optional
        The seed of all sampling.
    %(n_jobs)s
    %(progress)s

    Attributes
    ----------
    sites_ : pandas.DataFrame
        Each site's ``lat`` and ``lon``, or ``x`` and ``y`` in km.
    pairs_ : pandas.DataFrame
        Each pair's sites, ``distance_km``, ``bearing``, shared steps ``n`` and ``estimate``.
    decay_ : pandas.Series
        The fitted ``range_km``, ``power``, ``direction`` and ``anisotropy``.
    n_ : int
        The number of time steps.

    References
    ----------
    AghaKouchak et al. (2013); Serinaldi (2008) for the form of the decay.

    Examples
    --------
    >>> from tailmodels.datasets import simulated_rain
    >>> rain, sites = simulated_rain(n_sites=10)
    >>> SpatialDependence().fit(rain, sites).pairs_.columns.tolist()
    ['site_1', 'site_2', 'distance_km', 'bearing', 'n', 'estimate']
    """

    estimator: TailEstimator | None = None
    quantile: float | None = attrs.field(
        default=None, kw_only=True, validator=checked(check_probability, optional=True)
    )
    season: str | Sequence[int] | None = attrs.field(default=None, kw_only=True)
    aggregate: Duration | None = attrs.field(default=None, kw_only=True)
    aggregate_by: str = attrs.field(
        default="sum", kw_only=True, validator=one_of("sum", "mean", "max")
    )
    coarsen: int = attrs.field(default=1, kw_only=True, validator=checked(check_count))
    max_distance: float | None = attrs.field(
        default=None, kw_only=True, validator=checked(check_positive, optional=True)
    )
    max_pairs: int | None = attrs.field(
        default=None, kw_only=True, validator=checked(check_count, optional=True)
    )
    max_memory: float | None = attrs.field(
        default=None, kw_only=True, validator=checked(check_positive, optional=True)
    )
    random_state: RandomState = attrs.field(default=None, kw_only=True)
    n_jobs: int | None = attrs.field(default=None, kw_only=True)
    progress: bool = attrs.field(default=False, kw_only=True)

    def fit(self, values: Data, sites: pd.DataFrame | None = None) -> Self:
        """Estimate the dependence of every pair of sites.

        Parameters
        ----------
        values : DataFrame, array_like or xarray.DataArray
            One column a site and one row a time step, or a grid with its coordinates.
        sites : pandas.DataFrame, optional
            For a table: ``lat`` and ``lon``, or ``x`` and ``y`` in km, indexed by site.

        %(fitted)s
        """
        with self.fitting():
            frame, self.sites_ = self._read(values, sites)
            self._unit = next(iter(frame.attrs["units"].values()), None)
            self._geometry = Geometry.of(self.sites_)
            self._seed = new_seed(own_generator(self.random_state))
            count = self._geometry.count_pairs(self.max_distance)
            self._refuse_beyond_memory(min(count, self.max_pairs or count), frame.size)
            frame = _inputs.in_time(frame, self.season, self.aggregate, self.aggregate_by)
            self._values, self.n_ = np.ascontiguousarray(frame.to_numpy().T), len(frame)
            if self.n_ < _pairs.FEWEST_ROWS:
                raise DataError(
                    f"Too few points: {self.n_} time steps; at least {_pairs.FEWEST_ROWS} "
                    "are needed."
                )
            for site in self._values[_pairs.varies(self._values)]:
                require_few_ties(self._estimator, site)
            self._step: float | None = None  # in days
            if has_time(frame.index):
                self._step = (
                    float(np.median(np.diff(microseconds(frame.index)))) / MICROSECONDS_PER_DAY
                )
            self._first, self._second = self._geometry.pairs(
                self.max_distance, self.max_pairs, np.random.default_rng(self._seed)
            )
            if not len(self._first):
                raise DataError(
                    f"No two sites lie within {self.max_distance:g} km. Raise `max_distance`."
                )
            if len(self._first) < count and self.max_pairs is not None:
                text = f"A random sample of {len(self._first):,} of about {count:,} pairs is used."
                report([note(text, "skipped")])
            network = self._network_with(pd.DataFrame())
            self.pairs_ = network.estimate(
                self._first, self._second, self._estimator, self.quantile
            )
            report(_measures.defects(self._network_with(self.pairs_)))
        return self

    @on_demand
    def decay_(self) -> pd.Series:
        """The fit of exp(-(d / range_km)^power) to the estimate's excess over independence.

        ``direction`` is the bearing along which dependence reaches furthest, and ``anisotropy``
        how many times further than across it; both are NaN if the sites lie on a line.
        """
        return _measures.decay_of(self._network)

    def curve(
        self,
        measure: str = "estimate",
        *,
        bins: Any = 12,
        sectors: int = 1,
        quantile: float | None = None,
        n_resamples: int = 0,
        block_length: Duration | None = None,
        level: float = 0.95,
    ) -> pd.DataFrame:
        """The mean and the smoothed dependence in bins of distance.

        Parameters
        ----------
        measure : {"estimate", "tau"}
            The estimator's measure, or Kendall's tau on a sample of pairs.
        bins : int or array_like
            A number of bins of distance, or their edges in km.
        sectors : int
            The number of direction sectors, the first of them centred on north-south.
        quantile : float, optional
            Estimate again at this level.
        n_resamples : int
            If above 0, add a band by resampling whole blocks of time at all sites.
        %(steps_in_block)s
        %(level)s

        Returns
        -------
        pandas.DataFrame
            For each bin ``distance_km``, ``pairs``, ``estimate`` and ``smoothed``, and with a band
            ``low`` and ``high``.
        """
        return _bands.curve_of(
            self._network,
            measure,
            bins=bins,
            sectors=sectors,
            quantile=quantile,
            n_resamples=n_resamples,
            block_length=block_length,
            level=level,
        )

    def range_interval(
        self, level: float = 0.95, *, n_resamples: int = 99, block_length: Duration | None = None
    ) -> pd.DataFrame:
        """Limits of the decay range, by resampling whole blocks of time at all sites.

        Parameters
        ----------
        %(level)s
        n_resamples : int
            The number of replicates.
        %(steps_in_block)s

        Returns
        -------
        pandas.DataFrame
            ``low`` and ``high`` in the row ``range_km``.
        """
        bands = _bands.Bands(self._network, None, n_resamples, block_length, level)
        return pd.DataFrame([bands.of_range(self.decay_)], ["range_km"], ["low", "high"])

    def anisotropy_interval(
        self, level: float = 0.95, *, n_resamples: int = 99, block_length: Duration | None = None
    ) -> pd.DataFrame:
        """Limits of the anisotropy and of the direction of longest reach, resampled likewise.

        Parameters
        ----------
        %(level)s
        n_resamples : int
            The number of replicates.
        %(steps_in_block)s

        Returns
        -------
        pandas.DataFrame
            ``low`` and ``high`` in the rows ``anisotropy`` and ``direction``. If the data show no
            direction, the first starts at 1 and the second is NaN. A direction's limits may pass 0
            or 180. ``attrs["pvalue"]`` tests isotropy.
        """
        bands = _bands.Bands(self._network, None, n_resamples, block_length, level)
        return bands.of_anisotropy(self.decay_)

    def reference_map(self, site: Any = None) -> pd.DataFrame:
        """Every site's coordinates and dependence on one site, by default the most central.

        Parameters
        ----------
        site : label, optional
            The reference site.

        Returns
        -------
        pandas.DataFrame
            One row for each other site.
        """
        return _measures.reference_map(self._network, site)

    def test_pairs(
        self, test: DependenceTest, level: float = 0.05, *, max_pairs: int | None = None
    ) -> pd.DataFrame:
        """A test on each pair, with the false discovery rate held at ``level``.

        ``qvalue`` is Benjamini and Hochberg's (1995) adjusted p-value. A pair to which the test
        does not apply has NaN, and is not rejected.

        Parameters
        ----------
        test : DependenceTest
            The test to run.
        level : float
            The false discovery rate.
        max_pairs : int, optional
            Test a random sample of this many pairs.

        Returns
        -------
        pandas.DataFrame
            The pairs with ``statistic``, ``pvalue``, ``qvalue``, ``rejected`` and any ``verdict``.
        """
        self.require_fit()
        check_probability("level", level)
        return _measures.test_pairs(self._network, test, level, self._network.some(max_pairs))

    def triples(
        self,
        quantile: float = 0.95,
        copula: Copula | str | None = None,
        *,
        tolerance: float = 0.1,
        max_triples: int = 500,
    ) -> pd.DataFrame:
        """Binary entropy on nearly equilateral triangles, and the sum over their three sites.

        ``sum_mean`` and ``sum_sd`` describe the sums beyond their own ``quantile``. With a
        ``copula``, columns ending in ``_resampled`` give the same after ``rank_permutation``.

        Parameters
        ----------
        quantile : float
            The level of the extremes.
        copula : Copula or str, optional
            A family with which to resample each triple.
        tolerance : float
            The share of the perimeter by which the sides may differ.
        max_triples : int
            Use a random sample of at most this many.

        Returns
        -------
        pandas.DataFrame
            One row a triangle.
        """
        return triples_of(self._network, quantile, copula, tolerance, max_triples)

    def compare(self, other: Any, *, bins: Any = 12) -> pd.DataFrame:
        """This field's curve beside another's, such as a model's or a radar's.

        If the two have the same sites, only the pairs that have an estimate in both are used. A
        record of another length is estimated at the level of this one.

        Parameters
        ----------
        other : SpatialDependence, DataFrame or xarray.DataArray
            A fitted analysis, values for the same sites, or a grid.
        bins : int or array_like
            A number of bins of distance, or their edges in km.

        Returns
        -------
        pandas.DataFrame
            For each bin ``estimate``, ``other`` and their ``difference``.
        """
        self.require_fit()
        if not isinstance(other, SpatialDependence):
            other = self.clone().fit(other, None if is_grid(other) else self.sites_)
        report(_measures.comparison_caveats(self._network, other._network))
        return _measures.compare(self._network, other._network, bins)

    def summary(self, *, details: bool = False) -> Summary:
        """The reach of the dependence, its curve against distance, and every caveat.

        Parameters
        ----------
        %(details)s

        Returns
        -------
        %(summary)s
        """
        summary = summarise(self._network, lambda: self.decay_, self.caveats_)
        return attrs.evolve(summary, details=details)

    def _check_settings(self) -> None:
        if (
            not isinstance(self._estimator, TailEstimator)
            or self._estimator.measure == "extremal_index"
        ):
            raise ValueError(
                f"`estimator` must be a TailEstimator of two columns, not {self.estimator!r}."
            )
        if self.quantile is not None and (
            not self._estimator.traits.has_k or self._estimator.k is not None
        ):
            raise ValueError(
                "`quantile` sets the estimator's k, so it needs one that has a k, left at None."
            )
        if self.season is not None:
            season_months(self.season)
        if not isinstance(self.aggregate, str | None):
            check_duration("aggregate", self.aggregate)

    @property
    def _estimator(self) -> TailEstimator:
        estimator = SchmidtStadtmullerEstimator() if self.estimator is None else self.estimator
        unseeded = getattr(estimator, "random_state", 0) is None and "_seed" in vars(self)
        return (
            estimator.clone(random_state=self._seed)
            if unseeded and estimator.ties == "random"
            else estimator
        )

    def _from_format_1(self) -> None:
        super()._from_format_1()
        self._step = None

    def _read(self, values: Data, sites: pd.DataFrame | None) -> tuple[pd.DataFrame, pd.DataFrame]:
        if is_grid(values) and sites is None:
            self._refuse_beyond_memory(0, int(np.prod(list(values.sizes.values()))))
            return _inputs.from_grid(values, self.coarsen)
        if self.coarsen > 1:
            raise ValueError("`coarsen` needs a gridded xarray.DataArray.")
        return _inputs.from_table(values, sites)

    def _refuse_beyond_memory(self, pairs: int, values: int) -> None:
        needed = _BYTES_A_PAIR * pairs + 32 * values
        limit = self.max_memory or _machine_memory() / 2
        if needed > limit:
            remedy = (
                "Set `max_distance` or `max_pairs`, or `coarsen` a grid"
                if pairs > values / 3
                else "Select a shorter period or a smaller region"
            )
            what = f"{pairs:,} pairs of sites" if pairs > values / 3 else f"{values:,} values"
            raise DataError(
                f"{what} need about {needed / 1e9:,.1f} GB of memory, and `max_memory` "
                f"allows {limit / 1e9:.1f}. {remedy}."
            )

    @on_demand
    def _repeated_(self) -> Bools:
        return _pairs.repeats(self._values)

    @property
    def _network(self) -> Network:
        self.require_fit()
        return self._network_with(self.pairs_)

    def _network_with(self, pairs: pd.DataFrame) -> Network:
        return Network(
            values=self._values,
            unit=self._unit,
            step=self._step,
            sites=self.sites_,
            repeated=self._repeated_,
            geometry=self._geometry,
            first=self._first,
            second=self._second,
            pairs=pairs,
            estimator=self._estimator,
            quantile=self.quantile,
            seed=self._seed,
            n_jobs=self.n_jobs,
            progress=self.progress,
        )

    # Plots.

    def _overview(self) -> list[str]:
        return ["distance", "direction", "percentiles", "map", "lambda_tau", "binary_correlation"]

    def _can_plot(self, kind: str) -> bool:
        self.require_fit()
        has_level = self._estimator.traits.has_k or hasattr(self._estimator, "quantile")
        is_chi = self._estimator.measure == "chi"
        return {"percentiles": has_level, "lambda_tau": is_chi}.get(kind, True)

    def _plot_distance(self, ax: Axes, other: Any = None, n_resamples: int | None = None) -> None:
        comparison = None if other is None else self.compare(other)
        _plots.plot_distance(ax, self._network, comparison, n_resamples)

    def _plot_direction(self, ax: Axes, sectors: int = 4) -> None:
        _plots.plot_direction(ax, self._network, sectors)

    def _plot_percentiles(self, ax: Axes, quantiles: list[float] | None = None) -> None:
        _plots.plot_percentiles(ax, self._network, quantiles)

    def _plot_tau(self, ax: Axes) -> None:
        _plots.plot_tau(ax, self._network)

    def _plot_map(self, ax: Axes, site: Any = None) -> None:
        _plots.plot_map(ax, self._network, site)

    def _plot_lambda_tau(self, ax: Axes) -> None:
        _plots.plot_lambda_tau(ax, self._network)

    def _plot_binary_correlation(
        self, ax: Axes, quantiles: tuple[float, float] | None = None
    ) -> None:
        _plots.plot_binary_correlation(ax, self._network, quantiles)

    def _plot_entropy(
        self, ax: Axes, quantile: float | None = None, copula: Copula | str = "gaussian"
    ) -> None:
        _plots.plot_entropy(ax, self._network, quantile, copula)

    def _plot_sums(
        self, ax: Axes, quantile: float | None = None, copula: Copula | str = "gaussian"
    ) -> None:
        _plots.plot_sums(ax, self._network, quantile, copula)


def _machine_memory() -> float:
    try:
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):  # Windows has no sysconf
        return 8e9
