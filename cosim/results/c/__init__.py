"""The C that formats rows and finds their peaks, as ctypes sees it."""

import ctypes
import functools
from ctypes import c_int64, c_void_p

from cosim.support import c_compiler


@functools.cache
def library() -> ctypes.CDLL:
    loaded = ctypes.CDLL(str(c_compiler.library(__name__)))
    loaded.format_rows.argtypes = [c_void_p, c_int64, c_int64, c_void_p]
    loaded.format_rows.restype = c_int64
    loaded.add_peaks.argtypes = [c_void_p, *[c_int64] * 4, c_void_p]
    return loaded
