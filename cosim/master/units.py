"""The FMU instances of a plant, one for each part."""

import contextlib
import os
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from cosim import cache
from cosim.compiler import fmu
from cosim.compiler.coupling import Coupling
from cosim.component.form import Form
from cosim.errors import InputError
from cosim.fmi import native as adapter
from cosim.fmi.calls import Unusable
from cosim.fmi.guest import Guest
from cosim.fmi.house import House
from cosim.fmi.instance import Binary, Instance, Listener, Steppable
from cosim.master import native
from cosim.master.stand_in import StandIn
from cosim.scenario.plant import Part, Plant
from cosim.scenario.problems import Problems


@dataclass(frozen=True)
class Unit:
    part: Part
    instance: Steppable
    efforts: NDArray[np.float64]
    companion: NDArray[np.float64]
    """With `efforts`, what was exchanged in the last step, whichever loop took it."""

    @property
    def coupling(self) -> Coupling:
        return self.instance.coupling

    def reference(self, variable: str) -> int:
        return self.instance.references[variable]


def build(plant: Plant) -> dict[str, Path]:
    """Build whatever the cache lacks. Returns the folder of each part that has equations."""
    first_of: dict[Form, str] = {}
    for name, trace in plant.traces.items():
        first_of.setdefault(trace.form, name)
    problems = Problems(plant.source)
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        loaders = [native.library, *[adapter.library] * bool(plant.guests)]
        libraries = [pool.submit(load) for load in loaders if not load.cache_info().currsize]
        builds = {}
        for form, name in first_of.items():
            with problems.at(name):
                builds[form] = fmu.build(plant.traces[name], pool)
        problems.raise_any()
        for library in libraries:
            library.result()
        return {name: builds[trace.form].result() for name, trace in plant.traces.items()}


@contextlib.contextmanager
def instantiated(
    plant: Plant, folders: Mapping[str, Path], listener: Listener, house: House | None
) -> Iterator[dict[str, Unit]]:
    """The units are left in initialisation mode. Guests are freed only by `Guest.close`."""
    with contextlib.ExitStack() as stack:
        binaries = {folder: _binary(folder) for folder in set(folders.values())}
        units = {}
        for name, part in plant.parts.items():
            instance: Steppable
            if house and part.setup:
                instance = _guest(plant, part, house)
            elif part.stepped:
                instance = stack.enter_context(
                    contextlib.closing(StandIn(part, listener, plant.start))
                )
            else:
                instance = Instance(binaries[folders[name]], name, listener, plant.start)
                stack.callback(instance.close)
                instance.set(part.values)
            sizes = len(instance.coupling.efforts), len(instance.coupling.companion)
            units[name] = Unit(part, instance, *map(np.zeros, sizes))
        yield units


_binary = cache.remembered(Binary)


def _guest(plant: Plant, part: Part, house: House) -> Guest:
    assert part.setup
    signals = {
        "driven": [w.target for w in plant.wires] + [track.target for track in plant.tracks],
        "wired": [wire.source for wire in plant.wires],
        "recorded": [*plant.recorded.values()],
    }
    own = {key: [s.variable for s in of if s.part == part.name] for key, of in signals.items()}
    try:
        return Guest(part.setup, part.name, house, plant.start, part.values, **own)
    except Unusable as error:
        raise InputError(f"{plant.source}: {part.name}: {part.setup.archive}: {error}") from None
