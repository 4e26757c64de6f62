"""The checks of a margin."""

import itertools

import numpy as np

from tailmodels.core._errors import DataError
from tailmodels.core._parametric import space_of
from tailmodels.core._types import Floats
from tailmodels.margins import Margin
from tailmodels.margins._formula import CANCELS
from tailmodels.margins._interface import distributions, domains
from tailmodels.testing._common import (
    DRAWS,
    LEVELS,
    agrees,
    check_rules,
    checking,
    close,
    require,
    unknown,
)

_FAR = np.array([1e-6, 1e-4])


def check_margin(margin: Margin) -> None:
    """Check a margin whose parameters are all known.

    Its cdf, survival function, quantiles, density and sampler must describe one law, far into
    both tails and at the edges of the parameters' domains. A fit must recover the law from its own
    sample, and the margin must clone and pickle.

    Parameters
    ----------
    margin : Margin
        A typical member of the family.

    Raises
    ------
    AssertionError
        With the first fault found, and its usual cure.
    """
    distributions(margin)  # an unknown parameter is the caller's fault, and no failed check
    with checking(margin):
        _check_law(margin, LEVELS, "")
        _check_tails(margin)
        sample = margin.sample(DRAWS, random_state=0)
        require(
            np.array_equal(sample, margin.sample(DRAWS, random_state=0)),
            "a seed repeats the sample. Draw only from the `rng` that `_sample` receives",
        )
        require(
            agrees((sample[:, None] <= margin.ppf(LEVELS)).mean(axis=0), LEVELS),
            "the sampler draws the law of the cdf. Correct `_sample`, or delete it",
        )
        _check_edges(margin)
        family = unknown(margin)
        check_rules(family, sample[:300])
        _check_recovery(margin, family, sample[:300])


def _check_law(margin: Margin, levels: Floats, where: str) -> None:
    try:
        x = np.asarray(margin.ppf(levels))
        slack = np.minimum(1e-7, 1e-2 * np.minimum(levels, 1 - levels))
        require(
            np.all(np.diff(x) > 0) and np.all(abs(margin.cdf(x) - levels) <= slack),
            f"the cdf rises from 0 to 1, and ppf inverts it{where}. Compare `_cdf` and `_ppf` "
            "with their source",
        )
        line = np.asarray(margin.cdf(np.linspace(2 * x[0] - x[-1], 2 * x[-1] - x[0], 500)))
        require(
            np.diff(line).min() > -1e-9,
            f"the cdf never falls{where}. State the ends of the support in `_support`",
        )
        require(
            close(margin.sf(x), 1 - levels, 1e-7), f"sf is 1 - cdf{where}. Correct or delete `_sf`"
        )
        require(
            close(margin.cdf(margin.isf(1 - levels)), levels, 1e-7),
            f"isf inverts sf{where}. Correct or delete `_isf`",
        )
        points = np.asarray(margin.ppf(levels[:-1] + 0.00123))
        step = 1e-5 * np.minimum(np.diff(x), 1 / margin.pdf(points))
        # One side is enough, since the other may hold a kink.
        rises = np.diff([margin.cdf(points + k * step) for k in (-1, 0, 1)], axis=0)
        require(
            np.all(abs(margin.pdf(points) * step / rises - 1).min(axis=0) < 1e-3),
            f"the density matches the cdf{where}. Correct or delete `_logpdf`; it must include "
            "the constants",
        )
    except DataError as error:
        raise AssertionError(f"its formula is a distribution. {str(error).rstrip('.')}") from None


def _check_tails(margin: Margin) -> None:
    if not domains(margin):  # an empirical law has no tails
        return
    for side, quantile, chance in (
        ("lower", margin.ppf, margin.cdf),
        ("upper", margin.isf, margin.sf),
    ):
        x = np.asarray(quantile(_FAR))
        # Beside a pole of the density, neighbouring numbers may differ by more than the chance.
        near = np.array([chance(x + sign * 1e-12 * abs(x)) for sign in (-1, 1)])
        require(
            np.all((near.min(axis=0) < 1.01 * _FAR) & (near.max(axis=0) > 0.99 * _FAR)),
            f"the quantiles invert the cdf far in the {side} tail. {CANCELS}",
        )


def _check_edges(margin: Margin) -> None:
    """At a closed end of a domain, and at 0, the law must be right or refused."""
    for name, domain in domains(margin).items():
        declared = domain.is_scalar and name in margin.get_params(deep=False)
        if not declared or margin.params[name] == 0:
            continue
        ends = [end for end in (domain.low, domain.high) if end in domain and end != 0]
        crosses_zero = domain.low < 0 < domain.high and abs(margin.params[name]) < 2
        for value in itertools.chain(ends, [0.0, 1e-4] * crosses_zero):
            try:
                edge = margin.with_params(**margin.params | {name: value})
                edge.ppf(LEVELS)
            except ValueError:  # loud, so a user is told, and a fit steers round it
                continue
            _check_law(edge, LEVELS, f" at {name} = {value:g}")


def _check_recovery(truth: Margin, fitted: Margin, sample: Floats) -> None:
    if not fitted.free_params:
        return
    if fitted.method == "ml" and fitted.shape_prior is None and fitted.censor_below is None:
        gain = fitted.loglik_ - np.sum(truth.logpdf(sample))
        require(
            gain > -0.01,
            f"a fit is at least as likely as the truth; it stopped at {fitted.params}. Suggest "
            "starting values in `_starts`, or narrow the search with parameter(search=...)",
        )
        require(
            gain < 12 + 2 * space_of(fitted).size,
            f"a fit is not implausibly more likely than the truth; it ran to {fitted.params}. If "
            "the density has a pole there, keep the fit away with parameter(search=...). Else "
            f"digits cancel. {CANCELS}",
        )
    require(
        close(truth.cdf(fitted.ppf(LEVELS)), LEVELS, 0.1),
        f"a fit recovers the law of its sample; it gave {fitted.params}. Check `_from_moments`, "
        "or suggest starting values in `_starts`",
    )
