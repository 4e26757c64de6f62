"""A copula without a family: a kernel density of the normal scores."""

import attrs
import numpy as np
from scipy import fft, special

from tailmodels.copulas._base import Copula
from tailmodels.core._errors import NotFittedError
from tailmodels.core._ranks import correlation, ranks
from tailmodels.core._settings import check_positive, checked
from tailmodels.core._types import Floats, Ints, Value

#: The density is constant on cells of this width in normal scores. The outermost reach to 0 and 1.
_CELLS, _WIDTH = 256, 0.04
_SCORES = _WIDTH * (np.arange(_CELLS) - (_CELLS - 1) / 2)
_EDGES = np.concatenate([[0], special.ndtr(_SCORES[:-1] + _WIDTH / 2), [1]])
_SHARES = np.diff(_EDGES)
#: This share of each point is spread far along the main axis, so that the outermost points lend
#: their pattern to the levels beyond them.
_FAR_SHARE, _FAR_SPREAD = 0.05, 0.8
#: What keeps the density positive everywhere, as a share of one point.
_INDEPENDENT_SHARE = 1e-3
_MOST_ROUNDS = 2000


@attrs.define
class KernelCopula(Copula):
    """A smooth estimate of any dependence between two variables, asymmetric ones too.

    The normal scores of the data are smoothed by a normal kernel that has their correlation, and
    the result is scaled until both margins are uniform. Ties are broken at random, with a fixed
    seed. The estimate says little about levels far beyond the data, and has no tail dependence in
    the limit. AIC counts its effective number of parameters.

    Parameters
    ----------
    bandwidth : float, optional
        The kernel's spread over that of the normal scores. By default n to the power -1/6.
    %(dim_of_two)s
    %(copula_method)s

    Attributes
    ----------
    bandwidth_ : float
        The bandwidth that was used.
    %(loglik_)s
    %(n_and_dim_)s
    %(names_)s
    %(caveats_)s

    References
    ----------
    Geenens, Charpentier and Paindaveine (2017), for kernels on normal scores.

    Examples
    --------
    >>> from tailmodels import ClaytonCopula
    >>> data = ClaytonCopula(2.0).sample(5000, random_state=0)
    >>> round(KernelCopula().fit(data).kendall_tau(), 1)
    0.5
    """

    bandwidth: float | None = attrs.field(
        default=None, validator=checked(check_positive, optional=True)
    )

    def _learn(self, u: Floats, level: float) -> None:
        n = len(u)
        scores = special.ndtri(ranks(u, "random", np.random.default_rng(0)) / (n + 1))
        self.bandwidth_ = self.bandwidth or n ** (-1 / 6)
        kernel = _kernel(float(correlation(*scores.T)), self.bandwidth_)
        cells = tuple(np.searchsorted(_EDGES[1:-1], special.ndtr(scores)).T)
        counts = np.zeros((_CELLS, _CELLS))
        np.add.at(counts, cells, 1)
        smooth = _smoothed(counts, kernel)
        self._masses = _with_uniform_margins(smooth + _INDEPENDENT_SHARE * np.outer(*[_SHARES] * 2))
        # Each point counts for its own share in the density at its place.
        self._freedom = float((kernel.max() / smooth[cells])[u.max(axis=1) > level].sum())

    def _values(self) -> dict[str, Value]:
        if "bandwidth_" not in vars(self):
            raise NotFittedError(f"This {type(self).__name__} is not fitted. Call `fit` first.")
        return {}

    def _n_estimated(self) -> int:
        return max(round(self._freedom), 1)

    def _cdf(self, u: Floats) -> Floats:
        return _quadrant(self._masses, u)

    def _survival(self, u: Floats) -> Floats:
        return _quadrant(self._masses[::-1, ::-1], 1 - u)

    def _logpdf(self, u: Floats) -> Floats:
        i, j = _place(u[..., 0])[0], _place(u[..., 1])[0]
        return np.log(self._masses[i, j] / (_SHARES[i] * _SHARES[j]))

    def _conditional_cdf(self, v: Floats, given: Floats) -> Floats:
        return _along_rows(self._masses, v, given)

    def _reverse_conditional_cdf(self, u: Floats, given: Floats) -> Floats:
        return _along_rows(self._masses.T, u, given)

    def _conditional_ppf(self, q: Floats, given: Floats) -> Floats:
        cdfs, i = _row_cdfs(self._masses), _place(given)[0]
        in_one_row = (cdfs + np.arange(_CELLS)[:, None]).ravel()
        j = np.clip(np.searchsorted(in_one_row, i + q) - 1 - i * (_CELLS + 1), 0, _CELLS - 1)
        part = (q - cdfs[i, j]) * _SHARES[i] / self._masses[i, j]
        return _EDGES[j] + np.clip(part, 0, 1) * _SHARES[j]

    def _kendall_tau(self) -> Value:
        below = _corners(self._masses)
        means = (below[:-1, :-1] + below[1:, :-1] + below[:-1, 1:] + below[1:, 1:]) / 4
        return 4 * (self._masses * means).sum() - 1

    def _spearman_rho(self) -> Value:
        middles = _EDGES[:-1] + _SHARES / 2
        return 12 * middles @ self._masses @ middles - 3

    def _tail_dependence(self, u_high: bool, v_high: bool) -> Value:
        return 0.0


