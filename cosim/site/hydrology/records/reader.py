"""A file to a `Record`, with an account of how it was read."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cosim.errors import InputError, nearest
from cosim.site.hydrology.records import Question, dates
from cosim.site.hydrology.records.columns import flow_column, keep_flows, stated_unit, unit_named
from cosim.site.hydrology.records.grids import ALL_SHEETS, Grid, grids
from cosim.site.hydrology.records.layouts import Layout, find_layout, promise
from cosim.site.hydrology.records.numbers import MARKS, read_numbers
from cosim.site.hydrology.records.periods import periods
from cosim.site.hydrology.statistics import Array, Record
from cosim.support import units

_WORDS = {"y": "year", "m": "month", "d": "day"}


@dataclass(frozen=True)
class Answers:
    """To what a file may leave open. `option` spells how the user gives one."""

    unit: str | None = None
    dates: str | None = None
    column: str | int | None = None
    sheet: str | None = None
    decimal: str | None = None
    missing: Sequence[str] = ()
    option: Callable[[str], str] = "--{}".format


def read_record(path: Path, answers: Answers) -> Record:
    """Raises InputError. One question does not hide the others."""
    for name, known in (("dates", dates.ORDERS), ("decimal", MARKS)):
        if (given := getattr(answers, name)) is not None and given not in known:
            raise InputError(
                f'{path}: {answers.option(name)}: got "{given}"; {nearest(given, known)}'
            )
    reading = _Reading(path, answers)
    with reading.step():
        layout = _layout(path, answers)
        keep_flows(layout)
    reading.stop_if_unsure()
    reading.notes += [
        layout.grid.origin,
        f"{layout.shape}, lines {layout.lines[0]} to {layout.lines[-1]}",
    ]
    reading.notes += layout.notes
    with reading.step():
        when = reading.when(layout)
    with reading.step():
        if layout.overlong:
            raise ValueError(
                f"line {layout.overlong}: has more values than there are headings; with decimal "
                "commas, put semicolons between the columns"
            )
        heading, cells, name = flow_column(layout, answers.column)
        reading.notes += [f"the flow is in the column {name}"] * ("date" in layout.shape)
        with reading.step():
            values = reading.numbers(layout, cells)
        factor = reading.factor(layout, heading, cells)
    reading.stop_if_unsure()
    with reading.step():
        record = reading.record(layout, when, values * factor)
    reading.stop_if_unsure()
    return record


def _layout(path: Path, answers: Answers) -> Layout:
    scored: list[tuple[int, Grid]] = []
    for grid in grids(path, answers.sheet):
        try:
            scored.append((promise(grid), grid))
        except ValueError:  # It is told below, unless another separator does better.
            scored.append((1, grid))
    scored = [(score, grid) for score, grid in scored if score]
    if scored[1:] and answers.sheet == ALL_SHEETS:
        rows = enumerate((cells for _, grid in scored for _, cells in grid.rows), 1)
        scored = [(1, Grid([*rows], "", "all the sheets of a workbook, end to end"))]
    if scored[1:] and not scored[0][1].separator:
        names = " or ".join(
            grid.origin.split(" of a")[0].removeprefix("the sheet ") for _, grid in scored
        )
        raise Question("which sheet is the record", "sheet", f"{names} or {ALL_SHEETS}")
    most = max((score for score, _ in scored), default=0)
    likely = [grid for score, grid in scored if score >= 0.9 * most]
    if not likely or not (layout := find_layout(likely[0])):
        raise ValueError(
            "no flows were found; expected rows of a date and a flow, or a row of twelve months "
            "for each year"
        )
    return layout


class _Reading:
    def __init__(self, path: Path, answers: Answers) -> None:
        self.path, self.answers = path, answers
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.faults: list[str] = []

    @contextlib.contextmanager
    def step(self) -> Iterator[None]:
        try:
            yield
        except Question as question:
            what, option, values = question.args
            remedy = f"give {self.answers.option(option)} {values}"
            self.faults.append(f"{self.path}: the file does not settle {what}; {remedy}")
        except ValueError as error:
            self.faults.append(f"{self.path}: {error}")

    def stop_if_unsure(self) -> None:
        if self.faults:
            raise InputError(*self.faults)

    def when(self, layout: Layout) -> dates.Dates:
        found = dates.resolve(layout.stamps, self.answers.dates, layout.other_text)
        self.notes += [f"dates are {', '.join(_WORDS[part] for part in found.order)}", *found.notes]
        return found

    def numbers(self, layout: Layout, cells: list[str]) -> Array:
        answers, is_agency = self.answers, "GRDC" in layout.other_text
        try:
            values, notes = read_numbers(
                cells, layout.grid.separator, answers.decimal, answers.missing, is_agency
            )
        except ValueError as error:
            cell = error.args[0]
            raise ValueError(
                f"line {layout.lines[cells.index(cell)]}: {units.show(cell)} is no plain number; "
                f"mend it, or name it with {answers.option('missing')}"
            ) from None
        self.notes += notes
        return values

    def factor(self, layout: Layout, heading: str, cells: list[str]) -> float:
        stated, place = stated_unit(layout, heading, cells)
        if stated and stated != {min(stated)} and place in ("the values", "a column"):
            raise ValueError(f"its rows are in {' and '.join(sorted(stated))}; convert them to one")
        given = self.answers.unit
        if given is None and len(stated) != 1:
            usual = ['with its factor, as in "1000 cfs"'] if place else ["m3/s", "l/s", "cfs"]
            raise Question("the unit of the flow", "unit", " or ".join(sorted(stated) or usual))
        unit, scale = min(stated) if given is None else given, 1.0
        if (parts := units.split(unit)) and 0 < parts[0] < 1e15:
            scale, unit = parts
        unit = unit_named(unit) or unit  # A name that Pint does not know, such as cfs.
        try:
            factor = units.conversion(unit, "m^3/s")[0]
        except ValueError as error:
            raise ValueError(f'{self.answers.option("unit")}: got "{unit}", {error}') from None
        unit = unit if scale == 1 else f"{scale:g} {unit}"
        self.notes.append(f"the unit is {unit}, {f'from {place}' if given is None else 'as given'}")
        if stated and not any(np.isclose(units.conversion(u, "m^3/s")[0], factor) for u in stated):
            self.warnings.append(f"{self.path.name} says {min(stated)}, but is read as {unit}")
        elif place and not stated and scale == 1:
            self.warnings.append(f"{self.path.name} is read as {unit}, but {place}")
        return factor * scale

    def record(self, layout: Layout, when: dates.Dates, values: Array) -> Record:
        lines, unreal = np.array(layout.lines), np.isnat(when.times)
        if (lost := unreal & ~np.isnan(values)).any():
            raise ValueError(f"line {lines[lost][0]}: the calendar has no such date; mend the row")
        order = np.flatnonzero(~unreal)
        order = order[np.lexsort((np.isnan(values[order]), when.times[order]))]
        times, values, lines = when.times[order], values[order], lines[order]
        repeats = np.flatnonzero(times[1:] == times[:-1])
        for k in repeats[(values[repeats] != values[repeats + 1]) & ~np.isnan(values[repeats + 1])][
            :1
        ]:
            raise ValueError(
                f"lines {lines[k]} and {lines[k + 1]} give two flows for "
                f"{times[k].astype('M8[D]')}; "
                "keep one station, and one value for each time"
            )
        if repeats.size:
            self.notes.append(f"{repeats.size:,} rows that repeat another are left out")
        times, values = np.delete(times, repeats + 1), np.delete(values, repeats + 1)
        if np.isnan(values).all():
            raise ValueError("every value is missing; choose another column or file")
        begin, end, kind = periods(times, when.order)
        self.notes.append(f"the record is {kind}")
        return Record(begin, end, values, self.notes, self.warnings, dated=when.order != "m")
