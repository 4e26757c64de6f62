"""The one regression: parameters that are linear in covariates, through a link."""

import functools
from collections.abc import Iterable, Mapping
from typing import Any, ClassVar, Self

import attrs
import numpy as np
import pandas as pd
from scipy import linalg, special

from tailmodels.core._types import Floats, Value
from tailmodels.models._formulas._design import offset_key, orthogonaliser
from tailmodels.models._formulas._smooths import Smooth
from tailmodels.numerics._domain import Domain
from tailmodels.numerics._space import Space


@attrs.frozen
class Link:
    """The map from a parameter's domain to the whole line."""

    domain: Domain

    @property
    def name(self) -> str:
        low, high = self.domain.low, self.domain.high
        if np.isfinite(low) == np.isfinite(high):
            return f"logit on ({low:g}, {high:g})" if np.isfinite(low) else "identity"
        return "log" if low == 0 else f"log of the distance from {min(low, high, key=abs):g}"

    def linear(self, value: Value) -> Value:
        low, high = self.domain.low, self.domain.high
        if np.isfinite(low) and np.isfinite(high):
            return special.logit(np.clip((value - low) / (high - low), 1e-6, 1 - 1e-6))
        if np.isfinite(low) or np.isfinite(high):
            return np.log(np.maximum(value - low if np.isfinite(low) else high - value, 1e-300))
        return value

    def value(self, linear: Value) -> Value:
        low, high = self.domain.low, self.domain.high
        if np.isfinite(low) and np.isfinite(high):
            return low + (high - low) * special.expit(linear)
        if np.isfinite(low):
            return low + np.exp(linear)
        return high - np.exp(linear) if np.isfinite(high) else linear


