"""A margin of several parts, for extremes that have several causes."""

import functools
import itertools
from collections.abc import Sequence
from typing import Any, ClassVar, Self

import attrs
import numpy as np
import pandas as pd
from scipy import stats

from tailmodels.core._caveats import Caveat, Caveats, about, gathered, gathering, report, warning
from tailmodels.core._component import on_demand
from tailmodels.core._errors import DataError
from tailmodels.core._parameters import check_value
from tailmodels.core._settings import check_choice
from tailmodels.core._traits import Traits
from tailmodels.core._types import Data, Floats, Value
from tailmodels.inference._likelihood import Optimum, Posterior
from tailmodels.inference._starts import heights_at, highest_peak
from tailmodels.inference._surface import LikelihoodSurface
from tailmodels.margins._base import Margin
from tailmodels.margins._distributions import Formulas, everywhere
from tailmodels.margins._fitting import require_positive
from tailmodels.margins._mixing import (
    NARROWEST,
    Combination,
    MaximumDistributions,
    divisions,
    narrowness,
)
from tailmodels.margins._names import as_margin
from tailmodels.margins._observations import Observations
from tailmodels.margins._variables import variable_of
from tailmodels.numerics._axes import Axis
from tailmodels.numerics._domain import Domain
from tailmodels.numerics._space import Nested, Space
from tailmodels.records._containers import indexed_by_year
from tailmodels.records._inputs import Table, as_numbers

_MOST_PARTS = 5
_STARTS = 24
_DRAWS = 4096


