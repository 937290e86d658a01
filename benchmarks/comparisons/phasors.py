"""Phasor mode against waveform mode, on every example and on any scenario files that are named.

Both modes read the frequency, the voltage and each phase's voltage at every electrical node, every
10 ms. A steady value is the mean over 0.2 s before the first event, or before the end of the run.
An extreme is the least or the greatest reading of the run. Phasors promise nothing in the first
0.1 s after a switching, so the extremes are also found without those times.

    python -m benchmarks.comparisons.phasors [SCENARIO ...]
"""

import sys
from dataclasses import dataclass

import numpy as np

import cosim
from cosim.component import ThreePhase
from cosim.scenario.load import load_plant
from cosim.system.plant import Plant

EVERY, STEADY_TIME, FIRST_MOMENTS = 0.01, 0.2, 0.1
LOW_VOLTAGE = 400.0
"""The errors of a node that runs at over 1 kV are scaled to a node of this voltage."""
STEADY_TARGETS, EXTREME_TARGETS = {"Hz": 0.01, "V": 0.3}, {"Hz": 0.1, "V": 1.0}


@dataclass(frozen=True)
class Errors:
    """The largest difference in each unit, with the signal that has it."""

    steady: dict[str, tuple[float, str]]
    extreme: dict[str, tuple[float, str]]
    later_extreme: dict[str, tuple[float, str]]

    @property
    def meet_targets(self) -> bool:
        return all(
            errors[unit][0] <= most
            for errors, targets in ((self.steady, STEADY_TARGETS), (self.extreme, EXTREME_TARGETS))
            for unit, most in targets.items()
        )


def readings_of(plant: Plant) -> list[str]:
    """The readings of the nodes that the scenario itself names."""
    inner = plant.origin.inner_nodes
    nodes = [
        node.name for node in plant.nodes if node.kind is ThreePhase and node.name not in inner
    ]
    return [
        f"{node}.{name}" for node in nodes for name in ("frequency", "voltage", "phase_voltage")
    ]


def both_modes(scenario: str, **overrides: object) -> tuple[cosim.Results, cosim.Results]:
    signals = readings_of(load_plant(scenario))
    record = {"record.signals": signals, "record.every": EVERY} | overrides
    phasors, waveforms = (
        cosim.run(scenario, set=record | {"simulation.mode": mode})
        for mode in ("phasor", "waveform")
    )
    return phasors, waveforms


def errors(phasors: cosim.Results, waveforms: cosim.Results, events: list[float]) -> Errors:
    t = waveforms.time
    ends = [*events[:1], t[-1]]
    windows = [(t > end - STEADY_TIME) & (t < end - EVERY / 2) for end in ends if end > t[1]]
    later = np.ones(len(t), bool)
    for event in events:
        later &= (t < event) | (t > event + FIRST_MOMENTS)

    found: list[dict[str, tuple[float, str]]] = [{}, {}, {}]
    for name in waveforms:
        unit, ours, theirs = waveforms.units[name], phasors[name], waveforms[name]
        usual = np.median(waveforms[f"{name.rpartition('.')[0]}.voltage"])
        scale = LOW_VOLTAGE / usual if unit == "V" and usual > 1e3 else 1
        steady = [ours[each].mean() - theirs[each].mean() for each in windows]
        extremes = (
            [pick(ours[rows]) - pick(theirs[rows]) for pick in (min, max)]
            for rows in (t > t[0], later)
        )
        for worst, differences in zip(found, (steady, *extremes), strict=True):
            error = scale * float(np.abs(differences).max())
            worst[unit] = max(worst.get(unit, (0, "")), (error, name))
    return Errors(*found)


def compare(scenario: str) -> Errors:
    events = sorted(event.time for event in load_plant(scenario).events)
    return errors(*both_modes(scenario), events)


def row(scenario: str) -> str:
    try:
        if not readings_of(load_plant(scenario)):
            return "| It has no electrical node. | | | |"
        found = compare(scenario)
    except cosim.CosimError as error:
        return f"| It does not run: {str(error).splitlines()[0]} | | | |"
    cells = [
        f"{each['Hz'][0]:.3f} Hz, {each['V'][0]:.2f} V"
        for each in (found.steady, found.extreme, found.later_extreme)
    ]
    return f"| {' | '.join(cells)} | {'yes' if found.meet_targets else 'no'} |"


def main() -> None:
    print("| Example | Steady | Extremes | Extremes after 0.1 s | Within the targets |")
    print("| --- | --- | --- | --- | --- |")
    for scenario in sys.argv[1:] or cosim.examples():
        print(f"| `{scenario}` {row(scenario)}", flush=True)


if __name__ == "__main__":
    main()
