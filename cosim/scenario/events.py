"""Reads the `[[events]]` tables, and joins their steps, ramps and series into trajectories."""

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
from cosim.scenario.time_series import CsvTimeSeries
from cosim.support import units
from cosim.system.plant import EventLabel
from cosim.system.signals import Signal
from cosim.system.trajectories import InputChange, InputTrajectory


class EventReader:
    """`driven` are the inputs that signals feed, which no event may set."""

    def __init__(
        self, names: Names, driven: set[Signal], folder: Path, problems: ErrorList
    ) -> None:
        self.names, self.driven, self.folder, self.problems = names, driven, folder, problems
        self.changes: dict[Signal, list[InputChange]] = defaultdict(list)
        self.labels: list[EventLabel] = []
        self.resolved: list[dict[str, Any]] = []

    def read(self, raw: object, key: str) -> None:
        event = section(EventTable, raw, key, self.problems)
        if not isinstance(raw, dict):
            return
        kind = "series" if "series" in raw else "set"
        for misplaced in raw.keys() & (
            {"set", "ramp"} if kind == "series" else {"columns", "hold"}
        ):
            self.problems.add(
                f"{key}.{misplaced}", f"does not go with {kind}; use a separate event"
            )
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
                series = CsvTimeSeries(locate(event.series, self.folder), self._is_input)
                self._series(event, series, key)

    def trajectories(self, start: float) -> list[InputTrajectory]:
        """The trajectory of each input that an event sets, in the order of their first changes.

        If `start` is later than zero, each input's start value becomes its value at that time.
        """
        trajectories = []
        for target in sorted(self.changes, key=lambda t: min(c.at for c in self.changes[t])):
            values = self.names.builders[target.component].values
            first = values.get(target.variable, 0.0)
            trajectories.append(InputTrajectory.of(target, 0.0, first, self.changes[target]))
            if start > 0:
                values[target.variable] = trajectories[-1].value_at(start)
        return trajectories

    def _set(self, event: EventTable, key: str) -> None:
        at, texts, resolved = event.at or 0.0, [], {}
        for path, given in flatten(event.set or {}):
            with self.problems.at(f'{key}.set."{path}"'):
                builder, inputs = self._inputs(path)
                kind = builder.signal(inputs[0]).kind
                if event.ramp and kind != "continuous":
                    flag = isinstance(inputs[0].declaration, Flag)
                    what = "true or false" if flag else "an input that is not continuous"
                    raise ValueError(f"{what} cannot be ramped; set it in an event of its own")
                values = builder.convert(inputs, given)
                for variable, value in zip(inputs, values, strict=True):
                    target = builder.signal(variable)
                    self.changes[target].append(
                        InputChange(at, [at + event.ramp], [value], event.ramp > 0)
                    )
                texts.append(f"{path} = {units.show(validation.plain(given))}".replace('"', ""))
                valid = values if inputs[1:] else values[0]
                resolved[path] = given if kind in ("text", "binary") else valid
        over = f", over {event.ramp:g} s" if event.ramp else ""
        self.labels.append(EventLabel(at, "; ".join(texts) + over))
        self.resolved.append({"at": at, "set": resolved, "ramp": event.ramp})

    def _series(self, event: EventTable, series: CsvTimeSeries, key: str) -> None:
        at = event.at or 0.0
        columns = {self.names.full_path(name): name for name in series.columns}
        columns = dict(flatten(event.columns)) if event.columns else columns
        for path, heading in columns.items():
            place = f'{key}.columns."{path}"' if event.columns else f'{key}.series: column "{path}"'
            with self.problems.at(place):
                if not event.columns and not paths.split(path).name:
                    raise ValueError(
                        f'is not the name of an input; add columns = {{ "NAME.input" = "{path}" }}'
                    )
                builder, inputs = self._inputs(path)
                per_input = _column_values(series, str(heading), builder, inputs)
                for variable, values in zip(inputs, per_input, strict=True):
                    times, target = [at + t for t in series.times], builder.signal(variable)
                    if event.hold or target.kind != "continuous":
                        times, values = _staircase(times, values)
                    if times[0] == 0 and variable.name not in builder.given:
                        builder.values[variable.name] = values[0]
                    self.changes[target].append(InputChange(at, times, values))
        self.labels.append(
            EventLabel(at + series.times[0], f"{', '.join(columns)} from {event.series}")
        )
        self.resolved.append(
            {"at": at, "series": str(event.series), "columns": columns, "hold": event.hold}
        )

    def _inputs(self, path: str) -> tuple[ComponentBuilder, list[ModelVariable]]:
        builder, inputs = self.names.inputs(path)
        if any(builder.signal(v) in self.driven for v in inputs):
            raise ValueError("a signal feeds this input; remove the event or the line in [signals]")
        return builder, inputs

    def _is_input(self, heading: str) -> bool:
        """Whether the heading names an input. If so its brackets, as in `u[1]`, are not a unit."""
        owner, name = paths.split(self.names.full_path(heading))
        return owner in self.names.builders and bool(self.names.builders[owner].find(name))


def _column_values(
    series: CsvTimeSeries, heading: str, builder: ComponentBuilder, inputs: list[ModelVariable]
) -> list[list[float]]:
    """The values that one column gives each of the `inputs`, validated and in SI."""

    def converted(row: int, variables: list[ModelVariable], value: object) -> tuple[float, ...]:
        try:
            return builder.convert(variables, value)
        except ValueError as error:
            raise series.error_at(series.lines[row], str(error)) from None

    signal, is_array = builder.signal(inputs[0]), inputs[1:] and inputs[0].name.endswith("]")
    if signal.is_text or signal.kind == "whole" or is_array:
        cells = (cell.split() if is_array else cell for cell in series.column(heading).cells)
        rows = [converted(row, inputs, cell) for row, cell in enumerate(cells)]
        return [[*values] for values in zip(*rows, strict=True)]
    values = series.values(heading, signal.unit or "1")
    unit = signal.unit if series.column(heading).unit else ""
    for value in (min(values), max(values)) if signal.kind == "continuous" else set(values):
        converted(values.index(value), inputs[:1], builder.in_si(value, unit))
    share = getattr(inputs[0].declaration, "share", 1) if inputs[1:] else 1
    return [[value * share for value in values]] * len(inputs)


def _staircase(times: list[float], values: list[float]) -> tuple[list[float], list[float]]:
    """The points of a trajectory that holds each value until the next one."""
    held_times, held = times[:1], values[:1]
    for time, value in zip(times, values, strict=True):
        if value != held[-1]:
            held_times += [time, time]
            held += [held[-1], value]
    return held_times, held
