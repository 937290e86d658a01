"""Turn the `[tune]` table into an optimisation problem: the variables, their ranges and the aim."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from cosim.errors import InputError, nearest, no_limits, warn_now
from cosim.inputs.doubtful_numbers import question_numbers
from cosim.inputs.error_list import ErrorList
from cosim.inputs.sources import CsvFile, CsvName, locate
from cosim.inputs.toml_table import Section, flatten, section
from cosim.scenario.load import is_toml
from cosim.scenario.time_series import CsvTimeSeries
from cosim.studies.base_case import BaseCase, LoadedScenario
from cosim.studies.parameter_info import parameter_info
from cosim.studies.ranges import Range, read_values
from cosim.studies.sweep.cases import paths_in
from cosim.studies.tuning.evaluator import DecisionVariable
from cosim.studies.tuning.least_squares import Measurement


class TuneTable(Section):
    vary: dict[str, Any] = Field(default={})
    smallest: str | None = None
    target: CsvName | None = None
    columns: dict[str, Any] = Field(default={})
    runs: Annotated[int, Field(ge=1, le=10**5, strict=True)] | None = None


@dataclass(frozen=True)
class TuningProblem:
    """With `measurements` the problem is a fit. Otherwise the aim is to meet the limits."""

    base_cases: Sequence[BaseCase]
    """The scenarios as the user gave them."""
    scenarios: list[LoadedScenario]
    """The scenarios as they are run. In a fit, they record only the measured signals."""
    variables: list[DecisionVariable]
    smallest: int | None
    """The index of the variable to minimise, or None to maximise the margin."""
    measurements: list[Measurement]
    targets: list[CsvFile]
    budget: int
    """The approximate number of trials that may be run."""


def read_problem(
    scenarios: Sequence[BaseCase], given: Mapping[str, object], targets: Sequence[CsvFile]
) -> TuningProblem:
    """`given` has keys of `[tune]`. If it has `vary`, only `columns` is read from the files."""
    if not scenarios:
        raise InputError("tune: give at least one scenario")
    problems = ErrorList(scenarios[0].name)
    for scenario in scenarios:
        if not is_toml(scenario.path):
            raise InputError(
                f"{scenario.name}: only a .toml scenario can be tuned; write one that uses it"
            )
    given = {key: value for key, value in given.items() if value is not None}
    tables = []
    for scenario in scenarios:
        own = ErrorList(scenario.name)
        raw = scenario.read_table("tune", own)
        if "vary" in given:
            raw = {key: value for key, value in raw.items() if key == "columns"}
        tables.append(section(TuneTable, raw | given, "tune", own))
        own.raise_any()
    table, ranges = tables[0], _read_ranges(tables[0], problems)

    if not targets:
        pairs = zip(scenarios, tables, strict=True)
        targets = [
            locate(own.target, scenario.path.parent) for scenario, own in pairs if own.target
        ]
    if targets and len(targets) != len(scenarios):
        problems.add("tune.target", "give one measurement for each scenario, in the same order")
    if targets and table.smallest:
        problems.add("tune.smallest", "cannot be used with a target; leave out one of them")
    if table.smallest and table.smallest not in ranges:
        problems.add("tune.smallest", f"is not varied; {nearest(table.smallest, ranges)}")
    problems.raise_any()

    candidates: list[dict[str, object]] = [
        {path: bounds.at(fraction) for path, bounds in ranges.items()} for fraction in (0.5, 0, 1)
    ]
    loaded_scenarios, measurements = [scenario.load(candidates) for scenario in scenarios], []
    for k, target in enumerate(targets):
        loaded_scenarios[k], found = _with_measurements(loaded_scenarios[k], target, tables[k], k)
        measurements += found
    for loaded in loaded_scenarios if not targets else ():
        if not (limits := loaded.plant.experiment.limits):
            raise no_limits(loaded.plant.source, "tuning without a --target")
        if not (limits.judged_signals or limits.bounds.keys() - limits.unjudged.keys()):
            raise InputError(
                f"{loaded.plant.source}: limits: phasor mode can judge none of them; tune with "
                'simulation.mode = "waveform"'
            )

    try:
        plant, has_values = scenarios[0].load([{}]).plant, True
    except InputError:  # The scenario is incomplete without the values that are to be found.
        plant, has_values = loaded_scenarios[0].plant, False
    variables = []
    for path, bounds in ranges.items():
        info = parameter_info(plant, path)
        if targets and info.is_integer:
            raise InputError(
                f"{problems.source}: {path}: a whole number cannot be fitted; sweep it"
            )
        variables.append(
            DecisionVariable(path, bounds, info if has_values else replace(info, value=None))
        )
    index = [*ranges].index(table.smallest) if table.smallest else None
    budget = table.runs or 80 * len(ranges)
    return TuningProblem(
        scenarios, loaded_scenarios, variables, index, measurements, [*targets], budget
    )


def _read_ranges(table: TuneTable, problems: ErrorList) -> dict[str, Range]:
    ranges = {}
    for path, given in paths_in(table.vary):
        with problems.at(f"tune.vary.{path}"):
            question_numbers(given, problems, path)
            bounds = read_values(given)
            if isinstance(bounds, list) and len(bounds) == 2:
                bounds = read_values({"from": bounds[0], "to": bounds[1]})
            if not isinstance(bounds, Range) or bounds.count:
                raise ValueError('expected the two ends of a range, as in "1 kW..5 kW"')
            ranges[path] = bounds.for_search()
    if not table.vary:
        problems.add("tune", 'nothing is varied; give --vary "PATH=LOW..HIGH" or a [tune] table')
    problems.raise_any()
    for warning in problems.warnings:
        warn_now(warning)
    return ranges


def _with_measurements(
    loaded: LoadedScenario, target: CsvFile, table: TuneTable, scenario_index: int
) -> tuple[LoadedScenario, list[Measurement]]:
    """Read a measured file, and make the scenario record the measured signals at every step."""
    series, plant = CsvTimeSeries(target), loaded.plant
    columns = {path: str(heading) for path, heading in flatten(table.columns)}
    columns = columns or series.named_columns()
    settings = {
        **loaded.base.settings,
        "record.signals": [*columns],
        "record.every": plant.experiment.step,
    }
    try:
        loaded = replace(loaded.base, settings=settings).load([loaded.reference_case])
    except InputError as error:
        if columns.keys() <= series.columns.keys() and table.columns:
            raise InputError(
                f"{target}: --column: the signal comes first, then the heading"
            ) from None
        remedy = "; say which signal a column is, with --column SIGNAL=HEADING"
        causes = (e.message if e.key == "record.signals" else str(e) for e in error.entries)
        raise InputError(*(f"{target}: {cause.rstrip('?')}{remedy}" for cause in causes)) from None
    if unmatched := [name for name in columns if name not in loaded.plant.experiment.recorded]:
        raise InputError(f'{target}: "{unmatched[0]}" is several signals; give a column for each')
    times = np.array(series.times)
    if times[0] < plant.experiment.start or times[-1] > plant.experiment.stop * (1 + 1e-9):
        raise InputError(
            f"{target}: the measurement runs from {times[0]:g} to {times[-1]:g} s, but "
            f"{plant.source} runs from {plant.experiment.start:g} to {plant.experiment.stop:g} s; "
            "change simulation.stop, or shorten the measurement"
        )
    measurements = []
    for k, (name, signal) in enumerate(loaded.plant.experiment.recorded.items()):
        values = np.array(series.values(columns[name], signal.unit or "1"))
        measurements.append(Measurement(scenario_index, k, name, signal.unit, times, values))
    return replace(loaded, times=times), measurements
