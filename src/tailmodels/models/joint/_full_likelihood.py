"""One likelihood for a copula and all its margins."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from tailmodels.copulas import _interface as copulas
from tailmodels.copulas._base import Copula
from tailmodels.core._caveats import report
from tailmodels.core._errors import DataError
from tailmodels.core._types import Floats, Value
from tailmodels.inference._laws import Laws
from tailmodels.inference._likelihood import Likelihood, Optimum
from tailmodels.inference._sandwich import tempered
from tailmodels.inference._surface import LikelihoodSurface
from tailmodels.margins import _interface as margins
from tailmodels.margins._base import Margin
from tailmodels.models.joint._uncertainty import DRAWS, MarginDraws
from tailmodels.numerics._logspace import inside
from tailmodels.records._inputs import Table


@attrs.frozen
class FullLikelihood:
    """The rows under fitted parts. A parameter is named for its column, or for the copula."""

    table: Table
    parts: list[Margin]
    copula: Copula
    #: The rows that depend on each other.
    block: int

    def __attrs_post_init__(self) -> None:
        for name, margin in zip(self.table.names, self.parts, strict=True):
            whole = len(margins.fitted_sample(margin)) == self.table.n
            if not (whole and margin.method == "ml" and margins.domains(margin)):
                raise DataError(
                    f'method="joint" needs a parametric margin that is fitted to every value by '
                    f"likelihood, but that of {name!r} is {margin!r}. Name other `margins`, or use "
                    'method="two_step".'
                )

    def surface(self) -> LikelihoodSurface:
        """The problem at the estimates of its parts."""
        spaces = [margins.search_space(m)[0] if m.free_params else {} for m in self.parts]
        spaces.append(copulas.free_axes(self.copula, self.copula.fixed_params))
        places, parts = self._places(), [*self.parts, self.copula]
        problem = Likelihood(
            lambda **values: self._terms(**values).sum(axis=-1),
            {label: spaces[j][name] for label, (j, name, _) in places.items()},
            self._constraints,
            self.copula.traits.broadcasts and not any(at for _, _, at in places.values()),
            log_prior=lambda **values: sum(law.log_prior() for law in self._at(values)[0]),
            vague_prior=lambda **values: sum(
                law.default_log_prior() for law in self._at(values)[0]
            ),
            rows=self.table.values.size,
        )
        values = {k: np.asarray(parts[j].params[name])[at] for k, (j, name, at) in places.items()}
        edges = tuple(f"copula {name}" for name in copulas.on_edge(self.copula))
        surface = LikelihoodSurface(problem, values, edges)
        starts = np.arange(0, self.table.n, self.block)
        return tempered(surface, self._terms, starts) if self.block > 1 else surface

    def maximised(self) -> tuple[list[Margin], Copula, Optimum]:
        """The parts at the top of the likelihood, and the optimum."""
        surface = self.surface()
        if not surface.estimates:
            return self.parts, self.copula, Optimum({})
        found = copulas.maximise(surface.problem, np.array([list(surface.estimates.values())]))
        *own, dependence = self._by_part(found.values)
        moved = [margins.fitted_at(m, Optimum(v)) for m, v in zip(self.parts, own, strict=True)]
        edges = [name for name in dependence if f"copula {name}" in found.on_edge]
        return moved, copulas.at_estimates(self.copula, dependence, edges), found

    def drawn(self, count: int, rng: np.random.Generator) -> tuple[list[Copula], MarginDraws]:
        """Parts from their joint posterior. Draws of like dependence share one of the copulas."""
        posterior = self.surface().posterior()
        report(posterior.caveats())
        sets = posterior.draw(DRAWS, rng)
        groups = np.argsort(list(sets.values())[-1] if sets else np.zeros(DRAWS)).reshape(count, -1)
        middles = ({k: v[i] for k, v in sets.items()} for i in groups[:, groups.shape[1] // 2])
        drawn = [copulas.at_estimates(self.copula, self._by_part(at)[-1]) for at in middles]
        places = self._places()
        own = {k: v[:, None] for k, v in sets.items() if places[k][0] < self.table.dim}
        laws = [Laws.of(np.full(DRAWS, 1 / DRAWS), law) for law in self._at(own)[0]]
        return drawn, MarginDraws(laws, np.repeat(groups[..., None], len(laws), -1), by_rank=False)

    def _places(self) -> dict[str, tuple[int, str, tuple[int, ...]]]:
        """By label, each estimate's part, its name, and its place in a matrix of correlations."""
        places = {}
        owners = [*self.table.names, "copula"]
        for j, part in enumerate([*self.parts, self.copula]):
            for name in part.free_params:
                size = len(np.atleast_1d(part.params[name]))
                for at in np.transpose(np.triu_indices(size, 1)).tolist() or [[]]:
                    places[f"{owners[j]} {name}{at or ''}"] = j, name, tuple(at)
        return places

    def _by_part(self, values: Mapping[str, Value]) -> list[dict[str, Any]]:
        found: list[dict[str, Any]] = [{} for _ in range(self.table.dim + 1)]
        places = self._places()
        for label, value in values.items():
            j, name, at = places[label]
            if at:
                matrix = found[j].setdefault(name, np.eye(self.table.dim))
                matrix[at] = matrix[at[::-1]] = value
            else:
                found[j][name] = value
        return found

    def _at(
        self, values: Mapping[str, Value]
    ) -> tuple[list[margins.Distributions], dict[str, Any]]:
        *own, dependence = self._by_part(values)
        laws = [margins.distributions(m, **v) for m, v in zip(self.parts, own, strict=True)]
        return laws, self.copula.fixed_params | dependence

    def _terms(self, /, **values: Value) -> Floats:
        laws, params = self._at(values)
        columns = list(zip(laws, self.table.values.T, strict=True))
        total: Any = sum(law.logpdf(x) for law, x in columns)
        u = np.stack(np.broadcast_arrays(*(law.cdf(x) for law, x in columns)), axis=-1)
        try:
            return total + copulas.logpdf_at(self.copula, inside(np.nan_to_num(u)), params)
        except np.linalg.LinAlgError:  # correlations that no matrix has
            return total - np.inf

    def _constraints(self, /, **values: Value) -> list[Value]:
        laws, params = self._at(values)
        slack = [*(law.constraints() for law in laws), copulas.constraints_at(self.copula, params)]
        return [value for part in slack for value in part]
