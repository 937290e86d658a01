"""The speed and the memory of a sweep. Run: python -m benchmarks.sweeps (needs the cluster extra).

Each run is one second of the case lab_overload, from its own steady start, with its load step.
"""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

import cosim
from benchmarks.figures import show
from benchmarks.speed import CASE

SETTINGS = {"simulation.stop": "1 s", "events.1.at": "0.2 s"}
REPEATS = 3


def grid(runs: int) -> dict[str, str]:
    return {"generator.inertia": f"0.003..0.01:{runs // 25}", "extra.power": "20 W..120 W:25"}


def command(workers: int, out: Path) -> float:
    """The wall time of the whole command, for 1,000 runs."""
    options = [f"--set={path}={value}" for path, value in SETTINGS.items()]
    options += (f"--vary={path}={values}" for path, values in grid(1000).items())
    options += [f"--workers={workers}", f"--out={out}", "--restart"]
    began = time.perf_counter()
    subprocess.run(
        [sys.executable, "-m", "cosim", "sweep", CASE, *options], check=True, capture_output=True
    )
    return time.perf_counter() - began


def plain_loop(summary: Path) -> float:
    """The peer: `cosim.run` in a loop. Seconds for 1,000 runs, from every twentieth."""
    rows = np.loadtxt(summary, delimiter=",", skiprows=1, usecols=(1, 2, 6))[::20]
    began = time.perf_counter()
    for inertia, power, final in rows:
        run = cosim.run(CASE, set=SETTINGS | {"generator.inertia": inertia, "extra.power": power})
        assert abs(next(iter(run.values()))[-1] / final - 1) < 1e-9
    return 20 * (time.perf_counter() - began)


def footprint(out: Path) -> None:
    """Print the memory and open files of this process and its workers, through 10,000 runs."""
    samples: dict[int, tuple[float, int]] = {}

    def sample(fraction: float) -> None:
        if (done := round(fraction * 10_000)) % 500 == 0:
            processes = [psutil.Process(), *psutil.Process().children(recursive=True)]
            memory = sum(process.memory_info().rss for process in processes)
            samples[done] = memory / 1e6, sum(process.num_fds() for process in processes)

    summary = cosim.sweep(CASE, grid(10_000), set=SETTINGS, out=out, workers=2, progress=sample)
    assert set(summary["status"]) == {"done"}
    print("\n| After runs | Memory | Open files |\n| --- | --- | --- |")
    for done in (500, 1000, 5000, 10_000):
        print(f"| {done:,} | {samples[done][0]:.0f} MB | {samples[done][1]} |")


def main() -> None:
    cosim.check(CASE)
    print("| Measure | Median | Range |\n| --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        two, one, loop = [], [], []
        for _ in range(REPEATS):
            two.append(command(2, Path(folder, "2")))
            one.append(command(1, Path(folder, "1")))
            tables = [Path(folder, name, "summary.csv") for name in "12"]
            assert tables[0].read_bytes() == tables[1].read_bytes()
            loop.append(plain_loop(tables[0]))
        show("1,000 runs on two cores, whole command", two, " s")
        show("The same on one core", one, " s")
        show("Time on one core relative to two", [a / b for a, b in zip(one, two, strict=True)], "")
        show(
            "Time of a loop of `cosim.run` relative to a sweep on two cores",
            [t / statistics.median(two) for t in loop],
            "",
        )
        footprint(Path(folder, "long"))


if __name__ == "__main__":
    main()
