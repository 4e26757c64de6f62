"""Subclasses whose hooks have exactly the signatures that the manual prints."""

import re

import attrs


def printed_hooks(text):
    """The arguments of each `_hook(arguments)` in a text, by name."""
    return dict(re.findall(r"`(_\w+)\(([^`]*)\)`", text))


def as_printed(base, hooks, takes_params=False):
    """A subclass whose hooks only call the base class's, and the set of those that were called."""
    called, methods = set(), {}
    for name, printed in hooks.items():
        arguments = ", ".join(filter(None, ["self", printed, "**params" * takes_params]))
        source = f"lambda {arguments}: called.add({name!r}) or base.{name}({arguments})"
        methods[name] = eval(source, {"base": base, "called": called})
    return attrs.define(type(base.__name__, (base,), methods)), called
