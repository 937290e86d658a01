"""Rollback: setting the instances and the master back to an earlier state.

Within a step, the loop in C does it by itself (`c/rollback.c`), for iteration and for rejected
steps. `prepare_rollback` adds what that needs to the plan. Between steps, `Loop.save` and
`Loop.restore` do it for a program, through `SavedInstances`.
"""

import ctypes
from collections.abc import Iterable, Mapping
from typing import Any

from cosim.errors import InputError
from cosim.instances.base import CallFailed, Instance
from cosim.master.c import lib
from cosim.master.plan import Plan


def prepare_rollback(plan: Plan, names: Iterable[str]) -> None:
    """Let the loop roll back the instances `names`. Raises InputError if one of them cannot."""
    plant = plan.plant
    for name in names:
        if not plant.components[name].capabilities.can_roll_back:
            raise InputError(
                f'{plant.source}: simulation.algorithm: "{plant.experiment.master.name}" repeats '
                f"steps, but {name} cannot save its state (canGetAndSetFMUstate); export it with "
                'that option, or use "adaptive" or a shorter step'
            )
        plan.instances[name].expect_rollback()
    regions = [
        lib.RollbackRegion(start, plan.arena.zeros(size // 8), size)
        for start, size in _changed_by_a_step(plan)
        if start and size
    ]
    plan.struct.n_rollback_regions = len(regions)
    plan.struct.rollback_regions = plan.arena.table(lib.RollbackRegion, regions)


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
