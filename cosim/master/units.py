"""The FMU instances of a plant, one for each part."""

import contextlib
import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cosim.compiler import fmu
from cosim.compiler.coupling import Coupling
from cosim.component.form import Form
from cosim.fmi.instance import Binary, Instance, Listener
from cosim.master import native
from cosim.scenario.plant import Part, Plant
from cosim.scenario.problems import Problems


@dataclass(frozen=True)
class Unit:
    part: Part
    instance: Instance
    coupling: Coupling
    efforts: NDArray[np.float64]
    companion: NDArray[np.float64]
    """With `efforts`, what was exchanged in the last step, whichever loop took it."""

    def reference(self, variable: str) -> int:
        return self.instance.binary.references[variable]


@contextlib.contextmanager
def instantiated(plant: Plant, listener: Listener) -> Iterator[dict[str, Unit]]:
    """Build whatever the cache lacks. The units are left in initialisation mode."""
    first_of: dict[Form, str] = {}
    for part in plant.parts.values():
        first_of.setdefault(part.form, part.name)
    problems = Problems(plant.source)
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        loop = pool.submit(native.library)
        builds = {}
        for form, name in first_of.items():
            with problems.at(name):
                builds[form] = fmu.build(plant.traces[form], pool)
        problems.raise_any()
        loop.result()
        folders = {form: build.result() for form, build in builds.items()}

    with contextlib.ExitStack() as stack:
        binaries = {
            f: stack.enter_context(contextlib.closing(Binary(p))) for f, p in folders.items()
        }
        couplings = {form: Coupling.load(folder) for form, folder in folders.items()}
        units = {}
        for name, part in plant.parts.items():
            instance = Instance(binaries[part.form], name, listener)
            stack.callback(instance.close)
            instance.set(part.values)
            coupling = couplings[part.form]
            exchanged = np.zeros(len(coupling.efforts)), np.zeros(len(coupling.companion))
            units[name] = Unit(part, instance, coupling, *exchanged)
        yield units
