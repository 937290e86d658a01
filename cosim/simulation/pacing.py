"""Keep a run in step with the clock on the wall."""

import math
import threading
import time
from numbers import Real

from cosim.errors import InputError
from cosim.master.time_grid import TICKS_PER_STEP
from cosim.results.run_summary import RealTime

INTERVAL = 0.01
"""Seconds of clock time. The run is checked this often, and is overrun if it is this late."""
_SHORTEST_SLEEP, _LONGEST_SLEEP = 1e-3, 0.05


def real_time_factor(given: object) -> float | None:
    """The factor that the argument `real_time` stands for, or None for a run at full speed."""
    if given is None or given is False:
        return None
    if not (isinstance(given, Real) and 1e-9 < float(given) < 1e9):
        raise InputError(
            f"the real-time factor: got {given!r:.60}, expected a positive number; 1 is real time, "
            "and 2 is twice as fast"
        )
    return float(given)


class Pacer:
    """After an overrun the schedule moves on, so the plant never races to catch up."""

    def __init__(self, factor: float, step: float, interrupt: threading.Event) -> None:
        self._factor, self._interrupt = factor, interrupt
        self._seconds_per_tick = step / TICKS_PER_STEP / factor
        self._span = max(1, math.floor(INTERVAL * factor / step)) * TICKS_PER_STEP
        self._origin: float | None = None
        """The clock time that belongs to tick 0."""
        self._overruns, self._lost_seconds = 0, 0.0

    def next_stop(self, now: int) -> int:
        """The tick of the next check. It is on the grid of steps, so the results do not change."""
        if self._origin is None:
            self._origin = time.perf_counter() - now * self._seconds_per_tick
        return (now // self._span + 1) * self._span

    def wait_for(self, now: int) -> None:
        """Return when the clock has reached the tick `now`."""
        assert self._origin is not None
        due = self._origin + now * self._seconds_per_tick
        if (late := time.perf_counter() - due) > INTERVAL:
            self._origin += late
            self._overruns += 1
            self._lost_seconds += late
        while (early := due - time.perf_counter()) > _SHORTEST_SLEEP:
            if self._interrupt.is_set():
                return
            time.sleep(min(early, _LONGEST_SLEEP))

    def restart(self) -> None:
        """The next step starts a new schedule."""
        self._origin = None

    def report(self) -> RealTime:
        return RealTime(self._factor, self._overruns, self._lost_seconds)
