"""One model, fitted at every site."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any, Self

import attrs
import numpy as np
import pandas as pd
from scipy import special

from tailmodels.core._caveats import Caveat, Kind, far_extrapolation, gathering, report
from tailmodels.core._component import Component
from tailmodels.core._errors import DataError
from tailmodels.core._resampling import run_tasks
from tailmodels.core._settings import check_choice
from tailmodels.core._summary import Summary, show
from tailmodels.core._types import Data, Floats, Ints
from tailmodels.inference._levels import DEFINITIONS, Tail, tail_doubts
from tailmodels.inference._places import INTERVAL, LEVELS, Question
from tailmodels.inference._trend import CLEAR, in_time_order, trend_doubts, trend_score
from tailmodels.margins._base import Margin
from tailmodels.margins._batch import Stack, can_batch, fit_stack, plain_rows
from tailmodels.margins._interface import as_margin
from tailmodels.margins._level_checks import rate_caveats
from tailmodels.models.covariates._model import CovariateModel
from tailmodels.models.sites import _plots as plots
from tailmodels.models.sites._caveats import site_caveats
from tailmodels.models.sites._levels import LevelsBySite
from tailmodels.models.sites._sites import as_sites
from tailmodels.models.sites._tasks import ask_each, fit_each
from tailmodels.models.threshold import ThresholdModel
from tailmodels.plotting._panels import Plottable
from tailmodels.records._codes import code_caveats
from tailmodels.records._sampling import holds_minima

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LISTED = 50  # sites in a summary


@attrs.define
class SitewiseModel(Component, LevelsBySite, Plottable):
    """A separate fit for each column of a table, or each cell of a grid.

    The built-in margins fit all sites in one batch. Any other model is fitted site by site on
    joblib's active backend. A site that cannot be fitted gives NaN, with one warning for all.

    Parameters
    ----------
    model : Margin, str or threshold model
        What to fit: a margin to annual extremes, or a threshold model to whole records.
    n_jobs : int, optional
        The number of joblib's workers, for the fits and for the methods.
    %(progress)s

    Attributes
    ----------
    params_ : pandas.DataFrame or xarray.Dataset
        The parameters at each site. For a threshold model, its margin's and ``threshold``.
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

    model: Margin | ThresholdModel | str = "gev"
    n_jobs: int | None = attrs.field(default=None, kw_only=True)
    progress: bool = attrs.field(default=False, kw_only=True)

    def fit(self, data: Data, sites: pd.DataFrame | None = None) -> Self:
        """Fit every site, each on the values that it has.

        Parameters
        ----------
        data : pandas.DataFrame, dict of Series, xarray.DataArray or array
            A table with one column a site, or a grid whose dimension of time, or else whose first,
            holds the sample. A lazy grid is computed once, and its values are kept.
        sites : pandas.DataFrame, optional
            For the map of a table: ``lat`` and ``lon``, or ``x`` and ``y`` in km, by site.

        Returns
        -------
        Self
            This object.
        """
        with self.fitting():
            self._sites, self._of_minima = as_sites(data), holds_minima(data)
            self.coordinates_ = None if sites is None else plots.coordinates(self._sites, sites)
            counts = (~np.isnan(self._sites.values)).sum(axis=1)
            self._estimates, loglik = self._fit_batch()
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
            self._collect(loglik)
            self._report(failures)
        return self

    def at(self, site: Hashable = None, **place: Any) -> Margin | ThresholdModel:
        """One site's own fitted model, with its summary and plots.

        Parameters
        ----------
        site : label, optional
            A column of the table.
        **place
            For a grid, a coordinate on each dimension. The nearest cell is taken.

        Returns
        -------
        Margin or threshold model
            A new fit, which warns or fails as that site's did.
        """
        self.require_fit()
        return self._part.clone().fit(self._record(self._sites.find(site, place)))

    def summary(self, period: float = 100, *, tail: Tail = "upper") -> Summary:
        """The levels at each site, or their range over many sites, and every caveat.

        Parameters
        ----------
        period : float
            The return period.
        %(tail)s

        Returns
        -------
        Summary
            Up to 50 sites are listed, with design levels and intervals.
        """
        self.require_fit()
        sites, period = self._sites, float(period)
        few = len(sites.names) <= _MOST_LISTED
        with gathering() as heard:
            found = self._levels(period, Question(LEVELS if few else LEVELS[:1], tail))
        found |= {str(name): self.params_[name] for name in self.params_} | {"count": self.counts_}
        table = pd.DataFrame({name: np.ravel(values) for name, values in found.items()})
        levels, unit = table["return_level"], f" {sites.unit}" if sites.unit else ""
        if few:
            table.index = pd.Index(map(sites.describe, table.index), name="site")
        else:
            table = table[levels.notna()].quantile([0, 0.05, 0.5, 0.95, 1])
            table.index = pd.Index(["least", "5%", "median", "95%", "greatest"], name="over sites")
        notes = [Caveat("Each site is fitted alone, so chance roughens the map.", "assumption")]
        if isinstance(self._part, Margin):
            notes += far_extrapolation(period, np.median(np.ravel(self.counts_)[levels.notna()]))
        return Summary(
            f"{type(self._part).__name__} at each site",
            conclusion=f"The best estimate of the {period:g}-year level runs from "
            f"{show(levels.min())} to {show(levels.max())}{unit} over {self.n_:,} sites, with a "
            f"median of {show(levels.median())}.",
            facts={
                "Model": repr(self._part),
                "Return periods": DEFINITIONS["annual"],
                "Sites fitted": self.n_,
                "Sites without a fit": self.n_failed_,
            },
            tables={f"{period:g}-year levels and parameters": table},
            caveats=self.caveats_ + heard + notes,
        )

    @property
    def _part(self) -> Any:
        return as_margin(self.model) if isinstance(self.model, str) else self.model

    def _check_settings(self) -> None:
        needed = ("fit", "clone", "return_level")
        nested = isinstance(self._part, type | CovariateModel | SitewiseModel)
        if nested or not all(hasattr(self._part, name) for name in needed):
            raise ValueError(
                "`model` must be a margin, its name or a threshold model, which is fitted to one "
                f"series, as in GEVMargin() or PeaksOverThreshold(); not {self.model!r}."
            )

    def _record(self, site: int) -> pd.Series:
        return self._sites.series(site, gaps=not isinstance(self._part, Margin))

    def _fit_batch(self) -> tuple[dict[str, Floats], Floats]:
        """Estimates and log-likelihoods, which are NaN where a site is left to a fit of its own."""
        values, tail = self._sites.values, "lower" if self._of_minima else "upper"
        estimates, loglik = {}, np.full(len(values), np.nan)
        if isinstance(self._part, Margin) and can_batch(self._part):
            at = plain_rows(values)
            found, loglik[at] = fit_stack(self._part, values[at], tail, self.progress)
            for name, column in found.items():
                estimates[name] = np.full(len(values), np.nan)
                estimates[name][at] = column
        return estimates, loglik

    def _fit_alone(self, sites: Ints) -> dict[int, str]:
        """Fit these sites one by one, and return the reasons of the failures."""
        tasks = [(self._part, list(map(self._record, some))) for some in _groups(sites)]
        done = run_tasks(fit_each, tasks, self.n_jobs, self.progress)
        fits = dict(zip(sites.tolist(), (fit for some in done for fit in some), strict=True))
        self._fits = {site: fit for site, fit in fits.items() if not isinstance(fit, str)}
        return {site: fit for site, fit in fits.items() if isinstance(fit, str)}

    def _collect(self, loglik: Floats) -> None:
        """Label the parameters and the log-likelihoods."""
        columns: dict[str, Floats] = {}
        found = [(site, _parameters(fit)) for site, fit in self._fits.items()]
        if len(self._batched):
            estimates = {name: values[self._batched] for name, values in self._estimates.items()}
            found.insert(0, (self._batched, self._part.params | estimates))
        for at, params in found:
            for name, value in params.items():
                if name not in columns:
                    columns[name] = np.full(len(loglik), np.nan)
                columns[name][at] = value
        for site, fit in self._fits.items():
            loglik[site] = getattr(fit, "loglik_", np.nan)
        self.params_ = self._sites.table({n: self._sites.label(v, n) for n, v in columns.items()})
        self.loglik_ = self._sites.label(loglik, "loglik")

    def _report(self, failures: dict[int, str]) -> None:
        heard = {site: list(fit.caveats_) for site, fit in self._fits.items()}
        certain = []
        if isinstance(self._part, Margin) and self._counts_years(failures):
            certain = self._check_trends(heard)
        report(
            site_caveats(
                self._sites,
                failures,
                dict(sorted(self._without_codes(heard).items())),
                certain,
                True,
            )
        )
        rows = [(site, "skipped", text) for site, text in failures.items()]
        rows += [(s, c.kind, str(c)) for s in heard for c in heard[s] if c.severity == "warning"]
        table = pd.DataFrame(sorted(rows), columns=["site", "kind", "text"])
        self.site_caveats_ = table[["kind", "text"]].set_axis(self._sites.index_of(table["site"]))

    def _without_codes(self, heard: dict[int, list[Caveat]]) -> dict[int, list[Caveat]]:
        """The sites' caveats, less those of codes if reading the whole input has warned of any."""
        if not any(c.kind == "missing" and c.severity == "warning" for c in self.caveats_):
            return heard
        news = {}
        for site, found in heard.items():
            record = self._record(site)
            repeated = code_caveats([record.name], record.to_numpy()[:, None])
            news[site] = [c for c in found if c not in repeated]
        return news

    def _counts_years(self, failures: dict[int, str]) -> bool:
        """Whether a margin's periods are years. That holds at all sites or none, so ask a few."""
        longest = np.argsort(-np.ravel(self.counts_), kind="stable").tolist()
        records = map(self._record, [site for site in longest if site not in failures][:3])
        doubts = [rate_caveats(fit) for fit in fit_each(self._part, list(records))]
        report(doubts[-1] if all(doubts) else [])
        return not all(doubts)

    def _check_trends(self, heard: dict[int, list[Caveat]]) -> list[Kind]:
        """Add the batch's trends to ``heard``. Returns the kind if one is beyond all chance."""
        rows, largest = in_time_order(np.arange(len(self._sites.times)), self._sites.times), 0.0
        for site in [*self._batched.tolist(), *self._fits]:
            values = self._sites.values[site][rows]
            score = abs(trend_score(values[~np.isnan(values)]))
            largest = max(largest, score)
            if score > CLEAR and site not in self._fits:
                record = self._record(site)
                heard[site] = list(trend_doubts(record.to_numpy(), record.index))
        return ["trend"] if 2 * special.ndtr(-largest) * self.n_ < 0.01 else []

    def _ask(self, question: Question, points: Floats) -> dict[str, Floats]:
        report(tail_doubts(question.tail, self._of_minima))
        answers = {name: np.full(points.shape, np.nan) for name in question.columns}
        groups = _groups(np.array(list(self._fits), dtype=int))
        heard: dict[int, list[Caveat]] = {}
        tasks = [([self._fits[site] for site in at], question, points[:, at]) for at in groups]
        done = run_tasks(ask_each, tasks, self.n_jobs, self.progress)
        if len(at := self._batched):
            estimates = {name: values[at] for name, values in self._estimates.items()}
            stack = Stack(self._part, self._sites.values[at], estimates)
            groups.append(at)
            done.append((stack.answer(question, points[:, at], self.n_jobs, self.progress), []))
        for at, (found, caveats) in zip(groups, done, strict=True):
            heard |= dict(zip(at.tolist(), caveats, strict=False))
            for name, values in found.items():
                answers[name][:, at] = values
        if isinstance(self._part, Margin):  # `fit` has said what the periods count
            heard = {site: [c for c in cs if c.kind != "rate"] for site, cs in heard.items()}
        report(site_caveats(self._sites, {}, heard))
        return answers

    def _overview(self) -> list[str]:
        return ["map"] if self._can_plot("map") else ["levels"]

    def _can_plot(self, kind: str) -> bool:
        self.require_fit()
        return kind != "map" or plots.has_map(self._sites, self.coordinates_)

    def _plot_map(
        self, ax: Axes, period: float = 100, of: str = "return_level", tail: Tail = "upper"
    ) -> None:
        check_choice("of", of, [*LEVELS, *self.params_, "count"])
        title, unit = of, None
        if of in LEVELS:
            columns = INTERVAL if of in ("low", "high") else (of,)
            values, unit = (
                self._levels(float(period), Question(columns, tail))[of],
                self._sites.unit,
            )
            title = plots.TITLES[of].format(period)
        else:
            values = self.counts_ if of == "count" else self.params_[of]
        plots.draw_map(ax, values, self.coordinates_, title, unit)

    def _plot_levels(self, ax: Axes, period: float = 100, tail: Tail = "upper") -> None:
        columns = LEVELS if len(self._sites.names) <= _MOST_LISTED else LEVELS[:1]
        found = self._levels(float(period), Question(columns, tail))
        plots.draw_levels(ax, self._sites, {n: np.ravel(v) for n, v in found.items()}, period)


def _groups(sites: Ints) -> list[Ints]:
    """The sites in tasks that are large enough to be worth sending to a worker."""
    return np.array_split(sites, min(len(sites), max(64, len(sites) // 50))) if len(sites) else []


def _parameters(fit: Any) -> dict[str, float]:
    """The numbers that describe a fitted margin or threshold model."""
    if isinstance(fit, Margin):
        return fit.params
    own = {name: getattr(fit, f"{name}_", None) for name in ("threshold", "rate", "extremal_index")}
    found = own | getattr(getattr(fit, "margin_", None), "params", {})
    return {name: value for name, value in found.items() if isinstance(value, float | int)}
