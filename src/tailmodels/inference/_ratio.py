"""The likelihood-ratio test of two nested fits."""

import itertools
from collections.abc import Collection

import attrs
import numpy as np
import pandas as pd
from scipy import special

from tailmodels.core._caveats import Caveat, Caveats, gathering, note, report, warning
from tailmodels.core._docs import documented
from tailmodels.core._errors import DataError
from tailmodels.core._parametric import Parametric, labelled
from tailmodels.core._storable import storable
from tailmodels.core._summary import Summary, show
from tailmodels.core._types import Floats
from tailmodels.inference._estimates import LikelihoodFit, n_estimated
from tailmodels.inference._surface import LikelihoodSurface
from tailmodels.numerics._axes import Axis


@storable
@documented
@attrs.frozen(eq=False, repr=False)
class LikelihoodRatio:
    """The result of `likelihood_ratio`.

    Parameters
    ----------
    statistic_ : float
        Twice the gain in log-likelihood, over its inflation by ranks or dependent rows.
    df_ : int
        The number of further parameters.
    pvalue_ : float
        The chance of so large a gain if the smaller model is true.
    fits_ : pandas.DataFrame
        The estimates, log-likelihood and AIC of each model.
    caveats_ : list of Caveat
        What the test assumed, and what is doubtful.
    """

    statistic_: float
    df_: int
    pvalue_: float
    fits_: pd.DataFrame
    caveats_: list[Caveat]

    def summary(self, *, details: bool = False) -> Summary:
        """The verdict at the 5% level, both fits, and every caveat.

        Parameters
        ----------
        %(details)s

        Returns
        -------
        Summary
            It prints as text, and shows as HTML in a notebook.
        """
        verdict = "clearly" if self.pvalue_ < 0.05 else "not clearly"
        return Summary(
            "Likelihood-ratio test",
            conclusion=f"The larger model fits {verdict} better (p = {show(self.pvalue_)}).",
            facts={"Statistic": self.statistic_, "Degrees of freedom": self.df_},
            tables={"Fits": self.fits_},
            caveats=self.caveats_,
            details=details,
        )

    def __repr__(self) -> str:
        return str(self.summary())


def likelihood_ratio(smaller: LikelihoodFit, larger: LikelihoodFit) -> LikelihoodRatio:
    """Test whether a model with more parameters fits the same data better than a special case.

    Where the special case lies on the boundary of the larger model's domain, the statistic's law
    is a mixture of chi-squared laws (Self and Liang 1987). Where rows are dependent, or are ranks,
    the statistic is divided by the mean inflation of the tested parameters' variances (Rotnitzky
    and Jewell 1990).

    Parameters
    ----------
    smaller, larger : fitted margins, copulas or models
        Fits by likelihood to the same data. The first must be a special case of the second.

    Returns
    -------
    LikelihoodRatio
        ``statistic_``, ``df_``, ``pvalue_`` and a summary.

    Examples
    --------
    >>> from tailmodels import GEVMargin, GumbelMargin
    >>> x = GEVMargin(100, 30, 0.3).sample(200, random_state=0)
    >>> likelihood_ratio(GumbelMargin().fit(x), GEVMargin().fit(x)).pvalue_ < 0.01
    True
    """
    for fit in (smaller, larger):
        if not isinstance(fit, LikelihoodFit):
            raise ValueError(f"A likelihood ratio needs two fits by likelihood, not {fit!r}.")
        fit._require_likelihood_fit()
    if not _same_rows(smaller._fitted_rows(), larger._fitted_rows()):
        raise DataError(
            "The two models were fitted to different data, so their likelihoods cannot be "
            "compared. Fit both to the same rows, in the same unit, with the same threshold."
        )
    fits = pd.DataFrame(
        [(repr(f), n_estimated(f), vars(f)["loglik_"], vars(f)["aic_"]) for f in (smaller, larger)],
        pd.Index(["smaller", "larger"]),
        ["model", "estimates", "loglik", "aic"],
    )
    df, gain = int(np.diff(fits["estimates"])[0]), float(np.diff(fits["loglik"])[0])
    if df < 1:
        raise ValueError(
            "`larger` must estimate more parameters than `smaller`, but they estimate {1} and {0}. "
            "Swap them, or compare models that are not nested by `aic_`.".format(*fits["estimates"])
        )
    _check_terms(smaller, larger)
    with gathering() as caveats, np.errstate(all="ignore"):
        surface = larger._surface()
        own = smaller._surface() if n_estimated(smaller) else None
        tested = [name for name in surface.problem.axes if not own or name not in own.problem.axes]
        inflation = _inflation(surface, tested)
        held = labelled(smaller, smaller.params) if isinstance(smaller, Parametric) else {}
        edges = _on_boundary(surface.plain(), tested, held, gain, df)
        report(_caveats(_is_pulled(surface, own, tested), gain, inflation, edges))
    statistic = max(2 * gain / inflation, 0.0)
    return LikelihoodRatio(statistic, df, _pvalue(statistic, df, edges), fits, caveats)


