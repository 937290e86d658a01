"""Settling of an FMU that is idle before the start time, and acts at set times after it.

Its clock can be neither early nor ahead. So the plant runs again and again over the stretch before
the FMU's first action. Each such pass takes a new instance, whose start values are the values on
which the last one ended. The run itself takes the last of these instances.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cosim.initialisation.fmu_behaviour import NOTICEABLE, Behaviour
from cosim.initialisation.fmu_groups import FmuGroup, Variable
from cosim.instances.base import CallFailed
from cosim.master.loop import Loop
from cosim.support.arrays import Array

Sources = dict[Variable, Variable]
"""Each start value that is carried, and the variable from which it is taken."""

FEWEST_STEPS = 16
MOST_CANDIDATES = 40


@dataclass(frozen=True)
class Pass:
    steps: int
    """How many of its own steps the FMU can take."""
    sources: Sources


def plan_pass(group: FmuGroup, test: Behaviour, longest: float) -> Pass | None:
    """A pass of at most `longest` seconds.

    None if the FMU acts too soon, or a new instance cannot be given any of its states.
    """
    steps, period = test.quiet_stretch
    steps = int(min(steps, longest / group.clock.step))
    if group.is_on_ac or steps < FEWEST_STEPS:
        return None
    # The handover comes just before a sample, which the new instance then takes.
    split = max(steps // 2 // period, 1) * period - 2 if period < 0.8 * steps else steps // 2
    try:
        sources = _Handover(group, test, max(split, 1), steps).find_sources()
    except CallFailed:
        return None
    finally:
        group.set_start_values({})
    return Pass(steps, sources) if sources or group.has_visible_states else None


class _Handover:
    """Tests of whether a new instance goes on as one that has taken `split` of its `steps` does.

    A parameter such as Modelica's `y_start` may be the only way to set a state. But one that is
    also a setpoint or a bias must keep its value. With such a parameter carried, the new instance
    departs from the old one.
    """

    def __init__(self, group: FmuGroup, test: Behaviour, split: int, steps: int) -> None:
        self._group, self._test, self._rest = group, test, steps - split
        self._whole = self._run(test.pulsed_inputs, steps)[0][split:]
        self._first = self._run(test.inputs, 0)[1]
        unpulsed = self._run(test.inputs, split)[1]
        self._handed = self._run(test.pulsed_inputs, split)[1]
        self._values = group.save_values()
        # What ignores the inputs is a timer or a part of the schedule, and must begin anew.
        self._states = [name for name in unpulsed if unpulsed[name] != self._handed.get(name)]

    def find_sources(self) -> Sources:
        if not (self._first and self._handed and len(self._whole) == self._rest + 1):
            return {}
        settable = self._group.settable_states
        exact = {name: name for name in self._states if name in settable}
        sources, candidates = exact, self._candidates()
        errors = self._errors(sources)
        # The second round drops a parameter that only made up for the lack of another.
        for parameter in [*candidates] * 2:
            others = {name: source for name, source in sources.items() if name != parameter}
            sources, errors = others, errors if others == sources else self._errors(others)
            for source in candidates[parameter]:
                tried = self._errors(others | {parameter: source})
                if tried.mean() < 0.9 * errors.mean() - NOTICEABLE / 100:
                    sources, errors = others | {parameter: source}, tried
        # States that share one parameter differ at first, but that must die away.
        moved = np.ptp(self._whole, axis=0) / self._test.sizes
        allowed = np.maximum(0.7 * errors[0], (0.02 + 4 / self._rest) * moved) + NOTICEABLE / 100
        return sources if np.all(errors[-1] <= allowed) else exact

    def _candidates(self) -> dict[Variable, list[Variable]]:
        """The parameters that states begin equal to, and follow."""
        first, found = self._first, {}
        for parameter in self._group.parameters:
            value = first[parameter]
            equal = [
                name
                for name in self._states
                if abs(first[name] - value) <= abs(self._handed[name] - first[name])
            ]
            if not equal:
                continue
            change = 1e-3 * (abs(value) or 1)
            self._group.set_start_values({parameter: value + change})
            if changed := self._run(self._test.inputs, 0)[1]:
                found[parameter] = [
                    name for name in equal if abs((changed[name] - first[name]) / change - 1) < 0.3
                ]
        most = max(MOST_CANDIDATES // max(sum(map(bool, found.values())), 1), 1)
        listed = ((name, states[:most]) for name, states in found.items() if states)
        return dict(itertools.islice(listed, MOST_CANDIDATES))

    def _run(self, inputs: Array, steps: int) -> tuple[Array, dict[Variable, float]]:
        """The outputs of a new instance, and its last values. There are none if it fails."""
        test, stretches = self._test, [(inputs, steps)] if steps else []
        rows = self._group.step_alone(
            test.values, 0, stretches, carries_states=test.has_found_states
        )
        return rows, self._group.read_variables() if len(rows) > steps else {}

    def _errors(self, sources: Sources) -> Array:
        """How far the outputs of a new instance with these start values are from the old one's."""
        group, stretches = self._group, [(self._test.pulsed_inputs, self._rest)]
        group.set_start_values({name: self._handed[source] for name, source in sources.items()})
        rows = group.step_alone(self._values, 0, stretches, carries_states=True)
        if len(rows) < len(self._whole):
            return np.full_like(self._whole, np.inf)
        return np.array(np.abs(rows - self._whole) / self._test.sizes)


class Passes:
    """Steps a loop with time held, and gives these FMUs new instances whenever a pass is over."""

    def __init__(self, loop: Loop, passes: Mapping[FmuGroup, Pass]) -> None:
        self._loop, self._passes, self._left = loop, passes, 0
        self.steps = min(each.steps * group.component.every for group, each in passes.items())
        """How many of the simulation's steps a pass covers."""

    def begin(self, *, carries_states: bool) -> None:
        for group in self._passes:
            steps = math.ceil(self.steps / group.component.every)
            group.begin_settling(
                steps * group.component.every,
                steps * group.clock.step,
                carries_states=carries_states and group.has_visible_states,
            )
        self._left = self.steps

    def finish(self) -> None:
        """Leave each FMU with an instance that has the settled values, and has taken no step."""
        self._carry()
        for group in self._passes:
            group.renew()
            group.hold_time(carries_states=True)

    def step_with_time_held(self, dt: float, steps: int, probes: Sequence[int] = ()) -> Array:
        stride = max(round(dt / self._loop.plan.plant.experiment.step), 1)
        waves = [np.empty((0, len(probes)))]
        while steps:
            if self._left < stride:
                self._carry()
                self.begin(carries_states=True)
            for group in self._passes:
                group.set_step(dt)
            count = min(steps, self._left // stride)
            waves.append(self._loop.step_with_time_held(dt, count, probes))
            steps, self._left = steps - count, self._left - count * stride
        return np.vstack(waves)

    def step_coarsely(self, steps: int, stride: int) -> None:
        """The strides shrink as those of `Loop.step_coarsely` do."""
        while steps:
            count = (steps * 5 // 9 if stride > 2 else steps) // stride
            self.step_with_time_held(stride * self._loop.plan.plant.experiment.step, count)
            steps, stride = steps - count * stride, (stride + 1) // 2

    def _carry(self) -> None:
        for group, each in self._passes.items():
            values = group.read_variables()
            group.set_start_values({name: values[source] for name, source in each.sources.items()})
