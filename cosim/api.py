"""The Python interface. Each command of the command line is one of these calls."""

import contextlib
import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cosim.equations import reference_page
from cosim.errors import InputError, RunError
from cosim.registry.plugins import discover
from cosim.results.results import Results as Results
from cosim.results.row_buffer import RowBuffer
from cosim.scenario import schema as document
from cosim.scenario.examples import copy_example
from cosim.scenario.load import load_plant
from cosim.simulation.run_to_end import run_to_end
from cosim.simulation.simulation import Simulation

if TYPE_CHECKING:
    from cosim.studies.sweep.summary import Summary
    from cosim.studies.tuning.run import Tuning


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
            formats=_listed(formats),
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


def sweep(
    scenario: str | os.PathLike[str],
    vary: Mapping[str, object] | None = None,
    *,
    paired: Mapping[str, object] | None = None,
    cases: str | os.PathLike[str] | Sequence[Mapping[str, object]] | None = None,
    samples: int | None = None,
    method: str | None = None,
    seed: int | None = None,
    set: Mapping[str, object] | None = None,
    out: str | os.PathLike[str] | None = None,
    models: Mapping[str, type[Any]] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    keep: bool = False,
    retry: bool = False,
    restart: bool = False,
    progress: Callable[[float], object] | None = None,
) -> "Summary":
    """Run a scenario for many values, on every core or on the Dask cluster at `scheduler`.

    `vary` gives each path a list, or a range such as "1 kW..5 kW:9", and several make a grid. The
    lists in `paired` go in step. `cases` is a CSV file or a list of mappings. Ranges without a
    count get `samples` points, by the `method` "latin" or "sobol". With none of these, the
    scenario's `[sweep]` table is used.

    A run that fails is a row with its reason. With `out`, the runs that the folder has already are
    not repeated, unless they failed and `retry` is set, or `restart` is. `keep` saves their rows.
    """
    from cosim.studies import base_case
    from cosim.studies.execution import executor
    from cosim.studies.sweep.run import Options, read_sweep, run_sweep

    if keep and out is None:
        raise InputError("keep: the files need a folder; give out too")
    given: dict[str, object] = {"vary": vary, "paired": paired, "cases": cases}
    given |= {"samples": samples, "method": method, "seed": seed}
    folder, venue = None if out is None else Path(out), executor.Venue(workers, scheduler)
    plan = read_sweep(base_case.Opened.of(scenario, set, models), given)
    return run_sweep(plan, Options(folder, venue, restart, retry, keep, progress))


def tune(
    scenarios: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
    vary: Mapping[str, object] | None = None,
    *,
    smallest: str | None = None,
    target: str | os.PathLike[str] | Sequence[str | os.PathLike[str]] = (),
    columns: Mapping[str, str] | None = None,
    runs: int | None = None,
    set: Mapping[str, object] | None = None,
    out: str | os.PathLike[str] | None = None,
    models: Mapping[str, type[Any]] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[float], object] | None = None,
) -> "Tuning":
    """Find the values that meet the limits of every scenario with most to spare.

    `vary` gives each path a range, as "1 kW..5 kW" or as its two ends; without it the `[tune]`
    table is used. `smallest` names a path to make as small as the limits allow. With `target`, a
    measured CSV file for each scenario, the values are fitted instead; `columns` then maps signals
    to its headings. With `out`, that folder gets the resulting scenarios and a report.

    If no values meet the limits, the result's `met` is False. Raises RunError if no run succeeds.
    """
    from cosim.studies import base_case
    from cosim.studies.execution import executor
    from cosim.studies.tuning import problem
    from cosim.studies.tuning.run import run_tune

    opened = [base_case.Opened.of(each, set, models) for each in _paths(scenarios)]
    given = {"vary": vary, "smallest": smallest, "columns": columns, "runs": runs}
    venue, targets = executor.Venue(workers, scheduler), [*map(Path, _paths(target))]
    goal = problem.read_goal(opened, given, targets)
    return run_tune(goal, venue, None if out is None else Path(out), progress)


def export(
    what: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    fmi: int = 2,
    platforms: Sequence[str] = (),
    set: Mapping[str, object] | None = None,
    group: str | None = None,
    inputs: Sequence[str] = (),
    outputs: Sequence[str] = (),
    parameters: Sequence[str] = (),
    models: Mapping[str, type[Any]] | None = None,
) -> list[str]:
    """Write a model or a scenario to `out`, an `.fmu` or `.ssp` file, and return the warnings.

    `platforms` may hold "linux", "windows" and "macos"; by default the binary is for this machine.
    For a scenario as one FMU, `group` picks one of its `[groups]`, and `inputs`, `outputs` and
    `parameters` name the FMU's variables. Raises InputError.
    """
    from cosim.exporting import binaries, from_plant
    from cosim.exporting import export as writing

    options = writing.Options(fmi, binaries.targets_of(_listed(platforms)), models)
    chosen = from_plant.Selection(*map(_listed, (inputs, outputs, parameters)))
    return writing.export(os.fspath(what), Path(out), set or {}, group, chosen, options)


def export_all(
    out: str | os.PathLike[str] = "fmus",
    *,
    fmi: int = 2,
    platforms: Sequence[str] = (),
    models: Mapping[str, type[Any]] | None = None,
) -> list[str]:
    """Write every installed model into a folder. Returns a warning for each that was left out."""
    from cosim.exporting import binaries
    from cosim.exporting import export as writing

    options = writing.Options(fmi, binaries.targets_of(_listed(platforms)), models)
    return writing.export_all(Path(out), options)


def _listed(names: Sequence[str]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(names)


def _paths(given: str | os.PathLike[str] | Sequence[str | os.PathLike[str]]) -> list[str]:
    return [os.fspath(p) for p in ([given] if isinstance(given, str | os.PathLike) else given)]


def components() -> dict[str, str]:
    """The name and the one-line summary of each installed model."""
    offers = sorted(discover().offers.items())
    return {name: reference_page.summary(next(iter(offer.values()))) for name, offer in offers}


def new_plugin(folder: str | os.PathLike[str]) -> str:
    """Write a plugin package into a new folder. Returns the name of the model in it."""
    from cosim.scaffold import write_plugin

    return write_plugin(Path(folder))


def origins() -> dict[str, str]:
    """For each installed model, the package that it comes from, with its version."""
    registry = discover()
    return {name: registry.origin(name) for name in sorted(registry.offers)}


def describe(name: str) -> str:
    """The reference page of a model, in Markdown: its ports, parameters, inputs and outputs."""
    try:
        return reference_page.page(name, discover().model(name))
    except ValueError as error:
        raise InputError(str(error)) from None


def schema() -> dict[str, Any]:
    """A JSON Schema of scenario files, with the keys of every installed model."""
    from cosim.scenario.json_schema import scenario_schema
    from cosim.studies.sweep import cases
    from cosim.studies.tuning import problem

    return scenario_schema(discover(), {"sweep": cases.Table, "tune": problem.Table})


def examples() -> dict[str, str]:
    """The name and the title of each example."""
    found = sorted(discover().examples.items())
    return {name: str(document.read(path).get("title", name)) for name, path in found}


def example(name: str, out: str | os.PathLike[str] = ".") -> Path:
    """Copy an example into the folder `out`, and return its path. No file is overwritten."""
    return copy_example(name, discover(), Path(out))
