"""Every call that the last release's manual shows still works. Additions are free.

The manual shows the names of its reference, the command line, and the hooks for subclasses.

At a release, record the interface with ``python -m tests.test_public_api``.
"""

import ast
import inspect
import re

import pytest

import tailmodels as tm
from tailmodels.cli._main import commands
from tests.sources import ROOT

RECORD = ROOT / "tests" / "public_api.txt"
#: Defaults that are written differently today. CHANGELOG.md says where a result changes.
RESTATED = {"copula", "method", "periods", "estimators", "lag", "tail"}


def signature(function):
    found = inspect.signature(function)
    arguments = [
        p.replace(annotation=p.empty) for p in found.parameters.values() if p.name != "self"
    ]
    return str(found.replace(parameters=arguments, return_annotation=found.empty))


def public_api():
    for module in (tm, tm.datasets, tm.studies, tm.testing):
        for name in sorted(set(module.__all__) - {"__version__"}):
            item, path = getattr(module, name), f"{module.__name__}.{name}"
            if inspect.isclass(item) and issubclass(item, Exception):
                yield f"{path} < {', '.join(base.__name__ for base in item.__mro__[1:-3])}"
                continue
            yield path + signature(item)
            for member in dir(item) if inspect.isclass(item) and item is not tm.Caveat else ():
                value = getattr(item, member)
                if not member.startswith("_") and not inspect.ismemberdescriptor(value):
                    yield f"{path}.{member}" + (signature(value) if callable(value) else "")
    for name in commands.list_commands(None):
        options = commands.get_command(None, name).params
        yield f"tailmodels {name} " + " ".join(
            o for p in options for o in p.opts + p.secondary_opts
        )


def split(line):
    """A line's name, and its signature or else its set of flags or bases."""
    if "(" in line:
        return line[: line.index("(")], line[line.index("(") :]
    words = line.replace(",", "").split()
    return " ".join(words[:2]), set(words[2:])


def parsed(text):
    text = re.sub(r"<class '[\w.]*?(\w+)'>", r"\1", text)  # a default that is a class
    arguments = ast.parse(f"def f{text}: pass").body[0].args
    order = [a.arg for a in arguments.args]
    defaults = [None] * (len(order) - len(arguments.defaults)) + arguments.defaults
    names = order + [a.arg for a in arguments.kwonlyargs]
    values = [d and ast.unparse(d) for d in defaults + arguments.kw_defaults]
    return order, dict(zip(names, values, strict=True)), bool(arguments.kwarg)


def still_works(old, new):
    if type(old) is not type(new):
        return False
    if isinstance(old, set):
        return old <= new
    (order, defaults, takes_more), (new_order, new_defaults, still_does) = parsed(old), parsed(new)
    kept = all(
        name in new_defaults
        and (value in (None, new_defaults[name]) or (name in RESTATED and new_defaults[name]))
        for name, value in defaults.items()
    )
    optional = all(value for name, value in new_defaults.items() if name not in defaults)
    return kept and optional and new_order[: len(order)] == order and still_does >= takes_more


def test_no_released_call_is_broken():
    present = dict(map(split, public_api()))
    released = map(split, RECORD.read_text("utf-8").splitlines())
    assert [name for name, old in released if not still_works(old, present.get(name))] == []


@pytest.mark.parametrize(
    ("new", "works"),
    [
        ("(x, level=0.95, *, seed=None)", True),
        ("(x, level=0.95, *, tail='upper', seed=None)", True),
        ("(x=1, level=0.95, seed=None)", True),
        ("(x, tail='upper', level=0.95, *, seed=None)", False),
        ("(x, level=0.9, *, seed=None)", False),
        ("(x, *, level=0.95, seed=None)", False),
        ("(x, level=0.95)", False),
        ("(x, level=0.95, *, seed=None, tail)", False),
        (None, False),
    ],
)
def test_an_addition_is_told_from_a_break(new, works):
    assert bool(still_works("(x, level=0.95, *, seed=None)", new)) is works


if __name__ == "__main__":
    RECORD.write_text("\n".join(public_api()) + "\n", "utf-8")
