"""Everything that touches pyvinecopulib. Import it through ``_vine_parts.library``."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyvinecopulib as pv
from pyvinecopulib.core import BicopBase, VinecopBase

from tailmodels.copulas._base import Copula
from tailmodels.copulas._interface import backward_cdf, complete_given, parameter_values
from tailmodels.copulas._names import label
from tailmodels.core._caveats import gathered
from tailmodels.core._errors import DataError, NotApplicableError
from tailmodels.core._ranks import ranks
from tailmodels.core._types import Floats

FAMILIES = pv.BicopFamily.__members__
PARAMETRIC = [family.name for family in pv.families.parametric]


class HostedPair(BicopBase):
    """One of our copulas as a pair of a vine, perhaps with its variables swapped."""

    def __init__(self, copula: Copula, swapped: bool) -> None:
        self.copula, self.swapped = copula, swapped

    @property
    def family_name(self) -> str:
        return label(self.copula.clone(method="mpl"))

    @property
    def npars(self) -> float:
        return self.copula._n_estimated()

    @property
    def tau(self) -> float:
        return float(self.copula.kendall_tau())

    @property
    def taildep(self) -> Floats:
        values = parameter_values(self.copula)
        corners = np.array([
            [self.copula._tail_dependence(i, j, **values) for j in (False, True)]
            for i in (False, True)
        ])  # fmt: skip
        return corners.T if self.swapped else corners

    def _pdf_raw(self, u: Floats, *, x: None = None) -> Floats:
        return np.asarray(self.copula.pdf(u[:, ::-1] if self.swapped else u))

    def _cdf_raw(self, u: Floats, *, x: None = None) -> Floats:
        return np.asarray(self.copula.cdf(u[:, ::-1] if self.swapped else u))

    def _hfunc1_raw(self, u: Floats, *, x: None = None) -> Floats:
        return self._given(0, u)

    def _hfunc2_raw(self, u: Floats, *, x: None = None) -> Floats:
        return self._given(1, u)

    def _hinv1_raw(self, u: Floats, *, x: None = None) -> Floats:
        return self._quantile_given(0, u)

    def _hinv2_raw(self, u: Floats, *, x: None = None) -> Floats:
        return self._quantile_given(1, u)

    def _flip_raw(self) -> "HostedPair":
        return HostedPair(self.copula, not self.swapped)

    def _given(self, column: int, u: Floats) -> Floats:
        x, given = u[:, 1 - column], u[:, column]
        if column ^ self.swapped:
            return np.clip(backward_cdf(self.copula, x, given), 0, 1)
        return np.asarray(self.copula.conditional_cdf(x, given))

    def _quantile_given(self, column: int, u: Floats) -> Floats:
        axis = column ^ self.swapped
        return complete_given(self.copula, [axis], u[:, [column, 1 - column]])[:, 1 - axis]


class HostedVine(VinecopBase):
    """A vine whose pairs may be hosted ones."""

    def __init__(
        self, pair_copulas: list[list[Any]], structure: Any, var_types: Any = None
    ) -> None:
        self.pair_copulas = pair_copulas
        self._bind_vine(structure, var_types=var_types)

    def get_pair_copula(self, tree: int, edge: int) -> Any:
        return self.pair_copulas[tree][edge]


def select(u: Floats, names: Sequence[str], copulas: Sequence[Copula], censored: bool) -> Any:
    """The structure by Dissmann's algorithm, and for each pair the family of lowest AIC."""
    families = [FAMILIES[name] for name in names]
    if censored and copulas:
        raise NotApplicableError(
            "The data have heavy ties, for which a vine allows only with pyvinecopulib's families. "
            'Name those, or accept the bias of average ranks with method="midranks".'
        )
    if censored:  # to the library, a value that lies anywhere among its ranks is a discrete one
        ends = np.asfortranarray(np.hstack([ranks(u, "max"), ranks(u, "min") - 1]) / len(u))
        vine = pv.Vinecop.from_data(
            ends, pv.FitControlsVinecop(families), var_types=["d"] * len(u.T)
        )
        vine.var_types = ["c"] * len(u.T)
        return vine
    if not copulas:
        return pv.Vinecop.from_data(np.asfortranarray(u), pv.FitControlsVinecop(families))
    controls = pv.FitControlsBicop([*families, FAMILIES["indep"]])

    def fit_edge(tree: int, edge: int, pairs: Floats, x: None = None) -> Any:
        best = pv.Bicop.from_data(np.asfortranarray(pairs), controls)
        lowest = best.aic()
        for family in copulas:
            for swapped in (False, True)[: 2 - family.traits.exchangeable]:
                data = pairs[:, ::-1] if swapped else pairs
                fit, _ = gathered(family.clone(method="ml").fit, data)
                if fit.aic_ < lowest:
                    best, lowest = HostedPair(fit, swapped), fit.aic_
        return best

    return HostedVine.from_data(u, fit_edge=fit_edge)


def taken_apart(vine: Any) -> tuple[Any, list[list[Any]]]:
    """The structure's matrix and the pairs, in forms that open without the library."""
    if "d" in vine.var_types:
        raise DataError("The vine has discrete variables. Fit one whose `var_types` are all 'c'.")
    pairs = [
        [(p.copula, p.swapped) if isinstance(p, HostedPair) else p.to_json() for p in tree]
        for tree in vine.pair_copulas
    ]
    return np.array(vine.matrix), pairs


def put_together(matrix: Any, stored: list[list[Any]]) -> Any:
    """The inverse of ``taken_apart``."""
    structure = pv.RVineStructure.from_matrix(np.asfortranarray(matrix))
    pairs = [
        [pv.Bicop.from_json(p) if isinstance(p, str) else HostedPair(*p) for p in tree]
        for tree in stored
    ]
    if any(isinstance(pair, HostedPair) for tree in pairs for pair in tree):
        return HostedVine(pairs, structure)
    return pv.Vinecop.from_structure(structure, pair_copulas=pairs)
