"""An instance of one of cosim's own compiled models, which are FMI 2.0 co-simulation FMUs."""

import ctypes
import weakref
from pathlib import Path
from typing import Any

from cosim.compiler.coupling import Coupling
from cosim.errors import RunError
from cosim.instances.base import FMI_CALLS, CallFailed, Logger, Steppable


class Binary:
    """An unpacked FMU. It is loaded once, however many instances keep it alive."""

    def __init__(self, folder: Path) -> None:
        import fmpy
        from fmpy import fmi2

        self.folder, self.coupling = folder, Coupling.load(folder)
        description = fmpy.read_model_description(str(folder), validate=False)
        self.references: dict[str, int] = {
            variable.name: variable.valueReference for variable in description.modelVariables
        }
        try:
            self.calls = fmi2.FMU2Slave(
                guid=description.guid,
                unzipDirectory=str(folder),
                modelIdentifier=description.coSimulation.modelIdentifier,
            )
        except Exception as error:  # FMPy raises nothing narrower.
            remedy = "if programs cannot run from there, set COSIM_CACHE to another folder"
            raise RunError(f"{error}; {remedy}") from None
        weakref.finalize(self, self.calls.freeLibrary).atexit = False


class CompiledInstance(Steppable):
    def __init__(self, binary: Binary, name: str, listener: Logger, start: float = 0) -> None:
        from fmpy import fmi2

        def log(_: int, __: bytes, status: int, ___: bytes, message: bytes) -> None:
            text = message.decode(errors="replace").replace("%%", "%").replace("##", "#")
            listener(name, status > fmi2.fmi2Warning, text)

        self.binary, self.references, self.coupling = binary, binary.references, binary.coupling
        self._callbacks = fmi2.fmi2CallbackFunctions(
            fmi2.fmi2CallbackLoggerTYPE(log),
            fmi2.defaultCallbacks.allocateMemory,
            fmi2.defaultCallbacks.freeMemory,
        )
        self.handle = binary.calls.fmi2Instantiate(
            name.encode(),
            fmi2.fmi2CoSimulation,
            binary.calls.guid.encode(),
            (binary.folder / "resources").as_uri().encode(),
            ctypes.byref(self._callbacks),
            False,
            False,
        )
        if not self.handle:
            raise CallFailed
        self._call("fmi2SetupExperiment", False, 0.0, start, False, 0.0)
        self._call("fmi2EnterInitializationMode")

    def address(self, call: str) -> int | None:
        function = FMI_CALLS[call] and getattr(self.binary.calls.dll, FMI_CALLS[call])
        return ctypes.cast(function, ctypes.c_void_p).value if function else None

    def exit_initialisation(self) -> None:
        self._call("fmi2ExitInitializationMode")

    def terminate(self) -> None:
        self._call("fmi2Terminate")

    def close(self) -> None:
        self.binary.calls.fmi2FreeInstance(self.handle)

    def _call(self, call: str, *arguments: Any) -> None:
        from fmpy.fmi1 import FMICallException

        try:
            getattr(self.binary.calls, FMI_CALLS.get(call, call))(self.handle, *arguments)
        except FMICallException:
            raise CallFailed from None
