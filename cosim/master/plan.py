"""Lay out the plan that the step loop in C follows. `c/plan.h` explains each field."""

import ctypes
import itertools
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cosim.component.algorithm import is_in_python
from cosim.instances.base import Instance
from cosim.master.c import lib
from cosim.master.ordering import EliminationOrder
from cosim.master.schedule import Schedule
from cosim.master.time_grid import TICKS_PER_STEP, TimeGrid
from cosim.support.arena import Arena
from cosim.system.plant import FUSED, Connection, Plant
from cosim.system.signals import Signal

_CONTROLS = ("step", "restart", "unconverged", "switched", "mode")


@dataclass(frozen=True)
class Recording:
    """The signals that make a row, and the interval between rows as a multiple of the step."""

    signals: Sequence[Signal] = ()
    every: int = 1


class Plan:
    """`struct` is the `Loop` that C sees. It points into `arena`, which lives as long as the plan.

    `instances` may be those of one independent subsystem of the plant.
    """

    def __init__(
        self, plant: Plant, instances: Mapping[str, Instance], recording: Recording
    ) -> None:
        experiment = plant.experiment
        self.plant, self.grid = plant, TimeGrid(experiment.start, experiment.step)
        self.stop = self.grid.ticks(experiment.stop)
        self.arena = arena = Arena()
        self.schedule = schedule = Schedule(plant, instances)
        self.instances = {name: instances[name] for name in schedule.order}
        self._number_unknowns()
        self._number_signals(recording.signals)
        self.connection_addresses: dict[Connection, int] = {}
        self.c_instances = arena.array(lib.Instance, [lib.Instance()] * len(instances))
        self.c_instances[:] = [*map(self._instance, self.instances.values())]
        first = schedule.position[schedule.coupled[0]] if schedule.coupled else 0
        loop = lib.Loop(
            n_instances=len(instances),
            first_coupled=first,
            end_coupled=first + len(schedule.coupled),
            instances=ctypes.addressof(self.c_instances),
            network=self.ordering.network(arena),
            n_signals=len(self.signals),
            signals=self.signals.ctypes.data,
            n_columns=len(recording.signals),
            columns=arena.constant([self.slots[signal] for signal in recording.signals], np.int32),
            continuous_columns=arena.constant(
                [signal.kind == "continuous" for signal in recording.signals], np.int32
            ),
            last_row=arena.zeros(1 + len(recording.signals)),
            # One step absorbs any impulse, and each feedback signal needs one more to arrive.
            consistency_steps=2 + min(len(schedule.feedback_signals()), 20),
            origin=experiment.start,
            step=experiment.step,
            until=self.stop,
            stop=self.stop,
            record_every=min(recording.every * TICKS_PER_STEP, self.stop),
            last_discontinuity=-1,
        )
        for name, instance in instances.items():
            if reference := instance.references.get("coupling.wanted_step"):
                loop.pacing, loop.wanted_step = self.instance_address(name), reference
        self.struct = arena.array(lib.Loop, [loop])[0]
        self.address = ctypes.addressof(self.struct)

    def instance_of(self, name: str) -> Instance:
        """The instance that has logged under `name`, as the fused FMU does for its members."""
        return self.instances[name if name in self.instances else FUSED]

    def instance_address(self, name: str) -> int:
        return ctypes.addressof(self.c_instances[self.schedule.position[name]])

    def extrapolation_order(self, connection: Connection) -> int:
        """The order of the polynomial by which the input follows its signal within a step."""
        master = self.plant.experiment.master
        if {connection.source.kind, connection.target.kind} != {"continuous"} or connection.pairs:
            return 0
        if master.extrapolation is not None:
            return master.extrapolation
        if is_in_python(master.algorithm):
            return 0  # The algorithm may put any value in a signal, so earlier values are no guide.
        return int(self.sampling(connection.target) == lib.WITH_DERIVATIVES)

    def sampling(self, target: Signal) -> Any:
        """How an input is given to its instance when it changes within a step."""
        component = self.plant.components[target.component]
        order = self.plant.experiment.master.extrapolation
        if component.capabilities.steps_implicitly or order == 0 or target.kind != "continuous":
            return lib.AT_END
        if component.implementation.interpolates(target.variable):
            return lib.WITH_DERIVATIVES
        smooth = order and not component.implementation.has_feedthrough(target.variable)
        return lib.AT_MIDDLE if smooth else lib.AT_END

    def _number_unknowns(self) -> None:
        """The unknowns are the efforts of the nodes, and then the flow of each constraint row."""
        nodes = [node for node in self.plant.nodes if node.ports[0][0] in self.instances]
        numbers = itertools.count()
        self.node_unknowns = {
            node.name: [next(numbers) for _ in node.kind.effort_names] for node in nodes
        }
        on_port = {port: self.node_unknowns[node.name] for node in nodes for port in node.ports}
        self.conductors: dict[str, list[int]] = {}
        for name, instance in self.instances.items():
            ports = [k for port in instance.component.ports for k in on_port[name, port]]
            constraints = itertools.islice(numbers, len(instance.coupling.efforts) - len(ports))
            self.conductors[name] = [*ports, *constraints]
        self.live = {
            own[k]
            for name, own in self.conductors.items()
            for row, column, _ in self.instances[name].coupling.companion
            for k in (row, column)
            if k >= 0
        }
        """The unknowns that any equation has. The others are dead, as two lines of a spur are."""
        self._cliques = {
            name: [k for k in own if k in self.live] for name, own in self.conductors.items()
        }
        kinds, cliques = [node.kind.kind for node in nodes], [*self._cliques.values()]
        self.ordering = EliminationOrder(
            next(numbers), [*self.node_unknowns.values()], kinds, cliques
        )

    def _number_signals(self, columns: Sequence[Signal]) -> None:
        """An instance's `outputs` are read after each of its steps, and `recorded` for rows."""
        self.connections: dict[str, list[Connection]] = defaultdict(list)
        self.outputs: dict[str, dict[Signal, None]] = defaultdict(dict)
        self.recorded: dict[str, dict[Signal, None]] = defaultdict(dict)
        for connection in self.schedule.connections:
            self.connections[connection.target.component].append(connection)
            self.outputs[connection.source.component][connection.source] = None
        for connection in self.schedule.inner_connections:
            self.outputs[connection.source.component][connection.source] = None
        for signal in columns:
            name = signal.component
            each_step = self.instances[name].component.is_slow or signal in self.outputs[name]
            (self.outputs if each_step else self.recorded)[name][signal] = None
        listed = itertools.chain(*self.outputs.values(), *self.recorded.values())
        self.slots = {signal: k for k, signal in enumerate(listed)}
        self.signals = self.arena.keep(np.zeros(len(self.slots)))

    def _instance(self, instance: Instance) -> Any:
        name, coupling, arena = instance.component.name, instance.coupling, self.arena
        connections, conductors = self.connections.get(name, []), self.conductors[name]
        rows, columns, references = ([entry[k] for entry in coupling.companion] for k in range(3))
        clique = self._cliques[name]
        entries = [
            self.ordering.place(clique, conductors[row], conductors[col] if col >= 0 else None)
            for row, col in zip(rows, columns, strict=True)
        ]

        def variables(references: Sequence[int], places: Sequence[int], buffer: int) -> Any:
            addresses = arena.constant(references, np.uint32), arena.constant(places, np.int32)
            return lib.Variables(len(references), *addresses, buffer)

        def signals(own: Iterable[Signal], sources: Iterable[Signal]) -> Any:
            places = [self.slots[signal] for signal in sources]
            references = [instance.references[signal.variable] for signal in own]
            return variables(references, places, arena.zeros(len(places)))

        outputs, recorded = self.outputs.get(name, {}), self.recorded.get(name, {})
        together = self.schedule.together[name]
        return lib.Instance(
            handle=instance.handle,
            **instance.functions,
            **{key: instance.references[f"coupling.{key}"] for key in _CONTROLS},
            n_together=len(together) if name == together[0] else 0,
            reached=instance.references.get("coupling.reached", 0),
            fixed_step=not instance.component.capabilities.can_vary_step,
            linear=coupling.linear,
            switches=coupling.switches,
            memory=coupling.memory,
            inputs=signals((c.target for c in connections), (c.source for c in connections)),
            gains=arena.constant([connection.gain for connection in connections]),
            offsets=arena.constant([connection.offset for connection in connections]),
            connections=self._connections(connections),
            outputs=signals(outputs, outputs),
            recorded=signals(recorded, recorded),
            efforts=variables(coupling.efforts, conductors, arena.address(instance.efforts)),
            companion=variables(references, entries, arena.address(instance.companion)),
            rows=arena.constant(rows, np.int32),
            columns=arena.constant(columns, np.int32),
            flows=arena.zeros(len(conductors)),
            every=instance.component.every * TICKS_PER_STEP,
        )

    def _connections(self, connections: list[Connection]) -> int | None:
        """None if the newest value of each signal is all that the instance needs."""
        bonded = {connection for bond in self.plant.bonds for connection in (bond.into, bond.out)}
        if not any(self.extrapolation_order(c) or c.pairs or c in bonded for c in connections):
            return None
        structs = [
            lib.Connection(
                output_time=self.instance_address(connection.source.component)
                + lib.Instance.output_time.offset,
                sampling=self.sampling(connection.target),
                n_pairs=len(connection.pairs),
                pairs=self.arena.constant(connection.pairs),
                history=lib.History(order=self.extrapolation_order(connection)),
            )
            for connection in connections
        ]
        table = self.arena.array(lib.Connection, structs)
        self.connection_addresses |= zip(connections, map(ctypes.addressof, table), strict=True)
        return ctypes.addressof(table)
