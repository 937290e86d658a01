"""Rollback: setting the instances and the master back to an earlier state.

Within a step, the loop in C does it by itself (`c/rollback.c`), for iteration and for rejected
steps. `prepare_rollback` adds what that needs to the plan. Between steps, `Loop.save` and
`Loop.restore` do it for a program, through `SavedInstances`.
"""

import ctypes
from collections.abc import Collection, Mapping
from typing import Any

from cosim.component.algorithm import is_in_python
from cosim.errors import InputError
from cosim.instances.base import CallFailed, Instance
from cosim.master.c import lib
from cosim.master.coupling_advice import how_to_repeat_steps, is_algebraic
from cosim.master.plan import Plan
from cosim.system.component import ComponentSpec


def prepare_rollback(plan: Plan, names: Collection[str]) -> None:
    """Let the loop roll back the instances `names`. Raises InputError if one of them cannot."""
    plant, schedule = plan.plant, plan.schedule
    # An algorithm in Python does not say beforehand which of its attempts is the last.
    announces = not is_in_python(plant.experiment.master.algorithm)
    _check_rollback(plan, [plant.components[name] for name in names], announces)
    for name in names:
        instance = plan.instances[name]
        instance.expect_rollback()
        members = [plant.components[each] for each in schedule.together[name]]
        is_repeated_at_once = not (instance.component.is_slow and plan.struct.rolls_back)
        needed = any(each.capabilities.needs_tentative_steps for each in members)
        if needed and announces and is_repeated_at_once:
            struct = plan.c_instances[schedule.position[name]]
            struct.tentative = instance.references["coupling.tentative"]
    regions = [
        lib.RollbackRegion(start, plan.arena.zeros(size // 8), size)
        for start, size in _changed_by_a_step(plan)
        if start and size
    ]
    plan.struct.n_rollback_regions = len(regions)
    plan.struct.rollback_regions = plan.arena.table(lib.RollbackRegion, regions)


def _check_rollback(plan: Plan, components: list[ComponentSpec], announces: bool) -> None:
    unable = [
        each
        for each in components
        if not (each.capabilities.can_roll_back or (announces and each.capabilities.solver))
    ]
    if not unable:
        return
    names = [each.name for each in unable]
    remedy = f"export {', '.join(names)} with that option, or choose another algorithm"
    if not all(each.capabilities.saves_whole_state for each in unable):
        remedy = "choose another algorithm"
    if announces:
        remedy = " and ".join(filter(None, map(how_to_repeat_steps, unable)))
        if not is_algebraic(plan.schedule, [each.name for each in components]):
            remedy += ', or use "adaptive" or a shorter step if the loop has a lag'
    raise InputError(
        f'{plan.plant.source}: simulation.algorithm: "{plan.plant.experiment.master.name}" repeats '
        f"steps, but {' and '.join(names)} cannot save {'their' if names[1:] else 'its'} state "
        f"(canGetAndSetFMUstate); {remedy}"
    )


def _changed_by_a_step(plan: Plan) -> list[tuple[int, int]]:
    """The address and the size of each part of the master's memory that a step changes."""
    c, size = plan.struct, ctypes.sizeof
    regions = [
        (plan.address + lib.Loop.restart.offset, 8),
        (plan.address + lib.Loop.ended.offset, 8),
        (c.signals, 8 * c.n_signals),
        (c.instances, c.n_instances * size(lib.Instance)),
        (c.trajectories, c.n_trajectories * size(lib.Trajectory)),
        (c.monitored, c.n_monitored * size(lib.MonitoredSignal)),
        (c.bonds, c.n_bonds * size(lib.Bond)),
    ]
    for each in plan.c_instances:
        regions += [(values.buffer, 8 * values.n) for values in (each.efforts, each.companion)]
        regions += [(each.flows, 8 * each.efforts.n)]
        regions += [(each.connections, each.inputs.n * size(lib.Connection))]
    return regions


class SavedInstances:
    """The FMU state of every instance. It must be freed before the instances are."""

    def __init__(self, instances: Mapping[str, Instance]) -> None:
        self._states: list[tuple[Instance, Any]] = []
        try:
            for instance in instances.values():
                self._states.append((instance, instance.save_state()))
        except CallFailed:
            self.free()
            raise

    def restore(self) -> None:
        for instance, state in self._states:
            instance.restore_state(state)

    def free(self) -> None:
        while self._states:
            instance, state = self._states.pop()
            if not instance.interrupted:
                instance.free_state(state)
