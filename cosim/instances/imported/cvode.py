"""CVODE, from the SUNDIALS libraries that FMPy ships. `c/cvode_setup.c` makes each solver."""

import ctypes
from typing import Any

from cosim.instances.imported.binding import FmuLoadError
from cosim.instances.imported.c import adapter

LIBRARIES = [
    f"sundials_{name}"
    for name in ("core", "nvecserial", "sunmatrixdense", "sunlinsoldense", "cvode")
]
"""In the order in which they must be loaded."""


def create_cvode(struct: Any) -> None:
    """Make the solver of a `Cvode` struct that states a problem. `adapter.free_cvode` frees it."""
    try:
        from fmpy.sundials import libraries
    except OSError:
        raise FmuLoadError('FMPy has no CVODE for this platform; use solver = "euler"') from None
    handles = [getattr(libraries, name)._handle for name in LIBRARIES]
    if not adapter.create_cvode(
        ctypes.addressof(struct), (ctypes.c_void_p * len(handles))(*handles)
    ):
        raise FmuLoadError('FMPy\'s CVODE could not be set up; use solver = "euler"')
