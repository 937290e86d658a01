"""The imported FMUs of a subsystem, in the groups that share a clock."""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from cosim.component.ports import ThreePhase
from cosim.instances.base import CallFailed
from cosim.master.plan import Plan
from cosim.support.arrays import Array
from cosim.support.graphs import connected_components

Variable = tuple[str, str]
"""The names of a component and of a variable in its FMU."""


class FmuGroup:
    """One imported FMU, or the model-exchange FMUs that are solved together.

    The rest of the plant sets its `inputs`, and its `outputs` act on the rest of the plant.
    """

    def __init__(self, plan: Plan, names: list[str]) -> None:
        self.names, self._instances = names, {name: plan.instances[name] for name in names}
        self._clocks = {n: each.own_clock for n, each in self._instances.items() if each.own_clock}
        self.clock = self._clocks[names[0]]
        """That of the member which steps for all."""
        self.component = self._instances[names[0]].component
        """Only a group of one has ports."""
        inner = plan.schedule.inner_connections
        outer = [each for each in plan.schedule.connections if each not in inner]
        conductors = self.component.implementation.mapped_conductors
        inputs = [(c.target.component, c.target.variable) for c in outer]
        inputs += ((names[0], each.input) for each in conductors)
        outputs = [(c.source.component, c.source.variable) for c in outer]
        outputs += ((names[0], each.output) for each in conductors)
        self.inputs = [each for each in dict.fromkeys(inputs) if each[0] in names]
        self.outputs = [each for each in dict.fromkeys(outputs) if each[0] in names]
        self.has_visible_states = any(each.coupling.history for each in self._instances.values())
        self.is_on_ac = ThreePhase in self.component.ports.values()
        capabilities = self.component.capabilities
        self.is_switching_load = self.is_on_ac and capabilities.has_state_events
        self.ticks_from_zero = capabilities.has_modelica_clock and not capabilities.solver
        """Whether a clock that is ahead would make it play at once all the ticks since t = 0."""
        self.has_fixed_step = bool(capabilities.internal_step) or not capabilities.can_vary_step

    @property
    def is_held(self) -> bool:
        return any(clock.is_held for clock in self._clocks.values())

    def renew(self) -> None:
        for clock in self._clocks.values():
            clock.renew()

    def hold_time(self, *, carries_states: bool) -> None:
        for name, clock in self._clocks.items():
            if self._instances[name].coupling.history:
                clock.hold_time(carries_states=carries_states)

    def begin_settling(self, steps: int, time_offset: float, *, carries_states: bool) -> None:
        for clock in self._clocks.values():
            clock.begin_settling(steps, time_offset, carries_states=carries_states)

    def note_running_offset(self, time_offset: float | None) -> None:
        """An export runs the FMUs with it if an importer changes a value. None holds them."""
        for clock in self._clocks.values():
            clock.running_offset = time_offset

    def note_coarse_steps(self, steps: int, stride: int) -> None:
        for clock in self._clocks.values():
            clock.record = replace(clock.record, coarse=(steps, stride))

    def set_step(self, dt: float) -> None:
        """The loop tells only a change of step, and a new instance does not know the last one."""
        for instance in self._instances.values():
            instance.set({"coupling.step": dt})

    @property
    def parameters(self) -> list[Variable]:
        return [(n, v) for n, clock in self._clocks.items() for v in clock.start_values.parameters]

    @property
    def settable_states(self) -> set[Variable]:
        clocks = self._clocks.items()
        return {(n, v) for n, clock in clocks for v in clock.start_values.settable_states}

    def read_variables(self) -> dict[Variable, float]:
        values = ((n, clock.start_values.read()) for n, clock in self._clocks.items())
        return {(n, variable): value for n, own in values for variable, value in own.items()}

    def set_start_values(self, values: Mapping[Variable, float]) -> None:
        """Later instances get these in place of the scenario's."""
        for name, clock in self._clocks.items():
            clock.start_values.give({v: value for (n, v), value in values.items() if n == name})

    def read_inputs(self) -> Array:
        return np.array([self._instances[name].get(given)[0] for name, given in self.inputs])

    def continuous_inputs(self) -> list[bool]:
        components = {name: each.component for name, each in self._instances.items()}
        return [components[name].implementation.is_continuous_input(v) for name, v in self.inputs]

    def save_values(self) -> list[dict[int, float]]:
        """The inputs and the continuous states, which outlive an instance."""
        return [clock.save_values() for clock in self._clocks.values()]

    def step_alone(
        self,
        values: list[dict[int, float]],
        shift: float,
        stretches: Sequence[tuple[Array, int]],
        *,
        carries_states: bool,
        stride: int = 1,
    ) -> Array:
        """The outputs after each step of new instances, whose clocks start `shift` seconds late.

        They begin with the saved `values`. Each stretch gives the inputs and a number of steps.
        The first row is from before any step. The rows end early if an FMU fails or ends its run.
        Each step is as long as `stride` of the FMU's usual ones.
        """
        seconds = sum(steps for _, steps in stretches) * stride * self.clock.step
        watched = [(self._clocks[name], output) for name, output in self.outputs]
        rows = [np.empty((0, len(watched)))]
        with contextlib.suppress(CallFailed):
            for (name, clock), saved in zip(self._clocks.items(), values, strict=True):
                self._instances[name].set_references(saved)
                clock.renew(shift, seconds)
                clock.leave_initialisation(carries_states)
            rows.append(np.array([[self._instances[n].get(v)[0] for n, v in self.outputs]]))
            for inputs, steps in stretches:
                for (name, given), value in zip(self.inputs, inputs, strict=True):
                    self._instances[name].set({given: value})
                rows.append(self.clock.step_alone(steps, watched, stride))
                if len(rows[-1]) < steps:
                    break
        return np.vstack(rows)


def fmu_groups(plan: Plan) -> list[FmuGroup]:
    names = [name for name, each in plan.instances.items() if each.own_clock]
    links = [(c.source.component, c.target.component) for c in plan.schedule.inner_connections]
    groups = connected_components(names, links)
    return [FmuGroup(plan, sorted(group, key=names.index)) for group in groups]
