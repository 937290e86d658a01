"""The tables and the HTML report of a search or a fit."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cosim.html.notation import unit_text
from cosim.html.pages import packed_numbers, write_page
from cosim.power_quality import formatting
from cosim.power_quality.verdict import SEVERITY
from cosim.studies.columns import column_of
from cosim.studies.ranges import as_text, in_si
from cosim.studies.tuning.evaluator import Evaluator, Trial
from cosim.studies.tuning.least_squares import Measurement, rms
from cosim.studies.tuning.problem import TuningProblem
from cosim.studies.tuning.result import TuningResult

MOST_POINTS = 5000


def headline(problem: TuningProblem, met: bool | None) -> str:
    if problem.measurements:
        names = (file.name if isinstance(file, Path) else str(file) for file in problem.targets)
        return f"fitted to {', '.join(names)}"
    if met is False:
        return "no values were found that meet the limits; these come nearest"
    limits = "the limits" if met else "the limits that phasor mode can judge"
    if problem.smallest is None:
        return f"the values found to meet {limits} with the largest margin"
    return f"the smallest {problem.variables[problem.smallest].path} found to meet {limits}"


def label_of(problem: TuningProblem, measurement: Measurement) -> str:
    return (
        f"{measurement.scenario_index + 1}:{measurement.name}"
        if problem.targets[1:]
        else measurement.name
    )


def value_rows(
    problem: TuningProblem, settings: dict[str, object], errors: dict[str, float]
) -> list[list[str]]:
    """A row of headings, and then a row for each variable in the unit that the user wrote."""
    rows = [["path", "fitted value" if problem.measurements else "value", "range"]]
    rows[0] += ["standard error"] * bool(errors)
    for variable in problem.variables:
        bounds, path = variable.bounds, variable.path
        unit = bounds.unit or unit_text(variable.info.unit)
        value = f"{as_text(settings[path])} {'' if bounds.unit else unit}".strip()
        rows.append([path, value, f"{bounds.low:g} to {bounds.high:g} {unit}"])
        if errors:
            zero, run_one = (in_si(f"{k} {bounds.unit}") or 0 for k in (0, 1))
            rows[-1].append(f"{errors[path] / (run_one - zero):.2g} {unit}".strip())
    return rows


def trial_columns(problem: TuningProblem, evaluator: Evaluator) -> dict[str, NDArray[Any]]:
    """The columns of `trials.csv`."""
    tried = [*evaluator.done.values()]
    found: dict[str, NDArray[Any]] = {"trial": np.arange(1, len(tried) + 1)}
    found |= {
        v.path: column_of([t.case[v.path] for t in tried], v.info.unit) for v in problem.variables
    }
    found["outcome"] = np.array([outcome(problem, trial) for trial in tried], object)
    if not problem.measurements:
        found["limit_usage"] = np.array([math.nan if t.failure else t.usage for t in tried])
    if _has_damping(problem):
        found["damping"] = np.array([trial.damping for trial in tried])
    for measurement in problem.measurements:
        sizes = [math.nan if t.failure else rms(measurement.residual(t)) for t in tried]
        found[f"{label_of(problem, measurement)}.residual"] = np.array(sizes)
    return found | {"reason": np.array([" ".join(t.failure.split()) for t in tried], object)}


def trial_units(problem: TuningProblem) -> dict[str, str]:
    """The SI unit of each column of numbers in `trials.csv`."""
    units = {"trial": "1"} | {v.path: v.info.unit for v in problem.variables}
    residuals = {f"{label_of(problem, m)}.residual": m.unit for m in problem.measurements}
    units |= {"damping": "1"} if _has_damping(problem) else {}
    return units | (residuals or {"limit_usage": "1"})


def _has_damping(problem: TuningProblem) -> bool:
    limits = (loaded.plant.experiment.limits for loaded in problem.scenarios)
    return not problem.measurements and any(each and "damping" in each.bounds for each in limits)


def write(
    problem: TuningProblem, evaluator: Evaluator, best: Trial, tuning: TuningResult, path: Path
) -> None:
    tried = [*evaluator.done.values()]
    data = {
        "outcomes": [outcome(problem, trial) for trial in tried],
        "usages": [None if t.failure or problem.measurements else t.usage for t in tried],
        "best": next(k for k, trial in enumerate(tried) if trial is best),
        "variables": [
            {
                "name": v.path,
                "unit": unit_text(v.bounds.unit or v.info.unit),
                "log": v.bounds.log,
                "values": [v.bounds.number(trial.point[k]) for trial in tried],
            }
            for k, v in enumerate(problem.variables if not problem.measurements else ())
        ],
        "measurements": [
            _fit_plot(problem, measurement, best) for measurement in problem.measurements
        ],
    }
    write_page(
        Path(__file__).with_name("tune.html"),
        path,
        problem=problem,
        tuning=tuning,
        headline=headline(problem, tuning.met),
        rows=value_rows(problem, tuning.settings, tuning.errors),
        formatting=formatting,
        data=data,
    )


def outcome(problem: TuningProblem, trial: Trial) -> str:
    if trial.failure or problem.measurements:
        return "failed" if trial.failure else "done"
    verdicts = {result.verdict for result in trial.results}
    return next(status for status in reversed(SEVERITY) if status in verdicts)


def _fit_plot(problem: TuningProblem, measurement: Measurement, best: Trial) -> dict[str, Any]:
    shown = slice(None, None, -(-len(measurement.times) // MOST_POINTS))
    return {
        "name": label_of(problem, measurement),
        "unit": unit_text(measurement.unit),
        "times": packed_numbers(measurement.times[shown]),
        "measured": packed_numbers(measurement.values[shown]),
        "fitted": packed_numbers(measurement.simulated(best)[shown]),
    }
