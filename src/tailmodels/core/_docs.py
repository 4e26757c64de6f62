"""Entries that many docstrings share. A line ``%(name)s`` stands for the entry of that name."""

import re
import textwrap
from typing import TypeVar

T = TypeVar("T")

_PLACE = re.compile(r"^( *)%\((\w+)\)s$", re.MULTILINE)
_ENTRIES: dict[str, str] = {}


def share(text: str) -> None:
    """Add entries, each under a line ``[name]``, before the docstrings that use them are read."""
    _ENTRIES.update(re.findall(r"^\[(\w+)\]\n(.+?)\n$", text + "\n", re.MULTILINE | re.DOTALL))


def documented(item: T) -> T:
    """Fill the docstring of a function, or of a class and its methods, as `Component` does."""
    for member in [item, *(vars(item).values() if isinstance(item, type) else ())]:
        member = member.__func__ if isinstance(member, classmethod) else member
        if isinstance(text := getattr(member, "__doc__", None), str) and "%(" in text:
            filled = _PLACE.sub(
                lambda m: textwrap.indent(_ENTRIES.get(m[2], m[0].strip()), m[1]), text
            )
            if filled != text:
                member.__doc__ = filled
    return item


share("""
[bandwidth]
bandwidth : float
    The half-width of the plateau's smoothing, as a share of n.

[caveats_]
caveats_ : list of Caveat
    Every warning and note of the fit.

[censor_below]
censor_below : float or "auto", optional
    Values below this count only as being below it. ``"auto"`` finds the low outliers.

[chi_estimate_]
estimate_ : float
    The estimate of chi.

[copula_method]
method : {"mpl", "ml", "itau", "irho", "censored", "midranks"}
    How ``fit`` estimates; see `Copula`. By default maximum pseudo-likelihood, on ranks.

[covariance_]
covariance_ : pandas.DataFrame
    The covariance of the estimates of a fit by likelihood.

[cube_points]
u : array_like of shape (..., dim)
    Points of the unit cube.

[details]
details : bool
    Whether to show every table. By default the summary shows the answer and its caveats, within 80
    lines. Its ``to_frame`` and ``to_dict`` always have every table.

[definition]
definition : {"annual", "mean_wait"}
    One over the chance that a year has such an event, or the mean wait between events. The
    first is longer by about half a year.

[dim]
dim : int, optional
    The number of variables. By default that of the data, or 2 before ``fit``.

[dim_of_two]
dim : int, optional
    The number of variables, which must be 2.

[estimator_random_state]
random_state : int or numpy.random.Generator, optional
    The seed of random ties and of the bootstrap.

[figure]
matplotlib.figure.Figure
    The figure, which is not shown.

[fitted]
Returns
-------
Self
    This object, fitted.

[k]
k : int or "plateau", optional
    How many of the largest values count as extreme. By default the square root of n.

[k_]
k_ : int
    The k that was used; of a plateau ``k_range_``, its middle.

[kind]
kind : {"and", "or", "kendall"}
    The kind of event.

[labelled_points]
float, ndarray or Series
    One value a point, with the labels of a pandas input.

[labelled_values]
float, ndarray or Series
    One value each, with the labels of a pandas input.

[level]
level : float
    The chance that the range holds the true level.

[loglik_]
loglik_, aic_, bic_ : float
    The log-likelihood of the fit, and its information criteria.

[margin_method]
method : {"ml", "lmoments"}
    Maximum likelihood, or L-moments.

[n_]
n_, n_dropped_ : int
    The numbers of rows used and dropped.

[n_and_dim_]
n_, n_dropped_, dim_ : int
    The numbers of rows used, of incomplete rows dropped, and of variables.

[n_jobs]
n_jobs : int, optional
    Workers for joblib.

[names_]
names_ : list
    The names of the variables.

[no_k]
k : None
    This estimator has no k.

[path_]
path_ : pandas.Series
    The estimate at every k.

[period]
period : float or array-like
    Return periods in years, each above 1.

[points]
x : array-like of shape (..., variables), or dict
    Points in the units of the data. Labels, where given, decide the order.

[progress]
progress : bool
    Whether to show a progress bar.

[response_name]
name, unit : str, optional
    What the summary and the plots call the number, and its unit. By default the function's name.

[random_state]
random_state : int or numpy.random.Generator, optional
    The seed.

[replicates_]
replicates_ : ndarray
    The statistic under the null hypothesis, where it was resampled.

[statistic_]
statistic_, pvalue_ : float
    The statistic and its p-value.

[stderr_]
stderr_ : dict
    The standard error of each estimate; NaN on an edge of its domain.

[summary]
Summary
    It prints as text, and shows as HTML in a notebook.

[tail]
tail : {"upper", "lower"}, optional
    With ``"lower"``, which margins allow, a year is extreme if it falls below the level. That is
    the default for the minima of ``annual_extremes``, and for an analysis of low flows.

[test_n_resamples]
n_resamples : int, optional
    The replicates behind the p-value. By default 999, or within an analysis its number.

[theta_]
theta_ : float
    The values after ``fit``, estimated or given.

[ties]
ties : {"average", "min", "max", "random"}
    The rank of tied values.

[unitless_score]
Returns
-------
float
    The score, which does not depend on the unit.

[which_tail]
tail : {"upper", "lower"}
    Which tail.

[y]
y : None
    Ignored; scikit-learn's tools pass it.
""")
