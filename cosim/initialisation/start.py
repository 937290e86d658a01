"""The state at the start: from rest, or steady."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from statistics import fmean

from cosim.compiler.master_interface import Mode
from cosim.component import Algorithm, Shaft, ThreePhase
from cosim.initialisation.continuation import settle_in_long_steps
from cosim.initialisation.imported_fmus import StartReport, make_steady
from cosim.initialisation.initial_values import pass_on, propagate
from cosim.master.loop import Loop
from cosim.system.plant import FUSED, Node, subsystems
from cosim.system.signals import Signal

ABNORMAL_FREQUENCY = 0.1
"""A relative departure from the rated speed that is beyond the droop of any usual governor."""


def start(loop: Loop) -> StartReport:
    """Take the instances out of initialisation mode, to their state at the start.

    Those with an initialisation mode of their own leave it last. Until then they follow their
    inputs, but their time stands still, unless a steady start has to run them.
    """
    plant, instances = loop.plan.plant, loop.plan.instances
    deferred = {
        n: i for n, i in instances.items() if i.component.capabilities.has_initialisation_mode
    }
    steady = plant.experiment.start_from == "steady"
    for instance in instances.values():
        instance.set({"coupling.step": plant.experiment.step})
    loop.set_mode(Mode.STEADY_STATE if steady else Mode.CONSISTENT_START)
    guesses = _spread_initial_guesses(loop) if steady else {}
    for name in instances.keys() - deferred.keys():
        instances[name].exit_initialisation()
    normal = _normal_efforts(loop, guesses) if steady else {}
    propagate(plant, instances)
    for instance in deferred.values():
        instance.send_inputs()
    if plant.nodes or len(deferred) < len(instances):
        for _ in range(2 if deferred else 1):
            loop.initialise_algebraic()
            propagate(plant, instances)

    report = StartReport()
    if steady:
        for subsystem in subsystems(plant.components, plant.nodes, plant.connections):
            if not deferred.keys() >= set(subsystem):
                report.add(found := _make_steady(loop, subsystem))
                if not found.is_unsteady:
                    report.warnings += _abnormal_frequency(loop, subsystem, normal)
        loop.set_vector(loop.get_vector())  # The loop then sets each step size anew.
        propagate(plant, instances)
        report.warnings += () if report.is_unsteady else _abnormal_efforts(loop, normal)
    loop.drop_checkpoint()
    loop.set_mode(Mode.RUNNING)

    # Some FMUs know their outputs only once they have left initialisation.
    for name, instance in instances.items():
        for connection in loop.plan.connections.get(name, ()):
            if name in deferred or connection.source.component in deferred:
                pass_on(instances, connection)
        if name in deferred:
            instance.exit_initialisation()
    loop.read_signals()
    return report


def _make_steady(loop: Loop, subsystem: list[str]) -> StartReport:
    """Find a subsystem's steady state with the default algorithm, which solves algebraic loops."""
    plant, instances = loop.plan.plant, {name: loop.plan.instances[name] for name in subsystem}
    master = replace(plant.experiment.master, name=None, algorithm=Algorithm, tolerance=1e-10)
    subsystem_loop = Loop(plant.with_experiment(master=master), instances)
    subsystem_loop.set_mode(Mode.STEADY_STATE)
    subsystem_loop.read_signals()
    try:
        if subsystem == [FUSED] and not subsystem_loop.plan.schedule.connections:
            return StartReport(settle_in_long_steps(subsystem_loop))
        return make_steady(subsystem_loop)
    finally:
        subsystem_loop.drop_checkpoint()


