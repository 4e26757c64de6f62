"""Newton's method for a regression of many unknowns, with penalties on its smooths.

A row depends on the unknowns only through its few parameters. So differences in those, taken for
all rows at once, give the slope and the curvature in any number of unknowns (Wood, Pya and Säfken
2016). A subclass of ``Regression`` therefore writes no derivative.
"""

import itertools

import attrs
import numpy as np

from tailmodels.core._errors import DataError
from tailmodels.core._types import Floats, Value
from tailmodels.models.covariates._regression import Regression

_STEP = 3e-3
_MOST_STEPS, _MOST_UPDATES = 100, 50
#: Twice the gain in log-likelihood that a further step promises, at which a search is done.
_DONE = 1e-6
#: The least precision of an unknown, in its unit, so that a flat direction has a finite error.
_LEAST_PRECISION = 1e-4
#: The range of a penalty, as a multiple of what the data say of its columns.
_PENALTIES = 1e-9, 1e7


def heights_by_row(regression: Regression, predictors: dict[str, Value], weight: float) -> Floats:
    """Each row's tempered log-likelihood, with its share of the stated prior."""
    params = regression.linked(predictors)
    terms = regression.log_terms(params)
    return weight * terms + regression.log_prior(params) / terms.shape[-1]


@attrs.frozen(eq=False)
class Expansion:
    """The derivatives of each row's height in its parameters, on the scale of the links."""

    regression: Regression
    height: float
    #: In the shapes (parameters, rows) and (parameters, parameters, rows). The second is negated.
    scores: Floats
    curvatures: Floats

    @classmethod
    def at(
        cls, regression: Regression, vector: Floats, weight: float, units: Floats
    ) -> "Expansion":
        """By central differences, in steps that are small beside each parameter's unit."""
        predictors, size = regression.predictors(vector, regression.columns), len(units)

        def moved(steps: Floats) -> Floats:
            pairs = zip(predictors.items(), steps, strict=True)
            return heights_by_row(regression, {n: v + s for (n, v), s in pairs}, weight)

        centre = moved(np.zeros(size))
        for steps in (_STEP * units, _STEP * units / 50):  # the second is for the support's edge
            moves = np.diag(steps)
            above, below = (np.array([moved(sign * move) for move in moves]) for sign in (1, -1))
            bends = 2 * centre - above - below
            curvatures = np.empty((size, *bends.shape))
            curvatures[range(size), range(size)] = bends
            for i, j in itertools.combinations(range(size), 2):
                both = 2 * centre - moved(moves[i] + moves[j]) - moved(-moves[i] - moves[j])
                curvatures[i, j] = curvatures[j, i] = (both - bends[i] - bends[j]) / 2
            if np.isfinite(curvatures).all():
                break
        scores = (above - below) / (2 * steps[:, None])
        return cls(regression, centre.sum(), scores, curvatures / np.outer(steps, steps)[..., None])

    @property
    def is_finite(self) -> bool:
        return bool(np.isfinite(self.curvatures).all())

    def matrices(self) -> list[Floats]:
        """The columns of each parameter. A constant has one of ones."""
        ones = np.ones((self.scores.shape[1], 1))
        return [self.regression.columns.get(name, ones) for name in self.regression.domains]

    def by_unknown(self, by_parameter: Floats) -> Floats:
        """Derivatives in the parameters as those in the unknowns, one column each."""
        return np.hstack(
            [d[:, None] * x for d, x in zip(by_parameter, self.matrices(), strict=True)]
        )

    def slope(self) -> Floats:
        return np.hstack([s @ x for s, x in zip(self.scores, self.matrices(), strict=True)])

    def curvature(self) -> Floats:
        """Minus the second derivatives in the unknowns."""
        matrices, places = self.matrices(), list(self.regression.places.values())
        total = np.empty((places[-1].stop,) * 2)
        for i, j in itertools.combinations_with_replacement(range(len(places)), 2):
            block = matrices[i].T * self.curvatures[i, j] @ matrices[j]
            total[places[i], places[j]], total[places[j], places[i]] = block, block.T
        return total


@attrs.frozen(eq=False)
class Ascent:
    """Where a search ended."""

    vector: Floats
    #: The precision of each unknown's penalty, which is 0 outside the smooths.
    penalties: Floats
    expansion: Expansion
    #: The curvature without the penalties, made positive.
    information: Floats
    #: For each parameter, a change that one row can just tell.
    units: Floats
    converged: bool


