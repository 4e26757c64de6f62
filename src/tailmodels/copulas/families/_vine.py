"""Regular vines, on pyvinecopulib."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd

from tailmodels.copulas._base import Copula
from tailmodels.copulas._measures import pair
from tailmodels.copulas._names import as_copula
from tailmodels.copulas._vine_parts import VineParts, library
from tailmodels.core._component import on_demand
from tailmodels.core._errors import DataError, NotApplicableError, NotFittedError
from tailmodels.core._ranks import correlation, kendall_matrix
from tailmodels.core._traits import Traits
from tailmodels.core._types import Data, Floats, Labelled, Value
from tailmodels.numerics._logspace import inside

_MOST_VARIABLES = 100


def _is_of_library(item: object, kind: str) -> bool:
    return type(item).__name__ == kind and type(item).__module__.startswith("pyvinecopulib")


def _storable_families(given: Any) -> Any:
    """The setting without objects of pyvinecopulib, so that a stored fit opens without it."""
    if _is_of_library(given, "Vinecop"):
        return VineParts.of(given)
    listed = given if isinstance(given, list | tuple) else [given]
    if any(_is_of_library(item, "BicopFamily") for item in listed):
        return [item.name if _is_of_library(item, "BicopFamily") else item for item in listed]
    return given


@attrs.define
class VineCopula(Copula):
    """A regular vine, which joins bivariate copulas into one of up to 100 variables.

    It needs the extra ``vines``. ``fit`` chooses the trees by Kendall's tau, and each pair's family
    by AIC. Beyond two variables, probabilities come from a fixed simulation.

    Parameters
    ----------
    families : list of str or Copula, or pyvinecopulib.Vinecop, optional
        The candidates for each pair, by default all of pyvinecopulib's parametric ones. A name that
        it knows, such as ``"gumbel"`` or ``"tawn"``, is its family with all rotations. Any other
        name or bivariate copula, such as your own, competes with independence. A fitted ``Vinecop``
        is used as it is.
    %(dim)s
    method : {"mpl", "ml", "censored", "midranks"}
        As for any copula. Only pyvinecopulib's families can be fitted to censored ties.

    Attributes
    ----------
    pairs_ : pandas.DataFrame
        A row for each pair: its tree, the variables that are given, its family, and its measures.
    loglik_, aic_, bic_ : float
        The log-likelihood, and its information criteria.
    %(n_and_dim_)s
    %(names_)s
    %(caveats_)s

    References
    ----------
    Aas, Czado, Frigessi and Bakken (2009); Dißmann, Brechmann, Czado and Kurowicka (2013).

    Examples
    --------
    >>> from tailmodels import GalambosCopula
    >>> VineCopula(["gaussian", GalambosCopula()])
    VineCopula(families=['gaussian', GalambosCopula()])
    """

    families: Sequence[Copula | str] | Any = attrs.field(default=None, converter=_storable_families)

    traits = Traits(max_dim=_MOST_VARIABLES)

    @on_demand
    def pairs_(self) -> pd.DataFrame:
        """A row for each pair."""
        return self._pair_table()

    def rosenblatt(self, u: Data) -> Labelled:
        """Turn draws of this copula into independent uniforms (Rosenblatt 1952).

        Parameters
        ----------
        %(cube_points)s

        Returns
        -------
        ndarray or DataFrame
            The same shape. Each column is a cdf given those before it in the vine's own order.
        """
        return self._transform(lambda rows, _: self._vine.rosenblatt(_columns(rows)), u, "u")

    def inverse_rosenblatt(self, w: Data) -> Labelled:
        """Turn independent uniforms into draws of this copula: the inverse of ``rosenblatt``.

        Parameters
        ----------
        w : array_like of shape (..., dim)
            Points of the unit cube, such as a quasi-random sequence.

        Returns
        -------
        ndarray or DataFrame
            The same shape.
        """
        return self._transform(lambda x, _: self._vine.inverse_rosenblatt(_columns(x)), w, "w")

    # The fit.

    @property
    def _is_given(self) -> bool:
        return isinstance(self.families, VineParts)

    @property
    def _parts(self) -> VineParts:
        if not self._is_given and "_selected" not in vars(self):
            library()
            raise NotFittedError("This VineCopula is not fitted. Call `fit` first.")
        return self.families if self._is_given else self._selected  # type: ignore[return-value]

    @property
    def _vine(self) -> Any:
        return self._parts.vine

    def _candidates(self) -> list[Any]:
        if self.families is None or self._is_given:
            return []
        return list(self.families) if isinstance(self.families, list | tuple) else [self.families]

    def _check_settings(self) -> None:
        if isinstance(self.families, list | tuple) and not self.families:
            raise ValueError("`families` is empty. Leave it out for the default ones.")
        for family in self._candidates():
            if not isinstance(family, str) and as_copula(family).n_variables != 2:
                raise ValueError(f"`families` must be copulas of two variables, unlike {family!r}.")
        if self.method in ("itau", "irho"):
            raise ValueError("A vine is fitted by likelihood. Leave out `method`.")
        if self._is_given and self.dim not in (None, len(self._parts.matrix)):
            raise ValueError(f"The vine has {len(self._parts.matrix)} variables. Leave out `dim`.")
        super()._check_settings()

    def _given_dim(self) -> int | None:
        return len(self._parts.matrix) if self._is_given else self.dim

    def _learn(self, u: Floats, level: float) -> None:
        if self._is_given:
            if (dim := u.shape[1]) != self.n_variables:
                raise DataError(f"The data have {dim} columns, but the vine {self.n_variables}.")
            return
        if level > 0:
            raise NotApplicableError(
                "A vine is chosen from whole samples, and not from their tails. Name one family."
            )
        tools, given = library(), self._candidates()
        names = [f for f in given if isinstance(f, str) and f in tools.FAMILIES]
        copulas = [as_copula(f) for f in given if not (isinstance(f, str) and f in names)]
        names, censored = names if given else tools.PARAMETRIC, self._method == "censored"
        self._selected = VineParts.of(tools.select(u, names, copulas, censored))

    def _n_estimated(self) -> int:
        return 0 if self._is_given else round(sum(edge[-1].npars for edge in self._parts.edges()))

    def _log_terms(self, u: Floats) -> Floats:
        return super()._log_terms(u) if self.n_variables == 2 else np.asarray(self.logpdf(u))

    def _values(self) -> dict[str, Value]:
        self._vine  # noqa: B018  (it says why there is none)
        return {}

    # The distribution. A point of two columns is one of the first two variables.

    def _logpdf(self, u: Floats) -> Floats:
        source = self._vine if u.shape[-1] == self.n_variables else self._first_pair()
        rows = _columns(u)
        values = source.logpdf(rows) if source is self._vine else np.log(source.pdf(rows))
        return values.reshape(u.shape[:-1])

    def _cdf(self, u: Floats) -> Floats:
        if u.shape[-1] == 2 and (first := self._parts.first_pair()) is not None:
            return first.cdf(_columns(u)).reshape(u.shape[:-1])
        return self._orthant(u, 1)

    def _survival(self, u: Floats) -> Floats:
        if u.shape[-1] == 2 and self._parts.first_pair() is not None:
            return 1 - u.sum(axis=-1) + self._cdf(u)
        return self._orthant(u, -1)

    def _orthant(self, u: Floats, sign: int) -> Floats:
        limits = np.full((u[..., 0].size, self.n_variables), float(sign > 0))
        limits[:, : u.shape[-1]] = u.reshape(-1, u.shape[-1])
        return self._parts.orthant(limits, sign).reshape(u.shape[:-1])

    def _sample(self, n: int, rng: np.random.Generator) -> Floats:
        return self._vine.inverse_rosenblatt(rng.random((self.n_variables, n)).T)

    def _completed(self, known: Sequence[int], w: Floats) -> Floats:
        order = [*known, *(j for j in range(self.n_variables) if j not in known)]
        return self._parts.given(list(known), inside(w)[:, np.argsort(order)])

    def _first_pair(self) -> Any:
        if (first := self._parts.first_pair()) is None:
            raise NotApplicableError(
                "This is a question about the first two variables, which the vine's first tree "
                "does not join. See `pairs_`, or use `chi` or `sample`."
            )
        return first

    def _of_first_pair(self, method: str, u: Floats, v: Floats) -> Floats:
        points = pair(u, v)
        return getattr(self._first_pair(), method)(_columns(points)).reshape(points.shape[:-1])

    def _conditional_cdf(self, v: Floats, given: Floats) -> Floats:
        return self._of_first_pair("hfunc1", given, v)

    def _reverse_conditional_cdf(self, u: Floats, given: Floats) -> Floats:
        return self._of_first_pair("hfunc2", u, given)

    def _conditional_ppf(self, q: Floats, given: Floats) -> Floats:
        return self._of_first_pair("hinv1", given, q)

    def _tail_dependence(self, u_high: bool, v_high: bool) -> Value:
        return self._first_pair().taildep[int(u_high), int(v_high)]

    def _kendall_tau(self) -> Value:
        if (first := self._parts.first_pair()) is not None:
            return first.tau
        return kendall_matrix(self.sample(50_000, 0)[:, :2])[0, 1]

    def _spearman_rho(self) -> Value:
        if self._parts.first_pair() is not None:
            return super()._spearman_rho()
        return correlation(*self.sample(50_000, 0).T[:2])

    def _kendall_cdf(self, t: Floats) -> Floats:
        if self.n_variables == 2:
            return super()._kendall_cdf(t)
        return self._parts.kendall_cdf(t)

    # The summary and the plots.

    def _pair_table(self) -> pd.DataFrame:
        names = vars(self).get("names_", [f"x{j + 1}" for j in range(self.n_variables)])
        rows = []
        for i, j, given, copula in self._parts.edges():
            turned = f", rotated by {angle}" if (angle := getattr(copula, "rotation", 0)) else ""
            with np.errstate(all="ignore"):
                lower, upper = np.diag(copula.taildep)
            rows.append({
                "pair": f"{names[i]}, {names[j]}",
                "tree": len(given) + 1,
                "given": ", ".join(str(names[k]) for k in given),
                "family": copula.family_name + turned,
                "tau": copula.tau,
                "upper_tail": upper,
                "lower_tail": lower,
            })  # fmt: skip
        columns = ["pair", "tree", "given", "family", "tau", "upper_tail", "lower_tail"]
        return pd.DataFrame(rows, columns=columns).set_index("pair")

    def _dependence(self) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
        return {}, {"Pairs": self._pair_table()}

    def _can_plot(self, kind: str) -> bool:
        if kind == "density":
            return self._parts.first_pair() is not None
        return super()._can_plot(kind)


def _columns(u: Floats) -> Floats:
    """Points as the library takes them."""
    return np.asfortranarray(u.reshape(-1, u.shape[-1]))