def _same_rows(a: Floats, b: Floats) -> bool:
    return a.shape == b.shape and np.allclose(a[np.lexsort(a.T)], b[np.lexsort(b.T)], 1e-9, 0, True)


def _check_terms(*fits: LikelihoodFit) -> None:
    """A special case has no more terms than the larger model in any parameter's formula."""
    labels = [fit._labelled_estimates().index if n_estimated(fit) else None for fit in fits]
    if all(isinstance(each, pd.MultiIndex) for each in labels):
        few, many = (each.get_level_values(0).value_counts() for each in labels)  # type: ignore[union-attr]
        if len(names := few.index[few > many.reindex(few.index)]):
            raise ValueError(
                f"`smaller` has more terms for {names[0]!r} than `larger`, so it is no special "
                "case. Compare models that are not nested by `aic_`."
            )


def _is_pulled(
    surface: LikelihoodSurface, own: LikelihoodSurface | None, tested: list[str]
) -> bool:
    """Whether a prior bears on the test. One that both fits put on other parameters does not."""

    def prior(fit: LikelihoodSurface | None, nudged: Collection[str] = ()) -> float:
        if fit is None or fit.problem.log_prior is None:
            return 0.0
        at = {name: v + 1e-3 * (name in nudged) for name, v in fit.estimates.items()}
        return float(np.sum(fit.problem.log_prior(**at)))

    return prior(surface) != prior(surface, tested) or bool(prior(surface)) != bool(prior(own))


def _inflation(surface: LikelihoodSurface, tested: list[str]) -> float:
    """The mean ratio of the tested parameters' variances to those of independent rows."""
    plain = surface.plain()
    if plain.problem.function is surface.problem.function:
        return float(1 / surface.problem.weight)
    known = ~np.isnan(np.diag(surface.covariance) + np.diag(plain.covariance))
    chosen = known & np.isin(list(surface.problem.axes), tested)
    at = np.ix_(*[chosen if chosen.any() else known] * 2)
    ratios = np.diag(np.linalg.solve(plain.covariance[at], surface.covariance[at]))
    return float(ratios.mean()) if len(ratios) else 1.0


def _on_boundary(
    surface: LikelihoodSurface, tested: list[str], held: dict[str, float], gain: float, df: int
) -> int:
    """How many of the further parameters the smaller model puts at an end of their domain."""
    axes = surface.problem.axes
    if len(tested) == df and all(held.get(name) is not None for name in tested):
        return sum(held[name] in (axes[name].domain.low, axes[name].domain.high) for name in tested)
    # Another family does not say where it lies, so seek the corner that is just as likely.
    target = surface.problem.height(**surface.estimates) - gain
    # A name that both families use may mean another thing in each.
    for names in itertools.combinations(axes if len(axes) <= 3 else tested, df) if df <= 3 else ():
        for corner in itertools.product(*(_ends(axes[name]) for name in names)):
            if abs(surface.height_at(dict(zip(names, corner, strict=True))) - target) < 0.02:
                return df
    return 0


def _ends(axis: Axis) -> list[float]:
    """The limits of a search, and a value that stands for infinity, as of Student's ``df``."""
    ends = list(axis.value(np.array(axis.limits())))
    return ends + [1e5] * bool(max(ends) < 1e5 < axis.domain.high)


def _pvalue(statistic: float, df: int, edges: int) -> float:
    """Each parameter on the boundary stays there, and adds no freedom, half of the time."""
    if statistic < 1e-6:
        return 1.0
    stay = np.arange(min(edges, df - 1) + 1)
    return float(special.binom(edges, stay) @ special.chdtrc(df - stay, statistic) / 2**edges)


def _caveats(pulled: bool, gain: float, inflation: float, edges: int) -> Caveats:
    if pulled:
        yield warning(
            "A prior holds the estimates away from the likelihood's peak, so the p-value is "
            "unreliable. Name margins without a `shape_prior`.",
            "assumption",
        )
    elif gain < -1e-3:
        yield warning(
            "The larger model fits worse, so the smaller is no special case of it, or its fit "
            "missed the optimum. Compare models that are not nested by `aic_`.",
            "convergence",
        )
    if abs(inflation - 1) > 0.01:
        yield note(
            f"For ranks or dependent rows, the statistic is divided by {inflation:.3g}.",
            "serial",
        )
    if edges:
        yield note(
            "The smaller model lies on the boundary of the larger one, so the p-value comes from a "
            f"mixture of chi-squared laws{', which is approximate' * (edges > 1)}.",
            "edge",
        )
    yield note("The test takes the smaller model to be a special case of the larger.", "assumption")
