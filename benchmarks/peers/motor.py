"""Sixty seconds of a motor that is started direct on line, in phasor mode and in OpenModelica."""

import re
import shutil
import subprocess
import time
import tomllib
from pathlib import Path

import numpy as np
from scipy.io import loadmat

import cosim
from benchmarks.figures import REPEATS, show
from benchmarks.outside import direct_on_line_scenario
from cosim.support.arrays import Array

STOP, INTERVALS = 60, 500
"""The number of intervals between rows is OpenModelica's default."""
TOLERANCES = (1e-6, 1e-4)
"""OpenModelica's default, and a loose one."""


def measure(work: Path) -> None:
    if not shutil.which("omc"):
        print("| The motor needs OpenModelica's omc on the path | | |")
        return
    shutil.copy(Path(__file__).with_name("Motor.mo"), work)
    settings = f"stopTime={STOP}, numberOfIntervals={INTERVALS}"
    (work / "build.mos").write_text(f'loadFile("Motor.mo"); buildModel(Motor, {settings});')
    subprocess.run(["omc", "build.mos"], cwd=work, check=True, capture_output=True)
    exact = _openmodelica(work, 1e-10)[2]
    error = abs(_ours()[2] - exact).max()
    assert error < 0.02 * exact.max()  # Phasors follow the offset of the currents only coarsely.
    show("Motor: our largest error of speed", [error], " rad/s")
    modes = (_ours("waveform")[0] / _ours()[0] for _ in range(REPEATS))
    show("Motor: speed of stepping relative to our own waveforms", modes)
    for tolerance in TOLERANCES:
        trials = [(*_ours()[:2], *_openmodelica(work, tolerance)) for _ in range(REPEATS)]
        stepping, whole, their_stepping, their_whole = np.array([each[:4] for each in trials]).T
        name = f"Motor, with OpenModelica's tolerance at {tolerance:g}"
        show(f"{name}: its largest error of speed", [abs(trials[0][4] - exact).max()], " rad/s")
        show(f"{name}: our relative speed of simulation alone", their_stepping / stepping)
        show(f"{name}: our stepping relative to its whole program", their_whole / stepping)
        show(f"{name}: our whole call relative to its whole program", their_whole / whole)


def _ours(mode: str = "phasor") -> tuple[float, float, Array]:
    """Seconds of the steps and of the whole call, and the speed in each row."""
    settings = {"simulation.mode": mode, "simulation.stop": STOP}
    began = time.perf_counter()
    results = cosim.run(
        tomllib.loads(direct_on_line_scenario()), set=settings | {"record.every": STOP / INTERVALS}
    )
    return results.stepping_seconds, time.perf_counter() - began, results["shaft.speed"]


def _openmodelica(work: Path, tolerance: float) -> tuple[float, float, Array]:
    """Its own timer gives the first time, which leaves out its loading and initialisation."""
    command = [str(work / "Motor"), "-lv=LOG_STATS", f"-tolerance={tolerance}"]
    began = time.perf_counter()
    printed = subprocess.run(command, cwd=work, check=True, capture_output=True, text=True).stdout
    whole = time.perf_counter() - began
    timers = {name: float(s) for s, name in re.findall(r"(\S+)s +\[.*%\] (.+)", printed)}
    result = loadmat(work / "Motor_res.mat", chars_as_strings=False)
    names = ["".join(name).rstrip("\0 ") for name in result["name"].T]
    times, speed = result["data_2"][[0, result["dataInfo"][1, names.index("speed")] - 1]]
    rows = np.interp(np.linspace(0, STOP, INTERVALS + 1), times, speed)
    return timers["total"] - timers["pre-initialization"] - timers["initialization"], whole, rows
