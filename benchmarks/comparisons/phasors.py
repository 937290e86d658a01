"""Phasor mode against waveform mode, on every example, or on the scenario files that are named.

Both modes read the frequency, the voltage and each phase's voltage at every electrical node, every
10 ms. A steady value is the mean over 0.2 s before an event or before the end, where the waveform
run is steady. An extreme is the least or the greatest reading. Phasors promise nothing in the first
0.1 s after an event, so the extremes are also found without those times. A node counts until
0.25 s before its reading in waveforms falls to half.

    python -m benchmarks.comparisons.phasors [SCENARIO ...]
"""

import contextlib
import runpy
import sys
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

import cosim
from cosim.component import ThreePhase
from cosim.scenario.load import load_plant
from cosim.system.plant import Plant

SHARED_PLANTS = Path(__file__).parents[3] / "shared" / "plants"
EVERY, STEADY_TIME, FIRST_MOMENTS = 0.01, 0.2, 0.1
HELD_TIME = 0.25
"""For up to this long, a meter in waveforms holds the last reading of a line that has died."""
LOW_VOLTAGE = 400.0
"""The errors of a node that runs at over 1 kV are scaled to a node of this voltage."""
READINGS = ("frequency", "voltage", "phase_voltage")
STEADY_TARGETS, EXTREME_TARGETS = {"Hz": 0.01, "V": 0.3}, {"Hz": 0.1, "V": 1.0}
SETTINGS: dict[str, dict[str, object]] = {"village-day": {"simulation.stop": "60 s"}}
BALLASTS = {"crossflow-30kw": "elc", "pelton-on-grid": "elc", "pico-c2c": "igc"}
"""These examples are also run with an averaged ballast, which shows what its harmonics do."""


class Errors(NamedTuple):
    """The largest difference in each unit."""

    steady: dict[str, float]
    extreme: dict[str, float]
    later_extreme: dict[str, float]

    @property
    def meet_targets(self) -> bool:
        pairs = (self.steady, STEADY_TARGETS), (self.extreme, EXTREME_TARGETS)
        return all(found[unit] <= most[unit] for found, most in pairs for unit in most)


def readings_of(plant: Plant) -> list[str]:
    nodes = (node.name for node in plant.nodes if node.kind is ThreePhase)
    written = [node for node in nodes if node not in plant.origin.inner_nodes]
    return [f"{node}.{name}" for node in written for name in READINGS]


def errors(phasors: cosim.Results, waveforms: cosim.Results, events: list[float]) -> Errors:
    t, events = waveforms.time, [each for each in events if 0 < each < waveforms.time[-1]]
    windows = [
        (t > end - STEADY_TIME - EVERY / 2) & (t < end - EVERY / 2) for end in (*events, t[-1])
    ]
    later = np.ones(len(t), bool)
    for event in events:
        later &= (t < event) | (t > event + FIRST_MOMENTS)

    found = Errors(*(dict.fromkeys(STEADY_TARGETS, 0.0) for _ in Errors._fields))
    for name in waveforms:
        unit, ours, theirs = waveforms.units[name], phasors[name], waveforms[name]
        voltage = waveforms[f"{name.rpartition('.')[0]}.voltage"]
        live = t < t[voltage < voltage[0] / 2].min(initial=np.inf) - HELD_TIME
        scale = LOW_VOLTAGE / voltage[0] if unit == "V" and voltage[0] > 1e3 else 1
        steady = [
            (ours - theirs)[rows].mean()
            for rows in windows
            if live[rows].all() and scale * _drift(theirs[rows]) < STEADY_TARGETS[unit]
        ]
        extremes = (
            [pick(ours[rows]) - pick(theirs[rows]) for pick in (np.min, np.max)]
            for rows in (live, live & later)
        )
        for worst, differences in zip(found, (steady, *extremes), strict=True):
            worst[unit] = max(worst[unit], float(scale * np.abs(differences).max(initial=0)))
    return found


def _drift(values: np.ndarray) -> float:
    first, second = np.array_split(values, 2)
    return float(abs(second.mean() - first.mean()))


def compare(scenario: str, settings: Mapping[str, object] = {}) -> Errors | None:
    """None if the plant has no electrical node."""
    plant = load_plant(scenario, settings)
    if not (signals := readings_of(plant)):
        return None
    settings = {**settings, "record.signals": signals, "record.every": EVERY}
    phasors, waveforms = (
        cosim.run(scenario, set=settings | {"simulation.mode": mode})
        for mode in ("phasor", "waveform")
    )
    return errors(phasors, waveforms, [event.time for event in plant.events])


def cases(names: list[str], folder: Path) -> Iterator[tuple[str, str, Mapping[str, object]]]:
    """The label, the scenario and its settings."""
    for name in names:
        scenario = name
        if name == "village-governor":
            scenario = str(cosim.example(name, folder))
            with contextlib.chdir(folder):
                runpy.run_path(f"make-{name}.py", run_name="__main__")
        yield f"`{Path(name).stem}`", scenario, SETTINGS.get(name, {})
        if name in BALLASTS:
            yield "with an averaged ballast", scenario, {f"{BALLASTS[name]}.switching": "averaged"}


def main() -> None:
    names = sys.argv[1:] or [*cosim.examples(), *map(str, sorted(SHARED_PLANTS.glob("*.toml")))]
    print("| Example | Steady | Extremes | Without the first 0.1 s | Close |")
    print("| --- | --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        for label, scenario, settings in cases(names, Path(folder)):
            if found := compare(scenario, settings):
                cells = [f"{each['Hz']:.3f} Hz, {each['V']:.2f} V" for each in found]
                cells.append("yes" if found.meet_targets else "no")
                print(f"| {label} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