def _spread_initial_guesses(loop: Loop) -> dict[int, float]:
    """Every port on a node starts from the mean of the initial guesses that are made there.

    A guess of zero is ignored. A guess may follow from another node's, as it does across a gear.
    """
    conductors = loop.plan.conductors
    known: dict[int, float] = {}
    while True:
        guesses: dict[int, list[float]] = defaultdict(list)
        for name, instance in loop.plan.instances.items():
            for conductor, reference in instance.coupling.effort_guesses:
                (guess,) = instance.get_references([reference])
                if guess and conductors[name][conductor] not in known:
                    guesses[conductors[name][conductor]].append(guess)
        if not guesses:
            return known
        known |= {unknown: fmean(values) for unknown, values in guesses.items()}
        for name, instance in loop.plan.instances.items():
            pairs = zip(instance.coupling.efforts, conductors[name], strict=True)
            instance.set_references({at: known[k] for at, k in pairs if k in guesses})


def _nodes_with_one_effort(loop: Loop) -> list[Node]:
    """These include the nodes within the fused FMU."""
    plant = loop.plan.plant
    return [node for node in (plant.unfused or plant).nodes if not node.kind.effort_names[1:]]


def _effort(loop: Loop, node: Node) -> float:
    component, port = node.ports[0]
    signal = Signal(component, f"{port}.{node.kind.effort_names[0]}", node.kind.effort_unit)
    signal = loop.plan.plant.stepped(signal)
    return loop.plan.instances[signal.component].get(signal.variable)[0]


def _normal_efforts(loop: Loop, guesses: dict[int, float]) -> dict[str, float]:
    """The initial guess at each node that has one. The fused FMU spreads its own guesses."""
    unknowns = loop.plan.node_unknowns
    found = {
        n.name: guesses.get(unknowns[n.name][0]) if n.name in unknowns else _effort(loop, n)
        for n in _nodes_with_one_effort(loop)
    }
    return {name: guess for name, guess in found.items() if guess}


def _abnormal_efforts(loop: Loop, normal: dict[str, float]) -> Iterator[str]:
    """Warn of a steady state far from normal, such as that of a collapsed plant."""
    for node in (each for each in _nodes_with_one_effort(loop) if each.name in normal):
        if not 0.5 < (ratio := _effort(loop, node) / normal[node.name]) < 2:
            yield (
                f"{node.name} starts at {ratio:.0%} of its normal {node.kind.effort_names[0]}, "
                f"{normal[node.name]:.4g} {node.kind.effort_unit}; check the ratings and the load. "
                "A plant can have several steady states: to find another, start nearer to "
                "rated conditions and ramp from there"
            )


def _abnormal_frequency(
    loop: Loop, subsystem: list[str], normal: dict[str, float]
) -> Iterator[str]:
    """Warn if imported FMUs drive the subsystem, and none of its machines is near its own speed."""
    plant, instances = loop.plan.plant, loop.plan.instances
    sources = {each.source.component for each in plant.connections}
    imported = [name for name in subsystem if instances[name].own_clock]
    if not (drivers := [n for n in imported if n in sources or plant.components[n].ports]):
        return
    ratios: dict[str, float] = {}
    shafts = {k for n in plant.nodes if n.kind is Shaft for k in loop.plan.node_unknowns[n.name]}
    for name in subsystem:
        machine = instances[name]
        if ThreePhase in machine.component.ports.values():
            for conductor, reference in machine.coupling.effort_guesses:
                references = [machine.coupling.efforts[conductor], reference]
                speed, guess = machine.get_references(references)
                if guess and loop.plan.conductors[name][conductor] in shafts:
                    ratios[name] = speed / guess
    if plant.unfused and FUSED in subsystem:
        ratios |= {
            name: _effort(loop, node) / normal[node.name]
            for node in plant.unfused.nodes
            if node.kind is Shaft and node.name in normal
            for name, _ in node.ports
            if ThreePhase in plant.unfused.components[name].ports.values()
        }
    if ratios and all(abs(ratio - 1) > ABNORMAL_FREQUENCY for ratio in ratios.values()):
        name, ratio = next(iter(ratios.items()))
        yield (
            f"{name} starts at {ratio:.0%} of its normal speed, so the frequency is far from "
            f"normal, in a plant that is driven by the imported {', '.join(drivers)}; if that "
            "should govern it, check its signals, their signs and units, its setpoint and its "
            "limits, and that the turbine can carry the load"
        )
