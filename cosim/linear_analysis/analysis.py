"""The modes of a plant that has just been started."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from cosim.compiler.master_interface import Mode as Phase
from cosim.component import Algorithm
from cosim.initialisation.fmu_groups import fmu_groups
from cosim.linear_analysis.cycle_map import CycleMap
from cosim.linear_analysis.floquet import floquet_modes
from cosim.linear_analysis.modes import Mode, Modes
from cosim.master.loop import Loop
from cosim.system.plant import subsystems
from cosim.system.signals import Signal


def modes_of_loop(loop: Loop, labels: Mapping[str, str]) -> Modes:
    """The modes of a loop after a steady start. `labels` has the name to show for a component.

    The loop can run afterwards, unless it has imported FMUs, which get new instances.
    """
    modes, doubts = [], []
    with cycle_maps(loop) as maps:
        for cycle_map in maps:
            for mode in floquet_modes(cycle_map):
                shares = {labels[name]: share for name, share in mode.participation.items()}
                modes.append(Mode(mode.eigenvalue, shares))
    doubts += [
        f"{labels[name]} is an FMU for co-simulation, whose states cannot be seen"
        for name, each in loop.plan.instances.items()
        if each.own_clock and not each.component.capabilities.solver
    ]
    return Modes(sorted(modes, key=lambda mode: -mode.rate), doubts, doubts)


@contextlib.contextmanager
def cycle_maps(loop: Loop, outputs: Sequence[Signal] = ()) -> Iterator[list[CycleMap]]:
    """The map of each subsystem of a loop after a steady start, whose state is then put back.

    The outputs of a co-simulation FMU that has no port are held at their steady values.
    """
    plant, instances = loop.plan.plant, loop.plan.instances
    buffers = [(each, each.efforts.copy(), each.companion.copy()) for each in instances.values()]
    loop.set_mode(Phase.STEADY_STATE)
    state = loop.get_vector()
    seen = {
        name: each
        for name, each in plant.components.items()
        if each.ports or each.capabilities.solver or not instances[name].own_clock
    }
    inner = [c for c in plant.connections if {c.source.component, c.target.component} <= {*seen}]
    master = replace(plant.experiment.master, name=None, algorithm=Algorithm, tolerance=1e-10)
    plant = replace(plant, components=seen, connections=inner, bonds=[], trajectories=[])
    parts = [
        Loop(plant.with_experiment(master=master), {name: instances[name] for name in names})
        for names in subsystems(seen, plant.nodes, inner)
    ]
    try:
        maps = []
        for part in parts:
            part.read_signals()
            steady, groups = part.get_vector(), fmu_groups(part.plan)
            for group in groups:
                group.renew()
            part.set_vector(steady)
            for group in groups:
                group.hold_time(carries_states=True)
            own = [signal for signal in outputs if signal.component in part.plan.instances]
            maps.append(CycleMap(part, own))
        yield maps
    finally:
        for part in parts:
            part.drop_checkpoint()
    loop.set_mode(Phase.STEADY_STATE)
    loop.set_vector(state)
    loop.set_mode(Phase.RUNNING)
    for instance, efforts, companion in buffers:
        instance.efforts[:], instance.companion[:] = efforts, companion
