"""The events of a plan: the trajectory of each input, and the breakpoints at which steps end."""

import ctypes
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cosim.master.c import lib
from cosim.master.plan import Plan
from cosim.master.time_grid import NEVER
from cosim.support.arena import Arena
from cosim.support.arrays import Array
from cosim.system.signals import FUSED, Signal
from cosim.system.trajectories import InputChange, InputTrajectory


class Events:
    """Adds the plant's input trajectories to the plan. A program may replace them later."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        own = (each for each in plan.plant.trajectories if each.target.component in plan.instances)
        self.trajectories = {each.target: each for each in own}
        self._replacements: dict[object, Arena] = {}
        """The memory of whatever has been replaced, by its input or by "breakpoints"."""
        structs = []
        ticks: dict[int, int] = {}
        for target, trajectory in self.trajectories.items():
            first = plan.plant.components[target.component].values.get(target.variable, math.nan)
            structs.append(self._trajectory(trajectory, first, plan.arena, ticks))
        self._table = plan.arena.array(lib.Trajectory, structs)
        plan.struct.n_trajectories = len(structs)
        plan.struct.trajectories = ctypes.addressof(self._table)
        self._lay_out_breakpoints(plan.arena)

    def resend(self) -> None:
        """Have the next step set every input, since the instances may not have the start values."""
        for struct in self._table:
            struct.last = math.nan

    def slow_instances_cut_by(self, name: str) -> list[str]:
        """The slow instances whose steps end at an event on the component `name`."""
        components = (instance.component for instance in self._plan.instances.values())
        return [
            each.name
            for each in components
            if each.is_slow and each.capabilities.can_vary_step
            if each.ports or each.name in self._plan.schedule.together[name]
        ]

    def replace(self, target: Signal, value: float, changes: Sequence[InputChange]) -> None:
        """From now on the input has `value`, and then `changes`. The caller sets `value` itself."""
        now, arena = self._plan.grid.time(self._plan.struct.now), Arena()
        trajectory = InputTrajectory.of(target, now, value, changes)
        struct = self._trajectory(trajectory, value, arena, {})
        if not trajectory.changes:
            struct.sampling = lib.AT_END  # A constant is then never set again.
        self._table[[*self.trajectories].index(target)] = struct
        self.trajectories = self.trajectories | {target: trajectory}
        self._replacements = self._replacements | {target: arena, "breakpoints": Arena()}
        self._lay_out_breakpoints(self._replacements["breakpoints"])

    def save(self) -> Any:
        """The state that is outside the plan's arena. `replace` never changes it in place."""
        return self.trajectories, self._replacements

    def restore(self, saved: Any) -> None:
        self.trajectories, self._replacements = saved

    def _trajectory(
        self, trajectory: InputTrajectory, last: float, arena: Arena, ticks: dict[int, int]
    ) -> Any:
        """`ticks` has the addresses of the times so far, since phases may share a long series."""
        plan, target, times = self._plan, trajectory.target, trajectory.times
        if id(times) not in ticks:
            ticks[id(times)] = arena.constant(plan.grid.ticks_of(np.frombuffer(times)), np.int64)
        values = np.frombuffer(trajectory.values)
        if target.is_clock:
            values, last = self._requests(plan.grid.ticks_of(np.frombuffer(times)), values), 0
        return lib.Trajectory(
            instance=plan.instance_address(target.component),
            reference=plan.instances[target.component].references[target.variable],
            sampling=plan.sampling(target),
            times=ticks[id(times)],
            values=arena.constant(values),
            first=last,
            last=last,
        )

    def _requests(self, ticks: NDArray[np.int64], values: Array) -> Array:
        """A clock ticks whenever it is set to true. Only changes are sent, so these are counted."""
        is_jump = np.append(False, ticks[1:] == ticks[:-1])
        is_request = is_jump & ~np.append(is_jump[1:], False) & (values != 0)
        return np.cumsum(is_request & (ticks >= self._plan.struct.now), dtype=np.float64)

    def _lay_out_breakpoints(self, arena: Arena) -> None:
        """A slow instance on a node ends its step at every event, and any other only at its own."""
        plan, every = self._plan, self.trajectories.values()
        now = plan.struct.now

        def listed(trajectories: Iterable[InputTrajectory], *, with_corners: bool = False) -> int:
            own = {id(each.breakpoints): each for each in trajectories}.values()
            distinct = [np.frombuffer(each.breakpoints) for each in own]
            distinct += map(self._corners, own) if with_corners else ()
            # A series may have millions, so they are put in order where they are.
            ticks, count = np.full(sum(map(len, distinct)) + 2, NEVER), 0
            for each in distinct:
                plan.grid.ticks_of(each, ticks[count : count + len(each)])
                count += len(each)
            ticks[count] = plan.stop
            np.maximum(ticks, 0, out=ticks).sort()
            ticks[1:][ticks[1:] == ticks[:-1]] = NEVER
            ticks[ticks < now] = NEVER
            ticks.sort()
            return arena.constant(ticks, np.int64)

        plan.struct.breakpoints = listed(every)
        for struct, (name, instance) in zip(plan.c_instances, plan.instances.items(), strict=True):
            component = instance.component
            if not component.capabilities.can_vary_step:
                struct.breakpoints = arena.constant([NEVER], np.int64)
            elif component.is_slow and component.ports:
                struct.breakpoints = plan.struct.breakpoints
            elif component.is_slow:
                own = plan.schedule.together[name]
                inputs = (each for each in every if each.target.component in own)
                struct.breakpoints = listed(inputs, with_corners=name == FUSED)

    def _corners(self, trajectory: InputTrajectory) -> Array:
        """The ends of steps that are nearest to the points at which a series only bends.

        The fused FMU follows a straight line in each of its steps, which may be as long as a row.
        """
        experiment = self._plan.plant.experiment
        bends = np.setdiff1d(np.frombuffer(trajectory.times), np.frombuffer(trajectory.breakpoints))
        steps: Array = np.rint((bends - experiment.start) / experiment.step)
        return experiment.start + steps * experiment.step
