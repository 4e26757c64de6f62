"""Formulas give patsy's columns, and a stored model answers whatever its formula."""

import pickle
import sys

import numpy as np
import pandas as pd
import pytest

import tailmodels as tm
from tailmodels.models._formulas._formula import read
from tailmodels.storage import restore

RNG = np.random.default_rng(0)
X = pd.DataFrame(
    {
        "year": np.arange(1950.0, 2010),
        "enso": RNG.normal(size=60),
        "phase": pd.Series(RNG.choice(list("abc"), 60), dtype=object),
        "urban share": RNG.random(60),
        "dam": np.arange(60) > 30,
        "k": RNG.choice([-1.0, 0, 1], 60),
        "kind": pd.Categorical(RNG.choice(list("xyz"), 60), list("zxy")),
    }
).set_axis(np.arange(5, 125, 2))
PEAK = RNG.gumbel(100, 20, 60)
FORMULAS = """
~ year + I(year**2)
year>=1995 + enso
(year>1980)*enso
year:enso + dam + kind
enso:phase + year:kind + phase + enso
phase*kind
0 + phase
phase/year
(year+enso)**2
C(k, Treatment(1)) + C(kind, Treatment("y"))
C(phase,Sum) + C(k,Helmert) + C(kind,levels=['y','z','x'])
year:C(phase,Treatment('b'))
np.log(Q("urban share")) + bs(Q('urban share'),df=3)
np.maximum(year-1975,0) + I((year-1950)/1e1*(enso>-0.5)) + I(~dam)
I(center(year)*center(year)) + standardize(enso) + scale(k)
bs(year,knots=[1980],degree=1):phase
0 + bs(year,df=5,include_intercept=True)
cr(year,df=3,constraints='center') + cc(enso,df=4,constraints='center')
np.where(year>1980,'new','old') + C(year//20)
""".strip().splitlines()


@pytest.mark.parametrize("formula", FORMULAS)
def test_columns_and_names_are_those_of_patsy(formula):
    patsy = pytest.importorskip("patsy", minversion="1.0.2")
    fitted = patsy.dmatrix(formula, X, patsy.EvalEnvironment([{"np": np}]))
    (new,) = patsy.build_design_matrices([fitted.design_info], X.iloc[[7, 20]])
    terms = read("loc", formula)
    assert list(terms.matrix(X)) == fitted.design_info.column_names
    np.testing.assert_allclose(terms.matrix(X), fitted, atol=1e-9)
    np.testing.assert_allclose(terms.matrix(X, X.iloc[[7, 20]]), new, atol=1e-9)


@pytest.mark.parametrize(
    "formula",
    [
        'C(k, Treatment(1)) + C(phase,Treatment(1)) + C(kind, Treatment(reference="y"))',
        "C(phase,Sum('a')) + C(kind,Poly) + C(k,Sum(0))",
        "C(phase,Diff)",
        "te(cr(year,df=3),cr(enso,df=3),constraints='center')",
    ],
)
def test_a_stored_formula_keeps_the_columns_of_patsy(formula):
    patsy = pytest.importorskip("patsy", minversion="1.0.2")
    fitted = patsy.dmatrix(formula, X)
    (new,) = patsy.build_design_matrices([fitted.design_info], X.iloc[[7, 20]])
    opened = restore(3, "Design", {"formulas": {"loc": formula}, "covariates": X})
    for design in (opened, pickle.loads(pickle.dumps(opened))):
        np.testing.assert_allclose(design.matrices(X.iloc[[7, 20]])["loc"], new, atol=1e-9)


def test_a_fit_needs_no_patsy(monkeypatch):
    monkeypatch.setitem(sys.modules, "patsy", None)
    model = tm.CovariateModel("gumbel", {"loc": "I(year>=1975) + bs(enso,df=3)"}).fit(X, PEAK)
    splines = [f"bs(enso, df=3)[{j}]" for j in range(3)]
    assert list(model.coefficients_["loc"].index) == [
        "Intercept", "I(year >= 1975)[T.True]", *splines
    ]  # fmt: skip


@pytest.mark.parametrize(("formula", "row"), [("phase", {"phase": "d"}), ("C(k)", {"k": 2})])
def test_a_new_category_is_refused(formula, row):
    model = tm.CovariateModel("gumbel", {"loc": formula}).fit(X, PEAK)
    with pytest.raises(tm.DataError, match="none of the fitted categories"):
        model.return_level(100, row)
