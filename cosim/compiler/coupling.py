"""What a master must know about one of our FMUs, beyond its model description."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Self

_FILE = "resources/coupling.json"


@dataclass(frozen=True)
class Coupling:
    """Conductors are numbered as the ports are declared, and the ties follow them."""

    efforts: list[int]
    """The value reference of each conductor's effort."""
    companion: list[tuple[int, int, int]]
    """Row, column and value reference of each entry of G, and of J with a column of -1."""
    effort_guesses: list[tuple[int, int]]
    """Conductor and value reference of each guess at an effort."""
    linear: bool
    """Whether one pass always gives the exact step."""
    switches: bool
    """Whether `coupling.switched` can ever be set."""
    memory: int
    """How many doubles the serialised state has."""
    history: list[int]
    """Which of them the future depends on, and so a steady state must repeat."""
    samples: list[int]
    """Which of those are sampled values."""
    angles: list[int]
    """Which of them count only up to whole turns."""

    def save(self, fmu: Path) -> None:
        (fmu / _FILE).parent.mkdir(exist_ok=True)
        (fmu / _FILE).write_text(json.dumps(asdict(self)), encoding="utf-8")

    @classmethod
    def load(cls, fmu: Path) -> Self:
        return cls(**json.loads((fmu / _FILE).read_bytes()))
