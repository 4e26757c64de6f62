"""SciPy's continuous distributions as margins."""

import abc
import contextlib
import copyreg
import warnings
from collections.abc import Mapping
from inspect import ismethod
from typing import Any, Self

import attrs
import numpy as np
from scipy import stats

from tailmodels.core._errors import DataError
from tailmodels.core._settings import is_number
from tailmodels.core._types import Floats, Value
from tailmodels.inference._likelihood import Optimum
from tailmodels.margins._base import Margin
from tailmodels.margins._distributions import everywhere
from tailmodels.margins._fitting import as_rows, general_search, is_clear, most_likely_from_guesses
from tailmodels.margins._observations import Observations
from tailmodels.numerics._axes import Axis
from tailmodels.numerics._domain import Domain

_PLACE = {"loc": Domain(), "scale": Domain(0, closed="neither")}

# Left to itself, SciPy copies and unpickles every `Normal` as the standard one.
if hasattr(stats, "Normal"):
    copyreg.pickle(stats.Normal, lambda law: (object.__new__, (stats.Normal,), vars(law)))


@attrs.define
class ScipyMargin(Margin):
    """A continuous distribution of ``scipy.stats``, with SciPy's parameters and signs.

    ``ScipyMargin(stats.gamma)`` or ``ScipyMargin("gamma")`` estimates every parameter.
    A frozen distribution, such as ``stats.gamma(2)``, has them all fixed.

    It takes the newer classes too, such as ``stats.Normal`` and those of
    ``stats.make_distribution``. One that has no location and scale of its own gets ``loc`` and
    ``scale``. An instance, a transformed one or a mixture is taken as it is.

    Parameters
    ----------
    distribution : str or scipy.stats distribution
        The family, its name, or a frozen member.
    fixed : dict, optional
        Values for some of the family's parameters, such as ``{"loc": 0}``.
    %(margin_method)s
    shape_prior : (float, float) or str, optional
        The mean and standard deviation of a normal prior on the family's one shape parameter.
    %(censor_below)s
    %(zeros)s

    Attributes
    ----------
    loc_, scale_ : float
        The fitted parameters. ``Margin`` lists the other results.

    Examples
    --------
    >>> ScipyMargin(stats.norm(5, 2)).ppf(0.5)
    5.0
    """

    distribution: Any = "norm"
    fixed: Mapping[str, float] | None = attrs.field(default=None, kw_only=True)

    @property
    def _family(self) -> Any:
        if isinstance(chosen := self.distribution, str):
            chosen = getattr(stats, chosen, None)
        return _Modern(chosen) if hasattr(chosen, "icdf") else getattr(chosen, "dist", chosen)

    def _check_settings(self) -> None:
        family = self._family
        if not (
            family.is_continuous
            if isinstance(family, _Modern)
            else isinstance(family, stats.rv_continuous)
        ):
            raise ValueError(
                "`distribution` must be a continuous one of scipy.stats, not "
                f"{self.distribution!r}."
            )
        if self.fixed is not None:
            free = self.clone(fixed=None).free_params
            if not isinstance(self.fixed, Mapping) or not set(self.fixed) <= set(free):
                raise ValueError(
                    f"`fixed` must be a dict of the free parameters of {family.name}, which are: "
                    f"{', '.join(free) or 'none, as it is frozen'}. It is {self.fixed!r}."
                )
            for name, value in self.fixed.items():
                domain = self._domains()[name]
                if not (is_number(value) and value in domain):
                    raise ValueError(f"`fixed` needs {name} in {domain}, not {value!r}.")
        if isinstance(family, _Modern):
            _make_picklable(self.distribution)
        super()._check_settings()
        if not self.free_params and np.isnan(self._family.support(**self.fixed_params)).any():
            raise ValueError("The parameters of `distribution` are outside its domain.")

    def _state(self) -> dict[str, Any]:
        return super()._state() | {"distribution": (self._family.name, self._given())}

    def _domains(self) -> dict[str, Domain]:
        if isinstance(family := self._family, _Modern):
            return family.domains
        shapes = (family.shapes or "").replace(",", " ").split()
        return dict.fromkeys(shapes, Domain()) | _PLACE

    def _given(self) -> dict[str, Any]:
        if not hasattr(self.distribution, "dist"):
            return dict.fromkeys(self._domains()) | dict(self.fixed or {})
        given = dict(zip(self._domains(), self.distribution.args, strict=False))
        given = {"loc": 0.0, "scale": 1.0} | given | self.distribution.kwds
        return {name: given[name] for name in self._domains()}

    @property
    def _shape(self) -> str:  # type: ignore[override]
        shapes = list(self._domains())[:-2]
        return shapes[0] if len(shapes) == 1 else "shape"

    def _has_default_prior(self) -> bool:
        return False

    def _with_values(self, values: dict[str, Any]) -> Self:
        if self.fixed is not None or isinstance(self._family, _Modern):
            return self.clone(fixed=dict(self.fixed or {}) | values)
        return self.clone(distribution=self._family(**values))

    def _facts(self) -> dict[str, Any]:
        return {
            "Distribution": f"scipy.stats.{self._family.name}, with SciPy's parameters and signs"
        } | super()._facts()

    @everywhere
    def _cdf(self, x: Floats, /, **params: Value) -> Floats:
        return self._family.cdf(x, **params)

    def _sf(self, x: Floats, /, **params: Value) -> Floats:
        return self._family.sf(x, **params)

    def _logpdf(self, x: Floats, /, **params: Value) -> Floats:
        return self._family.logpdf(x, **params)

    def _ppf(self, q: Floats, /, **params: Value) -> Floats:
        return self._family.ppf(q, **params)

    def _isf(self, q: Floats, /, **params: Value) -> Floats:
        return self._family.isf(q, **params)

    def _search(self, x: Floats) -> tuple[dict[str, Axis], list[dict[str, Value]]]:
        if isinstance(self._family, _Modern):
            return super()._search(x)
        # SciPy's own fit is a good start, but only on data whose spread is about 1.
        spread, fixed, starts = float(x.std()), self.fixed_params, []
        for centre in (float(np.median(x)), x[0] - spread / 10):
            shifts = {"loc": centre, "scale": 0.0}
            held = {
                f"f{n}": (v - shifts[n]) / spread if n in shifts else v for n, v in fixed.items()
            }
            try:
                with warnings.catch_warnings(action="ignore"):
                    *shapes, loc, scale = self._family.fit((x - centre) / spread, **held)
            except (ValueError, RuntimeError):  # as for data beyond a fixed end
                return super()._search(x)
            values = [*shapes, centre + spread * loc, spread * scale]
            starts.append(dict(zip(self._domains(), values, strict=True)))
        return self._axes(loc=(spread, starts[0]["loc"]), scale=(spread, 0.0)), starts

    def _most_likely(self, observed: Observations) -> Optimum:
        if isinstance(self._family, _Modern):
            return super()._most_likely(observed)
        found = []
        with contextlib.suppress(DataError):
            if is_clear(optimum := super()._most_likely(observed)):
                return optimum
            found = [optimum.values]
        # SciPy's own fit often ends with a spike on the least value, or with values impossible.
        family = self._free_family()
        units, starts = general_search(family, observed.stand_ins())
        axes = self._axes(**units)
        return most_likely_from_guesses(family, observed, axes, as_rows(axes, starts + found))


