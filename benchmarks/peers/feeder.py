"""How a radial feeder's cost grows with its houses. Each size runs in a process of its own."""

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import psutil

import cosim
from benchmarks.figures import show

SIZES, STEPS, STEP = (20, 200, 2000), 400, 50e-6
VOLTAGE, POWER, RESISTANCE, INDUCTANCE = 400, 20e3, 0.3, 3e-4


def measure(work: Path) -> None:
    _run(work, 2)  # It fills the cache.
    fresh = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, fresh, max_tasks_per_child=1) as pool:
        trials = np.array([[pool.submit(_run, work, n).result() for n in SIZES] for _ in range(3)])
    for k in (1, 2):
        ratios = trials[:, k] / trials[:, k - 1]
        for name, column in zip(("set-up", "step", "memory"), ratios.T, strict=True):
            show(f"Feeder of {SIZES[k]:,} houses relative to {SIZES[k - 1]}: {name}", column)


def _run(work: Path, houses: int) -> tuple[float, float, float]:
    """Seconds outside the stepping, seconds in it, and the growth of the process."""
    lines = [f'simulation = {{ stop = {STEPS * STEP}, step = {STEP}, start_from = "steady" }}']
    lines += [f'components.grid = {{ model = "grid", rated_voltage = {VOLTAGE} }}']
    lines += ['record.signals = ["grid.power"]', 'nodes.bus = ["grid.terminal", "span0.terminal"]']
    for k in range(houses):
        ports = [f"span{k}.outlet", f"house{k}.terminal", f"span{k + 1}.terminal"]
        lines += [
            f'components.span{k} = {{ model = "feeder", length = {1 / houses}, '
            f"resistance = {RESISTANCE}, inductance = {INDUCTANCE} }}",
            f'components.house{k} = {{ model = "load", rated_voltage = {VOLTAGE}, '
            f"power = {POWER / houses} }}",
            f"nodes.pole{k} = {ports if k + 1 < houses else ports[:2]}",
        ]
    (work / "feeder.toml").write_text("\n".join(lines))
    run, process, sizes = cosim.run, psutil.Process(), []
    before, began = process.memory_info().rss, time.perf_counter()
    results = run(work / "feeder.toml", progress=lambda _: sizes.append(process.memory_info().rss))
    seconds = time.perf_counter() - began
    np.testing.assert_allclose(results["grid.power"][-1], _ladder_power(houses), rtol=1e-3)
    return seconds - results.stepping_seconds, results.stepping_seconds, max(sizes) - before


def _ladder_power(houses: int) -> float:
    span, admittance = complex(RESISTANCE, 100 * np.pi * INDUCTANCE) / houses, 0j
    for _ in range(houses):
        admittance = 1 / (span + 1 / (admittance + POWER / houses / VOLTAGE**2))
    return VOLTAGE**2 * admittance.real
