"""One model, fitted at every site."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable
from typing import Any, ClassVar, Self

import attrs
import numpy as np
import pandas as pd

from tailmodels.core._caveats import Caveat, gathering, report
from tailmodels.core._component import Component, on_demand
from tailmodels.core._errors import DataError, NotApplicableError
from tailmodels.core._parametric import labelled
from tailmodels.core._resampling import run_tasks
from tailmodels.core._summary import Summary
from tailmodels.core._types import Data, Floats, Ints
from tailmodels.inference._curve_batch import MANY, CurveBatch
from tailmodels.inference._curves import (
    LevelQuery,
)
from tailmodels.inference._distributions import Tail
from tailmodels.inference._level_checks import (
    batch_caveats,
)
from tailmodels.inference._periods import ValuesPerYear
from tailmodels.margins._base import Margin
from tailmodels.margins._batch import Stack, can_batch, fit_stack, plain_rows
from tailmodels.margins._interface import as_margin, for_units, rate_caveats, values_per_year_of
from tailmodels.models._by_site import _plots as plots
from tailmodels.models._by_site._base import Ask, SiteModel
from tailmodels.models._by_site._caveats import level_caveats, observed_at, site_trend_caveats
from tailmodels.models._by_site._sites import BySite, Sites
from tailmodels.models._formulas._design import (
    Design,
    is_one_year,
    time_of,
)
from tailmodels.models.covariates._margins import MarginRegression
from tailmodels.models.covariates._model import CovariateModel
from tailmodels.models.covariates._summary import AS_FORMULATED
from tailmodels.models.sites._covariates import aligned, case_labels, one_year, verdict
from tailmodels.models.sites._tasks import ask_each, fit_each
from tailmodels.models.sites._trends import Trends
from tailmodels.models.threshold import ThresholdModel
from tailmodels.records._events import mark_maxima
from tailmodels.records._sampling import holds_minima

_NONE = np.empty(0)


@attrs.define
class SitewiseModel(Component, SiteModel):
    """A separate fit for each column of a table, or each cell of a grid.

    The built-in margins fit all sites in one batch, with covariates too. Any other model is fitted
    site by site on joblib's active backend. A site that cannot be fitted gives NaN, with one
    warning for all.

    Parameters
    ----------
    model : Margin, str, CovariateModel or threshold model
        What to fit: a margin or a regression to annual extremes, or a threshold model to records.
    n_jobs : int, optional
        The number of joblib's workers, for the fits and for the methods.
    %(progress)s

    Attributes
    ----------
    params_ : pandas.DataFrame or xarray.Dataset
        The parameters at each site. For a threshold model, its margin's and ``threshold``. With
        covariates, the coefficients of a parameter that varies, named as in ``"loc[year]"``.
    pvalue_ : pandas.Series or xarray.DataArray
        With covariates, each site's likelihood-ratio test against the margin without them.
    covariates_ : pandas.DataFrame
        With covariates, those of the fit.
    loglik_ : pandas.Series or xarray.DataArray
        The log-likelihood at each site, where the model has one.
    counts_ : pandas.Series or xarray.DataArray
        The number of values at each site.
    site_caveats_ : pandas.DataFrame
        By site, the ``kind`` and ``text`` of each warning. The kind ``"skipped"`` says why a site
        has no fit.
    coordinates_ : pandas.DataFrame or None
        For a table, the coordinates that ``fit`` was given.
    n_, n_failed_ : int
        The numbers of sites with a fit, and without.

    Examples
    --------
    >>> maxima = np.random.default_rng(0).gumbel([100, 200], 20, size=(60, 2))
    >>> model = SitewiseModel("gumbel").fit(pd.DataFrame(maxima, columns=["Ada", "Elk"]))
    >>> model.return_level(100).idxmax()
    'Elk'
    """

    model: Margin | CovariateModel | ThresholdModel | str = "gev"
    n_jobs: int | None = attrs.field(default=None, kw_only=True)
    progress: bool = attrs.field(default=False, kw_only=True)

    _where_keywords: ClassVar[tuple[str, ...]] = ("covariates",)

    def fit(
        self, data: Data, sites: pd.DataFrame | None = None, *, covariates: Data = None
    ) -> Self:
        """Fit every site, each on the values that it has.

        Parameters
        ----------
        data : pandas.DataFrame, dict of Series, xarray.DataArray or array
            A table with one column a site, or a grid whose dimension of time, or else whose first,
            holds the sample. A lazy grid is computed once, and its values are kept. The three
            columns ``site``, ``year`` and value serve too.
        sites : pandas.DataFrame, optional
            For the map of a table: ``lat`` and ``lon``, or ``x`` and ``y`` in km, by site.
        covariates : pandas.DataFrame, dict or array-like, optional
            For a ``CovariateModel``: one row a year, shared by all sites, and paired by label. By
            default the formulas see the named index, or the dimension, of the years.

        %(fitted)s
        """
        with self.fitting():
            self._sites, rows = aligned(self._part, self._samples(data), covariates)
            self._of_minima = holds_minima(data)
            self.coordinates_ = None if sites is None else plots.coordinates(self._sites, sites)
            counts = (~np.isnan(self._sites.values)).sum(axis=1)
            if rows is not None:
                self._design = Design.of(self._part.formulas, rows)
                margin = for_units(as_margin(self._part.margin), *self._sites.units)
                self.covariates_ = self._design.covariates
                self._regression = MarginRegression.of(
                    margin, _NONE, _NONE, self._design.matrices()
                )
            elif isinstance(self._part, Margin):
                self._margin = for_units(self._part, *self._sites.units)
            self._estimates, heard = self._fit_batch()
            loglik, pvalue = (self._estimates.pop(name) for name in ("loglik", "pvalue"))
            self._batched = np.flatnonzero(~np.isnan(loglik))
            failures = self._fit_alone(np.flatnonzero(np.isnan(loglik) & (counts > 0)))
            failures |= dict.fromkeys(np.flatnonzero(counts == 0).tolist(), "It has no values.")
            if len(failures) == len(counts):
                site = int(counts.argmax())
                raise DataError(
                    f"No site could be fitted. At {self._sites.describe(site)}: {failures[site]}"
                )
            self.n_, self.n_failed_ = len(counts) - len(failures), len(failures)
            self.counts_ = self._sites.label(counts, "count")
            self._collect(loglik, pvalue)
            self._report(failures, {site: heard.get(site, []) for site in self._batched.tolist()})
        return self

    def score(self, data: Data, y: None = None, *, covariates: Data = None) -> float:
        """The mean over the fitted sites of each one's score on other years.

        Parameters
        ----------
        data : pandas.DataFrame, dict of Series, xarray.DataArray or array
            Other years of the same sites, which are paired by label.
        %(y)s
        covariates : pandas.DataFrame, dict or array-like, optional
            Their covariates, as for ``fit``.

        Returns
        -------
        float
            Higher is better. For a margin, a site's score is its mean log-likelihood.
        """
        self.require_fit()
        with gathering(), np.errstate(all="ignore"):
            other, rows = aligned(self._part, self._samples(data), covariates)
            other = attrs.evolve(self._sites, values=self._sites.find_all(other), times=other.times)
            known, scores = ~np.isnan(other.values), np.full(len(other.values), np.nan)
            if len(at := self._batched):
                batch = self._batch(at, None if rows is None else self._design.new_rows(rows))
                laws = batch.at_points(batch.best(), np.arange(len(other.times))[:, None])
                terms = np.where(known[at].T, laws.logpdf(other.values[at].T), 0)  # type: ignore[attr-defined]
                scores[at] = terms.sum(axis=0) / known[at].sum(axis=1)
            for site in np.intersect1d(list(self._fits), np.flatnonzero(known.any(axis=1))):
                scores[site] = self._fits[site].score(*self._arguments(site, other, rows))
        if np.isnan(scores).all():
            raise DataError("The data have no value at any fitted site.")
        return float(np.nanmean(scores))

    def at(self, site: Hashable = None, **place: Any) -> Margin | CovariateModel | ThresholdModel:
        """One site's own fitted model, with its summary and plots.

        Parameters
        ----------
        site : label, optional
            A column of the table.
        **place
            For a grid, a coordinate on each dimension. The nearest cell is taken.

        Returns
        -------
        Margin, CovariateModel or threshold model
            A new fit, which warns or fails as that site's did.
        """
        self.require_fit()
        return self._part.clone().fit(*self._own_data(self._sites.find(site, place)))

    def summary(
        self, periods: Data = None, *, tail: Tail | None = None, details: bool = False
    ) -> Summary:
        """The levels at each site, or their range over many sites, and every caveat.

        Parameters
        ----------
        %(summary_periods)s
        %(tail)s
        %(details)s

        Returns
        -------
        Summary
            Up to 50 sites are listed, with design levels and intervals. With covariates, the
            levels are those of the last year.
        """
        self.require_fit()
        notes = [Caveat("Each site is fitted alone, so chance roughens the map.", "assumption")]
        counts = np.ravel(self.counts_)[[*self._batched, *self._fits]]
        years = np.inf if self._takes_records else np.median(counts)
        facts = {
            "Model": repr(self._part),
            "Sites fitted": self.n_,
            "Sites without a fit": self.n_failed_,
        }
        title, tests = f"{type(self._part).__name__} at each site", ""
        if self._varies:
            notes, tests = (
                [*notes, AS_FORMULATED],
                verdict(np.ravel(self.pvalue_), self.covariates_),
            )
        summary = Summary(title, conclusion=tests, facts=facts, caveats=notes, details=details)
        return self._with_levels(summary, periods, tail, years)

    @property
    def _part(self) -> Any:
        return as_margin(self.model) if isinstance(self.model, str) else self.model

    def _check_settings(self) -> None:
        needed = ("fit", "clone", "return_level")
        nested = isinstance(self._part, type | SitewiseModel)
        if nested or not all(hasattr(self._part, name) for name in needed):
            raise ValueError(
                "`model` must be a margin, its name, a CovariateModel or a threshold model, as in "
                f"GEVMargin() or PeaksOverThreshold(); not {self.model!r}."
            )

    def _usual_tail(self) -> Tail:
        return "lower" if getattr(self._part, "tail", None) == "lower" else super()._usual_tail()

    @property
    def _takes_records(self) -> bool:
        """Whether each site's model counts the years of its record itself."""
        return not isinstance(self._part, Margin | CovariateModel)

    @property
    def _varies(self) -> bool:
        return isinstance(self.model, CovariateModel)

    @property
    def _rows(self) -> pd.DataFrame | None:
        return self.covariates_ if self._varies else None

    def _arguments(self, site: int, sites: Sites, rows: pd.DataFrame | None) -> tuple[Any, ...]:
        """What the model's ``fit`` or ``score`` takes for one site."""
        record = sites.series(site, gaps=self._takes_records)
        record = mark_maxima(record, "lower") if self._of_minima and len(record) else record
        return (record,) if rows is None else (rows[~np.isnan(sites.values[site])], record)

    def _own_data(self, site: int) -> tuple[Any, ...]:
        return self._arguments(site, self._sites, self._rows)

    def _shared_margin(self) -> Any:
        """What fits the sites together, if it is a margin."""
        if self._varies:
            return self._regression.margin
        return self._margin if isinstance(self._part, Margin) else None

    def _from_format_3(self) -> None:
        super()._from_format_3()
        if self.is_fitted and isinstance(self._part, Margin):
            self._margin = self._part.clone()
        if self.is_fitted and (margin := self._shared_margin()) and margin.shape_prior == "auto":
            margin._prior_by_l_cv = True

    def _fit_batch(self) -> tuple[dict[str, Floats], dict[int, list[Caveat]]]:
        """The estimates and the caveats. ``loglik`` is NaN where a site needs a fit of its own."""
        values, found, heard = self._sites.values, dict[str, Floats](), dict[int, list[Caveat]]()
        margin = self._shared_margin()
        batches = isinstance(margin, Margin) and can_batch(margin, self._sites.units)
        at = plain_rows(values) if batches else np.empty(0, int)
        if self._varies and not self._design.is_plain:  # smooths and offsets need a fit each
            at = at[:0]
        if self._varies and self._design.learns:  # gaps would move a spline's knots
            at = at[~np.isnan(values[at]).any(axis=1)]
        if len(at) and not self._varies:
            tail: Tail = "lower" if self._of_minima else "upper"
            found, loglik = fit_stack(margin, values[at], tail, self.progress)
            found = found | {"loglik": loglik}
        elif len(at) and self._regression.nests_constant:
            time = time_of(self.covariates_)
            order = np.argsort(
                np.zeros(values.shape[1]) if time is None else time.to_numpy(), kind="stable"
            )
            found, heard = Trends(self._regression, values[at]).fit(
                order, self.n_jobs, self.progress
            )
        estimates = {name: np.full(len(values), np.nan) for name in ("loglik", "pvalue", *found)}
        for name, column in found.items():
            estimates[name][at] = column
        return estimates, {int(at[j]): caveats for j, caveats in heard.items()}

    def _fit_alone(self, sites: Ints) -> dict[int, str]:
        """Fit these sites one by one, and return the reasons of the failures."""
        tasks = [(self._part, list(map(self._own_data, some))) for some in _groups(sites)]
        done = run_tasks(fit_each, tasks, self.n_jobs, self.progress and len(tasks) > 1)
        fits = dict(zip(sites.tolist(), (fit for some in done for fit in some), strict=True))
        self._fits = {site: fit for site, fit in fits.items() if not isinstance(fit, str)}
        return {site: fit for site, fit in fits.items() if isinstance(fit, str)}

    def _collect(self, loglik: Floats, pvalue: Floats) -> None:
        """Label the parameters, the log-likelihoods and the tests."""
        columns: dict[str, Floats] = defaultdict(lambda: np.full(len(loglik), np.nan))
        found: list[Any] = [(site, _parameters(fit)) for site, fit in self._fits.items()]
        if len(at := self._batched):
            estimates = {name: values[at] for name, values in self._estimates.items()}
            if self._varies:
                found.insert(0, (at, self._regression.named(estimates, self._design.matrices())))
            else:
                found.insert(0, (at, self._part.params | estimates))
        for at, params in found:
            for name, value in params.items():
                columns[name][at] = value
        for site, fit in self._fits.items():
            loglik[site], pvalue[site] = (getattr(fit, n, np.nan) for n in ("loglik_", "pvalue_"))
        self.params_ = self._sites.table({n: self._sites.label(v, n) for n, v in columns.items()})
        self.loglik_ = self._sites.label(loglik, "loglik")
        if self._varies:
            self.pvalue_ = self._sites.label(np.where(np.isnan(loglik), np.nan, pvalue), "pvalue")

    def _report(self, failures: dict[int, str], heard: dict[int, list[Caveat]]) -> None:
        heard |= {site: list(fit.caveats_) for site, fit in self._fits.items()}
        longest = sorted(heard, key=(-np.ravel(self.counts_)).__getitem__)[:3]
        # Whether periods count years holds at all sites or none, so ask a few.
        rates = [self._rate_caveats(site) for site in longest]
        report(rates[0] if all(rates) else [])
        steady = isinstance(self._part, Margin) and not all(rates)
        trends, certain = site_trend_caveats(self._sites, list(heard) if steady else [])
        heard |= {site: found for site, found in trends.items() if site not in self._fits}
        self._report_sites(failures, heard, certain)

    def _rate_caveats(self, site: int) -> list[Caveat]:
        if not isinstance(self._part, Margin):
            return []
        return rate_caveats(*fit_each(self._part, [self._own_data(site)]))

    def _values_per_year(self) -> ValuesPerYear:
        return self._per_year_

    @on_demand
    def _per_year_(self) -> ValuesPerYear:
        """That of the sites which answer together. One that was fitted alone counts its own."""
        if self._takes_records:
            return ValuesPerYear()
        counts = np.ravel(self.counts_)
        found = values_per_year_of(self._sites.series(int(counts.argmax())))
        if found.at_random and (self._varies or np.ptp(counts)):
            raise NotApplicableError(
                "The values are events, whose number a year may differ between the sites. Fit "
                "`annual_extremes`, use PeaksOverThreshold at each site, or ask each with `at`."
            )
        return found

    def _has_several_events_a_year(self) -> bool:
        return isinstance(self._part, ThresholdModel) or super()._has_several_events_a_year()

    def _one_case(self, covariates: Data = None) -> tuple[str, dict[str, Any]]:  # type: ignore[override]
        when, covariates = one_year(self._rows, covariates)
        return when, {"covariates": covariates}

    def _where(self, covariates: Data = None) -> tuple[Sites, Ask, pd.Index | None]:
        if not self._varies:
            return aligned(self._part, self._sites, covariates)[0], self._at_sites, None
        rows = self.covariates_ if covariates is None else self._design.new_rows(covariates)

        def ask(query: LevelQuery, points: Floats, at: Ints | None = None) -> dict[str, Floats]:
            return self._at_sites(query, points, rows.iloc[[0] * len(points) if at is None else at])

        return self._sites, ask, None if is_one_year(covariates) else case_labels(rows)

    def _batch(self, at: Ints, rows: pd.DataFrame | None) -> CurveBatch:
        """The laws of these sites together, at the rows of covariates of the points."""
        values = self._sites.values[at]
        if rows is None:
            estimates = {name: np.ravel(self.params_[name])[at] for name in self._part.free_params}
            return Stack(self._margin, values, estimates)
        estimates = {name: unknowns[at] for name, unknowns in self._estimates.items()}
        asked = self._regression.orthogonal(self._design.matrices(rows))
        return Trends(self._regression, values, estimates, asked)

    def _at_sites(
        self, query: LevelQuery, points: Floats, rows: pd.DataFrame | None = None
    ) -> dict[str, Floats]:
        answers = {name: np.full(points.shape, np.nan) for name in query.columns}
        together, heard = self._together(query), dict[int, list[Caveat]]()
        groups = _groups(np.setdiff1d(np.array(list(self._fits), int), together))
        tasks = [([self._fits[site] for site in at], query, points[:, at], rows) for at in groups]
        done = run_tasks(ask_each, tasks, self.n_jobs, self.progress and len(tasks) > 1)
        if len(at := together):
            batch = self._batch(at, rows)
            result = batch.answer(query, points[:, at], self.n_jobs, self.progress)
            warned = batch_caveats(batch, result, observed_at(self._sites, at))
            heard = {int(at[j]): caveats for j, caveats in warned.items()}
            groups, done = [*groups, at], [*done, (result.columns, [])]
        for at, (found, caveats) in zip(groups, done, strict=True):
            heard |= dict(zip(at.tolist(), caveats, strict=False))
            for name, values in found.items():
                answers[name][:, at] = values
        # `fit` has said what a margin's periods count.
        old = ["rate"] * isinstance(self._part, Margin)
        heard = {site: [c for c in found if c.kind not in old] for site, found in heard.items()}
        report(level_caveats(self._sites, answers, heard))
        return answers

    def _together(self, query: LevelQuery) -> Ints:
        """The batch. Among many sites, those that were fitted alone share its fast posteriors."""
        if self._varies or len(self._batched) <= MANY or not query.needs_error:
            return self._batched
        joining = [
            site
            for site, fit in self._fits.items()
            if np.isfinite(fit.loglik_) and not fit.zero_share_ and not fit._optimum_caveats
        ]
        return np.union1d(self._batched, joining).astype(int)

    def _fields(self) -> dict[str, BySite]:
        """Every result of the fit that is one number a site."""
        tests = {"pvalue": self.pvalue_} if self._varies else {}
        return {str(n): self.params_[n] for n in self.params_} | tests | {"count": self.counts_}


def _groups(sites: Ints) -> list[Ints]:
    """The sites in tasks that are large enough to be worth sending to a worker."""
    return np.array_split(sites, min(len(sites), max(64, len(sites) // 50))) if len(sites) else []


def _parameters(fit: Any) -> dict[str, Any]:
    """The numbers that describe a fitted margin or threshold model."""
    if isinstance(fit, Margin):
        return labelled(fit, fit.params)
    if isinstance(fit, CovariateModel):
        terms = {name: fit.coefficients_[name].index for name in fit._design.formulas}
        return fit._regression.named(fit._unknowns, terms)
    own = {name: getattr(fit, f"{name}_", None) for name in ("threshold", "rate", "extremal_index")}
    found = own | getattr(getattr(fit, "margin_", None), "params", {})
    return {name: value for name, value in found.items() if isinstance(value, float | int)}
