"""The calls that run one scenario."""

import contextlib
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from cosim.errors import InputError, Interrupted, RunError, warn_now
from cosim.inputs.sources import CsvSource, TomlSource, path_argument
from cosim.results.results import Results
from cosim.results.row_buffer import RowBuffer
from cosim.results.size import BINARY_BYTES, CSV_BYTES, size_warnings
from cosim.scenario.load import load_plant
from cosim.simulation.batch import BatchSimulation
from cosim.simulation.pacing import real_time_factor
from cosim.simulation.run_to_end import run_to_end
from cosim.system.plant import Plant

LONG_RUN = 5e6
"""Before more steps than this, the scenario's warnings are logged at once."""


def run(
    scenario: TomlSource,
    *,
    set: Mapping[str, object] | None = None,
    out: str | os.PathLike[str] | None = None,
    models: Mapping[str, type[Any]] | None = None,
    progress: Callable[[float], object] | None = None,
    inputs: CsvSource | None = None,
    verify: bool = False,
    formats: Sequence[str] = (),
    real_time: float | None = None,
    keep_rows: bool = True,
    rerun_at: float | str | None = None,
    rerun_for: float | str | None = None,
) -> Results:
    """Simulate a `.toml`, `.ssp`, `.ssd` or `.fmu` file, a named example, or a mapping.

    - `set` overrides values, as in `{"generator.inertia": "2 kg*m^2"}`.
    - `out` is a folder, which gets `results.csv`, `run.json` and `report.html`.
    - `models` adds your own component classes, by name.
    - `progress` is called regularly with the fraction of the run that is done.
    - `inputs` is a CSV file or a DataFrame of inputs against time.
    - `verify` repeats the run at half the step, and fills the results' `errors`.
    - `formats` may hold "parquet" and "mat", for more files in `out`.
    - `real_time` paces the run to the clock: 1 is real time, and 2 is twice as fast.
    - With `keep_rows=False` the rows go only to `out`, so a long run needs no more memory.
    - `rerun_at` is a moment of a run in phasor mode, such as "7 h". The results are then those of
      a run in waveforms from the state at that moment, for `rerun_for`, which is 10 s if left out.

    Raises InputError for bad input. If the run fails it raises RunError, whose `results` are the
    rows so far. After a failure or Ctrl-C, `out` is still written.
    """
    if formats and out is None:
        raise InputError("formats: the files need a folder; give out too")
    formats = (formats,) if isinstance(formats, str) else tuple(formats)
    folder = None if out is None else path_argument("out", out)
    factor, plant = real_time_factor(real_time), load_plant(scenario, set, models, inputs)
    if rerun_at is not None or rerun_for is not None:
        from cosim.rerun.plant import rerun_of

        def changed(more: Mapping[str, object]) -> Plant:
            return load_plant(scenario, {**(set or {}), **more}, models, inputs)

        plant = rerun_of(plant, changed, rerun_at, rerun_for)
    if folder:
        others = BINARY_BYTES * len(formats)
        large = size_warnings(plant, f"to {folder}", value_bytes=CSV_BYTES + others)
    else:
        large = size_warnings(plant, "to a temporary file", value_bytes=BINARY_BYTES * keep_rows)
    experiment, earlier = plant.experiment, plant.origin.warnings
    is_long = experiment.stop - experiment.start > LONG_RUN * experiment.step
    for warning in [*earlier, *large] if is_long else large:
        warn_now(warning)
    plant = replace(plant, origin=replace(plant.origin, warnings=[*plant.origin.warnings, *large]))
    with contextlib.ExitStack() as stack:
        rows = [stack.enter_context(contextlib.closing(RowBuffer(plant)))] if keep_rows else []
        summary = run_to_end(
            plant,
            folder,
            progress,
            *(buffer.add for buffer in rows),
            verify=verify,
            formats=formats,
            real_time=factor,
            decimate=out is not None,
        )
        results = Results(summary, rows[0].rows() if rows else None)
    if summary.status == "done":
        return results
    error = RunError(summary.error) if summary.status == "failed" else Interrupted()
    error.results = results
    raise error


def check(
    scenario: TomlSource,
    *,
    set: Mapping[str, object] | None = None,
    models: Mapping[str, type[Any]] | None = None,
) -> list[str]:
    """Do all that `run` does before its first step, and return the warnings.

    That includes compiling the models and finding the steady state. Each model then takes one step,
    which shows whether the plant starts outside a model's range. An unstable steady state gets a
    warning too, if its modes can be found quickly. Raises InputError.
    """
    return check_plant(load_plant(scenario, set, models))[0]


def check_plant(
    plant: Plant, progress: Callable[[float], object] | None = None
) -> tuple[list[str], str]:
    """The warnings of `check` for a plant that is loaded already, and a word on its stability."""
    from cosim.simulation.phasor_stability import check_in_waveforms
    from cosim.simulation.stability_check import check_stability

    with contextlib.ExitStack() as stack:
        simulation = stack.enter_context(BatchSimulation(plant))
        if plant.experiment.mode == "phasor":
            stability = check_in_waveforms(plant, progress, tries_remedies=True)
        else:
            stability = check_stability(simulation, progress)
            if stability.has_failed and not plant.isolated:
                simulation = stack.enter_context(BatchSimulation(plant))
        simulation.try_first_step()
        return [*simulation.warnings, *stability.warnings, *size_warnings(plant)], stability.summary
