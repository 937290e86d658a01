"""The master counts time in whole ticks from the start, so that no step or event drifts."""

import math
from dataclasses import dataclass

from cosim.master.c import lib

TICKS_PER_STEP: int = lib.TICKS_PER_STEP
NEVER: int = lib.NEVER


@dataclass(frozen=True, slots=True)
class TimeGrid:
    start: float
    step: float

    def ticks(self, time: float) -> int:
        """A time that misses the grid of steps only by rounding is put on the grid."""
        exact = min((time - self.start) / self.step * TICKS_PER_STEP, NEVER // 2)
        on_grid = round(exact / TICKS_PER_STEP) * TICKS_PER_STEP
        return on_grid if math.isclose(exact, on_grid, rel_tol=1e-14) else round(exact)

    def time(self, ticks: int) -> float:
        return self.start + ticks / TICKS_PER_STEP * self.step
