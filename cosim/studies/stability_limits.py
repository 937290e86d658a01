"""Follow a plant's modes as one parameter varies, and find where stability is lost.

The plant is read and started anew at each value, so its operating point and its estimates follow.
"""

import contextlib
import functools
import itertools
import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from cosim.errors import CosimError, InputError, warn_now, wrong_type
from cosim.inputs.doubtful_numbers import question_list, question_numbers
from cosim.inputs.error_list import ErrorList
from cosim.linear_analysis.findings import listed
from cosim.linear_analysis.modes import NO_MARGIN, Modes
from cosim.linear_analysis.root_locus import (
    JUDGED,
    Crossing,
    LocusPoint,
    RootLocus,
    in_unit,
    neighbours,
    shown,
)
from cosim.simulation.linearisation import analyse, modes_analysis
from cosim.studies.base_case import BaseCase
from cosim.studies.parameter_info import parameter_info
from cosim.studies.ranges import Range, as_text, in_si, missing_unit_warning, read_values
from cosim.studies.sweep.cases import paths_in
from cosim.support import units
from cosim.system.plant import Plant

POINTS, MOST_POINTS = 13, 1000
DOUBLINGS = 6
"""A path with no range is doubled and halved up to this many times."""
PRECISION, EDGE_PRECISION = 1e-3, 0.02
"""The relative tolerances of a crossing, and of any other change of outcome."""
MOST_REFINEMENTS = 60
COLLAPSE = 0.2
"""A voltage has collapsed if it is under this fraction of that at the scenario's own values."""


def locus_searches(
    vary: object,
    scenario: object,
    settings: object,
    models: Mapping[str, type[Any]] | None,
    plant: Plant,
) -> list["LocusSearch"]:
    """`vary` is a path, a list of paths, or a mapping in which a path with no range has None."""
    paths = [vary] if isinstance(vary, str) else vary
    if isinstance(paths, list | tuple) and all(isinstance(path, str) for path in paths):
        vary = dict.fromkeys(paths)
    if not (isinstance(vary, Mapping) and all(isinstance(path, str) for path in vary)):
        raise wrong_type("vary", vary, 'a path, or a mapping such as {"avr.gain": "5..100"}')
    base, problems, searches = (
        BaseCase.find(scenario, settings, models),
        ErrorList(plant.source),
        [],
    )
    for path, given in paths_in(vary):
        with problems.at(f"--vary {path}"):
            values = None if given is None else _points(read_values(given))
            question_numbers(given, problems, path)
            if values and isinstance(given, str):
                question_list(given, problems, path)
            if values and (warning := missing_unit_warning(values)):
                problems.warn(f"{path}: {warning}")
        problems.raise_any()
        info = parameter_info(plant, path)
        if values or info.value or not info.unit:  # This refuses an unknown path, or a wrong unit.
            base.load({path: value} for value in values or [info.value or 1])
        with problems.at(f"--vary {path}"):
            searches.append(LocusSearch(base, plant, path, values))
    problems.raise_any()
    for warning in problems.warnings:
        warn_now(warning)
    return searches


def _points(values: list[object] | Range) -> list[object]:
    if isinstance(values, Range) and not values.count:
        values = replace(values.for_search(), count=POINTS)
    if isinstance(values, Range) and (values.count or 0) > MOST_POINTS:
        raise ValueError(f"has over {MOST_POINTS} values; give fewer, or leave the count out")
    return values.points() if isinstance(values, Range) else values


def root_loci(
    searches: list["LocusSearch"], own: Modes, progress: Callable[[float], object] | None
) -> dict[str, RootLocus]:
    """`own` are the modes at the scenario's own values."""

    def report(before: int, fraction: float) -> None:
        if progress:
            progress((before + fraction) / len(searches))

    loci = [
        search.run(own.peak_voltage, functools.partial(report, k))
        for k, search in enumerate(searches)
    ]
    return {locus.path: locus for locus in loci}


class _OtherOutcome(Exception):
    """Root finding has met a value that is neither stable nor unstable."""


