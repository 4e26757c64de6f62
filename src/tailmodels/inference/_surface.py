"""A likelihood at its maximum: the covariance of the estimates, and profiles."""

import functools

import attrs
import numpy as np
from scipy import optimize, special

from tailmodels.core._types import Floats, Value
from tailmodels.inference._likelihood import Likelihood, Posterior
from tailmodels.numerics._information import inverse_information
from tailmodels.numerics._newton import expand
from tailmodels.numerics._roots import solve_increasing

_PROFILE_STEPS = 20  # to each side
_STACKED = 20_000  # rows times rays that stay in the cache


@attrs.frozen(slots=False, eq=False)
class LikelihoodSurface:
    """A problem and its estimates. It holds functions, so a model never stores it."""

    problem: Likelihood
    #: A value for each of the problem's axes. Further entries are ignored.
    values: dict[str, Value]
    #: Parameters on an edge of their domain, which the covariance holds there.
    on_edge: tuple[str, ...] = ()
    #: The problem as it was before a sandwich scaled it.
    unscaled: Likelihood | None = None

    @property
    def estimates(self) -> dict[str, Value]:
        """The values in the order of the axes."""
        return {name: np.float64(self.values[name]) for name in self.problem.axes}

    @functools.cached_property
    def covariance(self) -> Floats:
        """The inverse of the curvature. NaN on an edge, and where there is no clear peak."""
        axes = self.problem.axes
        inner = np.array([name not in self.on_edge for name in axes], bool)
        covariance = np.full((len(axes), len(axes)), np.nan)
        if inner.any():
            with np.errstate(all="ignore"):
                covariance[np.ix_(inner, inner)] = inverse_information(
                    self.problem.height,
                    self.estimates,
                    {name: axis for name, axis in axes.items() if name not in self.on_edge},
                )
        return covariance

    @property
    def clear(self) -> bool:
        """Whether every estimate has a standard error."""
        return not np.isnan(self.covariance).any()

    def errors(self) -> dict[str, float]:
        """The standard error of each estimate."""
        return dict(zip(self.problem.axes, np.sqrt(np.diag(self.covariance)).tolist(), strict=True))

    def inner(self) -> "LikelihoodSurface":
        """The peak over the parameters that are not on an edge."""
        held = {name: value for name, value in self.estimates.items() if name in self.on_edge}
        return LikelihoodSurface(self.problem.holding(held), self.values) if held else self

    def plain(self) -> "LikelihoodSurface":
        """The peak if the rows were independent."""
        return LikelihoodSurface(
            attrs.evolve(self.unscaled or self.problem, weight=1.0), self.values, self.on_edge
        )

    def with_last_weight(self, last: str, others: list[str]) -> "LikelihoodSurface":
        """The same peak with the last of some weights as an axis, in place of the largest other."""
        gone = max(others, key=lambda name: float(self.values[name]))
        kept = [last, *(name for name in others if name != gone)]

        def to_own(free: dict[str, Value]) -> dict[str, Value]:
            rest = {name: value for name, value in free.items() if name != last}
            return rest | {gone: np.maximum(1 - sum(free[name] for name in kept), 0)}

        axes = {last if name == gone else name: axis for name, axis in self.problem.axes.items()}
        problem = self.problem.restated(axes, to_own)
        if len(others) > 1:
            own = problem.constraints
            problem = attrs.evolve(
                problem, constraints=lambda **free: [*own(**free), 1 - sum(free[n] for n in kept)]
            )
        value = max(1 - sum(float(self.values[name]) for name in others), 0.0)
        return LikelihoodSurface(problem, self.values | {last: value}, self.on_edge)

    def undetermined(self) -> list[str]:
        """The parameters that take part in a direction along which the height is flat."""
        problem = self.inner().problem
        if not problem.axes:
            return []
        centre = np.array([[self.values[name] for name in problem.axes]])
        z = problem.coordinates(centre)
        hessian, smooth = expand(problem.heights, z, np.full((1, 1), 1e-3), *problem.box())[2:]
        curvatures, directions = np.linalg.eigh(-hessian[0])
        # A step of 1 is large along every axis, so this is an error of several such steps.
        flat = abs(curvatures) < 0.02
        for j in np.flatnonzero(flat & (curvatures > 0)):
            # Close ties, as of an intercept to the slope on raw years, still give a parabola.
            step = self.inner()._stretch() * directions[:, j] / np.sqrt(curvatures[j])
            moved = problem.coordinates(centre + np.array([[0], [1], [-1]]) * step)
            heights = problem.heights(np.clip(np.nan_to_num(moved), *problem.box()))
            flat[j] = not np.allclose(heights[0] - heights[1:], 0.5, atol=0.25)
        shares = (directions[:, flat] ** 2).sum(axis=1)
        # A small move counts too if, made alone, it would cost as much as that of any other.
        costs = shares * abs(np.diag(hessian[0]))
        shares[costs > max(costs.max() / 2, 1e-6)] = 1.0
        return [
            name
            for name, share in zip(problem.axes, shares, strict=True)
            if smooth[0] and share > 0.01
        ]

    def posterior(self) -> Posterior:
        """Weighted sets of the parameters."""
        return self.problem.posterior(self.estimates) if self.problem.axes else Posterior.certain()

    def profile(self, name: str, values: Floats) -> Floats:
        """The greatest height with one parameter held at each of these values."""
        heights, distances = np.empty(len(values)), values - self.estimates[name]
        for side in (distances < 0, distances >= 0):
            path = [self.estimates]
            for i in np.flatnonzero(side)[np.argsort(abs(distances[side]))]:
                heights[i] = self.height_at({name: values[i]}, path)
        return heights

    def span(self, name: str) -> Floats:
        """A parameter's estimate, and 40 values around it that cover its 99% interval."""
        axis = self.problem.axes[name]
        centre = axis.coordinate(self.estimates[name])
        ends = np.clip(axis.coordinate(np.array(self.limits(name, 0.99))), *axis.limits())
        shares = np.linspace(0, 1, _PROFILE_STEPS + 1)[1:, None]
        steps = shares * np.clip(np.nan_to_num(ends) - centre, -3, 3)
        return np.unique(np.append(axis.value(centre + steps), self.estimates[name]))

    def limits(self, name: str, level: float) -> tuple[float, float]:
        """Where a parameter's profile leaves the interval; the end of its domain if it does not."""
        axis, spread = self.problem.axes[name], self._spreads()[list(self.problem.axes).index(name)]
        centre, z = float(axis.coordinate(self.estimates[name])), special.ndtri((1 + level) / 2)
        top, ends = float(self.problem.height(**self.estimates)), []
        for sign, end in zip((-1, 1), axis.limits(), strict=True):
            path = [self.estimates]

            def gap(at: float, path: list[dict[str, Value]] = path) -> float:
                drop = top - self.height_at({name: axis.value(at)}, path)
                return float(np.sqrt(np.clip(2 * drop, 0, 1e4)) - z)

            near, step = centre, 0.6 * z * spread
            while near != end:
                far = min(near + step, end) if sign > 0 else max(near - step, end)
                if gap(far) > 0:
                    ends.append(axis.value(optimize.brentq(gap, near, far, xtol=1e-5 * spread)))
                    break
                near, step = far, 1.5 * step
            else:
                rises = axis.value(centre + 1e-3) > axis.value(centre)
                ends.append(axis.domain.high if rises == (sign > 0) else axis.domain.low)
        return float(min(ends)), float(max(ends))

    def boundary(self, deviances: Floats, size: int, count: int = 600) -> dict[str, Floats]:
        """The first ``size`` parameters around the region within each deviance, one row a deviance.

        The profile interval of a function of the parameters is its range over that region. Its
        edge is found along rays from the peak, all at once. The other parameters follow their
        best values.
        """
        problem, stretch = self.problem, self._stretch()
        factor = 0.1 * np.eye(len(stretch))  # a round guess, where there is no clear curvature
        if self.clear:
            factor = np.linalg.cholesky(self.covariance / np.outer(stretch, stretch))
        rays = _directions(size, count) @ factor[:, :size].T
        centre = problem.coordinates(np.array(list(self.estimates.values())))
        top = problem.heights(centre[None])[0]

        def point(radius: Floats, ray: Floats) -> Floats:
            return np.clip(centre + radius[:, None] * rays[ray.astype(int)], *problem.box())

        def gap(radius: Floats, ray: Floats, target: Floats) -> Floats:
            if not radius.any():  # every search starts at the peak
                return -target
            drop = np.clip(2 * (top - problem.heights(point(radius, ray))), 0, 1e4)
            return np.sqrt(drop) - target

        ray = np.arange(len(rays))
        groups = 1 if problem.rows * len(rays) <= _STACKED else len(deviances)
        targets = np.split(np.sqrt(deviances)[:, None], groups)
        radii = np.vstack(
            [solve_increasing(gap, 0.0, 6 * t, ray, t, tolerance=1e-4) for t in targets]
        )
        points = np.array([point(radius, ray) for radius in radii])
        return dict(list(problem.values(points).items())[:size])

    def height_at(
        self, held: dict[str, Value], path: list[dict[str, Value]] | None = None
    ) -> float:
        """The greatest height with some parameters held.

        The search starts from the points of ``path``, which its end then joins.
        """
        problem = self.problem.holding({name: np.float64(value) for name, value in held.items()})
        path = [self.estimates] if path is None else path
        with np.errstate(all="ignore"):
            if not problem.axes:
                allowed = min(problem.constraints(), default=0) >= 0
                return float(np.nan_to_num(problem.height(), nan=-np.inf)) if allowed else -np.inf
            z = problem.coordinates(np.array([[point[n] for n in problem.axes] for point in path]))
            # Moving one parameter can leave the data outside the support, until others follow.
            moves = np.kron([[0.1], [-0.1], [0.5], [-0.5], [2], [-2]], np.eye(z.shape[1]))
            starts = np.column_stack(list(problem.values(np.vstack([z, z[-1] + moves])).values()))
            try:
                path.append(problem.maximise(starts, attempts=1).values)
            except ValueError:  # no start is possible
                return -np.inf
            return float(problem.height(**{n: np.float64(v) for n, v in path[-1].items()}))

    def _stretch(self) -> Floats:
        """How fast each parameter changes along its coordinate."""
        pairs = zip(self.problem.axes.values(), self.estimates.values(), strict=True)
        return np.array([(axis.value(axis.coordinate(v) + 1e-6) - v) / 1e-6 for axis, v in pairs])

    def _spreads(self) -> Floats:
        """The standard error of each coordinate, or a guess."""
        spreads = np.sqrt(np.diag(self.covariance)) / abs(self._stretch())
        return np.fmin(spreads, np.where(np.isnan(spreads), 0.1, 1.0))


def _directions(size: int, count: int) -> Floats:
    if size == 1:
        return np.array([[-1.0], [1.0]])
    if size == 2:
        angles = np.linspace(0, 2 * np.pi, 72, endpoint=False)
        return np.column_stack([np.cos(angles), np.sin(angles)])
    normal = np.random.default_rng(0).normal(size=(count, size))
    return normal / np.linalg.norm(normal, axis=1, keepdims=True)
