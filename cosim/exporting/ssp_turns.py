"""Makes the FMUs of an exported SSP step in cosim's order, in a master that steps them all at once.

cosim steps a regulator after the network, with the network's new values (Gauss-Seidel). Most other
masters give every FMU the values from the start of the step (Jacobi), which delays each signal. So
the SSP asks for several communication steps within each of the plant's. Each FMU takes its whole
step in just one of them, which is its turn, and the FMUs of later turns get its new outputs.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from cosim.exporting.specification import ExportSpec
from cosim.master.schedule import Schedule
from cosim.master.time_grid import TICKS_PER_STEP
from cosim.system.plant import Connection, Plant

MOST_TURNS = 4
"""Each turn costs the other master a step. The rest of a longer chain of FMUs shares the last."""


@dataclass(frozen=True)
class Turns:
    every: int
    """The interval of the signals between the FMUs, as a multiple of the plant's step."""
    of: Mapping[str, int]
    """The turn of each FMU, from zero."""

    @property
    def count(self) -> int:
        return max(self.of.values()) + 1

    def applied(self, spec: ExportSpec) -> ExportSpec:
        """The lead has half a turn to spare, for the rounding of the master's times."""
        if self.count == 1:
            return spec
        grid = self.every * TICKS_PER_STEP
        lead = round(grid * (self.count - self.of[spec.name] - 0.5) / self.count)
        return replace(spec, grid=grid, lead=lead)


def plan_turns(
    plant: Plant, fmu_of: Mapping[str, str], crossing: Sequence[Connection], *, all_ours: bool
) -> Turns:
    """An FMU from another tool would not wait for its turn, and may not allow a shorter step."""
    ends = (plant.components[s.component].every for c in crossing for s in (c.source, c.target))
    every = math.gcd(plant.experiment.record_every, *ends)
    order = Schedule(plant, plant.components).order
    turns: dict[str, int] = {}
    in_order = all_ours and not plant.experiment.master.algorithm.parallel
    links = {(fmu_of[c.source.component], fmu_of[c.target.component]) for c in crossing}
    for fmu in dict.fromkeys(fmu_of[name] for name in order):
        earlier = (turn + 1 for other, turn in turns.items() if (other, fmu) in links and in_order)
        turns[fmu] = min(max(earlier, default=0), MOST_TURNS - 1)
    return Turns(every, turns)
