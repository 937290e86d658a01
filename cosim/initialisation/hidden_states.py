"""A warning that the start was not steady, where that shows only in the run.

Steady-state initialisation cannot change the attributes that a Python class has not declared. And
its tests of an imported FMU last only a few seconds, so they may miss a slow state.
"""

from collections.abc import Mapping

from cosim.component.ports import ThreePhase
from cosim.master.algorithm_setup import FLOOR
from cosim.master.loop import Loop
from cosim.master.time_grid import NEVER
from cosim.system.component import ComponentSpec

NOTICEABLE = 1e-3
"""The relative change of an output that counts as drift."""


class DriftCheck:
    """Compares outputs with their start values at `due`, which is no later than the first event.

    `fmus` are the imported FMUs to watch, with the seconds for which their outputs should stay.
    """

    def __init__(self, loop: Loop, fmus: Mapping[str, float]) -> None:
        self._loop, plan, plant = loop, loop.plan, loop.plan.plant
        experiment, watched = plant.experiment, [name for name in fmus if fmus[name]]
        times = [event.time for event in plant.events]
        # What an FMU does at a set time is an event too.
        times += (experiment.start + seconds for seconds in fmus.values())
        if watched:
            times.append(experiment.stop)
        if experiment.start_from == "steady" and experiment.start == 0:
            watched += (
                name
                for name, each in plant.components.items()
                if not (each.capabilities.states_visible or plan.instances[name].own_clock)
            )
        first = min(map(plan.grid.ticks, times), default=NEVER)
        if fmus:  # A step that was cut short for the check would change the results.
            first -= first % plan.grid.ticks(experiment.start + experiment.step)
        self._monitored = [
            pair for name in watched if first > 0 for pair in self._outputs(plant.components[name])
        ]
        self.due = first if self._monitored else NEVER
        self._first = self._read()

    def check(self) -> list[str]:
        warnings = {}
        for (name, variable), first, now in zip(
            self._monitored, self._first, self._read(), strict=True
        ):
            if abs(now - first) > NOTICEABLE * (FLOOR + max(abs(first), abs(now))):
                warnings[name] = (
                    f"the start was not steady: {name}.{variable} went from {first:.5g} to "
                    f"{now:.5g} before the first event; unless that is intended, "
                    + self._loop.plan.plant.components[name].implementation.how_to_start_steady
                )
        self.due, self._monitored, self._first = NEVER, [], []
        return [*warnings.values()]

    def before_input_change(self) -> list[str]:
        """A program's first change of an input is the first event, if it comes sooner."""
        return self.check()

    def _outputs(self, component: ComponentSpec) -> list[tuple[str, str]]:
        """The signals through which hidden states can act on the plant, other than AC waves."""
        sources = (connection.source for connection in self._loop.plan.schedule.connections)
        own = [
            s.variable for s in sources if (s.component, s.kind) == (component.name, "continuous")
        ]
        conductors = component.implementation.mapped_conductors
        own += (each.output for each in conductors if component.ports[each.port] is not ThreePhase)
        return [(component.name, variable) for variable in own]

    def _read(self) -> list[float]:
        instances = self._loop.plan.instances
        return [instances[name].get(variable)[0] for name, variable in self._monitored]
