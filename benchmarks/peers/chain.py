"""Chains of small FMUs, in cosim, a bare C loop, ecos and FMPy's container.

Each master returns its seconds of stepping and the last link's final output. REFERENCE_FMUS may
name a folder with the FMI 2.0 Reference FMUs of the Modelica Association, for two more chains.
"""

import copy
import ctypes
import functools
import itertools
import os
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import fmpy
import numpy as np
from ecospy import EcosSimulation, EcosSimulationStructure
from ecospy.lib import EcosLib
from fmpy.container_fmu.cli import create_container_fmu
from fmpy.container_fmu.config import Component, Configuration, Connection
from fmpy.fmi2 import FMU2Slave
from fmpy.model_description import Unknown

import cosim
from benchmarks.figures import REPEATS, show
from benchmarks.peers.links import HERE, build_link
from cosim.support import c_compiler

LINK_STEPS = 4_000_000


class Link:
    """An FMU, and the input and output that it is chained by."""

    def __init__(self, archive: Path, work: Path, u: str, y: str) -> None:
        self.archive, self.described = archive, fmpy.read_model_description(archive)
        self.folder = Path(fmpy.extract(archive, work / f"unpacked-{archive.stem}"))
        named = {variable.name: variable for variable in self.described.modelVariables}
        self.u, self.y = named[u], named[y]


@dataclass(frozen=True)
class Chain:
    name: str
    work: Path
    links: tuple[Link, ...]
    step: float

    @property
    def steps(self) -> int:
        return LINK_STEPS // len(self.links)

    @property
    def outputs(self) -> list[str]:
        return [f"x{k}.{link.y.name}" for k, link in enumerate(self.links)]

    @property
    def connections(self) -> list[tuple[str, str]]:
        inputs = [f"x{k}.{link.u.name}" for k, link in enumerate(self.links)]
        return [*zip(self.outputs, inputs[1:], strict=False)]


def measure(work: Path) -> None:
    EcosLib.set_log_level("off")
    c_compiler.compile_library([HERE / "bare.c"], work / "bare.so")
    for chain in _chains(work):
        masters = (_stepping, _ours, _bare, _ecos, _container, _container_unrecorded)
        trials = np.array([[run(chain) for run in masters] for _ in range(REPEATS)])
        lagging = cosim.run(_scenario(chain))[chain.outputs[-1]][-1 - len(chain.links) :]
        np.testing.assert_allclose(trials[:, :3, 1], lagging[-1], rtol=1e-4)
        for final in trials[:, 3:, 1].flat:  # Jacobi masters lag by a step at each link.
            assert np.isclose(final, lagging, rtol=1e-4, atol=0).any()
        stepping, ours, bare, ecos, container, unrecorded = trials[..., 0].T
        show(f"{chain.name}: a link in a bare C loop", bare / LINK_STEPS * 1e9, " ns")
        show(f"{chain.name}: time relative to a bare C loop", ours / bare)
        show(f"{chain.name}: the same, for the step loop alone", stepping / bare)
        show(f"{chain.name}: speed relative to ecos", ecos / ours)
        show(f"{chain.name}: speed relative to FMPy's container", container / ours)
        show(
            f"{chain.name}: speed relative to the container in one call, unrecorded",
            unrecorded / ours,
        )


def _chains(work: Path) -> Iterator[Chain]:
    link = Link(build_link(work / "link"), work, "u", "y")
    kinds = [("minimal", link, link, 1e-5)]
    if folder := os.environ.get("REFERENCE_FMUS"):
        ends = "Float64_continuous_input", "Float64_continuous_output"
        source = Link(Path(folder, "VanDerPol.fmu").absolute(), work, "mu", "x0")
        through = Link(Path(folder, "Feedthrough.fmu").absolute(), work, *ends)
        kinds.insert(0, ("Reference", source, through, 1e-2))
    for (kind, first, other, step), count in itertools.product(kinds, (5, 50)):
        yield Chain(f"{count} {kind} FMUs", work, (first, *[other] * (count - 1)), step)


def _scenario(chain: Chain) -> Path:
    lines = [f"simulation = {{ stop = {chain.steps * chain.step:.9g}, step = {chain.step} }}"]
    lines += [f"components.x{k}.fmu = '{link.archive}'" for k, link in enumerate(chain.links)]
    lines += [f'signals."{target}" = "{source}"' for source, target in chain.connections]
    lines += [f"record = {{ every = {chain.step}, signals = {chain.outputs} }}"]
    (chain.work / "chain.toml").write_text("\n".join(lines))
    return chain.work / "chain.toml"


