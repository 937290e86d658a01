"""What an imported FMU does when it is stepped alone, which decides how it is started.

A model description does not say whether an FMU remembers its inputs, or what it does with its
clock. So new instances are given the same inputs at different times, and their outputs compared.
The inputs are constant, or have a small pulse for the first half of the test.
"""

import math
from functools import cached_property

import numpy as np

from cosim.initialisation.fmu_groups import FmuGroup
from cosim.support.arrays import Array
from cosim.system.experiment import Experiment

LONGEST_TEST, FEWEST_STEPS, USUAL_STEPS, MOST_STEPS = 10.0, 200, 10_000, 40_000
"""A test lasts this many seconds, but its steps are limited. A long run allows it more of them."""
PULSE = 0.02
"""The relative change of each input. At 50 Hz it is 1 Hz, which is beyond any usual dead band."""
NOISE, NOTICEABLE = 1e-6, 1e-4
"""Relative changes of an output."""
MOST_LEVELS, SHORTEST_PAUSE = 4, 0.05
"""An FMU that switches has at most this many levels, and waits this many seconds before it does."""
COMMON_MULTIPLE = 2520.0
"""Seconds: a multiple of every usual sampling period, so that a shift keeps the samples' phase."""
SMALL_SHIFTS, MORE_SHIFTS = (0.06, 0.5), (0.2, 1.0)
"""Seconds. Every usual sampling period divides one of them."""
QUIET_STEPS = 3
"""No pulse comes in the first steps, from which a delay may extrapolate its history."""
EARLY, PART_OF_A_CYCLE = 60.0, 0.00613
LONGEST_STEP = 1e-3
"""Seconds: the step up to which the test of a machine through a long run is made coarser."""


