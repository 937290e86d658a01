"""Speed and memory of the case lab_overload. Run: python -m benchmarks.speed (Linux or macOS)."""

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
from cosim.master.plan import Plan
from cosim.scenario.load import load_plant
from cosim.simulation.engine import Engine
from cosim.simulation.simulation import Simulation

CASE = Path(__file__).parents[1] / "tests" / "cases" / "lab_overload.toml"
REPEATS = 7


def fmpy_loop(steps: int) -> tuple[float, float]:
    """The peer: the same FMUs and method, stepped from Python. Seconds a step, and final speed."""
    plant = load_plant(CASE)
    with Simulation(plant) as simulation:
        assert isinstance(simulation.engine, Engine)
        units, plan = simulation.engine.units, Plan(plant, simulation.engine.units)
        units["extra"].instance.set({f"connected_{phase}": 1 for phase in "abc"})
        for unit in units.values():
            unit.instance.set({"coupling.step": plant.experiment.step, "coupling.restart": 1})
        began = time.perf_counter()
        for k in range(steps):
            matrix = np.zeros((plan.fronts.count, plan.fronts.count + 1))
            for name, unit in units.items():
                entries, at = unit.coupling.companion, [*plan.conductors[name], -1]
                values = unit.instance.get_references([entry[2] for entry in entries])
                for (row, column, _), value in zip(entries, values, strict=True):
                    matrix[at[row], at[column]] += value
            efforts = np.linalg.solve(matrix[:, :-1], -matrix[:, -1])
            for name, unit in units.items():
                own = efforts[plan.conductors[name]]
                unit.instance.set_references(dict(zip(unit.coupling.efforts, own, strict=True)))
                assert isinstance(unit.instance, CompiledInstance)
                step = unit.instance.binary.calls.fmi2DoStep
                step(unit.instance.handle, k * plant.experiment.step, plant.experiment.step, False)
        return (time.perf_counter() - began) / steps, units["turbine"].instance.get("shaft.speed")[
            0
        ]


def command(*options: str, **environment: str) -> tuple[float, float]:
    """The wall time of `cosim run`, and its peak memory in the system's unit."""
    with tempfile.TemporaryDirectory() as out:
        arguments = [sys.executable, "-m", "cosim", "run", str(CASE), "--out", out, *options]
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
        show(f"Peak memory, 150 s over 15 s, a row every {every}", ratios, "")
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
    show("Stepping, over real time", paces, "")
    show("Stepping, over the same FMUs in a Python loop on FMPy", ratios, "")


if __name__ == "__main__":
    main()
