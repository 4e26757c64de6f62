"""help() answers the question: every public name documents what it takes and gives."""

import inspect

import pytest
from numpydoc.docscrape import NumpyDocString

import tailmodels as tm


def public_items():
    found = {}
    for module in (tm, tm.datasets, tm.studies, tm.testing, tm.storage):
        for name in set(module.__all__) - {"__version__"}:
            item = found[name] = getattr(module, name)
            for base in item.__mro__ if inspect.isclass(item) else ():
                for member, value in vars(base).items():
                    if base.__module__.startswith("tailmodels") and not member.startswith("_"):
                        value = getattr(value, "__func__", value)
                        if inspect.isfunction(value) or isinstance(value, property):
                            found[f"{base.__name__}.{member}"] = value
    return dict(sorted(found.items()))


def listed(doc, section):
    return {name.strip(" *\\"): entry for entry in doc[section] for name in entry.name.split(",")}


def faults(item):
    if not item.__doc__:
        yield "has no docstring"
    if isinstance(item, property) or (inspect.isclass(item) and issubclass(item, Exception)):
        return
    doc, signature = NumpyDocString(inspect.getdoc(item) or ""), inspect.signature(item)
    arguments = {a.name: a for a in signature.parameters.values() if a.name not in ("self", "cls")}
    described = listed(doc, "Parameters")
    for name in arguments.keys() ^ described.keys():
        yield f"`{name}` is not both an argument and under Parameters"
    for name in arguments.keys() & described.keys():
        starred = arguments[name].kind.name.startswith("VAR_")
        if not described[name].desc or not (described[name].type or starred):
            yield f"`{name}` lacks a type or a description"
    if inspect.isclass(item):
        if hasattr(item, "fit") and not doc["Attributes"]:
            yield "lists no fitted Attributes"
        return
    returned = signature.return_annotation
    vague = returned is signature.empty or str(returned).removeprefix("typing.") == "Any"
    if vague and item not in (tm.parameter, tm.storage.restore):  # these two can give anything
        yield "has no real return type"
    if returned not in (None, "None") and not (doc["Returns"] or doc["Yields"]):
        yield "has no section Returns"


ITEMS = public_items()


@pytest.mark.parametrize("name", ITEMS)
def test_a_public_name_is_documented(name):
    assert list(faults(ITEMS[name])) == []


def test_every_shared_entry_is_filled_in():
    assert [name for name, item in ITEMS.items() if "%(" in (item.__doc__ or "")] == []
    assert "caveats_ : list of Caveat\n        Every warning" in tm.GumbelCopula.__doc__
