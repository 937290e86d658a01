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
from cosim.equations.variant import Form
from cosim.errors import InputError
from cosim.inputs.error_list import Problems
from cosim.instances.base import Listener, Steppable
from cosim.instances.compiled import Binary, Instance
from cosim.instances.imported import c as adapter
from cosim.instances.imported.binding import Unusable
from cosim.instances.imported.context import House
from cosim.instances.imported.instance import Guest
from cosim.instances.python import StandIn
from cosim.support import cache
from cosim.system.plant import Part, Plant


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


def build(plant: Plant, libraries: Sequence[Callable[[], object]] = ()) -> dict[str, Path]:
    """Build whatever the cache lacks. Returns the folder of each part that has equations.

    The functions in `libraries` each load a C library. They run at the same time as the builds.
    """
    first_of: dict[Form, str] = {}
    for name, trace in plant.traces.items():
        first_of.setdefault(trace.form, name)
    problems = Problems(plant.source)
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        loading = [pool.submit(load) for load in libraries]
        loading += [pool.submit(adapter.library)] if plant.guests else []
        builds = {}
        for form, name in first_of.items():
            with problems.at(name):
                builds[form] = fmu.build(plant.traces[name], pool)
        problems.raise_any()
        for library in loading:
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
