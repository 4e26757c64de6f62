"""From a formula to its columns, through formulaic.

formulaic expands the terms, codes the categories and makes the splines. The factors are evaluated
here, so that the language and the names of the terms are those of its forerunner patsy: any Python
expression is a factor, a comparison is a category, and transforms nest freely.
"""

import ast
import functools
import io
import itertools
import re
import tokenize
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from formulaic import Formula, transforms
from formulaic.errors import FormulaicError
from formulaic.transforms import contrasts

from tailmodels.core._errors import DataError

_OPERATORS = ("+", "-", "*", "/", ":", "**", "~", ")")
_DEGREES = {"[.L]": ".Linear", "[.Q]": ".Quadratic", "[.C]": ".Cubic"}


@functools.lru_cache(maxsize=64)
def read(parameter: str, formula: str) -> "Terms":
    """The terms of a parameter's formula."""
    try:
        return Terms(parameter, formula)
    except (FormulaicError, SyntaxError, tokenize.TokenError) as error:
        raise ValueError(_unreadable(parameter, formula, error)) from None


class Terms:
    """A formula's terms, its factors as Python code, and the covariates that those use."""

    def __init__(self, parameter: str, formula: str) -> None:
        self.parameter, self.formula = parameter, formula
        outline, codes = _split(formula)
        order = "degree" if "**" in outline else "none"
        self.terms = (
            list(Formula(outline, _ordering=order)) if outline and "~" not in outline else []
        )
        if not self.terms:
            raise ValueError(
                f"The formula for `{parameter}`, {formula!r}, must list terms and nothing else, "
                'as in "year + index". A constant is "1".'
            )
        # In a formula a power crosses terms, so that `year**2` would quietly mean `year`.
        if re.search(r"\w \*\*", outline) or "^" in re.sub(r"'.*?'|\".*?\"", "", formula):
            raise ValueError(
                f"The formula for `{parameter}`, {formula!r}, has a bare power. Write a square "
                'as in "year + I(year**2)".'
            )
        self.codes = {f.expr: codes[f.expr] for t in self.terms for f in t.factors if f.expr != "1"}
        self.names = [name for code in self.codes.values() for name in _variables(ast.parse(code))]
        self.learns = bool(set(re.findall(r"(\w+)\s*\(", formula)) & (set(_LEARNING) - {"C"}))

    def matrix(self, fitted: pd.DataFrame, rows: pd.DataFrame | None = None) -> pd.DataFrame:
        """The columns on some rows, or on the fitted ones, from which transforms always learn."""
        index = (fitted if rows is None else rows).index
        memory: dict[Any, Any] = {}
        factors = self._factors(fitted, memory)
        if rows is not None:
            factors = self._factors(rows, memory)
        elif "(" in self.formula:
            self._require_rowwise(fitted, factors, memory)
        # Terms with the same numbers stand together, and those with none come first.
        numbers = {name for name, value in factors.items() if type(value) is np.ndarray}
        kinds = [numbers & {factor.expr for factor in term.factors} for term in self.terms]
        ranks = [
            ([set(), *kinds].index(k), t.degree) for k, t in zip(kinds, self.terms, strict=True)
        ]
        terms = [self.terms[i] for i in sorted(range(len(ranks)), key=ranks.__getitem__)]
        matrix = Formula(terms, _ordering="none").get_model_matrix(
            pd.DataFrame(index=range(len(index))), factors, na_action="ignore", output="numpy"
        )
        names = [
            re.sub(r"(?<![^:])_f\d+|\[\.[LQC]\]", lambda m: (self.codes | _DEGREES)[m[0]], name)
            for name in matrix.model_spec.column_names
        ]
        return pd.DataFrame(np.asarray(matrix, float), index, names)

    def _factors(self, rows: pd.DataFrame, memory: dict[Any, Any]) -> dict[str, Any]:
        """Each factor's values. The transforms keep in ``memory`` what they first learn."""
        calls = itertools.count()

        def remembering(transform: Any) -> Any:
            return lambda *a, **k: transform(*a, _state=memory.setdefault(next(calls), {}), **k)

        # The formula sees its table and NumPy, and none of the caller's variables.
        rows = rows.reset_index(drop=True)
        scope = _PLAIN | {name: remembering(each) for name, each in _LEARNING.items()}
        scope |= {"Q": rows.__getitem__} | dict(rows.items())
        factor = remembering(_factor)
        try:
            with np.errstate(all="ignore"):
                return {n: factor(eval(code, scope), len(rows)) for n, code in self.codes.items()}
        except Exception as error:  # whatever the user's code raises
            raise DataError(_unreadable(self.parameter, self.formula, error)) from None

    def _require_rowwise(
        self, fitted: pd.DataFrame, factors: dict[str, Any], memory: dict[Any, Any]
    ) -> None:
        """Refuse a term such as year - year.mean(), which means something else on other rows."""
        for row in (0, -1):
            for name, alone in self._factors(fitted.iloc[[row]], memory).items():
                a, b = np.asarray(alone)[0], np.asarray(factors[name])[row]
                if not (
                    np.allclose(a, b, 1e-9, equal_nan=True) if type(alone) is np.ndarray else a == b
                ):
                    raise ValueError(
                        f"The formula for `{self.parameter}`, {self.formula!r}, has a term that "
                        "depends on the other rows, so it cannot predict. Use center(year) or "
                        "standardize(year), or add the term to `X` as a column."
                    )


