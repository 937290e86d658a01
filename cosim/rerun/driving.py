"""Brings a waveform model to the state that it has at a moment of a phasor run.

The model is stepped alone, with the efforts and inputs that the phasors give. After each step,
whatever both of its forms have is set to the phasor run's value. What only the waveform form has,
such as a meter's running integrals, follows by the model's own equations.
"""

import contextlib
from collections.abc import Iterable
from dataclasses import replace

import casadi as ca
import numpy as np

from cosim.compiler.master_interface import Mode
from cosim.compiler.memory_layout import RING_SIZE
from cosim.component.declarations import Flag, Switch
from cosim.component.expression import SX
from cosim.component.ports import Neutral, ThreePhase
from cosim.equations.structure import analyse
from cosim.equations.symbols import expand
from cosim.equations.tracing import Trace, trace
from cosim.errors import InputError, RunError
from cosim.instances.base import CallFailed, Snapshot
from cosim.instances.compiled import CompiledInstance
from cosim.instances.factory import InstanceFactory
from cosim.rerun.waves import Waves
from cosim.support.arrays import Array
from cosim.system.plant import Plant, node_member

LEAD_IN = 0.5
"""The seconds for which a model is driven. A meter needs two cycles, and its filters a few more."""
FEWEST_STEPS = 4
"""These suffice for a model that has nothing but what its phasor form has."""
_IN_WAVEFORMS = 'run this plant with simulation.mode = "waveform"'


def waveform_states(
    plant: Plant, compiled: Plant, members: Iterable[str], waves: Waves
) -> dict[str, Snapshot]:
    """The state of each of the `members` at the moment. Their warnings meanwhile are dropped."""
    messages: list[str] = []
    factory = InstanceFactory(compiled, lambda _name, _is_error, text: messages.append(text))
    states = {}
    for name in members:
        with contextlib.closing(factory.make_compiled(compiled.components[name])) as instance:
            try:
                states[name] = _Driver(plant, instance, waves).state()
            except CallFailed:
                raise RunError(
                    f"{plant.source}: {plant.label(name)} cannot take over the state of the phasor "
                    f"run at t = {waves.moment:.12g} s: {messages[-1]}; rerun an earlier moment"
                ) from None
    return states


