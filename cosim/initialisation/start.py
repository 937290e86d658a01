"""The state at the start: from rest, or steady."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from statistics import fmean

from cosim.component import Algorithm
from cosim.component.expression import Mode
from cosim.initialisation import hidden_states, periodic_steady_state
from cosim.initialisation.initial_values import pass_on, propagate
from cosim.master.loop import Loop
from cosim.support.graphs import connected_components
from cosim.system.plant import Plant


def start(loop: Loop) -> list[str]:
    """Take the units out of initialisation mode, to their state at the start. Returns warnings.

    Foreign FMUs leave it last. Until then they follow their inputs, but their time stands still.
    """
    plant, units, guests = loop.plan.plant, loop.plan.units, loop.plan.guests
    seeking = plant.experiment.start_from == "steady"
    for unit in units.values():
        unit.instance.set({"coupling.step": plant.experiment.step})
    loop.set_mode(Mode.STEADY_STATE if seeking else Mode.CONSISTENT_START)
    guesses = _share_guesses(loop) if seeking else {}
    for name in units.keys() - guests.keys():
        units[name].instance.exit_initialisation()

    propagate(plant, units)
    for guest in guests.values():
        guest.prepare()
    if plant.nodes or len(guests) < len(units):
        for _ in range(2 if guests else 1):
            loop.settle()
            propagate(plant, units)

    warnings: list[str] = []
    if seeking:
        for island in islands(plant):
            hidden = hidden_states.hidden_ac_outputs(plant, island)
            if plant.experiment.start >= 0:
                warnings += (
                    hidden_states.hidden_ac_warning(plant.components[name]) for name in hidden
                )
            if not guests.keys() >= set(island) and "voltages" not in hidden.values():
                for name in guests.keys() & island:
                    guests[name].freeze()
                warnings += _seek(loop, island)
        loop.restore(loop.save())  # So that it forgets the step that it last gave the units.
        propagate(plant, units)
        warnings += _oddities(loop, guesses) if plant.experiment.start >= 0 or not guests else ()
    loop.drop_checkpoint()
    loop.set_mode(Mode.RUN)

    # Some FMUs know their outputs only once they have left initialisation.
    for name, unit in units.items():
        for connection in loop.plan.connections.get(name, ()):
            if name in guests or connection.source.component in guests:
                pass_on(units, connection)
        if name in guests:
            unit.instance.exit_initialisation()
    loop.read_signals()
    return warnings


def _seek(loop: Loop, island: list[str]) -> list[str]:
    """The search needs no algorithm but the default, which solves algebraic loops."""
    plant = loop.plan.plant
    method = replace(plant.experiment.master, name=None, algorithm=Algorithm, tolerance=1e-10)
    alone = Loop(
        plant.with_experiment(master=method), {name: loop.plan.units[name] for name in island}
    )
    alone.set_mode(Mode.STEADY_STATE)
    alone.read_signals()
    try:
        return periodic_steady_state.settle(alone)
    finally:
        alone.drop_checkpoint()


def _share_guesses(loop: Loop) -> dict[int, float]:
    """Every port on a node starts from the mean of the guesses made there.

    A guess of zero is no guess. One may follow from another node's, as across a gear.
    """
    conductors = loop.plan.conductors
    known: dict[int, float] = {}
    while True:
        guesses: dict[int, list[float]] = defaultdict(list)
        for name, unit in loop.plan.units.items():
            for conductor, reference in unit.coupling.effort_guesses:
                (guess,) = unit.instance.get_references([reference])
                if guess and conductors[name][conductor] not in known:
                    guesses[conductors[name][conductor]].append(guess)
        if not guesses:
            return known
        known |= {unknown: fmean(values) for unknown, values in guesses.items()}
        for name, unit in loop.plan.units.items():
            pairs = zip(unit.coupling.efforts, conductors[name], strict=True)
            unit.instance.set_references({at: known[k] for at, k in pairs if k in guesses})


def _oddities(loop: Loop, guesses: dict[int, float]) -> Iterator[str]:
    """Warn of a steady state far from normal, such as that of a collapsed plant."""
    for node in loop.plan.plant.nodes:
        (component, port), unknowns = node.ports[0], loop.plan.node_unknowns[node.name]
        if len(unknowns) == 1 and unknowns[0] in guesses:
            effort, normal = node.kind.effort_names[0], guesses[unknowns[0]]
            (found,) = loop.plan.units[component].instance.get(f"{port}.{effort}")
            if not 0.5 < found / normal < 2:
                yield (
                    f"{node.name} starts at {found / normal:.0%} of its normal {effort}, "
                    f"{normal:.4g} {node.kind.effort_unit}; check the ratings and the load. A "
                    "plant can have several steady states: to find another, start nearer to "
                    "rated conditions and ramp from there"
                )


def islands(plant: Plant) -> list[list[str]]:
    """The parts in groups that share no node and no signal."""
    links = [[component for component, _ in node.ports] for node in plant.nodes]
    links += [
        [connection.source.component, connection.target.component]
        for connection in plant.connections
    ]
    return connected_components([*plant.components], links)