def climb(
    regression: Regression,
    start: Floats,
    weight: float = 1.0,
    *,
    penalties: Floats | None = None,
    centre: Value = 0.0,
    directions: Floats | None = None,
) -> Ascent:
    """The peak of the penalised likelihood, among the points that ``directions`` reach.

    Given ``penalties`` pull towards ``centre``. Without them, each smooth's are estimated.
    """
    vector, groups = start, penalised_columns(regression) if penalties is None else []
    largest = units = np.array([regression.units()[name] for name in regression.domains])
    directions = np.eye(len(start)) if directions is None else directions
    penalties = np.zeros(len(start)) if penalties is None else penalties
    ascent, promise = None, np.inf

    def height(vector: Floats) -> float:
        rows = heights_by_row(regression, regression.predictors(vector, regression.columns), weight)
        return rows.sum() - penalties @ (vector - centre) ** 2 / 2

    for count in range(_MOST_STEPS):
        expansion = Expansion.at(regression, vector, weight, units)
        if not expansion.is_finite:
            break
        units = np.fmin(
            largest, abs(np.diagonal(expansion.curvatures).mean(axis=0) / weight) ** -0.5
        )
        slope = expansion.slope()
        information = _positive(expansion.curvature(), for_unknowns(regression, units))
        # Smoothness is judged near the peak, and is left alone at last, so that the search ends.
        is_near = promise < 10 or not groups
        if groups and not count:
            for at in groups:  # a smooth that starts at 0 must earn its freedom
                penalties[at] = np.trace(information[np.ix_(at, at)]) / (
                    100 if start[at].any() else 1
                )
        elif groups and is_near and count < _MOST_STEPS / 2:
            penalties = _updated(penalties, groups, information, slope + information @ vector)
        pull = directions.T @ (slope - penalties * (vector - centre))
        step = np.linalg.solve(directions.T @ (information + np.diag(penalties)) @ directions, pull)
        promise, step = pull @ step, directions @ step
        ascent = Ascent(vector, penalties, expansion, information, units, promise < 1e-2)
        if promise < (100 if groups else 1) * _DONE and is_near:
            break
        here = expansion.height - penalties @ (vector - centre) ** 2 / 2
        higher = (v for v in vector + 0.5 ** np.arange(40)[:, None] * step if height(v) > here)
        if (vector := next(higher, None)) is None:  # type: ignore[arg-type]
            break
    if ascent is None:
        raise DataError(
            "The fit cannot start, as some data are impossible under every parameter value tried. "
            "Check the offsets and the fixed parameters against the range of the data."
        )
    return ascent


def best_start(regression: Regression, starts: list[Floats] | None = None) -> Floats:
    """The most likely start that is clear of the support's edge. By default the regression's."""
    units = np.array([regression.units()[name] for name in regression.domains])
    starts = starts or regression.starts()
    predictors = [regression.predictors(start, regression.columns) for start in starts]
    heights = np.array([heights_by_row(regression, each, 1.0).sum() for each in predictors])
    ordered = [starts[i] for i in np.argsort(-heights)]
    clear = (v for v in ordered[:-1] if Expansion.at(regression, v, 1.0, units).is_finite)
    return next(clear, ordered[-1])


def penalised_columns(regression: Regression) -> list[Floats]:
    """The unknowns of each penalty. A smooth's line has its own, so that it can vanish too."""
    return [
        regression.places[name].start + np.array(part)
        for name, smooths in regression.smooths.items()
        for smooth in smooths
        for part in (smooth.line, smooth.curves)
        if part
    ]


def for_unknowns(regression: Regression, by_parameter: Floats) -> Floats:
    """Each parameter's value, once for each of its unknowns."""
    return np.repeat(by_parameter, [at.stop - at.start for at in regression.places.values()])


def _positive(curvature: Floats, units: Floats) -> Floats:
    """The curvature with its wrong signs turned, so that a step leads uphill."""
    scale = np.outer(units, units)
    values, basis = np.linalg.eigh(curvature * scale)
    return basis * np.maximum(abs(values), _LEAST_PRECISION) @ basis.T / scale


def _updated(penalties: Floats, groups: list[Floats], information: Floats, pull: Floats) -> Floats:
    """The penalties that make a quadratic likelihood most probable (Wood and Fasiolo 2017)."""
    member = np.array([np.isin(range(len(pull)), at) for at in groups], float)
    least, most = np.outer(_PENALTIES, member @ np.diag(information))
    before = np.full(len(groups), np.inf)
    for _ in range(_MOST_UPDATES):
        inverse = np.linalg.inv(information + np.diag(penalties))
        freedom = member @ (inverse * information).sum(axis=1)
        wanted = freedom / np.maximum(member @ (inverse @ pull) ** 2, 1e-300)
        penalties = np.clip(wanted, least, most) @ member
        if np.allclose(freedom, before, rtol=1e-3, atol=1e-9):
            break
        before = freedom
    # That rule shrinks a line of z standard errors by 1 / z², which leaves today's level too low
    # under a faint trend. This shrinks it by 1 / z⁴, and removes the same lines.
    lost = np.where(member.sum(axis=1) == 1, 1 - freedom, np.inf)
    return penalties * ((1 - 1 / (1 + lost)) @ member)
