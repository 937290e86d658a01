"""The memory of a compiled model: one array of doubles, and the kernels that read and write it."""

import itertools
from dataclasses import dataclass

import casadi as ca

from cosim.component.expression import SX
from cosim.equations.symbols import column, names_in

# The segments of the array, in order. `c/stepper.c` says what each holds and relies on this order.
# A variable's index in the array is its FMI value reference.
SEGMENTS = (
    *("PARAMETERS", "INPUTS", "STEP", "RESTART", "MODE", "EFFORTS"),
    *("COMPANION", "UNCONVERGED", "EFFORT_GUESSES", "OUTPUTS", "SWITCHED", "ENERGY"),
    *("W_OLD", "Q_OLD", "Z_OLD"),
    *("W", "Q", "Z", "D", "POWER", "RELATIONS"),
    *("W_NEW", "Q_NEW", "Z_NEW", "D_NEW", "POWER_NEW", "RELATIONS_NEW"),
    *("POINT", "MOVE", "GAINS", "GROWTH", "CONSTANTS", "INVALID", "WARNED", "QUOTED"),
    *("DELAYED", "DELAYS", "RINGS"),
    *("A0", "A1", "DT", "TIME", "CONTROL"),
)
RING_SIZE = 66
"""The size of a delay's ring buffer: 64 samples, the count of samples taken, and their spacing."""


@dataclass
class Kernel:
    """A generated C function: the symbols that it reads and the expressions that it writes.

    Both are keyed by segment. No segment is both read and written.
    """

    reads: dict[str, SX]
    writes: dict[str, SX]

    def function(self, name: str) -> ca.Function:
        return ca.Function(name, [*self.reads.values()], [*self.writes.values()])


class MemoryLayout:
    """The kernels by name, with the size of each segment and its start in the array."""

    def __init__(self, kernels: dict[str, Kernel], sizes: dict[str, int]) -> None:
        self.kernels = kernels
        self.sizes = dict.fromkeys(SEGMENTS, 0) | sizes
        for kernel in kernels.values():
            for segment, values in (kernel.reads | kernel.writes).items():
                self.sizes[segment] = values.numel()
        ends = list(itertools.accumulate(self.sizes.values()))
        self.starts = dict(zip(SEGMENTS, [0, *ends], strict=False))
        self.length = ends[-1]

    def indices(self, segment: str) -> range:
        return range(self.starts[segment], self.starts[segment] + self.sizes[segment])


def hoist(groups: list[tuple[list[Kernel], set[str]]], slow: dict[str, SX]) -> Kernel:
    """Move the terms that depend only on a group's names out of its kernels, into a new kernel.

    The new kernel reads `slow` and writes CONSTANTS, and need run only when those symbols change.
    """
    symbols: list[SX] = []
    values: list[SX] = []
    for kernels, names in groups:
        writes = [(kernel, segment) for kernel in kernels for segment in kernel.writes]
        parts = [kernel.writes[segment] for kernel, segment in writes]
        whole = ca.cse(column(parts))
        if used := names & names_in(whole):
            fixed = column(s for s in ca.vertsplit(column(slow.values())) if s.name() in used)
            whole, new, terms = ca.extract_parametric(whole, fixed, {"extract_trivial": False})
            symbols, values = [*symbols, *new], [*values, *terms]
        bounds = [0, *itertools.accumulate(part.numel() for part in parts)]
        for (kernel, segment), part in zip(writes, ca.vertsplit(whole, bounds), strict=True):
            kernel.writes[segment] = ca.densify(part)
    for kernels, _ in groups:
        for kernel in kernels:
            kernel.reads["CONSTANTS"] = column(symbols)
    return Kernel(slow, {"CONSTANTS": ca.cse(column(values))})