class LocusSearch:
    """Making one checks the path and its values, and raises ValueError."""

    def __init__(
        self, base: BaseCase, plant: Plant, path: str, values: list[object] | None
    ) -> None:
        self._base, self._plant, self._path = base, plant, path
        self._info = info = parameter_info(plant, path)
        self._points: dict[float, LocusPoint] = {}
        self._following: dict[str, None] = {}
        self._warnings: dict[float, list[str]] = {}
        self._unit = "" if info.unit == "1" else info.unit
        if values is None:
            if type(info.value) not in (int, float) or not info.value:
                raise ValueError(
                    "has no single value other than zero to search from; give a range, as in "
                    f'"{path}=1..5"'
                )
            self._given: list[float] = []
            return
        numbers = [in_si(value, info.unit) for value in values]
        self._given = [number for number in numbers if number is not None]
        if len({*self._given}) < 2 or None in numbers:
            raise ValueError(
                'needs a range, as in "1..5", or several numbers. To compare other values, use '
                "`cosim sweep` with limits.damping"
            )
        if (written := units.split(as_text(values[0]))) and written[1]:
            self._unit = written[1]

    def run(self, own_voltage: float, progress: Callable[[float], object]) -> RootLocus:
        self._least_voltage = COLLAPSE * own_voltage * (self._info.unit != "V")
        self._progress = progress
        for value in self._given:
            self._at(value)
        if not self._given:
            self._search_outward()
        most = len(self._points) + MOST_REFINEMENTS
        for _ in range(MOST_REFINEMENTS):
            if len(self._points) >= most or not (pair := next(self._wide_changes(), None)):
                break
            self._narrow(*pair)
        points = self._sorted()
        pairs = [p for p in neighbours(points) if {p[0].outcome, p[1].outcome} == JUDGED]
        crossings = [self._crossing(*pair) for pair in pairs]
        return RootLocus(self._path, self._unit, points, crossings, self._caveats(points))

    def _at(self, value: float) -> LocusPoint:
        number = in_unit(value, self._unit)
        number = round(number) if self._info.is_integer else float(f"{number:.7g}")
        text = f"{number} {self._unit}" if self._unit else number
        value = in_si(text, self._info.unit) or 0.0
        if value not in self._points:
            self._points[value] = self._analyse(value, text)
            done = len(self._points)
            self._progress(done / max((len(self._given) or POINTS) + 6, done + 2))
        return self._points[value]

    def _analyse(self, value: float, text: object) -> LocusPoint:
        def reason(error: CosimError) -> str:
            return re.split("\n|; ", str(error).removeprefix(f"{self._plant.source}: "))[0]

        try:
            plant = self._base.load([{self._path: text}]).plant
        except InputError as error:
            return LocusPoint(value, "invalid", reason=reason(error))
        before = self._plant.origin.estimates
        for path, estimate in plant.origin.estimates.items():
            if path in before and estimate.value != before[path].value:
                self._following[path] = None
        try:
            modes, warnings = analyse(plant, modes_analysis(plant))
        except InputError as error:
            return LocusPoint(value, "no operating point", reason=reason(error))
        except CosimError as error:
            return LocusPoint(value, "not judged", reason=reason(error))
        self._warnings[value] = [each for each in warnings if each not in plant.origin.warnings]
        if modes.peak_voltage < self._least_voltage:
            return LocusPoint(value, "no operating point", reason="the voltage has collapsed")
        if modes.is_stable is None:
            return LocusPoint(value, "not judged", modes, modes.doubts[0])
        idle = f"{listed(modes.idle)}: on a limit, or switched off" if modes.idle else ""
        return LocusPoint(value, "stable" if modes.is_stable else "unstable", modes, idle)

    def _sorted(self) -> list[LocusPoint]:
        return [self._points[value] for value in sorted(self._points)]

    def _search_outward(self) -> None:
        """Go each way while the plant is stable or becoming so. Then fill the widest gaps."""
        assert self._info.value
        own = self._at(self._info.value)
        for factor in (2.0, 0.5):
            last = own
            for k in range(1, DOUBLINGS + 1):
                point = self._at(own.value * factor**k)
                are_unstable = point.outcome == last.outcome == "unstable"
                is_recovering = are_unstable and _growth(point) < _growth(last)
                if point.outcome != "stable" and not is_recovering:
                    break
                last = point
        for _ in range(POINTS - len(self._points)):
            pairs = itertools.pairwise(value for value in sorted(self._points) if value)
            if gap := max(pairs, key=lambda p: abs(math.log(p[1] / p[0])), default=None):
                self._at(_middle(*gap))

    def _tolerance(self, low: LocusPoint, high: LocusPoint) -> float:
        """Near zero it is a fraction of the gap between the values that were asked for."""
        relative = PRECISION if {low.outcome, high.outcome} == JUDGED else EDGE_PRECISION
        gaps = [b - a for a, b in itertools.pairwise(sorted({*self._given}))]
        size = max(abs(low.value), abs(high.value), 0.1 * min(gaps, default=0))
        return max(relative * size, self._info.is_integer)

    def _wide_changes(self) -> Iterator[tuple[LocusPoint, LocusPoint]]:
        """The adjacent points between which stability begins or ends, and which are not close."""
        points = self._sorted()
        crossed = [pair for pair in neighbours(points) if {p.outcome for p in pair} == JUDGED]
        for low, high in itertools.pairwise(points):
            outcomes = {low.outcome, high.outcome} - {"invalid"}
            matters = "stable" in outcomes or any(a is low or b is high for a, b in crossed)
            is_wide = high.value - low.value > self._tolerance(low, high)
            if matters and len(outcomes) == 2 and is_wide:
                yield low, high

    def _narrow(self, low: LocusPoint, high: LocusPoint) -> None:
        """A crossing is a root of the largest rate. Any other change can only be bisected."""
        from scipy.optimize import brentq

        count = len(self._points)
        if {low.outcome, high.outcome} == JUDGED and not self._info.is_integer:
            with contextlib.suppress(_OtherOutcome):
                tolerance = self._tolerance(low, high) / 2
                brentq(lambda x: _growth(self._at(x)), low.value, high.value, xtol=tolerance)
        if len(self._points) == count:
            self._at(_middle(low.value, high.value))

    def _crossing(self, low: LocusPoint, high: LocusPoint) -> Crossing:
        stable, unstable = (low, high) if low.outcome == "stable" else (high, low)
        assert stable.modes
        assert unstable.modes
        mode = unstable.modes.modes[0]
        before = min(
            (each.eigenvalue for each in stable.modes.modes),
            key=lambda value: abs(value - mode.eigenvalue),
            default=complex(-math.inf),
        )
        is_close = high.value - low.value <= self._tolerance(low, high)
        jumps = abs(before - mode.eigenvalue) > 0.1 * (abs(mode.eigenvalue) + 1)
        share = 0.5 if jumps else (NO_MARGIN - before.real) / (mode.rate - before.real)
        value = stable.value + (not self._info.is_integer) * share * (unstable.value - stable.value)
        is_abrupt = jumps and is_close and not self._info.is_integer
        return Crossing(value, stable is low, mode, (low.value, high.value), is_abrupt)

    def _caveats(self, points: list[LocusPoint]) -> list[str]:
        found, analysed = [], [point.modes for point in points if point.modes]
        if analysed[1:] and all(modes == analysed[0] for modes in analysed):
            found.append(
                f"{self._path} changes no mode. The modes are those of the steady state before "
                "any event, so check that it is in use there."
            )
        if following := [*self._following]:
            names = ", ".join(following[:4]) + f" and {len(following) - 4} more" * (
                len(following) > 4
            )
            found.append(
                f"These estimates follow {self._path}: {names}. To hold one, give it a value."
            )
        if warned := [p.value for p in points if p.outcome in JUDGED and self._warnings[p.value]]:
            first, last = (shown(value, self._unit) for value in (warned[0], warned[-1]))
            found.append(
                f"The start has a warning at {len(warned)} of the values, from {first} to {last}. "
                f"At {first}: {self._warnings[warned[0]][0]}."
            )
        return found


def _growth(point: LocusPoint) -> float:
    """It is above zero if the plant is unstable."""
    if not point.modes or point.outcome not in JUDGED:
        raise _OtherOutcome
    return max((mode.rate for mode in point.modes.modes), default=-1.0) - NO_MARGIN


def _middle(low: float, high: float) -> float:
    return math.copysign(math.sqrt(low * high), low) if low * high > 0 else (low + high) / 2
