"""The distributions of a family that gives its cdf as it is printed, and perhaps nothing else."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from tailmodels.core._types import Floats
from tailmodels.margins._distributions import Distributions
from tailmodels.margins._formula import Fault, FormulaGrid, find_body, follow_body, log_density
from tailmodels.numerics._types import Ints

#: The grids of the latest single sets. One is used again only if the formula reproduces it.
_GRIDS: dict[tuple[Any, ...], FormulaGrid] = {}


class CdfDistributions(Distributions):
    """Each hook is kept to the stretch on which the cdf rises from 0 to 1."""

    def cdf(self, x: Floats) -> Floats:
        return self._cdf(np.asarray(x), self._sets)

    def sf(self, x: Floats) -> Floats:
        return self._sf(np.asarray(x), self._sets)

    def logpdf(self, x: Floats) -> Floats:
        if not self.has("_logpdf"):
            return self.derived_logpdf(x)
        values, levels = self._call("_logpdf", x), self.typed_cdf(x)
        return np.where((levels >= 0) & (levels <= 1) & self._within_ends(x), values, -np.inf)

    def strict_logpdf(self, x: Floats) -> Floats:
        values = self.logpdf(x) if self.has("_logpdf") else self.derived_logpdf(x, "slope")
        levels = self.typed_cdf(x)
        side = self._grid.side(self.formula, x, self._sets, levels)
        at_an_end = np.isnan(values) & ((levels == 0) | (levels == 1))
        return np.where((side != 0) | at_an_end, -np.inf, values)

    def require_sound(self) -> None:
        if isinstance(found := self._single_grid, Fault):
            raise self.error(f"`_cdf` {found}")

    def derived_logpdf(self, x: Floats, how: str = "confirmed slope") -> Floats:
        return np.where(self._within_ends(x), self._call(how, x), -np.inf)

    def derived_ppf(self, q: Floats) -> Floats:
        return self._quantile(q, self._cdf, np.maximum(q, 5e-324))

    def derived_isf(self, q: Floats) -> Floats:
        if self.has("_ppf") or not self.has("_sf"):
            return self.ppf(1 - q)
        targets = -np.minimum(q, 1 - 2e-16)
        return self._quantile(1 - q, lambda x, sets: -self._sf(x, sets), targets, top=q == 0)

    def formula(self, x: Floats, sets: Ints) -> Floats:
        """The cdf as it was typed, but 0 and 1 beyond the ends that the family states."""
        levels = self._call("_cdf", x, sets)
        if self._ends is None:
            return levels
        low, high = (end[sets] for end in self._ends)
        return np.select([x < low, x >= high], [0.0, 1.0], levels)

    def typed_cdf(self, x: Floats) -> Floats:
        return self.formula(x, self._sets)

    def _cdf(self, x: Floats, sets: Ints) -> Floats:
        return self._grid.bounded(self.formula, x, sets)

    def _sf(self, x: Floats, sets: Ints) -> Floats:
        if not self.has("_sf"):
            return 1 - self._cdf(x, sets)
        side = self._grid.side(self.formula, x, sets, self.formula(x, sets))
        return np.where(side == 0, np.clip(self._call("_sf", x, sets), 0, 1), (1 - side) / 2)

    def _quantile(
        self, q: Floats, function: Callable[..., Floats], targets: Floats, top: Any = None
    ) -> Floats:
        x = self._grid.solve(function, np.asarray(targets), self._sets)
        if self._ends is None:
            return x
        low, high = (end[self._sets] for end in self._ends)
        return np.select(
            [q == 0, q == 1 if top is None else top], [low, high], np.clip(x, low, high)
        )

    def _within_ends(self, x: Floats) -> Any:
        if self._ends is None:
            return True
        return (x >= self._ends[0][self._sets]) & (x <= self._ends[1][self._sets])

    @functools.cached_property
    def _single_grid(self) -> FormulaGrid | Fault:
        def cdf(x: Floats) -> Floats:
            return self.formula(x, np.zeros((), int))

        key = (self.formulas.family, *(float(v[0]) for v in self._flat.values()))
        known = _GRIDS.get(key)
        if known and np.array_equal(cdf(known.points), known.levels, equal_nan=True):
            return known
        try:
            body, width = find_body(cdf, self._landmarks())
        except Fault as fault:
            return fault
        if len(_GRIDS) > 64:
            _GRIDS.clear()
        grid = _GRIDS[key] = FormulaGrid.around(self.formula, np.array([body]), np.array([width]))
        return grid

    def _landmarks(self) -> list[float]:
        """Numbers near which a narrow law may lie."""
        marks = [v[0] for v in self._flat.values()]
        marks += [*self.formulas.landmarks, *(end[0] for end in self._ends or ())]
        if self.has("_ppf"):
            marks += list(self._call("_ppf", np.array([0.5])).ravel())
        return [float(mark) for mark in set(marks) if np.isfinite(mark)]

    @functools.cached_property
    def _grid(self) -> FormulaGrid:
        count = self._sets.size
        if count == 1 and isinstance(self._single_grid, FormulaGrid):
            return self._single_grid
        bodies, widths = np.full((2, count), np.nan)
        left = np.arange(count if count > 1 else 0)
        # One law is inspected in full, and shows the way to those that resemble it.
        for _ in range(50):
            if not len(left):
                break
            lead, left = left[0], left[1:]
            grid = CdfDistributions(self.formulas, self._at(lead))._single_grid
            if isinstance(grid, FormulaGrid):
                bodies[lead], widths[lead] = np.median(grid.points), grid.width[0]
                bodies[left], widths[left] = follow_body(
                    lambda x, rows, left=left: self.formula(x, left[rows]),  # type: ignore[misc]
                    len(left),
                    bodies[lead],
                    widths[lead],
                )
                left = left[np.isnan(bodies[left])]
        return FormulaGrid.around(self.formula, bodies, widths)

    def _hook(self, name: str) -> Callable[..., Floats]:
        if not name.endswith("slope"):
            return super()._hook(name)
        cdf, confirm = self.formulas.hooks["_cdf"], name != "slope"
        return lambda x, /, **at: log_density(lambda z: cdf(z, **at), x, confirm)
