"""What the models of the joint tail share: their thresholds, prior, checks and score."""

import itertools
from collections.abc import Iterable
from typing import ClassVar

import numpy as np
import pandas as pd
from scipy import special

from tailmodels.copulas._boxes import Box
from tailmodels.core._caveats import Caveats, about, note, warning
from tailmodels.core._errors import NotApplicableError
from tailmodels.core._types import Data, Floats, Ints
from tailmodels.estimators._selection import picked_by_either
from tailmodels.inference._trend import peak_trend_caveats, trend_caveats
from tailmodels.margins._base import Margin
from tailmodels.margins._interface import prior_text
from tailmodels.models.joint._base import JointModel
from tailmodels.models.joint._column_variables import Variables, variable_at
from tailmodels.models.joint._events import EventDistribution, EventSeeds
from tailmodels.models.joint._exceedances import FEWEST_EXCEEDANCES
from tailmodels.models.joint._margins import Margins, each_margin
from tailmodels.models.joint._points import in_order
from tailmodels.models.joint._population import Population
from tailmodels.models.joint._serial import block_notes, excess_weight
from tailmodels.models.threshold._prior import shape_prior_of
from tailmodels.numerics._normal_box import Chance
from tailmodels.records._inputs import Table, as_table

#: Picked events are all extreme in some way, so they afford a lower threshold than a series.
_QUANTILE_OF_EVENTS = 0.75
#: A value counts as at its threshold if it is exceeded no more than so many times as often.
NEAR_THRESHOLD = 1.05
_EVENTS = 2**15


