"""Vectors, weights and correlation matrices as parameters."""

import attrs
import numpy as np
import pytest
from numpy.testing import assert_allclose

from tailmodels import parameter
from tailmodels.core._parametric import Parametric
from tailmodels.numerics._domain import Domain
from tailmodels.numerics._space import Nested, Space

MATRIX = np.array([[1, 0.5, 0.2], [0.5, 1, -0.1], [0.2, -0.1, 1]])
VALUES = {"theta": 2.0, "psi": [0.1, 0.2, 0.3], "share": [0.5, 0.3, 0.2], "rho": MATRIX}


@attrs.define
class Family(Parametric):
    theta = parameter(1)
    psi = parameter(0, 1, size="dim")
    share = parameter(size=3, kind="weights")
    rho = parameter(kind="correlation")

    n_variables = 3

    def summary(self):
        return self._summarise({})


def test_entries_are_on_the_users_scale_and_give_the_parameters_back():
    space = Family()._space()
    entries = space.entries(VALUES)
    assert entries == {
        "theta": 2, "psi[0]": 0.1, "psi[1]": 0.2, "psi[2]": 0.3, "share[0]": 0.5, "share[1]": 0.3,
        "rho[0, 1]": 0.5, "rho[0, 2]": 0.2, "rho[1, 2]": -0.1,
    }  # fmt: skip
    assert space.size == len(entries) == len(space.axes())
    for name, value in space.params(entries).items():
        assert_allclose(value, VALUES[name])


def test_many_sets_keep_a_parameters_own_axes_first():
    space = Family()._space()
    params = space.params({k: np.full((7, 1), v) for k, v in space.entries(VALUES).items()})
    assert params["share"].shape == (3, 7, 1)
    assert_allclose(params["rho"][..., 4, 0], MATRIX)


def test_a_formula_never_sees_a_matrix_that_is_not_positive_definite():
    space = Family()._space(["rho"])
    function = space.guarded(lambda rho: np.log(np.linalg.cholesky(rho)[2, 2]))
    assert function(**dict(zip(space.labels, [0.9, 0.9, -0.9], strict=True))) == -np.inf
    assert function(**dict(zip(space.labels, [0, 0.6, 0], strict=True))) == np.log(0.8)


def test_the_last_weight_has_the_multinomial_error():
    p = np.array([0.5, 0.3, 0.2])
    covariance = (np.diag(p) - np.outer(p, p))[:2, :2]
    assert_allclose(Family()._space(["share"]).errors(covariance)["share"], np.sqrt(p * (1 - p)))


def test_nested_parts_keep_their_names_and_sizes_apart():
    vector = {"psi": Domain(0, 1, size="dim")}
    space = Nested({"": Space(vector), "copula ": Space(vector, 2)})
    assert space.labels == ["psi[0]", "copula psi[0]", "copula psi[1]"]
    first, second = space.split(space.params(dict(zip(space.labels, [1, 2, 3], strict=True))))
    assert (first["psi"].tolist(), second["psi"].tolist()) == ([1], [2, 3])


def test_a_summary_labels_every_entry():
    table = Family(**VALUES | {"rho": 0.3}).summary().tables["Parameters"]
    assert table.estimate[["psi[2]", "share[2]", "rho[1, 2]"]].tolist() == [0.3, 0.2, 0.3]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"psi": [0.1, 0.2]}, "`psi` of Family must have 3 entries, one for each variable, not 2"),
        ({"psi": 0.5}, "`psi` of Family must be a list of numbers"),
        ({"psi": [0.1, 0.2, 1.5]}, r"`psi` of Family must be a list of numbers in \[0, 1\]"),
        ({"psi": [0.1, [0.2], "a"]}, "`psi` of Family must be a list of numbers"),
        ({"share": [0.5, 0.5]}, "`share` of Family must have 3 entries, not 2"),
        ({"share": [0.5, 0.5, 0.5]}, "`share` of Family must sum to 1"),
        ({"rho": np.where(np.eye(3), 1, -0.6)}, "`rho` of Family must be a symmetric, positive"),
        ({"rho": np.eye(2)}, "`rho` of Family has 2 rows"),
        ({"rho": -0.6}, "`rho` of Family must exceed -0.5"),
    ],
)
def test_a_bad_value_is_refused_by_name(given, message):
    with pytest.raises(ValueError, match=message):
        Family(**given)


@pytest.mark.parametrize(
    "options",
    [{"size": 0}, {"size": "rows"}, {"kind": "weights"}, {"kind": "correlation", "size": 2}],
)
def test_a_bad_declaration_is_refused(options):
    with pytest.raises(ValueError, match="`size`"):
        parameter(**options)
