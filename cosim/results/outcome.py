"""What is known of a run when it ends, and its record in `run.json`."""

import dataclasses
import json
import platform
from dataclasses import dataclass
from importlib import metadata
from typing import Literal

import cosim
from cosim.results.energy import Balance
from cosim.results.envelope import Envelope
from cosim.scenario.plant import Plant

FORMAT = 1

Status = Literal["done", "failed", "interrupted"]


@dataclass(frozen=True)
class Outcome:
    plant: Plant
    status: Status
    error: str | None
    time: float
    """How far the run came, s."""
    steps: int
    stepping_seconds: float
    envelope: Envelope
    energy: Balance | None
    energy_by_part: dict[str, Balance]
    warnings: list[str]

    @property
    def units(self) -> dict[str, str]:
        return {"time": "s"} | {name: signal.unit for name, signal in self.plant.recorded.items()}

    def extremes(self) -> dict[str, tuple[float, float, float]]:
        """The least, the greatest and the final value of each signal."""
        names = self.plant.recorded if self.envelope.rows else ()
        return {name: self.envelope.extremes(k) for k, name in enumerate(names)}

    def record(self) -> str:
        versions = {"cosim": cosim.__version__, "python": platform.python_version()}
        versions |= {name: metadata.version(name) for name in ("casadi", "fmpy", "numpy")}
        record = {
            "format": FORMAT,
            "status": self.status,
            "error": self.error,
            "warnings": self.warnings,
            "time": float(f"{self.time:.15g}"),
            "rows": self.envelope.rows,
            "steps": self.steps,
            "stepping_seconds": self.stepping_seconds,
            "energy": self.energy and dataclasses.asdict(self.energy),
            "units": self.units,
            "versions": versions,
            "scenario": self.plant.resolved,
        }
        return json.dumps(record, indent=2, ensure_ascii=False) + "\n"
