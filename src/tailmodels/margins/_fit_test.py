"""The test of whether a sample comes from a family of margins."""

from __future__ import annotations

from typing import TYPE_CHECKING, Self

import attrs
import numpy as np
import pandas as pd

from tailmodels.core._caveats import Caveats, note, report, warning
from tailmodels.core._component import Component
from tailmodels.core._parametric import entries_of
from tailmodels.core._ranks import ranks
from tailmodels.core._resampling import own_generator, upper_pvalue, verdict
from tailmodels.core._settings import check_count, checked
from tailmodels.core._summary import Summary
from tailmodels.core._types import Data, Floats, RandomState
from tailmodels.inference._serial import lag_one_correlation
from tailmodels.margins._anderson_darling import anderson_darling
from tailmodels.margins._base import Margin
from tailmodels.margins._interface import as_margin, fit_part, observations
from tailmodels.plotting._dependence import null_histogram
from tailmodels.plotting._panels import Plottable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: With fewer values, the test seldom tells one family from another.
_FEW = 30


@attrs.define
class MarginFitTest(Component, Plottable):
    """The Anderson-Darling test of whether independent values come from a family.

    The p-value comes from a parametric bootstrap, which fits each simulated sample as the data
    were fitted. Tied values are taken as rounded: they are spread evenly over their range, and so
    are the same ranks of each simulated sample. Censored values cannot be tested.

    Parameters
    ----------
    margin : Margin or str
        The family. Parameters that are given stay fixed.
    n_resamples : int
        The simulated samples behind the p-value.
    %(random_state)s

    Attributes
    ----------
    %(statistic_)s
    margin_ : Margin
        The fitted member of the family.
    %(replicates_)s
    %(n_)s

    References
    ----------
    Anderson and Darling (1954); Stute et al. (1993).

    Examples
    --------
    >>> from tailmodels import GEVMargin
    >>> maxima = GEVMargin(100, 30, 0.4).sample(200, random_state=0)
    >>> MarginFitTest("gumbel", random_state=0).fit(maxima).pvalue_
    0.001
    """

    margin: Margin | str
    n_resamples: int = attrs.field(default=999, kw_only=True, validator=checked(check_count))
    random_state: RandomState = attrs.field(default=None, kw_only=True)

    def fit(self, X: Data, y: None = None) -> Self:
        """Fit the margin, and test it.

        Parameters
        ----------
        X : Series or array-like
            One column of independent values, such as annual maxima or the peaks of floods.
        %(y)s

        %(fitted)s
        """
        with self.fitting():
            self.margin_ = margin = fit_part(as_margin(self.margin), X)
            self.n_, self.n_dropped_ = len(observations(margin).exact), margin.n_dropped_
            rng = own_generator(self.random_state)
            self.statistic_, self.replicates_ = anderson_darling(margin, self.n_resamples, rng)
            self.pvalue_ = upper_pvalue(self.statistic_, self.replicates_)
            report(_caveats(margin, self.replicates_))
        return self

    def summary(self, *, details: bool = False) -> Summary:
        """The null hypothesis in words, the statistic and the p-value.

        Parameters
        ----------
        %(details)s

        Returns
        -------
        %(summary)s
        """
        self.require_fit()
        family = type(self.margin_).__name__
        facts = {
            "Null hypothesis": f"The values are independent draws from a {family}.",
            "Variable": self.margin_.name_,
            "Observations used": self.n_,
            "Observations dropped": self.n_dropped_,
            "Resamples": len(self.replicates_),
        }
        row = {"statistic": self.statistic_, "pvalue": self.pvalue_}
        return Summary(
            f"Anderson-Darling test of {family}",
            conclusion=verdict(self.pvalue_),
            facts=facts | entries_of(self.margin_),
            tables={"Test": pd.DataFrame(row, pd.Index([type(self).__name__], name="test"))},
            caveats=list(self.caveats_),
            details=details,
        )

    def _check_settings(self) -> None:
        as_margin(self.margin)

    def _can_plot(self, kind: str) -> bool:
        self.require_fit()
        return True

    def _plot_null(self, ax: Axes) -> None:
        null_histogram(ax, self.replicates_, self.statistic_, self.pvalue_, "Anderson-Darling test")

    def _plot_qq(self, ax: Axes) -> None:
        self.margin_.plot("qq", ax)


def _caveats(margin: Margin, replicates: Floats) -> Caveats:
    observed, in_order = observations(margin), margin._fitted_sample().data.values
    if serial := lag_one_correlation(ranks(in_order) / (len(in_order) + 1)):
        yield warning(
            f"The values are serially correlated (lag-1 rank correlation {serial:.2f}), so the "
            "test rejects too often. Use annual maxima or the peaks of clusters.",
            "serial",
        )
    if (failed := np.isnan(replicates).mean()) > 0.01:
        yield warning(
            f"The fit failed on {failed:.0%} of the simulated samples, so the p-value is too "
            "high. Fix a parameter, or try a simpler family.",
            "convergence",
        )
    if observed.zeros:
        yield note(f"The test leaves out the {observed.zeros} zeros, which are dry years.", "data")
    if len(observed.exact) < _FEW:
        text = f"With {len(observed.exact)} values, the test seldom rejects a wrong family."
        yield note(text, "small_sample")
    yield note("The test says nothing of the tail beyond the largest value.", "extrapolation")
