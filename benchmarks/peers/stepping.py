"""A control loop in Python: advance one step, read one signal and write one input.

The peer is the same loop on FMPy, with the same plant as one FMU in the caller's own process.
"""

import time
from collections.abc import Callable
from pathlib import Path

import fmpy
import numpy as np

import cosim
from benchmarks.figures import REPEATS, show
from benchmarks.peers.links import build_link

STEP, CALLS = 50e-6, 15_000


def measure(work: Path) -> None:
    village = work / "village.fmu"
    cosim.export("village", village, inputs=["houses.power_a"], outputs=["meter.frequency"])
    link = build_link(work / "link")
    cases: dict[str, tuple[str | Path, Path, str, str, float]] = {
        "`village`": ("village", village, "houses.power_a", "meter.frequency", 4950.0),
        "A minimal imported FMU": (link, link, "u", "y", 0.0),
    }
    for name, (scenario, fmu, given, read, offset) in cases.items():
        trials = []
        for _ in range(REPEATS):
            ours, peer = _cosim(scenario, given, read, offset), _fmpy(fmu, given, read, offset)
            np.testing.assert_allclose(ours[1], peer[1], rtol=1e-4)
            trials.append((ours[0], peer[0]))
        show(f"{name}: one step, one read and one write", (1e6 * t for t, _ in trials), " us")
        show(f"{name}: time relative to FMPy", (ours / peer for ours, peer in trials))


def _cosim(scenario: str | Path, given: str, read: str, offset: float) -> tuple[float, float]:
    with cosim.Simulation(scenario, set={"simulation.step": STEP}) as plant:

        def call(k: int) -> float:
            plant.advance_to((k + 1) * STEP)
            value: float = plant[read]
            plant[given] = offset + value
            return value

        return _timed(call)


def _fmpy(path: Path, given: str, read: str, offset: float) -> tuple[float, float]:
    folder = fmpy.extract(path, path.with_name(f"{path.stem}-{time.time_ns()}"))
    description = fmpy.read_model_description(folder, validate=False)
    references = {each.name: [each.valueReference] for each in description.modelVariables}
    fmu = fmpy.instantiate_fmu(str(folder), description, "CoSimulation")
    fmu.setupExperiment(startTime=0)
    fmu.enterInitializationMode()
    fmu.exitInitializationMode()

    def call(k: int) -> float:
        fmu.doStep(k * STEP, STEP)
        value: float = fmu.getReal(references[read])[0]
        fmu.setReal(references[given], [offset + value])
        return value

    try:
        return _timed(call)
    finally:
        fmu.freeInstance()


def _timed(call: Callable[[int], float]) -> tuple[float, float]:
    """The seconds that a call takes, and the last value that was read."""
    began = time.perf_counter()
    values = [call(k) for k in range(CALLS)]
    return (time.perf_counter() - began) / CALLS, values[-1]
