"""The times that a user waits, compared with real time and with Python's own start-up."""

import os
import subprocess
import sys
import time
from pathlib import Path

import cosim
from benchmarks.figures import REPEATS, show


def measure(work: Path) -> None:
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # An installed package has its bytecode.
    runs = [cosim.run("village") for _ in range(REPEATS)]
    show("`village`: speed relative to real time", (r.time[-1] / r.stepping_seconds for r in runs))
    short = ["run", "lab-overload", "--set", "simulation.stop=1"]
    for name, arguments in (("`cosim --help`", ["--help"]), ("A short run, warm cache", short)):
        _seconds(work, "-m", "cosim", *arguments)
        show(name, (_seconds(work, "-m", "cosim", *arguments) for _ in range(REPEATS)), " s")
    show("Python alone", (_seconds(work, "-c", "") for _ in range(REPEATS)), " s")


def _seconds(work: Path, *arguments: str) -> float:
    began = time.perf_counter()
    subprocess.run([sys.executable, *arguments], cwd=work, check=True, capture_output=True)
    return time.perf_counter() - began
