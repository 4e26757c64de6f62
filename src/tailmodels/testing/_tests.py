"""The checks of a test."""

import contextlib

import numpy as np

from tailmodels.copulas import Copula, GumbelCopula
from tailmodels.core._errors import DataError
from tailmodels.dependence_tests import DependenceTest
from tailmodels.testing._common import check_rules, checking, close, require


def check_test(test: DependenceTest, null: Copula | None = None) -> None:
    """Check a test, and that it keeps its level on samples of the copula ``null``.

    Parameters
    ----------
    test : DependenceTest
        The test, unfitted.
    null : Copula, optional
        A copula under which the null hypothesis holds. By default the test's own ``copula``, or
        else independence.
    """
    rng = np.random.default_rng(0)
    data = GumbelCopula(2.0).sample(300, rng)
    with checking(test):
        quick = test.clone(random_state=0, n_resamples=min(test.n_resamples or 99, 99))
        fit = quick.clone().fit(data)
        require(
            np.isfinite(fit.statistic_) and 0 <= fit.pvalue_ <= 1,
            "the statistic is finite and the p-value lies in [0, 1]",
        )
        require(
            close(quick.clone().fit(np.exp(3 * data)).pvalue_, fit.pvalue_, 1e-9),
            "the result depends on ranks and the seed alone",
        )
        require(
            test.null_hypothesis in " ".join(str(fit.summary()).split()),
            "the summary states the null hypothesis",
        )
        null = null or getattr(fit, "copula_", GumbelCopula(1.0))
        pvalues, statistics = [], []
        for _ in range(40):
            try:
                again = quick.clone(random_state=rng.integers(2**31), n_resamples=39)
                again.fit(null.sample(150, rng))
            except DataError:
                continue
            pvalues.append(again.pvalue_)
            statistics.append(again.statistic_)
        with contextlib.suppress(DataError):  # a count may be 0 under the null hypothesis alone
            statistics.append(quick.clone().fit(data[:150]).statistic_)
        require(
            len(pvalues) < 10 or not np.allclose(statistics, statistics[-1], 1e-9, 1e-12),
            "the statistic changes with the data. Each column of `u` is always the same ranks, so "
            "the statistic must look at both columns together",
        )
        require(
            np.sum(np.array(pvalues) <= 0.05) <= 9,
            "the test keeps its level under the null hypothesis",
        )
        check_rules(quick, data)
