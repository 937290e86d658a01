"""What an imported FMU does before the start time, on a clock that is not the plant's."""

import contextlib
import ctypes
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from cosim.instances.base import CallFailed
from cosim.instances.imported.c import adapter
from cosim.instances.imported.start_values import AdapterStartValues
from cosim.instances.own_clock import OwnClock, StartRecord
from cosim.support.arrays import Array

if TYPE_CHECKING:
    from cosim.instances.imported.instance import ImportedInstance

LONGEST_EXTENSION = 0.2
"""The most seconds by which a settling may be extended. The FMU's stop time allows for them."""


class AdapterClock:
    """FMI lets no clock go back, so each use of the FMU before the start takes a new instance."""

    def __init__(self, instance: "ImportedInstance") -> None:
        self._instance, self._c, self._handle = instance, instance.c, instance.handle
        self.record = StartRecord()
        self.start_values = AdapterStartValues(instance)
        self.running_offset: float | None = None
        """The time offset with which it would run with the plant, if that had to settle anew."""
        self._start, self._stop = self._c.life.start, self._c.life.stop
        self.step: float = instance.component.every * self._c.life.step

    @property
    def is_held(self) -> bool:
        return bool(self._c.phase == adapter.TIME_HELD)

    @property
    def last_error(self) -> str:
        """What the latest call to fail was doing."""
        return self._instance.context.last_error

    def withholding_warnings(self) -> contextlib.AbstractContextManager[None]:
        """Pass on the warnings of only those instances that will take part in the run."""
        return self._instance.context.withholding_warnings()

    def save_values(self) -> dict[int, float]:
        """Its inputs and its continuous states, by the adapter's references."""
        inputs = range(adapter.VALUES, adapter.VALUES + self._c.n_inputs)
        references = [*inputs, *self._instance.coupling.history]
        memory = self._memory
        return {at: memory[at] for at in references}

    @property
    def _memory(self) -> Sequence[float]:
        return [*(ctypes.c_double * self._c.memory).from_address(self._c.m)]

    def renew(self, shift: float = 0.0, longer: float = 0.0) -> None:
        """Take a new instance in initialisation mode, where it follows its inputs.

        Its clock starts `shift` seconds after the start time, and may run `longer` than the run.
        """
        self._instance.reload()
        self._instance.context.withheld.pop(self._c.index, None)
        start, stop = self._start + shift, self._stop + shift + longer
        self._check(adapter.adapter_renew(self._handle, start, stop))
        self.record = StartRecord()

    def hold_time(self, *, carries_states: bool = False) -> None:
        """Let its continuous states move while its time stands still."""
        self.leave_initialisation(carries_states)
        self._c.phase = adapter.TIME_HELD

    def begin_settling(self, steps: int, time_offset: float, *, carries_states: bool) -> None:
        """Run with the plant for its next `steps` steps with time held, and then pause."""
        every = self._instance.component.every
        seconds = math.ceil(steps / every) * self.step
        self.renew(time_offset - seconds, seconds + LONGEST_EXTENSION)
        self.leave_initialisation(carries_states)
        arguments = steps, every, self._start, time_offset
        self._check(adapter.adapter_begin_settling(self._handle, *arguments))
        self.record = StartRecord(steps, time_offset, self.record.carried_states)

    def extend_settling(self, steps: int) -> None:
        """Go on for more steps after the pause, so that its clock is that much further ahead."""
        every, record = self._instance.component.every, self.record
        own_steps = math.ceil(steps / every)
        offset = record.time_offset + own_steps * self.step
        self._check(adapter.adapter_begin_settling(self._handle, steps, every, self._start, offset))
        total = record.settling_steps + own_steps * every
        self.record = replace(record, settling_steps=total, time_offset=offset)

    def step_alone(self, steps: int, outputs: Sequence[tuple[OwnClock, str]], stride: int) -> Array:
        """The `outputs` after each step. There are fewer rows if an FMU fails or ends its run.

        The first member of a joint system steps for all of them.
        """
        own = [(each, name) for each, name in outputs if isinstance(each, AdapterClock)]
        watched = (adapter.WatchedOutput * len(outputs))(
            *(
                adapter.WatchedOutput(
                    each._handle, each._instance.references[name] - adapter.VALUES
                )
                for each, name in own
            )
        )
        rows = np.empty((steps, len(outputs)))
        arguments = ctypes.addressof(watched), len(outputs), rows.ctypes.data
        taken = adapter.adapter_step_alone(self._handle, stride * self.step, steps, *arguments)
        self._instance.failed_component()  # A joint system then forgets which member failed.
        return rows[:taken]

    def begin_run(self) -> None:
        """After `hold_time`, a new instance takes the states, so that no event carries over."""
        if self._c.settling:
            adapter.adapter_end_settling(self._handle)
            return
        if was_held := self.is_held:
            self.renew()
        self.leave_initialisation(was_held)

    def leave_initialisation(self, carries_states: bool) -> None:
        """If it `carries_states`, it gets the continuous states that its adapter has."""
        if carries_states:
            states = map(self._memory.__getitem__, self._instance.coupling.history)
            self.record = StartRecord(carried_states=tuple(states))
        self._check(adapter.adapter_leave_initialisation(self._handle, carries_states))

    def _check(self, status: int) -> None:
        if status:
            raise CallFailed(self._instance.failed_component())
