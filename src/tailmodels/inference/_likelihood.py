"""What a model states: a likelihood and its priors. From there, the optimum and the posterior."""

import contextlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Self

import attrs
import numpy as np

from tailmodels.core._caveats import Caveats, warning
from tailmodels.core._errors import DataError, NotApplicableError
from tailmodels.core._storable import storable
from tailmodels.core._types import Floats, Value
from tailmodels.numerics._axes import Axis
from tailmodels.numerics._importance import effective_size, spare_uniforms, weighted_points
from tailmodels.numerics._optimise import NoFiniteStart, Optimum, Search

__all__ = ["Likelihood", "Optimum", "Posterior", "optimum_caveats"]

#: Values in one call of a likelihood: enough to hide Python's overhead, and little memory.
_VALUES_AT_ONCE = 2**17
#: The standard deviation of a normal prior on each coordinate, around the estimate. It matters
#: only on a ridge along which the likelihood never falls, where a flat prior has no posterior.
_REACH = 2.5
_KNOWN = ContextVar("parameters are known", default=False)


@contextlib.contextmanager
def at_known_parameters() -> Iterator[None]:
    """Refuse posteriors. That of a copy at other parameters would only repeat the fit's own."""
    token = _KNOWN.set(True)
    try:
        yield
    finally:
        _KNOWN.reset(token)


def require_uncertain_parameters() -> None:
    """Refuse to make a posterior ``at_known_parameters``."""
    if _KNOWN.get():
        raise NotApplicableError(
            "The `function` of `interval_of` asks for a result that allows for the error of "
            "the fit already, such as `design_level`. Ask for a best estimate, such as "
            "`return_level`."
        )


@storable
@attrs.frozen(eq=False)
class Posterior:
    """Sets of parameters with weights. Several problems at once have a column each."""

    values: dict[str, Floats]
    weights: Floats
    #: Two columns of uniforms that are independent of the values, for other uncertain quantities.
    uniforms: Floats

    @classmethod
    def certain(cls) -> "Posterior":
        """The posterior where nothing was estimated."""
        return cls({}, np.ones(1), np.full((1, 2), 0.5))

    @classmethod
    def without_parameters(cls, count: int) -> "Posterior":
        """The posterior where only other quantities are uncertain. ``count`` is a power of 2."""
        return cls({}, np.full(count, 1 / count), spare_uniforms(count, 1))

    @classmethod
    def equal(cls, values: dict[str, Floats]) -> "Posterior":
        """Equally likely sets, such as the estimates of a bootstrap."""
        count = len(next(iter(values.values())))
        uniforms = spare_uniforms(2 ** (count - 1).bit_length(), 1)[:count]
        return cls(values, np.full(count, 1 / count), uniforms)

    @property
    def effective_size(self) -> Value:
        """How many equally weighted sets these are worth."""
        return effective_size(self.weights)

    def caveats(self) -> Caveats:
        """A warning if a few sets of one problem hold nearly all the weight."""
        if self.values and self.effective_size < 100:
            yield warning(
                "The data leave a combination of the parameters almost free, so design levels and "
                "intervals are rough. Fix a parameter, or try a simpler family.",
                "convergence",
            )

    def columns(self) -> dict[str, Floats]:
        """The values with one row a set, ready to broadcast against a row of points."""
        return {name: v.reshape(len(v), -1) for name, v in self.values.items()}

    def thinned(self, count: int) -> "Posterior":
        """At most ``count`` sets of one problem that stand for all, by systematic resampling."""
        if len(self.weights) <= count:
            return self
        ends = np.cumsum(self.weights) / self.weights.sum()
        picks = np.searchsorted(ends, (np.arange(count) + 0.5) / count)
        kept, times = np.unique(picks, return_counts=True)
        values = {name: v[kept] for name, v in self.values.items()}
        return Posterior(values, times / count, self.uniforms[kept])

    def draw(self, count: int, rng: np.random.Generator) -> dict[str, Floats]:
        """Equally likely sets of one problem."""
        picks = rng.choice(len(self.weights), count, p=self.weights)
        return {name: v[picks] for name, v in self.values.items()}


