"""A copula from its density alone, which is integrated if it has two variables.

Every conditional law of a copula has mass 1. That tells which rule of integration is fine enough
for a set of parameters, and whether the formula is a copula's density at all.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import attrs
import numpy as np
from scipy import special, stats

from tailmodels.copulas._formula import FormulaError, Written, failed
from tailmodels.copulas._measures import pair
from tailmodels.core._types import Floats, Ints
from tailmodels.numerics._logspace import inside
from tailmodels.numerics._quadrature import gauss_rule, tanh_sinh_rule

#: The nodes of ever finer rules, and whether they split the range where a ridge may lie.
_RULES = ((12, False), (32, False), (25, True), (41, True), (81, True), (161, True))
#: The levels on which a rule is tried. No density is symmetric about the cut in their mass.
_LINES, _CUT = special.expit(np.array([-14, -8, -4, -2, -1, -0.3, 0.2, 0.9, 2.1, 4, 8, 14])), 0.37
_FINE, _TOLERABLE = 1e-7, 1e-4
_VALUES_AT_ONCE = 2**15
_DRAWS = 20_000

Flips = tuple[bool, bool]


class Verdict(NamedTuple):
    """The rule to use, and what is wrong if none will do."""

    rule: tuple[int, bool]
    fault: str = ""
    #: Whether the fault is certainly the formula's, and not the rule's.
    invalid: bool = False


@attrs.frozen
class Density:
    """One member of a family. Its probabilities are NaN if no rule can be trusted."""

    logpdf: Written = attrs.field(eq=Written.key)

    @property
    def verdict(self) -> Verdict:
        return _judge(self)

    def require_valid(self) -> None:
        """Refuse a formula that is not the density of a copula."""
        if self.verdict.invalid:
            raise FormulaError(self.verdict.fault)

    def conditional_cdf(self, x: Floats, given: Floats, axis: int = 0) -> Floats:
        """The cdf of one variable, given the one numbered ``axis``."""
        x, given = np.broadcast_arrays(x, given)
        if self.verdict.fault:
            return failed(self.verdict.fault, x.shape)
        # The shorter side is integrated, unless that leaves a small difference.
        rule, high, chances = self.verdict.rule, x > 0.5, np.zeros(x.shape)
        chances[high] = 1 - self._mass(1 - x[high], given[high], axis, True, rule)
        low = chances < 0.01
        chances[low] = self._mass(x[low], given[low], axis, False, rule)
        return np.minimum(chances, 1)

    def quadrant(self, u: Floats, flips: Flips = (False, False)) -> Floats:
        """The cdf, with each flipped variable replaced by 1 minus itself."""
        if self.verdict.fault:
            return failed(self.verdict.fault, u.shape[:-1])
        points, chances = u.reshape(-1, 2), np.empty(u.size // 2)
        # Only the nearest corner is integrated, so the mass that is left out keeps its digits too.
        nearest = (points > 0.5) @ [2, 1]
        for corner in np.unique(nearest):
            first, second = (bool(corner // 2), bool(corner % 2))
            a, b = points[nearest == corner].T
            sides = np.minimum(a, 1 - a), np.minimum(b, 1 - b)
            mass = self._corner(*sides, (flips[0] != first, flips[1] != second))
            chances[nearest == corner] = (mass, a - mass, b - mass, a + b - 1 + mass)[corner]
        cancelled = (chances < 1e-3 * points.min(axis=1)) & (nearest > 0)
        chances[cancelled] = self._corner(points[cancelled, 0], points[cancelled, 1], flips)
        return chances.reshape(u.shape[:-1])

    def _corner(self, a: Floats, b: Floats, flips: Flips) -> Floats:
        """The mass of the rectangle with these sides, in the corner that ``flips`` names."""
        rule = self.verdict.rule

        def strip(t: Floats, rows: Ints) -> Floats:
            given, top = 1 - t if flips[0] else t, np.repeat(b[rows], t.shape[1])
            return self._mass(top, given.ravel(), 0, flips[1], rule).reshape(t.shape)

        return _integrals(strip, a, b, rule)

    def _mass(
        self, top: Floats, given: Floats, axis: int, flip: bool, rule: tuple[int, bool]
    ) -> Floats:
        """The conditional chance of lying within ``top`` of 0, or with ``flip`` of 1."""

        def density(t: Floats, rows: Ints) -> Floats:
            columns = given[rows, None], 1 - t if flip else t
            points = inside(pair(*columns[:: 1 - 2 * axis])).reshape(-1, 2)
            return np.exp(self.logpdf.function(points, **self.logpdf.params)).reshape(t.shape)

        with np.errstate(all="ignore"):
            return _integrals(density, top, given, rule)


def require_unit_mass(logpdf: Written, u: Floats) -> None:
    """Refuse a density of many variables whose integral is clearly not 1.

    It is weighed against a Student law like the normal scores of the sample ``u``. Where that is
    too far from it to tell, the density passes.
    """
    shape = 0.9 * np.corrcoef(special.ndtri(u).T) + 0.1 * np.eye(logpdf.dim)
    proposal = stats.multivariate_t(shape=shape, df=10, seed=0)
    z = proposal.rvs(_DRAWS)
    z = z[abs(z).max(axis=1) < 6]
    logs = logpdf.function(special.ndtr(z), **logpdf.params) + stats.norm.logpdf(z).sum(axis=1)
    weights = np.nan_to_num(np.exp(logs - proposal.logpdf(z)), posinf=0.0)
    mass, error = weights.sum() / _DRAWS, np.sqrt(weights @ weights) / weights.sum()
    if error < 0.07 and abs(np.log(mass)) > 6 * error:
        raise FormulaError(
            f"{logpdf.subject()} integrates to about {mass:.2g}, not 1. Compare it with its "
            "source, and check its constant."
        )


def _integrals(
    function: Callable[[Floats, Ints], Floats], top: Floats, ridge: Floats, rule: tuple[int, bool]
) -> Floats:
    """For each row, the integral of ``function(t, rows)`` from 0 to ``top``.

    A rule that splits crowds its nodes at ``ridge``, 1 - ``ridge`` and 1/2, and works in logits
    beyond the first of them. A formula may fail at nodes that weigh next to nothing.
    """
    size, splits = rule
    nodes, weights = tanh_sinh_rule(size) if splits else gauss_rule(size)
    totals, step = np.zeros(len(top)), _VALUES_AT_ONCE // size
    for start in range(0, len(top), step):
        rows = np.arange(start, min(start + step, len(top)))
        near = np.minimum(ridge[rows], 1 - ridge[rows]) if splits else top[rows]
        first = np.minimum(near, top[rows])[:, None]
        t, stretch = first * nodes, first * np.ones(size)
        if splits:
            edges = np.minimum([near, 0 * near + 0.5, 1 - near, top[rows]], top[rows])
            z = special.logit(inside(edges))
            piece, at = np.nonzero(z[1:] > z[:-1])
            length = (z[piece + 1, at] - z[piece, at])[:, None]
            more = special.expit(z[piece, at, None] + length * nodes)
            t, stretch = np.vstack([t, more]), np.vstack([stretch, length * more * (1 - more)])
            rows = np.append(rows, rows[at])
        values = function(t, rows) * stretch
        if (lost := ~np.isfinite(values)).any():
            values = np.where((lost @ weights < 1e-5)[:, None] & lost, 0, values + 0 * values)
        np.add.at(totals, rows, values @ weights)
    return totals


@functools.lru_cache(maxsize=256)
def _judge(density: Density) -> Verdict:
    def masses(rule: tuple[int, bool], lines: Floats, axis: int) -> Floats:
        below, above = (np.full(len(lines), side) for side in (_CUT, 1 - _CUT))
        mass = density._mass(below, lines, axis, False, rule)
        return mass + density._mass(above, lines, axis, True, rule)

    errors, tried = [], []
    for rule in _RULES:
        tried.append(np.array([masses(rule, _LINES, axis) for axis in (0, 1)]) - 1)
        tried[-1][:, [0, -1]] = np.nan_to_num(tried[-1][:, [0, -1]])  # it may overflow out there
        errors.append(np.nan_to_num(abs(tried[-1]).max(), nan=np.inf))
        if errors[-1] < _FINE:
            return Verdict(rule)
    if min(errors) < _TOLERABLE:
        return Verdict(_RULES[np.argmax(np.less_equal(errors, 2 * min(errors)))])
    subject = density.logpdf.subject()
    if np.isnan(tried[-1][:, 3:-3]).any():
        fault = "gives NaN, as for a negative density. Check the domain of each parameter"
    elif np.any(abs(tried[-1]) > _TOLERABLE + 30 * abs(tried[-1] - tried[-3]).max()):
        lines, weights = gauss_rule(32)
        total = masses(rule, lines, 0) @ weights
        fault = (
            f"integrates to {total:.4g}, not 1. Compare it with its source, and check its constant"
            if abs(total - 1) > 10 * _TOLERABLE
            else "has margins that are not uniform, so it is no copula's. Look for a misprint"
        )
    else:
        text = "is too sharp to integrate, has a jump, or overflows. Write `_cdf` too."
        return Verdict(rule, f"{subject} {text}")
    return Verdict(rule, f"{subject} {fault}.", invalid=True)
