"""The FMU instances of a plant, one for each part."""

import contextlib
import functools
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from cosim.compiler import build as fmu
from cosim.compiler.coupling import Coupling
from cosim.equations.variant import ModelVariant
from cosim.errors import InputError
from cosim.fmi.import_settings import ImportSettings
from cosim.inputs.error_list import ErrorList
from cosim.instances.base import Logger, Steppable
from cosim.instances.compiled import Binary, CompiledInstance
from cosim.instances.imported import c as adapter
from cosim.instances.imported.binding import FmuLoadError
from cosim.instances.imported.context import ImportContext
from cosim.instances.imported.instance import ImportedInstance
from cosim.instances.python import PythonInstance
from cosim.support import cache
from cosim.system.component import ComponentSpec
from cosim.system.implementations import CompiledModel, ImportedFmu, PythonModel
from cosim.system.plant import Origin, Plant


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
        loading += [pool.submit(adapter.library)] if plant.isolated else []
        builds = {}
        for variant, name in first_of.items():
            with problems.at(name):
                builds[variant] = fmu.build(plant.traces[name], pool)
        problems.raise_any()
        for library in loading:
            library.result()
        return {name: builds[trace.variant].result() for name, trace in plant.traces.items()}


def with_binaries(plant: Plant, folders: Mapping[str, Path]) -> Plant:
    """The plant as it is stepped, with compiled models in place of equations and with no origin."""
    components = {
        name: replace(each, implementation=CompiledModel(folders[name]))
        if name in folders
        else each
        for name, each in plant.components.items()
    }
    return replace(plant, components=components, origin=Origin())


@contextlib.contextmanager
def instantiated(
    plant: Plant, listener: Logger, house: ImportContext | None
) -> Iterator[dict[str, Unit]]:
    """The units are left in initialisation mode. Guests are freed only by `ImportedInstance.close`."""
    with contextlib.ExitStack() as stack:
        load = functools.cache(_binary)
        units = {}
        for name, component in plant.components.items():
            instance: Steppable
            kind = component.implementation
            if house and isinstance(kind, ImportedFmu):
                instance = _guest(kind.settings, plant, component, house)
            elif isinstance(kind, PythonModel):
                instance = stack.enter_context(
                    contextlib.closing(
                        PythonInstance(kind, component, listener, plant.experiment.start)
                    )
                )
            else:
                assert isinstance(kind, CompiledModel)
                instance = CompiledInstance(
                    load(kind.folder), name, listener, plant.experiment.start
                )
                stack.callback(instance.close)
                instance.set(component.values)
            sizes = len(instance.coupling.efforts), len(instance.coupling.companion)
            units[name] = Unit(component, instance, *map(np.zeros, sizes))
        yield units


_binary = cache.memoised(Binary)


def _guest(
    setup: ImportSettings, plant: Plant, component: ComponentSpec, house: ImportContext
) -> ImportedInstance:
    signals = {
        "driven": [w.target for w in plant.connections]
        + [trajectory.target for trajectory in plant.trajectories],
        "wired": [connection.source for connection in plant.connections],
        "recorded": [*plant.experiment.recorded.values()],
    }
    own = {
        key: [s.variable for s in of if s.component == component.name]
        for key, of in signals.items()
    }
    try:
        return ImportedInstance(
            setup, component, house, plant.experiment.start, component.values, **own
        )
    except FmuLoadError as error:
        raise InputError(f"{plant.source}: {component.name}: {setup.archive}: {error}") from None
