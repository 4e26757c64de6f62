"""Levels at every site of a region, each helped by its neighbours."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any, Self

import attrs
import numpy as np
import pandas as pd

from tailmodels.core._caveats import Caveat, gathering, listing, note, report, warning
from tailmodels.core._errors import DataError, NotApplicableError
from tailmodels.core._parametric import space_of
from tailmodels.core._settings import check_count, checked, one_of
from tailmodels.core._summary import Summary
from tailmodels.core._types import Bools, Data, Floats, Ints
from tailmodels.inference._curves import (
    LevelQuery,
)
from tailmodels.inference._distributions import Tail
from tailmodels.inference._level_checks import (
    pvalues_of_largest,
)
from tailmodels.margins._base import Margin
from tailmodels.margins._batch import Stack
from tailmodels.margins._interface import as_margin, distributions
from tailmodels.margins._variables import check_variable, variable_of
from tailmodels.models._by_site._base import SiteModel
from tailmodels.models._by_site._caveats import site_trend_caveats
from tailmodels.models._by_site._layouts import SITE, as_columns, column_like, require_yearly
from tailmodels.models._by_site._sites import Sites
from tailmodels.models._geometry import Geometry
from tailmodels.models.regional._curves import (
    Indexed,
    Pooled,
    growth_curves,
    growth_prior,
    mean_curves,
    without_spare_zeros,
)
from tailmodels.models.regional._moments import above_own_datums, sample_ratios
from tailmodels.models.regional._pools import WEIGHT, Pools, strangers
from tailmodels.models.regional._region import RATIOS, OneRegion
from tailmodels.models.regional._repeats import originals, repeat_caveats
from tailmodels.models.regional._results import RegionalSite, UngaugedSites, checked_answer
from tailmodels.models.regional._ungauged import (
    IndexRegression,
    far_from_gauges,
    lacking_descriptors,
)
from tailmodels.records._containers import as_pandas
from tailmodels.records._conversions import in_common
from tailmodels.records._coordinates import coordinates_of, has_coordinates
from tailmodels.records._grids import is_grid
from tailmodels.records._labels import paired_rows
from tailmodels.records._sampling import holds_minima

#: The most sites whose summary treats them as one region, although they have coordinates.
_ONE_REGION = 50


@attrs.define
class RegionalModel(SiteModel, OneRegion):
    """Annual maxima at many sites, pooled so that short records and ungauged sites have levels.

    By default a site's neighbours give a prior on its L-CV and L-skewness, from which its own
    values may take it as far as they warrant. The index flood gives it their growth curve outright
    (Hosking and Wallis 1997). Its design levels and intervals add the error of the site's mean, and
    how much the neighbours differ.

    Parameters
    ----------
    margin : Margin or str, optional
        The family of a site's values over their mean. By default the GEV.
    method : {"hierarchical", "index_flood"}
        How a region helps a site.
    variable : {"flow", "rain", "level", "temperature", "wind"}, optional
        What was measured; by default what a declared unit tells. Levels and temperatures have no
        true zero, so their sites share only the L-skewness, which depends on no datum.
    n_neighbours : int
        How many of the nearest long records form a site's region, if there are coordinates.
    index_formula : str, optional
        The terms, in columns of ``sites``, in which the logarithm of the median is linear, such as
        ``"np.log(area_km2)"``. `ungauged` needs it.
    %(n_jobs)s
    %(progress)s

    Attributes
    ----------
    %(region_)s
    coefficients_ : pandas.Series
        Those of ``index_formula``.
    factorial_error_ : float
        The factor by which a gauged site's median is typically missed when it is left out.
    site_caveats_ : pandas.DataFrame
        The ``kind`` and ``text`` of each site's warnings.
    n_, n_failed_ : int
        The numbers of sites with and without a fit.
    %(caveats_)s

    Examples
    --------
    >>> maxima = pd.DataFrame(np.random.default_rng(0).gumbel(100, 30, (30, 8)))
    >>> RegionalModel().fit(maxima).design_level([10, 100]).shape
    (8, 2)
    """

    margin: Margin | str | None = None
    method: str = attrs.field(
        default="hierarchical", kw_only=True, validator=one_of("hierarchical", "index_flood")
    )
    variable: str | None = attrs.field(default=None, kw_only=True)
    n_neighbours: int = attrs.field(default=25, kw_only=True, validator=checked(check_count))
    index_formula: str | None = attrs.field(default=None, kw_only=True)
    n_jobs: int | None = attrs.field(default=None, kw_only=True)
    progress: bool = attrs.field(default=False, kw_only=True)

    def fit(self, maxima: Data, sites: Data = None) -> Self:
        """Fit every site with the help of its region.

        Parameters
        ----------
        maxima : DataFrame, dict of Series, xarray.DataArray or array-like
            Years by sites, with NaN in the gaps; or the three columns ``site``, ``year`` and value.
        sites : DataFrame, optional
            Indexed by site, with ``lat`` and ``lon`` or ``x`` and ``y`` in km, and the descriptors
            of ``index_formula``. Without coordinates, all columns are one region.

        %(fitted)s
        """
        with self.fitting():
            self._sites, self._of_minima = self._samples(maxima), holds_minima(maxima)
            sites = self._locate(maxima, sites)
            failures = self._read()
            self._pools = self._pools_among(self._usable)
            self._estimate(failures)
            if self.index_formula is not None:
                self._regress(sites)
            self._report(failures)
        return self

    def at(self, site: Hashable) -> RegionalSite:
        """One site with its region.

        Parameters
        ----------
        site : hashable
            Its label.

        Returns
        -------
        RegionalSite
            The site's levels, and the statistics and plots of its region.
        """
        self.require_fit()
        number = self._sites.find(site, {})
        own = self.site_caveats_[self.site_caveats_.index == self._sites.names[number]]
        if np.isnan(self._index[number]):
            raise DataError(f"{site} has no fit. {own['text'].iloc[0]}")
        region = np.append(number, self._pools.neighbours[number])
        caveats = [warning(text, kind) for kind, text in own.to_numpy()]
        report(caveats)
        return self._site(region, caveats)

    def ungauged(self, sites: Data) -> UngaugedSites:
        """Levels at sites without a record, with the error of the regression.

        Parameters
        ----------
        sites : DataFrame
            Indexed by site, with the coordinates and descriptors that the fit had.

        Returns
        -------
        UngaugedSites
            It has the methods on levels, labelled by site.
        """
        self.require_fit()
        if self.index_formula is None:
            raise NotApplicableError('This needs an `index_formula`, such as "np.log(area_km2)".')
        table = _as_frame(sites)
        located, at = None, np.zeros((len(table), 0))
        if self.coordinates_ is not None:
            located, wanted = coordinates_of(table.index, table), list(self.coordinates_)
            if list(located) != wanted:
                raise DataError(f"`sites` needs the coordinates of the fit: {wanted}.")
            at = Geometry.of(located).points
        usable = self._usable & self._distinct & ~np.isnan(self._index)
        pools = Pools.of(self._counts, usable, self._points, self.n_neighbours, at)
        with gathering() as caveats, np.errstate(all="ignore"):
            median, error, warned = self._regression.predict(table, pools)
            gauged = self._pools.take(np.flatnonzero(usable))
            report(warned, far_from_gauges(table.index, pools, gauged))
        others = {name: values[pools.neighbours.T] for name, values in self._estimates.items()}
        with np.errstate(all="ignore"):
            curve = mean_curves(self._margin, others)
            index = median / distributions(self._margin, **curve).ppf(np.array([0.5]))
        freedom = np.full(len(index), self._regression.freedom)
        laws = Indexed(self._margin, curve, others, index, error, freedom)
        labels = attrs.evolve(
            self._sites,
            values=median[:, None],
            times=pd.RangeIndex(1),
            names=table.index.rename("site"),
            units=[in_common(self._sites.units)[1]] * len(index),
        )
        return UngaugedSites(labels, laws, self._of_minima, located, self.factorial_error_, caveats)

    def summary(
        self, periods: Data = None, *, tail: Tail | None = None, details: bool = False
    ) -> Summary:
        """The levels at each site or their range, the region's statistics, and every caveat.

        Parameters
        ----------
        %(summary_periods)s
        %(tail)s
        %(details)s

        Returns
        -------
        %(summary)s
        """
        self.require_fit()
        few = len(self.ratios_) <= _ONE_REGION
        tables, warned = self._region_report(self.method == "index_flood") if few else ({}, [])
        facts: dict[str, Any] = {
            "Method": f"{self.method.replace('_', ' ')}, {type(self._margin).__name__}",
            "Sites share": "L-CV and L-skewness" if self._positive.all() else "L-skewness",
            "Sites fitted": self.n_,
            "Sites without a fit": self.n_failed_,
            "Neighbours of each": self._pools.neighbours.shape[1],
        }
        if self.index_formula is not None:
            facts["Factorial error of an ungauged median"] = self.factorial_error_
            tables["Regression of the log median"] = self.coefficients_.to_frame()
        summary = Summary(
            "Regional model",
            facts=facts,
            tables=tables,
            main_tables=tuple(tables),
            caveats=warned,
            details=details,
        )
        return self._with_levels(summary, periods, tail)

    # The fit.

    @property
    def _margin(self) -> Margin:
        return as_margin(self.margin or "gev")

    def _check_settings(self) -> None:
        check_variable(self.variable)
        margin = self._margin
        if not 2 <= space_of(margin).size <= 4 or margin != margin.clone(
            method="ml", shape_prior=None, censor_below=None
        ):
            raise ValueError(
                "`margin` must be a family with two to four free parameters, and no `method`, "
                f"`shape_prior` or `censor_below`, whose place the region takes; not {margin!r}."
            )
        if not isinstance(self.index_formula, str | None):
            raise ValueError('`index_formula` must be text, such as "np.log(area_km2)".')

    def _samples(self, data: Data) -> Sites:
        return as_columns(data, SITE)

    def _locate(self, maxima: Data, sites: Data) -> pd.DataFrame | None:
        """Set the sites' coordinates. Returns their table, which an xarray may carry itself."""
        table, names = None if sites is None else _as_frame(sites), self._sites.names
        if table is None and is_grid(maxima) and hasattr(maxima, "ndim"):
            own = {k: c.to_numpy() for k, c in maxima.coords.items() if c.dims == (names.name,)}
            table = pd.DataFrame(own, names)
        elif table is not None and isinstance(maxima, np.ndarray) and len(table) == len(names):
            self._sites = attrs.evolve(self._sites, names=(names := table.index.rename("site")))
        self.coordinates_: Any = None
        self._points: Any = None
        if table is None:
            return None
        # A table with neither coordinates nor a formula would have no use, so it is refused.
        if has_coordinates(table) or (sites is not None and self.index_formula is None):
            self.coordinates_ = coordinates_of(names, table)
            self._points = Geometry.of(self.coordinates_).points
        else:
            report([note("The sites have no coordinates, so all are one region.", "assumption")])
        return table

    def _read(self) -> dict[int, str]:
        """Set the sites' ratios. Returns why some cannot be fitted."""
        values, names = self._sites.values, self._sites.names
        require_yearly(self._sites, "Fit `annual_extremes` of the records.")
        self._counts, true_zero = (~np.isnan(values)).sum(axis=1), self._has_true_zero()
        self._positive = np.asarray(~(values < 0).any(axis=1) & true_zero)
        ratios = sample_ratios(values if true_zero else above_own_datums(values))
        ratios[:, 0] = np.nansum(values, axis=1) / self._counts
        self._usable = np.isfinite(ratios).all(axis=1) & (
            np.fmax.reduce(values, 1) > np.fmin.reduce(values, 1)
        )
        self._usable &= (abs(values) > 0).sum(axis=1) >= 4 * true_zero
        self._positive |= ~self._usable
        factors = np.nan_to_num(in_common(self._sites.units)[0], nan=1.0)
        alike = np.where(self._usable[:, None], values * factors[:, None], np.nan)
        self._original = originals(alike, self._points)
        report(repeat_caveats(names, self._original))
        if (self._usable & self._distinct).sum() < 2:
            raise DataError(
                "A region needs 2 sites with 4 values that vary, and are not the same. For one, "
                "use FrequencyAnalysis."
            )
        if self.method == "index_flood" and not self._positive.all():
            raise DataError(
                'The index flood needs values that are not negative. Use method="hierarchical".'
            )
        self._ratios = np.where(self._usable[:, None], ratios, np.nan)
        self.ratios_ = pd.DataFrame(self._ratios, names, ["mean", *RATIOS], copy=True)
        self.ratios_.loc[~self._positive, "l_cv"] = np.nan
        self.ratios_.insert(0, "count", self._counts)
        reason = "It needs 4 finite values that vary, beside zeros. With fewer, use `ungauged`."
        return dict.fromkeys(np.flatnonzero(~self._usable).tolist(), reason)

    def _has_true_zero(self) -> bool:
        """Whether ratios to the mean may be shared. Of a length, the method chosen tells."""
        variable = variable_of(self.variable, *self._sites.units)
        needs_ratios = self.method == "index_flood" or self.index_formula is not None
        if needs_ratios and variable.name and not variable.true_zero:
            raise DataError(
                "The index flood and `index_formula` take ratios, which need a true zero, and a "
                f'{variable.name} has none. Use method="hierarchical" without a formula.'
            )
        return variable.true_zero or needs_ratios

    @property
    def _distinct(self) -> Bools:
        """The sites that do not repeat another's record."""
        return self._original == np.arange(len(self._original))

    def _pools_among(self, usable: Bools) -> Pools:
        """A repeated record is nobody's neighbour, and has the neighbours of its original."""
        pools = Pools.of(self._counts, usable & self._distinct, self._points, self.n_neighbours)
        return pools.take(self._original)

    def _counted(self) -> pd.DataFrame:
        return self.ratios_[self._distinct].dropna()

    def _from_format_3(self) -> None:
        """Every record counted, whether or not it was repeated."""
        super()._from_format_3()
        if "_counts" in vars(self):
            self._original = np.arange(len(self._counts))

    def _estimate(self, failures: dict[int, str]) -> None:
        """Each site's growth curve under its region's prior, and the index flood's."""
        totals = np.nansum(abs(self._sites.values), axis=1)
        self._index = np.where(self._usable, totals / self._counts, np.nan)
        kept = without_spare_zeros(self._sites.values, self._positive)
        counts = np.where(self._usable, (~np.isnan(kept)).sum(axis=1), self._counts)
        self._dry = (self._counts - counts) / np.maximum(self._counts, 1)
        self._prior = self._pools.prior(self._ratios, self._counts, self._positive)
        values, prior = self._growth_values(), growth_prior(self._margin, self._prior)
        stack, sound = Stack.fit(self._margin, values, prior, WEIGHT, self.progress)
        self._estimates, self._unclear = stack.estimates, np.flatnonzero(self._usable & ~sound)
        lost = self._usable & ~np.isfinite(
            stack.best().logpdf(values.T),
            where=~np.isnan(values.T),
            out=np.ones(values.T.shape, bool),
        ).all(axis=0)
        reason = f"{type(self._margin).__name__} cannot describe its values, such as zeros."
        failures |= dict.fromkeys(np.flatnonzero(lost).tolist(), reason)
        self._index[lost] = np.nan
        if len(failures) == len(values):
            raise DataError(f"No site could be fitted. {reason}")
        if lost.any():
            self._pools = self._pools_among(self._usable & ~lost)
        if self.method == "index_flood":
            self._curves = growth_curves(
                self._margin, self._pools.means(self._ratios, self._counts)
            )

    def _growth_values(self) -> Floats:
        kept = without_spare_zeros(self._sites.values, self._positive)
        return kept / (self._index / (1 - self._dry))[:, None]

    def _regress(self, table: pd.DataFrame | None) -> None:
        if table is None or not self._positive.all():
            raise DataError("`index_formula` needs `sites`, and values that are not negative.")
        names = self._sites.names
        rows = paired_rows(table.index, names, "`sites`")
        if rows is None and len(table) != len(names):
            raise DataError(f"Index `sites` by the names of the sites: {listing(names)}.")
        table = table.reset_index(drop=True).reindex(rows).set_axis(names)
        used = ~np.isnan(self._index) & self._distinct
        factors, unit = in_common(self._sites.units)
        if len(odd := names[used & np.isnan(factors)]):
            raise DataError(
                f"`index_formula` compares the sites, but the values of {listing(odd)} cannot be "
                f'converted to {unit}. Bring all to one unit, and state it in attrs["units"].'
            )
        if not np.allclose(factors[used], 1):
            report([note(f"The sites differ in unit. Ungauged levels are in {unit}.", "units")])
        medians = pd.DataFrame(self._sites.values).median(axis=1).where(used).to_numpy() * factors
        formula = str(self.index_formula)
        report(lacking_descriptors(formula, table[used]))
        self._regression = IndexRegression.fit(formula, table, medians, self._pools)
        report(self._regression.outlier_caveats(table[used], used))
        self.coefficients_ = self._regression.coefficients
        self.factorial_error_ = float(np.exp(self._regression.error))

    def _report(self, failures: dict[int, str]) -> None:
        sites, fitted = self._sites, np.flatnonzero(~np.isnan(self._index))
        trends, certain = site_trend_caveats(sites, fitted.tolist())
        heard = {site: trends.get(site, []) for site in fitted.tolist()}
        cure = (
            "It keeps much of its own curve"
            if self.method == "hierarchical"
            else 'Use method="hierarchical"'
        )
        for j in np.flatnonzero(strangers(self._ratios, self._counts, self._prior)).tolist():
            text = f"Its L-moments are unlike its neighbours'. Check its values. {cure}."
            heard.get(j, []).append(warning(text, "outliers"))
        for j in fitted[self._misses_largest(fitted)]:
            text = "Its largest values lie far above its curve, so its levels are probably too low."
            heard[j].append(warning(f"{text} If they are right, fit the site alone.", "misfit"))
        for j in self._unclear.tolist():
            heard.get(j, []).append(
                warning("Its fit has no clear optimum. Check its values.", "convergence")
            )
        self._report_sites(failures, heard, certain)
        if not self._positive.all():
            text = "The values have no true zero, or are negative, so sites share only skewness."
            report([note(text, "assumption")])
        self.n_, self.n_failed_ = len(fitted), len(failures)

    def _misses_largest(self, fitted: Ints) -> Bools:
        """Whether a record this long would hardly ever hold a site's largest one, two or three."""
        largest, n = -np.sort(-self._sites.values[fitted])[:, :3], self._counts[fitted, None]
        chances = self._batch(fitted).best().sf(largest.T).T
        return pvalues_of_largest(n * chances, n).min(axis=1) < 0.001

    # Levels.

    def _site(self, region: Ints, caveats: list[Caveat]) -> RegionalSite:
        """The first of these sites, with the others as its neighbours."""
        record, curve = self._sites.series(int(region[0])), self._batch(region[:1])
        fits, ratios = self._own_fits().take(region), self.ratios_.iloc[region]
        return RegionalSite(record, self._of_minima, curve, fits, ratios, caveats)

    def _own_fits(self) -> Pooled:
        values = self._growth_values()
        return Pooled(self._margin, values, self._estimates, self._prior, self._index, self._dry)

    def _batch(self, at: Ints) -> Pooled | Indexed:
        """The laws of these fitted sites."""
        if self.method == "hierarchical":
            return self._own_fits().take(at)
        others = {name: v[self._pools.neighbours.T] for name, v in self._estimates.items()}
        # The standard deviation is about twice the second L-moment.
        error = 2 * np.fmax(
            *(r[:, 1] for r in (self._ratios, self._pools.means(self._ratios, self._counts)))
        )
        with np.errstate(all="ignore"):
            error = error / np.sqrt(WEIGHT * self._counts)
        freedom = self._counts + self._counts[self._pools.neighbours].sum(axis=1)
        return Indexed(self._margin, self._curves, others, self._index, error, freedom).take(at)

    def _at_sites(self, query: LevelQuery, points: Floats) -> dict[str, Floats]:
        at = np.flatnonzero(~np.isnan(self._index))
        return checked_answer(
            self._sites, self._batch(at), at, query, points, self.n_jobs, self.progress
        )

    def _growths(self, chances: Floats) -> Floats:
        return self._own_fits().growths(chances)

    # Plots.

    def _overview(self) -> list[str]:
        return [*super()._overview(), "growth", "ratios"]

    @np.errstate(all="ignore")
    def _fields(self) -> dict[str, Any]:
        growth = self._growths(self._chances([100]))[0]
        if self.method == "index_flood":
            growth = distributions(self._margin, **self._curves).isf(self._chances([100]))
        fields = self._site_table().drop(columns="l_kurtosis")
        return dict(
            fields.assign(growth_100=np.where(np.isnan(self._index), np.nan, growth)).items()
        )


def _as_frame(sites: Data) -> pd.DataFrame:
    is_one = isinstance(sites, Mapping) and not any(map(np.ndim, sites.values()))
    table = pd.DataFrame([sites]) if is_one else as_pandas(sites)
    if isinstance(table, pd.Series):  # one site's row
        table = table.to_frame().T.infer_objects()
    if not isinstance(table, pd.DataFrame) or not len(table):
        raise DataError("`sites` must be a DataFrame with one row a site.")
    key = column_like(table, SITE)
    return table if key is None or table.index.name == "site" else table.set_index(key)
