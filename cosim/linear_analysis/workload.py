"""Counts the work of a linear analysis, to show its progress and to bound it."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from cosim.errors import CosimError
from cosim.master.loop import Loop

MOST_OVERRUN = 3
"""The work may be this many times the bound, since a rough map takes more than was expected."""
BLACK_BOX_WORK = 100
"""A step of a Python class or of an imported FMU is assumed to cost so many compiled ones."""


def work_of_a_step(loop: Loop) -> float:
    components = (instance.component for instance in loop.plan.instances.values())
    return sum(BLACK_BOX_WORK / c.every if c.capabilities.is_black_box else 1 for c in components)


class TooMuchWork(CosimError):
    """The analysis would take longer than its `Workload` allows."""


@dataclass
class Workload:
    """The unit of work is one step of one component, so a bound does not depend on the machine."""

    most: float = math.inf
    progress: Callable[[float], object] | None = None
    expected: float = 0
    done: float = 0

    def expect(self, work: float) -> None:
        self.expected += work
        if self.expected > self.most:
            raise TooMuchWork

    def add(self, work: float) -> None:
        self.done += work
        if self.done > MOST_OVERRUN * self.most:
            raise TooMuchWork
        if self.progress:
            self.progress(1 - math.exp(-self.done / max(self.expected, 1)))