@attrs.define
class MixtureMargin(Margin):
    """The distribution of a variable that has several causes, such as snowmelt and rain.

    Its parameters are those of the parts, numbered from 1 as in ``loc_1``, and the weights.

    Parameters
    ----------
    parts : list of Margin or str
        From two to five families. Each may have fixed parameters, and a ``shape_prior``.
    combine : {"mixture", "maximum"}
        Whether a value comes from one of the parts, or is the largest of one from each.
    weights : list of float, optional
        For ``"mixture"``, the chance of each part. By default they are estimated.
    %(margin_method)s
    shape_prior : None
        Refused here. Give it to the parts.
    %(censor_below)s
    %(zeros)s

    Attributes
    ----------
    parts_ : list of Margin
        The parts at their estimates. Parts that were given alike are in the order of their medians.
    weights_ : numpy.ndarray
        The chance that a value comes from each part.

    Notes
    -----
    ``fit`` takes one column, or a table with a column for each part, which is then fitted to its
    own. For ``"maximum"`` a row holds a year's largest value of every cause. For ``"mixture"`` it
    holds one value, and NaN for the other causes. ``loglik_`` is then that of the whole table.

    The likelihood of one column has no bound where a part collapses on a single value. A penalty
    therefore holds back a part that is over 20 times narrower than the widest, and the fit warns.

    References
    ----------
    Rossi, Fiorentino and Versace (1984); Hathaway (1985).

    Examples
    --------
    >>> from tailmodels import GumbelMargin
    >>> parts = [GumbelMargin(100, 10), GumbelMargin(300, 10)]
    >>> round(MixtureMargin(parts, weights=[0.8, 0.2]).cdf(200), 3)
    0.8
    """

    parts: Sequence[Margin | str] = ("gumbel", "gumbel")
    combine: str = attrs.field(default="mixture", kw_only=True)
    weights: Sequence[float] | None = attrs.field(default=None, kw_only=True)

    traits = Traits(broadcasts=True)
    _methods: ClassVar[tuple[str, ...]] = ("ml",)
    _has_many_peaks: ClassVar[bool] = True

    # The parts and their parameters.

    @property
    def _parts(self) -> list[Margin]:
        """The parts as given, or as a fit has prepared or fitted them."""
        return vars(self).get("_parts_") or [as_margin(part) for part in self.parts]

    @property
    def _by_column(self) -> bool:
        """Whether each part was fitted to a column of its own."""
        return "_columns_" in vars(self)

    @property
    def _describes_maxima(self) -> bool:  # type: ignore[override]
        return not self._by_column and all(part._describes_maxima for part in self._parts)

    @property
    def _is_positive(self) -> bool:  # type: ignore[override]
        return not self._by_column and all(part._is_positive for part in self._parts)

    @property
    def _nested(self) -> Nested:
        """The space of all parameters: each part's, and last the weights, if there are any."""
        return _nested(tuple(tuple(p._domains().items()) for p in self._parts), self.combine)

    def _domains(self) -> dict[str, Domain]:
        return dict(self._nested.parameters)

    def _given(self) -> dict[str, Any]:
        return self._joined([part._given() for part in self._parts], self.weights)

    def _joined(self, by_part: Sequence[dict[str, Any]], weights: Any) -> dict[str, Any]:
        last = {"weights": weights} if self.combine == "mixture" else {}
        return self._nested.joined([*by_part, last])

    def _with_values(self, values: dict[str, Any]) -> Self:
        if unknown := values.keys() - self._domains().keys():
            raise TypeError(
                f"MixtureMargin has no parameter {min(unknown)!r}. "
                f"Choose from: {', '.join(self._domains())}."
            )
        *own, last = self._nested.split(values)
        parts = [as_margin(p).with_params(**v) for p, v in zip(self.parts, own, strict=True)]
        return self.clone(parts=parts, **last)

    def _check_settings(self) -> None:
        check_choice("combine", self.combine, ["mixture", "maximum"])
        if not (isinstance(self.parts, list | tuple) and 2 <= len(self.parts) <= _MOST_PARTS):
            raise ValueError(
                f"`parts` must be a list of 2 to {_MOST_PARTS} margins, not {self.parts!r}."
            )
        for part in map(as_margin, self.parts):
            if part.method != "ml" or not hasattr(part._learn, "is_derived"):
                raise ValueError(
                    f"The parts of a mixture are fitted by likelihood, which {part!r} is not. "
                    'Use a parametric family with method="ml".'
                )
        if self.shape_prior is not None:
            raise ValueError("Give `shape_prior` to the margins in `parts`.")
        if self.weights is not None:
            if self.combine == "maximum":
                raise ValueError('combine="maximum" has no `weights` to fix. Leave them out.')
            check_value("`weights` of MixtureMargin", self.weights, self._domains()["weights"])
        super()._check_settings()

    # The distribution.

    def _combination(self) -> Combination:
        parts = self._parts
        return Combination(
            [part._formulas() for part in parts],
            [part.zero_share_ if self._by_column else 0.0 for part in parts],
            [bool(part.free_params) and not self._by_column for part in parts],
            self._nested,
        )

    def _formulas(self) -> Formulas:
        whole = self._combination()
        return attrs.evolve(
            super()._formulas(),
            kind=whole.at,
            constraints=whole.constraints,
            log_prior=whole.log_prior,
            default_log_prior=whole.default_log_prior,
        )

    @everywhere
    def _cdf(self, x: Floats, /, **params: Value) -> Floats:
        return self._distributions_at(params).cdf(x)

    def _sf(self, x: Floats, /, **params: Value) -> Floats:
        return self._distributions_at(params).sf(x)

    def _ppf(self, q: Floats, /, **params: Value) -> Floats:
        return self._distributions_at(params).ppf(q)

    # The data.

    def _take_sample(self, X: Data) -> None:
        table = None if isinstance(X, stats.CensoredData) else as_numbers(indexed_by_year(X))
        if table is not None and table.dim > 1:
            self._fit_columns(table)
            super()._take_sample(_combined_column(table, self.combine))
            return
        if any(part.censor_below is not None or part.zeros == "share" for part in self._parts):
            raise ValueError(
                "For one column of data, give `censor_below` and `zeros` to the MixtureMargin, "
                "and not to its parts."
            )
        super()._take_sample(X if table is None else table)
        typical, prepared = self._fitted_sample().typical_values(), []
        for part in map(Margin.clone, self._parts):
            if isinstance(part.shape_prior, str):
                variable = variable_of(part.shape_prior, self._unit())
                part.shape_prior_ = part._prior_for(variable, _possible_values(part, typical))
            prepared.append(part)
        self._parts_ = prepared

    def _usable(self, table: Table) -> Table:
        return require_positive(table, "MixtureMargin") if self._is_positive else table

    def _fit_columns(self, table: Table) -> None:
        if table.dim != len(self.parts):
            raise DataError(
                f"The data have {table.dim} columns, but MixtureMargin needs one, or one for each "
                f"of its {len(self.parts)} parts. Select the columns to use."
            )
        if self.censor_below is not None or self.zeros == "share":
            raise ValueError("For a table, give `censor_below` and `zeros` to the parts.")
        present, fitted = ~np.isnan(table.values), []
        if self.combine == "maximum":
            report(_dependence_caveats(table))
        elif several := int((present.sum(axis=1) > 1).sum()):
            raise DataError(
                f"{several} rows have values of several parts, but in a mixture each comes from "
                'one. If the largest value of a row is what counts, set combine="maximum".'
            )
        for j, part in enumerate(self._parts):
            try:
                with gathering(f"Part {j + 1}"):
                    fitted.append(part.clone().fit(table.column(j).dropna()))
            except DataError as error:
                raise DataError(f"Part {j + 1}, {table.names[j]!r}: {error}") from None
        self._parts_, self._columns_ = fitted, list(table.names)

    # The fit to one column.

    def _search(self, x: Floats) -> tuple[dict[str, Axis], list[dict[str, Value]]]:
        own = [
            part._search(self._values_for(part, x))[0] if part.free_params else {}
            for part in self._parts
        ]
        axes = self._space().axes() | self._nested.joined([*own, {}])
        levels = np.linspace(0, np.linspace(0, 1, len(own) + 1)[1:], 30, axis=1)
        starts = [
            _rough_fit(part, np.quantile(self._values_for(part, x), upto))
            for part, upto in zip(self._parts, levels, strict=True)
        ]
        return axes, [self._entries(self._joined(starts, np.full(len(own), 1 / len(own))))]

    def _values_for(self, part: Margin, x: Floats) -> Floats:
        return part._observations.stand_ins() if self._by_column else _possible_values(part, x)

    def _starts(self, x: Floats) -> list[dict[str, Value]]:
        """Each part fitted roughly to a stretch of the data, for many ways to divide them."""
        parts = self._parts
        possible = [_possible_values(part, x) for part in parts]

        @functools.cache
        def start(j: int, levels: tuple[float, ...]) -> dict[str, Value]:
            return _rough_fit(parts[j], np.quantile(possible[j], levels))

        starts, kinds = [], [parts.index(part) for part in parts]
        for ranks in _orders(kinds, self.weights is None):
            for weights, levels in divisions(len(parts)):
                own = [start(kinds[j], tuple(levels[rank])) for j, rank in enumerate(ranks)]
                starts.append(self._joined(own, weights[list(ranks)]))
        return starts

    def _most_likely(self, observed: Observations) -> Optimum:
        x, family, space = observed.stand_ins(), self._free_family(), self._space()
        axes = self._search(x)[0]
        rough = family.likelihood(observed.condensed(), axes)
        starts = np.array([list(space.entries(start).values()) for start in self._starts(x)])
        heights = heights_at(rough, starts)
        order = np.argsort(-heights)[: min(_STARTS, int(np.isfinite(heights).sum()))]
        if not len(order):
            raise DataError(
                f"The values run from {x[0]:.6g} to {x[-1]:.6g}, and some are impossible under "
                "every combination of the parts that was tried. Check the parts' fixed parameters "
                "and thresholds."
            )
        climbed = space.entries(space.params(rough.maximise_each(starts[order])))
        ends = np.column_stack(list(climbed.values()))
        distinct = np.unique(-heights_at(rough, ends).round(2), return_index=True)[1]
        problem = family.likelihood(observed, axes)
        optimum = highest_peak(problem, ends[distinct[:3]])
        ordered = self._in_order(optimum.values)
        return optimum if ordered is None else highest_peak(problem, np.array([ordered]))

    def _in_order(self, estimates: dict[str, Value]) -> list[Value] | None:
        """The estimates with alike parts in the order of their medians, unless they are so."""
        entries, parts = self._entries(self.fixed_params) | estimates, self._parts
        medians = [p.ppf(np.array(0.5)) for p in self._combination().parts_at(entries)]
        order = np.arange(len(parts))
        for part in parts:
            alike = [j for j, other in enumerate(parts) if other == part]
            order[alike] = sorted(alike, key=lambda j: float(medians[j]))
        if self.weights is not None or (np.diff(order) > 0).all():
            return None
        *own, last = self._nested.split(self._nested.params(entries))
        weights = last["weights"][order] if last else None
        return list(self._space().entries(self._joined([own[j] for j in order], weights)).values())

    def _optimise(self) -> Optimum:
        if not self._by_column:
            return super()._optimise()
        estimates = self._joined([part.params for part in self._parts], self._shares())
        edges = self._nested.joined([*(dict.fromkeys(p._on_edge) for p in self._parts), {}])
        return Optimum(self._space().entries(estimates), on_edge=tuple(edges))

    def _conclude(self, optimum: Optimum) -> None:
        super()._conclude(optimum)
        self._describe_parts()
        if self._by_column:
            causes = float(self._log_chance_of_causes(self._values()))
            total = sum(part.loglik_ for part in self._parts) + causes
            self._record_likelihood(total, self.n_, self.n_dropped_)
            self.parts_ = list(self._parts)

    def _move_to(self, entries: dict[str, Value], uniforms: Floats) -> None:
        super()._move_to(entries, uniforms)
        self._describe_parts()

    def _describe_parts(self) -> None:
        """Set ``parts_`` and ``weights_`` from the estimates."""
        if isinstance(whole := self._distributions_at(self._values()), MaximumDistributions):
            self.weights_ = whole.chances_of_being_largest()
        self.weights_ = np.asarray(self.weights_, float)
        self.parts_ = self.with_params(**self.params)._parts

    def _learned_caveats(self) -> Caveats:
        return () if self._by_column or not self.free_params else self._part_caveats_

    @on_demand
    def _part_caveats_(self) -> list[Caveat]:
        """Warnings of parts that the data do not support."""
        if simpler := self._simpler_caveats():
            return simpler
        found, entries = [], self._entries(self._values())
        fitted = self._combination().parts_at(entries)
        for j, (part, ratio) in enumerate(zip(self._parts, narrowness(fitted), strict=True)):
            if part.free_params:
                own = _support_caveats(self.n_ * self.weights_[j], float(ratio))
                found += about(f"Part {j + 1}", own or part._parameter_caveats(fitted[j].params))
        return found

    def _simpler_caveats(self) -> list[Caveat]:
        """A warning if Schwarz's criterion prefers the margin without one of the parts."""
        parts = self._parts
        own = _criterion(self, self._values(), self._observations, self._weight)
        for j in sorted({parts.index(part) for part in parts}, reverse=True):
            rest = parts[:j] + parts[j + 1 :]
            simpler = rest[0]
            if len(rest) > 1:
                simpler = MixtureMargin(rest, combine=self.combine)
                simpler._parts_ = rest
            try:
                best = (
                    simpler._most_likely(self._observations).values if simpler.free_params else {}
                )
            except DataError:
                continue
            if (gap := _criterion(simpler, best, self._observations, self._weight) - own) <= 0:
                names = " and ".join(type(part).__name__ for part in rest)
                text = (
                    f"The data cannot tell the parts of MixtureMargin apart: {names} alone "
                    f"describe{'s' * (len(rest) == 1)} them as well, with a BIC that is lower by "
                    f"{-gap:.1f}. So the parts' estimates mean little. Drop a part, or give `fit` "
                    "a table with a column for each."
                )
                return [warning(text, "convergence")]
        return []

    # The fit to a column for each part.

    def _shares(self) -> Floats:
        counts = np.array([part.n_ for part in self._parts])
        return counts / counts.sum()

    def _log_chance_of_causes(self, entries: dict[str, Value]) -> Value:
        """The part of a table's log-likelihood that says which column each row's value is in."""
        if self.combine == "maximum":
            return 0.0
        weights = self._nested.params(entries)["weights"]
        return sum(p.n_ * np.log(w) for p, w in zip(self._parts, weights, strict=True))

    def _surface_on(self, axes: dict[str, Axis]) -> LikelihoodSurface:
        surface = super()._surface_on(axes)
        if not self._by_column:
            return surface
        family, whole = self._free_family(), self._combination()

        def loglik(**free: Value) -> Value:
            pairs = zip(self._parts, whole.parts_at(family.fixed | free), strict=True)
            causes = self._log_chance_of_causes(family.fixed | free)
            total = sum(part._observations.loglik(own) for part, own in pairs)
            return total + (causes[..., 0] if np.ndim(causes) else causes)

        return attrs.evolve(surface, problem=attrs.evolve(surface.problem, function=loglik))

    def _fitted_rows(self) -> Floats:
        if not self._by_column:
            return super()._fitted_rows()
        return np.vstack([part._fitted_rows() for part in self._parts])

    def _weigh_parameters(self) -> Posterior:
        if not self._by_column:
            return super()._weigh_parameters()
        rng = np.random.default_rng(0)
        own = [p._posterior_.draw(_DRAWS, rng) if p.free_params else {} for p in self._parts]
        weights = rng.dirichlet([part.n_ + 0.5 for part in self._parts], _DRAWS).T
        return Posterior.equal(self._space().entries(self._joined(own, weights)))

    # What a summary says.

    def _has_default_prior(self) -> bool:
        return False

    def _prior_text(self) -> str:
        if not (self._by_column and self.free_params):
            return super()._prior_text()
        return "; ".join(f"part {j}, {p._prior_text()}" for j, p in enumerate(self._parts, 1))

    def _facts(self) -> dict[str, Any]:
        facts = {"A value is": _MEANINGS[self.combine]}
        for j, part in enumerate(self._parts):
            column = f", fitted to {self._columns_[j]!r}" if self._by_column else ""
            share = f", gives {self.weights_[j]:.0%} of the values" if self.is_fitted else ""
            facts[f"Part {j + 1}"] = f"{part!r}{column}{share}"
        return facts


