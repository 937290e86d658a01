"""The binary of an imported FMU, and the FMI calls that the step loop does not make."""

import contextlib
import ctypes
import os
import re
import shutil
import tempfile
from collections.abc import Sequence
from ctypes import c_bool, c_char_p, c_double, c_int, c_size_t, c_uint, c_void_p
from pathlib import Path
from typing import Any

from cosim.fmi.import_settings import ImportSettings, Value
from cosim.fmi.model_description import FmuVariable
from cosim.instances.imported.c import adapter
from cosim.support.c_library import address

_C_TYPES = {"Float64": c_double, "Float32": ctypes.c_float, "Bool8": c_bool, "Bool32": c_int}
_OLD_TYPES = {"Float64": "Real", "Int32": "Integer", "String": "String"}
_LOOP_CALLS = {  # In FMI 2 and in FMI 3.
    "do_step": ("DoStep", "DoStep"),
    "set_derivatives": ("SetRealInputDerivatives", ""),
    "get_flag": ("GetBooleanStatus", ""),
    "get_state": ("GetFMUstate", "GetFMUState"),
    "set_state": ("SetFMUstate", "SetFMUState"),
    "free_state": ("FreeFMUstate", "FreeFMUState"),
    "update_discrete": ("NewDiscreteStates", "UpdateDiscreteStates"),
    "complete_step": ("CompletedIntegratorStep",) * 2,
    "enter_events": ("EnterEventMode",) * 2,
    "enter_continuous": ("EnterContinuousTimeMode",) * 2,
    "set_time": ("SetTime",) * 2,
    "set_states": ("SetContinuousStates",) * 2,
    "get_states": ("GetContinuousStates",) * 2,
    "get_derivatives": ("GetDerivatives", "GetContinuousStateDerivatives"),
    "get_indicators": ("GetEventIndicators",) * 2,
    "get_nominals": ("GetNominalsOfContinuousStates",) * 2,
}

_loaded: dict[Path, ctypes.CDLL] = {}
"""Binaries stay loaded, because many of them leak or crash when they are unloaded."""


class FmuLoadError(Exception):
    """The binary cannot be used on this machine. The argument says why."""


class FmiCallError(Exception):
    """A call returned an error. The argument says what the FMU was doing."""


class _Callbacks(ctypes.Structure):
    _fields_ = [(name, c_void_p) for name in ("logger", "allocate", "free", "finished")]


