"""The estimates that a plant uses, and how they are shown to users."""

import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from cosim.html.notation import significant, trade_unit, unit_text
from cosim.system.nameplates import EstimatedValue
from cosim.system.plant import Plant

_IN_PER_CENT = re.compile(r"^(x[dql0-9]|r[a0-9]$)|efficiency|droop|impedance|slip|loss|loading")
"""The keys of plain numbers that data sheets print in per cent, such as reactances."""


@dataclass(frozen=True)
class ShownEstimate(EstimatedValue):
    """An estimate that can write itself in the unit that a catalogue would use."""

    path: str

    def text(self, value: float | None = None) -> str:
        """The estimate, or another value of its key, with its unit."""
        return f"{self._number(value)} {unit_text(self._trade_unit()[0])}".rstrip()

    def range_text(self) -> str:
        return f"{self._number(self.low)} to {self.text(self.high)}" if self.has_range else ""

    def _trade_unit(self) -> tuple[str, float]:
        in_per_cent = self.unit == "1" and _IN_PER_CENT.search(self.path.rpartition(".")[2])
        return ("%", 0.01) if in_per_cent else trade_unit(self.value, self.unit)

    def _number(self, value: float | None) -> str:
        """Speeds need four digits to show a slip, and a narrow range may need more."""
        unit, size = self._trade_unit()
        figures = {each / size for each in (self.low, self.high) if each is not None}
        digits = 4 if unit == "rpm" else 3
        while digits < 6 and len({significant(each, digits) for each in figures}) < len(figures):
            digits += 1
        return significant((self.value if value is None else value) / size, digits)


def estimates_of(plant: Plant) -> dict[str, ShownEstimate]:
    """Each estimate by the path that overrides it."""
    found = plant.origin.estimates.items()
    return {path: ShownEstimate(**vars(each), path=path) for path, each in found}


def how_to_override(estimates: Mapping[str, ShownEstimate]) -> str:
    """An example that sets the first estimate that has a range, or else the first of all."""
    if not estimates:
        return ""
    path = min(estimates, key=lambda path: not estimates[path].has_range)
    value = estimates[path].text().replace("·", "*").replace("²", "^2").replace("³", "^3")
    value, (component, _, key) = value.replace("µ", "u"), path.partition(".")
    typed = f'"{value}"' if " " in value else value
    return (
        f"To use a figure of your own, write {key} = {typed} under [components.{component}], or "
        f'give --set "{path}={value}".'
    )


def replaced_parts(plant: Plant) -> str:
    """A note on the keys of parts that the scenario gives, or "" if it gives none."""
    tables = plant.origin.resolved["components"]
    given = [
        f"{name}.{key}" for name in plant.origin.assemblies for key in tables[name] if "." in key
    ]
    note = (
        f"The scenario sets {listed(given)} directly on a part. That takes precedence over any "
        "estimate of the same figure, and the other estimates do not follow it."
    )
    return note if given else ""


def reliance(plant: Plant) -> str:
    """A line that says on how many estimates the results rest, or "" if none has a range."""
    if not (count := sum(each.has_range for each in plant.origin.estimates.values())):
        return ""
    subject = "The verdict rests" if plant.experiment.limits else "The results rest"
    remedy = "call cosim.sensitivity with the same scenario"
    if arguments := plant.origin.arguments:
        remedy = f"run: cosim sensitivity {' '.join(map(quoted, arguments))}"
    return f"{subject} on {counted(count, 'estimate')}. To see how far, {remedy}"


def quoted(argument: str) -> str:
    """Double quotes suit the shells of every system, unless the text has their special signs."""
    if re.fullmatch(r"[\w./:=-]+", argument):
        return argument
    is_plain = re.fullmatch(r"(?:[^\"$`!\\]|\\[\w.])*", argument)
    return f'"{argument}"' if is_plain else shlex.quote(argument)


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