class _Made(abc.ABCMeta):
    """The type of a class from ``stats.make_distribution``, which pickle cannot find by name."""


def _make_picklable(law: Any) -> None:
    """Let pickle store a made class, or those inside a distribution, as the call that made it."""
    cls = law if isinstance(law, type) else type(law)
    if cls.__module__.startswith("scipy.") and "<locals>" in cls.__qualname__:
        cls.__class__ = _Made
    for value in () if cls is law else vars(law).values():
        for inner in value if isinstance(value, list | tuple) else [value]:
            if hasattr(inner, "icdf"):
                _make_picklable(inner)


def _remake(source: Any) -> _Made:
    """Rebuild a made class. Pickles name this function, so it must not move."""
    _make_picklable(cls := stats.make_distribution(source))
    return cls


def _source_of(cls: type) -> Any:
    """What a class was made from. SciPy keeps it only as the owner of the formulas."""
    return next(m.__self__ for n, m in vars(cls).items() if n.endswith("_formula") and ismethod(m))


copyreg.pickle(_Made, lambda cls: (_remake, (_source_of(cls),)))


class _Modern:
    """A class or an instance of SciPy's newer distributions, with the methods of the older."""

    def __init__(self, law: Any) -> None:
        self.law, self.is_class = law, isinstance(law, type)
        kinds = [base.__name__ for base in (law if self.is_class else type(law)).__mro__]
        self.is_continuous = "ContinuousDistribution" in kinds or (
            kinds[0] == "Mixture" and not self.is_class
        )
        # SciPy offers no public way to list a class's parameters.
        forms = getattr(law, "_parameterizations", ()) if self.is_class else ()
        self.own = {n: _domain(p.domain) for form in forms[:1] for n, p in form.parameters.items()}
        placed = (
            not self.is_class or kinds[0] == "Uniform" or {"loc", "scale", "sigma"} & set(self.own)
        )
        self.domains = self.own if placed else self.own | _PLACE

    @property
    def name(self) -> str:
        if not self.is_class:
            return " ".join(str(self.law).split())
        with warnings.catch_warnings(action="ignore"):
            return repr(self.law(**dict.fromkeys(self.own, np.nan))).partition("(")[0]

    def __getattr__(self, name: str) -> Any:
        name = {"sf": "ccdf", "ppf": "icdf", "isf": "iccdf"}.get(name, name)
        return lambda *x, **params: getattr(self._member(params), name)(*x)

    def _member(self, params: dict[str, Value]) -> Any:
        law = self.law(**{name: params[name] for name in self.own}) if self.is_class else self.law
        return law if self.domains is self.own else law * params["scale"] + params["loc"]


def _domain(interval: Any) -> Domain:
    """The open domain of one of SciPy's parameters. An end that is another one is left open."""
    ends = zip(interval.endpoints, (-np.inf, np.inf), strict=True)
    low, high = (float(end) if is_number(end) else far for end, far in ends)
    return Domain(low, high, closed="neither")
