"""Lay out the plan that the C step loop follows."""

import ctypes
import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from cosim.master import native
from cosim.master.fronts import Fronts
from cosim.master.graphs import step_order
from cosim.master.native import NEVER, TICKS_PER_STEP
from cosim.master.units import Unit
from cosim.scenario.plant import Plant, Signal, Track, Wire


class Plan:
    """`struct` is what C sees. It points into arrays that live as long as this object."""

    def __init__(self, plant: Plant, units: Mapping[str, Unit]) -> None:
        self.plant = plant
        self.arena = arena = native.Arena()
        coupled = [name for name, unit in units.items() if unit.coupling.efforts]
        self.units = {name: units[name] for name in step_order(plant, [*units], coupled)}
        self.position = {name: k for k, name in enumerate(self.units)}
        self._number_unknowns()
        self._number_signals()
        self.stop = self.ticks(plant.stop)
        self.tracks = [track for track in plant.tracks if track.target.part in units]
        self.corners = self._corners(self.tracks)

        self._units = (native.Unit * len(units))(*map(self._unit, self.units.values()))
        first = self.position[coupled[0]] if coupled else 0
        self.struct = native.Loop(
            n_units=len(units),
            first_coupled=first,
            end_coupled=first + len(coupled),
            units=self._units,
            network=self.fronts.network(arena),
            n_tracks=len(self.tracks),
            tracks=(native.Track * len(self.tracks))(*map(self._track, self.tracks)),
            n_signals=len(self.signals),
            signals=self.signals.ctypes.data,
            n_columns=len(self.columns),
            columns=arena.address([self.slots[signal] for signal in self.columns], np.int32),
            corners=self.corners,
            step=plant.step,
            stop=self.stop,
            record_every=min(plant.record_every * TICKS_PER_STEP, self.stop),
        )

    def ticks(self, seconds: float) -> int:
        exact = min(seconds / self.plant.step * TICKS_PER_STEP, NEVER // 2)
        on_grid = round(exact / TICKS_PER_STEP) * TICKS_PER_STEP
        return on_grid if math.isclose(exact, on_grid, rel_tol=1e-14) else round(exact)

    def seconds(self, ticks: int) -> float:
        return ticks / TICKS_PER_STEP * self.plant.step

    def late_signals(self) -> list[Signal]:
        """The signals that some unit takes from the step before."""
        coupled = range(self.struct.first_coupled, self.struct.end_coupled)
        late = []
        for wire in itertools.chain(*self.wires.values()):
            source, target = self.position[wire.source.part], self.position[wire.target.part]
            if source >= target or (source in coupled and target in coupled):
                late.append(wire.source)
        return [*dict.fromkeys(late)]

    def _number_unknowns(self) -> None:
        nodes = [node for node in self.plant.nodes if node.ports[0][0] in self.units]
        numbers = itertools.count()
        self.node_unknowns = {
            node.name: [next(numbers) for _ in node.kind.effort_names] for node in nodes
        }
        on_port = {port: self.node_unknowns[node.name] for node in nodes for port in node.ports}
        self.conductors: dict[str, list[int]] = {}
        for name, unit in self.units.items():
            ports = [k for port in unit.part.form.ports for k in on_port[name, port]]
            ties = itertools.islice(numbers, len(unit.coupling.efforts) - len(ports))
            self.conductors[name] = [*ports, *ties]
        kinds, cliques = [node.kind.kind for node in nodes], [*self.conductors.values()]
        self.fronts = Fronts(next(numbers), [*self.node_unknowns.values()], kinds, cliques)

    def _number_signals(self) -> None:
        """A unit's `outputs` are read after each of its steps, and the rest only for a row."""
        self.columns = [s for s in self.plant.recorded.values() if s.part in self.units]
        self.wires: dict[str, list[Wire]] = defaultdict(list)
        self.outputs: dict[str, dict[Signal, None]] = defaultdict(dict)
        self.recorded: dict[str, dict[Signal, None]] = defaultdict(dict)
        for wire in self.plant.wires:
            if wire.target.part in self.units:
                self.wires[wire.target.part].append(wire)
                self.outputs[wire.source.part][wire.source] = None
        for signal in self.columns:
            eager = self.units[signal.part].part.every > 1 or signal in self.outputs[signal.part]
            (self.outputs if eager else self.recorded)[signal.part][signal] = None
        listed = itertools.chain(*self.outputs.values(), *self.recorded.values())
        self.slots = {signal: k for k, signal in enumerate(listed)}
        self.signals = np.zeros(len(self.slots))

    def _unit(self, unit: Unit) -> native.Unit:
        name, coupling, arena = unit.part.name, unit.coupling, self.arena
        wires, conductors = self.wires.get(name, []), self.conductors[name]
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

        # A slow unit on a node ends its step at every event. Any other does so only at its own.
        corners = self.corners
        if unit.part.every > 1 and not conductors:
            corners = self._corners(track for track in self.tracks if track.target.part == name)
        outputs, recorded = self.outputs.get(name, {}), self.recorded.get(name, {})
        return native.Unit(
            instance=unit.instance.handle,
            **{
                key: unit.instance.binary.address(call)
                for key, call in native.FMI_FUNCTIONS.items()
            },
            **{
                k: unit.reference(f"coupling.{k}")
                for k in ("step", "restart", "misfit", "switched")
            },
            linear=coupling.linear,
            switches=coupling.switches,
            memory=coupling.memory,
            inputs=signals((wire.target for wire in wires), (wire.source for wire in wires)),
            gains=arena.address([wire.gain for wire in wires], np.float64),
            outputs=signals(outputs, outputs),
            recorded=signals(recorded, recorded),
            efforts=variables(coupling.efforts, conductors, unit.efforts.ctypes.data),
            companion=variables(references, entries, unit.companion.ctypes.data),
            rows=arena.address(rows, np.int32),
            columns=arena.address(columns, np.int32),
            flows=arena.zeros(len(conductors)),
            every=unit.part.every * TICKS_PER_STEP,
            corners=corners,
        )

    def _corners(self, tracks: Iterable[Track]) -> int:
        ticks = {self.ticks(time) for track in tracks for time in track.corners}
        return self.arena.address([*sorted(ticks | {self.stop}), NEVER], np.int64)

    def _track(self, track: Track) -> native.Track:
        target = track.target
        return native.Track(
            unit=ctypes.pointer(self._units[self.position[target.part]]),
            reference=self.units[target.part].reference(target.variable),
            times=self.arena.address([*map(self.ticks, track.times), NEVER], np.int64),
            values=self.arena.address([*track.values, track.values[-1]], np.float64),
            last=track.values[0],
        )
