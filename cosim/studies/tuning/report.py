"""The write-up of a search or a fit."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cosim.html.notation import unit_text
from cosim.html.pages import packed_numbers, write_page
from cosim.power_quality import formatting
from cosim.studies.ranges import as_text, in_si
from cosim.studies.sweep.summary import column_of
from cosim.studies.tuning.evaluator import Evaluator, Trial
from cosim.studies.tuning.fit import Measurement, rms
from cosim.studies.tuning.problem import TuningProblem

MOST_POINTS = 5000


def headline(goal: TuningProblem, met: bool | None) -> str:
    if goal.traces:
        return f"fitted to {', '.join(path.name for path in goal.targets)}"
    if not met:
        return "no values were found that meet the limits; these come nearest"
    if goal.smallest is None:
        return "the values found to meet the limits with most to spare"
    return f"the smallest {goal.unknowns[goal.smallest].path} found to meet the limits"


def name_of(goal: TuningProblem, trace: Measurement) -> str:
    return f"{trace.source + 1}:{trace.name}" if goal.targets[1:] else trace.name


def value_rows(
    goal: TuningProblem, settings: dict[str, object], errors: dict[str, float]
) -> list[list[str]]:
    """A heading, and a row for each unknown in its own unit."""
    rows = [["path", "fitted value" if goal.traces else "value", "range"]]
    rows[0] += ["standard error"] * bool(errors)
    for unknown in goal.unknowns:
        span, path = unknown.span, unknown.path
        unit = span.unit or unit_text(unknown.path_info.unit)
        value = f"{as_text(settings[path])} {'' if span.unit else unit}".strip()
        rows.append([path, value, f"{span.low:g} to {span.high:g} {unit}"])
        if errors:
            zero, one = (in_si(f"{k} {span.unit}") or 0 for k in (0, 1))
            rows[-1].append(f"{errors[path] / (one - zero):.2g} {unit}".strip())
    return rows


def columns(goal: TuningProblem, trials: Evaluator) -> dict[str, NDArray[Any]]:
    """Those of `trials.csv`."""
    tried = [*trials.done.values()]
    found: dict[str, NDArray[Any]] = {"trial": np.arange(1, len(tried) + 1)}
    found |= {u.path: column_of([t.case[u.path] for t in tried]) for u in goal.unknowns}
    found["outcome"] = np.array([_outcome(goal, trial) for trial in tried], object)
    if not goal.traces:
        found["limit_usage"] = np.array([math.nan if t.failure else t.usage for t in tried])
    for trace in goal.traces:
        sizes = [math.nan if t.failure else rms(trace.residual(t)) for t in tried]
        found[f"{name_of(goal, trace)}.residual"] = np.array(sizes)
    return found | {"reason": np.array([" ".join(t.failure.split()) for t in tried], object)}


def write(goal: TuningProblem, trials: Evaluator, best: Trial, tuning: Any, path: Path) -> None:
    tried = [*trials.done.values()]
    data = {
        "outcomes": [_outcome(goal, trial) for trial in tried],
        "usages": [None if t.failure or goal.traces else t.usage for t in tried],
        "best": next(k for k, trial in enumerate(tried) if trial is best),
        "unknowns": [
            {
                "name": u.path,
                "unit": unit_text(u.span.unit or u.path_info.unit),
                "log": u.span.log,
                "values": [u.span.number(trial.point[k]) for trial in tried],
            }
            for k, u in enumerate(goal.unknowns if not goal.traces else ())
        ],
        "traces": [_trace(goal, trace, best) for trace in goal.traces],
    }
    write_page(
        Path(__file__).with_name("tune.html"),
        path,
        goal=goal,
        tuning=tuning,
        headline=headline(goal, tuning.met),
        rows=value_rows(goal, tuning.settings, tuning.errors),
        formatting=formatting,
        data=data,
    )


def _outcome(goal: TuningProblem, trial: Trial) -> str:
    if trial.failure or goal.traces:
        return "failed" if trial.failure else "done"
    verdicts = {record.verdict for record in trial.records}
    return next(status for status in ("fail", "too short", "pass") if status in verdicts)


def _trace(goal: TuningProblem, trace: Measurement, best: Trial) -> dict[str, Any]:
    shown = slice(None, None, -(-len(trace.times) // MOST_POINTS))
    return {
        "name": name_of(goal, trace),
        "unit": unit_text(trace.unit),
        "times": packed_numbers(trace.times[shown]),
        "measured": packed_numbers(trace.values[shown]),
        "fitted": packed_numbers(trace.simulated(best)[shown]),
    }
