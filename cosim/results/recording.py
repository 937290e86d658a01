"""Run a plant, and stream its rows to wherever they are wanted."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator
from pathlib import Path

from cosim.errors import RunError
from cosim.master.loop import Array
from cosim.master.simulation import Simulation
from cosim.results import energy, folder, report, table
from cosim.results.envelope import Envelope
from cosim.results.outcome import Outcome, Status
from cosim.scenario.plant import Plant

Progress = Callable[[float], object]
Sink = Callable[[Array], object]


def record(plant: Plant, out: Path | None, progress: Progress | None, *sinks: Sink) -> Outcome:
    """A failure or Ctrl-C in mid-run is not raised: it is the outcome's status."""
    with Simulation(plant) as simulation, _deferred_interrupt() as interrupt:
        if out is None:
            return _run(simulation, sinks, progress, interrupt)
        with folder.staged(out) as stage:
            with (stage / folder.TABLE).open("wb") as file:
                file.write(table.header(plant.recorded))
                sinks += (lambda rows: file.write(table.lines(rows)),)
                outcome = _run(simulation, sinks, progress, interrupt)
            report.write(outcome, stage / folder.REPORT)
            (stage / folder.RECORD).write_text(outcome.record(), encoding="utf-8", errors="replace")
        return outcome


def _run(
    simulation: Simulation,
    sinks: tuple[Sink, ...],
    progress: Progress | None,
    interrupt: threading.Event,
) -> Outcome:
    plant = simulation.plant
    envelope = Envelope(len(plant.recorded))
    status: Status = "done"
    error = None
    try:
        for rows in simulation.blocks():
            for sink in (envelope.add, *sinks):
                sink(rows)
            if progress:
                progress(min(simulation.time / plant.stop, 1))
            if interrupt.is_set():
                status, error = "interrupted", f"interrupted at t = {simulation.time:.6g} s"
                break
    except RunError as failure:
        status, error = "failed", str(failure)

    terms = simulation.energies() if status != "failed" else None
    whole, parts = energy.balances(terms) if terms else (None, {})
    return Outcome(
        plant=plant,
        status=status,
        error=error,
        time=simulation.time,
        steps=simulation.steps,
        stepping_seconds=simulation.stepping_seconds,
        envelope=envelope,
        energy=whole,
        energy_by_part=parts,
        warnings=simulation.warnings + (energy.doubt(whole, parts) if whole else []),
    )


@contextlib.contextmanager
def _deferred_interrupt() -> Iterator[threading.Event]:
    """Ctrl-C only sets the event, so that it cannot fall in the middle of a write."""
    interrupt = threading.Event()
    ours = threading.current_thread() is threading.main_thread()
    if not ours or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield interrupt
        return
    signal.signal(signal.SIGINT, lambda *_: interrupt.set())
    try:
        yield interrupt
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