_MEANINGS = {"mixture": "from one of the parts", "maximum": "the largest of one from each part"}


@functools.lru_cache(maxsize=32)
def _nested(domains: tuple[tuple[tuple[str, Domain], ...], ...], combine: str) -> Nested:
    spaces = {f"{{}}_{j}": Space(dict(own)) for j, own in enumerate(domains, 1)}
    weights = Domain(0, 1, "neither", size=len(domains), kind="weights")
    return Nested(spaces | {"": Space({"weights": weights} if combine == "mixture" else {})})


def _orders(kinds: list[int], can_swap: bool) -> list[tuple[int, ...]]:
    """The ways to rank the parts. If they can swap, parts of one kind keep their order."""
    alike = [(i, j) for j, kind in enumerate(kinds) for i in range(j) if kinds[i] == kind]
    return [
        ranks
        for ranks in itertools.permutations(range(len(kinds)))
        if not can_swap or all(ranks[i] < ranks[j] for i, j in alike)
    ]


def _possible_values(part: Margin, x: Floats) -> Floats:
    """Those of some sorted values that a part can describe, such as those above its threshold."""
    table = as_numbers(x[x > 0] if part._is_positive else x)
    return gathered(part._usable, table)[0].values[:, 0]


def _rough_fit(part: Margin, x: Floats) -> dict[str, Value]:
    """The likeliest of a part's own starts for sorted values."""
    if not part.free_params:
        return {}
    starts = [part._space().entries(start) for start in part._starts(x) + part._search(x)[1]]
    logliks = [part._free_family().at(start).logpdf(x).sum() for start in starts]
    return starts[int(np.argmax(np.nan_to_num(logliks, nan=-np.inf)))]


