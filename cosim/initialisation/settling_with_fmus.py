"""Settling with imported FMUs that run, because their states are hidden.

An FMU's clock must reach the start time just as the settling ends, so the length is chosen
beforehand. If that proves too short, the settling begins again, with a length that its rate of
decay suggests. A long attempt takes coarse steps for most of its length.

A plant with an imported machine begins far from its steady state, and each of its steps is costly.
So a run-up in coarse steps comes first. The attempts go on from its end if the FMUs' states can be
given to new instances. Otherwise it only shows how long the first attempt should be.
"""

import contextlib
import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from cosim.initialisation.period_detector import PeriodDetector, cycles_to_peak
from cosim.initialisation.settling import (
    NEARLY_STEADY,
    SMALLEST_SCALE,
    Sampler,
    Stepper,
    changes_of,
    still_changing,
    swing_warning,
    swings_of,
)
from cosim.instances.base import CallFailed
from cosim.master.loop import Loop, StepFailed

SHORTEST, USUAL, LONGEST = (2.0, 4096), (72.0, 16_384), (400.0, 100_000)
"""The first attempt, the usual second one and the longest, each as the least seconds and steps."""
COARSE_SHARE = 0.8
TOLERANCE = 1e-4
"""The relative change that may still be to come."""
COARSE_STEP = 4.01e-4
"""Seconds: a fiftieth of a cycle."""
RUN_UP_TOLERANCE = 3e-4
"""The relative change within half of the shortest attempt at which the run-up ends."""
TIMED_CYCLES = 0.1
"""The seconds at the end of an attempt in which the period and the phase are measured."""


@dataclass(frozen=True)
class Attempt:
    """It covers `steps` of the simulation's steps, the first `coarse` of them in strides."""

    steps: int
    coarse: int = 0
    stride: int = 1


class RunningFmus(Protocol):
    longest_stride: float
    can_pause: bool
    needs_run_up: bool
    stepper: Stepper

    def begin(self, attempt: Attempt) -> None:
        """Put the plant back where it began, with FMUs that will run for the attempt."""

    def keep_state(self) -> bool:
        """Let the next attempt begin from the present state. False if it cannot."""

    def extend(self, steps: int) -> bool:
        """Prepare for a few more steps, for which the FMUs pause or go on. False if they cannot."""


def longest_settling(loop: Loop) -> float:
    """The most seconds for which `settle_with_fmus` runs a plant."""
    return 1.01 * _steps(loop, LONGEST) * loop.plan.plant.experiment.step