def _split(formula: str) -> tuple[str, dict[str, str]]:
    """The formula with a plain name for each factor, and the code for which each name stands."""
    pieces: list[list[tokenize.TokenInfo] | str] = []
    depth = 0
    for token in tokenize.generate_tokens(io.StringIO(" ".join(formula.splitlines())).readline):
        if not token.string.strip():
            continue
        factor = pieces[-1] if pieces and isinstance(pieces[-1], list) else None
        if not depth and (token.string in _OPERATORS or (token.string == "(" and not factor)):
            pieces.append(token.string)
            continue
        depth += (token.string in ("(", "[", "{")) - (token.string in (")", "]", "}"))
        if factor is None:
            pieces.append(factor := [])
        factor.append(token)
    codes = dict.fromkeys(_spelt(piece) for piece in pieces if isinstance(piece, list))
    names = {code: code if code.isdigit() else f"_f{i}" for i, code in enumerate(codes)}
    outline = " ".join(p if isinstance(p, str) else names[_spelt(p)] for p in pieces)
    return outline.removeprefix("~"), {name: code for code, name in names.items()}


def _spelt(tokens: Iterable[tokenize.TokenInfo]) -> str:
    """A factor's code with regular spaces, which is the name of its columns."""
    text, after_word = "", False
    for kind, token, *_ in tokens:
        sign = token in "+-" and not (after_word or text.endswith(")"))
        if kind != tokenize.OP or token in "()[]{}.=~" or sign:
            text += " " * ((after_word and kind != tokenize.OP) or token == "~") + token
        else:
            text += f"{token} " if token in ",:" else f" {token} "
        after_word = kind != tokenize.OP
    return text


def _variables(node: ast.AST) -> list[str]:
    """The names that a factor reads from the table."""
    if isinstance(node, ast.Name):
        return [] if node.id in ("np", "Treatment", "Sum", "Poly", "Helmert", "Diff") else [node.id]
    children = list(ast.iter_child_nodes(node))
    if isinstance(node, ast.Call) and isinstance(node.func, ast.Name):
        if node.func.id == "Q" and node.args and isinstance(node.args[0], ast.Constant):
            return [str(node.args[0].value)]
        children = children[1:]
    return [name for child in children for name in _variables(child)]


def _unreadable(parameter: str, formula: str, error: Exception) -> str:
    reason = str(error).partition("\n")[0].rstrip(".")
    if "bs(" in formula and "bounds" in reason:
        reason = "a B-spline cannot leave the range of its data, though a spline cr(...) can"
    return (
        f"The formula for `{parameter}`, {formula!r}, cannot be used: {reason}. Write it as in "
        "\"year + np.log(area) + C(phase) + Q('other name')\"."
    )


def _factor(values: Any, count: int, _state: dict[str, Any]) -> Any:
    """Numbers as an array, and all else as categories, comparisons included."""
    if np.ndim(values) == 0 or len(values) != count:
        raise ValueError("each term needs one value a row")
    if hasattr(values, "__formulaic_metadata__"):
        return values
    numbers = np.asarray(values).dtype.kind in "fiu" and not hasattr(values, "cat")
    if _state.setdefault("numbers", numbers):
        return np.asarray(values, float)
    return _categories(values, _state=_state)


def _categories(values: Any, contrast: Any = None, levels: Any = None, _state: Any = None) -> Any:
    """``C``, which refuses a new category, and takes a reference level by its position too."""
    seen = [False, True] if np.asarray(values).dtype == bool else pd.Categorical(values).categories
    levels = _state.setdefault("levels", list(seen if levels is None else levels))
    places = pd.Index(levels, dtype=object).get_indexer(np.asarray(values, object))
    if (places < 0).any():
        raise ValueError(f"{np.asarray(values)[places.argmin()]} is none of the fitted categories")
    contrast = contrast() if callable(contrast) else contrast
    if isinstance(contrast, contrasts.TreatmentContrasts) and isinstance(contrast.base, int):
        contrast.base = contrast.base if contrast.base in levels else levels[contrast.base]
    if (omit := getattr(contrast, "omit", None)) is not None:
        omit = omit if omit in levels else levels[omit]
        levels = sorted(levels, key=lambda level: level == omit)
    return transforms.C(pd.Series(values, dtype=object), contrast, levels=levels)


class _Sum(contrasts.SumContrasts):
    def __init__(self, omit: Any = None) -> None:
        self.omit = omit


class _Diff(contrasts.DiffContrasts):
    @contrasts.Contrasts.override
    def get_coding_column_names(self, levels: Any, reduced_rank: bool = True) -> Any:
        """Each difference has the name of its earlier level."""
        return levels[:-1] if reduced_rank else levels


def _spline(basis: Any, x: Any, *args: Any, **options: Any) -> Any:
    return np.column_stack(list(basis(x, *args, **options).values()))


def _tensor(*splines: Any, constraints: Any = None, _state: Any = None) -> Any:
    """``te``: the products of the columns of several splines."""
    product = np.ones((1, 1))
    for basis in (np.column_stack([spline]) for spline in splines):
        product = (product[:, :, None] * basis[:, None, :]).reshape(len(basis), -1)
    if constraints is None:
        return product
    zero = product.mean(axis=0) if isinstance(constraints, str) else constraints
    zero = _state.setdefault("zero", np.atleast_2d(zero))
    return product @ np.linalg.qr(zero.T, mode="complete")[0][:, len(zero) :]


_PLAIN = {name: transforms.TRANSFORMS[name] for name in ("np", "I", "Treatment", "Poly", "Helmert")}
_PLAIN |= {"Sum": _Sum, "Diff": _Diff}
_LEARNING: dict[str, Any] = {
    n: functools.partial(_spline, transforms.TRANSFORMS[n]) for n in ("bs", "cr", "cc")
}
_LEARNING |= dict.fromkeys(("standardize", "scale"), transforms.TRANSFORMS["standardize"])
_LEARNING |= {"center": transforms.center, "C": _categories, "te": _tensor}
