"""What copulas and margins share: parameters that are fixed or estimated."""

import functools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self

import attrs
import numpy as np
import pandas as pd

from tailmodels.core._caveats import Caveat
from tailmodels.core._component import Component, on_demand
from tailmodels.core._errors import NotFittedError
from tailmodels.core._parameters import check_shape
from tailmodels.core._summary import Summary
from tailmodels.core._types import Floats, Value
from tailmodels.numerics._domain import Domain
from tailmodels.numerics._optimise import Optimum
from tailmodels.numerics._space import Space

#: Settings and methods without which no family works.
_RESERVED = ("dim", "method", "params", "traits", "fit", "clone", "cdf", "logpdf", "sample")
#: Results of every fit, which an estimate must not overwrite.
_RESULTS = ("n", "n_dropped", "name", "names", "loglik", "aic", "bic", "stderr", "caveats")


class Parametric(Component):
    """The base of every family of distributions, whose fields are declared with ``parameter``.

    A parameter that is given is fixed, and one left at None is estimated. ``fit`` stores each
    estimate under the parameter's name with ``_`` added, or for a name such as ``n``, whose place
    is taken, in ``params`` alone.

    Attributes
    ----------
    loglik_, aic_, bic_ : float
        The log-likelihood, and Akaike's and Schwarz's criteria.
    n_, n_dropped_ : int
        The numbers of observations used and dropped.
    stderr_ : dict
        The standard error of each estimated parameter.
    """

    loglik_: float
    aic_: float
    bic_: float
    n_: int
    n_dropped_: int

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        for name, value in vars(cls).items():
            if name in _RESERVED and "domain" in getattr(value, "metadata", ()):
                raise TypeError(
                    f"{cls.__name__} cannot have a parameter `{name}`, because its base class "
                    "uses that name. Rename the parameter."
                )

    @property
    def params(self) -> dict[str, Any]:
        """The current value of every parameter: given, estimated, or None before ``fit``."""
        learned = vars(self)
        return {
            name: learned.get(_stored_as(name)) if value is None else value
            for name, value in self._given().items()
        }

    def with_params(self, /, **values: Any) -> Self:
        """An unfitted copy in which these parameters are fixed.

        Parameters
        ----------
        **values
            The parameters' values, by name.

        Returns
        -------
        Self
            The copy.
        """
        return self._with_values(values)

    @on_demand
    def stderr_(self) -> dict[str, Any]:
        """Standard errors of the estimated parameters. NaN for one on an edge of its domain."""
        inner = [name for name in self.free_params if name not in self._on_edge]
        errors = self._standard_errors(inner) if inner else {}
        unknown = self._space().errors()
        return {name: errors.get(name, unknown[name]) for name in self.free_params}

    def _standard_errors(self, names: list[str]) -> dict[str, Any]:
        raise NotImplementedError

    def _constraints(self, /, *args: Any, **params: Any) -> Sequence[Value]:
        """Numbers that must all be at least 0, for a domain that is not a box."""
        return ()

    def _domains(self) -> dict[str, Domain]:
        return _declared(type(self)).copy()  # type: ignore[arg-type]

    def _dimension(self) -> int:
        """The number of variables, which sets the size of a matrix, or of a vector of "dim"."""
        return getattr(self, "n_variables", 1)

    def _implied_dimension(self) -> int | None:
        """The number of variables for which a given vector or matrix has the right size."""
        for name, domain in self._domains().items():
            follows_data = domain.kind == "correlation" or isinstance(domain.size, str)
            if follows_data and np.ndim(value := self._given()[name]):
                return math.isqrt(2 * len(value)) + 1 if domain.size == "pairs" else len(value)
        return None

    def _space(self, names: Iterable[str] | None = None) -> Space:
        """The space of these parameters, by default of those that ``fit`` estimates."""
        domains = self._domains()
        space = Space({n: domains[n] for n in (self.free_params if names is None else names)})
        if not space.is_plain:
            space.dim = self._dimension()
        return space

    def _given(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._domains()}

    @property
    def free_params(self) -> list[str]:
        """The names of the parameters that ``fit`` estimates."""
        return [name for name, value in self._given().items() if value is None]

    @property
    def fixed_params(self) -> dict[str, Value]:
        """The parameters that were given, as the hooks receive them."""
        return self._for_hooks({name: v for name, v in self._given().items() if v is not None})

    def _n_estimated(self) -> int:
        return self._space().size

    def _values(self) -> dict[str, Value]:
        """The parameters as the hooks receive them."""
        params = self.params
        missing = [name for name, value in params.items() if value is None]
        if missing:
            raise NotFittedError(
                f"{type(self).__name__} has no value for {', '.join(missing)}. "
                "Give it to the constructor, or call `fit` first."
            )
        return self._for_hooks(params)

    def _for_hooks(self, params: Mapping[str, Any]) -> dict[str, Value]:
        """NumPy numbers and arrays, so that division by 0 in a formula raises no exception."""
        values = {name: np.asarray(value, dtype=float)[()] for name, value in params.items()}
        for name, domain in self._domains().items() if values else ():
            if domain.kind == "correlation" and name in values and not values[name].ndim:
                values[name] = np.where(np.eye(self._dimension()), 1.0, values[name])
        return values

    def _with_values(self, values: dict[str, Any]) -> Self:
        """A copy in which these parameters are fixed."""
        return self.clone(**values)

    def _check_sizes(self, dim: int | None = None) -> None:
        for name, domain in self._domains().items():
            if not domain.is_scalar:
                subject = f"`{name}` of {type(self).__name__}"
                check_shape(subject, self._given()[name], domain, dim or self._dimension())

    def _check_settings(self) -> None:
        self._check_sizes()
        if not self.free_params and min(self._constraints(**self.fixed_params), default=0) < -1e-9:
            raise ValueError(f"The parameters of {self!r} are outside the family's domain.")

    def _adopt(self, optimum: Optimum) -> None:
        """Take the estimates of a fit as this object's parameters. They may come entry by entry."""
        self._on_edge, given, found = optimum.on_edge, self._given(), optimum.values
        if not found.keys() <= given.keys():
            found = self._space().params(found)
        for name, value in (given | found).items():
            setattr(self, _stored_as(name), value)

    def _move_to(self, entries: dict[str, Value], uniforms: Floats) -> None:
        move(self, entries)

    def _space_of_estimates(self) -> Space:
        return self._space()

    def _record_likelihood(self, loglik: float, n: int, n_dropped: int) -> None:
        self.n_, self.n_dropped_, self.loglik_ = n, n_dropped, float(loglik)
        count = self._n_estimated()
        self.aic_ = 2 * count - 2 * self.loglik_
        self.bic_ = float(np.log(n)) * count - 2 * self.loglik_

    def _summarise(
        self, facts: dict[str, Any], details: bool = False, notes: Sequence[str] = ()
    ) -> Summary:
        spreads = self._space().labelled(self.stderr_ if self.is_fitted else {})
        table = parameter_table(self, spreads)
        caveats = []
        if self.is_fitted:
            used = {"Observations used": self.n_, "Observations dropped": self.n_dropped_}
            scores = {"Log-likelihood": "loglik_", "AIC": "aic_", "BIC": "bic_"}
            facts = used | facts | {k: vars(self)[v] for k, v in scores.items() if v in vars(self)}
            caveats = self.caveats_ + [
                Caveat(
                    f"{name} has no standard error: the estimate is on an edge of its domain, "
                    "or the data do not determine it.",
                    "edge",
                )
                for name, error in spreads.items()
                if np.isnan(error)
            ]
        return Summary(
            type(self).__name__,
            facts=facts,
            tables={"Parameters": table},
            caveats=[*caveats, *notes],
            details=details,
        )


