"""What an export takes over from an imported FMU that has started."""

from dataclasses import dataclass

from cosim.instances.base import Snapshot
from cosim.instances.own_clock import StartRecord
from cosim.support.arrays import Array


@dataclass(frozen=True, kw_only=True)
class AdapterSnapshot(Snapshot):
    """The adapter's memory, and how the start brought the FMU to its own hidden state.

    An export's adapter may hold other variables, so `memory` ends before them.
    """

    values: dict[str, float | bytes]
    """The inputs, and the outputs as they were last read."""
    segments: dict[str, Array]
    """The parts of the memory whose sizes do not depend on the variables."""
    record: StartRecord
    running_offset: float | None
    start_values: dict[str, float]
    """Those that settling in passes has found, in the FMU's own units."""

    @property
    def has_states(self) -> bool:
        return bool(self.segments["states"].size)