class Behaviour:
    """The tests begin from the group's present inputs. They leave the FMU to be renewed."""

    def __init__(self, group: FmuGroup, experiment: Experiment, longest_settling: float) -> None:
        self._group, self._step = group, (step := group.clock.step)
        self.has_found_states = group.is_held
        """Whether its continuous states are those that a search has found."""
        self.values, self.inputs = group.save_values(), group.read_inputs()
        self._start = experiment.start
        self._run_steps = math.ceil((experiment.stop - experiment.start) / step)
        most = USUAL_STEPS if group.component.ports else MOST_STEPS
        most = min(max(self._run_steps, USUAL_STEPS), most)
        self._steps = min(max(round(LONGEST_TEST / step), FEWEST_STEPS), most)
        self._pulse_steps = self._steps // 2 + 3  # It then ends between two samples.
        self.late_shift = COMMON_MULTIPLE * math.ceil(
            (longest_settling + max(-self._start, 0)) / COMMON_MULTIPLE
        )
        """A time offset that keeps its clock above zero throughout any settling."""
        self._early_shift = -EARLY * math.ceil(self._steps * step / EARLY)
        self._responses: dict[tuple[float, bool, int, int], Array] = {}

    @cached_property
    def is_at_rest(self) -> bool:
        """Whether its outputs stay as they are while its inputs do, until it acts by the clock."""
        rows = self._response(0)
        if self._is_constant(rows):
            return True
        steps = round(self.unscheduled_time / self._step)
        return self.unscheduled_time > SHORTEST_PAUSE and self._is_constant(rows[:steps])

    @cached_property
    def is_static(self) -> bool:
        """Whether its outputs follow its inputs at once, apart from a rare switch of level."""
        constant, pulsed = self._response(0), self._response(0, pulsed=True)
        pause = 2 + round(SHORTEST_PAUSE / self._step)
        during, after = pulsed[QUIET_STEPS + 2 : self._pulse_steps], pulsed[self._pulse_steps + 2 :]
        return self._is_constant(constant[:pause]) and all(
            self._levels(part) <= MOST_LEVELS for part in (constant, during, after)
        )

    @cached_property
    def follows_a_schedule(self) -> bool:
        """Whether it does in the run what it would not do if its clock were ahead."""
        if self._group.ticks_from_zero:  # A shift would change its states, and so show nothing.
            return not self._group.component.capabilities.ignores_time
        steps = max(self._run_steps, self._steps)
        return self._agreement(self.late_shift, steps) is not None

    @cached_property
    def is_the_same_earlier(self) -> bool:
        """Whether it does before the start time what it does after. A sampler may not."""
        return self._agreement(self._early_shift, self._steps) is None

    @cached_property
    def ignores_its_clock(self) -> bool:
        """Whether even a shift of part of a cycle changes nothing, as it would for a sine wave."""
        longest = 1 if self._group.has_fixed_step else max(int(LONGEST_STEP / self._step), 1)
        stride = min(math.ceil(self._run_steps / self._steps), longest)
        steps = max(math.ceil(self._run_steps / stride), self._steps)
        return self._agreement(self.late_shift + PART_OF_A_CYCLE, steps, stride) is None

    @cached_property
    def is_dynamic(self) -> bool:
        """Whether it has states that take time to settle, and so must run with the plant."""
        if self._group.ticks_from_zero and not self._group.is_on_ac:
            return (
                True  # Until it ticks it has no feedthrough, so the search cannot close its loop.
            )
        if self.is_static:
            return False
        if self._remembers(0):
            return True
        # It may ignore the pulse because it is at a limit, or its outputs may follow its clock.
        rests_earlier = self._is_constant(self._response(self._early_shift))
        return not (rests_earlier and self.follows_a_schedule)

    @property
    def sleeps_earlier(self) -> bool:
        """Whether it hardly answers its inputs before the start time."""
        return bool(np.any(self._answer(self._early_shift) < 0.1 * self._answer(0) - self._noise))

    @property
    def is_partly_idle_earlier(self) -> bool:
        """Whether it does less before the start time than it does before its first set time."""
        steps = self._agreement(self._early_shift, self._steps)
        if steps is None or not self.follows_a_schedule or self.changes_with_time_earlier:
            return False
        return steps < self.quiet_stretch[0]

    @property
    def sleeps_until_zero(self) -> bool:
        """Whether it hardly answers its inputs at a negative start time, though it does from 0."""
        return self._start < 0 and bool(
            np.any(self._answer(0) < 0.1 * self._answer(-self._start) - self._noise)
        )

    @property
    def changes_with_time_earlier(self) -> bool:
        """Whether its clock moves its outputs before the start time too, as a ramp does."""
        first, second = (self._response(k * self._early_shift, pulsed=True) for k in (1, 2))
        return self._first_difference(first, second) is not None

    @property
    def unscheduled_time(self) -> float:
        """The seconds after the start in which it is known to do nothing by the clock."""
        if self._group.ticks_from_zero:
            return 0.0 if self.follows_a_schedule else (self._steps - 4) * self._step
        if self._agreement(self.late_shift, self._steps) is None:
            return (self._steps - 4) * self._step
        if self.changes_with_time_earlier:
            return 0.0
        # An instance whose clock is a little ahead does the same, until it acts that much sooner.
        found = (self._agreement(shift, self._steps) for shift in SMALL_SHIFTS)
        return max(*(steps - 4 for steps in found if steps), 0, 0) * self._step

    @property
    def quiet_stretch(self) -> tuple[int, int]:
        """Its steps before it first acts by the clock, and those in a whole number of samples."""
        found = []
        for shift in SMALL_SHIFTS + MORE_SHIFTS:
            steps = self._agreement(shift, self._steps)
            steps = min(self._steps if steps is None else steps, len(self._response(0)))
            found.append((steps - 4, max(round(shift / self._step), 1)))
        return max(found, key=lambda each: each[0])

    @property
    def should_rest(self) -> bool:
        """Whether a change of its outputs before any event would show an unsteady start."""
        return self.is_dynamic or not self.unscheduled_time or self.is_at_rest

    def _response(
        self, shift: float, *, pulsed: bool = False, steps: int = 0, stride: int = 1
    ) -> Array:
        key = shift, pulsed, steps or self._steps, stride
        if key not in self._responses:
            # The pulses repeat through a long test, and every other stretch has none.
            ends = [
                0,
                QUIET_STEPS,
                *range(self._pulse_steps, key[2] - 6, self._pulse_steps),
                key[2],
            ]
            inputs = self.inputs, self.pulsed_inputs if pulsed else self.inputs
            stretches = [(inputs[k % 2], int(n)) for k, n in enumerate(np.diff(ends))]
            self._responses[key] = self._group.step_alone(
                self.values, shift, stretches, carries_states=self.has_found_states, stride=stride
            )
        return self._responses[key]

    @cached_property
    def pulsed_inputs(self) -> Array:
        """Each input gets another pulse, so that they do not cancel in a difference."""
        smooth = self._group.continuous_inputs()
        shares = PULSE * np.linspace(1, 0.6, len(smooth)) * smooth
        return np.array(self.inputs - shares * np.where(self.inputs, self.inputs, -0.01))

    @cached_property
    def sizes(self) -> Array:
        rows = np.vstack([self._response(0), self._response(0, pulsed=True)])
        return np.array(np.abs(rows).max(axis=0, initial=1e-9))

    @property
    def _noise(self) -> Array:
        return NOISE * self.sizes

    def _is_constant(self, rows: Array) -> bool:
        return bool(np.all(np.abs(rows - rows[:1]) <= NOTICEABLE * self.sizes))

    def _levels(self, rows: Array) -> int:
        return len(np.unique(np.rint(rows / self._noise), axis=0))

    def _answer(self, shift: float, first: int = 0) -> Array:
        """The most by which the pulse changes each output, from the row `first` on."""
        constant, pulsed = self._response(shift), self._response(shift, pulsed=True)
        end = min(len(constant), len(pulsed))
        return np.array(np.abs(pulsed[first:end] - constant[first:end]).max(axis=0, initial=0))

    def _remembers(self, shift: float) -> bool:
        return bool(np.any(self._answer(shift, self._pulse_steps + 2) > 10 * self._noise))

    def _agreement(self, shift: float, steps: int, stride: int = 1) -> int | None:
        """The number of steps for which a shift of its clock changes nothing, or None for all."""
        usual, shifted = (
            self._response(each, pulsed=True, steps=steps, stride=stride) for each in (0, shift)
        )
        return self._first_difference(usual, shifted)

    def _first_difference(self, usual: Array, shifted: Array) -> int | None:
        """Rounding of the time may move a sample or an event by a step, which is allowed for."""
        if not (end := min(len(usual), len(shifted))):
            return None if len(usual) == len(shifted) else 0
        padded = np.pad(usual[:end], ((2, 2), (0, 0)), mode="edge")
        near = np.lib.stride_tricks.sliding_window_view(padded, 5, axis=0)
        beyond = np.maximum(shifted[:end] - near.max(axis=2), near.min(axis=2) - shifted[:end])
        # The sample at the end of the pulse may be the one that moves.
        slack = self._noise + self._answer(0) * max(4 / self._pulse_steps, 1e-3)
        differing = np.flatnonzero(np.any(beyond > slack, axis=1))
        if differing.size:
            return int(differing[0])
        return None if abs(len(usual) - len(shifted)) <= 2 else end
