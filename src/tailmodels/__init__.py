"""Statistics of joint extremes: tail dependence, flood quantiles and spatial extremes."""

# ruff: noqa: F403
import importlib as _importlib
import typing as _typing

from tailmodels import _moved as _moved
from tailmodels._version import __version__ as __version__

if _typing.TYPE_CHECKING:
    from tailmodels import datasets as datasets
    from tailmodels import storage as storage
    from tailmodels import studies as studies
    from tailmodels import testing as testing
    from tailmodels.copulas import *
    from tailmodels.core import *
    from tailmodels.dependence_tests import *
    from tailmodels.estimators import *
    from tailmodels.hydrology import *
    from tailmodels.inference import *
    from tailmodels.io import *
    from tailmodels.margins import *
    from tailmodels.models import *
    from tailmodels.plotting import *
    from tailmodels.records import *
    from tailmodels.reports import *

#: The packages whose ``__all__`` is offered here. Each is imported when a name is first sought in
#: it, so that the command line starts without SciPy.
_EXPORTING = (
    "core", "records", "plotting", "reports", "io", "hydrology", "inference", "margins",
    "copulas", "estimators", "dependence_tests", "models",
)  # fmt: skip
_APART = ("datasets", "storage", "studies", "testing")


def __getattr__(name: str) -> _typing.Any:
    if name in (*_EXPORTING, *_APART):
        return _importlib.import_module(f"{__name__}.{name}")
    packages = map(__getattr__, _EXPORTING)
    if name == "__all__":
        return sorted(["__version__", *(item for package in packages for item in package.__all__)])
    for package in () if name.startswith("_") else packages:
        if name in package.__all__:
            return globals().setdefault(name, getattr(package, name))
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__getattr__("__all__"), *_APART})
