"""FMI 2.0 co-simulation: a loaded binary, and its instances."""

import ctypes
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import fmpy
from fmpy import fmi2

from cosim.errors import RunError

Listener = Callable[[str, bool, str], None]
"""Hears an instance's name, whether the message is an error, and the message."""


class CallFailed(Exception):
    """An FMI call returned an error. The listener has heard the reason."""


class Binary:
    """An unpacked FMU. It is loaded once, however many instances there are."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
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

    def address(self, function: str) -> int | None:
        """Of an FMI function, for C code to call."""
        return ctypes.cast(getattr(self.calls.dll, function), ctypes.c_void_p).value

    def close(self) -> None:
        self.calls.freeLibrary()


class Instance:
    """A new instance is in initialisation mode. Variables go by name."""

    def __init__(self, binary: Binary, name: str, listener: Listener) -> None:
        def log(_: int, __: bytes, status: int, ___: bytes, message: bytes) -> None:
            text = message.decode(errors="replace").replace("%%", "%").replace("##", "#")
            listener(name, status > fmi2.fmi2Warning, text)

        self.binary, self.name = binary, name
        self._callbacks = fmi2.fmi2CallbackFunctions(
            fmi2.fmi2CallbackLoggerTYPE(log),
            fmi2.defaultCallbacks.allocateMemory,
            fmi2.defaultCallbacks.freeMemory,
        )
        self.handle: int = binary.calls.fmi2Instantiate(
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
        self._call("fmi2SetupExperiment", False, 0.0, 0.0, False, 0.0)
        self._call("fmi2EnterInitializationMode")

    def get(self, *names: str) -> list[float]:
        return self.get_references([self.binary.references[name] for name in names])

    def get_references(self, references: Sequence[int]) -> list[float]:
        count = len(references)
        values = (ctypes.c_double * count)()
        self._call("fmi2GetReal", (ctypes.c_uint * count)(*references), count, values)
        return list(values)

    def set(self, values: Mapping[str, float]) -> None:
        self.set_references({self.binary.references[name]: v for name, v in values.items()})

    def set_references(self, values: Mapping[int, float]) -> None:
        count = len(values)
        numbers = (ctypes.c_double * count)(*values.values())
        self._call("fmi2SetReal", (ctypes.c_uint * count)(*values), count, numbers)

    def exit_initialisation(self) -> None:
        self._call("fmi2ExitInitializationMode")

    def terminate(self) -> None:
        self._call("fmi2Terminate")

    def close(self) -> None:
        self.binary.calls.fmi2FreeInstance(self.handle)

    def _call(self, function: str, *arguments: object) -> None:
        try:
            getattr(self.binary.calls, function)(self.handle, *arguments)
        except fmpy.fmi1.FMICallException:
            raise CallFailed from None
