"""Run a plant, and stream its rows to wherever they are wanted."""

import contextlib
import signal
import threading
import traceback
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from types import FrameType

from cosim.errors import RunError
from cosim.instances import python_object
from cosim.power_quality.compliance import check_compliance
from cosim.power_quality.monitor import PowerQualityMonitor
from cosim.results import csv_writer, energy_balance, folder
from cosim.results.background_writer import Sink, background_writer
from cosim.results.decimation import MinMaxDecimator
from cosim.results.other_formats import FILES, files_of, write_format
from cosim.results.report import page
from cosim.results.results import Results
from cosim.results.row_buffer import RowBuffer
from cosim.results.run_summary import RunSummary, Status
from cosim.simulation.error_estimate import ErrorEstimate
from cosim.simulation.simulation import Simulation
from cosim.system.plant import Plant

Progress = Callable[[float], object]


def run_to_end(
    plant: Plant,
    out: Path | None,
    progress: Progress | None,
    *sinks: Sink,
    verify: bool = False,
    formats: Sequence[str] = (),
    sketched: bool = True,
) -> RunSummary:
    """A failure or Ctrl-C in mid-run is not raised: it is the outcome's status.

    The outcome's envelope stays empty unless it is to be `sketched`, as it must be with `out`.
    """
    decimator = MinMaxDecimator(len(plant.experiment.recorded))
    sinks += (decimator.add,) * sketched
    others = files_of(formats)
    watch = (
        PowerQualityMonitor(plant.experiment.limits, plant.experiment.step)
        if plant.experiment.limits
        else None
    )
    with contextlib.ExitStack() as stack:
        simulation = stack.enter_context(Simulation(plant, observer=watch))
        second = stack.enter_context(ErrorEstimate(simulation)) if verify else None
        stack.enter_context(_deferred_interrupt(simulation))
        if out is None:
            return _run(simulation, second, watch, decimator, sinks, progress)
        names = [folder.TABLE, *others, folder.REPORT, folder.RECORD]
        stage = stack.enter_context(folder.staged(out, names, folder.listed(out, FILES.values())))
        if others:
            kept = stack.enter_context(contextlib.closing(RowBuffer(plant, stage)))
            sinks += (kept.add,)
        with (stage / folder.TABLE).open("wb") as file:
            file.write(csv_writer.header(plant.experiment.recorded))
            kinds = [signal.kind for signal in plant.experiment.recorded.values()]
            sinks += (lambda rows: file.write(csv_writer.lines(rows, kinds, simulation.texts)),)
            outcome = _run(simulation, second, watch, decimator, sinks, progress)
        for name in others:
            write_format(Results(outcome, kept.rows()), stage / name)
        page.write(outcome, stage / folder.REPORT)
        (stage / folder.RECORD).write_text(
            outcome.record(names), encoding="utf-8", errors="replace"
        )
        return outcome


def _run(
    simulation: Simulation,
    second: ErrorEstimate | None,
    watch: PowerQualityMonitor | None,
    decimator: MinMaxDecimator,
    sinks: tuple[Sink, ...],
    progress: Progress | None,
) -> RunSummary:
    plant = simulation.plant
    status: Status = "done"
    error = None
    with background_writer(sinks) as sink:
        try:
            for rows in simulation.blocks():
                sink(rows)
                if second:
                    second.compare(rows)
                if progress:
                    progress(
                        min(
                            (simulation.time - plant.experiment.start)
                            / (plant.experiment.stop - plant.experiment.start),
                            1,
                        )
                    )
                if simulation.interrupt.is_set():
                    break
        except RunError as failure:
            status, error = "failed", str(failure)
    if simulation.interrupt.is_set():
        status, error = "interrupted", f"interrupted at t = {simulation.time:.6g} s"

    accounts = simulation.accounts() if status != "failed" else None
    whole, parts = energy_balance.balances(accounts.parts) if accounts else (None, {})
    couplings = accounts.couplings if accounts else []
    doubts = energy_balance.energy_warnings(whole, parts, couplings) if whole else []
    return RunSummary(
        plant=plant,
        status=status,
        error=error,
        time=simulation.time,
        steps=simulation.steps,
        stepping_seconds=simulation.stepping_seconds,
        decimator=decimator,
        texts=simulation.texts,
        energy=whole,
        energy_by_part=parts,
        couplings=couplings,
        errors=second.errors() if second else None,
        verdict=check_compliance(plant, watch, simulation.time, finished=status == "done")
        if watch
        else None,
        warnings=simulation.warnings + doubts + (second.warnings if second else []),
    )


@contextlib.contextmanager
def _deferred_interrupt(simulation: Simulation) -> Iterator[None]:
    """Ctrl-C only sets an event, so that it cannot fall in the middle of a write.

    A second one breaks into a component's Python code, which may never return.
    """

    def note(_: int, frame: FrameType | None) -> None:
        callers = (caller.f_code.co_filename for caller, _ in traceback.walk_stack(frame))
        if simulation.interrupt.is_set() and python_object.__file__ in callers:
            raise KeyboardInterrupt
        simulation.interrupt.set()

    ours = threading.current_thread() is threading.main_thread()
    if not ours or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    signal.signal(signal.SIGINT, note)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
