"""The `[[events]]` tables: steps, ramps and time series, laid end to end into tracks."""

import bisect
import itertools
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cosim.component import schema, units
from cosim.component.declarations import Flag, Setting
from cosim.component.form import Variable
from cosim.scenario.document import Event, flatten, section
from cosim.scenario.parts import Draft, one_element
from cosim.scenario.plant import Mark, Signal, Track
from cosim.scenario.problems import Problems
from cosim.scenario.series import Series
from cosim.scenario.wiring import Names


@dataclass(frozen=True)
class _Change:
    """From `at` on, an input follows these points. With `glide` it slopes to the first of them."""

    at: float
    target: Signal
    times: list[float]
    values: list[float]
    glide: bool = False


class Events:
    """`driven` are the inputs that signals feed, which no event may set."""

    def __init__(self, names: Names, driven: set[Signal], folder: Path, problems: Problems) -> None:
        self.names, self.driven, self.folder, self.problems = names, driven, folder, problems
        self.changes: list[_Change] = []
        self.marks: list[Mark] = []
        self.resolved: list[dict[str, Any]] = []

    def read(self, raw: object, key: str) -> None:
        event = section(Event, raw, key, self.problems)
        if not isinstance(raw, dict):
            return
        kind = "series" if "series" in raw else "set"
        for stray in raw.keys() & ({"set", "ramp"} if kind == "series" else {"columns", "hold"}):
            self.problems.add(f"{key}.{stray}", f"does not go with {kind}; use a separate event")
        if kind == "set":
            if "at" not in raw:
                self.problems.add(f"{key}.at", 'is missing; give the time, as in at = "3 s"')
            if raw.get("set", {}) == {}:
                self.problems.add(f"{key}.set", 'is missing; write set = { "NAME.input" = VALUE }')
            self._set(event, key)
        elif event.series is not None:
            with self.problems.at(f"{key}.series"):
                self._series(event, Series(self.folder / event.series), key)

    def tracks(self) -> list[Track]:
        """A later event takes over from whatever an earlier one was still doing."""
        tracks: dict[Signal, Track] = {}
        for change in sorted(self.changes, key=lambda change: change.at):
            target = change.target
            first = self.names.drafts[target.part].values.get(target.variable, 0.0)
            track = tracks.setdefault(target, Track(target, [0.0], [first], []))
            held = _cut(track, change.at)
            times, values = change.times, change.values
            if not change.glide:
                times, values = [times[0], *times], [held, *values]
            track.times += times
            track.values += values
            jumps = [time for time, later in itertools.pairwise(times) if time == later]
            track.corners += [change.at, *jumps, times[-1]]
        return [*tracks.values()]

    def _set(self, event: Event, key: str) -> None:
        at, labels, resolved = event.at or 0.0, [], {}
        for path, given in flatten(event.set or {}):
            with self.problems.at(f'{key}.set."{path}"'):
                draft, inputs, declared = self._inputs(path)
                if event.ramp and isinstance(declared, Flag):
                    raise ValueError(
                        "true or false cannot be ramped; set it in an event of its own"
                    )
                whole = len(inputs) > 1
                valid = schema.validate(declared, given) if whole else one_element(declared, given)
                values = valid if isinstance(valid, tuple) else (float(valid),)
                for variable, value in zip(inputs, values, strict=True):
                    target = draft.signal(variable)
                    self.changes.append(
                        _Change(at, target, [at + event.ramp], [value], event.ramp > 0)
                    )
                labels.append(f"{path} = {units.show(schema.plain(given))}".replace('"', ""))
                resolved[path] = valid
        over = f", over {event.ramp:g} s" if event.ramp else ""
        self.marks.append(Mark(at, "; ".join(labels) + over))
        self.resolved.append({"at": at, "set": resolved, "ramp": event.ramp})

    def _series(self, event: Event, series: Series, key: str) -> None:
        at = event.at or 0.0
        columns = dict(flatten(event.columns)) if event.columns else {n: n for n in series.columns}
        for path, heading in columns.items():
            place = f'{key}.columns."{path}"' if event.columns else f'{key}.series: column "{path}"'
            with self.problems.at(place):
                if not event.columns and "." not in path:
                    raise ValueError(f'is no input; add columns = {{ "NAME.input" = "{path}" }}')
                draft, inputs, declared = self._inputs(path)
                share = declared.share if len(inputs) > 1 else 1.0
                values = series.values(str(heading), declared.unit)
                for value in (
                    set(values) if isinstance(declared, Flag) else (min(values), max(values))
                ):
                    try:
                        one_element(declared, value)
                    except ValueError as error:
                        raise series.fault(series.lines[values.index(value)], str(error)) from None
                times, values = [at + t for t in series.times], [x * share for x in values]
                if event.hold or isinstance(declared, Flag):
                    times, values = _staircase(times, values)
                for variable in inputs:
                    if times[0] == 0 and variable.name not in draft.given:
                        draft.values[variable.name] = values[0]
                    target = draft.signal(variable)
                    self.changes.append(_Change(at, target, times, values))
        self.marks.append(Mark(at + series.times[0], f"{', '.join(columns)} from {event.series}"))
        self.resolved.append(
            {"at": at, "series": event.series, "columns": columns, "hold": event.hold}
        )

    def _inputs(self, path: str) -> tuple[Draft, list[Variable], Setting]:
        draft, inputs = self.names.inputs(path)
        if any(draft.signal(v) in self.driven for v in inputs):
            raise ValueError("a signal feeds this input; remove the event or the line in [signals]")
        assert isinstance(inputs[0].declaration, Setting)
        return draft, inputs, inputs[0].declaration


def _cut(track: Track, at: float) -> float:
    """End the track at `at`, and return its value there."""
    k = bisect.bisect_right(track.times, at)
    value = track.values[k - 1]
    if k < len(track.times):
        share = (at - track.times[k - 1]) / (track.times[k] - track.times[k - 1])
        value += share * (track.values[k] - value)
    track.times[k:], track.values[k:] = [at], [value]
    del track.corners[bisect.bisect_right(track.corners, at) :]
    return value


def _staircase(times: list[float], values: list[float]) -> tuple[list[float], list[float]]:
    stepped_times, stepped = times[:1], values[:1]
    for time, value in zip(times, values, strict=True):
        if value != stepped[-1]:
            stepped_times += [time, time]
            stepped += [stepped[-1], value]
    return stepped_times, stepped
