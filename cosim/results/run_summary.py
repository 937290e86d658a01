"""What is known of a run when it ends, and its record in `run.json`."""

import dataclasses
import json
import platform
from dataclasses import dataclass
from importlib import metadata
from typing import Literal

import cosim
from cosim.power_quality.verdict import Verdict
from cosim.results.decimation import MinMaxDecimator
from cosim.results.energy_balance import Balance, CouplingEnergy
from cosim.system.plant import Plant

FORMAT = 1

Status = Literal["done", "failed", "interrupted"]


@dataclass(frozen=True)
class RunSummary:
    plant: Plant
    status: Status
    error: str | None
    time: float
    """How far the run came, s."""
    steps: int
    stepping_seconds: float
    decimator: MinMaxDecimator
    texts: list[bytes]
    energy: Balance | None
    energy_by_part: dict[str, Balance]
    couplings: list[CouplingEnergy]
    errors: dict[str, float] | None
    """The estimated largest error of each signal, if the run was verified."""
    verdict: Verdict | None
    warnings: list[str]

    @property
    def units(self) -> dict[str, str]:
        return {"time": "s"} | {
            name: signal.unit for name, signal in self.plant.experiment.recorded.items()
        }

    def extremes(self) -> dict[str, tuple[float, float, float]]:
        """The least, the greatest and the final value of each signal that is a number."""
        return {name: self.decimator.extremes(k) for name, k in self.numeric().items()}

    def numeric(self) -> dict[str, int]:
        """The place among the signals of each that is a number and has rows."""
        listed = enumerate(self.plant.experiment.recorded.items() if self.decimator.rows else ())
        return {name: k for k, (name, signal) in listed if not signal.is_text}

    def error_shares(self) -> dict[str, float]:
        """Each estimated error, over the largest size of its signal."""
        peaks = {name: max(map(abs, values)) for name, values in self.extremes().items()}
        return {name: error / (peaks[name] or 1) for name, error in (self.errors or {}).items()}

    def record(self, files: list[str]) -> str:
        versions = {"cosim": cosim.__version__, "python": platform.python_version()}
        versions |= {name: metadata.version(name) for name in ("casadi", "fmpy", "numpy")}
        record = {
            "format": FORMAT,
            "status": self.status,
            "error": self.error,
            "warnings": self.warnings,
            "time": float(f"{self.time:.15g}"),
            "rows": self.decimator.rows,
            "steps": self.steps,
            "stepping_seconds": self.stepping_seconds,
            "energy": self.energy and dataclasses.asdict(self.energy),
            "couplings": {c.name: {"passed": c.passed, "made": c.made} for c in self.couplings},
            "errors": self.errors,
            "verdict": self.verdict and dataclasses.asdict(self.verdict),
            "files": files,
            "units": self.units,
            "versions": versions,
            "scenario": self.plant.origin.resolved,
        }
        return json.dumps(record, indent=2, ensure_ascii=False, default=str) + "\n"
