"""The one optimiser: bounded, free of the data's unit, and frank about failure."""

from collections.abc import Callable, Sequence

import attrs
import numpy as np
from scipy import optimize

from tailmodels.numerics._axes import Axis
from tailmodels.numerics._newton import ascend, climb
from tailmodels.numerics._types import Bools, Floats, Value


class NoFiniteStart(ValueError):
    """The function is not finite at any of the starting points."""


@attrs.frozen
class Optimum:
    """Where a search ended."""

    values: dict[str, Value]
    converged: bool = True
    #: Parameters on an edge of their domain, where no standard error exists.
    on_edge: tuple[str, ...] = ()
    #: Those of them whose edge is only the end of the search.
    cut_short: tuple[str, ...] = ()


@attrs.frozen
class Search:
    """A function of named parameters, ready to be maximised.

    With ``broadcasts``, ``function`` takes columns of parameter values and sums over the last
    axis. ``constraints`` gives numbers that are all at least 0 inside the domain.
    """

    function: Callable[..., Value]
    axes: dict[str, Axis]
    constraints: Callable[..., Sequence[Value]] = lambda **values: ()
    broadcasts: bool = False

    def maximise(self, starts: Floats, attempts: int = 3) -> Optimum:
        """Search from the most likely few of ``starts``, whose rows are parameter values."""
        with np.errstate(all="ignore"):
            z = np.clip(self.coordinates(starts), *self.box())
            constrained = len(self._slack(z[0])) > 0
            if constrained:
                z = self._feasible(z)
            heights = self.heights(z)
            order = np.argsort(-heights)[: 1 if len(self.axes) == 1 else attempts]
            z = z[order[np.isfinite(heights[order])]]
            if not len(z):
                raise NoFiniteStart
            point, converged = self._within_constraints(z) if constrained else self._in_box(z)
            return self._describe(point, converged)

    def ascend(self, starts: Floats) -> Optimum | None:
        """The peak above the best start, if plain Newton steps reach it; else None."""
        with np.errstate(all="ignore"):
            z = self.coordinates(starts)
            if len(self._slack(z[0])):
                return None
            peak = ascend(self.heights, z[np.argmax(self.heights(z)) if len(z) > 1 else 0])
        low, high = self.box()
        if peak is None or np.minimum(peak - low, high - peak).min() < 0.3:
            return None
        return Optimum({name: float(value) for name, value in self.values(peak).items()})

    def mode(self, starts: Floats) -> dict[str, Value]:
        """Roughly the highest point, from a few steps, for a function too noisy to converge on."""
        with np.errstate(all="ignore"):
            z = np.clip(self.coordinates(starts), *self.box())
            z = z[np.argsort(-np.where(self.allows(z), self.heights(z), -np.inf))[:3]]
            z = np.vstack([z, climb(self.heights, z, *self.box(), 0.01, steps=20, reach=0.01)[0]])
            return self.values(z[np.argmax(np.where(self.allows(z), self.heights(z), -np.inf))])

    def maximise_each(self, starts: Floats) -> dict[str, Floats]:
        """Solve one problem for each row of ``starts``, as in a bootstrap, within the box alone."""
        with np.errstate(all="ignore"):
            z, _ = climb(self.heights, self.coordinates(starts), *self.box(), tolerance=1e-4)
        return self.values(z)

    def box(self) -> tuple[Floats, Floats]:
        low, high = np.array([axis.limits() for axis in self.axes.values()], dtype=float).T
        return low, high

    def coordinates(self, values: Floats) -> Floats:
        axes = self.axes.values()
        return np.stack([axis.coordinate(values[..., i]) for i, axis in enumerate(axes)], axis=-1)

    def values(self, z: Floats) -> dict[str, Value]:
        return {name: axis.value(z[..., i]) for i, (name, axis) in enumerate(self.axes.items())}

    def height(self, **values: Value) -> Value:
        """What is maximised."""
        return self.function(**values)

    def heights(self, z: Floats) -> Floats:
        if self.broadcasts:
            heights = np.asarray(
                self.height(**{n: v[..., None] for n, v in self.values(z).items()})
            )
        else:
            points = z.reshape(-1, z.shape[-1])
            heights = np.reshape([self.height(**self.values(p)) for p in points], z.shape[:-1])
        return np.where(np.isfinite(heights), heights, -np.inf)

    def allows(self, z: Floats) -> Bools:
        """Which points meet the constraints."""
        points = z.reshape(-1, z.shape[-1])
        if not len(self.constraints(**self.values(points[0]))):
            return np.ones(z.shape[:-1], bool)
        return np.reshape([self._slack(point).min() >= 0 for point in points], z.shape[:-1])

    def _slack(self, z: Floats) -> Floats:
        return np.array(self.constraints(**self.values(z)), dtype=float)

    def _feasible(self, z: Floats) -> Floats:
        inside = [point for point in z if self._slack(point).min() >= 0]
        if inside:
            return np.array(inside)
        # The domain is too thin for the trial points: look for its deepest point.
        deepest = optimize.minimize(
            lambda point: -self._slack(point).min(),
            z[0],
            method="Nelder-Mead",
            bounds=optimize.Bounds(*self.box()),
            options={"xatol": 1e-12, "fatol": 1e-12},
        )
        if deepest.fun > 1e-9:
            raise ValueError("The fixed parameters leave no valid value for the others.")
        return deepest.x[None]

    def _in_box(self, starts: Floats) -> tuple[Floats, bool]:
        points, converged = climb(self.heights, starts, *self.box())
        best = np.argmax(self.heights(points) + 1e-6 * converged) if len(points) > 1 else 0
        if converged[best]:
            return points[best], True
        # Newton's method fails at a kink or at the edge of the support; the simplex does not.
        simplex = optimize.minimize(
            lambda z: -float(self.heights(z)),
            points[best],
            method="Nelder-Mead",
            bounds=optimize.Bounds(*self.box()),
            options={"xatol": 1e-7, "fatol": 1e-7, "maxfev": 2000},
        )
        points, converged = climb(self.heights, simplex.x[None], *self.box())
        return points[0], bool(converged[0])

    def _within_constraints(self, starts: Floats) -> tuple[Floats, bool]:
        low, high = self.box()
        reference = float(self.heights(starts[0]))
        scale = max(abs(reference), 10.0) / 10

        def loss(z: Floats) -> Floats:
            return np.minimum((reference - self.heights(z)) / scale, 1e6)

        def slope(z: Floats) -> Floats:
            # One-sided where the other side is outside the box or the likelihood's support.
            steps = 1e-6 * np.eye(len(z))
            points = np.clip(np.concatenate([z + steps, z - steps, z[None]]), low, high)
            values = loss(points)
            points[values == 1e6], values[values == 1e6] = z, values[-1]
            width = np.diag(points[: len(z)] - points[len(z) : -1])
            return (values[: len(z)] - values[len(z) : -1]) / np.where(width > 0, width, 1)

        results = []
        for start in starts:
            result = optimize.minimize(
                lambda z: float(loss(z)),
                start,
                jac=slope,
                method="SLSQP",
                bounds=optimize.Bounds(low, high),
                constraints={"type": "ineq", "fun": self._slack},
                options={"ftol": 1e-10, "maxiter": 200},
            )
            end = np.clip(result.x, low, high)
            # Rounding can leave the end a hair outside: step back towards the start.
            retreat = (end + share * (start - end) for share in (0, 1e-9, 1e-7, 1e-5, 1e-3))
            end = next((z for z in retreat if self._slack(z).min() >= -1e-13), start)
            results.append((float(loss(end)) - 1e-8 * result.success, end, bool(result.success)))
        return min(results, key=lambda result: result[0])[1:]

    def _describe(self, z: Floats, converged: bool) -> Optimum:
        low, high = self.box()
        values = {name: float(value) for name, value in self.values(z).items()}
        limited = [n for i, n in enumerate(values) if min(z[i] - low[i], high[i] - z[i]) < 1e-6]
        cut_short = [name for name in limited if not self._at_true_end(name, values[name])]
        if np.any(self._slack(z) < 1e-6):
            limited = list(values)
        return Optimum(values, converged, tuple(limited), tuple(cut_short))

    def _at_true_end(self, name: str, value: float) -> bool:
        axis = self.axes[name]
        ends = (axis.domain.low, axis.domain.high)
        open_interval = axis.domain.closed == "neither" and np.isfinite(ends).all()
        return not (axis.by_ratio or open_interval) and min(abs(value - e) for e in ends) < 1e-5
