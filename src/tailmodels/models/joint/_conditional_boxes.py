"""The chance of a box under conditional extremes, also where no row of residuals reaches it.

While enough whole rows of residuals do, they decide. Beyond them the residuals keep their own
margins, and are joined by a Gaussian copula (Towe, Tawn, Lamb and Sherlock 2019).
"""

import numpy as np
from scipy import special
from scipy.sparse import csgraph

from tailmodels.copulas._boxes import Box
from tailmodels.core._ranks import ranks
from tailmodels.core._types import Floats, Ints
from tailmodels.models.joint._conditional_dependence import ConditionalDependence
from tailmodels.models.joint._ray import Ray
from tailmodels.models.joint._regression import ConditionalFit, laplace_quantile
from tailmodels.numerics._normal_box import Chance, normal_box

#: The effective number of rows of residuals that resolves a chance.
_ENOUGH_ROWS = 8
#: The smoothed residuals are integrated given so many variables, at most.
_MOST_VIEWS = 5
#: The chance of joining two independent groups.
_FALSE_LINK = 0.01


def by_rows(dependence: ConditionalDependence, box: Box) -> Chance | None:
    """From whole rows of residuals, if enough of them reach the box."""
    says, chances, rows = dependence.says(box.low), [], []
    for j, fit in dependence.fits.items():
        low, high = -laplace_quantile(np.delete(box, j, axis=1))
        start = max(-float(laplace_quantile(box.low[j])), 1e-3)
        each = fit.inside(start, 1 - box.high[j] / box.low[j], low, high)
        chances.append(box.low[j] * each.mean())
        rows.append(each.sum() ** 2 / max(each @ each, 1e-300))
    return Chance(says @ chances) if says @ rows >= _ENOUGH_ROWS else None


def rarest_pairs(box: Box) -> list[Box]:
    """The boxes that bound only two of its three rarest variables."""
    rarest = np.argsort(box.low, kind="stable")[:3]
    return [box.only(np.delete(rarest, k)) for k in range(3)]


def with_ray(found: Chance, ray: Ray) -> Chance:
    """The geometric mean of the model's chance and the ray's, by their say."""
    value = found.value ** (1 - ray.say) * ray.chance**ray.say
    return Chance(value, value * (1 - ray.say) * found.error / found.value)


def by_smoothing(dependence: ConditionalDependence, box: Box) -> Chance:
    """From a smooth distribution of the residuals, given each of the rarest variables."""
    says, leads = dependence.says(box.low), list(dependence.fits)
    views = np.argsort(-says, kind="stable")[:_MOST_VIEWS]
    found = [_smoothed(dependence.fits[leads[k]], leads[k], box) for k in views]
    # Such small chances differ by factors, so the largest view would rule their plain mean.
    logs = np.log([chance.value for chance in found])
    value = float(np.exp(np.average(logs, weights=says[views])))
    return Chance(value, value * np.average([c.error / c.value for c in found], 0, says[views]))


def independent_groups(values: Floats, effect: float) -> list[Ints]:
    """The columns in groups between which no dependence shows. ``effect`` rows count as one."""
    (n, dim), u = values.shape, ranks(values) / (len(values) + 1)
    scores, root = special.ndtri(u), np.sqrt(n / effect)
    critical = -special.ndtri(_FALSE_LINK / (2 * dim * (dim - 1)))
    # Dependence may show in the whole of two columns, or only in their tails.
    links = np.max([abs(np.corrcoef(x.T)) for x in (scores, u > 0.8)], axis=0) * root > critical
    count, labels = csgraph.connected_components(links, directed=False)
    groups = [np.flatnonzero(labels == k) for k in range(count)]
    if count > 1:  # links that are each too weak to show may add up
        between = np.corrcoef([scores[:, group].sum(axis=1) for group in groups])
        pairs = between[np.triu_indices(count, 1)]
        if abs(pairs.mean()) * np.sqrt(len(pairs)) * root > -special.ndtri(_FALSE_LINK / 2):
            return [np.arange(dim)]
    return groups


def _smoothed(fit: ConditionalFit, j: int, box: Box) -> Chance:
    others = Box(*np.delete(box, j, axis=1))
    columns = others.bounded
    ends = -laplace_quantile(np.array(others)[:, columns])
    residuals, alpha, beta = fit.residuals[columns], fit.alpha[columns], fit.beta[columns]
    rows = residuals.shape[1]
    matrix = np.atleast_2d(np.corrcoef(special.ndtri(ranks(residuals.T).T / (rows + 1))))
    # With few rows for their number the correlations are noisy, or even singular.
    noise = len(columns) / (len(columns) + rows)
    usual = (matrix.sum() - len(columns)) / max(matrix.size - len(columns), 1)
    matrix = (1 - noise) * matrix + noise * np.where(np.eye(len(columns)), 1, usual.clip(0, 0.99))

    def slices(x: Floats) -> tuple[Floats, Floats, Floats]:
        needed = (ends[:, None] - alpha * x[:, None]) / x[:, None] ** beta
        scores = [_normal_scores(z, needed[..., k]) for k, z in enumerate(residuals)]
        low, high = np.stack(scores, axis=-1)
        return low, high, -x - np.log(2)

    start, end = np.maximum(-laplace_quantile(np.array(box)[:, j]), 1e-3)
    return normal_box(matrix, slices, start, min(end, start + 40))


def _normal_scores(residuals: Floats, z: Floats) -> Floats:
    """Of values among these residuals, whose tails are continued as exponential ones."""
    odds = np.linspace(-1, 1, 21) * np.log(len(residuals) / 3)
    knots = np.quantile(residuals, special.expit(odds))
    slopes = (odds[5] - odds[0]) / np.maximum(knots[[5, -1]] - knots[[0, -6]], 1e-9)
    beyond = slopes[0] * np.minimum(z - knots[0], 0) + slopes[1] * np.maximum(z - knots[-1], 0)
    found = np.interp(z, knots, odds) + beyond
    return -np.sign(found) * special.ndtri_exp(special.log_expit(-abs(found)))
