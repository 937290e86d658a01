"""Brings one waveform model to the state that it has at a moment of a phasor run.

The model is stepped alone, with the efforts and inputs that the phasors give. After each step,
whatever both of its forms have is set to the phasor run's value. What only the waveform form has,
such as a meter's running integrals, follows by the model's own equations.
"""

from collections.abc import Mapping

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from cosim.compiler.master_interface import Mode
from cosim.compiler.memory_layout import RING_SIZE
from cosim.component.declarations import Angle, Flag, Switch
from cosim.component.ports import Neutral, ThreePhase
from cosim.equations.structure import analyse
from cosim.equations.symbols import column, expand
from cosim.errors import InputError
from cosim.instances.compiled import CompiledInstance
from cosim.rerun.counterparts import Counterparts, delays_of, derivatives_of
from cosim.rerun.waves import Waves
from cosim.support.arrays import Array
from cosim.system.plant import Plant, node_member

DRIVING_TIME = 0.4
"""Seconds. A meter needs two cycles, and its filters need a few more."""
FEWEST_STEPS = 4
"""These suffice for a model that has nothing but what its phasor form has."""


class DrivenModel:
    """`instance` must be a new one."""

    def __init__(self, plant: Plant, instance: CompiledInstance, waves: Waves) -> None:
        self.plant, self.instance, self.waves = plant, instance, waves
        self.name = name = instance.component.name
        self.trace, self.memory = plant.traces[name], instance.memory
        self.now, self.old = (instance.coupling.places[key] for key in ("now", "old"))
        self.inputs = {v.name: instance.references[v.name] for v in self.trace.having("input")}
        counterparts = Counterparts.of(self.trace)
        self.shared = {
            own: other
            for own, other in (counterparts.variables | counterparts.derivatives).items()
            if own in self.now and waves.has(name, other)
        }
        """The name in the phasor run of each part of the state that it has too."""
        self.unknown: list[str] = []
        """The differentiated quantities and public sampled values that it does not give."""
        self._lines = {
            k: d for k, d in counterparts.delays.items() if waves.has(name, f"{d}.output")
        }
        self._set_step = instance.accessors("coupling.step")[1]

    def drive(self, seconds: float = DRIVING_TIME) -> None:
        """Step it up to the moment of its `waves`."""
        instance, trace, dt = self.instance, self.trace, self.plant.experiment.step
        kept = {*trace.sampled, *derivatives_of(trace), *delays_of(trace)}
        steps = 0 if kept <= {*self.shared, *self._lines} else round(seconds / dt)
        times: Array = dt * np.arange(-FEWEST_STEPS - steps, 1, dtype=float)
        efforts = self.efforts(times)
        known = {name: self.wave(name, times) for name in (*self.inputs, *self.shared)} | efforts
        known |= self._derived(known, times)
        given = {at: known[name] for name, at in self.inputs.items()}
        given |= zip(instance.coupling.efforts, efforts.values(), strict=True)
        forced = {self.now[name]: known[name] for name in known.keys() & self.now}
        forced |= {self.old[name]: np.roll(known[name], 1) for name in known.keys() & self.old}
        public = (v.name for v in trace.having("sampled") if v.public)
        self.unknown = [name for name in (*derivatives_of(trace), *public) if name not in known]
        (places, states), (references, settings) = table(forced, times), table(given, times)
        begins = (self.waves.moment + times - dt).tolist()

        self._begin({at: wave[1] for at, wave in given.items()}, begins[2])
        self.overwrite(places, states[1])
        for k in range(2, len(times)):
            self.memory[references] = settings[k]
            if k + 1 == len(times):  # The master finds a slow instance's flows from its last step.
                entries = [reference for *_, reference in instance.coupling.companion]
                instance.companion[:] = instance.get_references(entries)
            instance.do_step(begins[k], dt)
            self.overwrite(places, states[k])
        instance.efforts[:] = self.memory[instance.coupling.efforts]
        lines = zip(delays_of(trace), instance.coupling.dynamics["delays"], strict=True)
        for other, source, ring in ((self._lines.get(n), z, r) for n, (z, _, r) in lines):
            if other:
                self.memory[ring : ring + RING_SIZE] = self.waves.ring(self.name, other)
                self.memory[source] = self.waves.of(self.name, f"{other}.input", times)[-1]

    def overwrite(self, places: list[int] | NDArray[np.int64], values: Array) -> None:
        """Setting the step anew makes the model drop all that it had computed from its memory."""
        self.memory[places] = values
        self.memory[self.instance.references["coupling.step"]] = 0
        self._set_step(self.plant.experiment.step)

    def wave(self, name: str, times: Array) -> Array:
        """What the phasor run gives for an input, an effort or a shared part of the state."""
        other = self.shared.get(name, name)
        return self.waves.of(self.name, other, times, holds=self.is_switch(name))

    def efforts(self, times: Array) -> dict[str, Array]:
        """A voltage is taken from its node, since that may have another frame than the model."""
        waves = {
            f"{port}.{effort}": self.waves.of(node_member(node.name), effort, times)
            for node in self.plant.nodes
            for component, port in node.ports
            if component == self.name and node.kind in (ThreePhase, Neutral)
            for effort in node.kind.effort_names
        }
        names = analyse(self.trace).efforts
        for name in (each for each in names if each not in waves):
            if not self.waves.has(self.name, name):
                raise InputError(
                    f"{self.plant.source}: {self.plant.label(self.name)}: its phasor form does not "
                    f"solve for {name}, so a rerun cannot take over its state; run this plant "
                    'with simulation.mode = "waveform"'
                )
            waves[name] = self.wave(name, times)
        return {name: waves[name] for name in names}

    def is_switch(self, name: str) -> bool:
        variable = self.trace.variant.variables.get(name)
        return bool(variable and isinstance(variable.declaration, Flag | Switch))

    def slow_states(self) -> list[str]:
        """The shared parts of the state of which phasors have only the mean, other than angles."""
        variables, quantities = self.trace.variant.variables, derivatives_of(self.trace)
        angles = {name for name, v in variables.items() if isinstance(v.declaration, Angle)}
        return [
            own
            for own, other in self.shared.items()
            if quantities.get(own, own) not in angles and not self.waves.turns(self.name, other)
        ]

    def _begin(self, given: dict[int, float], time: float) -> None:
        """What the phasor form lacks has its start value, and a delay line holds its input."""
        instance, experiment, memory = self.instance, self.plant.experiment, self.memory
        instance.set_references(given)
        first = Mode.STEADY_STATE if experiment.start_from == "steady" else Mode.CONSISTENT_START
        instance.set({"coupling.step": experiment.step, "coupling.mode": first})
        instance.exit_initialisation()
        instance.set({"coupling.mode": Mode.RUNNING})
        memory[instance.coupling.dynamics["run_start"]] = self.waves.run_start
        for source, seconds, ring in instance.coupling.dynamics["delays"]:
            spacing = max(memory[seconds] / (RING_SIZE - 4), 1e-12)
            taken = max(time - self.waves.run_start, 0) // spacing
            memory[ring : ring + RING_SIZE] = *[memory[source]] * (RING_SIZE - 2), taken, spacing

    def _derived(self, known: dict[str, Array], times: Array) -> dict[str, Array]:
        """Each quantity that only the waveform form differentiates, if phasors give its terms."""
        operators, found = self.trace.operators, {}
        if not (missing := [(s, q) for s, q in operators.derivatives if s.name() not in known]):
            return {}
        definitions = analyse(self.trace).definitions | operators.values_in_a_run
        definitions |= {symbol.name(): relation for symbol, relation in operators.conditions}
        solved = [name for name in definitions if self.waves.has(self.name, name)]
        known = {name: self.wave(name, times) for name in solved} | known
        for name in (variable.name for variable in self.trace.having("parameter")):
            known[name] = np.full(len(times), self.instance.get(name)[0])
        definitions = {name: value for name, value in definitions.items() if name not in known}
        for symbol, quantity in missing:
            read = ca.symvar(value := expand(quantity, definitions))
            if all(each.name() in known for each in read):
                arguments = np.array([known[each.name()] for each in read]).reshape(-1, len(times))
                function = ca.Function("quantity", [column(read)], [value]).map(len(times))
                found[symbol.name()] = function(arguments).full().ravel()
        return found


def table(columns: Mapping[int, Array], times: Array) -> tuple[NDArray[np.int64], Array]:
    """The indices in memory, and a row of their values for each of the times."""
    values = np.array([*columns.values()]).reshape(-1, len(times))
    return np.array([*columns], int), values.T.copy()
