"""Lay out the events of `c/fmu_events.h`: those of imported FMUs, at which a step ends."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cosim.component.algorithm import is_in_python
from cosim.component.ports import ThreePhase
from cosim.master.c import lib
from cosim.master.plan import Plan
from cosim.master.time_grid import TICKS_PER_STEP
from cosim.system.plant import Connection

SHORT_SECONDS, SHORT_STEPS = 0.1, 100
"""An interval between two jumps of a signal is short if it is less than either of these."""
EVENTS_IN_A_ROW = 4
"""After this many jumps at short intervals, the next ones are samples, and restart no solver."""


def add_fmu_events(plan: Plan) -> None:
    """A model-exchange FMU keeps its events to itself if nothing else could tell the difference."""
    components, schedule = plan.plant.components, plan.schedule
    leaving: dict[str, list[Connection]] = {}
    for name in plan.instances:
        if components[name].capabilities.has_events:
            leaving.setdefault(schedule.together[name][0], [])
    for connection in schedule.connections:
        leaving.get(schedule.together[connection.source.component][0], []).append(connection)
    timed = {
        name: connections
        for name, connections in leaving.items()
        for own in [components[name]]
        if connections or own.ports or own.capabilities.has_clocks or not own.capabilities.solver
    }
    if timed:
        known = {member for name in timed for member in schedule.together[name]}
        iterated = {name for group in schedule.iterated() for name in group}
        structs = [_timed(plan, name, each, known, iterated) for name, each in timed.items()]
        plan.struct.n_timed = len(structs)
        plan.struct.timed = plan.arena.table(lib.TimedFmu, structs)


def untriggered_clocks(plan: Plan) -> list[str]:
    """A warning for each component with input clocks that no signal or event ticks."""
    plant = plan.plant
    targets = [each.target for each in plant.connections]
    targets += (each.target for each in plant.trajectories)
    driven = {(each.component, each.variable) for each in targets}
    return [
        f"{name}: nothing ticks its triggered clock{'s' * bool(idle[1:])} {', '.join(idle[:6])}; "
        f'connect a clock or a Boolean to "{name}.{idle[0]}" under [signals], or set it to true '
        "in an event"
        for name, component in plant.components.items()
        if (idle := [c for c in component.implementation.triggers if (name, c) not in driven])
    ]


def _timed(
    plan: Plan, name: str, leaving: Sequence[Connection], timed: set[str], iterated: set[str]
) -> Any:
    plant, members = plan.plant, plan.schedule.together[name]
    references, experiment = plan.instances[name].references, plant.experiment
    can_step_first = not (
        plant.components[name].ports
        or name in iterated
        or is_in_python(experiment.master.algorithm)
    )
    capabilities = [plant.components[member].capabilities for member in members]
    switches = any(each.source.kind != "continuous" for each in leaving)
    steps_first = can_step_first and any(
        (each.returns_early and leaving) or (each.has_state_events and switches)
        for each in capabilities
    )
    if steps_first and any(each.target.is_clock for each in plan.connections.get(name, ())):
        # A long step that has been taken could not be cut short when the trigger comes.
        plan.c_instances[plan.schedule.position[name]].every = TICKS_PER_STEP
    restarts: dict[Any, int] = {}
    for each in leaving:
        restarts[each.source] = max(restarts.get(each.source, 0), _restarts(each, timed))
    outputs = [
        lib.EventOutput(plan.slots[signal], kind, signal.kind == "continuous")
        for signal, kind in restarts.items()
    ]
    slow = _slow_neighbours(plan, members, leaving)
    has_waveforms = any(node.kind is ThreePhase for node in plant.nodes)
    rare = min(max(SHORT_SECONDS / experiment.step, SHORT_STEPS), 1e12) * TICKS_PER_STEP
    return lib.TimedFmu(
        instance=plan.instance_address(name),
        timing=references["coupling.event_timing"],
        due=references["coupling.event_due"],
        next=references["coupling.next_instant"],
        steps_first=steps_first,
        has_clocks=capabilities[0].has_clocks,
        n_slow=len(slow),
        slow=plan.arena.constant(slow, np.int32),
        n_outputs=len(outputs),
        outputs=plan.arena.table(lib.EventOutput, outputs),
        rare=round(rare) - 1 if has_waveforms else 0,
        most_in_a_row=EVENTS_IN_A_ROW,
    )


def _restarts(connection: Connection, timed: set[str]) -> Any:
    """A timed FMU has an event of its own if its input changes, so it needs no restart."""
    if connection.target.component in timed:
        return lib.NEVER_RESTARTS
    is_real = connection.source.kind in ("continuous", "discrete")
    return lib.RESTARTS_IF_RARE if is_real else lib.ALWAYS_RESTARTS


def _slow_neighbours(plan: Plan, members: list[str], leaving: Sequence[Connection]) -> list[int]:
    """The FMU itself, its sources, its sinks and whatever is on a node, as far as they are slow."""
    components, schedule = plan.plant.components, plan.schedule
    names = {*members, *(each.target.component for each in leaving)}
    names |= {c.source.component for name in members for c in plan.connections.get(name, ())}
    if leaving or not names.isdisjoint(schedule.coupled):
        names |= {*schedule.coupled}
    return sorted(
        {
            schedule.position[member]
            for name in names
            for member in schedule.together[name]
            if components[member].is_slow and components[member].capabilities.can_vary_step
        }
    )
