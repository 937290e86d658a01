"""Notice a foreign FMU that spoils a steady start.

The states of a co-simulation FMU are hidden, so the search cannot move them.
"""

from cosim.component.ports import ThreePhase
from cosim.master.loop import Loop
from cosim.master.methods import FLOOR
from cosim.master.native import NEVER

NOTICEABLE = 1e-3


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
                both = self._loop.plan.plant.guests[name].description.model_exchange
                warnings[name] = (
                    f"the start was not steady: {name}.{variable} went from {first:.5g} to "
                    f"{now:.5g} before the first event; give the FMU start values that fit, or let "
                    'it settle first with simulation.start = "-20 s"'
                    + (f', or set {name}.solver = "cvode"' if both else "")
                )
        return [*warnings.values()]

    def _read(self) -> list[float]:
        units = self._loop.plan.units
        return [units[name].instance.get(variable)[0] for name, variable in self._watched]
