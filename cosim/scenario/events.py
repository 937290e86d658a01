"""The `[[events]]` tables: steps, ramps and time series, laid end to end into tracks."""

from collections import defaultdict
from pathlib import Path
from typing import Any

from cosim.component import validation
from cosim.component.declarations import Flag
from cosim.equations.variant import ModelVariable
from cosim.inputs.error_list import ErrorList
from cosim.inputs.sources import locate
from cosim.inputs.toml_table import flatten, section
from cosim.scenario import paths
from cosim.scenario.components.builder import ComponentBuilder
from cosim.scenario.names import Names
from cosim.scenario.schema import EventTable
from cosim.scenario.time_series import Series
from cosim.support import units
from cosim.system.plant import EventLabel
from cosim.system.signals import Signal
from cosim.system.trajectories import InputChange, InputTrajectory


class Events:
    """`driven` are the inputs that signals feed, which no event may set."""

    def __init__(
        self, names: Names, driven: set[Signal], folder: Path, problems: ErrorList
    ) -> None:
        self.names, self.driven, self.folder, self.problems = names, driven, folder, problems
        self.changes: dict[Signal, list[InputChange]] = defaultdict(list)
        self.marks: list[EventLabel] = []
        self.resolved: list[dict[str, Any]] = []

    def read(self, raw: object, key: str) -> None:
        event = section(EventTable, raw, key, self.problems)
        if not isinstance(raw, dict):
            return
        kind = "series" if "series" in raw else "set"
        for stray in raw.keys() & ({"set", "ramp"} if kind == "series" else {"columns", "hold"}):
            self.problems.add(f"{key}.{stray}", f"does not go with {kind}; use a separate event")
        if kind == "set":
            if "at" not in raw:
                self.problems.add(
                    f"{key}.at", 'is missing; give the time, as in at = "3 s"', "missing"
                )
            if raw.get("set", {}) == {}:
                self.problems.add(
                    f"{key}.set", 'is missing; write set = { "NAME.input" = VALUE }', "missing"
                )
            self._set(event, key)
        elif event.series is not None:
            with self.problems.at(f"{key}.series"):
                series = Series(locate(event.series, self.folder), self._is_input)
                self._series(event, series, key)

    def trajectories(self, start: float) -> list[InputTrajectory]:
        """In the order of their first changes. An input starts at its value at `start`."""
        trajectories = []
        for target in sorted(self.changes, key=lambda t: min(c.at for c in self.changes[t])):
            values = self.names.drafts[target.component].values
            first = values.get(target.variable, 0.0)
            trajectories.append(InputTrajectory.of(target, 0.0, first, self.changes[target]))
            if start > 0:
                values[target.variable] = trajectories[-1].value_at(start)
        return trajectories

    def _set(self, event: EventTable, key: str) -> None:
        at, labels, resolved = event.at or 0.0, [], {}
        for path, given in flatten(event.set or {}):
            with self.problems.at(f'{key}.set."{path}"'):
                draft, inputs = self._inputs(path)
                kind = draft.signal(inputs[0]).kind
                if event.ramp and kind != "continuous":
                    flag = isinstance(inputs[0].declaration, Flag)
                    what = "true or false" if flag else "an input that is not continuous"
                    raise ValueError(f"{what} cannot be ramped; set it in an event of its own")
                values = draft.convert(inputs, given)
                for variable, value in zip(inputs, values, strict=True):
                    target = draft.signal(variable)
                    self.changes[target].append(
                        InputChange(at, [at + event.ramp], [value], event.ramp > 0)
                    )
                labels.append(f"{path} = {units.show(validation.plain(given))}".replace('"', ""))
                valid = values if inputs[1:] else values[0]
                resolved[path] = given if kind in ("text", "binary") else valid
        over = f", over {event.ramp:g} s" if event.ramp else ""
        self.marks.append(EventLabel(at, "; ".join(labels) + over))
        self.resolved.append({"at": at, "set": resolved, "ramp": event.ramp})

    def _series(self, event: EventTable, series: Series, key: str) -> None:
        at = event.at or 0.0
        columns = {self.names.full_path(name): name for name in series.columns}
        columns = dict(flatten(event.columns)) if event.columns else columns
        for path, heading in columns.items():
            place = f'{key}.columns."{path}"' if event.columns else f'{key}.series: column "{path}"'
            with self.problems.at(place):
                if not event.columns and not paths.split(path).name:
                    raise ValueError(f'is no input; add columns = {{ "NAME.input" = "{path}" }}')
                draft, inputs = self._inputs(path)
                courses = _courses(series, str(heading), draft, inputs)
                for variable, values in zip(inputs, courses, strict=True):
                    times, target = [at + t for t in series.times], draft.signal(variable)
                    if event.hold or target.kind != "continuous":
                        times, values = _staircase(times, values)
                    if times[0] == 0 and variable.name not in draft.given:
                        draft.values[variable.name] = values[0]
                    self.changes[target].append(InputChange(at, times, values))
        self.marks.append(
            EventLabel(at + series.times[0], f"{', '.join(columns)} from {event.series}")
        )
        self.resolved.append(
            {"at": at, "series": str(event.series), "columns": columns, "hold": event.hold}
        )

    def _inputs(self, path: str) -> tuple[ComponentBuilder, list[ModelVariable]]:
        draft, inputs = self.names.inputs(path)
        if any(draft.signal(v) in self.driven for v in inputs):
            raise ValueError("a signal feeds this input; remove the event or the line in [signals]")
        return draft, inputs

    def _is_input(self, heading: str) -> bool:
        """Brackets in such a name, as in `u[1]`, hold no unit."""
        owner, name = paths.split(self.names.full_path(heading))
        return owner in self.names.drafts and bool(self.names.drafts[owner].find(name))


def _courses(
    series: Series, heading: str, draft: ComponentBuilder, inputs: list[ModelVariable]
) -> list[list[float]]:
    """One column, as the values of each of the `inputs`."""

    def converted(row: int, variables: list[ModelVariable], value: object) -> tuple[float, ...]:
        try:
            return draft.convert(variables, value)
        except ValueError as error:
            raise series.fault(series.lines[row], str(error)) from None

    signal, arrayed = draft.signal(inputs[0]), inputs[1:] and inputs[0].name.endswith("]")
    if signal.is_text or signal.kind == "whole" or arrayed:
        cells = (cell.split() if arrayed else cell for cell in series.column(heading).cells)
        rows = [converted(row, inputs, cell) for row, cell in enumerate(cells)]
        return [[*course] for course in zip(*rows, strict=True)]
    values = series.values(heading, signal.unit or "1")
    unit = f" {signal.unit}" if series.column(heading).unit and draft.is_foreign else ""
    for value in (min(values), max(values)) if signal.kind == "continuous" else set(values):
        converted(values.index(value), inputs[:1], f"{value!r}{unit}" if unit.strip() else value)
    share = getattr(inputs[0].declaration, "share", 1) if inputs[1:] else 1
    return [[value * share for value in values]] * len(inputs)


def _staircase(times: list[float], values: list[float]) -> tuple[list[float], list[float]]:
    stepped_times, stepped = times[:1], values[:1]
    for time, value in zip(times, values, strict=True):
        if value != stepped[-1]:
            stepped_times += [time, time]
            stepped += [stepped[-1], value]
    return stepped_times, stepped
