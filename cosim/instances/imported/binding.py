"""The binary of an imported FMU, and the tables from which `c/life_cycle.c` instantiates it."""

import contextlib
import ctypes
import os
import re
import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from cosim.fmi.import_settings import ImportSettings, Value
from cosim.fmi.model_description import FmuVariable
from cosim.instances.imported.c import adapter
from cosim.support.arena import Arena
from cosim.system.component import ComponentSpec
from cosim.system.experiment import Experiment

_STAGES = {"structuralParameter": adapter.IN_CONFIGURATION, "input": adapter.IN_INITIALISATION}
_BOOLEANS = {adapter.BOOL8: np.int8, adapter.BOOL32: np.int32}

_loaded: dict[Path, ctypes.CDLL] = {}
"""Binaries stay loaded, because many of them leak or crash when they are unloaded."""


class FmuLoadError(Exception):
    """The binary cannot be used on this machine. The argument says why."""


def type_code(variable: FmuVariable, version: int) -> int:
    """The number in `types.h` of its C type. A Boolean has four bytes in FMI 2, and else one."""
    if variable.clock:
        return int(adapter.FLOAT64)  # The adapter counts its ticks.
    if variable.type == "Boolean":
        return int(adapter.BOOL32 if version == 2 else adapter.BOOL8)
    return int(getattr(adapter, variable.type.upper()))


def life_cycle(
    settings: ImportSettings, component: ComponentSpec, experiment: Experiment, arena: Arena
) -> Any:
    """The adapter's `LifeCycle`, but for the fields that depend on the process."""
    description, flags, own = settings.description, settings.interface, settings.solver == "own"
    # A model-exchange FMU knows its default tolerance, and some warn if it is passed.
    is_known = not own and settings.tolerance == description.experiment.get("tolerance")
    capabilities, own_step = component.capabilities, component.every * experiment.step
    return adapter.LifeCycle(
        name=arena.text(component.name),
        token=arena.text(description.token),
        identifier=arena.text(flags.identifier),
        starts=start_table(settings, arena),
        n_starts=len(settings.starts),
        needs_completed_step=flags.can("needsCompletedIntegratorStep")
        or (description.version == 2 and not flags.can("completedIntegratorStepNotNeeded")),
        event_mode_used=settings.uses_event_mode,
        early_return_allowed=settings.returns_early,
        is_scheduled=settings.is_scheduled,
        start=experiment.start,
        stop=max(experiment.stop, _last_step_end(experiment)),
        step=experiment.step,
        fixed_step=(capabilities.internal_step or 0) if capabilities.can_vary_step else own_step,
        tolerance=0 if is_known else settings.tolerance or 0,
    )


def start_table(settings: ImportSettings, arena: Arena) -> int:
    """The address of the table of its start values."""
    description = settings.description
    starts = [
        _start_value(description.variables[name], values, description.version, arena)
        for name, values in settings.starts.items()
    ]
    return arena.table(adapter.StartValue, starts)


def bind(struct: Any, settings: ImportSettings, arena: Arena) -> ctypes.CDLL:
    """Load the FMU's binary, and give the `Adapter` its functions. Returns the binary."""
    is_single = settings.interface.can("canBeInstantiatedOnlyOncePerProcess")
    library, resources = _load(settings.library, is_single), settings.folder / "resources"
    locations = {1: settings.folder.as_uri(), 2: resources.as_uri()}
    location = locations.get(struct.version) or os.fsencode(f"{resources}{os.sep}")
    struct.life.library, struct.life.location = library._handle, arena.text(location)
    if not adapter.adapter_find_functions(ctypes.addressof(struct)):
        missing = struct.life.function_name.decode()
        raise FmuLoadError(f"its binary lacks the function {missing}; export it again")
    return library


def _last_step_end(experiment: Experiment) -> float:
    """The master rounds the stop time to its ticks, which are a millionth of a step."""
    steps = (experiment.stop - experiment.start) / experiment.step
    return experiment.start + round(steps, 6) * experiment.step


def _start_value(variable: FmuVariable, values: Sequence[Value], version: int, arena: Arena) -> Any:
    kind = type_code(variable, version)
    stage = _STAGES.get(variable.causality, adapter.BEFORE_INITIALISATION)
    name = arena.text(variable.name)
    start = adapter.StartValue(name, variable.reference, kind, len(values), stage)
    if variable.type in ("String", "Binary"):
        texts = [each for each in values if isinstance(each, str | bytes)]
        start.values = arena.table(adapter.Text, [adapter.Text(arena.text(t)) for t in texts])
        start.lengths = arena.constant([*map(len, texts)], np.uintp)
    else:
        with np.errstate(over="ignore"):
            start.values = arena.constant(values, _BOOLEANS.get(kind, variable.type.lower()))
    return start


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
