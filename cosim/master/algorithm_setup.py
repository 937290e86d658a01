"""Add the master algorithm to a plan: iteration, power bonds and step-size control."""

from typing import Any

import numpy as np

from cosim.component.algorithm import is_in_python
from cosim.master.c import lib
from cosim.master.coupling_advice import how_to_solve_loop
from cosim.master.plan import Plan
from cosim.master.rollback import prepare_rollback
from cosim.master.time_grid import TICKS_PER_STEP
from cosim.system.plant import Bond, Plant
from cosim.system.signals import Signal

FLOOR = 1e-3
"""An error is measured against the peak of its signal plus this fraction of the nominal value."""
_CONTROLS = {"error": lib.BY_ERROR, "energy": lib.BY_ENERGY}


def add_algorithm(plan: Plan) -> None:
    """Raises InputError if a component lacks a capability that the algorithm needs."""
    plant, c, arena = plan.plant, plan.struct, plan.arena
    master, algorithm = plant.experiment.master, plant.experiment.master.algorithm
    groups, adaptive = plan.schedule.iterated(), algorithm.control != "fixed"
    whole_steps = algorithm.rewinds or (adaptive and _can_reject_steps(plan))
    c.parallel, c.rolls_back, c.tolerance = algorithm.parallel, whole_steps, master.tolerance
    c.n_iteration_groups = len(groups)
    c.iteration_groups = arena.table(lib.IterationGroup, [_group(plan, each) for each in groups])
    bonds = [
        _bond(plan, each) for each in plant.bonds if each.into.target.component in plan.instances
    ]
    c.n_bonds, c.bonds = len(bonds), arena.table(lib.Bond, bonds)
    if adaptive:
        _add_step_control(plan)
    if groups or whole_steps:
        prepare_rollback(plan, plan.instances if whole_steps else [n for g in groups for n in g])


def _can_reject_steps(plan: Plan) -> bool:
    """A tentative step must be taken again, which a slow instance's would not be at once."""
    components = [instance.component for instance in plan.instances.values()]
    if all(each.capabilities.can_roll_back for each in components):
        return True
    if not plan.schedule.connections or is_in_python(plan.plant.experiment.master.algorithm):
        return False
    return all(
        each.capabilities.can_roll_back or (each.capabilities.solver and not each.is_slow)
        for each in components
    )


def unsolved_loops(plan: Plan) -> list[str]:
    """A warning for each algebraic loop that the algorithm breaks with a delay."""
    if is_in_python(plan.plant.experiment.master.algorithm):
        return []
    schedule = plan.schedule
    iterated = schedule.iterated()
    return [
        f"{', '.join(connection.source.path for connection in loop[:6])}: these signals make an "
        "algebraic loop, which is cut by a delay of one step, and diverges at any step if its "
        f"gain is above one; {how_to_solve_loop(schedule, group)}"
        for loop in schedule.algebraic_loops()
        for group in schedule.groups
        if loop[0].target.component in group and group not in iterated
    ]


def error_floor(plant: Plant, signal: Signal) -> float:
    """The size below which a signal's error is measured absolutely."""
    return FLOOR * plant.components[signal.component].implementation.nominal(signal.variable)


def _monitored(plan: Plan, signal: Signal, order: int) -> Any:
    return lib.MonitoredSignal(
        source=plan.instance_address(signal.component),
        slot=plan.slots[signal],
        nominal=error_floor(plan.plant, signal),
        history=lib.History(order=order),
    )


def _group(plan: Plan, names: list[str]) -> Any:
    arena, first = plan.arena, plan.schedule.position[names[0]]
    feedback = plan.schedule.feedback_signals(set(names))
    continuous = [signal for signal in feedback if signal.kind == "continuous"]
    tears = [_monitored(plan, signal, 1) for signal in continuous]
    tears += (_monitored(plan, signal, 0) for signal in feedback if signal not in continuous)
    return lib.IterationGroup(
        first=first,
        end=first + len(names),
        n_tears=len(tears),
        n_continuous=len(continuous),
        tears=arena.table(lib.MonitoredSignal, tears),
        work=arena.zeros(5 * len(tears)),
        jacobian=arena.address(-np.eye(len(continuous))),
        pivots=arena.address(range(len(continuous)), np.int32),
    )


def _bond(plan: Plan, bond: Bond) -> Any:
    is_inner = not {bond.into, bond.out}.isdisjoint(plan.schedule.inner_connections)
    return lib.Bond(
        into=None if is_inner else plan.connection_addresses[bond.into],
        out=None if is_inner else plan.connection_addresses[bond.out],
        in_slot=plan.slots[bond.into.source],
        out_slot=plan.slots[bond.out.source],
        gain=bond.sign * bond.into.gain,
        offset=bond.sign * bond.into.offset,
    )


def _add_step_control(plan: Plan) -> None:
    """Choose the signals whose error is monitored, and set up the step-size controller.

    A component that steps implicitly follows any input along a straight line, which is order 1.
    """
    components, experiment, c = plan.plant.components, plan.plant.experiment, plan.struct
    orders: dict[Signal, int] = {}
    for connection in plan.schedule.connections:
        source, target = connection.source, connection.target
        if source.kind == "continuous" and not components[source.component].is_slow:
            implicit = components[target.component].capabilities.steps_implicitly
            order = max(plan.extrapolation_order(connection), implicit)
            orders[source] = min(order, orders.get(source, order))
    monitored = [_monitored(plan, signal, order) for signal, order in orders.items()]
    c.n_monitored, c.monitored = len(monitored), plan.arena.table(lib.MonitoredSignal, monitored)
    kind = experiment.master.algorithm.control
    shortest = round(experiment.master.min_step / experiment.step * TICKS_PER_STEP)
    shortest = min(max(shortest, 1), TICKS_PER_STEP)
    c.control = lib.StepControl(
        kind=_CONTROLS[kind],
        order=min(orders.values(), default=0) + (2 if kind == "energy" else 1),
        span=shortest,
        shortest=shortest,
        last_error=1,
    )
