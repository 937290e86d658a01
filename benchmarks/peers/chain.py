"""Chains of small FMUs, in cosim, a bare C loop, ecos and FMPy's container.

Each master returns its seconds of stepping and the last link's final output.
"""

import copy
import ctypes
import functools
import itertools
import time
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
from cosim.compiler import toolchain

STEP, LINK_STEPS = 1e-5, 4_000_000


def measure(work: Path) -> None:
    EcosLib.set_log_level("off")
    build_link(work / "link")
    toolchain.compile_library([HERE / "bare.c"], work / "bare.so")
    for count in (5, 50):
        masters = (_stepping, _ours, _bare, _ecos, _container, _container_blind)
        steps = LINK_STEPS // count
        trials = np.array([[run(work, count, steps) for run in masters] for _ in range(REPEATS)])
        # Jacobi masters lag by a step at each link.
        np.testing.assert_allclose(trials[..., 1], trials[0, 0, 1], rtol=1e-4)
        stepping, ours, bare, ecos, container, blind = trials[..., 0].T
        show(f"Chain of {count}: a link in a bare C loop", bare / LINK_STEPS * 1e9, " ns")
        show(f"Chain of {count}: time over a bare C loop's", ours / bare)
        show(f"Chain of {count}: the same, for the step loop alone", stepping / bare)
        show(f"Chain of {count}: speed over ecos", ecos / ours)
        show(f"Chain of {count}: speed over FMPy's container", container / ours)
        show(f"Chain of {count}: speed over the container in one call, unrecorded", blind / ours)


def _scenario(work: Path, count: int, steps: int) -> Path:
    lines = [f"simulation = {{ stop = {steps * STEP:.9g}, step = {STEP} }}"]
    lines += [f'components.x{k}.fmu = "link.fmu"' for k in range(count)]
    lines += [f'signals."x{k + 1}.u" = "x{k}.y"' for k in range(count - 1)]
    lines += [f"record = {{ every = {STEP}, signals = {[f'x{k}.y' for k in range(count)]} }}"]
    (work / "chain.toml").write_text("\n".join(lines))
    return work / "chain.toml"


def _ours(work: Path, count: int, steps: int) -> tuple[float, float]:
    """From the first report of progress, after 16 steps, until the caller has the arrays."""
    times = []
    path = _scenario(work, count, steps)
    results = cosim.run(path, progress=lambda _: times.append(time.perf_counter()))
    seconds = time.perf_counter() - times[0]
    assert len(results.time) == steps + 1
    return seconds, results[f"x{count - 1}.y"][-1]


def _stepping(work: Path, count: int, steps: int) -> tuple[float, float]:
    """Without handing the rows from the worker to the caller."""
    results = cosim.run(_scenario(work, count, steps))
    return results.stepping_seconds, results[f"x{count - 1}.y"][-1]


def _started(folder: Path) -> FMU2Slave:
    described = fmpy.read_model_description(folder, validate=False)
    identifier = described.coSimulation.modelIdentifier
    unit = FMU2Slave(
        guid=described.guid, unzipDirectory=folder, modelIdentifier=identifier, instanceName="x"
    )
    unit.instantiate()
    unit.setupExperiment(startTime=0)
    unit.enterInitializationMode()
    unit.exitInitializationMode()
    return unit


def _bare(work: Path, count: int, steps: int) -> tuple[float, float]:
    links, rows = [_started(work / "link") for _ in range(count)], np.empty((steps, count))
    handles = (ctypes.c_void_p * count)(*(link.component for link in links))
    loop, link = ctypes.CDLL(str(work / "bare.so")).run, links[0].dll
    calls = link.fmi2SetReal, link.fmi2DoStep, link.fmi2GetReal
    began = time.perf_counter()
    loop(*calls, handles, count, steps, ctypes.c_double(STEP), ctypes.c_void_p(rows.ctypes.data))
    return time.perf_counter() - began, rows[-1, -1]


def _ecos(work: Path, count: int, steps: int) -> tuple[float, float]:
    """It cannot record in memory, so it records nothing."""
    with EcosSimulationStructure() as structure:
        for k in range(count):
            structure.add_model(f"x{k}", str(work / "link.fmu"))
        for k in range(count - 1):
            structure.make_real_connection(f"x{k}::y", f"x{k + 1}::u")
        with EcosSimulation(structure=structure, step_size=STEP) as simulation:
            simulation.init()
            began = time.perf_counter()
            simulation.step(steps)
            return time.perf_counter() - began, simulation.get_real(f"x{count - 1}::y")


def _container(work: Path, count: int, steps: int) -> tuple[float, float]:
    """It gives values only between calls, so Python steps it. Its reference 0 is the time."""
    unit, outputs, rows = _started(_packed(work, count)), [*range(1, count + 1)], []
    began = time.perf_counter()
    for k in range(steps):
        unit.doStep(k * STEP, STEP)
        rows.append(unit.getReal(outputs))
    return time.perf_counter() - began, rows[-1][-1]


def _container_blind(work: Path, count: int, steps: int) -> tuple[float, float]:
    unit = _started(_packed(work, count))
    began = time.perf_counter()
    unit.doStep(0, steps * STEP)
    return time.perf_counter() - began, unit.getReal([count])[0]


@functools.cache
def _packed(work: Path, count: int) -> Path:
    inner, folder = fmpy.read_model_description(work / "link.fmu"), work / f"container-{count}"
    outer, (u, y) = copy.deepcopy(inner), copy.deepcopy(inner.modelVariables)
    outer.coSimulation.fixedInternalStepSize = STEP
    outer.modelVariables = [copy.copy(y) for _ in range(count)]
    outer.outputs = [Unknown(index=k + 1, variable=v) for k, v in enumerate(outer.modelVariables)]
    for k, variable in enumerate(outer.modelVariables):
        variable.name = f"y{k}"
    u.type = y.type = "Float64"
    links = [Component(f"x{k}", work / "link.fmu", inner) for k in range(count)]
    wires = [Connection(a, [y], b, [u]) for a, b in itertools.pairwise(links)]
    shown = {each: [(link, y)] for each, link in zip(outer.modelVariables, links, strict=True)}
    folder.mkdir()
    configuration = Configuration(False, outer, links, wires, shown)
    create_container_fmu(configuration, folder, folder.with_suffix(".fmu"))
    return folder
