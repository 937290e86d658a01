"""Solve a tuning problem, and write the tuned scenarios and the report."""

import contextlib
import uuid
from collections import Counter
from collections.abc import Callable
from pathlib import Path

from cosim.errors import InputError, RunError
from cosim.instances.factory import build
from cosim.results.folder import REPORT, staged
from cosim.studies.columns import write_csv
from cosim.studies.execution.executor import ExecutorSettings
from cosim.studies.execution.job import make_job
from cosim.studies.ranges import as_text, in_si
from cosim.studies.tuning import least_squares, optimise, report
from cosim.studies.tuning.evaluator import Evaluator, Trial
from cosim.studies.tuning.problem import TuningProblem
from cosim.studies.tuning.result import TuningDetails, TuningResult
from cosim.studies.tuning.scenario_writer import tuned_files

TRIALS = "trials.csv"
END_MARGIN = 2e-3
"""A value within this fraction of an end of its range gets a warning."""


def run_tune(
    problem: TuningProblem,
    execution: ExecutorSettings,
    out: Path | None,
    progress: Callable[[float], object] | None,
) -> TuningResult:
    job = make_job(problem.scenarios)
    # Writing the starting values first shows the files' names, and any error, before the search.
    files = _tuned_files(problem, problem.scenarios[0].reference_case, out, []) if out else {}
    if not execution.scheduler:
        for loaded in problem.scenarios:
            build(loaded.plant)  # Compile once, and not in every worker.

    def on_trial(done: int) -> None:
        expected = problem.budget if problem.variables[1:] else 20
        if progress:
            progress(done / max(expected, done + 2))

    with contextlib.ExitStack() as stack:
        stage = stack.enter_context(staged(out, [TRIALS, REPORT, *files])) if out else None
        with execution.open(job, uuid.uuid4().hex) as executor:
            count, digits = len(problem.scenarios), 8 if problem.measurements else 4
            evaluator = Evaluator(problem.variables, executor, count, digits, on_trial)
            best, errors, warnings = _solve(problem, evaluator)
        if best.failure:
            raise RunError(f"every run failed; the first error was: {best.failure}")
        written = [out / name for name in _tuned_names(problem)] if out else []
        tuning = _result(problem, evaluator, best, errors, warnings, written)
        if out and stage:
            heading = [f"cosim tune: {report.headline(problem, tuning.met)}"]
            heading += (f"  {path} = {as_text(value)}" for path, value in best.case.items())
            for name, content in _tuned_files(problem, best.case, out, heading).items():
                (stage / name).write_bytes(content)
            write_csv(report.trial_columns(problem, evaluator), stage / TRIALS)
            report.write(problem, evaluator, best, tuning, stage / REPORT)
    return tuning


def _tuned_names(problem: TuningProblem) -> list[str]:
    stems = (base.path.stem.removesuffix("-tuned") for base in problem.base_cases)
    names = [f"{stem}-tuned.toml" for stem in stems]
    return [f"{k}-{name}" if names.count(name) > 1 else name for k, name in enumerate(names, 1)]


def _tuned_files(
    problem: TuningProblem, case: dict[str, object], out: Path, heading: list[str]
) -> dict[str, bytes]:
    bases = problem.base_cases
    originals = {base.path.resolve() for base in bases if base.mapping is None}
    files: dict[str, bytes] = {}
    for base, name in zip(bases, _tuned_names(problem), strict=True):
        if (path := (out / name).resolve()) in originals:
            raise InputError(f"{path}: would be replaced by the result; choose another --out")
        files |= tuned_files(base, case, out / name, heading)
    return files


def _result(
    problem: TuningProblem,
    evaluator: Evaluator,
    best: Trial,
    errors: dict[str, float],
    warnings: list[str],
    written: list[Path],
) -> TuningResult:
    is_open = best.passes and any(result.verdict == "not judged" for result in best.results)
    met = None if problem.measurements or is_open else best.passes
    plants = [loaded.plant for loaded in problem.scenarios]
    checked = [
        (result.full_verdict, plant.source, plant.experiment.limits)
        for result, plant in zip(best.results, plants, strict=True)
        if result.full_verdict and plant.experiment.limits and not problem.measurements
    ]
    details = TuningDetails(
        title=plants[0].origin.title,
        headline=report.headline(problem, met),
        value_rows=report.value_rows(problem, best.case, errors),
        limits=[(name, limits) for _, name, limits in checked],
        trials=report.trial_columns(problem, evaluator),
        units=report.trial_units(problem),
    )
    return TuningResult(
        values={
            path: in_si(value, details.units[path]) or 0.0 for path, value in best.case.items()
        },
        settings=best.case,
        met=met,
        verdicts=[verdict for verdict, _, _ in checked],
        errors=errors,
        residuals={
            report.label_of(problem, measurement): least_squares.rms(measurement.residual(best))
            for measurement in problem.measurements
        },
        runs=len(evaluator.done) * len(plants),
        scenarios=written,
        warnings=warnings + _warnings(problem, evaluator, best),
        _details=details,
    )


def _solve(
    problem: TuningProblem, evaluator: Evaluator
) -> tuple[Trial, dict[str, float], list[str]]:
    if problem.measurements:
        fit = least_squares.fit(evaluator, problem.measurements, problem.budget)
        return fit.best, fit.errors, fit.warnings
    if problem.smallest is None:
        return optimise.best_margin(evaluator, problem.budget), {}, []
    return optimise.smallest(evaluator, problem.smallest, problem.budget), {}, []


def _warnings(problem: TuningProblem, evaluator: Evaluator, best: Trial) -> list[str]:
    tried = evaluator.done.values()
    found = [
        f"{variable.path} is at an end of its range; a wider range may do better"
        for variable, fraction in zip(problem.variables, best.point, strict=True)
        if not END_MARGIN < fraction < 1 - END_MARGIN
    ]
    if failures := [trial.failure for trial in tried if trial.failure]:
        found.append(f"{len(failures)} trials failed to run; the first error was: {failures[0]}")
    outcomes = Counter(report.outcome(problem, trial) for trial in tried)
    if doubted := outcomes["in doubt"]:
        verdicts = (r.full_verdict for trial in tried for r in trial.results if r.full_verdict)
        cause = next(c.note for each in verdicts for c in each.checks if c.status == "in doubt")
        found.append(f"{doubted} trials are in doubt, and count as violations; in one, {cause}")
    if short := outcomes["too short"]:
        found.append(
            f"{short} trials were too short to check, and count as violations; a longer "
            "simulation.stop may find better values"
        )
    return [*found, *dict.fromkeys(text for result in best.results for text in result.warnings)]