def _criterion(
    margin: Margin, estimates: dict[str, Value], observed: Observations, weight: float = 1.0
) -> float:
    """Schwarz's criterion for the years that are not dry, each of which is worth ``weight``."""
    loglik = observed.loglik(margin._free_family().at(margin._entries(estimates)))
    n = len(observed.exact) + observed.n_censored
    return float(margin._space().size * np.log(weight * n) - 2 * weight * loglik)


def _support_caveats(count: float, narrowness: float) -> list[Caveat]:
    """A warning for a part that collapsed, or that gives only a few values."""
    if narrowness > NARROWEST:
        text = (
            f"It is {narrowness:.0f} times narrower than the widest part, so the fit held it back "
            "from collapsing. If it describes only a few close or tied values, drop it."
        )
        return [warning(text, "convergence")]
    text = (
        f"It gives only about {count:.0f} of the values, so its estimates are rough. Fix one of "
        "its parameters, or give `fit` a table with a column for each part."
    )
    return [warning(text, "small_sample")] if count < 5 else []


def _combined_column(table: Table, combine: str) -> pd.Series:
    """The value of each row. A maximum is unknown if one of its candidates is."""
    column = table.frame().max(axis=1, skipna=combine == "mixture")
    units = {table.units.get(name) for name in table.names} - {None}
    if len(units) > 1:
        raise DataError(
            f"The columns are in different units, {' and '.join(sorted(map(str, units)))}. "
            "Convert them to one."
        )
    column.attrs = {"unit": units.pop()} if units else {}
    return column.rename(" or ".join(map(str, table.names)))


def _dependence_caveats(table: Table) -> Caveats:
    """A warning if the columns are not independent, as the maximum of the parts assumes."""
    pairs = list(itertools.combinations(range(table.dim), 2))
    for i, j in pairs:
        rows = table.values[:, [i, j]]
        rows = rows[~np.isnan(rows).any(axis=1)]
        if len(rows) >= 10 and (test := stats.kendalltau(*rows.T)).pvalue < 0.01 / len(pairs):
            yield warning(
                f"{table.names[i]!r} and {table.names[j]!r} are dependent, with a Kendall's tau of "
                f"{test.statistic:.2f}, but the parts are taken as independent. So levels are too "
                f"{'high' if test.statistic > 0 else 'low'}. Use JointDistribution and its "
                "`response` to the larger of the two.",
                "assumption",
            )
