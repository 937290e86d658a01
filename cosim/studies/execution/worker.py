"""The worker process, which runs the cases of a study. `process_pool.py` starts it."""

import dataclasses
import gc
import io
import math
import os
import pickle
import shutil
import tempfile
from pathlib import Path

import numpy as np

from cosim.errors import CosimError, RunError
from cosim.html.pages import packed_numbers
from cosim.power_quality.verdict import MEASURES
from cosim.results import csv_writer
from cosim.results.background_writer import Sink
from cosim.results.run_summary import RunSummary
from cosim.scenario.load import load_plant
from cosim.simulation.run_to_end import run_to_end
from cosim.studies.base_case import with_case
from cosim.studies.execution.job import Job, JobScenario, model_hash
from cosim.studies.execution.messages import RunRequest, RunResult
from cosim.support import cache
from cosim.support.arrays import Array
from cosim.support.subprocess_rpc import serve
from cosim.system.plant import Plant

MOST_CURVES, CURVE_BUCKETS = 12, 400
IDLE_TIMEOUT = 600
"""The worker ends after this many seconds without a request, since its client may have gone."""


def main(temp_dir: str) -> None:
    """The first request is the pickled job, and each later one is a `RunRequest`."""
    tempfile.tempdir = os.environ["TMPDIR"] = temp_dir  # The pool deletes this folder.
    cache.enable_memoisation()
    worker: StudyWorker | None = None

    def answer(request: bytes | RunRequest) -> RunResult | None:
        nonlocal worker
        if isinstance(request, RunRequest):
            assert worker
            return worker.run(request)
        worker = StudyWorker(request, Path(temp_dir, "files"))
        gc.freeze()
        gc.set_threshold(5000)
        return None

    serve(answer, lambda: shutil.rmtree(temp_dir, ignore_errors=True), IDLE_TIMEOUT)


class StudyWorker:
    def __init__(self, pickled_job: bytes, root: Path) -> None:
        """Raises RunError unless the scenarios give the same models here as on the client."""
        self.root = root
        try:
            self.job: Job = pickle.loads(pickled_job)
        except Exception as error:  # Importing a model's module may raise anything.
            raise RunError(f"its models cannot be imported ({error}); install them") from None
        for model, names in self.job.declaration_orders.items():
            for name, declared in [(name, vars(model)[name]) for name in names]:
                delattr(model, name)
                setattr(model, name, declared)
        for location, content in self.job.files.items():
            (root / location).parent.mkdir(parents=True, exist_ok=True)
            (root / location).write_bytes(content)
        self.job.files.clear()
        for scenario in self.job.scenarios:
            try:
                same = (
                    model_hash(self._plant(scenario, scenario.reference_case))
                    == scenario.model_hash
                )
            except CosimError as error:
                raise RunError(self._with_client_paths(str(error))) from None
            if not same:
                raise RunError(
                    "the worker's models differ from the client's; install the same versions of "
                    "cosim, CasADi and the plugins on every machine"
                )

    def run(self, request: RunRequest) -> RunResult:
        scenario, raw_rows = self.job.scenarios[request.scenario_index], io.BytesIO()
        sinks: list[Sink] = [lambda rows: raw_rows.write(rows.tobytes())] * request.with_csv
        try:
            plant = self._plant(scenario, request.case)
            if scenario.times is not None:
                sinks.append(sampler := _Sampler(scenario.times, len(plant.experiment.recorded)))
            summary = run_to_end(plant, None, None, *sinks)
        except CosimError as error:
            return RunResult("failed", self._with_client_paths(str(error)))
        result = RunResult(summary.status, self._with_client_paths(summary.error or ""))
        result.warnings = [*map(self._with_client_paths, summary.warnings)]
        if request.with_csv:
            rows = np.frombuffer(raw_rows.getbuffer()).reshape(
                -1, 1 + len(plant.experiment.recorded)
            )
            kinds = [signal.kind for signal in plant.experiment.recorded.values()]
            result.csv = csv_writer.header(plant.experiment.recorded) + csv_writer.lines(
                rows, kinds, summary.texts
            )
        if request.with_curves:
            for name, k in [*summary.numeric().items()][:MOST_CURVES]:
                result.curves[name] = [
                    *map(packed_numbers, _decimated(*summary.decimator.curve(k)))
                ]
        if summary.status == "done":
            _add_measures(summary, result)
            if request.with_checks and summary.verdict:
                result.checks = [*map(dataclasses.asdict, summary.verdict.checks)]
            result.samples = sampler.values if scenario.times is not None else None
        return result

    def _plant(self, scenario: JobScenario, case: dict[str, object]) -> Plant:
        def relocate(name: str) -> str:
            return (
                str(self.root / scenario.file_locations[name])
                if name in scenario.file_locations
                else name
            )

        source = self.root / scenario.location if scenario.mapping is None else scenario.mapping
        overrides = with_case(scenario.settings, case)
        return load_plant(
            source, overrides, scenario.models, shown=scenario.name, relocate=relocate
        )

    def _with_client_paths(self, text: str) -> str:
        """Replace this worker's folder with the client's, so that all workers give one text."""
        return text.replace(str(self.root), self.job.root)


class _Sampler:
    """Samples the recorded signals at given times, by linear interpolation between rows."""

    def __init__(self, times: Array, signals: int) -> None:
        self.times, self.values = times, np.zeros((len(times), signals))
        self._last = np.empty((0, 1 + signals))

    def __call__(self, rows: Array) -> None:
        if not len(rows):
            return
        first = np.searchsorted(self.times, self._last[0, 0], "right") if len(self._last) else 0
        rows, self._last = np.vstack([self._last, rows]), rows[-1:].copy()
        due = slice(first, np.searchsorted(self.times, rows[-1, 0] * (1 + 1e-9), "right"))
        for k in range(self.values.shape[1]):
            self.values[due, k] = np.interp(self.times[due], rows[:, 0], rows[:, 1 + k])


def _add_measures(summary: RunSummary, result: RunResult) -> None:
    if verdict := summary.verdict:
        result.full_verdict, result.verdict = verdict, verdict.status
        result.missed = [check.name for check in verdict.checks if check.status == "fail"]
        measures = {"limit_usage": max(check.usage for check in verdict.checks), **verdict.worst()}
        measures |= {
            check.name: math.nan if check.value is None else check.value
            for check in verdict.checks
            if check.name == "damping"
        }
        result.values |= measures
        result.units |= {name: MEASURES.get(name, "1") for name in measures}
    for name, extremes in summary.extremes().items():
        columns = [f"{name}.{end}" for end in ("min", "max", "final")]
        result.values |= zip(columns, extremes, strict=True)
        result.units |= dict.fromkeys(columns, summary.plant.experiment.recorded[name].unit)


def _decimated(times: Array, values: Array) -> tuple[Array, Array]:
    """Keep the minimum and the maximum of each bucket of points, so that no peak is lost."""
    size = -(-len(times) // CURVE_BUCKETS)
    buckets = np.minimum(np.arange(0, len(times), size)[:, None] + np.arange(size), len(times) - 1)
    at = buckets[:, 0] + [values[buckets].argmin(axis=1), values[buckets].argmax(axis=1)]
    kept = np.unique(np.append(at, [0, len(times) - 1]))
    return times[kept], values[kept]