@attrs.frozen(eq=False, kw_only=True)
class Regression:
    """Rows whose log-likelihood a subclass states, as a function of each row's parameters.

    The unknowns are the constant parameters themselves, and for each other parameter its
    coefficients on orthogonal columns, which are named ``loc[0]``, ``loc[1]`` and so on. Each entry
    of a vector counts as a parameter. A *vector* of the unknowns has the constants on the scale of
    their links too.
    """

    #: For each parameter that varies: its orthogonal columns, and the matrix that made them. The
    #: sum of its offsets is a further entry of ``columns``, under its ``offset_key``.
    columns: dict[str, Floats] = attrs.Factory(dict)
    transforms: dict[str, Floats] = attrs.Factory(dict)
    smooths: dict[str, tuple[Smooth, ...]] = attrs.Factory(dict)

    #: Whether ``log_terms`` is a likelihood, and no mere loss.
    is_likelihood: ClassVar[bool] = True

    # Hooks.

    @property
    def domains(self) -> dict[str, Domain]:
        """The free parameters."""
        raise NotImplementedError

    def log_terms(self, params: dict[str, Value]) -> Floats:
        """The log-likelihood of each row, along the last axis."""
        raise NotImplementedError

    def starts(self) -> list[Floats]:
        """Vectors from which a search may start."""
        raise NotImplementedError

    def units(self) -> dict[str, float]:
        """A large change of each parameter, on the scale of its link."""
        return dict.fromkeys(self.domains, 1.0)

    def log_prior(self, params: dict[str, Value]) -> Value:
        """The stated prior of each row, whose mean is added to the log-likelihood."""
        return 0.0

    def vague_prior(self, params: dict[str, Value]) -> Value:
        """What design levels and intervals add to it."""
        return 0.0

    def expected_curvatures(self, vector: Floats, scores: Floats) -> Floats:
        """The covariance of each row's scores, in the shape (parameters, parameters, rows).

        By default all rows have the same.
        """
        count = scores.shape[1]
        return np.repeat((scores @ scores.T / count)[..., None], count, axis=-1)

    def for_posterior(self) -> Self:
        """The regression about whose peak the posterior lies, if it needs a prior to have one."""
        return self

    def for_weighing(self) -> tuple[Self, float] | None:
        """Rows that show how far the posterior is from normal, and for how many each stands."""
        return None

    # From unknowns to parameters.

    def on(self, terms: dict[str, pd.DataFrame]) -> Self:
        """The regression on those of these design matrices that belong to its parameters."""
        own = {name: terms[name] for name in self.domains if name in terms}
        transforms = {name: orthogonaliser(name, matrix) for name, matrix in own.items()}
        smooths = {name: matrix.attrs.get("smooths", ()) for name, matrix in own.items()}
        placed = attrs.evolve(self, transforms=transforms, smooths=smooths)
        return attrs.evolve(placed, columns=placed.orthogonal(terms))

    @functools.cached_property
    def space(self) -> Space:
        """The unknowns, in which a vector of coefficients replaces each parameter that varies."""
        vectors = {name: Domain(size=len(matrix)) for name, matrix in self.transforms.items()}
        return Space(self.domains | vectors)

    @functools.cached_property
    def places(self) -> dict[str, slice]:
        """Where each parameter's unknowns stand in a vector."""
        ends = np.cumsum([0, *(len(self.space.free(name)) for name in self.domains)]).tolist()
        return dict(zip(self.domains, map(slice, ends, ends[1:]), strict=True))

    @property
    def nests_constant(self) -> bool:
        """Whether constant parameters are a special case, apart from the offsets."""
        columns = (self.columns[name] for name in self.transforms)
        return all(np.allclose(c @ c.mean(axis=0), 1, atol=1e-6) for c in columns)

    def link(self, name: str) -> Link:
        """That of a parameter. A coefficient has the identity."""
        return Link(self.domains.get(name, Domain()))

    def orthogonal(self, terms: dict[str, pd.DataFrame]) -> dict[str, Floats]:
        """The columns of new rows."""
        offsets = filter(terms.__contains__, map(offset_key, self.transforms))
        found = {name: terms[name].to_numpy() @ self.transforms[name] for name in self.transforms}
        return found | {key: terms[key].to_numpy().sum(axis=1) for key in offsets}

    def parameters(
        self, unknowns: Mapping[str, Value], columns: dict[str, Floats]
    ) -> dict[str, Value]:
        """The parameters, with rows along the last axis. Unknowns may be columns."""
        found = {}
        for name in self.domains:
            if name in columns:
                terms = zip(self.space.free(name), np.moveaxis(columns[name], -1, 0), strict=True)
                offset: Value = columns.get(offset_key(name), 0)
                linear = sum((unknowns[label] * column for label, column in terms), offset)
                found[name] = self.link(name).value(linear)
            else:
                found[name] = unknowns[name]
        return found

    def predictors(self, vectors: Floats, columns: dict[str, Floats]) -> dict[str, Value]:
        """The parameters on the scale of their links, by vector if there are several, and row."""
        found: dict[str, Value] = {}
        for name, at in self.places.items():
            if name in columns:
                linear = np.tensordot(vectors[..., at], columns[name], (-1, -1))
                found[name] = linear + columns.get(offset_key(name), 0)
            else:
                found[name] = vectors[..., at] if vectors.ndim > 1 else vectors[at.start]
        return found

    def linked(self, predictors: dict[str, Value]) -> dict[str, Value]:
        """The parameters that these predictors give."""
        return {name: self.link(name).value(linear) for name, linear in predictors.items()}

    def vector(self, unknowns: Mapping[str, Any]) -> Floats:
        """From this regression's unknowns, or from arrays of them one vector a row."""
        return np.stack([self.link(n).linear(unknowns[n]) for n in self.space.domains], axis=-1)

    def unknowns(self, vectors: Floats) -> dict[str, Any]:
        """The inverse of ``vector``."""
        pairs = zip(self.space.domains, vectors.T, strict=True)
        return {name: self.link(name).value(linear) for name, linear in pairs}

    def constant(self, params: dict[str, Value]) -> dict[str, Any]:
        """The unknowns that come closest to giving every row these parameters."""
        unknowns: dict[str, Any] = {}
        for name in self.domains:
            if name in self.columns:
                linear = self.link(name).linear(params[name])
                linear = linear - np.mean(self.columns.get(offset_key(name), 0))
                shares = self.columns[name].mean(axis=0)
                shares[[j for smooth in self.smooths.get(name, ()) for j in smooth.columns]] = 0
                unknowns |= {
                    k: s * linear for k, s in zip(self.space.free(name), shares, strict=True)
                }
            else:
                unknowns[name] = params[name]
        return unknowns

    def loglik(self, unknowns: dict[str, Value]) -> Floats:
        """The log-likelihood, summed over the rows."""
        return self.log_terms(self.parameters(unknowns, self.columns)).sum(axis=-1)

    def coefficients(self, unknowns: dict[str, Any]) -> Floats:
        """The coefficients of the formulas' own terms, on the scale of the links."""
        return self.to_terms() @ self.vector(unknowns).T

    def labels(self, terms: Mapping[str, Iterable[str]]) -> list[tuple[str, str]]:
        """The parameter and the term of each coefficient."""
        return [(name, term) for name in self.domains for term in terms.get(name, ["Intercept"])]

    def to_terms(self) -> Floats:
        """The matrix that turns a vector into those coefficients."""
        return linalg.block_diag(*(self.transforms.get(n, 1.0) for n in self.domains))


def parameters(
    regressions: Iterable[Regression], unknowns: Mapping[str, Value], columns: dict[str, Floats]
) -> dict[str, Value]:
    """Those of several regressions, by set of unknowns if there are several, and by row."""
    each = (r.linked(r.predictors(r.vector(unknowns), columns)) for r in regressions)
    return functools.reduce(dict.__or__, each)


def with_limits(
    regressions: Iterable[Regression],
    unknowns: dict[str, Value],
    covariance: pd.DataFrame,
    terms: dict[str, pd.DataFrame],
    name: str,
) -> tuple[Floats, Floats]:
    """One parameter at each row of its terms, and its 95% limits as two rows."""
    regression = next(each for each in regressions if name in each.domains)
    best = parameters([regression], unknowns, regression.orthogonal(terms))[name]
    x, link = terms[name].to_numpy(), regression.link(name)
    at = covariance.index.get_level_values(0) == name
    errors = np.sqrt(np.vecdot(x @ covariance.to_numpy()[np.ix_(at, at)], x))
    return best, link.value(link.linear(best) + special.ndtri([[0.025], [0.975]]) * errors)
