"""What is known of a run when it ends, and its record in `run.json`."""

import dataclasses
import json
import platform
from dataclasses import dataclass
from importlib import metadata
from typing import Any, Literal

import cosim
from cosim.power_quality.verdict import Verdict
from cosim.results.decimation import MinMaxDecimator
from cosim.results.energy_balance import (
    Balance,
    CouplingEnergy,
    EnergyTotals,
    balances,
    energy_warnings,
)
from cosim.system.experiment import PHASOR_STEP
from cosim.system.plant import Plant

FORMAT = 1
IN_PHASORS = "Phasor mode shows the RMS value of a signal that alternates, and the mean of others."

Status = Literal["done", "failed", "interrupted"]


@dataclass(frozen=True)
class RealTime:
    """How well a paced run kept to the clock."""

    factor: float
    """Simulated seconds for each second of the clock."""
    overruns: int
    """How often the run fell behind the clock."""
    lost_seconds: float
    """The total clock time by which it fell behind."""


@dataclass(frozen=True)
class RunSummary:
    plant: Plant
    status: Status
    error: str | None
    time: float
    """The time that the run reached, in seconds."""
    steps: int
    stepping_seconds: float
    texts: list[bytes]
    energy: Balance | None
    energy_by_component: dict[str, Balance]
    couplings: list[CouplingEnergy]
    verdict: Verdict | None
    real_time: RealTime | None
    warnings: list[str]
    stability: str = ""
    """After a run in phasor mode, what the check in waveforms found, unless that is a warning."""
    errors: dict[str, float] | None = None
    """The estimated largest error of each signal, if the run was verified."""
    decimator: MinMaxDecimator = dataclasses.field(default_factory=lambda: MinMaxDecimator(0))

    @property
    def units(self) -> dict[str, str]:
        return {"time": "s"} | {
            name: signal.unit for name, signal in self.plant.experiment.recorded.items()
        }

    def mode_notes(self) -> list[str]:
        """What a reader must know of a run in phasor mode."""
        experiment = self.plant.experiment
        if experiment.mode != "phasor":
            return []
        notes = [IN_PHASORS]
        if (interval := experiment.record_every * experiment.step) > 2.001 * PHASOR_STEP:
            notes.append(f"The rows are {interval:g} s apart, so their extremes may miss a dip.")
        return notes + [self.stability] * bool(self.stability)

    def extremes(self) -> dict[str, tuple[float, float, float]]:
        """The least, the greatest and the final value of each signal that is a number."""
        return {name: self.decimator.extremes(k) for name, k in self.numeric().items()}

    def numeric(self) -> dict[str, int]:
        """The index among the recorded signals of each one that is a number, if there are rows."""
        listed = enumerate(self.plant.experiment.recorded.items() if self.decimator.rows else ())
        return {name: k for k, (name, signal) in listed if not signal.is_text}

    def relative_errors(self) -> dict[str, float]:
        """Each estimated error, as a fraction of the largest magnitude of its signal."""
        peaks = {name: max(map(abs, values)) for name, values in self.extremes().items()}
        return {name: error / (peaks[name] or 1) for name, error in (self.errors or {}).items()}

    def largest_loss(self) -> str:
        """Words such as "87 % of it in elc.ballast", or "" if nothing is lost."""
        losses = {name: own.lost for name, own in self.energy_by_component.items() if own.lost > 0}
        if not (losses and self.energy and self.energy.lost > 1e-6 * self.energy.turnover):
            return ""
        name = max(losses, key=losses.__getitem__)
        share = losses[name] / sum(losses.values())
        return f"{100 * share:.0f} % of it in {self.plant.label(name)}"

    def to_json(self, files: list[str]) -> str:
        versions = {"cosim": cosim.__version__, "python": platform.python_version()}
        versions |= {name: metadata.version(name) for name in ("casadi", "fmpy", "numpy")}
        record = {
            "format": FORMAT,
            "mode": self.plant.experiment.mode,
            "status": self.status,
            "error": self.error,
            "warnings": self.warnings,
            "time": float(f"{self.time:.15g}"),
            "rows": self.decimator.rows,
            "steps": self.steps,
            "stepping_seconds": self.stepping_seconds,
            "energy": self.energy and dataclasses.asdict(self.energy),
            "couplings": {
                c.name: {"passed": c.transferred, "made": c.residual} for c in self.couplings
            },
            "errors": self.errors,
            **({"notes": notes} if (notes := self.mode_notes()) else {}),
            "verdict": self.verdict and dataclasses.asdict(self.verdict),
            "estimates": {
                path: dataclasses.asdict(each) for path, each in self.plant.origin.estimates.items()
            },
            **({"real_time": dataclasses.asdict(self.real_time)} if self.real_time else {}),
            **({"rerun": self._how_it_began()} if self.plant.lead_up else {}),
            "files": files,
            "units": self.units,
            "versions": versions,
            "scenario": self.plant.origin.resolved,
        }
        return json.dumps(record, indent=2, ensure_ascii=False, default=str) + "\n"

    def _how_it_began(self) -> dict[str, Any]:
        assert self.plant.lead_up
        own, before = self.plant.experiment, self.plant.lead_up.origin.resolved
        return {"start": own.start, "stop": own.stop, "state_from": before["simulation"]}


def summarise(
    plant: Plant,
    totals: EnergyTotals | None,
    warnings: list[str],
    real_time: RealTime | None,
    **known: Any,
) -> RunSummary:
    """Work out the energy balance, and add the warnings about it and about overruns."""
    plant_balance, components = balances(totals.components) if totals else (None, {})
    couplings = totals.couplings if totals else []
    control = plant.experiment.master.algorithm.control
    warnings = warnings + (
        energy_warnings(plant_balance, components, couplings, control) if plant_balance else []
    )
    if real_time and real_time.overruns:
        warnings.append(
            f"the run overran real time {real_time.overruns:,} time{'s' * (real_time.overruns > 1)}"
            f", and fell {real_time.lost_seconds:.3g} s behind the clock in all; the results are "
            "not affected. To keep up, use a smaller factor or a longer step"
        )
    return RunSummary(
        plant=plant,
        energy=plant_balance,
        energy_by_component=components,
        couplings=couplings,
        real_time=real_time,
        warnings=warnings,
        **known,
    )
