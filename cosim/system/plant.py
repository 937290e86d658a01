"""A validated scenario. Every number is SI, and every name refers to something that exists."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from cosim.component.algorithm import Algorithm
from cosim.component.ports import Port
from cosim.equations.tracing import Trace
from cosim.fmi.import_settings import ImportSettings

MOST_THREADS = 64

SignalType = Literal["continuous", "discrete", "whole", "text", "binary"]
"""The value of a text or a binary is its place in `Plant.texts`."""


@dataclass(frozen=True)
class PythonModel:
    """A Python class with a `step` method."""

    model: type[Any]
    settings: dict[str, Any]
    """Those that are fixed for the run, as its code sees them."""
    elements: dict[str, list[str]]
    """The variables of each input, output and state."""


@dataclass(frozen=True)
class ComponentSpec:
    """One component of the plant."""

    name: str
    model: str
    ports: dict[str, type[Port]]
    values: dict[str, float]
    """Each parameter, and the first value of each input, by the variable's name."""
    every: int
    """Its step, in steps of the simulation."""
    setup: ImportSettings | None = None
    """For an FMU of another tool. Its `values` are then those of its inputs alone."""
    stepped: PythonModel | None = None

    @property
    def is_slow(self) -> bool:
        """Whether it keeps to steps of its own, whatever the others take."""
        return self.every > 1 or (self.setup is not None and not self.setup.can_vary_step)


@dataclass(frozen=True)
class Node:
    name: str
    kind: type[Port]
    ports: list[tuple[str, str]]
    """The names of a part and of its port."""


@dataclass(frozen=True)
class Signal:
    """One variable of one part."""

    component: str
    variable: str
    unit: str
    """It is "" if an FMU declares none."""
    kind: SignalType = field(default="continuous", compare=False)

    @property
    def is_text(self) -> bool:
        return self.kind in ("text", "binary")


@dataclass(frozen=True)
class Connection:
    source: Signal
    target: Signal
    gain: float = 1.0
    offset: float = 0.0
    pairs: tuple[tuple[float, float], ...] = ()
    """Values of the source, each with the one that replaces it."""
    once: bool = False
    """Whether it sets a parameter, and so acts only before the run."""

    def carry(self, value: float) -> float:
        return self.gain * dict(self.pairs).get(value, value) + self.offset


@dataclass(frozen=True)
class Bond:
    """Two wires between two parts. Their product is the power into the target of `into`."""

    name: str
    into: Connection
    out: Connection
    sign: float


@dataclass(frozen=True)
class AlgorithmSettings:
    """The master algorithm and its settings. Those that can be None are so if not given."""

    name: str | None
    algorithm: type[Algorithm]
    extrapolation: int | None
    tolerance: float
    min_step: float
    threads: int | None


@dataclass
class InputTrajectory:
    """The course of an input: a broken line from time zero, with a time repeated at a jump."""

    target: Signal
    times: list[float]
    values: list[float]
    breakpoints: list[float]
    """The times at which a step must end."""


@dataclass(frozen=True)
class EventLabel:
    """An event as a reader sees it."""

    time: float
    label: str


@dataclass(frozen=True)
class Limits:
    """What a run is judged by, from `start` on."""

    preset: str | None
    bounds: dict[str, float]
    """By their keys in `[limits]`."""
    start: float
    node: str | None
    """Where the supply is measured: its `phases`, against `frequency` and the line `voltage`."""
    phases: list[Signal]
    frequency: float
    voltage: float
    speeds: dict[Signal, float]
    """Of each shaft, with its rated value."""
    pressures: list[Signal]
    signals: dict[tuple[str, str], tuple[Signal, float]]
    """By the signal's name, and "min" or "max"."""


@dataclass(frozen=True)
class Origin:
    """The tables as they were read, and where their files are."""

    raw: dict[str, Any]
    folder: Path
    files: list[Path]
    """All that were read, other than the scenario itself."""
    held: list[object]
    """What keeps unpacked files from being removed."""


@dataclass(frozen=True)
class Plant:
    source: str
    title: str
    start: float
    stop: float
    step: float
    method: AlgorithmSettings
    timeout: float
    start_from: Literal["steady", "rest"]
    components: dict[str, ComponentSpec]
    traces: dict[str, Trace]
    """Of each part that has equations."""
    nodes: list[Node]
    connections: list[Connection]
    bonds: list[Bond]
    groups: dict[str, list[str]]
    trajectories: list[InputTrajectory]
    texts: list[bytes]
    events: list[EventLabel]
    record_every: int
    recorded: dict[str, Signal]
    resolved: dict[str, Any]
    """The scenario with overrides and defaults filled in."""
    warnings: list[str]
    origin: Origin | None = None
    limits: Limits | None = None

    @property
    def most_rows(self) -> int:
        """With the first, and one at a stop that falls between two others."""
        return int((self.stop - self.start) / self.step / self.record_every) + 3

    @property
    def imported_fmus(self) -> dict[str, ImportSettings]:
        """The parts that are FMUs of other tools."""
        return {
            name: component.setup for name, component in self.components.items() if component.setup
        }
