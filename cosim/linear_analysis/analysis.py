"""The modes of a plant that has just been started."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from cosim.compiler.master_interface import Mode
from cosim.component import Algorithm, ThreePhase
from cosim.initialisation.fmu_groups import fmu_groups
from cosim.initialisation.period_detector import NoOscillation
from cosim.linear_analysis.caveats import SMALL_ERROR, Caveats, is_hidden_source
from cosim.linear_analysis.cycle_map import CycleMap
from cosim.linear_analysis.floquet import floquet_modes
from cosim.linear_analysis.modes import Modes
from cosim.linear_analysis.resonances import is_resonance
from cosim.linear_analysis.workload import Workload
from cosim.master.loop import Loop
from cosim.system.plant import subsystems
from cosim.system.signals import Signal


def modes_of_loop(loop: Loop, labels: Mapping[str, str], workload: Workload | None = None) -> Modes:
    """The modes of a loop after a steady start. `labels` has the name to show for a component.

    The loop can run afterwards, unless it has imported FMUs, which get new instances.
    """
    modes, caveats, voltage = [], Caveats(labels), _highest_voltage(loop)
    caveats.note_fmus(loop)
    try:
        with cycle_maps(loop, workload=workload) as maps:
            for cycle_map in filter(caveats.note_map, maps):
                for mode in floquet_modes(cycle_map):
                    shares = {labels[name]: share for name, share in mode.participation.items()}
                    is_passive = is_resonance(mode, loop.plan.plant)
                    modes.append(replace(mode, participation=shares, is_resonance=is_passive))
    except NoOscillation:
        caveats.doubts.append("The voltage stops alternating, so there is no steady cycle.")
    modes.sort(key=lambda mode: -mode.rate)
    caveats.note_modes(modes)
    modes = [mode for mode in modes if mode.error <= abs(mode.eigenvalue) + SMALL_ERROR]
    doubts = caveats.doubts
    return Modes(modes, doubts + caveats.notes, doubts, caveats.idle, caveats.unseen, voltage)


def _highest_voltage(loop: Loop) -> float:
    """A steady start leaves a phase at its peak."""
    plan = loop.plan
    lines = {
        k for n in plan.plant.nodes if n.kind is ThreePhase for k in plan.node_unknowns[n.name]
    }
    efforts = (
        abs(float(effort))
        for name, instance in plan.instances.items()
        for k, effort in zip(plan.conductors[name], instance.efforts, strict=False)
        if k in lines
    )
    return max(efforts, default=0.0)


@contextlib.contextmanager
def cycle_maps(
    loop: Loop, outputs: Sequence[Signal] = (), workload: Workload | None = None
) -> Iterator[list[CycleMap]]:
    """The map of each subsystem of a loop after a steady start, whose state is then put back.

    The outputs of a co-simulation FMU that has no port are held at their steady values. A subsystem
    whose AC voltage comes from hidden states has no map.
    """
    plant, instances = loop.plan.plant, loop.plan.instances
    seen = {
        name: each
        for name, each in plant.components.items()
        if each.ports or each.capabilities.solver or not instances[name].own_clock
    }
    inner = [c for c in plant.connections if {c.source.component, c.target.component} <= {*seen}]
    master = replace(plant.experiment.master, name=None, algorithm=Algorithm, tolerance=1e-10)
    plant = plant.with_experiment(master=master)
    plant = replace(plant, components=seen, connections=inner, bonds=[], trajectories=[])
    with contextlib.ExitStack() as stack:
        maps = []
        for names in subsystems(seen, plant.nodes, inner):
            if not any(is_hidden_source(seen[name]) for name in names):
                part = Loop(plant, {n: instances[n] for n in names})
                stack.enter_context(_borrowed(part))
                maps.append(CycleMap(part, [s for s in outputs if s.component in names], workload))
        yield maps


@contextlib.contextmanager
def _borrowed(loop: Loop) -> Iterator[None]:
    """Take the loop's instances back to the mode of the steady start, and later out of it."""
    instances, groups = loop.plan.instances.values(), fmu_groups(loop.plan)
    buffers = [(each.efforts.copy(), each.companion.copy()) for each in instances]
    loop.read_signals()
    for group in groups:
        group.renew()
    loop.set_mode(Mode.STEADY_STATE)
    loop.set_vector(state := loop.get_vector())
    for group in groups:
        group.hold_time(carries_states=True)
    try:
        yield
    finally:
        loop.set_mode(Mode.STEADY_STATE)
        loop.drop_checkpoint()
        loop.set_vector(state)
        loop.set_mode(Mode.RUNNING)
        for instance, (efforts, companion) in zip(instances, buffers, strict=True):
            instance.efforts[:], instance.companion[:] = efforts, companion
