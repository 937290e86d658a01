"""Lay out the fast path of `c/fast_path.c`, for a plant that can take it."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from cosim.instances.base import DirectAccess
from cosim.master.c import lib
from cosim.master.plan import Plan
from cosim.system.plant import Connection
from cosim.system.signals import Signal


def add_fast_path(plan: Plan) -> None:
    """Does nothing unless the plan has Gauss-Seidel, a fixed step, and only direct calls."""
    c, arena = plan.struct, plan.arena
    if c.python_algorithm or c.parallel or c.rolls_back or c.n_iteration_groups or c.control.kind:
        return
    if any(each.connections or each.breakpoints for each in plan.c_instances):
        return
    fmus = {name: fmu for name, each in plan.instances.items() if (fmu := each.direct_access())}
    if len(fmus) < len(plan.instances):
        return
    if any(signal.variable in fmus[signal.component].inputs for signal in plan.slots):
        return
    steps = [_call(plan, n, fmu, plan.connections.get(n, []), "outputs") for n, fmu in fmus.items()]
    readings = [_call(plan, n, fmus[n], [], "recorded") for n in fmus if plan.recorded.get(n)]
    fast_path = lib.FastPath(
        n_readings=len(readings),
        steps=arena.table(lib.DirectCall, steps),
        readings=arena.table(lib.DirectCall, readings),
        **next(iter(fmus.values())).shared,
    )
    c.fast_path = arena.table(lib.FastPath, [fast_path])


def _call(
    plan: Plan, name: str, fmu: DirectAccess, connections: Sequence[Connection], read: str
) -> Any:
    """`read` names the signals that the call reads, both in the plan and in the C instance."""
    outputs, instance = getattr(plan, read).get(name, {}), plan.instance_address(name)

    def references(signals: Collection[Signal]) -> int:
        return plan.arena.constant([fmu.references[each.variable] for each in signals], np.uint32)

    def place(slots: list[int]) -> int | None:
        """The address of the first slot, or None unless the slots are adjacent."""
        adjacent = slots and slots == [*range(slots[0], slots[0] + len(slots))]
        return plan.signals.ctypes.data + 8 * slots[0] if adjacent else None

    unscaled = all((each.gain, each.offset) == (1, 0) for each in connections)
    return lib.DirectCall(
        **fmu.functions,
        n_inputs=len(connections),
        n_outputs=len(outputs),
        inputs=references([each.target for each in connections]),
        outputs=references(outputs),
        input_values=place([plan.slots[each.source] for each in connections]) if unscaled else None,
        output_values=place([plan.slots[signal] for signal in outputs]),
        instance=instance,
        read=instance + getattr(lib.Instance, read).offset,
    )
