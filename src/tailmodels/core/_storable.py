"""Pickling by a class's name rather than by its module.

When what an object stores changes, older pickles are brought up to date as they are opened. A
``Component`` takes one step a format, from ``_from_format_1`` to ``_from_format_3``. Any other
class may have a static method ``_migrate_state(state)``, which takes the state of any older format
and returns it as it is stored today. Parts are up to date before the object that holds them.
"""

from types import SimpleNamespace
from typing import Any, TypeVar

import attrs

T = TypeVar("T", bound=type)

FORMAT = 4
#: The package's own classes that can be stored. A name that was released must stay here.
CLASSES: dict[str, type] = {}


def storable(cls: T) -> T:
    """Let a class be part of a stored object. A field that is added later needs a default."""
    if cls.__module__.startswith("tailmodels."):
        stored_as(cls.__name__, cls)
    cls.__reduce_ex__ = _reduce  # type: ignore[assignment]
    if not issubclass(cls, str | tuple):
        cls.__setstate__ = _set_first_state  # type: ignore[attr-defined]
    return cls


def stored_as(name: str, cls: type = SimpleNamespace) -> None:
    """Open what was stored under a name as this class, such as after a change of name.

    A class that is gone opens as a namespace of its fields, for its holder's migration to read.
    """
    known = CLASSES.get(name, cls)
    # attrs builds a class with slots twice, so the same place may come again.
    if (known.__module__, known.__qualname__) != (cls.__module__, cls.__qualname__):
        raise TypeError(f"{known} is stored as {name!r} already. Give {cls} another name.")
    CLASSES[name] = cls


def restore(version: int, kind: str | type, state: dict[str, Any]) -> Any:
    """Rebuild a pickled object. ``pickle`` calls this; there is no need to call it yourself.

    Parameters
    ----------
    version : int
        The format in which the object was stored.
    kind : str or type
        The name of a class of this package, or a user's own class.
    state : dict
        The object's settings and results.

    Returns
    -------
    object
        The object as it was stored.
    """
    if version > FORMAT or (isinstance(kind, str) and kind not in CLASSES):
        raise ValueError("This object was saved by a newer tailmodels. Upgrade to open it.")
    cls: Any = CLASSES[kind] if isinstance(kind, str) else kind
    if issubclass(cls, str | tuple):
        return cls(**_migrated(cls, version, state))
    instance = cls.__new__(cls)
    _set_state(instance, _migrated(cls, version, state))
    for older in range(version, FORMAT):
        if hasattr(cls, step := f"_from_format_{older}"):
            getattr(instance, step)()
    return instance


restore.__module__ = "tailmodels.storage"  # its public place, which pickles name


def _reduce(item: Any, protocol: Any) -> tuple[Any, ...]:
    cls = type(item)
    if isinstance(item, tuple):
        state = item._asdict()  # type: ignore[attr-defined]
    else:
        state = {f.name: getattr(item, f.name) for f in getattr(cls, "__attrs_attrs__", ())}
        state |= getattr(item, "__dict__", {})
    if isinstance(item, str):
        state["text"] = str(item)
    return restore, (FORMAT, cls.__name__ if CLASSES.get(cls.__name__) is cls else cls, state)


def _migrated(cls: Any, version: int, state: dict[str, Any]) -> dict[str, Any]:
    old = version < FORMAT and hasattr(cls, "_migrate_state")
    return cls._migrate_state(state) if old else state


def _set_first_state(item: Any, state: dict[str, Any]) -> None:
    """Format 1 stored the parts of a model in pickle's own way."""
    _set_state(item, _migrated(type(item), 1, state))


def _set_state(item: Any, state: dict[str, Any]) -> None:
    # A field that is newer than the pickle takes its default.
    for field in getattr(type(item), "__attrs_attrs__", ()):
        if field.name not in state and field.default is not attrs.NOTHING:
            made = isinstance(field.default, attrs.Factory)  # type: ignore[arg-type]
            object.__setattr__(item, field.name, field.default.factory() if made else field.default)
    for name, value in state.items():
        object.__setattr__(item, name, value)
