"""Notice a foreign FMU or a Python class that spoils a steady start.

The states of a co-simulation FMU are hidden, so the search cannot move them.
"""

import numpy as np

from cosim.component.ports import ThreePhase
from cosim.master.algorithm_setup import FLOOR
from cosim.master.c import NEVER
from cosim.master.loop import Loop
from cosim.system.plant import ComponentSpec, Plant

NOTICEABLE = 1e-3
SOON = 2e-4  # s, in which a wave is still nearly straight


def turns(component: ComponentSpec) -> bool:
    """Whether it is a machine in model exchange: its angle would keep the search from ending."""
    setup = component.setup
    if not setup or setup.solver == "own" or ThreePhase not in component.ports.values():
        return False
    return setup.description.has_angle


def hidden_waves(plant: Plant, island: list[str]) -> dict[str, bool]:
    """The FMUs whose three-phase outputs stand still in the search, and whether they are voltages.

    A search against a voltage that stands still would only find the plant on direct current.
    """
    hidden: dict[str, bool] = {}
    for name in island:
        component = plant.components[name]
        if (setup := component.setup) and (
            setup.solver == "own" or not setup.states or turns(component)
        ):
            for each in setup.conductors:
                stands = (
                    turns(component)
                    or not each.takes_effort
                    or setup.feeds(each.effort, each.flow) is False
                )
                if stands and component.ports[each.port] is ThreePhase:
                    hidden[name] = (
                        hidden.get(name, False) or not each.takes_effort or turns(component)
                    )
    return hidden


def unsteady_waves(plant: Plant, name: str) -> str:
    return (
        f"the start is not steady: the search cannot follow the three phases of {name}; "
        + _remedy(plant, name)
    )


def _remedy(plant: Plant, name: str) -> str:
    setup = plant.imported_fmus[name]
    other = setup.solver == "own" and setup.description.model_exchange
    other = None if setup.description.has_angle else other
    return 'let it settle first with simulation.start = "-20 s"' + (
        f', or set {name}.solver = "cvode"' if other else ""
    )


def hint(plant: Plant) -> str:
    """For a search that has failed: an FMU on a node may be the cause."""
    for name, setup in plant.imported_fmus.items():
        if setup.solver == "own" and setup.conductors:
            other = f', or {name}.solver = "cvode"' * bool(setup.description.model_exchange)
            return (
                f'. The search cannot move the states of {name}; try start_from = "rest" with '
                f'simulation.start = "-20 s"{other}'
            )
    return ""


def _cure(plant: Plant, name: str) -> str:
    if plant.components[name].stepped:
        return "unless that is meant, declare what it remembers as a State"
    return f"give the FMU start values that fit, or {_remedy(plant, name)}"


class Memory:
    """The search takes an FMU's currents to follow its voltages at once. `due` shows if they do."""

    def __init__(self, loop: Loop) -> None:
        self._loop, plant = loop, loop.plan.plant
        self._assumed = {
            name: loop.plan.units[name].companion.copy()
            for name, setup in plant.imported_fmus.items()
            if setup.solver == "own" and ThreePhase in plant.components[name].ports.values()
            if plant.start_from == "steady" and plant.start >= 0
        }
        soon = max(1, round(SOON / plant.step)) * plant.step
        quiet = all(mark.time >= plant.start + soon for mark in plant.events)
        self.due = loop.plan.ticks(plant.start + soon) if self._assumed and quiet else NEVER

    def check(self) -> list[str]:
        if self._loop.c.now < self.due:
            return []
        self.due, plant = NEVER, self._loop.plan.plant
        return [unsteady_waves(plant, name) for name in self._assumed if self._remembers(name)]

    def _remembers(self, name: str) -> bool:
        unit, conductors = (
            self._loop.plan.units[name],
            self._loop.plan.plant.imported_fmus[name].conductors,
        )
        pairs = [(k.effort, k.flow)[:: 1 if k.takes_effort else -1] for k in conductors]
        given, got = (np.array(unit.instance.get(*side)) for side in zip(*pairs, strict=True))
        n, assumed = len(pairs), self._assumed[name]
        expected = assumed[:n] + assumed[n : n + n * n].reshape(n, n) @ given
        waves = [unit.component.ports[each.port] is ThreePhase for each in conductors]
        return bool(np.abs(got - expected)[waves].max() > 0.02 * np.abs(got[waves]).max() + 1e-6)


class Drift:
    """The outputs are compared with their first values at `due`, the tick of the first event."""

    def __init__(self, loop: Loop) -> None:
        self._loop, plan, plant = loop, loop.plan, loop.plan.plant
        self._watched: list[tuple[str, str]] = []
        ours = [ring for ring in plan.schedule.rings if not plant.imported_fmus.keys() >= set(ring)]
        for name in [name for ring in ours for name in ring]:
            component = plant.components[name]
            hidden = component.stepped or (component.setup and component.setup.solver == "own")
            if hidden and plant.start_from == "steady":
                sources = (
                    connection.source
                    for connection in plan.schedule.connections
                    if connection.source.component == name
                )
                self._watched += ((name, s.variable) for s in sources if s.kind == "continuous")
                self._watched += (
                    (name, each.flow if each.takes_effort else each.effort)
                    for each in (component.setup.conductors if component.setup else ())
                    if component.ports[each.port] is not ThreePhase
                )
        first = min((plan.ticks(mark.time) for mark in plant.events), default=0)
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
                    f"{now:.5g} before the first event; {_cure(self._loop.plan.plant, name)}"
                )
        return [*warnings.values()]

    def _read(self) -> list[float]:
        units = self._loop.plan.units
        return [units[name].instance.get(variable)[0] for name, variable in self._watched]