class FmuBinding:
    """One FMI instance, from instantiation until it is freed."""

    def __init__(self, settings: ImportSettings) -> None:
        self.settings, self.version = settings, settings.description.version
        self.library = _load(
            settings.library, settings.interface.can("canBeInstantiatedOnlyOncePerProcess")
        )
        self.instance = c_void_p()
        self._kept_alive: list[object] = []

    def type_of(self, variable: FmuVariable) -> str:
        """The name of its C type. A Boolean has four bytes in FMI 2, and otherwise one."""
        if variable.type != "Boolean":
            return variable.type
        return "Bool32" if self.version == 2 else "Bool8"

    def bind(self, struct: Any, types: set[str]) -> None:
        """Give C the functions that it will call."""
        for kind in types:
            for verb, table in (("Get", struct.getters), ("Set", struct.setters)):
                table[type_code(kind)] = address(self._accessor(verb, kind))
        settings, flags = self.settings, self.settings.interface
        needed = ["get_state", "set_state", "free_state"] * struct.can_roll_back
        if settings.solver == "own":
            needed += ["do_step", *["set_derivatives"] * bool(struct.interpolates)]
            if self.version == 2 and self._find("GetBooleanStatus"):
                needed.append("get_flag")
        else:
            needed += ["update_discrete", "enter_events", "enter_continuous", "set_time"]
            needed += ["set_states", "get_states", "get_derivatives", "get_nominals"] * bool(
                settings.states
            )
            needed += ["get_indicators"] * bool(settings.indicators)
            if flags.can("needsCompletedIntegratorStep") or (
                self.version == 2 and not flags.can("completedIntegratorStepNotNeeded")
            ):
                needed.append("complete_step")
        for key in needed:
            setattr(struct, key, address(self._function(_LOOP_CALLS[key][self.version == 3])))

    def instantiate(self, name: str) -> None:
        settings = self.settings
        names, own = (name.encode(), settings.description.token.encode()), settings.solver == "own"
        resources = settings.folder / "resources"
        libc = ctypes.cdll.msvcrt if os.name == "nt" else ctypes.CDLL(None)
        logger, calloc, free = map(address, (adapter.log_formatted, libc.calloc, libc.free))
        arguments: tuple[Any, ...]
        if self.version == 1:
            make, callbacks = "InstantiateSlave", _Callbacks(logger, calloc, free, None)
            where = settings.folder.as_uri().encode(), b"application/x-fmu-sharedlibrary"
            arguments = (*names, *where, c_double(0), False, False, callbacks, False)
        elif self.version == 2:
            make, table = "Instantiate", (c_void_p * 5)(logger, calloc, free, None, None)
            arguments = (names[0], own, names[1], resources.as_uri().encode(), table, False, False)
        else:
            make = "InstantiateCoSimulation" if own else "InstantiateModelExchange"
            modes = (False, False, None, c_size_t(0)) if own else ()
            arguments = (*names, os.fsencode(resources) + os.sep.encode(), False, False, *modes)
            arguments += (None, adapter.log_plain, *[None] * own)
        self._kept_alive.append(arguments)
        function = self._function(make)
        function.restype = c_void_p
        self.instance = c_void_p(function(*arguments))
        if not self.instance:
            raise FmiCallError("could not be instantiated")

    def enter_initialisation(self, start: float) -> None:
        """Set each start value in the state of the FMU in which the standard allows it."""
        variables, tolerance = self.settings.description.variables, self.settings.tolerance
        if self.settings.solver != "own" and tolerance == self.settings.description.experiment.get(
            "tolerance"
        ):
            tolerance = None  # The FMU knows its default, and some FMUs warn if it is passed.

        def set_start_values(*causalities: str, others: bool = False) -> None:
            for name, values in self.settings.starts.items():
                if (variables[name].causality in causalities) != others:
                    self._set(variables[name], values)

        if any(variables[name].causality == "structuralParameter" for name in self.settings.starts):
            self._call("EnterConfigurationMode")
            set_start_values("structuralParameter")
            self._call("ExitConfigurationMode")
        set_start_values("structuralParameter", "input", others=True)
        experiment = (
            bool(tolerance),
            c_double(tolerance or 0),
            c_double(start),
            False,
            c_double(0),
        )
        if self.version == 2:
            self._call("SetupExperiment", *experiment)
        if self.version > 1:
            self._call("EnterInitializationMode", *(experiment if self.version == 3 else ()))
        set_start_values("input")

    def exit_initialisation(self, start: float) -> None:
        if self.version == 1:
            self._call("InitializeSlave", c_double(start), False, c_double(0))
        else:
            self._call("ExitInitializationMode")

    def set_states(self, states: Sequence[float]) -> None:
        self._call("SetContinuousStates", (c_double * len(states))(*states), c_size_t(len(states)))

    def terminate(self) -> None:
        self._call("TerminateSlave" if self.version == 1 else "Terminate")

    def free(self) -> None:
        self._function("FreeSlaveInstance" if self.version == 1 else "FreeInstance")(self.instance)
        self.instance = c_void_p()

    def _set(self, variable: FmuVariable, values: Sequence[Value]) -> None:
        kind, count = self.type_of(variable), len(values)
        arguments: list[Any] = []
        if kind in ("String", "Binary"):
            texts = [v.encode() if isinstance(v, str) else bytes(v) for v in values]  # type: ignore[arg-type]
            arguments += [(c_size_t * count)(*map(len, texts))] * (kind == "Binary")
            arguments.append((c_char_p * count)(*texts))
        else:
            c_type: Any = _C_TYPES.get(kind) or getattr(ctypes, f"c_{kind.lower()}")
            arguments.append((c_type * count)(*values))
        arguments += [c_size_t(count)] * (self.version == 3)
        self._kept_alive.append(arguments)  # Some FMUs keep the address of a string.
        at = ctypes.byref(c_uint(variable.reference))
        if self._accessor("Set", kind)(self.instance, at, c_size_t(1), *arguments) > 1:
            raise FmiCallError(f"returned an error when {variable.name} was set")

    def _accessor(self, verb: str, kind: str) -> Any:
        kind = "Boolean" if kind.startswith("Bool") else kind
        return self._function(verb + (_OLD_TYPES.get(kind, kind) if self.version < 3 else kind))

    def _call(self, name: str, *arguments: object) -> None:
        if self._function(name)(self.instance, *arguments) > 1:
            raise FmiCallError(f"returned an error from {self._name(name)}")

    def _name(self, name: str) -> str:
        return f"fmi{self.version if self.version > 1 else ''}{name}"

    def _find(self, name: str) -> Any:
        """FMI 1 puts the model's identifier before each name, and so do some compiled sources."""
        plain = self._name(name)
        prefixed = f"{self.settings.interface.identifier}_{plain}"
        return getattr(self.library, plain, None) or getattr(self.library, prefixed, None)

    def _function(self, name: str) -> Any:
        if found := self._find(name):
            return found
        raise FmuLoadError(f"its binary lacks the function {self._name(name)}; export it again")


def type_code(name: str) -> int:
    """The number that `types.h` has for a name that `FmuBinding.type_of` gives."""
    return int(getattr(adapter, name.upper()))


def _load(path: Path, once_per_process: bool) -> ctypes.CDLL:
    """A binary that allows one instance in a process is copied for each."""
    if once_per_process and path in _loaded:
        handle, copy = tempfile.mkstemp(path.suffix, path.stem, path.parent)
        os.close(handle)
        try:
            return _open(Path(shutil.copyfile(path, copy)))
        finally:
            with contextlib.suppress(OSError):
                Path(copy).unlink()
    if path not in _loaded:
        _loaded[path] = _open(path)
    return _loaded[path]


def _open(path: Path) -> ctypes.CDLL:
    """Load a binary. If it cannot find a library in its own folder, that is loaded first."""
    try:
        with contextlib.chdir(path.parent):
            return ctypes.CDLL(str(path))
    except OSError as error:
        reason = str(error).replace(f"{path.parent}{os.sep}", "")
    missing = re.search(r"(\S+): cannot open shared object|Library not loaded: (\S+)", reason)
    if missing and (name := Path(missing[1] or missing[2]).name) != path.name:
        if (beside := path.parent / name).is_file() and beside not in _loaded:
            _loaded[beside] = _open(beside)
            return _open(path)
        raise FmuLoadError(
            f"its binary needs the library {name}, which is not on this machine; install that, "
            "or export the FMU with its libraries inside"
        )
    if "or one of its dependencies" in reason:
        raise FmuLoadError(f"its binary needs a library that is not on this machine ({reason})")
    raise FmuLoadError(f"its binary cannot be loaded ({reason}); export it again for this platform")
