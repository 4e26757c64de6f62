"""The base class of every object that is fitted."""

import copy
import functools
import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, ClassVar, Generic, Self, TypeVar

import attrs
import numpy as np
import pandas as pd

from tailmodels.core._caveats import Caveat, gathering
from tailmodels.core._docs import documented
from tailmodels.core._errors import NotFittedError
from tailmodels.core._storable import restore, storable
from tailmodels.core._traits import Traits, inherited_traits

T = TypeVar("T")

_UNDECORATED_FIELD = type(attrs.field())


class Component:
    """The base of every object that is fitted, and of a model of your own.

    Settings go to the constructor, data go to ``fit``, and what is learned ends in ``_``. Decorate
    a subclass with ``@attrs.define``, and do the work of its ``fit`` in ``with self.fitting():``.
    Cloning, equality, pickling and scikit-learn's tools then work.

    Attributes
    ----------
    caveats_ : list of Caveat
        Every warning and note of the last fit.
    """

    #: What the class can do; see `Traits`.
    traits: ClassVar[Traits] = Traits()

    caveats_: list[Caveat]

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        storable(documented(cls))
        # attrs.define leaves alone the methods that it finds on the class itself.
        for name in ("__eq__", "__repr__"):
            if name not in vars(cls):
                setattr(cls, name, getattr(cls, name))
        cls.traits = inherited_traits(cls)

    def __attrs_post_init__(self) -> None:
        if _UNDECORATED_FIELD in map(type, vars(type(self)).values()):
            raise TypeError(f"Decorate {type(self).__name__} with @attrs.define.")
        self._check_settings()

    def _check_settings(self) -> None:
        """Raise ``ValueError`` for settings that are valid alone but not together."""

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The constructor's arguments.

        Parameters
        ----------
        deep : bool
            Whether to add the settings of parts, as ``part__name``.

        Returns
        -------
        dict
            The settings by name.
        """
        settings = {name: getattr(self, name) for name in _defaults(type(self))}
        for name, value in list(settings.items()) if deep else []:
            for path, part in _parts(name, value):
                settings[path] = part
                settings |= {f"{path}__{key}": item for key, item in part.get_params().items()}
        return settings

    def set_params(self, **settings: Any) -> Self:
        """Change settings, nested ones as ``part__name``, and discard the fit.

        A part is replaced by a changed copy, so an object that was passed in stays as it is.

        Parameters
        ----------
        **settings
            The new values, by name.

        Returns
        -------
        Self
            This object.
        """
        changed = self.get_params(deep=False)
        for key in sorted(settings, key=lambda key: key.count("__")):
            name, _, rest = key.partition("__")
            if name not in changed:
                raise ValueError(
                    f"{type(self).__name__} has no setting {name!r}. "
                    f"Choose from: {', '.join(changed)}."
                )
            changed[name] = _with(changed[name], rest, settings[key]) if rest else settings[key]
        state = vars(type(self)(**changed)) | changed
        vars(self).clear()
        for name, value in state.items():
            object.__setattr__(self, name, value)
        return self

    def clone(self, **changes: Any) -> Self:
        """An unfitted object with the same settings.

        Parameters
        ----------
        **changes
            Settings to replace in the copy.

        Returns
        -------
        Self
            The copy.
        """
        return type(self)(**(self.get_params(deep=False) | changes))

    @property
    def is_fitted(self) -> bool:
        """Whether ``fit`` has been called."""
        return "caveats_" in vars(self)

    def require_fit(self) -> None:
        """Raise ``NotFittedError`` unless ``fit`` has been called."""
        if not self.is_fitted:
            raise NotFittedError(f"This {type(self).__name__} is not fitted. Call `fit` first.")

    @contextmanager
    def fitting(self) -> Iterator[None]:
        """The block in which a model's ``fit`` does its work.

        It discards earlier results, and gathers every caveat in ``caveats_``. If the block fails,
        the previous fit stays.

        Yields
        ------
        None
            Use it as ``with self.fitting():``.
        """
        self._check_settings()
        before = dict(vars(self))
        for name in before:
            if name.endswith("_"):
                del vars(self)[name]
        try:
            with gathering() as self.caveats_, np.errstate(all="ignore"):
                yield
        except BaseException:
            vars(self).clear()
            vars(self).update(before)
            raise

    def __getattr__(self, name: str) -> Any:
        if name.endswith("_") and not name.startswith("_"):
            self.require_fit()
        return object.__getattribute__(self, name)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Component) or type(other) is not type(self):
            return NotImplemented
        return same(self._state(), other._state())

    def _state(self) -> dict[str, Any]:
        """Settings and results, without those that are computed on demand."""
        learned = {
            name: value
            for name, value in vars(self).items()
            if not isinstance(getattr(type(self), name, None), on_demand)
        }
        return self.get_params(deep=False) | learned

    def __repr__(self) -> str:
        defaults = _defaults(type(self))
        shown = [
            f"{name}={value!r}"
            for name, value in self.get_params(deep=False).items()
            if not same(value, defaults[name])
        ]
        return f"{type(self).__name__}({', '.join(shown)})"

    def _from_format_1(self) -> None:
        """Bring the state of an object that was stored in format 1 up to format 2."""
        if self.is_fitted:
            self.caveats_ = [Caveat(text, severity="warning") for text in self.caveats_]

    def _from_format_2(self) -> None:
        """Bring the state of an object that was stored in format 2 up to date."""

    def _from_format_3(self) -> None:
        """Bring what format 3 stored up to format 4."""

    def __sklearn_is_fitted__(self) -> bool:
        return self.is_fitted

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import Tags, TargetTags

        return Tags(estimator_type=None, target_tags=TargetTags(required=False))


class on_demand(Generic[T]):
    """A learned attribute that is computed on first use. Its name must end in ``_``."""

    def __init__(self, compute: Callable[[Any], T]) -> None:
        self._compute = compute
        self.__doc__ = compute.__doc__

    def __get__(self, instance: Component | None, owner: type) -> T:
        if instance is None:
            return self  # type: ignore[return-value]
        instance.require_fit()
        with np.errstate(all="ignore"):
            value = vars(instance)[self._compute.__name__] = self._compute(instance)
        return value


def detached(item: T) -> T:
    """A copy whose estimates, and those of its parts, can change. It shares only the data.

    What was computed on demand is left out, so that it follows the new estimates.
    """
    if isinstance(item, list):
        return [detached(part) for part in item]  # type: ignore[return-value]
    if not isinstance(item, Component):
        return item
    other = copy.copy(item)
    for name, value in vars(item).items():
        if isinstance(getattr(type(item), name, None), on_demand):
            del vars(other)[name]
        elif name.endswith("_"):
            vars(other)[name] = detached(value)
    return other


def _defaults(cls: Any) -> dict[str, Any]:
    """The constructor's arguments and their defaults."""
    return _arguments(cls.__init__)


