"""Warnings that the start is not steady because some states are hidden.

Steady-state initialisation cannot change the states inside a co-simulation FMU, or the attributes
that a Python class has not declared. Some cases show in a component's description. The others
show only in the first steps of the run, and the two checks here look for them.
"""

import numpy as np

from cosim.component.ports import ThreePhase
from cosim.master.algorithm_setup import FLOOR
from cosim.master.loop import Loop
from cosim.master.time_grid import NEVER
from cosim.system.component import ComponentSpec
from cosim.system.plant import Plant

NOTICEABLE = 1e-3
"""The relative change of an output that counts as drift."""
SOON = 2e-4
"""A time, in seconds, over which a 50 Hz or 60 Hz wave is still nearly a straight line."""
_EARLY_START = 'simulation.start = "-20 s"'


def hidden_ac_outputs(plant: Plant, names: list[str]) -> dict[str, str]:
    """The components whose three-phase "currents" or "voltages" cannot be initialised."""
    components = (plant.components[name] for name in names)
    found = {each.name: each.implementation.hidden_ac_outputs(each.ports) for each in components}
    return {name: outputs for name, outputs in found.items() if outputs}


def hidden_ac_warning(component: ComponentSpec) -> str:
    return (
        f"the start is not steady: the AC states of {component.name} are hidden, so they cannot "
        f"be initialised; let the plant settle first with {_EARLY_START}{_alternative(component)}"
    )


def advice_after_failure(plant: Plant) -> str:
    """A sentence to add when no steady state is found, if hidden states on a node may be why."""
    for component in plant.components.values():
        if component.ports and not component.capabilities.states_visible:
            return (
                f". The states of {component.name} are hidden, so they cannot be initialised; try "
                f'start_from = "rest" with {_EARLY_START}{_alternative(component)}'
            )
    return ""


def _alternative(component: ComponentSpec) -> str:
    advice = component.implementation.how_to_show_states(component.name, component.ports)
    return f", or {advice}" if advice else ""


class DynamicPortCheck:
    """Initialisation assumes that an FMU's currents follow its voltages with no lag.

    At the tick `due`, just after the start, the currents show whether that was true.
    """

    def __init__(self, loop: Loop) -> None:
        self._loop, plant = loop, loop.plan.plant
        experiment = plant.experiment
        self._assumed = {
            name: loop.plan.instances[name].companion.copy()
            for name, component in plant.components.items()
            if not component.capabilities.states_visible and ThreePhase in component.ports.values()
            if experiment.start_from == "steady" and experiment.start >= 0
        }
        soon = experiment.start + max(1, round(SOON / experiment.step)) * experiment.step
        undisturbed = all(event.time >= soon for event in plant.events)
        self.due = loop.plan.grid.ticks(soon) if self._assumed and undisturbed else NEVER

    def check(self) -> list[str]:
        self.due, components = NEVER, self._loop.plan.plant.components
        return [hidden_ac_warning(components[name]) for name in self._assumed if self._lags(name)]

    def before_input_change(self) -> list[str]:
        self.due = NEVER
        return []

    def _lags(self, name: str) -> bool:
        instance = self._loop.plan.instances[name]
        conductors = instance.component.implementation.mapped_conductors
        given = np.array(instance.get(*(each.input for each in conductors)))
        found = np.array(instance.get(*(each.output for each in conductors)))
        n, assumed = len(conductors), self._assumed[name]
        expected = assumed[:n] + assumed[n : n + n * n].reshape(n, n) @ given
        phases = [instance.component.ports[each.port] is ThreePhase for each in conductors]
        error, size = np.abs(found - expected)[phases].max(), np.abs(found[phases]).max()
        return bool(error > 0.02 * size + 1e-6)


class DriftCheck:
    """Compares outputs with their start values at `due`, the tick of the first event."""

    def __init__(self, loop: Loop) -> None:
        self._loop, plan, plant = loop, loop.plan, loop.plan.plant
        self._monitored: list[tuple[str, str]] = []
        if plant.experiment.start_from == "steady" and plant.experiment.start == 0:
            for group in plan.schedule.groups:
                members = [plant.components[name] for name in group]
                if not all(each.capabilities.has_initialisation_mode for each in members):
                    self._monitored += (pair for each in members for pair in self._outputs(each))
        first = min((plan.grid.ticks(event.time) for event in plant.events), default=NEVER)
        self._monitored *= first > 0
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
                    f"{now:.5g} before the first event; {self._remedy(name)}"
                )
        self.due, self._monitored, self._first = NEVER, [], []
        return [*warnings.values()]

    def before_input_change(self) -> list[str]:
        """A program's first change of an input is the first event, if it comes sooner."""
        return self.check()

    def _outputs(self, component: ComponentSpec) -> list[tuple[str, str]]:
        """The outputs, other than AC waves, through which hidden states can act on the plant."""
        if component.capabilities.states_visible:
            return []
        sources = (connection.source for connection in self._loop.plan.schedule.connections)
        own = [
            s.variable for s in sources if (s.component, s.kind) == (component.name, "continuous")
        ]
        conductors = component.implementation.mapped_conductors
        own += (each.output for each in conductors if component.ports[each.port] is not ThreePhase)
        return [(component.name, variable) for variable in own]

    def _remedy(self, name: str) -> str:
        component = self._loop.plan.plant.components[name]
        if not component.capabilities.has_initialisation_mode:
            advice = component.implementation.how_to_show_states(name, component.ports)
            return f"unless that is intended, {advice}"
        return (
            f"give the FMU start values that fit, or let the plant settle first with {_EARLY_START}"
            + _alternative(component)
        )

    def _read(self) -> list[float]:
        instances = self._loop.plan.instances
        return [instances[name].get(variable)[0] for name, variable in self._monitored]
