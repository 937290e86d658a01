"""A validated scenario. Every number is SI, and every name refers to something that exists."""

from dataclasses import dataclass
from typing import Any, Literal

from cosim.component.form import Form
from cosim.component.ports import Port
from cosim.component.trace import Trace


@dataclass(frozen=True)
class Part:
    """One component of the plant."""

    name: str
    model: str
    form: Form
    values: dict[str, float]
    """Each parameter, and the first value of each input, by the variable's name."""
    every: int
    """Its step, in steps of the simulation."""


@dataclass(frozen=True)
class Node:
    name: str
    kind: type[Port]
    ports: list[tuple[str, str]]
    """The names of a part and of its port."""


@dataclass(frozen=True)
class Signal:
    """One variable of one part."""

    part: str
    variable: str
    unit: str


@dataclass(frozen=True)
class Wire:
    source: Signal
    target: Signal
    gain: float


@dataclass
class Track:
    """The course of an input: a broken line from time zero, with a time repeated at a jump."""

    target: Signal
    times: list[float]
    values: list[float]
    corners: list[float]
    """The times at which a step must end."""


@dataclass(frozen=True)
class Mark:
    """An event as a reader sees it."""

    time: float
    label: str


@dataclass(frozen=True)
class Plant:
    source: str
    title: str
    stop: float
    step: float
    start_from: Literal["steady", "rest"]
    parts: dict[str, Part]
    traces: dict[Form, Trace]
    nodes: list[Node]
    wires: list[Wire]
    tracks: list[Track]
    marks: list[Mark]
    record_every: int
    recorded: dict[str, Signal]
    resolved: dict[str, Any]
    """The scenario with overrides and defaults filled in."""
    warnings: list[str]
