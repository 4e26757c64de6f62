"""Rain of several durations, as one model."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING, Any, ClassVar, Self

import attrs
import numpy as np
import pandas as pd
from scipy import special

from tailmodels.core._caveats import (
    Caveats,
    listing,
    report,
    warning,
)
from tailmodels.core._component import Component, on_demand
from tailmodels.core._errors import DataError
from tailmodels.core._parametric import entries_of, space_of
from tailmodels.core._summary import Summary, show
from tailmodels.core._types import Data, Floats, Value
from tailmodels.inference._curves import (
    LevelQuery,
)
from tailmodels.inference._estimates import LikelihoodFit
from tailmodels.inference._level_summary import summary_periods, with_levels
from tailmodels.inference._likelihood import Likelihood, Optimum, Posterior, optimum_caveats
from tailmodels.inference._surface import LikelihoodSurface
from tailmodels.inference._trend import trend_caveats
from tailmodels.margins._base import Margin
from tailmodels.margins._interface import (
    as_margin,
    distributions,
    estimate,
    parameter_caveats,
    search_space,
)
from tailmodels.margins.families._gev import GEVMargin
from tailmodels.models._by_site._base import Ask, SiteModel
from tailmodels.models._by_site._layouts import require_yearly
from tailmodels.models._by_site._sites import Sites
from tailmodels.models.durations._curves import AXES, START, Curves, Durations, growth, reach_of
from tailmodels.models.durations._depths import as_depths, growth_caveats
from tailmodels.plotting._marks import finish, line, log_axis, points
from tailmodels.records._duration_labels import hours_of
from tailmodels.records._inputs import as_periods, with_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes


#: The default prior on the shape, whose centre rises by _HEAVIER as durations reach weeks.
_SHAPE, _HEAVIER, _SHAPE_SPREAD = 0.06, 0.04, 0.07
#: The factor e^_APART by which two durations must differ for their maxima to be worth two values.
#: See docs/validation/regions.md.
_APART = 4.5
#: A share of the median depth that nearly every year passes.
_ANCHOR = 0.7
_OF_CURVES = (*AXES, "steady")


@attrs.define
class DurationModel(Component, SiteModel, LikelihoodFit):
    """Annual maximum depths of several durations, with curves that never cross.

    Depth grows about as d / (d + theta)^eta, and its spread with an exponent of its own. If a
    duration is longer than a day, steady rain adds a depth in proportion to d. One storm gives the
    maxima of several durations, so the likelihood counts them for less. The methods on levels are
    labelled by duration. They take ``duration=`` for others than those fitted, and
    ``intensity=True`` for the depth per hour.

    Parameters
    ----------
    margin : Margin or str, optional
        The family of the depths. By default the GEV, with a prior on its shape that suits rain.

    Attributes
    ----------
    params_ : pandas.Series
        Those of the margin at the duration ``reference_``, ``theta`` in hours, and both exponents.
        Beyond a day also ``steady``, a depth per hour, and the margin is then that of storms alone.
    reference_ : pandas.Timedelta
        The fitted duration that lies most in the middle.
    %(covariance_)s
    loglik_, aic_ : float
        The log-likelihood, as if all depths were independent, and Akaike's criterion.
    n_ : int
        The number of years.
    %(caveats_)s

    Examples
    --------
    >>> hourly = np.random.default_rng(0).gumbel(20, 6, (30, 1))
    >>> depths = pd.DataFrame(hourly * [1, 1.8, 2.9], columns=["1h", "6h", "24h"])
    >>> DurationModel().fit(depths).design_level(50, duration=["2h", "3h"]).index.tolist()
    ['2h', '3h']
    """

    margin: Margin | str | None = None

    _where_keywords: ClassVar[tuple[str, ...]] = ("duration", "intensity")

    def fit(self, depths: Data, y: None = None) -> Self:
        """Fit all durations together.

        Parameters
        ----------
        depths : DataFrame or xarray.DataArray
            Years by durations, as from `duration_maxima`, with NaN in the gaps. The columns are
            named like ``"5min"``, ``"6h"`` or ``"1D"``. The three columns ``year``, ``duration``
            and depth serve too. Columns declared as rates, as in ``"1h (mm/h)"``, become depths.
        %(y)s

        %(fitted)s
        """
        with self.fitting():
            self._read(depths)
            self._curves = self._first_curves()
            optimum = self._maximise()
            if len(missed := self._missed()):
                self._bend(missed)
                optimum = self._maximise()
            self.aic_ = 2 * len(self.params_) - 2 * self.loglik_
            report(_search_caveats(optimum), self._fit_caveats())
        return self

    def summary(self, periods: Data = None, *, details: bool = False) -> Summary:
        """The best estimates and the design depths by duration, the parameters, and every caveat.

        Parameters
        ----------
        %(summary_periods)s
        %(details)s

        Returns
        -------
        %(summary)s
        """
        self.require_fit()
        summary = Summary(
            "Depth, duration and frequency",
            facts={
                "Years": self.n_,
                "Margin": repr(self._margin(self._curves.reach)),
                "Reference duration (hours)": self._curves.reference,
            },
            tables={
                "Parameters": self.params_.to_frame().assign(
                    stderr=np.sqrt(np.diag(self.covariance_))
                )
            },
            caveats=self.caveats_,
            details=details,
        )
        periods = summary_periods(periods, (2, 10, 50, 100))
        return with_levels(summary, self._describe_levels, periods, self.n_)

    def _describe_levels(self, periods: list[float]) -> tuple[str, dict[str, pd.DataFrame]]:
        table = self.levels(periods)
        best, design = (
            pd.DataFrame(
                table[name].to_numpy().reshape(-1, len(periods)),
                self._sites.names,
                [f"{p:g} years" for p in periods],
            )
            for name in ("return_level", "design_level")
        )
        unit = f" {self._sites.unit}" if self._sites.unit else ""
        least, most = (
            f"{show(design.iloc[j, -1])}{unit} in {design.index[j]}"
            for j in (self._hours.argmin(), self._hours.argmax())
        )
        limits = table[["low", "high"]].iloc[len(periods) - 1 :: len(periods)]
        return f"The {periods[-1]:g}-year design depth rises from {least} to {most}.", {
            "Design depths": design,
            "Best estimates": best,
            f"95% intervals at {periods[-1]:g} years": limits.set_axis(self._sites.names),
        }

    # The fit.

    def _margin(self, reach: float = 0.0) -> Margin:
        if self.margin is not None:
            return as_margin(self.margin)
        return GEVMargin(shape_prior=(round(_SHAPE + _HEAVIER * reach, 3), _SHAPE_SPREAD))

    def _check_settings(self) -> None:
        margin = self._margin()
        if (
            margin.method != "ml"
            or margin.censor_below is not None
            or not margin.free_params
            or set(_OF_CURVES) & margin.params.keys()
        ):
            raise ValueError(
                '`margin` must have free parameters, method="ml" and no `censor_below`, and leave '
                f"the names {listing(_OF_CURVES)} to the curves; not {margin!r}."
            )

    def _samples(self, data: Data) -> Sites:
        return as_depths(data)

    def _read(self, depths: Data) -> None:
        self._sites = sites = self._samples(depths)
        self.coordinates_ = None
        self._hours, values = hours_of(sites.names), sites.values
        if np.isinf(values).any() or (values < 0).any():
            raise DataError("Some depths are infinite or negative. Replace codes by NaN.")
        known = ~np.isnan(values)
        self.n_, varying = int(known.any(axis=0).sum()), pd.DataFrame(values).nunique(axis=1) > 2
        if varying.sum() < 2 or self.n_ < 5:
            raise DataError(
                "Too few points: this needs 5 years, and 2 durations whose depths vary. For one "
                "duration, use FrequencyAnalysis."
            )
        require_yearly(sites, "Fit `duration_maxima` of the record.")
        report(growth_caveats(sites, self._hours))
        self._depths, self._at = values[known], self._hours[np.nonzero(known)[0]]

    def _first_curves(self) -> Curves:
        """The margin of the depths, each scaled to the reference duration by the usual curve."""
        logs = np.log(np.unique(self._at))
        reference = float(np.exp(logs[abs(logs - logs.mean()).argmin()]))
        self.reference_ = pd.Timedelta(hours=reference).round("s")
        usual = growth(self._at, reference, START["theta"], START["eta"])
        reach = reach_of(self._at)
        margin = estimate(self._margin(reach), self._depths / usual)
        anchor = _ANCHOR * float(np.median(self._depths[np.isclose(self._at, reference)]))
        return Curves(margin, reference, anchor, reach)

    def _maximise(self) -> Optimum:
        start = entries_of(self._curves.margin) | START | {"steady": self._curves.usual_steady}
        problem = self._problem()
        optimum = problem.maximise(np.array([[start[name] for name in problem.axes]]))
        self.params_, self._on_edge = pd.Series(optimum.values, name="estimate"), optimum.on_edge
        self.loglik_ = float(problem.function(**optimum.values))
        return optimum

    def _scores(self) -> pd.DataFrame:
        """The depths as standard normal values, if the fit is right."""
        chances = self._curves.laws(self._hours, **self.params_).cdf(self._sites.values.T)
        return pd.DataFrame(special.ndtri(chances.clip(1e-6, 1 - 1e-6)))

    def _missed(self) -> pd.Index:
        """The durations that lie off the curves beyond chance, and by a tenth of a level."""
        scores = self._scores()
        off = scores.mean().abs() > np.maximum(3 / np.sqrt(scores.count()), 0.5)
        return self._sites.names[off]

    def _bend(self, missed: pd.Index) -> None:
        """Let the curves pass through the median of every duration."""
        medians = pd.Series(self._depths).groupby(self._at).median()
        hours = medians.index.to_numpy()
        factors = medians.to_numpy() / self._curves.laws(hours, **self.params_).ppf(np.array(0.5))
        self._curves = attrs.evolve(self._curves, bends=(hours, factors))
        text = (
            f"Smooth curves miss the depths of {listing(missed)}, so they were bent through each "
            "duration's median, and may cross. Check the units and the names of the columns."
        )
        report([warning(text, "misfit")])

    def _problem(self) -> Likelihood:
        margin, logs = self._curves.margin, np.log(np.unique(self._at))

        entries = space_of(margin).domains

        def own(params: dict[str, Value]) -> Any:
            return distributions(margin, **{name: params[name] for name in entries})

        return Likelihood(
            lambda **params: self._curves.logpdf(self._depths, self._at, **params).sum(axis=-1),
            search_space(margin)[0] | self._curves.axes,
            lambda **params: own(params).constraints(),
            broadcasts=True,
            log_prior=lambda **params: own(params).log_prior() + self._curves.log_prior(**params),
            vague_prior=lambda **params: own(params).default_log_prior(),
            weight=min((1 + np.ptp(logs) / _APART) * self.n_ / len(self._depths), 1),
            rows=len(self._depths),
        )

    def _surface(self) -> LikelihoodSurface:
        return LikelihoodSurface(self._problem(), self.params_.to_dict(), self._on_edge)

    def _move_to(self, entries: dict[str, Value], uniforms: Floats) -> None:
        self.params_ = pd.Series(entries, name="estimate")

    def _fitted_rows(self) -> Floats:
        return np.column_stack([self._depths, self._at])

    def _fit_caveats(self) -> Caveats:
        margin = self._curves.margin
        yield from parameter_caveats(margin, **self.params_[list(space_of(margin).domains)])
        yearly = self._scores().mean(axis=1).set_axis(self._sites.times).dropna()
        yield from trend_caveats(yearly.to_numpy(), yearly.index, "The depths")

    # Levels.

    @on_demand
    def _posterior_(self) -> Posterior:
        return self._surface().posterior()

    def _periods_at(self, query: LevelQuery, x: Data, /, **where: Any) -> Data:
        self.require_fit()
        is_labelled = isinstance(x, dict | pd.Series) and where.get("duration") is None
        if is_labelled and not set(x.keys()) <= set(self._sites.names):
            where["duration"] = list(x.keys())
        return super()._periods_at(query, x, **where)

    def _where(self, duration: Data = None, intensity: bool = False) -> tuple[Sites, Ask, None]:
        names = (
            self._sites.names
            if duration is None
            else pd.Index(np.ravel(np.array(duration, object)), name="duration")
        )
        hours, unit = hours_of(names), self._sites.unit
        if len(
            beyond := names[(hours < 0.999 * self._at.min()) | (hours > 1.001 * self._at.max())]
        ):
            text = f"{listing(beyond)} lies outside the fitted durations, so it is extrapolated."
            report([warning(f"{text} Add depths of such a duration.", "extrapolation")])
        units = [f"{unit}/h" if unit and intensity else unit] * len(names)
        per = hours if intensity else np.ones(len(hours))
        return (
            attrs.evolve(self._sites, names=names, units=units),
            functools.partial(self._at_hours, hours, per),
            None,
        )

    def _at_hours(
        self, hours: Floats, per: Floats, query: LevelQuery, points: Floats
    ) -> dict[str, Floats]:
        posterior = self._posterior_ if query.needs_error else None
        report(posterior.caveats() if posterior else [])
        batch = Durations(self._curves, self.params_.to_dict(), posterior, hours, per)
        return batch.answer(query, points).columns

    # Plots.

    def _overview(self) -> list[str]:
        return ["intensity", "depth"]

    def _plot_intensity(self, ax: Axes, periods: Data = (2, 10, 100), design: bool = True) -> None:
        self._draw(ax, periods, design, intensity=True)

    def _plot_depth(self, ax: Axes, periods: Data = (2, 10, 100), design: bool = True) -> None:
        self._draw(ax, periods, design, intensity=False)

    def _draw(self, ax: Axes, periods: Data, design: bool, intensity: bool) -> None:
        self.require_fit()
        hours = np.geomspace(self._at.min(), self._at.max(), 25)
        method, periods = self.design_level if design else self.return_level, as_periods(periods)
        levels: Any = method(periods, duration=pd.to_timedelta(hours, "h"), intensity=intensity)
        points(ax, self._at, self._depths / self._at**intensity, "Annual maxima", alpha=0.35)
        for style, period in reversed(list(enumerate(periods))):
            line(ax, hours, levels[period], f"{period:g} years", style)
        log_axis(ax)
        log_axis(ax, "y")
        name = "Intensity" if intensity else "Depth"
        title = f"{name} to design for" if design else f"{name}, best estimates"
        finish(ax, title, "Duration (hours)", with_unit(name, levels.attrs.get("unit")))


def _search_caveats(optimum: Optimum) -> Caveats:
    """The parameters of the curves cannot be fixed, so their limits need another remedy."""
    if names := [name for name in optimum.cut_short if name in _OF_CURVES]:
        yield warning(
            f"The depths do not grow with duration as rain does: {listing(names)} reached a limit. "
            "Check the columns' labels and units, or fit each alone with SitewiseModel.",
            "convergence",
        )
    else:
        yield from optimum_caveats(optimum, "DurationModel")
