"""Settling: step the plant with time held, until it is steady on average.

This serves where the shooting method finds no state that repeats, as when a controller never stops
switching. It only steps the plant and reads it, so it needs no Jacobian and no rollback.

The plant is sampled over windows that double in length. It is steady once no quantity's mean or
spread differs between the quarters of a window by more than its own ripple explains.

It also serves where an imported FMU has to run, because its states are hidden. That FMU's clock
must reach the start time just as the settling ends, so the length is chosen beforehand. If that
proves too short, the settling begins again, with a length that its rate of decay suggests.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cosim.component.ports import Neutral, ThreePhase
from cosim.initialisation.period_detector import PeriodDetector, cycles_to_peak
from cosim.master.loop import Loop
from cosim.support.arrays import Array

FIRST_WINDOW, FEWEST_STEPS, WINDOWS = 2.0, 4096, 5
"""The first window lasts at least this many seconds and steps. As much time goes before it."""
SAMPLES = 256
TOLERANCE = 1e-6
"""The relative change within a window that counts as none."""
NEARLY_STEADY = 1e-3
"""A change below this is accepted after the last window, with a warning, if it is dying away."""
NOTICEABLE_SWING, MOST_LISTED = 1e-3, 4
RIPPLE_TIME = 0.025
"""Seconds: a cycle at 40 Hz. What moves within this time is ripple, and is not hunting."""
SMALLEST_SCALE = 1e-2
GOLDEN_RATIO = (1 + 5**0.5) / 2
SHORTEST_RUN, FEWEST_RUN_STEPS, USUAL_RUN, LONGEST_RUN = 2.0, 4096, 16, 200
"""The first run with FMUs lasts at least this many seconds and steps. The others are multiples."""
RUN_TOLERANCE = 1e-5
"""The relative change within the last quarter of a run with FMUs that counts as none."""
TIMED_CYCLES_TIME = 0.1
"""The seconds at the end of such a run, in which the period and the phase are measured."""


class NoSteadyState(Exception):
    """The arguments are the component that is the cause, and what it does."""


@dataclass(frozen=True)
class _Quantity:
    name: str
    unit: str | None = None
    """None for a component's internal state, whose values mean nothing to a user."""
    may_alternate: bool = False


def settle(loop: Loop) -> list[str]:
    """Step the loop from its present state until it is steady on average. Returns warnings."""
    sampler, dt = _Sampler(loop), loop.plan.plant.experiment.step
    steps = max(round(FIRST_WINDOW / dt), FEWEST_STEPS)
    loop.step_with_time_held(dt, steps)
    elapsed, last_change = steps * dt, np.inf
    for window in range(WINDOWS):
        samples = sampler.sample(steps << window)
        elapsed += (steps << window) * dt
        sizes = np.abs(samples).max(axis=0, initial=SMALLEST_SCALE)
        changes = _changes(samples) / sizes
        if (change := changes.max(initial=0)) < TOLERANCE:
            return _swing_warning(sampler.quantities, samples, sizes, sampler.ripples())
        is_dying_away, last_change = change < 0.7 * last_change, change
        if window >= 2 and change > NEARLY_STEADY and not is_dying_away:
            break
    return _still_changing(sampler, samples, changes, elapsed, is_dying_away)


def longest_settling(loop: Loop) -> float:
    """The most seconds for which `settle_in_time` runs a plant."""
    return (LONGEST_RUN + 1) * _shortest_run(loop) * loop.plan.plant.experiment.step


def settle_in_time(loop: Loop, begin: Callable[[int], None], *, can_pause: bool) -> list[str]:
    """Run the plant with its FMUs until it is steady, and end at the peak. Returns warnings.

    `begin` puts the plant back where it began, with FMUs that will run for a number of steps. If
    they `can_pause`, the rest of the plant may then go on for part of a cycle without them.
    """
    sampler, dt = _Sampler(loop, fmus_run=True), loop.plan.plant.experiment.step
    steps = shortest = _shortest_run(loop)
    while True:
        begin(steps)
        run = _Run(loop, sampler, steps)
        # A run that is this short may have fallen between two moves of a slow FMU.
        if (run.distance if steps > shortest else max(run.distances)) < RUN_TOLERANCE:
            break
        is_long = steps >= USUAL_RUN * shortest
        if steps >= LONGEST_RUN * shortest or (is_long and not run.is_dying_away):
            break
        needed = 1.15 * steps * (1 + run.quarters_needed / 4)
        if run.distance > NEARLY_STEADY and not is_long:
            needed = USUAL_RUN * shortest  # Its slowest mode has not shown yet.
        steps = round(min(max(needed, 1.5 * steps), USUAL_RUN * steps, LONGEST_RUN * shortest))

    if run.changes.max(initial=0) < 10 * RUN_TOLERANCE:
        warnings = _swing_warning(sampler.quantities, run.samples, run.sizes, run.ripples)
    else:
        warnings = _still_changing(sampler, run.samples, run.changes, steps * dt, run.is_dying_away)
    if run.period and can_pause:
        wait = (run.cycles_to_peak + (run.cycles_to_peak < 0.1)) * run.period
        count = math.ceil(wait / dt)
        loop.step_with_time_held(wait / count, count)
    elif more := round(((run.cycles_to_peak + 0.5) % 1 - 0.5) * run.period / dt):
        begin(steps + more)
        loop.step_with_time_held(dt, steps + more)
    return warnings


