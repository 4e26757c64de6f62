"""Pickling by a class's name rather than by its module."""

from typing import Any, TypeVar

import attrs

from tailmodels.storage import restore

T = TypeVar("T", bound=type)

FORMAT = 2
#: The package's own classes that can be stored. A name that was released must stay here.
CLASSES: dict[str, type] = {}


def storable(cls: T) -> T:
    """Let a class be part of a stored object. A field that is added later needs a default."""
    if cls.__module__.startswith("tailmodels."):
        CLASSES[cls.__name__] = cls
    cls.__reduce_ex__ = _reduce  # type: ignore[assignment]
    if not issubclass(cls, str | tuple):
        cls.__setstate__ = _set_state  # type: ignore[attr-defined]
    return cls


def rebuild(version: int, kind: str | type, state: dict[str, Any]) -> Any:
    """The object that ``_reduce`` took apart."""
    if version > FORMAT or (isinstance(kind, str) and kind not in CLASSES):
        raise ValueError("This object was saved by a newer tailmodels. Upgrade to open it.")
    cls: Any = CLASSES[kind] if isinstance(kind, str) else kind
    if issubclass(cls, str | tuple):
        return cls(**state)
    instance = cls.__new__(cls)
    _set_state(instance, state)
    return instance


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


def _set_state(item: Any, state: dict[str, Any]) -> None:
    # A field that is newer than the pickle takes its default.
    for field in getattr(type(item), "__attrs_attrs__", ()):
        if field.name not in state and field.default is not attrs.NOTHING:
            made = isinstance(field.default, attrs.Factory)  # type: ignore[arg-type]
            object.__setattr__(item, field.name, field.default.factory() if made else field.default)
    for name, value in state.items():
        object.__setattr__(item, name, value)
