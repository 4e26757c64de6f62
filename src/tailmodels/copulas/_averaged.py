"""The weighted average of fitted copulas, which stands for not knowing the family."""

from collections.abc import Callable, Sequence
from typing import Any, TypeGuard

import attrs
import numpy as np

from tailmodels.copulas import _orthants
from tailmodels.copulas._archimedean import ArchimedeanCopula
from tailmodels.copulas._base import Copula
from tailmodels.copulas._elliptical import EllipticalCopula
from tailmodels.core._traits import Traits
from tailmodels.core._types import Floats, Ints
from tailmodels.numerics._logspace import inside

_GOLDEN = (np.sqrt(5) - 1) / 2


@attrs.define
class AveragedCopula(Copula):
    """Each probability is the weighted mean of those of the parts, whose parameters are known.

    So is Kendall's function, and a draw given some of the variables comes from one of the parts.
    """

    parts: Sequence[Copula] = ()
    weights: Sequence[float] = ()
    #: The points behind each probability of an elliptical part in more than two dimensions.
    effort: int = 1024

    traits = Traits(max_dim=None)

    def _mean(self, ask: Callable[[Copula], Any]) -> Any:
        return sum(w * ask(part) for w, part in zip(self.weights, self.parts, strict=True))

    def _cdf(self, u: Floats) -> Floats:
        def cdf(part: Copula) -> Any:
            if is_integrated(part):
                return 1 - _orthants.any_beyond(part, 1 - u, self.effort)
            return part.cdf(u)

        return self._mean(cdf)

    def _survival(self, u: Floats) -> Floats:
        def survival(part: Copula) -> Any:
            if is_integrated(part):
                return _orthants.all_beyond(part, 1 - u, self.effort)
            return part.survival(u)

        return self._mean(survival)

    def _logpdf(self, u: Floats) -> Floats:
        return np.log(self._mean(lambda part: part.pdf(u)))

    def _conditional_cdf(self, v: Floats, given: Floats) -> Floats:
        return self._next_cdf(v, np.asarray(given)[..., None], (0, 1))

    def _reverse_conditional_cdf(self, u: Floats, given: Floats) -> Floats:
        return self._next_cdf(u, np.asarray(given)[..., None], (1, 0))

    def _next_cdf(self, v: Floats, given: Floats, columns: tuple[int, ...]) -> Floats:
        return self._mean(lambda part: part._next_cdf(v, given, columns, **part._values()))

    def _kendall_cdf(self, t: Floats) -> Floats:
        return self._mean(lambda part: part.kendall_cdf(t))

    def _sample(self, n: int, rng: np.random.Generator) -> Floats:
        draws, picks = np.empty((n, self.n_variables)), self._picks(rng.random(n))
        for i in np.unique(picks):
            draws[picks == i] = self.parts[i].sample(int(np.sum(picks == i)), rng)
        return draws

    def _completed(self, known: Sequence[int], w: Floats) -> Floats:
        picks, u = self._dealt(w), np.empty(w.shape)
        for i in np.unique(picks):
            u[picks == i] = self.parts[i]._completed(known, w[picks == i])
        return u

    def _dealt(self, w: Floats) -> Ints:
        """A part for each row, evenly, from a start that the far digits of a uniform give."""
        return self._picks((2**20 * w[:1, -1] + _GOLDEN * np.arange(len(w))) % 1)

    def _picks(self, uniforms: Floats) -> Ints:
        return np.searchsorted(np.cumsum(self.weights)[:-1], inside(uniforms))


def is_integrated(copula: Copula) -> TypeGuard[EllipticalCopula]:
    """Whether each of its probabilities takes an integral over several variables."""
    return isinstance(copula, EllipticalCopula) and copula.n_variables > 2


def complete_given_each(copula: Copula, known: Ints, w: Floats) -> Floats:
    """Draws from ``w``: in each row the level of its own ``known`` variable, and then uniforms."""
    u, columns = np.empty(w.shape), np.arange(w.shape[1])
    if isinstance(copula, ArchimedeanCopula):  # its variables are alike, so one call serves all
        places = np.where(columns == known[:, None], 0, columns + (columns < known[:, None]))
        return np.take_along_axis(copula._completed([0], w), places, axis=1)
    if isinstance(copula, AveragedCopula) and len(columns) > 2:
        for i in np.unique(picks := copula._dealt(w)):
            u[picks == i] = complete_given_each(copula.parts[i], known[picks == i], w[picks == i])
        return u
    for j in np.unique(known).tolist():
        u[known == j] = copula._completed([j], w[known == j])
    return u


def averaged(parts: Sequence[Copula], weights: Floats, effort: int = 1024) -> Copula:
    """Their average; a single part as it is, unless its own probabilities are slow."""
    if len(parts) == 1 and not is_integrated(parts[0]):
        return parts[0]
    dim = parts[0].n_variables
    return AveragedCopula(list(parts), (weights / weights.sum()).tolist(), effort, dim=dim)
