"""Add the master algorithm to a plan: what iterates, what is watched, and what can go back."""

import ctypes

import numpy as np

from cosim.component.algorithm import is_in_python
from cosim.errors import InputError
from cosim.master import c as native
from cosim.master.c import TICKS_PER_STEP
from cosim.master.plan import Plan
from cosim.system.plant import Bond, Plant
from cosim.system.signals import Signal

FLOOR = 1e-3
"""An error is measured against the peak of its signal, plus this share of the nominal value."""


def add_algorithm(plan: Plan) -> None:
    """Raises InputError if an FMU lacks what the algorithm needs."""
    plant, c, arena = plan.plant, plan.struct, plan.arena
    method, algorithm = plant.experiment.master, plant.experiment.master.algorithm
    rings = plan.schedule.iterated()
    adaptive, able = (
        algorithm.control != "fixed",
        (c.capabilities.can_roll_back for c in plant.components.values()),
    )
    everyone = algorithm.rewinds or (adaptive and all(able))
    for name in plan.units if everyone else [name for ring in rings for name in ring]:
        if guest := plan.guests.get(name):
            if not plant.components[name].capabilities.can_roll_back:
                raise InputError(
                    f'{plant.source}: simulation.algorithm: "{method.name}" repeats steps, but '
                    f"{name} cannot save its state (canGetAndSetFMUstate); export it with that "
                    'option, or use "adaptive" or a shorter step'
                )
            guest.c.rewinds = True

    c.parallel, c.rewinds, c.tolerance = algorithm.parallel, everyone, method.tolerance
    c.n_stages = len(rings)
    c.stages = arena.array(native.Stage, [_stage(plan, ring) for ring in rings])
    bonds = [_bond(plan, bond) for bond in plant.bonds if bond.into.target.component in plan.units]
    c.n_bonds, c.bonds = len(bonds), arena.array(native.Bond, bonds)
    if adaptive:
        _control(plan)
    if rings or everyone:
        _list_blocks(plan)


def unsolved_loops(plan: Plan) -> list[str]:
    """A warning for each algebraic loop that the algorithm only delays."""
    iterated = {name for ring in plan.schedule.iterated() for name in ring}
    remedy = (
        'keep the step short, or use algorithm = "iterative" with FMUs that can save their state'
    )
    return [
        f"{', '.join(f'{w.source.path}' for w in loop[:6])}: these signals "
        f"make an algebraic loop, which is cut by a delay of one step; {remedy}"
        for loop in plan.schedule.algebraic_loops()
        if loop[0].target.component not in iterated
        and not is_in_python(plan.plant.experiment.master.algorithm)
    ]


def nominal(plant: Plant, signal: Signal) -> float:
    return plant.components[signal.component].implementation.nominal(signal.variable)


def _gauge(plan: Plan, signal: Signal, order: int) -> native.Gauge:
    return native.Gauge(
        source=plan.unit_address(signal.component),
        slot=plan.slots[signal],
        nominal=FLOOR * nominal(plan.plant, signal),
        history=native.History(order=order),
    )


def _stage(plan: Plan, ring: list[str]) -> native.Stage:
    arena, first = plan.arena, plan.schedule.position[ring[0]]
    late = plan.schedule.late_signals(set(ring))
    smooth = [signal for signal in late if signal.kind == "continuous"]
    tears = [_gauge(plan, signal, 1) for signal in smooth]
    tears += (_gauge(plan, signal, 0) for signal in late if signal not in smooth)
    return native.Stage(
        first=first,
        end=first + len(ring),
        n_tears=len(tears),
        n_continuous=len(smooth),
        tears=arena.array(native.Gauge, tears),
        work=arena.zeros(5 * len(tears)),
        jacobian=arena.address(-np.eye(len(smooth))),
        pivots=arena.address(range(len(smooth)), np.int32),
    )


def _bond(plan: Plan, bond: Bond) -> native.Bond:
    return native.Bond(
        into=plan.wire_addresses[bond.into],
        out=plan.wire_addresses[bond.out],
        in_slot=plan.slots[bond.into.source],
        out_slot=plan.slots[bond.out.source],
        gain=bond.sign * bond.into.gain,
        offset=bond.sign * bond.into.offset,
    )


def _control(plan: Plan) -> None:
    """One of our own units steps implicitly, so it follows any input in a straight line."""
    plant, c = plan.plant, plan.struct
    orders: dict[Signal, int] = {}
    for connection in plan.schedule.connections:
        if (
            connection.source.kind == "continuous"
            and not plant.components[connection.source.component].is_slow
        ):
            order = max(
                plan.order_of(connection),
                plant.components[connection.target.component].capabilities.steps_implicitly,
            )
            orders[connection.source] = min(order, orders.get(connection.source, order))
    gauges = [_gauge(plan, signal, order) for signal, order in orders.items()]
    c.n_gauges, c.gauges = len(gauges), plan.arena.array(native.Gauge, gauges)
    kind = plant.experiment.master.algorithm.control
    shortest = min(
        max(round(plant.experiment.master.min_step / plant.experiment.step * TICKS_PER_STEP), 1),
        TICKS_PER_STEP,
    )
    c.control = native.Control(
        kind=native.CONTROLS.index(kind),
        order=min(orders.values(), default=0) + (2 if kind == "energy" else 1),
        span=shortest,
        shortest=shortest,
        last_error=1,
    )


def _list_blocks(plan: Plan) -> None:
    """All of the master's own memory that a step changes."""
    c, size = plan.struct, ctypes.sizeof
    spans = [(ctypes.addressof(c) + native.Loop.restart.offset, 16), (c.signals, 8 * c.n_signals)]
    for table, count in zip(
        (c.units, c.trajectories, c.gauges, c.bonds),
        (c.n_units, c.n_trajectories, c.n_gauges, c.n_bonds),
        strict=True,
    ):
        spans += [(ctypes.addressof(table.contents), count * size(table.contents))] if count else []
    for unit in plan.c_units:
        spans += [(held.buffer, 8 * held.n) for held in (unit.efforts, unit.companion)]
        spans += [
            (unit.flows, 8 * unit.efforts.n),
            (unit.connections, unit.inputs.n * size(native.Wire)),
        ]
    blocks = [native.Block(at, plan.arena.zeros(n // 8), n) for at, n in spans if at and n]
    c.n_blocks, c.blocks = len(blocks), plan.arena.array(native.Block, blocks)
