"""What a master must know about a compiled model's FMU, beyond its model description."""

import enum
import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Self, TypedDict

_FILE = "resources/coupling.json"
FLOWS, ROOTS = "#flows", "#roots"


class Dynamics(TypedDict, total=False):
    """What a linear analysis needs to know of a compiled model's memory, as indices into it."""

    roots: list[int]
    """The states, and the sampled values that users can read."""
    needs: dict[str, list[int]]
    """The states, sampled values and inputs on which each output depends, at once or later.

    The keys FLOWS and ROOTS stand for all of the flows, and all of the `roots`.
    """
    periods: list[tuple[int, int, float]]
    """Each value that is sampled periodically, the parameter of its period or -1, and a constant
    period."""
    delays: list[tuple[int, int, int]]
    """The input, the delay time and the start of the ring buffer of each delay line."""
    run_start: int
    """The time of the first sample of every delay line."""
    warned: list[int]
    """The flags that keep a warning from being given again."""


@dataclass(frozen=True)
class Coupling:
    """The value references and memory indices through which a master drives a component.

    Conductors are numbered in the order in which the ports are declared. Constraint rows follow
    them.
    """

    efforts: list[int]
    """The value reference of each conductor's effort."""
    companion: list[tuple[int, int, int]]
    """The row, column and value reference of each entry of G. The entries of J have column -1."""
    effort_guesses: list[tuple[int, int]]
    """The conductor and value reference of each initial guess of an effort."""
    linear: bool
    """Whether one Newton iteration always solves the step exactly."""
    switches: bool
    """Whether `coupling.switched` can ever be set."""
    memory: int
    """The number of doubles in the serialised state."""
    history: list[int]
    """The indices of the doubles on which the future depends. A steady state must repeat them."""
    samples: list[int]
    """The indices of the sampled values."""
    angles: list[int]
    """The indices of the angles, which need repeat only modulo one turn."""
    history_owners: list[str] = field(default_factory=list)
    """In a fused FMU, the member that each entry of `history` belongs to."""
    places: dict[str, dict[str, int]] = field(default_factory=dict)
    """The index of each unknown, effort, differentiated quantity and sampled value, by its symbol.

    A fused FMU has these, and its inputs and rings, for each member. Another has them under "now",
    and those of one step earlier under "old".
    """
    turning: dict[str, dict[str, tuple[str, int]]] = field(default_factory=dict)
    """In a fused FMU, `Dae.turning` of each member."""
    dynamics: Dynamics = field(default_factory=lambda: Dynamics())

    def save(self, fmu: Path) -> None:
        (fmu / _FILE).parent.mkdir(exist_ok=True)
        (fmu / _FILE).write_text(json.dumps(asdict(self)), encoding="utf-8")

    @classmethod
    def load(cls, fmu: Path) -> Self:
        return cls(**json.loads((fmu / _FILE).read_bytes()))


OUT_OF_RANGE = "outOfRange"
"""The log category of a failed validity condition begins with this word. The words after it are
the kinds of port whose results are in doubt."""


class Mode(enum.IntEnum):
    """The phase of a simulation. These are the values of the FMU's input `coupling.mode`."""

    RUNNING = 0
    STEADY_STATE = 1
    """Steady-state initialisation. Time stands still, and pure integrators keep their start values.
    """
    CONSISTENT_START = 2
    """Very short steps find consistent initial values. Time stands still, and nothing is sampled.
    """
