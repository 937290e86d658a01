"""Notice a foreign FMU that spoils a steady start.

The states of a co-simulation FMU are hidden, so the search cannot move them.
"""

from cosim.component.ports import ThreePhase
from cosim.master.loop import Loop
from cosim.master.methods import FLOOR
from cosim.master.native import NEVER
from cosim.scenario.plant import Plant

NOTICEABLE = 1e-3


def hidden_waves(plant: Plant, island: list[str]) -> dict[str, bool]:
    """The FMUs whose three-phase outputs stand still in the search, and whether they are voltages.

    A search against a voltage that stands still would only find the plant on direct current.
    """
    hidden: dict[str, bool] = {}
    for name in island:
        part = plant.parts[name]
        if (setup := part.setup) and (setup.solver == "own" or not setup.states):
            for each in setup.conductors:
                stands = not each.takes_effort or setup.feeds(each.effort, each.flow) is False
                if stands and part.ports[each.port] is ThreePhase:
                    hidden[name] = hidden.get(name, False) or not each.takes_effort
    return hidden


def unsteady_waves(plant: Plant, name: str) -> str:
    return (
        f"the start is not steady: the search cannot follow the three phases of {name}; "
        + _remedy(plant, name)
    )


def _remedy(plant: Plant, name: str) -> str:
    setup = plant.guests[name]
    other = setup.solver == "own" and setup.description.model_exchange
    return 'let it settle first with simulation.start = "-20 s"' + (
        f', or set {name}.solver = "cvode"' if other else ""
    )


class Drift:
    """The outputs are compared with their first values at `due`, the tick of the first event."""

    def __init__(self, loop: Loop) -> None:
        self._loop, plan, plant = loop, loop.plan, loop.plan.plant
        self._watched: list[tuple[str, str]] = []
        ours = [ring for ring in plan.schedule.rings if not plant.guests.keys() >= set(ring)]
        for name in [name for ring in ours for name in ring]:
            part = plant.parts[name]
            if part.setup and part.setup.solver == "own" and plant.start_from == "steady":
                sources = (wire.source for wire in plan.schedule.wires if wire.source.part == name)
                self._watched += ((name, s.variable) for s in sources if s.kind == "continuous")
                self._watched += (
                    (name, each.flow if each.takes_effort else each.effort)
                    for each in part.setup.conductors
                    if part.ports[each.port] is not ThreePhase
                )
        first = min((plan.ticks(mark.time) for mark in plant.marks), default=0)
        self.due = first if self._watched and first > 0 and plant.start == 0 else NEVER
        self._first = self._read()

    def check(self) -> list[str]:
        """Returns warnings, once the time has come."""
        if self._loop.c.now < self.due:
            return []
        self.due, warnings = NEVER, {}
        for (name, variable), first, now in zip(
            self._watched, self._first, self._read(), strict=True
        ):
            if abs(now - first) > NOTICEABLE * (FLOOR + max(abs(first), abs(now))):
                warnings[name] = (
                    f"the start was not steady: {name}.{variable} went from {first:.5g} to "
                    f"{now:.5g} before the first event; give the FMU start values that fit, or "
                    + _remedy(self._loop.plan.plant, name)
                )
        return [*warnings.values()]

    def _read(self) -> list[float]:
        units = self._loop.plan.units
        return [units[name].instance.get(variable)[0] for name, variable in self._watched]