def _ours(chain: Chain) -> tuple[float, float]:
    """From the first report of progress, after 16 steps, until the caller has the arrays."""
    times = []
    results = cosim.run(_scenario(chain), progress=lambda _: times.append(time.perf_counter()))
    seconds = time.perf_counter() - times[0]
    assert len(results.time) == chain.steps + 1
    return seconds, results[chain.outputs[-1]][-1]


def _stepping(chain: Chain) -> tuple[float, float]:
    """Without handing the rows from the worker to the caller."""
    results = cosim.run(_scenario(chain))
    return results.stepping_seconds, results[chain.outputs[-1]][-1]


def _started(folder: Path) -> FMU2Slave:
    described = fmpy.read_model_description(folder, validate=False)
    identifier = described.coSimulation.modelIdentifier
    fmu = FMU2Slave(
        guid=described.guid, unzipDirectory=folder, modelIdentifier=identifier, instanceName="x"
    )
    fmu.instantiate()
    fmu.setupExperiment(startTime=0)
    fmu.enterInitializationMode()
    fmu.exitInitializationMode()
    return fmu


def _bare(chain: Chain) -> tuple[float, float]:
    fmus = [_started(link.folder) for link in chain.links]
    table, rows = [], np.empty((chain.steps, len(fmus)))
    for fmu, link in zip(fmus, chain.links, strict=True):
        calls = fmu.dll.fmi2SetReal, fmu.dll.fmi2DoStep, fmu.dll.fmi2GetReal
        table += [fmu.component, *(ctypes.cast(call, ctypes.c_void_p).value for call in calls)]
        table.append(link.u.valueReference | link.y.valueReference << 32)
    loop, links = ctypes.CDLL(str(chain.work / "bare.so")).run, np.array(table, np.uint64)
    began = time.perf_counter()
    loop(links.ctypes, len(fmus), chain.steps, ctypes.c_double(chain.step), rows.ctypes)
    return time.perf_counter() - began, rows[-1, -1]


def _ecos(chain: Chain) -> tuple[float, float]:
    """It cannot record in memory, so it records nothing."""
    with EcosSimulationStructure() as structure:
        for k, link in enumerate(chain.links):
            structure.add_model(f"x{k}", str(link.archive))
        for connection in chain.connections:
            structure.make_real_connection(*(end.replace(".", "::") for end in connection))
        with EcosSimulation(structure=structure, step_size=chain.step) as simulation:
            simulation.init()
            began = time.perf_counter()
            simulation.step(chain.steps)
            seconds = time.perf_counter() - began
            return seconds, simulation.get_real(chain.outputs[-1].replace(".", "::"))


def _container(chain: Chain) -> tuple[float, float]:
    """It gives values only between calls, so Python steps it. Its reference 0 is the time."""
    fmu, outputs, rows = _started(_packed(chain)), [*range(1, len(chain.links) + 1)], []
    began, step = time.perf_counter(), chain.step
    for k in range(chain.steps):
        fmu.doStep(k * step, step)
        rows.append(fmu.getReal(outputs))
    return time.perf_counter() - began, rows[-1][-1]


def _container_unrecorded(chain: Chain) -> tuple[float, float]:
    fmu = _started(_packed(chain))
    began = time.perf_counter()
    fmu.doStep(0, chain.steps * chain.step)
    return time.perf_counter() - began, fmu.getReal([len(chain.links)])[0]


@functools.cache
def _packed(chain: Chain) -> Path:
    outer = fmpy.read_model_description(chain.work / "link.fmu")
    outer.coSimulation.fixedInternalStepSize = chain.step
    outer.modelVariables = [copy.copy(outer.modelVariables[1]) for _ in chain.links]
    outer.outputs = [Unknown(index=k + 1, variable=v) for k, v in enumerate(outer.modelVariables)]
    outer.initialUnknowns = outer.outputs
    components, connections, shown = [], [], {}
    for k, (link, variable) in enumerate(zip(chain.links, outer.modelVariables, strict=True)):
        variable.name, u, y = f"y{k}", copy.copy(link.u), copy.copy(link.y)
        u.type = y.type = "Float64"
        variable.start, variable.initial = None, "calculated"
        components.append(Component(f"x{k}", link.archive, link.described))
        shown[variable] = [(components[k], y)]
        if k:
            source, output = shown[outer.modelVariables[k - 1]][0]
            connections.append(Connection(source, [output], components[k], [u]))
    (folder := chain.work / chain.name.replace(" ", "-")).mkdir()
    configuration = Configuration(False, outer, components, connections, shown)
    create_container_fmu(configuration, folder, folder.with_suffix(".fmu"))
    return folder
