"""The published tests of tail independence."""

from typing import Any, ClassVar

import attrs
import numpy as np
from scipy import special, stats

from tailmodels.core._caveats import note, report
from tailmodels.core._docs import share
from tailmodels.core._errors import NotApplicableError
from tailmodels.core._settings import check_probability, checked, is_number, one_of
from tailmodels.core._types import Floats, Value
from tailmodels.dependence_tests._base import DependenceTest

share("""
[no_resampling]
n_resamples, n_jobs : int, optional
    Unused, since the p-value is asymptotic.
random_state : int or numpy.random.Generator, optional
    Unused.
progress : bool
    Unused.
""")

_OVER_REJECTS = note(
    "Tests of tail independence by Falk and Michel or Zhang reject far too often when the "
    "variables are correlated (Serinaldi et al. 2015). TailClassTest keeps its level.",
    "assumption",
)


def _check_negative(name: str, value: Any) -> None:
    if not (is_number(value) and value < 0):
        raise ValueError(f"`{name}` must be a negative number, not {value!r}.")


@attrs.define
class FalkMichelTest(DependenceTest):
    """The law of log u + log v beyond ``c``: triangular for independent tails, else uniform.

    It rejects far too often for correlated variables; ``TailClassTest`` keeps its level.

    Parameters
    ----------
    method : {"neyman_pearson", "fisher", "ks", "chi2"}
        How the sample is compared with the triangular law.
    c : float
        The threshold, below 0.
    %(no_resampling)s

    Attributes
    ----------
    %(statistic_)s
    n_exceedances_ : int
        The number of points beyond ``c``.
    %(n_)s
    %(names_)s

    References
    ----------
    Falk and Michel (2006); Serinaldi, Bardossy and Kilsby (2015).
    """

    method: str = attrs.field(
        default="neyman_pearson", validator=one_of("neyman_pearson", "fisher", "ks", "chi2")
    )
    c: float = attrs.field(default=-0.1, validator=checked(_check_negative))

    null_hypothesis: ClassVar[str] = "The upper tails are independent."

    def _statistic(self, u: Floats) -> Value:
        return self._test(self._beyond(u))[0]

    def _run(self, u: Floats, rng: np.random.Generator) -> tuple[Value, Value]:
        radii = self._beyond(u)
        self.n_exceedances_ = len(radii)
        report([_OVER_REJECTS])
        return self._test(radii)

    def _beyond(self, u: Floats) -> Floats:
        radii = np.log(u).sum(axis=1)
        radii, needed = radii[radii > self.c], 10 if self.method == "chi2" else 5
        if len(radii) < needed:
            raise NotApplicableError(
                f"Too few points beyond the threshold c = {self.c:g}: {len(radii)}, and at least "
                f"{needed} are needed. Lower `c`, or use a longer record."
            )
        return radii

    def _test(self, radii: Floats) -> tuple[float, float]:
        m = len(radii)
        if self.method == "neyman_pearson":
            z = -(2 * np.log(radii / self.c).sum() + m) / np.sqrt(m)
            return z, special.ndtr(-z)
        uniform = special.gammainc(2, -radii) / special.gammainc(2, -self.c)
        if self.method == "ks":
            return stats.kstest(uniform, "uniform")[:2]
        if self.method == "chi2":
            return stats.chisquare(np.histogram(uniform, min(4, m // 5), range=(0, 1))[0])[:2]
        widest = np.diff(np.sort(uniform), prepend=0, append=1).max()
        return (m + 1) * widest, _widest_spacing_pvalue(widest, m + 1)

    def _facts(self) -> dict[str, Any]:
        return {"Method": self.method, f"Points beyond c = {self.c:g}": self.n_exceedances_}


def _widest_spacing_pvalue(widest: float, spacings: int) -> float:
    """Fisher's (1929) chance that some spacing of uniform points is at least this wide."""
    j = np.arange(1, min(spacings, np.ceil(1 / widest) - 1) + 1)
    log_choices = -np.log(spacings + 1) - special.betaln(spacings - j + 1, j + 1)
    terms = np.exp(log_choices + (spacings - 1) * np.log1p(-j * widest))
    if terms.max(initial=0) > 1e8:  # the sum would cancel, and its value is 1 to many digits
        return 1.0
    return float(np.clip((terms * (-1) ** (j - 1)).sum(), 0, 1))


@attrs.define
class TailQuotientTest(DependenceTest):
    """n times Zhang's tail quotient correlation, on unit Frechet margins.

    It rejects far too often for correlated variables; ``TailClassTest`` keeps its level.

    Parameters
    ----------
    quantile : float
        Values below this quantile are raised to it.
    %(no_resampling)s

    Attributes
    ----------
    %(statistic_)s
    n_exceedances_ : int
        The fewest values beyond the quantile in a column.
    %(n_)s
    %(names_)s

    References
    ----------
    Zhang (2008); Serinaldi, Bardossy and Kilsby (2015).
    """

    quantile: float = attrs.field(default=0.95, validator=checked(check_probability))

    null_hypothesis: ClassVar[str] = "The upper tails are independent."

    def _statistic(self, u: Floats) -> Value:
        x, y = -1 / np.log(np.maximum(u, self.quantile).T)
        up, down = (y / x).max(), (x / y).max()
        return len(u) * (1.0 if up * down == 1 else (up + down - 2) / (up * down - 1))

    def _run(self, u: Floats, rng: np.random.Generator) -> tuple[Value, Value]:
        self.n_exceedances_ = int((u > self.quantile).sum(axis=0).min())
        if self.n_exceedances_ < 5:
            raise NotApplicableError(
                f"Too few points beyond the quantile {self.quantile:g}: {self.n_exceedances_}, and "
                "at least 5 are needed. Lower `quantile`, or use a longer record."
            )
        report([_OVER_REJECTS])
        statistic = self._statistic(u)
        return statistic, special.gammaincc(2, (1 - self.quantile) * statistic)

    def _facts(self) -> dict[str, Any]:
        return {f"Points beyond the quantile {self.quantile:g}": self.n_exceedances_}
