"""Calls into the C step loop."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from cosim.compiler.coupling import Coupling
from cosim.fmi.instance import CallFailed
from cosim.master import native
from cosim.master.native import Status
from cosim.master.plan import Plan
from cosim.master.units import Unit
from cosim.scenario.plant import Plant

Array: TypeAlias = NDArray[np.float64]


class StepFailed(Exception):
    """The master could not solve a step. The arguments are the component or node, and the cause."""


class Loop:
    """The step loop of a whole plant, or of one of its islands."""

    def __init__(self, plant: Plant, units: Mapping[str, Unit]) -> None:
        self.plan = Plan(plant, units)
        self.c = self.plan.struct
        self._state_size = sum(u.coupling.memory for u in units.values()) + self.c.n_signals + 1

    def read_signals(self) -> None:
        """Take the units' outputs as they stand, for a loop that has not stepped them itself."""
        for name, outputs in self.plan.outputs.items():
            values = self.plan.units[name].instance.get(*(signal.variable for signal in outputs))
            self.plan.signals[[self.plan.slots[signal] for signal in outputs]] = values

    def advance(self, steps: int, rows: Array) -> None:
        """Afterwards, even after a failure, `c.rows` says how many rows were filled."""
        self._check(native.library().advance(self.c, steps, rows.ctypes.data, len(rows)))

    def shoot(self, dt: float, steps: int, probes: Sequence[int] = ()) -> Array:
        """Step without events or clock. Returns the efforts `probes` after each step."""
        wave, places = np.empty((steps, len(probes))), np.array(probes, np.int32)
        arguments = (dt, steps, places.ctypes.data, len(places), wave.ctypes.data)
        self._check(native.library().shoot(self.c, *arguments))
        return wave

    def save(self) -> Array:
        state = np.empty(self._state_size)
        self._check(native.library().transfer_state(self.c, state.ctypes.data, False))
        return state

    def restore(self, state: Array) -> None:
        self._check(native.library().transfer_state(self.c, state.ctypes.data, True))

    def owners(self) -> list[str]:
        """The unit that each entry of a state belongs to."""
        units = self.plan.units
        memories = [name for name, unit in units.items() for _ in range(unit.coupling.memory)]
        return [*memories, *(signal.part for signal in self.plan.slots), next(iter(units))]

    def entries(self, kind: Callable[[Coupling], list[int]]) -> list[int]:
        """Where in a state the entries of one kind are, for all the units."""
        couplings = [unit.coupling for unit in self.plan.units.values()]
        offsets = itertools.accumulate((coupling.memory for coupling in couplings), initial=0)
        return [
            at + k for coupling, at in zip(couplings, offsets, strict=False) for k in kind(coupling)
        ]

    def late_signals(self) -> list[int]:
        """Where in a state the signals are that the next step will use."""
        first = self._state_size - 1 - self.c.n_signals
        return [first + self.plan.slots[signal] for signal in self.plan.late_signals()]

    def _check(self, status: int) -> None:
        if status == Status.UNIT_FAILED:
            raise CallFailed
        if status == Status.NO_CONVERGENCE:
            raise StepFailed(
                [*self.plan.units][self.c.culprit],
                "its equations and those of its neighbours have no solution near the last step; "
                "try a shorter step, or look for a setting that is out of range",
            )
        if status == Status.NODE_UNDETERMINED:
            for node, unknowns in self.plan.node_unknowns.items():
                if self.c.culprit in unknowns:
                    remedy = "look for two ideal sources in conflict, or add inertia or a load"
                    raise StepFailed(node, f"the flows into this node cannot balance; {remedy}")
            name = next(n for n, own in self.plan.conductors.items() if self.c.culprit in own)
            raise StepFailed(name, "it imposes an effort that something else imposes too")
