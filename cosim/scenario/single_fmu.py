"""Makes the scenario for `cosim run model.fmu`, which runs one FMU alone."""

import contextlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from cosim.component import validation
from cosim.fmi.model_description import ModelDescription
from cosim.fmi.package import open_package
from cosim.inputs.error_list import ErrorList
from cosim.scenario import paths
from cosim.scenario.components.builder import name_from
from cosim.scenario.overrides import apply_overrides
from cosim.support import units
from cosim.system.plant import Plant

DEFAULT_STEPS = 500


def read(path: Path, overrides: Mapping[str, object], problems: ErrorList) -> dict[str, Any]:
    """The scenario's tables. A path may name a variable with or without the component."""
    description, name = open_package(path).description, name_from(path.stem)

    def is_variable(key: str) -> bool:
        return key in description.variables or paths.without_index(key) in description.variables

    def full(key: str, *sections: str) -> str:
        return paths.qualify(key, name, is_variable, sections)

    raw: dict[str, Any] = {"components": {name: {"fmu": path.name}}}
    apply_overrides(
        raw, {full(k, "simulation", "record", "limits"): v for k, v in overrides.items()}, problems
    )
    if isinstance(signals := raw.get("record", {}).get("signals"), list):
        raw["record"]["signals"] = [full(str(signal)) for signal in signals]
    fill_experiment(raw.setdefault("simulation", {}), description.experiment, [description])
    return raw


def without_prefix(plant: Plant) -> Plant:
    """Name the recorded signals as the FMU does, without the component's name."""
    recorded = {s.variable: s for s in plant.experiment.recorded.values() if s.variable != "time"}
    return plant.with_experiment(recorded=recorded)


def fill_experiment(
    simulation: dict[str, Any], experiment: Mapping[str, float], fmus: Sequence[ModelDescription]
) -> None:
    """Add the times that `[simulation]` lacks, from a default experiment.

    If the experiment has no step, the step is the shortest that any of the `fmus` prefers.
    """
    if experiment.get("startTime"):
        simulation.setdefault("start", experiment["startTime"])
    start = experiment.get("startTime", 0.0)
    simulation.setdefault(
        "stop", stop if (stop := experiment.get("stopTime", start)) > start else start + 1
    )
    preferred = [fmu.experiment.get("stepSize", 0) for fmu in fmus]
    step = experiment.get("stepSize") or min((each for each in preferred if each > 0), default=0)
    with contextlib.suppress(ValueError):  # A bad time is reported when the table is read.
        times = [
            units.to_si(validation.plain(simulation.get(key, 0)), "s") for key in ("start", "stop")
        ]
        if not step > 0:
            step = (times[1] - times[0]) / DEFAULT_STEPS
            internal_steps = [fmu.cosimulation.internal_step for fmu in fmus if fmu.cosimulation]
            if shortest := min(filter(None, internal_steps), default=0):
                step = shortest * (1 if fmus[1:] else max(1, round(step / shortest)))
    if step > 0:
        simulation.setdefault("step", step)