@attrs.frozen
class Likelihood(Search):
    """A log-likelihood over named parameters, with its priors kept apart.

    ``function``, the priors and ``constraints`` take the free parameters by name. With
    ``broadcasts`` those are arrays that end in an axis of length 1: ``function`` sums over that
    axis, and a prior keeps it. Several problems at once, such as sites, lie along the axis before
    it, and their ``axes`` may have a unit for each.
    """

    #: The prior that the user stated. It acts on the estimates and on the posterior.
    log_prior: Callable[..., Value] | None = attrs.field(default=None, kw_only=True)
    #: A weak prior that acts on the posterior alone, on top of ``log_prior``.
    vague_prior: Callable[..., Value] | None = attrs.field(default=None, kw_only=True)
    #: The power of the likelihood: what a row is worth, if an independent one is worth 1.
    weight: Value = attrs.field(default=1.0, kw_only=True)
    #: The values that one set of parameters meets, which bounds how many sets go in one call.
    rows: int = attrs.field(default=1, kw_only=True)

    def height(self, **values: Value) -> Value:
        """The tempered log-likelihood plus the stated prior."""
        total = self.weight * self.function(**values)
        return total if self.log_prior is None else total + _summed(self.log_prior(**values))

    def heights(self, z: Floats) -> Floats:
        step = max(_VALUES_AT_ONCE // (self.rows * (z[0].size // z.shape[-1] or 1)), 1)
        if z.ndim < 2 or len(z) <= step:
            return Search.heights(self, z)
        return np.concatenate(
            [Search.heights(self, z[i : i + step]) for i in range(0, len(z), step)]
        )

    def holding(self, held: dict[str, Value]) -> Self:
        """The same problem with some parameters fixed."""
        axes = {name: axis for name, axis in self.axes.items() if name not in held}
        return self.restated(axes, lambda free: held | free)

    def restated(
        self, axes: dict[str, Axis], to_own: Callable[[dict[str, Value]], dict[str, Value]]
    ) -> Self:
        """The same problem in other parameters, from which ``to_own`` gives the present ones."""
        changes = {
            name: lambda part=part, /, **free: part(**to_own(free))
            for name in ("function", "constraints", "log_prior", "vague_prior")
            if (part := getattr(self, name)) is not None
        }
        return attrs.evolve(self, axes=axes, **changes)  # type: ignore[arg-type]

    def with_vague_prior(self) -> Self:
        """The problem whose height is the log density of the posterior."""
        stated, vague = self.log_prior, self.vague_prior
        if stated is None or vague is None:
            return attrs.evolve(self, log_prior=stated or vague, vague_prior=None)
        return attrs.evolve(
            self, log_prior=lambda **free: stated(**free) + vague(**free), vague_prior=None
        )

    def maximise(self, starts: Floats, attempts: int = 3) -> Optimum:
        """Search from the most likely few of ``starts``, whose rows are parameter values."""
        try:
            return super().maximise(starts, attempts)
        except NoFiniteStart:
            raise DataError(
                "The data are impossible under every parameter value tried. "
                "Check the fixed parameters against the range of the data."
            ) from None

    def posterior(self, values: dict[str, Value], count: int | None = None) -> Posterior:
        """Weigh the parameters around ``values``: numbers, or arrays with one entry a problem.

        Beyond the two priors, the measure is flat in each parameter, or in its logarithm
        if it lives on a half line. So the result is the same in every unit. ``count``, a power
        of 2, trades the accuracy of a large batch for speed.
        """
        require_uncertain_parameters()
        start = np.stack(np.broadcast_arrays(*(values[name] for name in self.axes)), axis=-1)
        density = self.with_vague_prior()

        def log_density(z: Floats) -> Floats:
            total = density.heights(z) - 0.5 * (((z - centre) / _REACH) ** 2).sum(axis=-1)
            for i, axis in enumerate(self.axes.values()):
                total = total + axis.log_measure(z[..., i])
            return np.where(self.allows(z), total, -np.inf)

        with np.errstate(all="ignore"):
            centre = np.clip(self.coordinates(np.atleast_2d(start).astype(float)), *self.box())
            z, weights = weighted_points(log_density, centre, *self.box(), count)
        uniforms = spare_uniforms(len(z), len(self.axes))
        if start.ndim > 1:
            return Posterior(self.values(z), weights, uniforms)
        kept = weights[:, 0] > 1e-12
        if not kept.any():
            raise DataError(
                "The error of the fit cannot be measured, because the data are impossible under "
                "all parameters near the estimates. Fix a parameter, or try another family."
            )
        return Posterior(self.values(z[kept, 0]), weights[kept, 0], uniforms[kept])


def _summed(prior: Value) -> Value:
    return np.asarray(prior)[..., 0] if np.ndim(prior) else prior


def optimum_caveats(optimum: Optimum, owner: str) -> Caveats:
    """Warnings for a search that ran off, or did not converge."""
    for name in optimum.cut_short:
        where = (
            "stopped at the limit of its search"
            if name in optimum.on_edge
            else "ran off to where the data cannot identify the estimate"
        )
        yield warning(
            f"The fit of {owner} {where}, {name} = "
            f"{optimum.values[name]:.4g}. Fix `{name}`, or try another family or method.",
            "convergence",
        )
    if not optimum.converged and not optimum.cut_short:
        yield warning(
            f"The fit of {owner} did not reach a clear optimum. "
            "Fix a parameter, or try a simpler family or another method.",
            "convergence",
        )
