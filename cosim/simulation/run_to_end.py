"""Run a plant to its stop time, and stream its rows to wherever they are wanted."""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from cosim.errors import RunError
from cosim.results import csv_writer, folder
from cosim.results.background_writer import Sink, background_writer
from cosim.results.decimation import MinMaxDecimator
from cosim.results.other_formats import FILES, files_of, write_format
from cosim.results.report import page
from cosim.results.results import Results
from cosim.results.row_buffer import RowBuffer
from cosim.results.run_summary import RunSummary
from cosim.simulation.batch import BatchSimulation
from cosim.simulation.error_estimate import ErrorEstimate
from cosim.simulation.interrupts import deferred_interrupt
from cosim.support.arrays import Array
from cosim.system.plant import Plant

ProgressCallback = Callable[[float], object]


def run_to_end(
    plant: Plant,
    out: Path | None,
    progress: ProgressCallback | None,
    *sinks: Sink,
    verify: bool = False,
    formats: Sequence[str] = (),
    real_time: float | None = None,
    decimate: bool = True,
) -> RunSummary:
    """A failure or Ctrl-C in mid-run is not raised. It becomes the summary's status.

    Without `decimate`, the summary has no extremes and no curves. Writing to `out` needs them.
    """
    recorded, others = plant.experiment.recorded, files_of(formats)
    decimator = MinMaxDecimator(len(recorded))
    sinks += (decimator.add,) * decimate
    with contextlib.ExitStack() as stack:
        simulation = stack.enter_context(_started(plant, real_time, progress))
        estimate = stack.enter_context(ErrorEstimate(simulation)) if verify else None
        stack.enter_context(deferred_interrupt(simulation.interrupt))
        if out is None:
            return replace(_run(simulation, estimate, sinks, progress), decimator=decimator)
        names = [folder.TABLE, *others, folder.REPORT, folder.RECORD]
        stage = stack.enter_context(folder.staged(out, names, folder.listed(out, FILES.values())))
        if others:
            kept = stack.enter_context(contextlib.closing(RowBuffer(plant, stage)))
            sinks += (kept.add,)
        with (stage / folder.TABLE).open("wb") as file:
            file.write(csv_writer.header(recorded))
            kinds = [signal.kind for signal in recorded.values()]
            sinks += (lambda rows: file.write(csv_writer.lines(rows, kinds, simulation.texts)),)
            summary = replace(_run(simulation, estimate, sinks, progress), decimator=decimator)
        for name in others:
            write_format(Results(summary, kept.rows()), stage / name)
        page.write(summary, stage / folder.REPORT)
        (stage / folder.RECORD).write_text(summary.to_json(names), "utf-8", errors="replace")
        return summary


def _started(
    plant: Plant, real_time: float | None, progress: ProgressCallback | None
) -> BatchSimulation:
    if not plant.lead_up:
        return BatchSimulation(plant, real_time)
    from cosim.simulation.rerun import Rerun

    return Rerun(plant, real_time, progress)


def _run(
    simulation: BatchSimulation,
    estimate: ErrorEstimate | None,
    sinks: Sequence[Sink],
    progress: ProgressCallback | None,
) -> RunSummary:
    with background_writer(sinks) as write:

        def sink(rows: Array) -> None:
            write(rows)
            if estimate:
                estimate.compare(rows)

        simulation.sink = sink
        with contextlib.suppress(RunError):  # The summary has it.
            for _ in simulation.blocks():
                if progress:
                    progress(simulation.fraction_done)
    summary = simulation.summary()
    if not estimate:
        return summary
    errors = estimate.errors()
    return replace(summary, errors=errors, warnings=summary.warnings + estimate.warnings)
