"""The calls that run a scenario many times."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cosim.api.arguments import as_paths
from cosim.errors import InputError
from cosim.results.results import Results as Results

if TYPE_CHECKING:
    from cosim.studies.sweep.summary import SweepSummary
    from cosim.studies.tuning.run import TuningResult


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
) -> "SweepSummary":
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
    from cosim.studies.sweep.run import SweepOptions, read_sweep, run_sweep

    if keep and out is None:
        raise InputError("keep: the files need a folder; give out too")
    given: dict[str, object] = {"vary": vary, "paired": paired, "cases": cases}
    given |= {"samples": samples, "method": method, "seed": seed}
    folder, executor_settings = (
        None if out is None else Path(out),
        executor.ExecutorSettings(workers, scheduler),
    )
    plan = read_sweep(base_case.BaseCase.of(scenario, set, models), given)
    return run_sweep(plan, SweepOptions(folder, executor_settings, restart, retry, keep, progress))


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
) -> "TuningResult":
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

    opened = [base_case.BaseCase.of(each, set, models) for each in as_paths(scenarios)]
    given = {"vary": vary, "smallest": smallest, "columns": columns, "runs": runs}
    executor_settings, targets = (
        executor.ExecutorSettings(workers, scheduler),
        [*map(Path, as_paths(target))],
    )
    goal = problem.read_problem(opened, given, targets)
    return run_tune(goal, executor_settings, None if out is None else Path(out), progress)
