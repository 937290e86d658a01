"""The figures of stability in docs/validation-of-modes.md. Run: python -m benchmarks.stability"""

import os
import subprocess
import sys
import tempfile
import time
import tomllib
from pathlib import Path

import numpy as np

import cosim
from benchmarks.figures import REPEATS, show
from cosim.linear_analysis.modes import Mode

ROOT = Path(__file__).parents[1]
HUNTING = ROOT / "tests" / "faults" / "physics" / "hunting_ballast.toml"
# The overrides, a small step, and the signal that shows the mode.
STEPS = {
    "hunting_ballast": ("ballast.frequency_gain=31.5", "ballast.setpoint=50.0002", "shaft.speed"),
    "village": ("", "ballast.setpoint=50.01", "shaft.speed"),
    "single-phase-5kw": ("elc.switching=averaged", "elc.setpoint=50.1", "shaft.speed"),
    "two-generators": ("", "regulator_1.setpoint=400.4", "shaft_2.speed"),
    "induction-on-grid": ("", "turbine.opening=0.99", "shaft.speed"),
    "variable-speed": ("", "houses.power=14990", "shaft.speed"),
    "crossflow-30kw": ("houses.appliance_power=0", "elc.setpoint=50.2", "fast.speed"),
}
# About the mode's frequency, and the seconds that are fitted.
SPANS = {
    "hunting_ballast": (36, 0.4, 1.6),
    "village": (0.55, 0.3, 3),
    "single-phase-5kw": (0.6, 0.3, 2),
    "two-generators": (1.6, 0.3, 4),
    "induction-on-grid": (9, 0.05, 0.3),
    "variable-speed": (0.75, 0.2, 2),
    "crossflow-30kw": (0.8, 0.2, 1.6),
}


def ringdown(case: str) -> tuple[Mode, complex]:
    """A mode, and the nearest of the exponentials that fit a time run after a small step."""
    (override, step, signal), (hertz, first, last) = STEPS[case], SPANS[case]
    path = HUNTING if case == HUNTING.stem else ROOT / "examples" / f"{case}.toml"
    overrides, every = dict([override.split("=")] if override else []), 0.002 if hertz > 5 else 0.02
    scenario = tomllib.loads(path.read_text("utf-8"))
    scenario.pop("limits", None)
    scenario["simulation"]["stop"] = last
    scenario["record"] = {"every": "50 us", "signals": [signal]}
    key, value = step.split("=")
    scenario["events"] = [{"at": 0.01, "set": {key: float(value)}}]
    modes = cosim.stability(scenario, set=overrides).modes
    mode = min(modes, key=lambda each: abs(each.frequency - hertz))
    results = cosim.run(scenario, set=overrides)
    # Running means over 10 ms take out the ripple of unbalance, and move no exponent.
    values = results[signal][round(first / 50e-6) :]
    for _ in range(3):
        values = np.convolve(values, np.ones(200) / 200, "valid")
    fitted = _exponents(np.diff(values[:: round(every / 50e-6)])) / every
    return mode, complex(fitted[np.argmin(abs(fitted - mode.eigenvalue))])


def _exponents(samples: np.ndarray) -> np.ndarray:
    """The matrix pencil method, with six exponentials, or as many as stand out of the noise."""
    hankel = np.lib.stride_tricks.sliding_window_view(samples, len(samples) // 2)
    _, sizes, rows = np.linalg.svd(hankel, full_matrices=False)
    basis = rows[: max(6, sum(sizes > max(1e-7 * sizes[0], 10 * np.median(sizes))))].T
    multipliers = np.linalg.eigvals(np.linalg.pinv(basis[:-1]) @ basis[1:])
    return np.array(np.log(multipliers.astype(complex)))


def main() -> None:
    print("| Plant | Mode, 1/s | Fitted to a run, 1/s |\n| --- | --- | --- |")
    for case in STEPS:
        mode, fitted = ringdown(case)
        print(f"| {case} | {mode.eigenvalue:.3f} | {fitted:.3f} |", flush=True)
    print("\n| Measure | Median | Range |\n| --- | --- | --- |")
    walls, processors = [], []
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "cosim", "stability", "village", "--out", out]
        for _ in range(1 + REPEATS):
            began, before = time.perf_counter(), os.times()
            subprocess.run(command, check=True, env=environment, stdout=subprocess.DEVNULL)
            walls.append(time.perf_counter() - began)
            processors.append(sum(os.times()[2:4]) - sum(before[2:4]))
    show("The whole command `cosim stability village`, warm", walls[1:], " s")
    show("Its processor time", processors[1:], " s")


if __name__ == "__main__":
    main()
