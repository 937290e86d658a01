"""Memory that Python lays out and C uses."""

import ctypes
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray


class Arena:
    """Keeps alive the arrays whose addresses C holds, and can save and restore their contents."""

    def __init__(self) -> None:
        self.arrays: list[NDArray[Any]] = []
        self.structs: list[ctypes.Array[Any]] = []
        self._variable: list[NDArray[Any]] = []

    def keep(self, values: ArrayLike, dtype: DTypeLike = np.float64) -> NDArray[Any]:
        """An array that may change. An array of the right type is used itself, with no copy."""
        self.arrays.append(np.ascontiguousarray(values, dtype))
        self._variable.append(self.arrays[-1])
        return self.arrays[-1]

    def address(self, values: ArrayLike, dtype: DTypeLike = np.float64) -> int:
        """The address of an array that may change."""
        return int(self.keep(values, dtype).ctypes.data)

    def constant(self, values: ArrayLike, dtype: DTypeLike = np.float64) -> int:
        """The address of an array that never changes, and that `save` therefore leaves out."""
        self.arrays.append(np.ascontiguousarray(values, dtype))
        return int(self.arrays[-1].ctypes.data)

    def text(self, text: str | bytes) -> int:
        """The address of a C string that never changes. A `str` is encoded as UTF-8."""
        encoded = text.encode() if isinstance(text, str) else text
        return self.constant(np.frombuffer(encoded + b"\0", np.uint8), np.uint8)

    def zeros(self, count: int) -> int:
        return self.address(np.zeros(count))

    def array(self, kind: Any, items: list[Any]) -> Any:
        """A C array of structs."""
        self.structs.append((kind * len(items))(*items))
        return self.structs[-1]

    def table(self, kind: Any, items: list[Any]) -> int:
        """The address of a C array of structs."""
        return ctypes.addressof(self.array(kind, items))

    def save(self) -> tuple[list[NDArray[Any]], list[bytes]]:
        return [array.copy() for array in self._variable], [*map(bytes, self.structs)]

    def restore(self, saved: tuple[list[NDArray[Any]], list[bytes]]) -> None:
        for array, values in zip(self._variable, saved[0], strict=True):
            array[...] = values
        for table, content in zip(self.structs, saved[1], strict=True):
            ctypes.memmove(table, content, len(content))
