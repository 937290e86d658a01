"""The text of `results.csv`."""

import ctypes
import functools
from collections.abc import Iterable

import numpy as np

from cosim.compiler import toolchain
from cosim.master.loop import Array

_BYTES_PER_VALUE = 20


def header(names: Iterable[str]) -> bytes:
    """Names begin with a letter and hold no comma or quote, so a spreadsheet takes them as text."""
    return (",".join(["time", *names]) + "\n").encode()


def lines(rows: Array) -> bytes:
    rows = np.ascontiguousarray(rows, np.float64)
    text = np.empty(rows.size * _BYTES_PER_VALUE, np.uint8)
    used = _library().format_rows(rows.ctypes.data, *rows.shape, text.ctypes.data)
    return text[:used].tobytes()


@functools.cache
def _library() -> ctypes.CDLL:
    library = ctypes.CDLL(str(toolchain.library("cosim.results")))
    library.format_rows.argtypes = [
        ctypes.c_void_p,
        ctypes.c_int64,
        ctypes.c_int64,
        ctypes.c_void_p,
    ]
    library.format_rows.restype = ctypes.c_int64
    return library
