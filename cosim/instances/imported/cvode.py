"""CVODE, from the SUNDIALS libraries that FMPy ships, set up for one model-exchange FMU."""

import ctypes
from ctypes import byref, c_double, c_int64, c_void_p
from typing import Any

from cosim.instances.imported.binding import FmuLoadError
from cosim.instances.imported.c import adapter
from cosim.support.c_library import address

_BDF = 2


class Cvode:
    """A solver for the FMU of one `Adapter` struct, whose field `cvode` it fills in."""

    def __init__(self, struct: Any) -> None:
        try:
            from fmpy.sundials import libraries
        except OSError:
            raise FmuLoadError(
                'FMPy has no CVODE for this platform; use solver = "euler"'
            ) from None
        # Fresh handles, since FMPy gives its own the argument types of its Python wrappers.
        self._libraries = [
            ctypes.CDLL(getattr(libraries, f"sundials_{name}")._name)
            for name in ("core", "nvecserial", "sunmatrixdense", "sunlinsoldense", "cvode")
        ]
        call, size = self._call, c_int64(max(struct.n_states, 1))
        self._context = context = c_void_p()
        call("SUNContext_Create", 0, byref(context))
        call("SUNContext_ClearErrHandlers", context)
        self._vectors = states, tolerances = [call("N_VNew_Serial", size, context) for _ in "xt"]
        call("N_VConst", c_double(0), states)
        self._matrix = call("SUNDenseMatrix", size, size, context)
        self._solver = call("SUNLinSol_Dense", states, self._matrix, context)
        self._memory = memory = call("CVodeCreate", _BDF, context)
        call("CVodeInit", memory, adapter.cvode_derivatives, c_double(0), states)
        call("CVodeSetUserData", memory, byref(struct))
        call("CVodeSetLinearSolver", memory, self._solver, self._matrix)
        call("CVodeSetMaxHnilWarns", memory, -1)
        call("CVodeRootInit", memory, struct.n_indicators, adapter.cvode_roots)
        names = ("CVode", "CVodeReInit", "CVodeSetStopTime", "CVodeSVtolerances")
        addresses = [address(self._function(n)) for n in (*names, "N_VGetArrayPointer")]
        struct.cvode = adapter.Cvode(*addresses, memory, states, tolerances)

    def close(self) -> None:
        self._call("CVodeFree", byref(self._memory))
        self._call("SUNLinSolFree", self._solver)
        self._call("SUNMatDestroy", self._matrix)
        for vector in self._vectors:
            self._call("N_VDestroy", vector)
        self._call("SUNContext_Free", byref(self._context))

    def _function(self, name: str) -> Any:
        return next(getattr(each, name) for each in self._libraries if hasattr(each, name))

    def _call(self, name: str, *arguments: object) -> c_void_p:
        function = self._function(name)
        function.restype = c_void_p
        return c_void_p(function(*arguments))
