"""The entries of a loop's state vector that a linear analysis perturbs."""

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cosim.compiler.master_interface import FLOWS, ROOTS
from cosim.instances.base import Instance
from cosim.linear_analysis.window import RING, Window
from cosim.master.loop import Loop
from cosim.support.arrays import Array
from cosim.system.signals import Signal

FEWEST_SAMPLES, SAMPLES_IN_ALL = 12, 96
"""A delay line's samples, each of which costs two windows. One line alone has as many as in a run.
"""


@dataclass(frozen=True)
class DelayLine:
    """`source`, `ring` and `run_start` are indices into the state vector.

    Its samples are spaced so that it takes `shift` of them in a window. At the start of a window
    the newest is in the first place of the ring.
    """

    owner: str
    seconds: float
    source: int
    ring: int
    run_start: int
    shift: int

    @property
    def samples(self) -> slice:
        return slice(self.ring, self.ring + RING)

    def needed(self, window: float) -> list[int]:
        """The samples that have yet to come out of it."""
        count = min(math.ceil(1.01 * self.seconds / window * self.shift) + 1, RING)
        return [self.ring + -age % RING for age in range(count)]


class States:
    """Whatever can affect a flow, a state, a connected input or one of the `outputs`.

    That leaves out the bookkeeping of meters and of warnings, and pure integrators. `cycles` has
    the period and the steps of each synchronous area.
    """

    def __init__(
        self, loop: Loop, cycles: Sequence[tuple[float, int]], outputs: Sequence[Signal]
    ) -> None:
        plan, vector = loop.plan, loop.get_vector()
        sizes = [instance.coupling.memory for instance in plan.instances.values()]
        needs, signals = _needs(loop, outputs)
        self.controllers = [name for name in plan.instances if _passes_on(loop, name, signals)]
        """The components whose equations lead from a signal that can vary to a flow or an input."""
        self.warned: list[int] = []
        entries, roots, lines = [], [], []
        periods: dict[str, list[float]] = defaultdict(list)
        delays: dict[str, list[float]] = defaultdict(list)
        for name, at in zip(plan.instances, itertools.accumulate([0, *sizes]), strict=False):
            instance = plan.instances[name]
            dynamics, variables = instance.coupling.dynamics, {*instance.references.values()}
            own = sorted(needs[name] - variables) if dynamics else instance.coupling.history
            entries += [at + k for k in own]
            roots += [at + k for k in dynamics.get("roots", own)]
            self.warned += [at + k for k in dynamics.get("warned", ())]
            for k, parameter, period in dynamics.get("periods", ()):
                if k in own:
                    periods[name].append(period or vector[at + parameter])
            for source, length, ring in dynamics.get("delays", ()):
                if source in own and (seconds := vector[at + length]) > 0:
                    delays[name].append(seconds)
                    lines.append(
                        (name, seconds, at + source, at + ring, at + dynamics["run_start"])
                    )

        self.window = window = Window(loop, cycles, periods, delays)
        self.delays: list[DelayLine] = []
        for line in lines:
            samples, windows = max(SAMPLES_IN_ALL / len(lines), FEWEST_SAMPLES), window.lengths[0]
            windows /= line[1]
            shift = min(math.ceil(samples * windows), int((RING - 3) * windows), window.steps[0])
            self.delays.append(DelayLine(*line, max(shift, 1)))
        in_rings = [k for line in self.delays for k in line.needed(window.lengths[0])]
        entries += in_rings + [
            sum(sizes) + plan.slots[s] for s in signals if s.kind == "continuous"
        ]
        self.entries = np.array(entries, int)
        self.is_signal = self.entries >= sum(sizes)
        owners = loop.owners()
        self.owners = [owners[entry] for entry in entries]
        self.is_angle = np.isin(entries, loop.entries(lambda c: c.angles))
        self.is_delayed = np.isin(entries, in_rings)
        self.is_root = np.isin(entries, roots) | self.is_delayed
        """Whether an entry counts for its own sake, and not only for what it affects."""
        self.is_continuous = self.is_root & ~np.isin(entries, loop.entries(lambda c: c.samples))

    def change(self, before: Array, after: Array) -> Array:
        """The difference of two sets of entries. Angles count only up to whole turns."""
        change: Array = after - before
        change[..., self.is_angle] = (change[..., self.is_angle] + np.pi) % (2 * np.pi) - np.pi
        return change


def _needs(loop: Loop, outputs: Sequence[Signal]) -> tuple[dict[str, set[int]], list[Signal]]:
    """The parts of each component's memory that matter, and the connected signals that do."""
    instances, signals = loop.plan.instances, dict[Signal, None]()
    needs = {name: _needed(each, FLOWS) | _needed(each, ROOTS) for name, each in instances.items()}
    for signal in outputs:
        needs[signal.component] |= _needed(instances[signal.component], signal.variable)
    while new := [
        each.source
        for each in loop.plan.schedule.connections
        if each.source not in signals
        if instances[each.target.component].references[each.target.variable]
        in needs[each.target.component]
    ]:
        for signal in new:
            signals[signal] = None
            needs[signal.component] |= _needed(instances[signal.component], signal.variable)
    return needs, [*signals]


def _needed(instance: Instance, output: str) -> set[int]:
    """What an output depends on. In a black box, that may be anything."""
    if dynamics := instance.coupling.dynamics:
        return {*dynamics["needs"].get(output, ())}
    return {*range(instance.coupling.memory)}


def _passes_on(loop: Loop, name: str, signals: list[Signal]) -> bool:
    instances = loop.plan.instances
    instance = instances[name]
    outputs = [signal.variable for signal in signals if signal.component == name]
    outputs += [FLOWS] * bool(instance.component.ports)
    used = {k for output in outputs for k in _needed(instance, output)}
    return any(
        instance.references[each.target.variable] in used
        and each.source.kind == "continuous"
        and _needed(instances[each.source.component], each.source.variable)
        for each in loop.plan.connections.get(name, ())
    )
