"""The span of time that a cycle map covers, and how each component steps through it."""

import math
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from cosim.master.loop import Loop

DC_CYCLE, LONGEST_DC_STEP = 0.02, 5e-4  # s
MOST_CYCLES = 250
SAMPLING_MISFIT, STEP_MISFIT = 0.005, 0.03
"""The relative errors in a sampling period, and in an own step or in another area's time, that the
window may cause. A component knows the length of its own step, so only its delay is in error."""
RING = 64
"""The samples of a ring buffer in `compiler/c/delays.c`. Their count and spacing follow them."""


class Window:
    """The fewest cycles into which every sampling period and every area's cycle nearly fit.

    `cycles` has the period and the steps of each synchronous area. `periods` and `delays` have the
    seconds of each component's sampling periods and delay lines.
    """

    def __init__(
        self,
        loop: Loop,
        cycles: Sequence[tuple[float, int]],
        periods: Mapping[str, Collection[float]],
        delays: Mapping[str, Collection[float]],
    ) -> None:
        experiment, instances = loop.plan.plant.experiment, loop.plan.instances
        self.own_steps = {
            name: instance.component.every * experiment.step
            for name, instance in instances.items()
            if _has_own_step(loop, name)
        }
        self.periods = periods
        dc_steps = math.ceil(DC_CYCLE / min(experiment.step, LONGEST_DC_STEP) - 1e-6)
        cycles = cycles or [(DC_CYCLE, dc_steps)]
        (first, _), *others = cycles
        sampling = [period for own in periods.values() for period in own]
        loose = [*self.own_steps.values(), *(period for period, _ in others)]
        lengths = first * np.arange(1, MOST_CYCLES + 1)
        counts = lengths[:, None] / [*sampling, *loose]
        misfits = np.abs(counts / np.maximum(np.round(counts), 1) - 1)
        misfits /= [SAMPLING_MISFIT] * len(sampling) + [STEP_MISFIT] * len(loose)
        longest = max((seconds for own in delays.values() for seconds in own), default=0)
        worst = np.maximum(misfits.max(axis=1, initial=1), longest / (RING - 3) / lengths)
        self.cycles = int(np.argmin(worst)) + 1
        self.fits = bool(worst.min() <= 1)

        whole = [(max(round(self.cycles * first / p), 1), p, steps) for p, steps in cycles]
        self.lengths = np.array([count * period for count, period, _ in whole])
        """The seconds of each area's own window."""
        self.steps = [count * steps for count, _, steps in whole]
        self.counts = {n: max(round(self.lengths[0] / h), 1) for n, h in self.own_steps.items()}
        """How many steps each component takes, if it has a step of its own."""
        self.times = dict.fromkeys([*self.own_steps, *delays], experiment.start)
        """The time at which the window begins, for each component whose time must pass.

        The others' time is held, which freezes random loads and schedules.
        """
        # All sampling periods have an instant in common at t = 0.
        self.times |= {name: -min(own) / 2 for name, own in periods.items()}


def _has_own_step(loop: Loop, name: str) -> bool:
    """Whether the component's step is a sampling period. On a node it only saves time."""
    instance = loop.plan.instances[name]
    is_sampled = instance.component.every > 1 or instance.component.capabilities.is_black_box
    return is_sampled and not instance.component.ports and not instance.own_clock
