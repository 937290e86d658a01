"""A root locus as data and in words: the modes at each value of one parameter."""

import itertools
from dataclasses import dataclass, field
from typing import Any, Literal

from cosim.linear_analysis import findings
from cosim.linear_analysis.modes import Mode, Modes
from cosim.results.csv_writer import cell
from cosim.support import units

Outcome = Literal["stable", "unstable", "not judged", "no operating point", "invalid"]
HEADINGS = ["from", "to", "outcome", ""]
JUDGED = {"stable", "unstable"}


@dataclass(frozen=True)
class LocusPoint:
    value: float
    """In SI."""
    outcome: Outcome
    modes: Modes | None = None
    reason: str = ""
    """Why the plant was not judged, or else which controllers do not act."""


@dataclass(frozen=True)
class Crossing:
    """A value at which a mode passes between decay and growth."""

    value: float
    """In SI."""
    is_stable_below: bool
    mode: Mode
    """The mode just on the unstable side."""
    between: tuple[float, float]
    """The nearest values below and above it at which the plant was judged."""
    is_abrupt: bool = False
    """Whether the modes jump there, as they do when a controller reaches a stop."""


@dataclass(frozen=True, repr=False)
class RootLocus:
    """`points` and `crossings` are in the order of their values."""

    path: str
    unit: str
    """The unit in which values are shown, which is the one that the user wrote."""
    points: list[LocusPoint]
    crossings: list[Crossing]
    caveats: list[str] = field(default_factory=list)

    def __repr__(self) -> str:
        return f"<RootLocus: {' '.join(sentences(self))}>"


def in_unit(value: float, unit: str) -> float:
    zero, one = (units.in_si(f"{k} {unit}")[0] for k in (0, 1))
    return (value - zero) / (one - zero)


def shown(value: float, unit: str) -> str:
    return f"{float(f'{in_unit(value, unit):.4g}'):g} {unit}".strip()


def neighbours(points: list[LocusPoint]) -> list[tuple[LocusPoint, LocusPoint]]:
    """Points that were not judged are passed over, since those very near a limit often are not."""
    return [*itertools.pairwise(point for point in points if point.outcome != "not judged")]


def sentences(locus: RootLocus) -> list[str]:
    """Where stability is lost, and where the operating point is."""
    path, unit, found = locus.path, locus.unit, []
    for each in locus.crossings:
        way = "rises above" if each.is_stable_below else "falls below"
        low, high = each.between
        where = shown(each.value, unit)
        if any(low < point.value < high for point in locus.points):
            where = f"about {where}, between {shown(low, unit)} and {shown(high, unit)}"
        how = " at once, since the operating point changes there" * each.is_abrupt
        motion = findings.motion(each.mode)
        found.append(f"Stability is lost when {path} {way} {where}: {motion}, then grows{how}.")
    for pair in neighbours(locus.points):
        for (kept, lost), way in ((pair, "rises above"), (pair[::-1], "falls below")):
            if kept.outcome == "stable" and lost.outcome == "no operating point":
                found.append(
                    f"The operating point is lost when {path} {way} about "
                    f"{shown(kept.value, unit)}, with no mode seen to grow before that."
                )
    for pair in itertools.pairwise(locus.points):
        for (kept, lost), way in ((pair, "above"), (pair[::-1], "below")):
            is_explained = any(c.between[0] < lost.value < c.between[1] for c in locus.crossings)
            if (kept.outcome, lost.outcome) == ("stable", "not judged") and not is_explained:
                found.append(_last_stable(kept, f"{path} = {shown(kept.value, unit)}", way))
    if found:
        return found
    valid = [point for point in locus.points if point.outcome != "invalid"]
    span = f"{path} from {shown(valid[0].value, unit)} to {shown(valid[-1].value, unit)}"
    if (outcomes := {point.outcome for point in valid}) in ({"stable"}, {"unstable"}):
        return [f"The plant is {outcomes.pop()} at each of {len(valid)} values of {span}."]
    if outcomes == {"no operating point"}:
        return [f"The plant has no operating point at any of {len(valid)} values of {span}."]
    return [f"No limit of stability was found for {span}, but not every value could be judged."]


def _last_stable(point: LocusPoint, where: str, way: str) -> str:
    modes = point.modes.modes if point.modes else []
    slowest = f", where {findings.described(modes[0])}" if modes else ""
    return f"The plant is stable at {where}{slowest}. Just {way} that it cannot be judged."


def rows(locus: RootLocus) -> list[list[str]]:
    """A row for each run of points that have the same outcome."""
    found = []
    for _, run in itertools.groupby(
        locus.points, lambda p: (p.outcome, p.outcome in JUDGED and p.reason)
    ):
        points = [*run]
        ends = (shown(point.value, locus.unit) for point in (points[0], points[-1]))
        found.append([*ends, points[0].outcome, points[0].reason])
    return found


def csv_text(loci: list[RootLocus]) -> bytes:
    """A row for each eigenvalue at each value. A value that has none gets one row."""
    lines = [b"parameter,value,outcome,real,imaginary,frequency,damping,components,reason"]
    for locus, point in [(each, own) for each in loci for own in each.points]:
        cells = [
            [*(f"{n:.7g}" for n in (value.real, value.imag, mode.frequency, mode.damping)), names]
            for mode in (point.modes.modes if point.modes else ())
            for names in [_text(" ".join(mode.components))]
            for value in mode.eigenvalues
        ]
        first = [_text(locus.path), f"{point.value:.9g}", point.outcome]
        for own in cells or [[""] * 5]:
            lines.append(",".join([*first, *own, _text(point.reason)]).encode())
    return b"\n".join([*lines, b""])


def plot_data(locus: RootLocus) -> dict[str, Any]:
    """What root_locus.js draws."""
    judged = [
        (point, point.modes) for point in locus.points if point.modes and point.outcome in JUDGED
    ]
    return {
        "label": locus.path + f", {locus.unit}" * bool(locus.unit),
        "crossings": [in_unit(each.value, locus.unit) for each in locus.crossings],
        "points": [
            {
                "value": in_unit(point.value, locus.unit),
                "modes": [
                    {"real": mode.rate, "frequency": mode.frequency}
                    | {"text": f"{shown(point.value, locus.unit)}: {findings.described(mode)}"}
                    for mode in modes.modes
                ],
            }
            for point, modes in judged
        ],
    }


def _text(text: str) -> str:
    return cell(text.encode(errors="replace")).decode()
