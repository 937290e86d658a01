"""Run the cases of a sweep that its folder lacks, and write up all of them."""

import contextlib
import json
import random
import socket
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cosim
from cosim.errors import CosimError, InputError, RunError
from cosim.inputs.error_list import ErrorList
from cosim.inputs.toml_table import section
from cosim.instances.factory import build
from cosim.results.folder import REPORT, staged
from cosim.studies.base_case import BaseCase, files_named
from cosim.studies.execution.executor import ExecutorSettings
from cosim.studies.execution.job import LoadedScenario, RunRequest, make_job
from cosim.studies.paths import path_info
from cosim.studies.sweep import report
from cosim.studies.sweep import store as storage
from cosim.studies.sweep.cases import Cases, SweepTable, read_plan, settings_of
from cosim.studies.sweep.fingerprint import fingerprints
from cosim.studies.sweep.kept_runs import KeptRuns, writing
from cosim.studies.sweep.summary import SweepSummary, write_csv
from cosim.support import cache

SUMMARY, RECORD = "summary.csv", "sweep.json"
MOST_CURVES = 60
PROBES = 20
_PLAN = ("vary", "paired", "cases")


@dataclass(frozen=True)
class SweepOptions:
    out: Path | None
    executor_settings: ExecutorSettings
    restart: bool = False
    retry: bool = False
    keep: bool = False
    progress: Callable[[float], object] | None = None


@dataclass(frozen=True)
class SweepPlan:
    """A sweep that has been read and found sound."""

    subject: LoadedScenario
    models: Mapping[str, type[Any]] | None
    cases: Cases
    timeout: float | None
    warnings: list[str]


def read_sweep(scenario: BaseCase, given: Mapping[str, object]) -> SweepPlan:
    """`given` has keys of `[sweep]`. If it says what to vary, the file's own plan is not used."""
    problems = ErrorList(scenario.name)
    raw = scenario.table("sweep", problems)
    given = {key: value for key, value in given.items() if value is not None}
    if given.keys() & _PLAN:
        raw = {key: value for key, value in raw.items() if key not in (*_PLAN, "samples")}
    table = section(SweepTable, raw | given, "sweep", problems)
    problems.raise_any()
    folder = Path() if "cases" in given else scenario.path.parent

    def probed(cases: Cases) -> LoadedScenario:
        numbers = dict.fromkeys([0, len(cases) - 1, *_some(len(cases), PROBES)])
        more = [name for path in cases.paths for name in files_named(path, cases.values(path))]
        return scenario.subject((settings_of(cases[k]) for k in numbers), more)

    def is_whole(path: str) -> bool:
        with contextlib.suppress(InputError):  # It may be incomplete without the varied values.
            return path_info(scenario.subject([{}]).plant, path).whole
        return False

    cases = read_plan(table, folder, problems, is_whole)
    for path in scenario.settings.keys() & cases.paths:
        problems.warn(f"{path} is varied, so its --set is not used")
    return SweepPlan(probed(cases), scenario.models, cases, table.timeout, problems.warnings)


def run_sweep(sweep: SweepPlan, options: SweepOptions) -> SweepSummary:
    """After Ctrl-C or the loss of a cluster, what there is is written up before the error."""
    job, cases = make_job([sweep.subject], sweep.models), sweep.cases
    (inputs, engine), warnings = fingerprints(sweep.subject, job), [*sweep.warnings]
    drawn = set(_some(len(cases), MOST_CURVES) if options.out else ())
    with contextlib.ExitStack() as stack:
        out = options.out or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="cosim-")))
        store = stack.enter_context(storage.opened(out, inputs, restart=options.restart))
        if options.retry:
            store.forget_failures()
        if store.is_mixed(engine):
            warnings.append(
                f"another version of cosim made some runs in {out}; --restart renews them"
            )
        tables = KeptRuns(out, cases, restart=options.restart)
        due = [
            number
            for number, case in enumerate(map(settings_of, cases))
            if not store.has(case) or (options.keep and not tables.has(number, case))
        ]
        stopped: BaseException | None = None
        if due:
            tasks = (RunRequest(k, settings_of(cases[k]), 0, k in drawn, options.keep) for k in due)
            name = cache.digest(socket.gethostname(), bytes(out.absolute()))
            if not options.executor_settings.scheduler:
                build(sweep.subject.plant)  # Once, and not by every worker at the same time.
            try:
                with options.executor_settings.open(job, name, sweep.timeout) as pool:
                    _withdraw(out)
                    for ended, (task, record) in enumerate(pool.run(tasks), start=1):
                        if options.keep:
                            tables.put(task.number, task.case, record.table)
                        store.put(task.case, record, curves=task.curves)
                        if options.progress:
                            options.progress(1 - (len(due) - ended) / len(cases))
            except (KeyboardInterrupt, RunError) as error:
                stopped = error

        plant = sweep.subject.plant
        units = {path: path_info(plant, path).unit for path in cases.paths}
        summary = SweepSummary(((case, store.get(settings_of(case))) for case in cases), units)
        summary.warnings, summary.reused = warnings, len(cases) - len(due)
        if options.out:
            with staged(out, [SUMMARY, REPORT, RECORD]) as stage:
                write_csv(summary, stage / SUMMARY)
                curves = {k: store.get(settings_of(cases[k]), curves=True) for k in sorted(drawn)}
                report.write(plant, cases, summary, curves, stage / REPORT)
                (stage / RECORD).write_text(_record(sweep, summary), "utf-8", "replace")
    if isinstance(stopped, CosimError) and options.out:
        raise RunError(f"{stopped}\nThe finished runs are kept, and the same command resumes")
    if stopped:
        raise stopped
    return summary


def _some(count: int, most: int) -> list[int]:
    """A regular stride could see only one value of a grid's path."""
    return random.Random(0).sample(range(count), min(count, most))


def _withdraw(out: Path) -> None:
    """An earlier write-up must not pass for that of a sweep which is then killed."""
    with writing(out):
        for name in (RECORD, SUMMARY, REPORT) if (out / RECORD).is_file() else ():
            (out / name).unlink(missing_ok=True)


def _record(sweep: SweepPlan, summary: SweepSummary) -> str:
    record = {
        "format": storage.FORMAT,
        "version": cosim.__version__,
        "source": sweep.subject.plant.source,
        "set": dict(sweep.subject.settings),
        "varied": summary.varied,
        "runs": len(sweep.cases),
        "units": summary.units,
        "warnings": summary.warnings,
    }
    return json.dumps(record, indent=2, ensure_ascii=False, default=str) + "\n"
