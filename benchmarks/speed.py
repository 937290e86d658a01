"""Speed and memory of the case lab_overload. Run: python -m benchmarks.speed (Linux or macOS)."""

import copy
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import cosim
from benchmarks.figures import show
from cosim.instances.compiled import CompiledInstance
from cosim.master.plan import Plan, Recording
from cosim.scenario.load import load_plant
from cosim.simulation.batch import BatchSimulation
from cosim.simulation.engine import Engine

CASE = Path(__file__).parents[1] / "tests" / "cases" / "lab_overload.toml"
REPEATS = 7


def fmpy_loop(steps: int) -> tuple[float, float]:
    """The peer: the same FMUs and method, stepped from Python. Seconds a step, and final speed."""
    plant = load_plant(CASE)
    step = plant.experiment.step
    with BatchSimulation(plant) as simulation:
        assert isinstance(simulation._engine, Engine)
        instances = simulation._engine.instances
        plan = Plan(plant, instances, Recording())
        instances["extra"].set({f"connected_{phase}": 1 for phase in "abc"})
        fmus = {}
        for name, instance in instances.items():
            assert isinstance(instance, CompiledInstance)
            instance.set({"coupling.step": step, "coupling.restart": 1})
            fmus[name] = copy.copy(instance.binary.calls), instance.coupling
            fmus[name][0].component = instance.handle
        began = time.perf_counter()
        for k in range(steps):
            matrix = np.zeros((plan.ordering.count, plan.ordering.count + 1))
            for name, (fmu, coupling) in fmus.items():
                entries, at = coupling.companion, [*plan.conductors[name], -1]
                values = fmu.getReal([entry[2] for entry in entries])
                for (row, column, _), value in zip(entries, values, strict=True):
                    matrix[at[row], at[column]] += value
            efforts = np.linalg.solve(matrix[:, :-1], -matrix[:, -1])
            for name, (fmu, coupling) in fmus.items():
                fmu.setReal(coupling.efforts, efforts[plan.conductors[name]])
                fmu.doStep(k * step, step, False)
        return (time.perf_counter() - began) / steps, instances["turbine"].get("shaft.speed")[0]


def command(*options: str, scenario: object = CASE, **environment: str) -> tuple[float, float]:
    """The wall time of `cosim run`, and its peak memory in the system's unit."""
    with tempfile.TemporaryDirectory() as out:
        arguments = [sys.executable, "-m", "cosim", "run", str(scenario), "--out", out, *options]
        began = time.perf_counter()
        process = subprocess.Popen(
            arguments, env=os.environ | environment, stdout=subprocess.DEVNULL
        )
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = status
        assert status == 0
        return time.perf_counter() - began, usage.ru_maxrss


def main() -> None:
    print("| Measure | Median | Range |\n| --- | --- | --- |")
    # First, while this process is small: a child's peak memory counts what it was forked from.
    command()
    for every in ("10 ms", "50 us"):
        options = [(f"--set=record.every={every}", f"--set=simulation.stop={s}") for s in (15, 150)]
        ratios = [command(*options[1])[1] / command(*options[0])[1] for _ in range(3)]
        show(f"Peak memory, 150 s relative to 15 s, a row every {every}", ratios, "")
    for name, compiler in [("cc", "cc"), ("Zig on its first use", "no-such-compiler")]:
        times = []
        for _ in range(3):
            with tempfile.TemporaryDirectory() as cache:
                times.append(command(COSIM_CACHE=cache, ZIG_GLOBAL_CACHE_DIR=cache, CC=compiler)[0])
        show(f"Whole command, cold cache, {name}", times, " s")

    paces, ratios = [], []
    for _ in range(REPEATS):
        ours, (peer, speed) = cosim.run(CASE), fmpy_loop(4000)
        assert abs(speed / np.interp(3.2, ours.time, ours["shaft.speed"]) - 1) < 1e-5
        paces.append(ours.time[-1] / ours.stepping_seconds)
        ratios.append(peer * ours.steps / ours.stepping_seconds)
    show("Stepping speed, relative to real time", paces, "")
    show("Stepping speed, relative to the same FMUs in a Python loop on FMPy", ratios, "")


if __name__ == "__main__":
    main()
