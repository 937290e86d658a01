"""Joins the memory of a plan, and of any adapters, into one block whose pointers are offsets."""

import bisect
import ctypes
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cosim.instances.base import FMI_CALLS
from cosim.instances.imported.c import adapter
from cosim.master.plan import Plan
from cosim.support.arena import Arena
from cosim.support.c_library import address

Words = NDArray[np.uint64]
_FILLED_IN_BY_THE_FMU = {"handle", "checkpoint", *FMI_CALLS, "number_of", "text_of"}
"""The fields of an Instance or an Adapter that may point outside the arenas."""


class FlatMemory:
    """The Loop comes first, then the rest of the plan, and then the arenas of the `adapters`."""

    def __init__(self, plan: Plan, adapters: Sequence[Arena] = ()) -> None:
        self._image = bytearray()
        self._sizes: dict[int, int] = {}
        self._offsets: dict[int, int] = {}
        self._add(plan.address, ctypes.sizeof(plan.struct))
        self._add_arena(plan.arena)
        self.plan_words = len(self._image) // 8
        for arena in adapters:
            self._add_arena(arena)
        self._starts = sorted(self._sizes)
        self.words: Words = np.frombuffer(self._image, np.uint64)
        self.pointers: list[int] = []
        """The indices of the words that hold an offset into the block, in bytes."""
        self.process_words: list[int] = []
        """Those of all other pointers. They are zero, since they differ in each process."""
        self.functions: dict[int, int] = {}
        """Those of them that point at a function of the adapter, each with that one's number."""
        self.solvers: list[int] = []
        """The words at which the struct of a CVODE solver begins."""
        names = adapter.function_names if adapters else ()
        self._numbers = {address(getattr(adapter, name)): k for k, name in enumerate(names)}
        for arena in (plan.arena, *adapters):
            for struct in (struct for table in arena.structs for struct in table):
                self._relocate(struct)

    def word_at(self, at: int) -> int:
        """The index of the word that an address in one of the arenas has become."""
        offset = self._offset_of(at)
        assert offset is not None
        return offset // 8

    def _add_arena(self, arena: Arena) -> None:
        for array in arena.arrays:
            self._add(array.ctypes.data, array.nbytes)
        for table in arena.structs:
            self._add(ctypes.addressof(table), ctypes.sizeof(table))

    def _add(self, start: int, size: int) -> None:
        if size > self._sizes.get(start, -1):
            self._sizes[start], self._offsets[start] = size, len(self._image)
            self._image += ctypes.string_at(start, size) + bytes(-size % 8)

    def _offset_of(self, at: int) -> int | None:
        start = self._starts[bisect.bisect_right(self._starts, at) - 1]
        return self._offsets[start] + at - start if 0 <= at - start <= self._sizes[start] else None

    def _relocate(self, struct: Any) -> None:
        for name, at, kind in _leaves(type(struct), ctypes.addressof(struct)):
            index = self.word_at(at)
            target = int(self.words[index])
            if kind is adapter.Cvode:
                self.solvers += [index] * bool(adapter.Cvode.from_address(at).derivatives)
            elif target and name != "handle" and (offset := self._offset_of(target)) is not None:
                self.words[index] = offset
                self.pointers.append(index)
            else:
                if target in self._numbers:
                    self.functions[index] = self._numbers[target]
                else:
                    assert not target or name in _FILLED_IN_BY_THE_FMU, f"{name} points outside"
                self.words[index] = 0
                self.process_words.append(index)


def _leaves(kind: Any, at: int, name: str = "") -> Iterator[tuple[str, int, Any]]:
    """The name, the address and the type of each pointer in a value, and of each Cvode."""
    if kind is adapter.Cvode or issubclass(kind, ctypes.c_void_p):
        yield name, at, kind
    if issubclass(kind, ctypes.Structure):
        for field, within, *_ in kind._fields_:
            yield from _leaves(within, at + getattr(kind, field).offset, field)
    elif issubclass(kind, ctypes.Array) and kind._type_ not in (ctypes.c_char, ctypes.c_double):
        for k in range(kind._length_):
            yield from _leaves(kind._type_, at + k * ctypes.sizeof(kind._type_), name)
