"""Notice a loop of foreign FMUs that is unstable, but has not overflowed when the run ends."""

import numpy as np

from cosim.master.algorithm_setup import FLOOR, nominal
from cosim.master.c import NEVER, TICKS_PER_STEP
from cosim.master.loop import Loop
from cosim.support.arrays import Array

SAMPLES = 12


class OscillationCheck:
    """The late signals are read at each of the last steps. `due` is the tick of the next."""

    def __init__(self, loop: Loop) -> None:
        self._loop, plan = loop, loop.plan
        guests = {
            n for n, c in plan.plant.components.items() if not c.capabilities.steps_implicitly
        }
        self._signals = [
            signal
            for ring in plan.schedule.rings
            if guests.intersection(ring)
            for signal in plan.schedule.late_signals(set(ring))
            if signal.kind == "continuous" and plan.plant.components[signal.component].every == 1
        ]
        first = (plan.stop // TICKS_PER_STEP - SAMPLES + 1) * TICKS_PER_STEP
        self.due = first if self._signals and first > 0 else NEVER
        self._samples: list[Array] = []

    def check(self) -> list[str]:
        """Returns a warning, after the last sample."""
        plan = self._loop.plan
        self._samples.append(plan.signals[[plan.slots[signal] for signal in self._signals]])
        self.due += TICKS_PER_STEP
        if len(self._samples) < SAMPLES:
            return []
        self.due = NEVER
        return [
            f"{signal.path} swings or grows wildly from step to step, so the "
            'results are not to be trusted; try a shorter step or algorithm = "iterative"'
            for signal, values in zip(self._signals, np.transpose(self._samples), strict=True)
            if _rings(values, FLOOR * nominal(plan.plant, signal))
        ][:1]


def _rings(values: Array, floor: float) -> bool:
    """Whether it mostly bends as sharply as a wave of nine steps does, or doubles in two steps."""
    sizes = np.abs([values[:-2], values[1:-1], values[2:]]).max(axis=0)
    bends = np.abs(np.diff(values, 2)) > sizes / 2 + floor
    return bool(bends.mean() > 0.5 or np.mean(sizes[2:] > 2 * sizes[:-2] + floor) > 0.9)
