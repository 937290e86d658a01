"""The FMU instances of a plant, one for each part."""

import contextlib
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from cosim.compiler import build as fmu
from cosim.compiler.coupling import Coupling
from cosim.equations.variant import ModelVariant
from cosim.errors import InputError
from cosim.inputs.error_list import ErrorList
from cosim.instances.base import Logger, Steppable
from cosim.instances.compiled import Binary, CompiledInstance
from cosim.instances.imported import c as adapter
from cosim.instances.imported.binding import FmuLoadError
from cosim.instances.imported.context import ImportContext
from cosim.instances.imported.instance import ImportedInstance
from cosim.instances.python import PythonInstance
from cosim.support import cache
from cosim.system.plant import ComponentSpec, Plant


@dataclass(frozen=True)
class Unit:
    component: ComponentSpec
    instance: Steppable
    efforts: NDArray[np.float64]
    companion: NDArray[np.float64]
    """With `efforts`, what was exchanged in the last step, whichever loop took it."""

    @property
    def coupling(self) -> Coupling:
        return self.instance.coupling

    def reference(self, variable: str) -> int:
        return self.instance.references[variable]


def build(plant: Plant, libraries: Sequence[Callable[[], object]] = ()) -> dict[str, Path]:
    """Build whatever the cache lacks. Returns the folder of each part that has equations.

    The functions in `libraries` each load a C library. They run at the same time as the builds.
    """
    first_of: dict[ModelVariant, str] = {}
    for name, trace in plant.traces.items():
        first_of.setdefault(trace.variant, name)
    problems = ErrorList(plant.source)
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        loading = [pool.submit(load) for load in libraries]
        loading += [pool.submit(adapter.library)] if plant.imported_fmus else []
        builds = {}
        for variant, name in first_of.items():
            with problems.at(name):
                builds[variant] = fmu.build(plant.traces[name], pool)
        problems.raise_any()
        for library in loading:
            library.result()
        return {name: builds[trace.variant].result() for name, trace in plant.traces.items()}


@contextlib.contextmanager
def instantiated(
    plant: Plant, folders: Mapping[str, Path], listener: Logger, house: ImportContext | None
) -> Iterator[dict[str, Unit]]:
    """The units are left in initialisation mode. Guests are freed only by `ImportedInstance.close`."""
    with contextlib.ExitStack() as stack:
        binaries = {folder: _binary(folder) for folder in set(folders.values())}
        units = {}
        for name, component in plant.components.items():
            instance: Steppable
            if house and component.setup:
                instance = _guest(plant, component, house)
            elif component.stepped:
                instance = stack.enter_context(
                    contextlib.closing(PythonInstance(component, listener, plant.start))
                )
            else:
                instance = CompiledInstance(binaries[folders[name]], name, listener, plant.start)
                stack.callback(instance.close)
                instance.set(component.values)
            sizes = len(instance.coupling.efforts), len(instance.coupling.companion)
            units[name] = Unit(component, instance, *map(np.zeros, sizes))
        yield units


_binary = cache.memoised(Binary)


def _guest(plant: Plant, component: ComponentSpec, house: ImportContext) -> ImportedInstance:
    assert component.setup
    signals = {
        "driven": [w.target for w in plant.connections]
        + [trajectory.target for trajectory in plant.trajectories],
        "wired": [connection.source for connection in plant.connections],
        "recorded": [*plant.recorded.values()],
    }
    own = {
        key: [s.variable for s in of if s.component == component.name]
        for key, of in signals.items()
    }
    try:
        return ImportedInstance(
            component.setup, component.name, house, plant.start, component.values, **own
        )
    except FmuLoadError as error:
        raise InputError(
            f"{plant.source}: {component.name}: {component.setup.archive}: {error}"
        ) from None