def _kernel(rho: float, bandwidth: float) -> Floats:
    """The weights of the cells around a point, which lies in the middle."""
    steps = _WIDTH * np.arange(-_CELLS // 2, _CELLS // 2 + 1)
    along, across = ((steps[:, None] + sign * steps) ** 2 / 2 for sign in (1, -1))
    if rho < 0:
        along, across = across, along
    long, short = (max(bandwidth**2 * (1 + s * abs(rho)), (_WIDTH / 4) ** 2) for s in (1, -1))
    near = np.exp(-along / long / 2 - across / short / 2)
    far = np.exp(-along / (long + (rho * _FAR_SPREAD) ** 2) / 2 - across / short / 2)
    return (1 - _FAR_SHARE) * near / near.sum() + _FAR_SHARE * far / far.sum()


def _smoothed(counts: Floats, kernel: Floats) -> Floats:
    reach = len(kernel) // 2
    shape = (_CELLS + reach,) * 2
    found = fft.irfft2(fft.rfft2(counts, shape) * fft.rfft2(kernel, shape), shape)[reach:, reach:]
    return np.where(found > 1e-12, found, 0)  # less is the transform's rounding error


def _with_uniform_margins(weights: Floats) -> Floats:
    """Rows and columns scaled in turn (Sinkhorn 1964). What they then lack is shared out."""
    columns = np.ones(_CELLS)
    for _ in range(_MOST_ROUNDS):
        rows = _SHARES / (weights @ columns)
        excess = (rows @ weights) * columns / _SHARES
        if abs(excess - 1).max() < 1e-4:
            break
        columns = columns / excess
    masses = rows[:, None] * weights * columns / (excess.max() + 1e-9)
    lacking = [_SHARES - masses.sum(axis=axis) for axis in (1, 0)]
    return masses + np.outer(*lacking) / lacking[0].sum()


def _place(u: Floats) -> tuple[Ints, Floats]:
    """The cell of each level, and how far across it the level lies."""
    cell = np.searchsorted(_EDGES[1:-1], u)
    return cell, (u - _EDGES[cell]) / _SHARES[cell]


def _corners(masses: Floats) -> Floats:
    return np.pad(masses.cumsum(axis=0).cumsum(axis=1), (1, 0))


def _quadrant(masses: Floats, u: Floats) -> Floats:
    (i, a), (j, b), below = _place(u[..., 0]), _place(u[..., 1]), _corners(masses)
    first, second = ((1 - b) * below[row, j] + b * below[row, j + 1] for row in (i, i + 1))
    return (1 - a) * first + a * second


def _row_cdfs(masses: Floats) -> Floats:
    return np.pad(masses.cumsum(axis=1) / masses.sum(axis=1, keepdims=True), ((0, 0), (1, 0)))


def _along_rows(masses: Floats, v: Floats, given: Floats) -> Floats:
    cdfs, i, (j, part) = _row_cdfs(masses), _place(given)[0], _place(v)
    return (1 - part) * cdfs[i, j] + part * cdfs[i, j + 1]
