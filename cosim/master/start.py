"""The state at time zero: from rest, or steady."""

from collections import defaultdict
from collections.abc import Iterator
from statistics import fmean

from cosim.component.expression import Mode
from cosim.master import steady
from cosim.master.graphs import islands
from cosim.master.loop import Loop

SETTLING_STEP = 1e-5
"""As a share of the step. Its few repeats take far less time than any result could show."""


def start(loop: Loop) -> list[str]:
    """Take the units out of initialisation mode, to their state at time zero. Returns warnings."""
    warnings: list[str] = []
    seeking = loop.plan.plant.start_from == "steady"
    _set_all(loop, {"coupling.step": loop.plan.plant.step})
    _set_all(loop, {"coupling.mode": Mode.SEEK if seeking else Mode.SETTLE})
    guesses = _share_guesses(loop) if seeking else {}
    for unit in loop.plan.units.values():
        unit.instance.exit_initialisation()

    # Vanishing steps give each algebraic variable the value that the states imply. One absorbs
    # any impulse, and a signal that arrives a step late needs one more.
    _set_all(loop, {"coupling.mode": Mode.SETTLE})
    loop.read_signals()
    for _ in range(2 + min(len(loop.plan.late_signals()), 20)):
        loop.c.restart = True
        loop.shoot(SETTLING_STEP * loop.plan.plant.step, 1)
    _set_all(loop, {"coupling.restart": 1})

    if seeking:
        _set_all(loop, {"coupling.mode": Mode.SEEK})
        for island in islands(loop.plan.plant):
            alone = Loop(loop.plan.plant, {name: loop.plan.units[name] for name in island})
            alone.read_signals()
            warnings += steady.settle(alone)
        loop.restore(loop.save())  # So that it forgets the step that it last gave the units.
        loop.read_signals()
        warnings += _oddities(loop, guesses)
    _set_all(loop, {"coupling.mode": Mode.RUN})
    return warnings


def _share_guesses(loop: Loop) -> dict[int, float]:
    """Every port on a node starts from the mean of the guesses made there.

    A guess of zero is no guess. One may follow from another node's, as across a gear.
    """
    conductors = loop.plan.conductors
    known: dict[int, float] = {}
    while True:
        guesses: dict[int, list[float]] = defaultdict(list)
        for name, unit in loop.plan.units.items():
            for conductor, reference in unit.coupling.hints:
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
        (part, port), unknowns = node.ports[0], loop.plan.node_unknowns[node.name]
        if len(unknowns) == 1 and unknowns[0] in guesses:
            effort, normal = node.kind.effort_names[0], guesses[unknowns[0]]
            (found,) = loop.plan.units[part].instance.get(f"{port}.{effort}")
            if not 0.5 < found / normal < 2:
                yield (
                    f"{node.name} starts at {found / normal:.0%} of its normal {effort}, "
                    f"{normal:.4g} {node.kind.effort_unit}; check the ratings and the load. A "
                    "plant can have several steady states: to find another, start nearer to "
                    "rated conditions and ramp from there"
                )


def _set_all(loop: Loop, values: dict[str, float]) -> None:
    for unit in loop.plan.units.values():
        unit.instance.set(values)