class TailModel(JointModel):
    """A joint model that holds above a threshold in each column."""

    quantile: float
    margins: Margins
    variable: Variables
    margins_: list[Margin]
    events_per_year: float | None
    _usual_quantile: ClassVar[float]

    def score(self, X: Data, y: None = None) -> float:
        """How well the model foretells which rows are extreme, alone and in pairs.

        Each pair of columns is judged at the fitted data's quantiles 0.8, 0.9, 0.95 and so on,
        by the log-likelihood of whether a row exceeds both levels. Below its thresholds a model
        answers with the shares that it saw. So the questions are the same for every threshold,
        family and margin, and for both models of the joint tail.

        Parameters
        ----------
        X : array-like of shape (rows, variables)
            Rows that the fit has not seen. Labels, where given, decide the order.
        %(y)s

        Returns
        -------
        float
            The mean over rows and questions. Higher is better.
        """
        self.require_fit()
        fitted, rows = self._table.values, in_order(X, self.names_, "X")
        rows = pd.DataFrame(rows) if isinstance(rows, dict) else rows
        given = as_table(rows, columns=(fitted.shape[1],) * 2, min_rows=1, allow_constant=True)
        rarities = 0.2 / 2 ** np.arange(np.log2(0.2 * self.n_))
        quantiles = np.insert(np.quantile(fitted, 1 - rarities, axis=0), 0, -np.inf, axis=0)
        steps = np.array(list(itertools.product(range(len(quantiles)), repeat=2))[1:])
        scores = []
        for pair in map(list, itertools.combinations(range(len(self.names_)), 2)):
            levels = quantiles[steps, pair]
            before, seen = (_share_beyond(v[:, pair], levels) for v in (fitted, given.values))
            with np.errstate(all="ignore"):
                chances = self._both_beyond(pair, levels)
            # A model that rules out an event would else be judged by that one alone.
            chances = np.clip(np.where(np.isnan(chances), before, chances), 0.05 / self.n_, 0.5)
            scores.append(special.xlogy(seen, chances) + special.xlog1py(1 - seen, -chances))
        return float(np.mean(scores))

    def _of_all(self, box: Box) -> Chance:
        if len(self._leads_of(box)):
            return self._in_tail(box)
        # The box holds rows that pass no threshold, and those count as they were observed.
        (reach, ordinary), margins = self._reach(), self._joint_margins()
        drawn = EventDistribution(
            1 / self._population.share, reach, self._dependence(None), margins
        )
        seeds = EventSeeds.of(drawn, _EVENTS, np.random.default_rng(0))
        chances, rates = seeds.through(drawn, drawn.dependence)
        within = box.holds(np.vstack([chances, margins.sf(ordinary)]))
        rates = np.append(rates, np.full(len(ordinary), 1 / self.n_))
        shares = rates[within] / rates.sum()
        if shares.sum() ** 2 <= 4 * shares @ shares:
            raise NotApplicableError(
                "No value of `above` reaches its threshold, and too few rows lie in that range to "
                "resolve its chance. Lower `quantile`, or use JointDistribution."
            )
        return Chance(shares.sum(), np.sqrt(shares @ shares))

    def _leads_of(self, box: Box) -> Ints:
        """The variables that a box asks to be above their thresholds."""
        return np.flatnonzero(box.low <= self._reach()[0] * NEAR_THRESHOLD)

    def _in_tail(self, box: Box) -> Chance:
        """The chance that a row lies in a box that has such variables."""
        raise NotImplementedError

    def _both_beyond(self, pair: list[int], levels: Floats) -> Floats:
        """A row's chance that two columns pass levels (m, 2); NaN where the model does not hold."""
        raise NotImplementedError

    @property
    def _thresholds(self) -> Floats:
        """That of each column."""
        raise NotImplementedError

    def _reach(self) -> tuple[Floats, Floats]:
        above = self._table.values > self._thresholds
        return self._population.of_windows(above.mean(axis=0)), self._table.values[
            ~above.any(axis=1)
        ]

    def _read_rows(self, X: Data, most: int | None = None) -> Table:
        table = self._read(X, self.margins, self.events_per_year, most)
        self._population = Population.of(table, self._sampling)
        return table

    def _quantile_of(self, j: int) -> float:
        """The level of a column's threshold: ``quantile``, whose default does not suit events."""
        if self._population.share == 1 or self.quantile != self._usual_quantile:
            return self.quantile
        assert self._sampling.any_above is not None
        incomplete = np.sum(self._table.values[:, j] <= self._sampling.any_above[j])
        return max(_QUANTILE_OF_EVENTS, float(incomplete / (self.n_ - 1)))

    def _excess_weight(self, j: int) -> float:
        """What an excess tells of a column's rare levels, if an independent one tells 1."""
        if self._block == 1:
            return 1.0
        return excess_weight(self._table.values[:, j], self._quantile_of(j), self.events_per_year_)

    def _shape_prior(self, j: int) -> tuple[float, float]:
        """The threshold models' prior for the excesses of a column."""
        variable = variable_at(self.variable, self._table, j)
        if self._sampling.kind == "peaks":
            return variable.excesses
        return shape_prior_of(self._table.values[:, j], 365.25 / self.events_per_year_, variable)

    def _prior_facts(self) -> dict[str, str]:
        """Each margin's prior, and whose choice it was."""
        facts = {}
        given = each_margin(self.margins, self.names_)
        for name, margin, named in zip(self.names_, self.margins_, given, strict=True):
            text, prior = prior_text(margin), margin.shape_prior
            if named is None and isinstance(prior, tuple):
                text = "shape normal with mean {:.3g} and sd {:.3g}, the default".format(*prior)
            facts[f"Prior of {name}"] = text
        if len(facts) > 3 and len(set(facts.values())) == 1:
            return {"Prior of each margin": text}
        return facts

    def _row_caveats(self, thresholds: Iterable[float]) -> Caveats:
        """What the rows say against the model as a whole, and of each column's steadiness."""
        table, sampling = self._table, self._sampling
        yield from block_notes(self._block)
        if sampling.any_above is not None:
            yield note(
                "The rows were picked because any variable is extreme. The dependence is that of "
                f"the record's windows, of which they are {self._population.share:.1%}.",
                "assumption",
            )
        elif table.dim == 2 and picked_by_either(table):
            yield warning(
                "No row has both its values low, as in events that were picked because either is "
                "extreme. If so, the joint return periods are too long. Pass the table as "
                "`compound_events` gives it, or store it as Parquet.",
                "misfit",
            )
        # Undated rows still show a change, when cut into as many stretches as a record has years.
        years = min(table.n, 40) if sampling.source == "assumed" else sampling.years
        for name, values, threshold in zip(table.names, table.values.T, thresholds, strict=True):
            at = np.flatnonzero(values > threshold)
            if sampling.kind == "maxima":
                found = trend_caveats(values, table.index)
            else:
                found = peak_trend_caveats(values[at], at * years / table.n, years)
            yield from about(f"Margin of {name}", found)

    def _threshold_caveats(self, j: int, threshold: float, count: int) -> Caveats:
        """Warnings for few exceedances, and for picked events that are incomplete so low down."""
        name, picked = self.names_[j], self._sampling.any_above
        if count < 2 * FEWEST_EXCEEDANCES:
            yield warning(
                f"The tail of {name!r} rests on only {count} rows. Consider a lower `quantile`.",
                "small_sample",
            )
        if picked is not None and threshold < picked[j]:
            yield warning(
                f"The threshold of {name}, {threshold:g}, is below the {picked[j]:g} by which the "
                "events were picked, so rows are missing. Raise `quantile`.",
                "misfit",
            )


def _share_beyond(values: Floats, levels: Floats) -> Floats:
    return np.array([np.mean((values[:, 0] > a) & (values[:, 1] > b)) for a, b in levels])
