"""Calls into the C step loop."""

import itertools
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from cosim.compiler.coupling import Coupling
from cosim.component.algorithm import is_in_python
from cosim.component.expression import Mode
from cosim.instances.base import CallFailed
from cosim.instances.factory import Unit
from cosim.master import c as native
from cosim.master.algorithm_setup import add_algorithm
from cosim.master.c import Status
from cosim.master.plan import Plan
from cosim.master.python_algorithm import PythonAlgorithmAdapter
from cosim.support.arrays import Array
from cosim.system.plant import Plant


class StepFailed(Exception):
    """The master could not solve a step. The arguments are the component or node, and the cause."""


class Loop:
    """The step loop of a whole plant, or of one of its islands."""

    def __init__(self, plant: Plant, units: Mapping[str, Unit]) -> None:
        self.plan = Plan(plant, units)
        self.c = self.plan.struct
        add_algorithm(self.plan)
        self._plugged = (
            PythonAlgorithmAdapter(self.plan)
            if is_in_python(plant.experiment.master.algorithm)
            else None
        )
        self._state_size = sum(u.coupling.memory for u in units.values()) + self.c.n_signals + 1

    def read_signals(self) -> None:
        """Take the units' outputs as they stand, for a loop that has not stepped them itself."""
        self._check(native.library().read_signals(self.c))

    def set_mode(self, mode: Mode) -> None:
        self._check(native.library().set_mode(self.c, mode))

    def settle(self) -> None:
        """Vanishing steps give each algebraic variable the value that the states imply."""
        self._check(native.library().settle(self.c))

    def drop_checkpoint(self) -> None:
        native.library().drop_checkpoint(self.c)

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
        return [*memories, *(signal.component for signal in self.plan.slots), next(iter(units))]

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
        return [first + self.plan.slots[signal] for signal in self.plan.schedule.late_signals()]

    def _check(self, status: int) -> None:
        if status == Status.UNIT_FAILED:
            raise CallFailed([*self.plan.units][self.c.culprit])
        if status == Status.NO_CONVERGENCE:
            raise StepFailed(
                [*self.plan.units][self.c.culprit],
                "its equations and those of its neighbours have no solution near the last step; "
                "try a shorter step, or look for a setting that is out of range",
            )
        if status == Status.PLUGIN_FAILED and self._plugged:
            raise StepFailed(
                f'the algorithm "{self.plan.plant.experiment.master.name}"', self._plugged.complaint
            )
        if status == Status.LOOP_UNSOLVED:
            ring = self.plan.schedule.iterated()[self.c.culprit]
            late = self.plan.schedule.late_signals(set(ring))
            raise StepFailed(
                ", ".join(ring[:6]),
                f"the iteration on {', '.join(f'{s.path}' for s in late[:6])} does "
                "not converge; the loop may have no solution here, or needs a shorter step or a "
                "wider simulation.tolerance",
            )
        if status == Status.NODE_UNDETERMINED:
            for node, unknowns in self.plan.node_unknowns.items():
                if self.c.culprit in unknowns:
                    remedy = "look for two ideal sources in conflict, or add inertia or a load"
                    raise StepFailed(node, f"the flows into this node cannot balance; {remedy}")
            name = next(n for n, own in self.plan.conductors.items() if self.c.culprit in own)
            raise StepFailed(name, "it imposes an effort that something else imposes too")
