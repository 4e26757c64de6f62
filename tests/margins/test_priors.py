import numpy as np
import pytest
from scipy import stats

import tailmodels as tm
from tailmodels.margins._interface import distributions, for_stack
from tests import families
from tests.margins import printed

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
TRUTH = stats.genextreme(-0.1, 100, 30)
X = TRUTH.rvs(20, random_state=0)
AUTO = {"shape_prior": "auto"}
WITH_A_SHAPE = [tm.GEVMargin, tm.GeneralisedLogisticMargin, tm.LogPearson3Margin, tm.GPDMargin]


@pytest.mark.parametrize("family", WITH_A_SHAPE)
def test_the_automatic_prior_acts_as_if_it_were_given(family):
    chosen = family(**AUTO).fit(X)
    given = family(shape_prior=chosen.shape_prior_).fit(X)
    assert chosen.shape_prior == "auto"
    assert chosen.params == given.params
    assert chosen.design_level(50) == given.design_level(50)
    assert "chosen automatically" in str(chosen.summary())
    assert family().fit(X).shape_prior_ is None


def test_it_follows_the_tail_whatever_the_sign_of_the_shape():
    mean, sd = tm.GEVMargin(**AUTO).fit(X).shape_prior_
    assert printed.GEV(**AUTO).fit(X).shape_prior_ == pytest.approx((mean, sd), abs=1e-3)
    mirrored = tm.ScipyMargin("genextreme", **AUTO).fit(X)
    assert mirrored.shape_prior_ == pytest.approx((-mean, sd), abs=1e-3)


def test_a_shape_that_is_fixed_or_absent_takes_no_prior():
    assert tm.GEVMargin(shape=0.1, **AUTO).fit(X).params == tm.GEVMargin(shape=0.1).fit(X).params
    with pytest.raises(ValueError, match="no parameter `shape`"):
        families.Logistic(**AUTO)
    with pytest.raises(ValueError, match='or "auto"'):
        tm.GEVMargin(shape_prior="regional")
    with pytest.raises(ValueError, match='method="ml"'):
        tm.GEVMargin(method="lmoments", **AUTO)


def test_floods_from_before_the_gauge_do_not_pass_for_a_wilder_river():
    plain = tm.GEVMargin(**AUTO).fit(X).shape_prior_
    history = stats.CensoredData([*X, 900, 800], left=[700] * 298)
    assert tm.GEVMargin(**AUTO).fit(history).shape_prior_ == pytest.approx(plain, abs=0.02)
    assert tm.GEVMargin(censor_below=90, **AUTO).fit(X).shape_prior_ == plain


def test_a_family_of_logarithms_takes_it_with_censored_zeros():
    fit = tm.LogPearson3Margin(censor_below="auto", **AUTO).fit([*X, 0, 0])
    assert fit.return_level(20) == pytest.approx(TRUTH.isf(0.05), rel=0.15)


@pytest.mark.parametrize("family", WITH_A_SHAPE)
def test_each_row_of_a_stack_has_its_own_prior(family):
    stack, margin = np.sort([X, X + 1000]), family(**AUTO)
    at = {name: np.full((2, 1), 0.3) for name in margin.free_params}
    expected = [np.array(margin.clone().fit(x).shape_prior_) for x in stack]
    found = distributions(for_stack(margin, stack), **at).log_prior()[:, 0]
    assert found == pytest.approx([-0.5 * ((0.3 - mean) / sd) ** 2 for mean, sd in expected])
