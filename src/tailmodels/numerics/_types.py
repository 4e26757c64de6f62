"""Type aliases of arrays."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

Floats: TypeAlias = NDArray[Any]
Ints: TypeAlias = NDArray[Any]
Bools: TypeAlias = NDArray[Any]

#: A parameter's value: a number, or an array of them when many fits run at once.
Value: TypeAlias = Any
