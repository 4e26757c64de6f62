"""SciPy's continuous distributions as margins."""

import warnings
from typing import Any, Self

import attrs
import numpy as np
from scipy import stats

from tailmodels.core._types import Floats, Value
from tailmodels.margins._base import Margin
from tailmodels.margins._fitting import axes_for
from tailmodels.margins._members import everywhere
from tailmodels.numerics._axes import Axis
from tailmodels.numerics._domain import Domain


@attrs.define
class ScipyMargin(Margin):
    """A continuous distribution of ``scipy.stats``, with SciPy's parameters and signs.

    ``ScipyMargin(stats.gamma)`` or ``ScipyMargin("gamma")`` estimates every parameter.
    A frozen distribution, such as ``stats.gamma(2)``, has them all fixed.

    Parameters
    ----------
    distribution : str or scipy.stats distribution
        The family, its name, or a frozen member.
    %(margin_method)s
    shape_prior : (float, float), optional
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

    @property
    def _family(self) -> Any:
        if isinstance(self.distribution, str):
            return getattr(stats, self.distribution, None)
        return getattr(self.distribution, "dist", self.distribution)

    def _check_settings(self) -> None:
        if not isinstance(self._family, stats.rv_continuous):
            raise ValueError(
                "`distribution` must be a continuous one of scipy.stats, not "
                f"{self.distribution!r}."
            )
        super()._check_settings()
        if not self.free_params and np.isnan(self._family.support(**self.fixed_params)).any():
            raise ValueError("The parameters of `distribution` are outside its domain.")

    def _state(self) -> dict[str, Any]:
        return super()._state() | {"distribution": (self._family.name, self._given())}

    def _domains(self) -> dict[str, Domain]:
        shapes = (self._family.shapes or "").replace(",", " ").split()
        return dict.fromkeys([*shapes, "loc"], Domain()) | {"scale": Domain(0, closed="neither")}

    def _given(self) -> dict[str, Any]:
        if not hasattr(self.distribution, "dist"):
            return dict.fromkeys(self._domains())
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
        # SciPy's own fit is a good start, but only on data whose spread is about 1.
        spread, starts = float(x.std()), []
        for centre in (float(np.median(x)), x[0] - spread / 10):
            with warnings.catch_warnings(action="ignore"):
                *shapes, loc, scale = self._family.fit((x - centre) / spread)
            values = [*shapes, centre + spread * loc, spread * scale]
            starts.append(dict(zip(self._domains(), values, strict=True)))
        return axes_for(self, loc=(spread, starts[0]["loc"]), scale=(spread, 0.0)), starts
