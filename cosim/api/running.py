"""The calls that run one scenario."""

import contextlib
import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from cosim.api.arguments import as_tuple
from cosim.errors import InputError, RunError
from cosim.results.results import Results as Results
from cosim.results.row_buffer import RowBuffer
from cosim.scenario.load import load_plant
from cosim.simulation.run_to_end import run_to_end
from cosim.simulation.simulation import Simulation


def run(
    scenario: str | os.PathLike[str],
    *,
    set: Mapping[str, object] | None = None,
    out: str | os.PathLike[str] | None = None,
    models: Mapping[str, type[Any]] | None = None,
    progress: Callable[[float], object] | None = None,
    inputs: str | os.PathLike[str] | None = None,
    verify: bool = False,
    formats: Sequence[str] = (),
) -> Results:
    """Simulate a `.toml`, `.ssp`, `.ssd` or `.fmu` file, or an example given by its name.

    `set` overrides values, as in `{"generator.inertia": "2 kg*m^2"}`. With `out`, that folder
    gets `results.csv`, `run.json` and `report.html`. `models` adds your own component classes by
    name. `progress` is called now and then with the share of the run that is done. `inputs` is
    a CSV file of inputs against time. `verify` repeats the run at half the step, and fills the
    results' `errors`. `formats` may hold "parquet" and "mat", for more files in `out`.

    Raises InputError for bad input. If the run fails it raises RunError, whose `results` are the
    rows so far. After a failure or Ctrl-C, `out` is still written.
    """
    if formats and out is None:
        raise InputError("formats: the files need a folder; give out too")
    plant = load_plant(scenario, set, models, inputs)
    with contextlib.closing(RowBuffer(plant)) as kept:
        folder = None if out is None else Path(out)
        outcome = run_to_end(
            plant,
            folder,
            progress,
            kept.add,
            verify=verify,
            formats=as_tuple(formats),
            sketched=bool(folder),
        )
        if outcome.status == "interrupted":
            raise KeyboardInterrupt
        results = Results(outcome, kept.rows())
    if outcome.status == "failed":
        error = RunError(outcome.error)
        error.results = results
        raise error
    return results


def check(
    scenario: str | os.PathLike[str],
    *,
    set: Mapping[str, object] | None = None,
    models: Mapping[str, type[Any]] | None = None,
) -> list[str]:
    """Do all that `run` does before its first step, and return the warnings.

    That includes compiling the models and finding the steady state. Raises InputError.
    """
    with Simulation(load_plant(scenario, set, models)) as simulation:
        return simulation.warnings
