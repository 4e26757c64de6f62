"""The checks of a test."""

import numpy as np

from tailmodels.copulas import Copula, GumbelCopula
from tailmodels.core._errors import DataError
from tailmodels.dependence_tests import DependenceTest
from tailmodels.testing._common import check_rules, checking, close, require


def check_test(test: DependenceTest, null: Copula | None = None) -> None:
    """Check a test, and that it keeps its level on samples of the copula ``null``.

    By default the samples are independent, or come from the test's own ``copula``.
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
        null, pvalues = null or getattr(fit, "copula_", GumbelCopula(1.0)), []
        for _ in range(40):
            try:
                pvalues.append(
                    quick.clone(random_state=rng.integers(2**31), n_resamples=39)
                    .fit(null.sample(150, rng))
                    .pvalue_
                )
            except DataError:
                continue
        require(
            np.sum(np.array(pvalues) <= 0.05) <= 9,
            "the test keeps its level under the null hypothesis",
        )
        check_rules(quick, data)
