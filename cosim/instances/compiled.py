"""An instance of one of cosim's own compiled models, which are FMI 2.0 co-simulation FMUs."""

import ctypes
import functools
import weakref
from pathlib import Path

import numpy as np

from cosim.compiler.master_interface import OUT_OF_RANGE, Coupling
from cosim.errors import RunError
from cosim.instances.base import CallFailed, Instance, Logger, Snapshot
from cosim.support.arrays import Array
from cosim.support.c_library import address
from cosim.system.component import ComponentSpec
from cosim.system.out_of_range import OutOfRange

_FUNCTIONS = {
    **{"get": "fmi2GetReal", "set": "fmi2SetReal", "do_step": "fmi2DoStep"},
    **{"get_state": "fmi2GetFMUstate", "set_state": "fmi2SetFMUstate"},
    **{"free_state": "fmi2FreeFMUstate", "serialize": "fmi2SerializeFMUstate"},
    **{"deserialize": "fmi2DeSerializeFMUstate"},
}
_SET_DERIVATIVES = "fmi2SetRealInputDerivatives"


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
        self.functions = {k: address(getattr(self.calls.dll, n)) for k, n in _FUNCTIONS.items()}
        weakref.finalize(self, self.calls.freeLibrary).atexit = False


class CompiledInstance(Instance):
    def __init__(
        self, binary: Binary, component: ComponentSpec, logger: Logger, start: float = 0
    ) -> None:
        from fmpy import fmi2

        def log(_: int, name: bytes, status: int, category: bytes, message: bytes) -> None:
            text = message.decode(errors="replace").replace("%%", "%").replace("##", "#")
            first, *kinds = category.decode().split()
            text = OutOfRange(text, frozenset(kinds)) if first == OUT_OF_RANGE else text
            named[0] = name.decode()
            logger(named[0], status > fmi2.fmi2Warning, text)

        self.binary = binary
        self._last_named = named = [component.name]
        """A fused FMU logs each message under the name of the member that it is about."""
        self._callbacks = fmi2.fmi2CallbackFunctions(
            fmi2.fmi2CallbackLoggerTYPE(log),
            fmi2.defaultCallbacks.allocateMemory,
            fmi2.defaultCallbacks.freeMemory,
        )
        handle = binary.calls.fmi2Instantiate(
            component.name.encode(),
            fmi2.fmi2CoSimulation,
            binary.calls.guid.encode(),
            (binary.folder / "resources").as_uri().encode(),
            ctypes.byref(self._callbacks),
            False,
            False,
        )
        if not handle:
            raise CallFailed
        functions = binary.functions
        if not component.capabilities.steps_implicitly:
            functions = functions | {
                "set_derivatives": address(getattr(binary.calls.dll, _SET_DERIVATIVES))
            }
        super().__init__(component, handle, functions, binary.references, binary.coupling)
        binary.calls.fmi2SetupExperiment(handle, False, 0.0, start, False, 0.0)
        binary.calls.fmi2EnterInitializationMode(handle)

    def failed_component(self) -> str:
        return self._last_named[0]

    @functools.cached_property
    def memory(self) -> Array:
        """A view of the instance's state, which its C code keeps at the instance's address."""
        return np.ctypeslib.as_array(
            (ctypes.c_double * self.coupling.memory).from_address(self.handle)
        )

    def do_step(self, now: float, dt: float) -> None:
        """Step alone, with the efforts that it has."""
        self._call("do_step", now, dt, True)

    def snapshot(self) -> Snapshot:
        return Snapshot(self.memory.copy(), self.efforts.copy(), self.companion.copy())

    def load_snapshot(self, snapshot: Snapshot) -> None:
        """Take on the state of another instance of the same model, and leave initialisation."""
        self.exit_initialisation()
        self.memory[:] = snapshot.memory
        self.efforts[:], self.companion[:] = snapshot.efforts, snapshot.companion

    def exit_initialisation(self) -> None:
        self.binary.calls.fmi2ExitInitializationMode(self.handle)

    def terminate(self) -> None:
        self.binary.calls.fmi2Terminate(self.handle)

    def close(self) -> None:
        self.binary.calls.fmi2FreeInstance(self.handle)
