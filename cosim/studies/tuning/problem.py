"""The `[tune]` table: what is sought, in which ranges, and against what."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from cosim.errors import InputError, nearest, no_limits
from cosim.inputs.error_list import ErrorList
from cosim.inputs.toml_table import Section, flatten, section
from cosim.scenario.load import is_tables
from cosim.scenario.time_series import Series
from cosim.studies.base_case import BaseCase
from cosim.studies.execution.job import LoadedScenario
from cosim.studies.paths import path_info
from cosim.studies.ranges import Range, read_values
from cosim.studies.sweep.cases import paths_in
from cosim.studies.tuning.evaluator import DecisionVariable
from cosim.studies.tuning.fit import Measurement

WIDE = 10
"""A range whose ends differ by more than this factor is searched on a logarithmic scale."""


class TuneTable(Section):
    vary: dict[str, Any] = Field(default={})
    smallest: str | None = None
    target: str | None = None
    columns: dict[str, Any] = Field(default={})
    runs: Annotated[int, Field(ge=1, le=10**5, strict=True)] | None = None


Table = TuneTable  # The name that api/catalogue.py imports.


@dataclass(frozen=True)
class TuningProblem:
    """With `traces` it is a fit. Otherwise `smallest` is the place of an unknown, or None."""

    scenarios: Sequence[BaseCase]
    subjects: list[LoadedScenario]
    unknowns: list[DecisionVariable]
    smallest: int | None
    traces: list[Measurement]
    targets: list[Path]
    budget: int


def read_problem(
    scenarios: Sequence[BaseCase], given: Mapping[str, object], targets: Sequence[Path]
) -> TuningProblem:
    """`given` has keys of `[tune]`. If it says what to vary, the files' own goals are not used."""
    if not scenarios:
        raise InputError("tune: give at least one scenario")
    problems = ErrorList(scenarios[0].name)
    for scenario in scenarios:
        if not is_tables(scenario.path):
            raise InputError(f"{scenario.name}: only a scenario can be tuned; name it in a .toml")
    given = {key: value for key, value in given.items() if value is not None}
    tables = []
    for scenario in scenarios:
        own = ErrorList(scenario.name)
        raw = scenario.table("tune", own)
        if "vary" in given:
            raw = {key: value for key, value in raw.items() if key == "columns"}
        tables.append(section(TuneTable, raw | given, "tune", own))
        own.raise_any()
    table, spans = tables[0], _spans(tables[0], problems)

    if not targets:
        pairs = zip(scenarios, tables, strict=True)
        targets = [scenario.path.parent / own.target for scenario, own in pairs if own.target]
    if targets and len(targets) != len(scenarios):
        problems.add("tune.target", "give one measured file for each scenario, in their order")
    if targets and table.smallest:
        problems.add("tune.smallest", "does not go with a target; a fit has no use for it")
    if table.smallest and table.smallest not in spans:
        problems.add("tune.smallest", f"is not varied; {nearest(table.smallest, spans)}")
    problems.raise_any()

    probes: list[dict[str, object]] = [
        {path: span.at(fraction) for path, span in spans.items()} for fraction in (0.5, 0, 1)
    ]
    subjects, traces = [scenario.subject(probes) for scenario in scenarios], []
    for k, target in enumerate(targets):
        subjects[k], found = _against(scenarios[k], subjects[k], target, tables[k], k)
        traces += found
    for subject in subjects if not targets else ():
        if not subject.plant.experiment.limits:
            raise no_limits(subject.plant.source, "tuning without a --target")

    try:
        plant, is_own = scenarios[0].subject([{}]).plant, True
    except InputError:  # It is incomplete without the values that are sought.
        plant, is_own = subjects[0].plant, False
    unknowns = []
    for path, span in spans.items():
        meant = path_info(plant, path)
        if targets and meant.whole:
            raise InputError(
                f"{problems.source}: {path}: a whole number cannot be fitted; sweep it"
            )
        unknowns.append(
            DecisionVariable(path, span, meant if is_own else replace(meant, value=None))
        )
    which = [*spans].index(table.smallest) if table.smallest else None
    budget = table.runs or 80 * len(spans)
    return TuningProblem(scenarios, subjects, unknowns, which, traces, [*targets], budget)


def _spans(table: TuneTable, problems: ErrorList) -> dict[str, Range]:
    spans = {}
    for path, given in paths_in(table.vary):
        with problems.at(f"tune.vary.{path}"):
            span = read_values(given)
            if isinstance(span, list) and len(span) == 2:
                span = read_values({"from": span[0], "to": span[1]})
            if not isinstance(span, Range) or span.count:
                raise ValueError('expected the two ends of a range, as in "1 kW..5 kW"')
            low, high = sorted([span.low, span.high])
            spans[path] = replace(span, low=low, high=high, log=span.log or 0 < WIDE * low < high)
    if not table.vary:
        problems.add("tune", 'nothing is varied; give --vary "PATH=LOW..HIGH" or a [tune] table')
    problems.raise_any()
    return spans


def _against(
    scenario: BaseCase, subject: LoadedScenario, target: Path, table: TuneTable, source: int
) -> tuple[LoadedScenario, list[Measurement]]:
    """The scenario is made to record just what was measured, at every step."""
    series, plant = Series(target), subject.plant
    columns = {path: str(heading) for path, heading in flatten(table.columns)}
    columns = columns or {name: name for name in series.columns}
    settings = {
        **scenario.settings,
        "record.signals": [*columns],
        "record.every": plant.experiment.step,
    }
    try:
        subject = replace(scenario, settings=settings).subject([subject.reference_case])
    except InputError as error:
        if columns.keys() <= series.columns.keys() and table.columns:
            raise InputError(
                f"{target}: --column: the signal comes first, then the heading"
            ) from None
        remedy = "; say which signal a column is, with --column SIGNAL=HEADING"
        causes = (problem.partition("record.signals: ")[2] or problem for problem in error.problems)
        raise InputError(*(f"{target}: {cause.rstrip('?')}{remedy}" for cause in causes)) from None
    if odd := [name for name in columns if name not in subject.plant.experiment.recorded]:
        raise InputError(f'{target}: "{odd[0]}" is several signals; give a column for each')
    times = np.array(series.times)
    if times[0] < plant.experiment.start or times[-1] > plant.experiment.stop * (1 + 1e-9):
        raise InputError(
            f"{target}: it runs from {times[0]:g} to {times[-1]:g} s, but {plant.source} from "
            f"{plant.experiment.start:g} to {plant.experiment.stop:g} s; "
            "change simulation.stop, or cut the file"
        )
    traces = []
    for k, (name, signal) in enumerate(subject.plant.experiment.recorded.items()):
        values = np.array(series.values(columns[name], signal.unit or "1"))
        traces.append(Measurement(source, k, name, signal.unit, times, values))
    return replace(subject, times=times), traces
