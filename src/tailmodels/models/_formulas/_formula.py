"""From a formula to its columns, through formulaic.

formulaic expands the terms, codes the categories and makes the splines. The factors are evaluated
here, so that any Python expression is a factor, transforms nest freely, and nothing of formulaic's
needs to be stored.
"""

import ast
import functools
import io
import itertools
import re
import tokenize
from collections.abc import Callable, Collection, Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from formulaic import Formula, transforms
from formulaic.errors import FormulaicError

from tailmodels.core._errors import DataError
from tailmodels.models._formulas._smooths import Smooth, smooth

_OPERATORS = ("+", "-", "*", "/", ":", "**", "~", ")")


class Vocabulary(NamedTuple):
    """The names that a formula may use beside its covariates."""

    plain: dict[str, Any]
    #: Transforms that take ``_state``, in which they keep what they learn from the fitted rows.
    learning: dict[str, Any]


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
        self._names = {f: _variables(ast.parse(code)) for f, code in self.codes.items()}
        self.names = self.names_beside(())
        self.learns = bool(set(re.findall(r"(\w+)\s*\(", formula)) & (set(_LEARNING) - {"C"}))
        calls = {name: _special_call(code) for name, code in self.codes.items()}
        #: By factor: whether each smooth is cyclic, and the code of each offset.
        self.smooths = {n: _is_cyclic(c) for n, c in calls.items() if c and _callee(c) == "s"}
        self.offsets = {n: self.codes[n] for n, c in calls.items() if c and _callee(c) == "offset"}
        self._check_special_terms()
        self.cyclic = [name for name, is_cyclic in self.smooths.items() if is_cyclic]

    def names_beside(self, factors: Collection[str]) -> list[str]:
        """The covariates that the other factors use."""
        return [name for f, names in self._names.items() if f not in factors for name in names]

    def _check_special_terms(self) -> None:
        nodes = [node for code in self.codes.values() for node in ast.walk(ast.parse(code))]
        misused = sum(_callee(node) in _SPECIAL for node in nodes) > len(
            self.smooths | self.offsets
        )
        for factors in ({factor.expr for factor in term.factors} for term in self.terms):
            misused |= len(factors & self.smooths.keys()) > 1
            misused |= len(factors) > 1 and bool(factors & self.offsets.keys())
        if misused or len(self.terms) == len(self.offsets):
            raise ValueError(
                f"The formula for `{self.parameter}`, {self.formula!r}, misuses s() or offset(). "
                "Neither can stand inside a function, an offset is a term of its own beside an "
                'intercept, and a smooth multiplies no other, as in "offset(2 * x) + s(day):z".'
            )

    def matrix(
        self, fitted: pd.DataFrame, rows: pd.DataFrame | None = None, more: Vocabulary | None = None
    ) -> pd.DataFrame:
        """The columns on some rows, or on the fitted ones, from which transforms always learn.

        Offsets are among them, and ``attrs["smooths"]`` places the smooths among the others.
        """
        index = (fitted if rows is None else rows).index
        evaluate = functools.partial(self._factors, {}, more or Vocabulary({}, {}))
        factors = evaluate(fitted)
        if rows is not None:
            factors = evaluate(rows)
        elif "(" in self.formula:
            self._require_rowwise(fitted, factors, evaluate)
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
        names = list(matrix.model_spec.column_names)
        frame = pd.DataFrame(np.asarray(matrix, float), index, list(map(self._label, names)))
        frame.attrs["smooths"] = self._smooths_among([n for n in names if n not in self.offsets])
        return frame

    def _label(self, column: str) -> str:
        return re.sub(r"(?<![^:])_f\d+", lambda m: self.codes[m[0]], column)

    def _smooths_among(self, columns: list[str]) -> tuple[Smooth, ...]:
        """A smooth that multiplies a category is one smooth for each level."""
        found = []
        for factor, cyclic in self.smooths.items():
            groups: dict[str, list[int]] = {}
            for position, column in enumerate(columns):
                if (term := re.sub(rf"(?<![^:]){factor}\[\d+]", factor, column)) != column:
                    groups.setdefault(self._label(term), []).append(position)
            first = 0 if cyclic else 1
            found += [Smooth(n, tuple(at[:first]), tuple(at[first:])) for n, at in groups.items()]
        return tuple(found)

    def _factors(
        self, memory: dict[Any, Any], more: Vocabulary, rows: pd.DataFrame
    ) -> dict[str, Any]:
        """Each factor's values. The transforms keep in ``memory`` what they first learn."""
        calls = itertools.count()

        def remembering(transform: Any) -> Any:
            return lambda *a, **k: transform(*a, _state=memory.setdefault(next(calls), {}), **k)

        # The formula sees its table and NumPy, and none of the caller's variables.
        rows = rows.reset_index(drop=True)
        learning = {name: remembering(f) for name, f in (_LEARNING | more.learning).items()}
        scope = _PLAIN | more.plain | learning
        scope |= {"Q": rows.__getitem__} | dict(rows.items())
        factor, found = remembering(_factor), {}
        for name, code in self.codes.items():
            try:
                with np.errstate(all="ignore"):
                    found[name] = factor(eval(code, scope), len(rows))
            except Exception as error:  # whatever the user's code raises
                term = code if code != self.formula.strip() else ""
                raise DataError(_unreadable(self.parameter, self.formula, error, term)) from None
        return found

    def _require_rowwise(
        self, fitted: pd.DataFrame, factors: dict[str, Any], evaluate: Callable[..., dict[str, Any]]
    ) -> None:
        """Refuse a term such as year - year.mean(), which means something else on other rows."""
        for row in (0, -1):
            for name, alone in evaluate(fitted.iloc[[row]]).items():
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
        return [] if node.id in ("np", *_CONTRASTS) else [node.id]
    children = list(ast.iter_child_nodes(node))
    if isinstance(node, ast.Call) and isinstance(node.func, ast.Name):
        if node.func.id == "Q" and node.args and isinstance(node.args[0], ast.Constant):
            return [str(node.args[0].value)]
        children = children[1:]
    return [name for child in children for name in _variables(child)]


