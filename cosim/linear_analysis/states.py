"""The entries of a loop's state vector that a linear analysis perturbs."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cosim.master.loop import Loop
from cosim.support.arrays import Array
from cosim.system.signals import Signal

SAMPLES = 64
"""The samples of a ring buffer in `compiler/c/delays.c`. Their count and spacing follow them."""


@dataclass(frozen=True)
class DelayLine:
    """`source`, `ring` and `run_start` are indices into the state vector."""

    owner: str
    seconds: float
    source: int
    ring: int
    run_start: int

    @property
    def samples(self) -> slice:
        return slice(self.ring, self.ring + SAMPLES)

    def shift(self, window: float) -> int:
        """How many samples it takes in a window. They are as close as the ring allows."""
        return int((SAMPLES - 2) * window / self.seconds * (1 + 1e-9))


class States:
    """Whatever can affect a flow, a state, a connected input or one of the `outputs`.

    That leaves out the bookkeeping of meters and of warnings, and pure integrators.
    """

    def __init__(self, loop: Loop, outputs: Sequence[Signal] = ()) -> None:
        plan, vector = loop.plan, loop.get_vector()
        sizes = [instance.coupling.memory for instance in plan.instances.values()]
        self.offsets = dict(zip(plan.instances, itertools.accumulate([0, *sizes]), strict=False))
        self.periods: dict[str, set[float]] = {}
        """The sampling periods of each component that has any."""
        self.delays: list[DelayLine] = []
        self.warned: list[int] = []
        needs, signals = _needs(loop, outputs)
        self.connections = [
            each
            for each in plan.schedule.connections
            if plan.instances[each.target.component].references[each.target.variable]
            in needs[each.target.component]
        ]
        """The connections whose inputs matter."""
        entries, roots = [], []
        for name, instance in plan.instances.items():
            at, dynamics = self.offsets[name], instance.coupling.dynamics
            inputs = {*instance.references.values()} if dynamics else set()
            own = sorted(needs[name] - inputs) if dynamics else instance.coupling.history
            entries += [at + k for k in own]
            roots += [at + k for k in dynamics.get("roots", own)]
            self.warned += [at + k for k in dynamics.get("warned", ())]
            for k, parameter, period in dynamics.get("periods", ()):
                if k in own:
                    self.periods.setdefault(name, set()).add(period or vector[at + parameter])
            for source, seconds, ring in dynamics.get("delays", ()):
                if source in own and vector[at + seconds] > 0:
                    places = at + source, at + ring, at + dynamics["run_start"]
                    self.delays.append(DelayLine(name, vector[at + seconds], *places))
                    entries += range(at + ring, at + ring + SAMPLES)

        feedback = plan.schedule.feedback_signals()
        held = [s for s in signals if s in feedback or has_own_step(loop, s.component)]
        entries += [sum(sizes) + plan.slots[s] for s in held if s.kind == "continuous"]
        self.entries = np.array(entries, int)
        owners = loop.owners()
        self.owners = [owners[entry] for entry in entries]
        self.is_angle = np.isin(entries, loop.entries(lambda c: c.angles))
        self.is_root = np.isin(entries, roots)
        """Whether an entry counts for its own sake, and not only for what it affects."""
        self.is_continuous = self.is_root & ~np.isin(entries, loop.entries(lambda c: c.samples))

    def change(self, before: Array, after: Array) -> Array:
        """The difference of two sets of entries. Angles count only up to whole turns."""
        change: Array = after - before
        change[..., self.is_angle] = (change[..., self.is_angle] + np.pi) % (2 * np.pi) - np.pi
        return change


def has_own_step(loop: Loop, name: str) -> bool:
    """Whether the component's step is a sampling period. On a node it only saves time."""
    component = loop.plan.instances[name].component
    is_sampled = component.every > 1 or component.capabilities.is_black_box
    return is_sampled and not component.ports and not loop.plan.instances[name].own_clock


def _needs(loop: Loop, outputs: Sequence[Signal]) -> tuple[dict[str, set[int]], list[Signal]]:
    """The parts of each component's memory that matter, and the connected signals that do."""
    instances, signals = loop.plan.instances, dict[Signal, None]()

    def of(name: str, output: str) -> set[int]:
        if dynamics := instances[name].coupling.dynamics:
            return {*dynamics["needs"].get(output, ())}
        return {*range(instances[name].coupling.memory)}

    needs = {name: of(name, "") for name in instances}
    for signal in outputs:
        needs[signal.component] |= of(signal.component, signal.variable)
    while new := [
        each.source
        for each in loop.plan.schedule.connections
        if each.source not in signals
        if instances[each.target.component].references[each.target.variable]
        in needs[each.target.component]
    ]:
        for signal in new:
            signals[signal] = None
            needs[signal.component] |= of(signal.component, signal.variable)
    return needs, [*signals]
