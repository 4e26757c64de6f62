"""A copula without a family: a kernel density of the normal scores."""

import attrs
import numpy as np
from scipy import fft, interpolate, special

from tailmodels.copulas._base import Copula
from tailmodels.copulas._measures import pair
from tailmodels.core._errors import NotFittedError
from tailmodels.core._ranks import correlation, ranks
from tailmodels.core._settings import check_positive, checked
from tailmodels.core._types import Floats, Value

#: The density is linear between knots, this far apart in normal scores. The outermost are 0 and 1.
_SIZE, _WIDTH = 256, 0.04
_SCORES = _WIDTH * (np.arange(_SIZE) - (_SIZE - 1) / 2)
_KNOTS = np.concatenate([[0], special.ndtr(_SCORES[1:-1]), [1]])
#: The part of the unit interval that belongs to each knot.
_SHARES = np.convolve(np.diff(_KNOTS), [0.5, 0.5])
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
        cells = tuple(np.searchsorted(_SCORES[:-1] + _WIDTH / 2, scores).T)
        counts = np.zeros((_SIZE, _SIZE))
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
        return _spline(self._masses, u, summed=(0, 1))

    def _survival(self, u: Floats) -> Floats:
        return _spline(self._masses[::-1, ::-1], 1 - u, summed=(0, 1))

    def _logpdf(self, u: Floats) -> Floats:
        return np.log(_spline(self._masses, u, summed=()))

    def _conditional_cdf(self, v: Floats, given: Floats) -> Floats:
        return _spline(self._masses, pair(given, v), summed=(1,))

    def _reverse_conditional_cdf(self, u: Floats, given: Floats) -> Floats:
        return _spline(self._masses, pair(u, given), summed=(0,))

    def _tail_dependence(self, u_high: bool, v_high: bool) -> Value:
        return 0.0


def _kernel(rho: float, bandwidth: float) -> Floats:
    """The weights of the knots around a point, which lies in the middle."""
    steps = _WIDTH * np.arange(-_SIZE // 2, _SIZE // 2 + 1)
    along, across = ((steps[:, None] + sign * steps) ** 2 / 2 for sign in (1, -1))
    if rho < 0:
        along, across = across, along
    long, short = (max(bandwidth**2 * (1 + s * abs(rho)), (_WIDTH / 4) ** 2) for s in (1, -1))
    near = np.exp(-along / long / 2 - across / short / 2)
    far = np.exp(-along / (long + (rho * _FAR_SPREAD) ** 2) / 2 - across / short / 2)
    return (1 - _FAR_SHARE) * near / near.sum() + _FAR_SHARE * far / far.sum()


def _smoothed(counts: Floats, kernel: Floats) -> Floats:
    reach = len(kernel) // 2
    shape = (_SIZE + reach,) * 2
    found = fft.irfft2(fft.rfft2(counts, shape) * fft.rfft2(kernel, shape), shape)[reach:, reach:]
    return np.where(found > 1e-12, found, 0)  # less is the transform's rounding error


def _with_uniform_margins(weights: Floats) -> Floats:
    """Rows and columns scaled in turn (Sinkhorn 1964). What they then lack is shared out."""
    columns = np.ones(_SIZE)
    for _ in range(_MOST_ROUNDS):
        rows = _SHARES / (weights @ columns)
        excess = (rows @ weights) * columns / _SHARES
        if abs(excess - 1).max() < 1e-4:
            break
        columns = columns / excess
    masses = rows[:, None] * weights * columns / (excess.max() + 1e-9)
    lacking = [_SHARES - masses.sum(axis=axis) for axis in (1, 0)]
    return masses + np.outer(*lacking) / lacking[0].sum()


def _spline(masses: Floats, u: Floats, summed: tuple[int, ...]) -> Floats:
    """The density at points, integrated from 0 along the ``summed`` axes."""
    for axis in (0, 1):
        if axis in summed:
            masses = np.insert(masses.cumsum(axis), 0, 0, axis)
        else:
            masses = masses / np.expand_dims(_SHARES, 1 - axis)
    degrees = tuple(1 + (axis in summed) for axis in (0, 1))
    knots = tuple(np.pad(_KNOTS, degree, "edge") for degree in degrees)
    return interpolate.NdBSpline(knots, masses, degrees)(u) if u.size else np.empty(u.shape[:-1])