@functools.cache
def _arguments(constructor: Any) -> dict[str, Any]:
    arguments = list(inspect.signature(constructor).parameters.values())[1:]
    return {a.name: a.default for a in arguments if a.kind not in (a.VAR_POSITIONAL, a.VAR_KEYWORD)}


def _parts(name: str, value: Any) -> list[tuple[str, Component]]:
    if isinstance(value, Component):
        return [(name, value)]
    items = enumerate(value) if isinstance(value, list | tuple) else ()
    return [(f"{name}__{i}", item) for i, item in items if isinstance(item, Component)]


def _with(part: Any, key: str, value: Any) -> Any:
    """A copy of a part, or of a list of parts, with one nested setting changed."""
    if isinstance(part, Component):
        return copy.copy(part).set_params(**{key: value})
    position, _, rest = key.partition("__")
    if isinstance(part, list | tuple) and position.isdigit() and int(position) < len(part):
        items = list(part)
        items[int(position)] = _with(items[int(position)], rest, value) if rest else value
        return type(part)(items)
    raise ValueError(f"Cannot set {key!r} on {part!r}. Pass an object that has this setting.")


def _restore(version: int, cls: type, state: dict[str, Any]) -> Component:
    """Rebuild an object of format 1. Those pickles name this function, so it must not move."""
    return restore(version, cls, state)


def same(a: Any, b: Any) -> bool:
    """Equality that looks inside containers and takes NaN to equal NaN."""
    if a is b:
        return True
    if isinstance(a, Component):
        return bool(a == b)
    if isinstance(a, pd.DataFrame | pd.Series | pd.Index) or hasattr(a, "identical"):  # xarray
        return bool(a.equals(b))
    if isinstance(a, np.ndarray) or isinstance(b, np.ndarray):
        return np.array_equal(a, b, equal_nan=np.asarray(a).dtype == np.asarray(b).dtype == float)
    if isinstance(a, dict) and isinstance(b, dict):
        return a.keys() == b.keys() and all(same(a[key], b[key]) for key in a)
    if isinstance(a, list | tuple) and isinstance(b, list | tuple):
        return len(a) == len(b) and all(map(same, a, b))
    if type(a) is type(b) and attrs.has(type(a)):
        return same(attrs.astuple(a, recurse=False), attrs.astuple(b, recurse=False))
    if isinstance(a, np.random.Generator) and isinstance(b, np.random.Generator):
        return same(a.bit_generator.state, b.bit_generator.state)
    return bool(a == b or (a != a and b != b))
