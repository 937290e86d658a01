"""Lay out the plan that the C step loop follows."""

import ctypes
import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from cosim.component.algorithm import is_in_python
from cosim.instances.base import FMI_CALLS
from cosim.instances.factory import Unit
from cosim.instances.imported.instance import ImportedInstance
from cosim.master import c as native
from cosim.master.c import NEVER, TICKS_PER_STEP, Sampling
from cosim.master.ordering import EliminationOrder
from cosim.master.schedule import Schedule
from cosim.support.c_structs import Arena
from cosim.system.plant import Connection, Plant
from cosim.system.signals import Signal
from cosim.system.trajectories import InputTrajectory


class Plan:
    """`struct` is what C sees. It points into arrays that live as long as this object."""

    def __init__(self, plant: Plant, units: Mapping[str, Unit]) -> None:
        self.plant = plant
        self.arena = arena = Arena()
        self.schedule = schedule = Schedule(plant, units)
        self.units = {name: units[name] for name in schedule.order}
        self.guests = {
            n: u.instance for n, u in self.units.items() if isinstance(u.instance, ImportedInstance)
        }
        self._number_unknowns()
        self._number_signals()
        self.stop = self.ticks(plant.experiment.stop)
        self.trajectories = [
            trajectory for trajectory in plant.trajectories if trajectory.target.component in units
        ]
        self.breakpoints = self._corners(self.trajectories)

        self.wire_addresses: dict[Connection, int] = {}
        self.c_units = arena.array(native.Unit, [native.Unit()] * len(units))
        self.c_units[:] = [*map(self._unit, self.units.values())]
        first = schedule.position[schedule.coupled[0]] if schedule.coupled else 0
        loop = native.Loop(
            n_units=len(units),
            first_coupled=first,
            end_coupled=first + len(schedule.coupled),
            units=self.c_units,
            network=self.fronts.network(arena),
            n_trajectories=len(self.trajectories),
            trajectories=arena.array(native.Track, [*map(self._track, self.trajectories)]),
            n_signals=len(self.signals),
            signals=self.signals.ctypes.data,
            n_columns=len(self.columns),
            columns=arena.address([self.slots[signal] for signal in self.columns], np.int32),
            breakpoints=self.breakpoints,
            # One step absorbs any impulse, and a signal that arrives late needs one more.
            settling_steps=2 + min(len(schedule.late_signals()), 20),
            origin=plant.experiment.start,
            step=plant.experiment.step,
            until=self.stop,
            stop=self.stop,
            record_every=min(plant.experiment.record_every * TICKS_PER_STEP, self.stop),
            broken=-1,
        )
        self.struct = arena.array(native.Loop, [loop])[0]

    def ticks(self, time: float) -> int:
        exact = min(
            (time - self.plant.experiment.start) / self.plant.experiment.step * TICKS_PER_STEP,
            NEVER // 2,
        )
        on_grid = round(exact / TICKS_PER_STEP) * TICKS_PER_STEP
        return on_grid if math.isclose(exact, on_grid, rel_tol=1e-14) else round(exact)

    def time(self, ticks: int) -> float:
        return self.plant.experiment.start + ticks / TICKS_PER_STEP * self.plant.experiment.step

    def unit_address(self, name: str) -> int:
        return ctypes.addressof(self.c_units[self.schedule.position[name]])

    def order_of(self, connection: Connection) -> int:
        """Of the polynomial by which its target follows it within a step."""
        if {connection.source.kind, connection.target.kind} != {"continuous"} or connection.pairs:
            return 0
        if self.plant.experiment.master.extrapolation is not None:
            return self.plant.experiment.master.extrapolation
        if is_in_python(self.plant.experiment.master.algorithm):
            return 0  # It may put any value in a signal, so the earlier ones are no guide.
        return int(self._sampling(connection.target) == Sampling.WITH_SLOPES)

    def _sampling(self, target: Signal) -> Sampling:
        component = self.plant.components[target.component]
        order = self.plant.experiment.master.extrapolation
        if component.capabilities.steps_implicitly or order == 0 or target.kind != "continuous":
            return Sampling.AT_END
        if component.implementation.interpolates(target.variable):
            return Sampling.WITH_SLOPES
        smooth = order and not component.implementation.has_feedthrough(target.variable)
        return Sampling.AT_MIDDLE if smooth else Sampling.AT_END

    def _number_unknowns(self) -> None:
        nodes = [node for node in self.plant.nodes if node.ports[0][0] in self.units]
        numbers = itertools.count()
        self.node_unknowns = {
            node.name: [next(numbers) for _ in node.kind.effort_names] for node in nodes
        }
        on_port = {port: self.node_unknowns[node.name] for node in nodes for port in node.ports}
        self.conductors: dict[str, list[int]] = {}
        for name, unit in self.units.items():
            ports = [k for port in unit.component.ports for k in on_port[name, port]]
            ties = itertools.islice(numbers, len(unit.coupling.efforts) - len(ports))
            self.conductors[name] = [*ports, *ties]
        kinds, cliques = [node.kind.kind for node in nodes], [*self.conductors.values()]
        self.fronts = EliminationOrder(
            next(numbers), [*self.node_unknowns.values()], kinds, cliques
        )

    def _number_signals(self) -> None:
        """A unit's `outputs` are read after each of its steps, and the rest only for a row."""
        self.columns = [
            s for s in self.plant.experiment.recorded.values() if s.component in self.units
        ]
        self.connections: dict[str, list[Connection]] = defaultdict(list)
        self.outputs: dict[str, dict[Signal, None]] = defaultdict(dict)
        self.recorded: dict[str, dict[Signal, None]] = defaultdict(dict)
        for connection in self.schedule.connections:
            self.connections[connection.target.component].append(connection)
            self.outputs[connection.source.component][connection.source] = None
        for signal in self.columns:
            eager = (
                self.units[signal.component].component.is_slow
                or signal in self.outputs[signal.component]
            )
            (self.outputs if eager else self.recorded)[signal.component][signal] = None
        listed = itertools.chain(*self.outputs.values(), *self.recorded.values())
        self.slots = {signal: k for k, signal in enumerate(listed)}
        self.signals = self.arena.keep(np.zeros(len(self.slots)))

    def _unit(self, unit: Unit) -> native.Unit:
        name, coupling, arena = unit.component.name, unit.coupling, self.arena
        connections, conductors = self.connections.get(name, []), self.conductors[name]
        rows, columns, references = ([entry[k] for entry in coupling.companion] for k in range(3))
        entries = [
            self.fronts.place(conductors, conductors[row], conductors[col] if col >= 0 else None)
            for row, col in zip(rows, columns, strict=True)
        ]

        def variables(
            references: Sequence[int], places: Sequence[int], buffer: int
        ) -> native.Variables:
            addresses = arena.address(references, np.uint32), arena.address(places, np.int32)
            return native.Variables(len(references), *addresses, buffer)

        def signals(own: Iterable[Signal], sources: Iterable[Signal]) -> native.Variables:
            places = [self.slots[signal] for signal in sources]
            references = [unit.reference(signal.variable) for signal in own]
            return variables(references, places, arena.zeros(len(places)))

        outputs, recorded = self.outputs.get(name, {}), self.recorded.get(name, {})
        return native.Unit(
            instance=unit.instance.handle,
            **{call: unit.instance.address(call) for call in FMI_CALLS},
            **{
                k: unit.reference(f"coupling.{k}")
                for k in ("step", "restart", "unconverged", "switched", "mode")
            },
            linear=coupling.linear,
            switches=coupling.switches,
            memory=coupling.memory,
            inputs=signals(
                (connection.target for connection in connections),
                (connection.source for connection in connections),
            ),
            gains=arena.address([connection.gain for connection in connections]),
            offsets=arena.address([connection.offset for connection in connections]),
            connections=self._wires(connections),
            outputs=signals(outputs, outputs),
            recorded=signals(recorded, recorded),
            efforts=variables(coupling.efforts, conductors, arena.address(unit.efforts)),
            companion=variables(references, entries, arena.address(unit.companion)),
            rows=arena.address(rows, np.int32),
            columns=arena.address(columns, np.int32),
            flows=arena.zeros(len(conductors)),
            every=unit.component.every * TICKS_PER_STEP,
            breakpoints=self._own_corners(unit),
        )

    def _wires(self, connections: list[Connection]) -> int | None:
        """None if the newest value of each signal is all that the unit needs."""
        bonded = {connection for bond in self.plant.bonds for connection in (bond.into, bond.out)}
        if not any(
            self.order_of(connection) or connection.pairs or connection in bonded
            for connection in connections
        ):
            return None
        structs = [
            native.Wire(
                stamp=self.unit_address(connection.source.component) + native.Unit.stamp.offset,
                sampling=self._sampling(connection.target),
                n_pairs=len(connection.pairs),
                pairs=self.arena.address(connection.pairs),
                history=native.History(order=self.order_of(connection)),
            )
            for connection in connections
        ]
        table = self.arena.array(native.Wire, structs)
        self.wire_addresses |= {w: ctypes.addressof(table[k]) for k, w in enumerate(connections)}
        return ctypes.addressof(table)

    def _own_corners(self, unit: Unit) -> int | None:
        """A slow unit on a node ends its step at every event, and any other only at its own."""
        component = unit.component
        if not component.is_slow:
            return None
        if not component.capabilities.can_vary_step:
            return self.arena.address([NEVER], np.int64)
        if component.ports:
            return self.breakpoints
        return self._corners(
            trajectory
            for trajectory in self.trajectories
            if trajectory.target.component == component.name
        )

    def _corners(self, trajectories: Iterable[InputTrajectory]) -> int:
        ticks = {
            max(self.ticks(time), 0)
            for trajectory in trajectories
            for time in trajectory.breakpoints
        }
        return self.arena.address([*sorted(ticks | {self.stop}), NEVER], np.int64)

    def _track(self, trajectory: InputTrajectory) -> native.Track:
        target = trajectory.target
        return native.Track(
            unit=self.unit_address(target.component),
            reference=self.units[target.component].reference(target.variable),
            sampling=self._sampling(target),
            times=self.arena.address([*map(self.ticks, trajectory.times), NEVER], np.int64),
            values=self.arena.address([*trajectory.values, trajectory.values[-1]]),
            last=self.plant.components[target.component].values.get(target.variable, math.nan),
        )
