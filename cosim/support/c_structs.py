"""What the mirrors of our C structs share."""

import ctypes
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

S = TypeVar("S", bound=ctypes.Structure)


def fields(*groups: tuple[Any, str]) -> list[tuple[str, Any]]:
    """Each group is a type, and the names that have it."""
    return [(name, kind) for kind, names in groups for name in names.split()]


class Arena:
    """Keeps alive the arrays whose addresses C holds."""

    def __init__(self) -> None:
        self.arrays: list[NDArray[Any]] = []
        self.structs: list[ctypes.Array[Any]] = []

    def keep(self, values: ArrayLike, dtype: DTypeLike = np.float64) -> NDArray[Any]:
        self.arrays.append(np.ascontiguousarray(values, dtype))
        return self.arrays[-1]

    def address(self, values: ArrayLike, dtype: DTypeLike = np.float64) -> int:
        return int(self.keep(values, dtype).ctypes.data)

    def zeros(self, count: int) -> int:
        return self.address(np.zeros(count))

    def array(self, kind: type[S], items: list[S]) -> "ctypes.Array[S]":
        self.structs.append((kind * len(items))(*items))
        return self.structs[-1]
