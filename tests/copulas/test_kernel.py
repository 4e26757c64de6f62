"""The kernel copula."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tailmodels as tm

POINTS = [[0.3, 0.6], [0.6, 0.3], [0.9, 0.95], [0.1, 0.1]]


@pytest.mark.parametrize(
    "truth",
    [tm.AsymmetricLogisticCopula(4, 1, 0.5), tm.GaussianCopula(-0.7), tm.IndependenceCopula()],
    ids=repr,
)
def test_it_finds_the_copula_of_a_large_sample(truth):
    kernel = tm.KernelCopula().fit(truth.sample(20_000, 0))
    assert kernel.cdf(POINTS) == pytest.approx(truth.cdf(POINTS), abs=0.005)
    assert kernel.kendall_tau() == pytest.approx(truth.kendall_tau(), abs=0.02)


@pytest.mark.filterwarnings("ignore::UserWarning")
@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.floats(-0.9999, 0.9999), st.integers(20, 2000), st.sampled_from([1, 8]))
def test_its_margins_are_uniform_whatever_the_data(rho, n, digits):
    kernel = tm.KernelCopula().fit(tm.GaussianCopula(rho).sample(n, 0).round(digits))
    levels, almost_one = np.array([1e-5, 0.2, 0.7, 0.999]), np.full(4, 1 - 1e-13)
    # The density's integral over the other variable, which the bounds of the cdf would hide.
    assert kernel.conditional_cdf(almost_one, levels) == pytest.approx(1, abs=1e-5)
    assert kernel.conditional_cdf(kernel.conditional_ppf(0.3, levels), levels) == pytest.approx(
        0.3, abs=1e-5
    )
    assert np.isfinite(kernel.logpdf([[1e-9, 1 - 1e-9], [1e-9, 1e-9]])).all()
    assert kernel.sample(4000, 0).mean(axis=0) == pytest.approx(0.5, abs=0.02)