def settle_with_fmus(loop: Loop, fmus: RunningFmus) -> list[str]:
    """Run the plant until it is steady, and end at its voltage's peak. Returns warnings."""
    sampler, dt = Sampler(loop, fmus.stepper), loop.plan.plant.experiment.step
    shortest, usual, longest = (_steps(loop, each) for each in (SHORTEST, USUAL, LONGEST))
    stride = int(max(min(COARSE_STEP / dt, fmus.longest_stride), 1))
    attempt, last_distance = Attempt(shortest), math.inf
    if fmus.needs_run_up:
        with contextlib.suppress(CallFailed, StepFailed):  # Finer steps may yet succeed.
            steps = _run_up(sampler, fmus, shortest // 2, usual, stride)
            if not fmus.keep_state():
                attempt = Attempt(steps + shortest, steps, stride)
    while True:
        fmus.begin(attempt)
        try:
            outcome = _Outcome(loop, fmus.stepper, sampler, attempt)
        except (CallFailed, StepFailed):
            if attempt.stride == 1:
                raise
            attempt, stride = Attempt(attempt.steps, attempt.coarse), 1
            continue
        # A window may be shorter than a slow swing, so long attempts are compared as wholes.
        is_long = attempt.steps >= usual
        is_improving = outcome.distance < 0.7 * last_distance
        if outcome.remainder < TOLERANCE or attempt.steps >= longest or not is_improving:
            break
        last_distance = outcome.distance if is_long else math.inf
        needed = attempt.steps + 1.3 * outcome.steps_needed
        if fmus.keep_state():
            attempt = Attempt(min(2 * attempt.steps, longest))
        elif is_long:
            is_far = outcome.distance > 2 * NEARLY_STEADY
            steps = round(
                min(max(needed, 1.2 * attempt.steps), (2 if is_far else 1.4) * attempt.steps)
            )
            steps = min(steps, longest)
            # Coarse steps have a steady state of their own, which takes time to leave.
            coarse = round(COARSE_SHARE * steps) if is_far else attempt.coarse
            attempt = Attempt(steps, coarse, stride)
        elif outcome.distance < NEARLY_STEADY and needed < usual / 4:
            attempt = Attempt(round(max(needed, 2 * attempt.steps)))
        else:
            attempt = Attempt(usual, round(COARSE_SHARE * usual), stride)

    samples, changes = outcome.samples, outcome.changes
    if outcome.remainder < TOLERANCE or changes.max(initial=0) < TOLERANCE:
        warnings = swing_warning(sampler.quantities, samples, outcome.sizes, outcome.ripples)
    else:
        seconds = attempt.steps * dt
        warnings = still_changing(sampler, samples, changes, seconds, is_improving)
    if outcome.period:
        _go_to_peak(loop, fmus, attempt, outcome)
    return warnings


def _run_up(sampler: Sampler, fmus: RunningFmus, window: int, most: int, stride: int) -> int:
    """Take coarse steps until the plant is nearly steady. Returns the steps that they cover."""
    fmus.begin(Attempt(2 * most))
    sampler.steps = 0
    while sampler.steps * stride < most:
        samples = sampler.sample(window // stride, stride)
        sizes = np.abs(samples).max(axis=0, initial=SMALLEST_SCALE)
        if np.all(changes_of(samples) < RUN_UP_TOLERANCE * sizes):
            break
    return sampler.steps * stride


def _go_to_peak(loop: Loop, fmus: RunningFmus, attempt: Attempt, outcome: "_Outcome") -> None:
    dt, cycles = loop.plan.plant.experiment.step, outcome.cycles_to_peak
    if min(cycles, 1 - cycles) * outcome.period < dt / 100:
        return
    wait = (cycles + (cycles < 0.25)) * outcome.period
    if fmus.extend(steps := max(round(wait / dt), 1)):
        fmus.stepper.step_with_time_held(wait / steps if fmus.can_pause else dt, steps)
    elif more := round(((cycles + 0.5) % 1 - 0.5) * outcome.period / dt):
        fmus.begin(attempt := Attempt(attempt.steps + more, attempt.coarse, attempt.stride))
        fmus.stepper.step_coarsely(attempt.coarse, attempt.stride)
        fmus.stepper.step_with_time_held(dt, attempt.steps - attempt.coarse)


def _steps(loop: Loop, length: tuple[float, int]) -> int:
    """Even a slow FMU takes at least one of its own steps in 256 of that least number."""
    seconds, fewest = length
    fmus = [each.component.every for each in loop.plan.instances.values() if each.own_clock]
    steps = round(seconds / loop.plan.plant.experiment.step)
    return max(steps, fewest, fewest // 256 * max(fmus))


class _Outcome:
    """Takes the steps of an attempt, and measures how steady it is in two windows at its end."""

    def __init__(self, loop: Loop, stepper: Stepper, sampler: Sampler, attempt: Attempt) -> None:
        dt, steps = loop.plan.plant.experiment.step, attempt.steps
        self._window = window = (steps - attempt.coarse) * 2 // 5 if attempt.coarse else steps // 4
        tail = round(TIMED_CYCLES / dt) if sampler.buses else 0
        ripple = min(tail // 3, steps // 64)  # Both fit in, since no attempt is under 2 s.
        sampler.steps = steps - 2 * window - tail - ripple - steps // 128 - 8
        stepper.step_coarsely(attempt.coarse, attempt.stride)
        stepper.step_with_time_held(dt, sampler.steps - attempt.coarse)
        windows = [sampler.sample(window) for _ in range(2)]
        self.ripples = sampler.ripples(most_steps=ripple)
        self.distances = []
        for self.samples in windows:
            self.sizes = np.abs(self.samples).max(axis=0, initial=SMALLEST_SCALE)
            self.changes = changes_of(self.samples) / self.sizes
            swings = swings_of(sampler.quantities, self.samples, self.sizes, self.ripples)
            self.distances.append(float(np.maximum(self.changes, swings / 5).max(initial=0)))
        before, self.distance = self.distances
        self.is_dying_away = self.distance < 0.8 * before
        self._decay = max(self.distance / before, 0.3) if self.is_dying_away else 0.8
        if attempt.coarse:
            still_to_come = self.distance * self._decay / (1 - self._decay)
            self.remainder = min(still_to_come, 1.5 * max(self.distances))
        else:  # One window of a short attempt may fall between two moves of a slow FMU.
            self.remainder = 4 * max(self.distances)

        lines = [k for bus in sampler.buses for k in bus]
        waves = stepper.step_with_time_held(dt, steps - sampler.steps, lines)[-tail:]
        self.period = self.cycles_to_peak = 0.0
        for k, bus in enumerate(sampler.buses if tail > 16 else ()):
            phases = waves[:, 3 * k : 3 * k + 3]
            if detector := PeriodDetector.detect(loop, bus, phases, dt):
                self.period = detector.first_period
                self.cycles_to_peak = cycles_to_peak(phases[-round(self.period / dt) :])
                break

    @property
    def steps_needed(self) -> float:
        """How many more steps would bring the remainder within the tolerance."""
        if not self.is_dying_away:
            return math.inf
        return self._window * math.log(TOLERANCE / self.remainder) / math.log(self._decay)