def space_of(part: Parametric) -> Space:
    """The space of the parameters that ``fit`` estimates."""
    return part._space()


def entries_of(part: Parametric) -> dict[str, Value]:
    """The present value of each entry that a search moves."""
    return part._space().entries(part._values())


def labelled(part: Parametric, values: Mapping[str, Any]) -> dict[str, Any]:
    """Every entry under its label, from parameters or the entries that a search moves."""
    space = part._space(part._domains())
    return space.labelled(space.params(values))


def move(part: Parametric, entries: Mapping[str, Value]) -> None:
    """Give a ``detached`` part these estimates."""
    part._adopt(Optimum({label: float(value) for label, value in entries.items()}))


def parameter_table(part: Parametric, errors: Mapping[str, Value]) -> pd.DataFrame:
    """A row for every entry of every parameter, with these standard errors by label."""
    free = set(part._space().labels)
    rows = {
        label: (value, errors.get(label, np.nan), "estimated" if label in free else "fixed")
        for label, value in labelled(part, part._values()).items()
    }
    return pd.DataFrame.from_dict(rows, "index", columns=["estimate", "stderr", "status"])


@functools.cache
def _declared(cls: Any) -> dict[str, Domain]:
    """A class's domains, which a small fit asks for twenty times."""
    return {f.name: f.metadata["domain"] for f in attrs.fields(cls) if "domain" in f.metadata}


def _stored_as(name: str) -> str:
    return f"_estimate_of_{name}_" if name in _RESULTS else f"{name}_"
