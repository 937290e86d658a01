"""How a plant is to be run: the times, the master algorithm, the recording and the limits."""

from dataclasses import dataclass
from typing import Literal

from cosim.component.algorithm import Algorithm
from cosim.system.signals import Signal

MOST_THREADS = 64


@dataclass(frozen=True)
class AlgorithmSettings:
    """The master algorithm. A field that can be None is None if the scenario leaves it out."""

    name: str | None
    algorithm: type[Algorithm]
    extrapolation: int | None
    tolerance: float
    min_step: float
    threads: int | None


@dataclass(frozen=True)
class Limits:
    """The limits that a run is checked against, from the time `start` on."""

    preset: str | None
    bounds: dict[str, float]
    """The value of each limit, by its key in `[limits]`."""
    start: float
    node: str | None
    """The node at which the supply is measured. `phases` are its voltages."""
    phases: list[Signal]
    frequency: float
    """The nominal frequency."""
    voltage: float
    """The nominal line-to-line voltage."""
    speeds: dict[Signal, float]
    """The speed of each shaft, with its rated value."""
    pressures: list[Signal]
    signals: dict[tuple[str, str], tuple[Signal, float]]
    """Limits on other signals, by the signal's name and "min" or "max"."""


@dataclass(frozen=True)
class Experiment:
    """Times are in seconds."""

    start: float
    stop: float
    step: float
    start_from: Literal["steady", "rest"]
    master: AlgorithmSettings
    timeout: float
    """How long one call of an imported FMU may take."""
    record_every: int
    """The interval between recorded rows, as a multiple of `step`."""
    recorded: dict[str, Signal]
    limits: Limits | None

    @property
    def most_rows(self) -> int:
        """This counts the first row, and a last one at a stop that falls between two rows."""
        return int((self.stop - self.start) / self.step / self.record_every) + 3
