"""The calls into the step loop in C, and the meaning of its statuses."""

import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cosim.compiler.master_interface import Coupling, Mode
from cosim.component.algorithm import is_in_python
from cosim.instances.base import CallFailed, Instance
from cosim.master.algorithm_setup import add_algorithm
from cosim.master.c import lib
from cosim.master.events import Events
from cosim.master.fmu_events import add_fmu_events
from cosim.master.held_signals import add_held_signals
from cosim.master.plan import Plan, Recording
from cosim.master.python_algorithm import PythonAlgorithmAdapter
from cosim.master.rollback import SavedInstances
from cosim.support.arrays import Array
from cosim.system.plant import Plant


class StepFailed(Exception):
    """The master could not solve a step. The arguments are the component or node, and the cause."""


@dataclass(frozen=True)
class SavedLoop:
    instances: SavedInstances
    arena: Any
    events: Any
    algorithm: Any


class Loop:
    """The step loop of a whole plant, or of an independent subsystem of it. `c` is its struct."""

    def __init__(
        self, plant: Plant, instances: Mapping[str, Instance], recording: Recording | None = None
    ) -> None:
        self.plan = Plan(plant, instances, recording or Recording())
        self.c, self._address = self.plan.struct, self.plan.address
        self.events = Events(self.plan)
        add_algorithm(self.plan)
        add_fmu_events(self.plan)
        add_held_signals(self.plan)
        in_python = is_in_python(plant.experiment.master.algorithm)
        self._python = PythonAlgorithmAdapter(self.plan) if in_python else None
        memory = sum(instance.coupling.memory for instance in instances.values())
        self._vector_size = memory + self.c.n_signals + 1

    # The run

    def advance(self, steps: int, rows: int, capacity: int) -> None:
        """Step up to `c.until`. Rows are added at the address `rows`, and `c.rows` counts them."""
        if status := lib.advance(self._address, steps, rows, capacity):
            self._check(status)

    def begin_event(self, names: Iterable[str]) -> None:
        """Act as at a breakpoint, because inputs of the components `names` are about to change."""
        cut = {slow for name in names for slow in self.events.slow_instances_cut_by(name)}
        self.end_steps(cut)
        self.c.restart = True

    def end_steps(self, names: Iterable[str]) -> None:
        """Bring slow instances up to the present time, by ending their steps early."""
        for index in sorted(map(self.plan.schedule.position.__getitem__, names)):
            self._check(lib.end_step_early(self._address, index))

    def save(self) -> SavedLoop:
        """The state between two steps. Its `instances` must be freed."""
        algorithm = self._python.save() if self._python else None
        self.drop_checkpoint()
        instances = SavedInstances(self.plan.instances)
        return SavedLoop(instances, self.plan.arena.save(), self.events.save(), algorithm)

    def restore(self, saved: SavedLoop) -> None:
        saved.instances.restore()
        self.drop_checkpoint()
        self.plan.arena.restore(saved.arena)
        self.events.restore(saved.events)
        if self._python:
            self._python.restore(saved.algorithm)

    def drop_checkpoint(self) -> None:
        lib.drop_checkpoint(self._address)

    # Initialisation

    def read_signals(self) -> None:
        """Read the instances' outputs as they stand, for a loop that has not stepped them."""
        self._check(lib.read_signals(self._address))

    def set_mode(self, mode: Mode) -> None:
        self._check(lib.set_mode(self._address, mode))

    def initialise_algebraic(self) -> None:
        """Very short steps give each algebraic variable the value that the states imply."""
        self._check(lib.initialise_algebraic(self._address))

    def step_with_time_held(self, dt: float, steps: int, probes: Sequence[int] = ()) -> Array:
        """Step with time held and no events. Returns the efforts `probes` after each step."""
        wave, places = np.empty((steps, len(probes))), np.array(probes, np.int32)
        arguments = (dt, steps, places.ctypes.data, len(places), wave.ctypes.data)
        self._check(lib.step_with_time_held(self._address, *arguments))
        return wave

    def step_coarsely(self, steps: int, stride: int) -> None:
        """Cover the time of `steps` steps with time held, taking up to `stride` of them at once."""
        self._check(lib.step_coarsely(self._address, steps, stride))

    def step_window(self, dt: float, steps: int, part: range, counts: Any, times: Array) -> None:
        """Take a `part` of the steps of a window. `c/initialisation.h` explains the arguments."""
        arguments = (dt, steps, part.start, part.stop, counts.ctypes.data, times.ctypes.data)
        self._check(lib.step_window(self._address, *arguments))

    def get_vector(self) -> Array:
        """The plant's state as one vector, which initialisation may change and set again."""
        vector = np.empty(self._vector_size)
        self._check(lib.transfer_state(self._address, vector.ctypes.data, False))
        return vector

    def set_vector(self, vector: Array) -> None:
        self._check(lib.transfer_state(self._address, vector.ctypes.data, True))

    def owners(self) -> list[str]:
        """The component that each entry of the state vector belongs to."""
        instances = self.plan.instances
        memories: list[str] = []
        for name, each in instances.items():
            members = dict(zip(each.coupling.history, each.coupling.history_owners, strict=False))
            memories += (members.get(k, name) for k in range(each.coupling.memory))
        return [*memories, *(signal.component for signal in self.plan.slots), next(iter(instances))]

    def entries(self, kind: Callable[[Coupling], list[int]]) -> list[int]:
        """The indices in the state vector of one kind of entry, for all the instances."""
        couplings = [instance.coupling for instance in self.plan.instances.values()]
        offsets = itertools.accumulate((coupling.memory for coupling in couplings), initial=0)
        return [
            at + k for coupling, at in zip(couplings, offsets, strict=False) for k in kind(coupling)
        ]

    def feedback_entries(self) -> list[int]:
        """The indices in the state vector of the signals that the next step will use."""
        first, plan = self._vector_size - 1 - self.c.n_signals, self.plan
        return [first + plan.slots[signal] for signal in plan.schedule.feedback_signals()]

    def _check(self, status: int) -> None:
        plan, failed = self.plan, self.c.failed_index
        if status == lib.INSTANCE_FAILED:
            raise CallFailed([*plan.instances.values()][failed].failed_component())
        if status == lib.NO_CONVERGENCE:
            raise StepFailed(
                [*plan.instances][failed],
                "its equations and those of its neighbours have no solution near the last step; "
                "try a shorter step, or look for a parameter or input that is out of range",
            )
        if status == lib.PYTHON_ALGORITHM_FAILED and self._python:
            name = plan.plant.experiment.master.name
            raise StepFailed(f'the algorithm "{name}"', self._python.last_error)
        if status == lib.LOOP_UNSOLVED:
            group = plan.schedule.iterated()[failed]
            tears = plan.schedule.feedback_signals(set(group))
            raise StepFailed(
                ", ".join(group[:6]),
                f"the iteration on {', '.join(signal.path for signal in tears[:6])} does not "
                "converge; the algebraic loop may have no solution here, or may need a shorter "
                "step or a wider simulation.tolerance",
            )
        if status == lib.NODE_UNDETERMINED:
            for node, unknowns in plan.node_unknowns.items():
                if failed in unknowns:
                    remedy = "look for two ideal sources in conflict, or add inertia or a load"
                    raise StepFailed(node, f"the flows into this node cannot balance; {remedy}")
            raise StepFailed(
                next(name for name, own in plan.conductors.items() if failed in own),
                "it and another ideal source set the same voltage, speed or head; remove one of "
                "them, or put an impedance between them",
            )