class _Driver:
    def __init__(self, plant: Plant, instance: CompiledInstance, waves: Waves) -> None:
        self.plant, self.instance, self.waves = plant, instance, waves
        self.name = name = instance.component.name
        self.own = plant.traces[name]
        self.phasor = trace(replace(self.own.variant, in_phasors=True))
        self.places = instance.coupling.places
        self.shared = self._shared()
        self.lines = _matched(_delays(self.own), _delays(self.phasor))
        kept = {*self.own.sampled, *_derivatives(self.own), *_delays(self.own)}
        self.dt = instance.component.every * plant.experiment.step
        steps = 0 if kept <= {*self.shared, *self.lines} else round(LEAD_IN / self.dt)
        self.times = self.dt * np.arange(-FEWEST_STEPS - steps, 1)

    def state(self) -> Snapshot:
        instance, memory, dt = self.instance, self.instance.memory, self.dt
        given, step = self._given(), instance.references["coupling.step"]
        now, old = self.places["now"], self.places["old"]
        values = {name: self._wave(name, other) for name, other in self.shared.items()}
        forced = {now[name]: wave[1:] for name, wave in values.items()}
        forced |= {old[name]: wave[:-1] for name, wave in values.items() if name in old}
        places, rows = np.array([*forced], int), _rows(forced.values(), len(self.times) - 1)
        inputs, settings = np.array([*given], int), _rows(given.values(), len(self.times))
        begins = (self.waves.moment + self.times).tolist()

        self._begin({at: wave[1] for at, wave in given.items()}, begins[1])
        _, set_step = instance.accessors("coupling.step")
        for k, row in enumerate(rows):
            if k:
                memory[inputs] = settings[k + 1]
                if k + 1 == len(rows):  # The master needs it of a slow instance's last step.
                    references = [reference for *_, reference in instance.coupling.companion]
                    instance.companion[:] = instance.get_references(references)
                instance.do_step(begins[k], dt)
            memory[places] = row
            memory[step] = 0  # Setting the step anew makes the model drop what it had computed.
            set_step(dt)
        instance.efforts[:] = memory[instance.coupling.efforts]
        memory[instance.coupling.dynamics["warned"]] = 0
        self._copy_delay_lines()
        return instance.snapshot()

    def _begin(self, given: dict[int, float], time: float) -> None:
        """What the phasor form lacks has its start value, and a delay line holds its input."""
        instance, is_steady = self.instance, self.plant.experiment.start_from == "steady"
        instance.set_references(given)
        first = Mode.STEADY_STATE if is_steady else Mode.CONSISTENT_START
        instance.set({"coupling.step": self.plant.experiment.step, "coupling.mode": first})
        instance.exit_initialisation()
        instance.set({"coupling.mode": Mode.RUNNING})
        dynamics, memory = instance.coupling.dynamics, instance.memory
        memory[dynamics["run_start"]] = self.waves.run_start
        for source, seconds, ring in dynamics["delays"]:
            spacing = max(memory[seconds] / (RING_SIZE - 4), 1e-12)
            taken = max(time - self.waves.run_start, 0) // spacing
            memory[ring : ring + RING_SIZE] = *[memory[source]] * (RING_SIZE - 2), taken, spacing

    def _copy_delay_lines(self) -> None:
        memory, lines = self.instance.memory, self.instance.coupling.dynamics["delays"]
        for name, (source, _, ring) in zip(_delays(self.own), lines, strict=True):
            if other := self.lines.get(name):
                memory[ring : ring + RING_SIZE] = self.waves.ring(self.name, other)
                memory[source] = self.waves.of(self.name, f"{other}.input", self.times)[-1]

    def _shared(self) -> dict[str, str]:
        """The name in the phasor form of each entry of the state that both forms have.

        A sampled value that the phasor form only sets to a constant is not one of them.
        """
        unused = {name for name, update in self.phasor.updates.items() if update.is_constant()}
        variables = self.places["now"].keys() & self.own.variant.variables.keys() - unused
        names = {name: name for name in variables}
        names |= _matched(_derivatives(self.own), _derivatives(self.phasor))
        return {name: other for name, other in names.items() if self.waves.has(self.name, other)}

    def _given(self) -> dict[int, Array]:
        """The inputs and the efforts, by their value references."""
        references, name = self.instance.references, self.name
        given = {references[v.name]: self._wave(v.name, v.name) for v in self.own.having("input")}
        on_nodes = {
            f"{port}.{effort}": self.waves.of(node_member(node.name), effort, self.times)
            for node in self.plant.nodes
            for component, port in node.ports
            if component == name and node.kind in (ThreePhase, Neutral)
            for effort in node.kind.effort_names
        }
        efforts = zip(analyse(self.own).efforts, self.instance.coupling.efforts, strict=True)
        for effort, at in efforts:
            if effort not in on_nodes and not self.waves.has(name, effort):
                raise InputError(
                    f"{self.plant.source}: {self.plant.label(name)}: its phasor form does not "
                    f"solve for {effort}, so a rerun cannot take over its state; {_IN_WAVEFORMS}"
                )
            given[at] = on_nodes[effort] if effort in on_nodes else self._wave(effort, effort)
        return given

    def _wave(self, name: str, other: str) -> Array:
        variable = self.own.variant.variables.get(name)
        holds = bool(variable and isinstance(variable.declaration, Flag | Switch))
        return self.waves.of(self.name, other, self.times, holds=holds)


def _rows(columns: Iterable[Array], length: int) -> Array:
    return np.array([*columns]).reshape(-1, length).T.copy()


def _derivatives(traced: Trace) -> dict[str, str]:
    """Each derivative's symbol, with the differentiated quantity in terms of named variables."""
    return {s.name(): _written(traced, q) for s, q in traced.operators.derivatives}


def _delays(traced: Trace) -> dict[str, str]:
    lines = traced.operators.delays
    return {d.symbol.name(): _written(traced, ca.vertcat(d.value, d.seconds)) for d in lines}


def _written(traced: Trace, value: SX) -> str:
    """The two forms number their operators differently, so each is replaced by its argument."""
    operators = traced.operators
    arguments = {s.name(): ca.sign(each) for s, each in operators.conditions}
    arguments |= {s.name(): ca.erf(each) for s, each in operators.derivatives}
    return str(expand(value, arguments))


def _matched(own: dict[str, str], others: dict[str, str]) -> dict[str, str]:
    symbols = {written: name for name, written in others.items()}
    return {name: symbols[written] for name, written in own.items() if written in symbols}
