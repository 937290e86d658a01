"""The Python interface. Each command of the command line is one of these calls."""

import os
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path

from cosim.component import Component, reference
from cosim.errors import InputError, RunError
from cosim.master.simulation import Simulation
from cosim.registry import discover
from cosim.results.arrays import IN_MEMORY, Results
from cosim.results.recording import record
from cosim.scenario import document
from cosim.scenario.finding import find_example, find_plant

__all__ = ["Results", "check", "components", "describe", "example", "examples", "run"]


def run(
    scenario: str | os.PathLike[str],
    *,
    set: Mapping[str, object] | None = None,
    out: str | os.PathLike[str] | None = None,
    models: Mapping[str, type[Component]] | None = None,
    progress: Callable[[float], object] | None = None,
    inputs: str | os.PathLike[str] | None = None,
    verify: bool = False,
) -> Results:
    """Simulate a `.toml`, `.ssp`, `.ssd` or `.fmu` file, or an example given by its name.

    `set` overrides values, as in `{"generator.inertia": "2 kg*m^2"}`. With `out`, that folder
    gets `results.csv`, `run.json` and `report.html`. `models` adds your own component classes by
    name. `progress` is called now and then with the share of the run that is done. `inputs` is
    a CSV file of inputs against time. `verify` repeats the run at half the step, and fills the
    results' `errors`.

    Raises InputError for bad input. If the run fails it raises RunError, whose `results` are the
    rows so far. After a failure or Ctrl-C, `out` is still written.
    """
    plant = find_plant(scenario, set, models, inputs)
    with tempfile.SpooledTemporaryFile(IN_MEMORY) as rows:
        folder = None if out is None else Path(out)
        outcome = record(
            plant, folder, progress, lambda block: rows.write(block.tobytes()), verify=verify
        )
        if outcome.status == "interrupted":
            raise KeyboardInterrupt
        results = Results(outcome, rows)
    if outcome.status == "failed":
        error = RunError(outcome.error)
        error.results = results
        raise error
    return results


def check(
    scenario: str | os.PathLike[str],
    *,
    set: Mapping[str, object] | None = None,
    models: Mapping[str, type[Component]] | None = None,
) -> list[str]:
    """Do all that `run` does before its first step, and return the warnings.

    That includes compiling the models and finding the steady state. Raises InputError.
    """
    with Simulation(find_plant(scenario, set, models)) as simulation:
        return simulation.warnings


def components() -> dict[str, str]:
    """The name and the one-line summary of each installed model."""
    offers = sorted(discover().offers.items())
    return {name: reference.summary(next(iter(offer.values()))) for name, offer in offers}


def describe(name: str) -> str:
    """The reference page of a model, in Markdown: its ports, parameters, inputs and outputs."""
    try:
        return reference.page(name, discover().model(name))
    except ValueError as error:
        raise InputError(str(error)) from None


def examples() -> dict[str, str]:
    """The name and the title of each example."""
    found = sorted(discover().examples.items())
    return {name: str(document.read(path).get("title", name)) for name, path in found}


def example(name: str, out: str | os.PathLike[str] = ".") -> Path:
    """Copy an example into the folder `out`, and return its path. No file is overwritten."""
    source = find_example(name, discover())
    target = Path(out, source.name)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with target.open("xb") as file:
            file.write(source.read_bytes())
    except OSError as error:
        raise InputError(f"{target}: {error.strerror}; move it, or choose another --out") from None
    return target
