"""Lay out the express of `c/fast_path.c`, for a plant that can take it."""

import ctypes
from collections.abc import Collection, Sequence

import numpy as np

from cosim.instances.imported import c as adapter
from cosim.instances.imported.instance import ImportedInstance
from cosim.master import c as native
from cosim.master.plan import Plan
from cosim.system.plant import Connection
from cosim.system.signals import Signal


def add_fast_path(plan: Plan) -> None:
    """Under Gauss-Seidel at a fixed step, if every unit is a direct guest that takes that step."""
    c, arena, guests = plan.struct, plan.arena, plan.guests
    if c.plugin or c.parallel or c.rewinds or c.n_stages or c.control.kind:
        return
    if len(guests) < len(plan.units) or any(
        unit.connections or unit.breakpoints for unit in plan.c_units
    ):
        return
    if not all(guests[s.component].is_read_directly(s.variable) for s in plan.slots):
        return
    if not all(guest.c.direct for guest in guests.values()):
        return
    legs = [
        _leg(plan, guest, plan.connections.get(name, []), "outputs")
        for name, guest in guests.items()
    ]
    readings = [_leg(plan, g, [], "recorded") for n, g in guests.items() if plan.recorded.get(n)]
    watch = ctypes.addressof(next(iter(guests.values())).house.watch)
    express = native.Express(
        n_readings=len(readings),
        legs=arena.array(native.Leg, legs),
        readings=arena.array(native.Leg, readings),
        **{key: watch + getattr(adapter.Watch, key).offset for key in ("calls", "guest", "time")},
        judge=adapter.address(adapter.library().guest_judge),
    )
    c.express = ctypes.addressof(arena.array(native.Express, [express]))


def _leg(
    plan: Plan, guest: ImportedInstance, connections: Sequence[Connection], read: str
) -> native.Leg:
    """`read` names the signals that it reads, both in the plan and in the unit."""
    outputs, unit = getattr(plan, read).get(guest.name, {}), plan.unit_address(guest.name)

    def references(signals: Collection[Signal]) -> int:
        own = [guest.setup.scalars[signal.variable].variable.reference for signal in signals]
        return plan.arena.address(own, np.uint32)

    def place(slots: list[int]) -> int | None:
        """None unless they lie side by side."""
        in_a_row = slots and slots == [*range(slots[0], slots[0] + len(slots))]
        return plan.signals.ctypes.data + 8 * slots[0] if in_a_row else None

    as_they_are = all((connection.gain, connection.offset) == (1, 0) for connection in connections)
    return native.Leg(
        fmu=guest.c.instance,
        set=guest.c.setters[0],
        do_step=guest.c.do_step,
        get=guest.c.getters[0],
        index=guest.c.index,
        n_inputs=len(connections),
        n_outputs=len(outputs),
        inputs=references([connection.target for connection in connections]),
        outputs=references(outputs),
        given=place([plan.slots[connection.source] for connection in connections])
        if as_they_are
        else None,
        made=place([plan.slots[signal] for signal in outputs]),
        unit=unit,
        read=unit + getattr(native.Unit, read).offset,
        resend=guest.handle + adapter.Guest.resend.offset,
    )