def _callee(node: ast.AST) -> str | None:
    return node.func.id if isinstance(node, ast.Call) and isinstance(node.func, ast.Name) else None


def _special_call(code: str) -> ast.Call | None:
    """The call, if a factor is a smooth or an offset."""
    node = ast.parse(code, mode="eval").body
    return node if isinstance(node, ast.Call) and _callee(node) in _SPECIAL else None


def _is_cyclic(call: ast.Call) -> bool:
    return any(k.arg == "period" and ast.unparse(k.value) != "None" for k in call.keywords)


def _offset(values: Any) -> Any:
    if np.ndim(values) != 1 or np.asarray(values).dtype.kind not in "fiub":
        raise ValueError("offset() takes one covariate that holds numbers")
    return np.asarray(values, float)


def _unreadable(parameter: str, formula: str, error: Exception, term: str = "") -> str:
    reason = f"in {term}, " * bool(term) + str(error).partition("\n")[0].rstrip(".")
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
    return categories(values, _state=_state)


def seen_levels(values: Any) -> Iterable[Any]:
    """The categories of a covariate, in their order."""
    return [False, True] if np.asarray(values).dtype == bool else pd.Categorical(values).categories


def categories(values: Any, contrast: Any = None, levels: Any = None, _state: Any = None) -> Any:
    """``C``, which refuses a new category."""
    levels = _state.setdefault("levels", list(seen_levels(values) if levels is None else levels))
    codes = pd.Index(levels, dtype=object).get_indexer(np.asarray(values, object))
    if (codes < 0).any():
        raise ValueError(f"{np.asarray(values)[codes.argmin()]} is none of the fitted categories")
    return transforms.C(pd.Series(values, dtype=object), contrast, levels=levels)


def _spline(basis: Any, x: Any, *args: Any, **options: Any) -> Any:
    return np.column_stack(list(basis(x, *args, **options).values()))


_CONTRASTS = ("Treatment", "Sum", "Poly", "Helmert", "Diff")
_SPECIAL = ("s", "offset")
_PLAIN = {name: transforms.TRANSFORMS[name] for name in ("np", "I", *_CONTRASTS)}
_PLAIN |= {"offset": _offset}
_LEARNING: dict[str, Any] = {
    n: functools.partial(_spline, transforms.TRANSFORMS[n]) for n in ("bs", "cr", "cc")
}
_LEARNING |= dict.fromkeys(("standardize", "scale"), transforms.TRANSFORMS["standardize"])
_LEARNING |= {"center": transforms.center, "C": categories, "s": smooth}
