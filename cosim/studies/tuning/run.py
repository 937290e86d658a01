"""Carry out a goal, and write the scenarios that result."""

import contextlib
import uuid
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from cosim.errors import InputError, RunError
from cosim.instances.factory import build
from cosim.power_quality.verdict import Verdict
from cosim.results.folder import REPORT, staged
from cosim.studies.execution.executor import ExecutorSettings
from cosim.studies.execution.job import make_job
from cosim.studies.ranges import as_text, in_si
from cosim.studies.sweep.summary import write_csv
from cosim.studies.tuning import fit as fitting
from cosim.studies.tuning import optimise, report
from cosim.studies.tuning.evaluator import Evaluator, Trial
from cosim.studies.tuning.problem import TuningProblem
from cosim.studies.tuning.scenario_writer import tuned_text

TRIALS = "trials.csv"
AT_END = 2e-3


@dataclass(frozen=True)
class TuningResult:
    """What `tune` found. Numbers are in SI."""

    values: dict[str, float]
    settings: dict[str, object]
    """The same with their units, as `set` takes them."""
    met: bool | None
    """Whether every scenario passes with them. None after a fit."""
    verdicts: list[Verdict]
    """One for each scenario, unless it was a fit."""
    errors: dict[str, float]
    """After a fit, the standard error of each value."""
    residuals: dict[str, float]
    """After a fit, the RMS difference from each measured signal."""
    runs: int
    scenarios: list[Path]
    """Those that were written."""
    warnings: list[str]


def run_tune(
    goal: TuningProblem,
    executor_settings: ExecutorSettings,
    out: Path | None,
    progress: Callable[[float], object] | None,
) -> TuningResult:
    job, count = make_job(goal.subjects, goal.scenarios[0].models), len(goal.subjects)
    names = [
        f"{scenario.path.stem.removesuffix('-tuned')}-tuned.toml" for scenario in goal.scenarios
    ]
    names = [f"{k + 1}-{n}" if names.count(n) > 1 else n for k, n in enumerate(names)]
    written = [out / name for name in names] if out else []
    for path in {p.resolve() for p in written} & {each.path.resolve() for each in goal.scenarios}:
        raise InputError(f"{path}: would be replaced by the result; choose another --out")
    for subject in goal.subjects if not executor_settings.scheduler else ():
        build(subject.plant)

    def on_trial(done: int) -> None:
        expected = goal.budget if goal.unknowns[1:] else 20
        if progress:
            progress(done / max(expected, done + 2))

    with contextlib.ExitStack() as stack:
        stage = stack.enter_context(staged(out, [TRIALS, REPORT, *names])) if out else None
        with executor_settings.open(job, uuid.uuid4().hex) as pool:
            trials = Evaluator(goal.unknowns, pool, count, 8 if goal.traces else 4, on_trial)
            best, errors, warnings = _seek(goal, trials)
        if best.failure:
            raise RunError(f"every run failed; the first said: {best.failure}")
        tuning = TuningResult(
            values={path: in_si(value) or 0.0 for path, value in best.case.items()},
            settings=best.case,
            met=None if goal.traces else best.passes,
            verdicts=[] if goal.traces else [record.whole for record in best.records],
            errors=errors,
            residuals={
                report.name_of(goal, trace): fitting.rms(trace.residual(best))
                for trace in goal.traces
            },
            runs=len(trials.done) * count,
            scenarios=written,
            warnings=warnings + _cautions(goal, trials, best),
        )
        if out and stage:
            heading = [f"cosim tune: {report.headline(goal, tuning.met)}"]
            heading += (f"  {path} = {as_text(value)}" for path, value in best.case.items())
            for scenario, name in zip(goal.scenarios, names, strict=True):
                text = tuned_text(scenario.path, {**scenario.settings, **best.case}, out, heading)
                (stage / name).write_text(text, encoding="utf-8", errors="replace")
            write_csv(report.columns(goal, trials), stage / TRIALS)
            report.write(goal, trials, best, tuning, stage / REPORT)
    return tuning


def _seek(goal: TuningProblem, trials: Evaluator) -> tuple[Trial, dict[str, float], list[str]]:
    if goal.traces:
        fit = fitting.fit(trials, goal.traces, goal.budget)
        return fit.best, fit.errors, fit.warnings
    if goal.smallest is None:
        return optimise.best_margin(trials, goal.budget), {}, []
    return optimise.smallest(trials, goal.smallest, goal.budget), {}, []


def _cautions(goal: TuningProblem, trials: Evaluator, best: Trial) -> list[str]:
    tried = trials.done.values()
    found = [
        f"{unknown.path} is at an end of its range; a wider one may do better"
        for unknown, fraction in zip(goal.unknowns, best.point, strict=True)
        if not AT_END < fraction < 1 - AT_END
    ]
    if failures := [trial.failure for trial in tried if trial.failure]:
        found.append(f"{len(failures)} trials failed to run; the first said: {failures[0]}")
    short = sum(not t.passes and not t.failure and t.usage <= 1 for t in tried if not goal.traces)
    if short:
        found.append(
            f"{short} trials were too short to judge, and count as misses; a longer "
            "simulation.stop may find better values"
        )
    return [*found, *dict.fromkeys(text for record in best.records for text in record.warnings)]
