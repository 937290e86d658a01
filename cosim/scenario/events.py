"""Reads the `[[events]]` tables, and joins their steps, ramps and series into trajectories."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from cosim.component import validation
from cosim.component.declarations import Flag
from cosim.equations.variant import ModelVariable
from cosim.inputs.csv_table import number_in
from cosim.inputs.error_list import ErrorList
from cosim.inputs.sources import locate
from cosim.inputs.toml_table import flatten, section
from cosim.scenario import paths
from cosim.scenario.components.builder import ComponentBuilder
from cosim.scenario.names import Names
from cosim.scenario.schema import EventTable
from cosim.scenario.series_numbers import numbers
from cosim.scenario.time_series import CsvTimeSeries
from cosim.support import units
from cosim.system.plant import EventLabel
from cosim.system.signals import Signal
from cosim.system.trajectories import InputChange, InputTrajectory

_USUAL_UNITS = {
    "W": ("kW", 30e3),
    "VA": ("kVA", 30e3),
    "var": ("kvar", 30e3),
    "m^3/s": ("l/s", 0.1),
    "rad/s": ("rpm", 150.0),
}
"""For an SI unit, the one that people use instead, and the size in SI of a typical value."""

MOST_REPEATS = 100_000
MOST_REPEATED_ROWS = 10_000_000


class EventReader:
    """`driven` are the inputs that signals feed, which no event may set. The run ends at `stop`."""

    def __init__(
        self, names: Names, driven: set[Signal], folder: Path, stop: float, problems: ErrorList
    ) -> None:
        self.stop = stop
        self._first_day = ""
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
        built: dict[tuple[float, ...], InputTrajectory] = {}
        for target in sorted(self.changes, key=lambda t: min(c.at for c in self.changes[t])):
            values = self.names.builders[target.component].values
            first = values.get(target.variable, 0.0)
            same = (first, *map(id, self.changes[target]))  # Phases then share a series' points.
            if same not in built:
                built[same] = InputTrajectory.of(target, 0.0, first, self.changes[target])
                built[same].shorten_changes(start)
            trajectories.append(replace(built[same], target=target))
            if start > 0:
                values[target.variable] = trajectories[-1].value_at(start)
        return trajectories

    def _set(self, event: EventTable, key: str) -> None:
        at, texts, resolved = event.at or 0.0, [], {}
        found: list[tuple[Signal, InputChange]] = []
        for path, given in flatten(event.set or {}):
            with self.problems.at(f'{key}.set."{path}"'):
                builder, inputs = self._inputs(path)
                kind = builder.signal(inputs[0]).kind
                if event.ramp and kind != "continuous":
                    flag = isinstance(inputs[0].declaration, Flag)
                    what = "true or false" if flag else "an input that is not continuous"
                    raise ValueError(f"{what} cannot be ramped; set it in an event of its own")
                values = builder.convert(inputs, given)
                changes = {
                    v: InputChange(at, [at + event.ramp], [v], event.ramp > 0) for v in values
                }
                for variable, value in zip(inputs, values, strict=True):
                    found += builder.changes(variable, changes[value]).items()
                texts.append(f"{path} = {units.show(validation.plain(given))}".replace('"', ""))
                valid = values if inputs[1:] else values[0]
                resolved[path] = given if kind in ("text", "binary") else valid
        over = f", over {event.ramp:g} s" if event.ramp else ""
        label = EventLabel(at, "; ".join(texts) + over)
        self._add(event, key, found, label, {"at": at, "set": resolved, "ramp": event.ramp})

    def _series(self, event: EventTable, series: CsvTimeSeries, key: str) -> None:
        at, times = event.at or 0.0, series.times
        np.frombuffer(times)[:] += at
        self._warn_of_times(event, series, key)
        columns = dict(flatten(event.columns)) if event.columns else self._columns(series, key)
        found: list[tuple[Signal, InputChange]] = []
        for path, heading in columns.items():
            place = f'{key}.columns."{path}"' if event.columns else f'{key}.series: column "{path}"'
            with self.problems.at(place):
                if not (event.columns or paths.split(path).name or self.names.connectors):
                    raise ValueError(
                        f'is not the name of an input; add columns = {{ "NAME.input" = "{path}" }}'
                    )
                builder, inputs = self._inputs(path)
                per_input = _column_values(series, str(heading), builder, inputs)
                holds = event.hold or builder.signal(inputs[0]).kind != "continuous"
                changes = {id(v): InputChange(at, times, v, holds=holds) for v in per_input}
                if doubt := _missing_unit(series, str(heading), builder, inputs, per_input):
                    self.problems.warn(f"{key}.series: {series.path}: {doubt}")
                for variable, values in zip(inputs, per_input, strict=True):
                    for target, change in builder.changes(variable, changes[id(values)]).items():
                        owner = self.names.builders[target.component]
                        if times[0] == 0 and target.variable not in owner.given:
                            owner.values[target.variable] = change.values[0]
                        found.append((target, change))
        label = EventLabel(times[0], f"{', '.join(columns)} from {event.series}")
        resolved = {"at": at, "series": str(event.series), "columns": columns, "hold": event.hold}
        self._add(event, key, found, label, resolved)

    def _add(
        self,
        event: EventTable,
        key: str,
        found: list[tuple[Signal, InputChange]],
        label: EventLabel,
        resolved: dict[str, Any],
    ) -> None:
        """Add the changes that an event makes, and those of each time that it is repeated."""
        distinct = {id(change): change for _, change in found}
        delays: list[float] = []
        with self.problems.at(f"{key}.every"):
            delays = self._delays(event.every, label.time, [*distinct.values()])
        repeats = {k: [change, *map(change.delayed, delays)] for k, change in distinct.items()}
        for target, change in found:
            self.changes[target] += repeats[id(change)]
        self.labels += [label, *(EventLabel(label.time + delay, label.label) for delay in delays)]
        self.resolved.append(resolved | ({"every": event.every} if event.every else {}))

    def _delays(self, every: float | None, first: float, changes: list[InputChange]) -> list[float]:
        """How long after the `first` time each repeat comes, of those before the run's end."""
        if not (every and changes):
            return []
        if (length := changes[0].times[-1] - changes[0].at) > every * (1 + 1e-9):
            raise ValueError(
                f"is {every:g} s, but the ramp or the series lasts {length:g} s; give at least "
                'that, with a unit, as in every = "24 h"'
            )
        count = max((self.stop - first) / every - 1e-9, 0)  # Rounding must not add one at the end.
        most = min(MOST_REPEATS, MOST_REPEATED_ROWS // len(changes[0].times))
        if count >= most + 1:
            raise ValueError(
                f"would repeat the event {count:.3g} times, and the limit is {most:,}; lengthen "
                "it, or shorten the run"
            )
        return [k * every for k in range(1, int(count) + 1)]

    def _columns(self, series: CsvTimeSeries, key: str) -> dict[str, Any]:
        """The heading of each input, for an event that does not list its columns."""
        named = series.named_columns()
        has_inputs = any(map(self._is_input, named))
        for name in [name for name in named if has_inputs and "." not in name]:
            cells = series.column(named[name]).cells
            if not self._is_input(name) and all(number_in(cell) is None for cell in cells):
                del named[name]
                self.problems.warn(
                    f'{key}.series: {series.path}: the column "{name}" names no input and has no '
                    'numbers, so it is left out; call a column of text "remarks"'
                )
        if not named:
            raise ValueError(f"{series.path}: no column has values; add one such as houses.power")
        return {self.names.full_path(name): heading for name, heading in named.items()}

    def _warn_of_times(self, event: EventTable, series: CsvTimeSeries, key: str) -> None:
        time, found = series.time, [*series.time.warnings]
        if time.lacks_unit and self._may_not_be_seconds(series):
            name, span = time.columns[0].name, series.times[-1] - (event.at or 0)
            found.append(
                f'the column "{name}" has no unit, so it is in seconds and the series ends after '
                f'{span:g} s; head it "{name} [h]", "{name} [min]" or "{name} [s]"'
            )
        if event.at is None and time.time_of_day:
            hours, minutes = divmod(int(time.time_of_day // 60), 60)
            found.append(
                f"its first row, at {hours:02}:{minutes:02}, is taken as t = 0; give the event "
                f'at = "{time.time_of_day / 60:.10g} min" to count from midnight, or at = 0'
            )
        self._first_day = self._first_day or time.first_day
        if event.at is None and time.first_day not in ("", self._first_day):
            found.append(
                f"it begins on {time.first_day} and another series on {self._first_day}, but both "
                "are taken from t = 0; give the later one an `at`, or give this one at = 0"
            )
        for message in found:
            self.problems.warn(f"{key}.series: {series.path}: {message}")

    def _may_not_be_seconds(self, series: CsvTimeSeries) -> bool:
        """FMI tools and results.csv call seconds `time`, so that heading needs more of a reason."""
        times = np.frombuffer(series.times)
        if series.time.columns[0].name not in ("time", "t"):
            return bool(times[-1] > times[0])
        is_short = 1 <= times[-1] - times[0] < self.stop / 30
        return bool(is_short and len(times) > 2 and not (np.diff(times) % 0.25).any())

    def _inputs(self, path: str) -> tuple[ComponentBuilder, list[ModelVariable]]:
        builder, inputs = self.names.inputs(path)
        if any(builder.signal(v) in self.driven for v in inputs):
            raise ValueError("a signal feeds this input; remove the event or the line in [signals]")
        return builder, inputs

    def _is_input(self, heading: str) -> bool:
        """Whether the heading names an input. If so its brackets, as in `u[1]`, are not a unit."""
        if self.names.connector(heading):
            return True
        owner, name = paths.split(self.names.full_path(heading))
        return owner in self.names.builders and bool(self.names.builders[owner].find(name))


def _column_values(
    series: CsvTimeSeries, heading: str, builder: ComponentBuilder, inputs: list[ModelVariable]
) -> list[Sequence[float]]:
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
    column = series.quantity(heading, signal.unit or "1")
    values = numbers(series, column, signal.unit or "1")
    view, unit = np.frombuffer(values), signal.unit if column.unit else ""
    for value in (view.min(), view.max()) if signal.kind == "continuous" else np.unique(view):
        converted(int((view == value).argmax()), inputs[:1], builder.in_si(float(value), unit))
    view *= getattr(inputs[0].declaration, "share", 1) if inputs[1:] else 1
    return [values] * len(inputs)


def _missing_unit(
    series: CsvTimeSeries,
    heading: str,
    builder: ComponentBuilder,
    inputs: list[ModelVariable],
    per_input: list[Sequence[float]],
) -> str | None:
    """A warning for a column with no unit whose numbers would be of a likelier size in another.

    The size to compare with is that in the component's table, or else a typical one.
    """
    unit = builder.signal(inputs[0]).unit
    if unit not in _USUAL_UNITS or not inputs[0].declaration or series.quantity(heading, unit).unit:
        return None
    (usual, typical), share = _USUAL_UNITS[unit], getattr(inputs[0].declaration, "share", 1)
    scale = 1 / share if inputs[1:] else 1
    stated = [abs(builder.values.get(v.name, 0)) for v in inputs if v.name in builder.given]
    size = max(stated, default=0) * scale or typical
    peak = max(np.max(per_input[0]), -np.min(per_input[0])) * scale
    factor = units.conversion(usual, unit)[0]
    if not peak or abs(math.log(peak / size)) <= abs(math.log(peak * factor / size)):
        return None
    return (
        f'the column "{heading}" has no unit, so its peak is {peak:g} {unit}; if {peak:g} {usual} '
        f'is meant, head it "{heading} [{usual}]", and otherwise "{heading} [{unit}]"'
    )
