"""A vine as it is stored, and its probabilities. Only those need pyvinecopulib."""

from collections.abc import Sequence
from typing import Any, Self
from weakref import WeakKeyDictionary

import attrs
import numpy as np
from scipy import stats

from tailmodels.core._errors import NotApplicableError
from tailmodels.core._storable import storable
from tailmodels.core._types import Floats

#: The weighted draws: at most so many, and so many evaluations of a pair for all of them.
_DRAWS, _WORK = 2**16, 2**22
#: They reach this far into each tail. What less than this share of them meets is integrated.
_DEPTH, _FEWEST = 1e-7, 1 / 12
#: What is rebuilt on first use, and never stored.
_LIVE: WeakKeyDictionary["VineParts", dict[str, Any]] = WeakKeyDictionary()


class MissingExtraError(ImportError, ValueError):
    """An optional library is not installed."""


def library() -> Any:
    """The module that works with pyvinecopulib."""
    try:
        import pyvinecopulib  # noqa: F401
    except ImportError:
        raise MissingExtraError(
            'VineCopula needs pyvinecopulib. Install it with `pip install "tailmodels[vines]"`, '
            'or in a clone with `pip install ".[vines]"`.',
            name="pyvinecopulib",
        ) from None
    from tailmodels.copulas import _vine_library

    return _vine_library


@storable
@attrs.frozen(eq=False, repr=False)
class VineParts:
    """The matrix of a vine's structure, and its pairs by tree."""

    matrix: Any
    pairs: list[list[Any]]

    @classmethod
    def of(cls, vine: Any) -> Self:
        """The parts of a vine of the library's."""
        return cls(*library().taken_apart(vine))

    def __repr__(self) -> str:
        return f"<a vine of {len(self.matrix)} variables>"

    def __deepcopy__(self, memo: Any) -> Self:
        return self

    @property
    def vine(self) -> Any:
        """The library's object."""
        if "vine" not in (live := _LIVE.setdefault(self, {})):
            live["vine"] = library().put_together(self.matrix, self.pairs)
        return live["vine"]

    def edges(self) -> list[tuple[int, int, list[int], Any]]:
        """Each pair's two variables, those that it is conditioned on, and its copula."""
        matrix = self.matrix.astype(int) - 1
        return [
            (matrix[-1 - e, e], matrix[tree, e], matrix[:tree, e].tolist(), pair)
            for tree, pairs in enumerate(self.vine.pair_copulas)
            for e, pair in enumerate(pairs)
        ]

    def first_pair(self) -> Any:
        """The copula of the first two variables, or None if the first tree does not join them."""
        for i, j, given, pair in self.edges()[: len(self.matrix) - 1]:
            if {i, j} == {0, 1} and not given:
                return pair.flip() if i else pair
        return None

    def given(self, known: Sequence[int], w: Floats) -> Floats:
        """Draws from ``w``, whose columns ``known`` are levels, and the others uniforms."""
        chosen, rows = [j + 1 for j in known], np.array(w, order="F")
        try:
            if len(known) > 1:
                rows[:, known] = self.vine.rosenblatt(rows, conditioning_set=chosen)[:, known]
            u = self.vine.inverse_rosenblatt(rows, conditioning_set=chosen)
        except (RuntimeError, ValueError) as error:
            if len(known) == 1:
                raise
            raise NotApplicableError(
                "A vine can be drawn given one variable, or given a group that its trees join. "
                "Give fewer variables, or use a Gaussian or Student copula."
            ) from error
        u[:, known] = w[:, known]
        return u

    def orthant(self, limits: Floats, sign: int) -> Floats:
        """The chance that every variable is below its limit, or with ``sign`` -1 above it."""
        chances, shares = self._counted(limits, sign)
        if (rare := shares < _FEWEST).any():
            chances[rare] = self._integrated(limits[rare], sign)
        return chances

    def kendall_cdf(self, t: Floats) -> Floats:
        """P(C(U) <= t), from the levels of the first of the weighted draws."""
        draws, weights = self._weighted_draws()
        dim, count = weights.shape
        few = min(2 ** int(np.log2(4096 / dim)), count)
        if "levels" not in (live := _LIVE[self]):
            live["levels"] = self._counted(draws[:, :few].reshape(-1, dim), 1)[0]
        shares = weights[:, :few].ravel() / weights[:, :few].sum()
        return 1 - (live["levels"] > t[..., None]) @ shares

    def _counted(self, limits: Floats, sign: int) -> tuple[Floats, Floats]:
        """The weight of the draws within the limits, and their share of all draws."""
        draws, weights = self._weighted_draws()
        columns, flat = sign * draws.reshape(-1, draws.shape[-1]).T.copy(), weights.ravel()
        chances, shares = np.empty((2, len(limits)))
        for i, point in enumerate(sign * limits):
            within = (columns <= point[:, None]).all(axis=0)
            chances[i], shares[i] = flat @ within, within.mean()
        # The draws know the chance of the less likely side far better than its complement's.
        return np.where(chances < 0.5, chances, 1 - (flat.sum() - chances)), shares

    def _weighted_draws(self) -> tuple[Floats, Floats]:
        """Quasi-random draws given each variable in turn, half of them from its two far tails."""
        if "draws" not in (live := _LIVE.setdefault(self, {})):
            dim = len(self.matrix)
            count = min(_DRAWS, _WORK // (dim * (dim - 1) // 2)) // dim
            draws = np.array([self._draws_given(j, max(count, 64)) for j in range(dim)])
            nearest = np.minimum(draws, 1 - draws)
            tails = np.where(nearest > _DEPTH, 1 / (nearest * np.log(0.5 / _DEPTH)), 0)
            weights = 1 / (0.5 + tails / 4).mean(axis=-1)
            live["draws"] = draws, weights / weights.size
        return live["draws"]

    def _draws_given(self, j: int, count: int) -> Floats:
        w = _sobol(len(self.matrix), count, j)
        t = w[:, j].copy()
        far = 0.5 * (2 * _DEPTH) ** (4 * abs(t - 0.5) - 1).clip(0)
        w[:, j] = np.select([t < 0.25, t > 0.75], [far, 1 - far], 2 * t - 0.5)
        return self.given([j], w)

    def _integrated(self, limits: Floats, sign: int) -> Floats:
        """Draw each variable within its limit given those before, and multiply their chances."""
        dim = len(self.matrix)
        nodes = _sobol(dim, int(np.clip(_WORK // (dim**3 * len(limits)), 16, 512)), 0)
        u, w = np.repeat(limits, len(nodes), axis=0), np.tile(nodes, (len(limits), 1))
        chances = np.ones(len(u))
        for j in np.array(self.vine.order[::-1]) - 1:
            below = self.vine.rosenblatt(np.asfortranarray(u))[:, j]
            share = below if sign > 0 else 1 - below
            w[:, j] = share * w[:, j] if sign > 0 else 1 - share * w[:, j]
            u[:, j] = self.vine.inverse_rosenblatt(np.asfortranarray(w))[:, j]
            chances *= share
        return chances.reshape(len(limits), -1).mean(axis=1)


def _sobol(dim: int, count: int, seed: int) -> Floats:
    """The power of 2 nearest to so many quasi-random points."""
    return stats.qmc.Sobol(dim, seed=seed).random_base2(round(np.log2(count)))
