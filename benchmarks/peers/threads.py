"""Two FMUs in a loop under Jacobi, on the threads that cosim chooses and on one."""

from pathlib import Path

import numpy as np

import cosim
from benchmarks.figures import REPEATS, show
from benchmarks.peers.links import build_link

STEP, HEAVY, TRIAL_SUBSTEPS = 1e-3, 1e-3, 100_000


def measure(work: Path) -> None:
    each = _run(_pair(work / "trial", TRIAL_SUBSTEPS, 200), 1).stepping_seconds / 400
    cases = {"heavy": (round(TRIAL_SUBSTEPS * HEAVY / each), 500), "light": (1, 1_000_000)}
    for name, (substeps, steps) in cases.items():
        path = _pair(work / name, substeps, steps)
        trials = [(_run(path, 1), _run(path, None)) for _ in range(REPEATS)]
        for one, free in trials:
            np.testing.assert_array_equal(one["a.y"], free["a.y"])
        alone, side_by_side = np.array([[r.stepping_seconds for r in pair] for pair in trials]).T
        show(f"Two {name} FMUs: a step of one", alone / steps / 2 * 1e6, " us")
        show(f"Two {name} FMUs: speed with threads relative to one thread", alone / side_by_side)


def _pair(folder: Path, substeps: int, steps: int) -> Path:
    lines = [f'simulation = {{ stop = {steps * STEP:.9g}, step = {STEP}, algorithm = "jacobi" }}']
    lines += [f'components.{n}.fmu = "{build_link(folder / n, substeps).name}"' for n in "ab"]
    lines += ['signals = { "a.u" = "b.y", "b.u" = "a.y" }']
    (folder / "pair.toml").write_text("\n".join(lines))
    return folder / "pair.toml"


def _run(path: Path, threads: int | None) -> cosim.Results:
    return cosim.run(path, set={"simulation.threads": threads} if threads else {})
