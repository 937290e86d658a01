"""Settling: step the plant with time held, until it is steady on average.

This serves where the shooting method finds no state that repeats, as when a controller never stops
switching. It only steps the plant and reads it, so it needs no Jacobian and no rollback.

The plant is sampled over windows that double in length. It is steady once no quantity's mean or
spread differs between the quarters of a window by more than its own ripple explains.

`settling_with_fmus` uses the same samples and tests where imported FMUs have to run.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from cosim.component.ports import Neutral, ThreePhase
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


class NoSteadyState(Exception):
    """The arguments are the component that is the cause, and what it does."""


class Stepper(Protocol):
    """A `Loop`, or something that steps one."""

    def step_with_time_held(self, dt: float, steps: int, probes: Sequence[int] = ()) -> Array: ...
    def step_coarsely(self, steps: int, stride: int) -> None: ...


@dataclass(frozen=True)
class _Quantity:
    name: str
    unit: str | None = None
    """None for a component's internal state, whose values mean nothing to a user."""
    may_alternate: bool = False


def settle(loop: Loop) -> list[str]:
    """Step the loop from its present state until it is steady on average. Returns warnings."""
    sampler, dt = Sampler(loop), loop.plan.plant.experiment.step
    steps = max(round(FIRST_WINDOW / dt), FEWEST_STEPS)
    loop.step_with_time_held(dt, steps)
    elapsed, last_change = steps * dt, np.inf
    for window in range(WINDOWS):
        samples = sampler.sample(steps << window)
        elapsed += (steps << window) * dt
        sizes = np.abs(samples).max(axis=0, initial=SMALLEST_SCALE)
        changes = changes_of(samples) / sizes
        if (change := changes.max(initial=0)) < TOLERANCE:
            return swing_warning(sampler.quantities, samples, sizes, sampler.ripples())
        is_dying_away, last_change = change < 0.7 * last_change, change
        if window >= 2 and change > NEARLY_STEADY and not is_dying_away:
            break
    return still_changing(sampler, samples, changes, elapsed, is_dying_away)


def still_changing(
    sampler: "Sampler", samples: Array, changes: Array, elapsed: float, is_dying_away: bool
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


class Sampler:
    """Reads each node's effort, each connected signal and each state that is not an angle.

    If imported FMUs run, `stepper` takes the steps. Their states are then left out, since they may
    count time or energy. The outputs at their ports are read instead.
    """

    def __init__(self, loop: Loop, stepper: Stepper | None = None) -> None:
        self._loop, self._stepper, plan = loop, stepper or loop, loop.plan
        self.steps = 0
        """It counts the steps that it takes."""
        fmus = {name: each for name, each in plan.instances.items() if stepper and each.own_clock}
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

    def sample(self, steps: int, stride: int = 1) -> Array:
        """Take `steps` steps, each as long as `stride` of the simulation's.

        The rows are spaced unevenly, so that no wave looks like a drift.
        """
        numbers = np.arange(SAMPLES + 1)
        ends = np.rint((numbers + 0.9 * (numbers**2 * GOLDEN_RATIO % 1)) * steps / SAMPLES)
        return np.array([self._row(max(int(count), 1), stride) for count in np.diff(ends)])

    def ripples(self, most_steps: int = 4000) -> Array | float:
        """How far each quantity moves within a cycle, as speed does under a pulsating torque."""
        if not any(self._is_bus):
            return 0.0
        steps = round(RIPPLE_TIME / self._loop.plan.plant.experiment.step)
        return np.array(
            np.ptp([self._row(1) for _ in range(1 + max(min(steps, most_steps), 0))], axis=0)
        )

    def _row(self, steps: int, stride: int = 1) -> Array:
        loop, dt = self._loop, stride * self._loop.plan.plant.experiment.step
        last = self._stepper.step_with_time_held(dt, steps, self._probes)[-1]
        self.steps += steps
        values = iter(last)
        efforts = [
            np.linalg.norm([next(values) for _ in "abc"]) if is_bus else next(values)
            for is_bus in self._is_bus
        ]
        states = loop.get_vector()[self._entries]
        outputs = [each.get(name)[0] for each, name, _ in self._outputs]
        return np.concatenate([efforts, loop.plan.signals, states, outputs])


def changes_of(samples: Array) -> Array:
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


def swings_of(
    quantities: list[_Quantity], samples: Array, sizes: Array, ripples: Array | float
) -> Array:
    """How far each quantity moves beyond its ripple, as a fraction of its size."""
    swings = (np.ptp(samples, axis=0) - ripples) / sizes
    return np.array(swings * [not each.may_alternate for each in quantities])


def swing_warning(
    quantities: list[_Quantity], samples: Array, sizes: Array, ripples: Array | float
) -> list[str]:
    swings = swings_of(quantities, samples, sizes, ripples)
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