def _shortest_run(loop: Loop) -> int:
    """It has many steps of the slowest FMU."""
    fmus = [each.component.every for each in loop.plan.instances.values() if each.own_clock]
    steps = round(SHORTEST_RUN / loop.plan.plant.experiment.step)
    return max(steps, FEWEST_RUN_STEPS, 16 * max(fmus, default=1))


class _Run:
    """Takes exactly `steps` steps, and measures how steady each of their last two quarters is."""

    def __init__(self, loop: Loop, sampler: "_Sampler", steps: int) -> None:
        dt, window = loop.plan.plant.experiment.step, steps // 4
        tail = min(round(TIMED_CYCLES_TIME / dt), steps // 8) if sampler.buses else 0
        loop.step_with_time_held(dt, steps // 2 - 2 * tail - steps // 64)
        sampler.steps = steps // 2 - 2 * tail - steps // 64
        windows = [sampler.sample(window) for _ in range(2)]
        self.ripples = sampler.ripples(most_steps=tail - 1)
        self.distances = []
        for self.samples in windows:
            self.sizes = np.abs(self.samples).max(axis=0, initial=SMALLEST_SCALE)
            self.changes = _changes(self.samples) / self.sizes
            swings = _swings(sampler.quantities, self.samples, self.sizes, self.ripples)
            self.distances.append(float(np.maximum(self.changes, swings / 10).max(initial=0)))
        before, self.distance = self.distances
        self.is_dying_away = self.distance < 0.8 * before
        self.quarters_needed = math.inf
        if self.is_dying_away and self.distance > 0:
            decay = math.log(before / self.distance)
            self.quarters_needed = math.log(self.distance / RUN_TOLERANCE) / decay

        lines = [k for bus in sampler.buses for k in bus]
        waves = loop.step_with_time_held(dt, steps - sampler.steps, lines)[-tail:]
        self.period = self.cycles_to_peak = 0.0
        for k, bus in enumerate(sampler.buses if tail else ()):
            phases = waves[:, 3 * k : 3 * k + 3]
            if detector := PeriodDetector.detect(loop, bus, phases, dt):
                self.period = detector.first_period
                self.cycles_to_peak = cycles_to_peak(phases[-round(self.period / dt) :])
                break


def _still_changing(
    sampler: "_Sampler", samples: Array, changes: Array, elapsed: float, is_dying_away: bool
) -> list[str]:
    """A warning if the plant is nearly steady. Otherwise it raises NoSteadyState."""
    worst, change = _worst(sampler.quantities, changes), changes.max(initial=0)
    name = sampler.quantities[worst].name
    if change < NEARLY_STEADY and is_dying_away:
        return [f"the start is steady only to about {100 * change:.1g} %: {name} is still changing"]
    course = ""
    if (unit := sampler.quantities[worst].unit) is not None:
        course = f", from {samples[0, worst]:.4g} to {_with_unit(samples[-1, worst], unit)}"
    raise NoSteadyState(name, f"is still changing after {elapsed:.0f} s{course}")


class _Sampler:
    """Reads each node's effort, each connected signal and each state that is not an angle.

    If the `fmus_run`, their states are left out, since they may count time or energy. The outputs
    at their ports are read instead.
    """

    def __init__(self, loop: Loop, *, fmus_run: bool = False) -> None:
        self._loop, plan = loop, loop.plan
        self.steps = 0
        """It counts the steps that it takes."""
        fmus = {name: each for name, each in plan.instances.items() if fmus_run and each.own_clock}
        self._outputs = [
            (each, conductor.output, each.component.ports[conductor.port] is ThreePhase)
            for each in fmus.values()
            for conductor in each.component.implementation.mapped_conductors
        ]
        nodes = [node for node in plan.plant.nodes if node.name in plan.node_unknowns]
        self._probes = [k for node in nodes for k in plan.node_unknowns[node.name]]
        self._is_bus = [node.kind is ThreePhase for node in nodes]
        owners, angles = loop.owners(), set(loop.entries(lambda c: c.angles))
        self.buses = [plan.node_unknowns[node.name] for node in nodes if node.kind is ThreePhase]
        states = loop.entries(lambda c: c.history)
        self._entries = [k for k in states if k not in angles and owners[k] not in fmus]
        self.quantities = [
            *(
                _Quantity(node.name, may_alternate=True)
                if is_bus or node.kind is Neutral
                else _Quantity(f"{node.name}.{node.kind.effort_names[0]}", node.kind.effort_unit)
                for node, is_bus in zip(nodes, self._is_bus, strict=True)
            ),
            *(_Quantity(signal.path, signal.unit or "1") for signal in plan.slots),
            *(_Quantity(owners[k], may_alternate=any(self._is_bus)) for k in self._entries),
            *(
                _Quantity(f"{each.component.name}.{name}", may_alternate=alternates)
                for each, name, alternates in self._outputs
            ),
        ]

    def sample(self, steps: int) -> Array:
        """Take `steps` steps. The rows are spaced unevenly, so that no wave looks like a drift."""
        numbers = np.arange(SAMPLES + 1)
        ends = np.rint((numbers + 0.9 * (numbers**2 * GOLDEN_RATIO % 1)) * steps / SAMPLES)
        return np.array([self._row(max(int(count), 1)) for count in np.diff(ends)])

    def ripples(self, most_steps: int = 4000) -> Array | float:
        """How far each quantity moves within a cycle, as speed does under a pulsating torque."""
        if not any(self._is_bus):
            return 0.0
        steps = round(RIPPLE_TIME / self._loop.plan.plant.experiment.step)
        return np.array(
            np.ptp([self._row(1) for _ in range(1 + max(min(steps, most_steps), 0))], axis=0)
        )

    def _row(self, steps: int) -> Array:
        loop = self._loop
        last = loop.step_with_time_held(loop.plan.plant.experiment.step, steps, self._probes)[-1]
        self.steps += steps
        values = iter(last)
        efforts = [
            np.linalg.norm([next(values) for _ in "abc"]) if is_bus else next(values)
            for is_bus in self._is_bus
        ]
        states = loop.get_vector()[self._entries]
        outputs = [each.get(name)[0] for each, name, _ in self._outputs]
        return np.concatenate([efforts, loop.plan.signals, states, outputs])


def _changes(samples: Array) -> Array:
    """For each quantity, how much its mean or its spread changes beyond what ripple explains."""
    quarters = samples.reshape(4, SAMPLES // 4, -1)
    spreads = quarters.std(axis=1)
    drift = np.ptp(quarters.mean(axis=1), axis=0) - spreads.max(axis=0)
    growth = np.abs(spreads[2:].max(axis=0) - spreads[:2].max(axis=0)) - spreads.max(axis=0) / 2
    # A value that is nearly always the same, such as a pulse, has no spread that can be compared.
    is_pulse = np.median(np.abs(samples - np.median(samples, axis=0)), axis=0) == 0
    return np.array(np.maximum(drift, np.where(is_pulse, 0, growth)))


def _worst(quantities: list[_Quantity], measures: Array) -> int:
    """The quantity with the largest measure, or one that a user knows if it comes close."""
    return int(np.argmax(measures * [1 if each.unit is None else 100 for each in quantities]))


def _swings(
    quantities: list[_Quantity], samples: Array, sizes: Array, ripples: Array | float
) -> Array:
    """How far each quantity moves beyond its ripple, as a fraction of its size."""
    swings = (np.ptp(samples, axis=0) - ripples) / sizes
    return np.array(swings * [not each.may_alternate for each in quantities])


def _swing_warning(
    quantities: list[_Quantity], samples: Array, sizes: Array, ripples: Array | float
) -> list[str]:
    swings = _swings(quantities, samples, sizes, ripples)
    noticed = [k for k in range(len(swings)) if swings[k] >= NOTICEABLE_SWING]
    if not noticed:
        return []
    spans = [
        f"{quantities[k].name} swings from {samples[:, k].min():.4g} to "
        + _with_unit(samples[:, k].max(), unit)
        for k in noticed
        if (unit := quantities[k].unit)
    ]
    listed = ", ".join(spans[:MOST_LISTED]) or f"{quantities[np.argmax(swings)].name} keeps moving"
    return [f"the start is steady only on average, because the plant hunts: {listed}"]


def _with_unit(value: float, unit: str) -> str:
    return f"{value:.4g}" + ("" if unit == "1" else f" {unit}")
