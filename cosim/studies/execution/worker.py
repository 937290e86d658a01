"""The process in which a study's runs take place. `pool.py` is the other end."""

import gc
import io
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
from cosim.studies.execution.job import Job, JobScenario, RunRequest, RunResult, model_hash
from cosim.support import cache
from cosim.support.arrays import Array
from cosim.support.subprocess_rpc import serve
from cosim.system.plant import Plant

MOST_CURVES, CURVE_BUCKETS = 12, 400
IDLE_TIMEOUT = 600
"""Seconds without a request, after which it ends. On a cluster its client may be gone."""


def main(scratch: str) -> None:
    """The first request is the packed job, and each later one is a task."""
    tempfile.tempdir = os.environ["TMPDIR"] = scratch  # What it leaves then goes with the folder.
    cache.enable_memoisation()
    runner: StudyWorker | None = None

    def answer(request: bytes | RunRequest) -> RunResult | None:
        nonlocal runner
        if isinstance(request, RunRequest):
            assert runner
            return runner.run(request)
        runner = StudyWorker(request, Path(scratch, "files"))
        gc.freeze()
        gc.set_threshold(5000)
        return None

    serve(answer, lambda: shutil.rmtree(scratch, ignore_errors=True), IDLE_TIMEOUT)


class StudyWorker:
    def __init__(self, packed: bytes, top: Path) -> None:
        """Raises RunError unless the scenarios read here as they did for the client."""
        self.top = top
        try:
            self.job: Job = pickle.loads(packed)
        except Exception as error:  # Whatever importing a model's module raises.
            raise RunError(f"it cannot load the models ({error}); install them there") from None
        for model, names in self.job.orders.items():
            for name, declared in [(name, vars(model)[name]) for name in names]:
                delattr(model, name)
                setattr(model, name, declared)
        for place, content in self.job.files.items():
            (top / place).parent.mkdir(parents=True, exist_ok=True)
            (top / place).write_bytes(content)
        self.job.files.clear()
        for source in self.job.sources:
            try:
                same = model_hash(self._plant(source, source.reference_case)) == source.model_hash
            except CosimError as error:
                raise RunError(self._told(str(error))) from None
            if not same:
                raise RunError(
                    "its models differ from those here; install the same versions of cosim, CasADi "
                    "and the plugins everywhere"
                )

    def run(self, task: RunRequest) -> RunResult:
        source, kept = self.job.sources[task.source], io.BytesIO()
        sinks: list[Sink] = [lambda rows: kept.write(rows.tobytes())] * task.table
        try:
            plant = self._plant(source, task.case)
            if source.times is not None:
                sinks.append(sampler := _Sampler(source.times, len(plant.experiment.recorded)))
            outcome = run_to_end(plant, None, None, *sinks)
        except CosimError as error:
            return RunResult("failed", self._told(str(error)))
        found = RunResult(outcome.status, self._told(outcome.error or ""))
        found.warnings = [*map(self._told, outcome.warnings)]
        if task.table:
            rows = np.frombuffer(kept.getbuffer()).reshape(-1, 1 + len(plant.experiment.recorded))
            kinds = [signal.kind for signal in plant.experiment.recorded.values()]
            found.table = csv_writer.header(plant.experiment.recorded) + csv_writer.lines(
                rows, kinds, outcome.texts
            )
        if task.curves:
            for name, k in [*outcome.numeric().items()][:MOST_CURVES]:
                found.curves[name] = [*map(packed_numbers, _thinned(*outcome.decimator.curve(k)))]
        if outcome.status == "done":
            _measure(outcome, found)
            found.samples = sampler.values if source.times is not None else None
        return found

    def _plant(self, source: JobScenario, case: dict[str, object]) -> Plant:
        def relocate(name: str) -> str:
            return str(self.top / source.places[name]) if name in source.places else name

        settings = {key: value for key, value in source.settings.items() if key not in case} | case
        path, models = self.top / source.place, self.job.models
        return load_plant(path, settings, models, shown=source.shown, relocate=relocate)

    def _told(self, text: str) -> str:
        """With the client's paths, so that it is the same from any worker."""
        if "FileNotFoundError" in text:
            text += (
                '\n    A file that a model reads must be listed in the scenario: files = ["NAME"]'
            )
        return text.replace(str(self.top), self.job.top)


class _Sampler:
    """Rows at the given times, by straight lines between the run's own."""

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


def _measure(outcome: RunSummary, found: RunResult) -> None:
    if verdict := outcome.verdict:
        found.whole, found.verdict = verdict, verdict.status
        found.missed = [check.name for check in verdict.checks if check.status == "fail"]
        measures = {"limit_usage": max(check.usage for check in verdict.checks), **verdict.worst()}
        found.values |= measures
        found.units |= {name: MEASURES.get(name, "1") for name in measures}
    for name, extremes in outcome.extremes().items():
        columns = [f"{name}.{end}" for end in ("min", "max", "final")]
        found.values |= zip(columns, extremes, strict=True)
        found.units |= dict.fromkeys(columns, outcome.plant.experiment.recorded[name].unit)


def _thinned(times: Array, values: Array) -> tuple[Array, Array]:
    """With every peak kept."""
    size = -(-len(times) // CURVE_BUCKETS)
    places = np.minimum(np.arange(0, len(times), size)[:, None] + np.arange(size), len(times) - 1)
    at = places[:, 0] + [values[places].argmin(axis=1), values[places].argmax(axis=1)]
    kept = np.unique(np.append(at, [0, len(times) - 1]))
    return times[kept], values[kept]
