"""From the names that a user gives to the loops, inputs and outputs of a linear analysis."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from cosim.errors import InputError, nearest
from cosim.system.plant import Connection, Plant
from cosim.system.signals import DerivedSignal, Signal


class Point(NamedTuple):
    """A place where a small value is added: to connections from one source, or else to an input."""

    path: str
    signal: Signal
    connections: tuple[Connection, ...] = ()
    labels: tuple[str, ...] = ()
    """The names to show for the components at the ends of a loop's connections."""


@dataclass(frozen=True)
class ChosenSignals:
    source: str
    loops: dict[str, list[Point]]
    """The places where each loop might be opened. The one with the most gain is taken."""
    inputs: list[Point]
    outputs: dict[str, Signal]

    @property
    def read(self) -> list[Signal]:
        """Every signal that the analysis reads."""
        points = [*self.inputs, *(point for each in self.loops.values() for point in each)]
        return [*self.outputs.values(), *(c.source for p in points for c in p.connections)]


def choose(plant: Plant, loops: object, inputs: object, outputs: object) -> ChosenSignals:
    """Each argument is a name or a list of names. Raises InputError."""

    def each(
        key: str, given: object, find: Callable[[Plant, str], list[Point]]
    ) -> Iterator[tuple[str, list[Point]]]:
        names = [given] if isinstance(given, str) else given
        if not (isinstance(names, Sequence) and all(isinstance(name, str) for name in names)):
            raise InputError(f"{key}: got {given!r}, expected a name or a list of names")
        for name in names:
            try:
                yield name, find(plant, name)
            except ValueError as error:
                raise InputError(f"{plant.source}: {key}: {error}") from None

    chosen = ChosenSignals(
        plant.source,
        dict(each("loops", loops, _openings)),
        [*{p.signal: p for _, points in each("inputs", inputs, _inputs) for p in points}.values()],
        {p.path: p.signal for _, points in each("outputs", outputs, _signals) for p in points},
    )
    if bool(chosen.inputs) != bool(chosen.outputs):
        raise InputError(
            "a state-space model needs both inputs and outputs; give at least one of each"
        )
    return chosen


def controllers(plant: Plant) -> list[str]:
    """The components that take a signal, other than those that only follow a controller's."""
    has_ports = {name for name, each in plant.components.items() if each.ports}
    targets = (c.target.component for c in _connections(plant) if c.source.component in has_ports)
    return [
        *dict.fromkeys(
            name if name in plant.origin.assemblies else plant.label(name) for name in targets
        )
    ]


def _connections(plant: Plant) -> list[Connection]:
    return [
        each
        for each in plant.connections
        if each.source.kind == each.target.kind == "continuous" and not (each.once or each.pairs)
    ]


def _signals(plant: Plant, path: str) -> list[Point]:
    assert plant.origin.names
    signals = plant.origin.names.readable(path)
    if any(each.kind != "continuous" for each in signals):
        raise ValueError(
            f'"{path}" changes only in jumps, so it has no small changes; choose another'
        )
    if isinstance(signals[0], DerivedSignal):
        raise ValueError(f'"{path}" is a scaled copy of "{signals[0].source.path}"; choose that')
    ends = [re.findall(r"(?:_[abc]|\[[^[]*\])?$", each.variable)[0] for each in signals]
    return [Point(path + end * (len(signals) > 1), s) for s, end in zip(signals, ends, strict=True)]


def _inputs(plant: Plant, path: str) -> list[Point]:
    assert plant.origin.names
    feeds = {each.target: (each,) for each in _connections(plant)}
    points = [p._replace(connections=feeds.get(p.signal, ())) for p in _signals(plant, path)]
    for point in points:
        if not point.connections:
            plant.origin.names.settable(point.path)  # This raises the error, if it is no input.
    return points


def _openings(plant: Plant, name: str) -> list[Point]:
    connections = _connections(plant)

    def at(signal: Signal) -> Point:
        own = [each for each in connections if each.target == signal]
        own = own or [each for each in connections if each.source == signal]
        labels = (plant.label(end.component) for c in own for end in (c.source, c.target))
        return Point(plant.written_path(signal), signal, tuple(own), tuple(labels))

    if not (component := _controller(plant, name)):
        if "." not in name:
            raise ValueError(
                f'there is no controller "{name}"; {nearest(name, controllers(plant))}'
            )
        first, *others = _signals(plant, name)
        if others:
            raise ValueError(f'a loop is opened at one signal; choose one, such as "{first.path}"')
        if not (point := at(first.signal)).connections:
            raise ValueError(
                f'no line of [signals] has "{name}", so it is in no loop; name a controller, or '
                "an input that a signal feeds"
            )
        return [point._replace(path=name)]

    outputs = {each.source for each in connections if each.source.component == component}
    feeds = [each for each in connections if each.target.component == component]
    if feeds and len(outputs) == 1 and not plant.components[component].ports:
        return [at(*outputs)]
    if not feeds:
        raise ValueError(
            f'no signal feeds "{name}", so it has no loop that can be opened; '
            + nearest("", controllers(plant))
        )
    # The currents of the three phases serve to balance a ballast, and are not what it regulates.
    single = [each for each in feeds if not re.search("_[abc]$", each.target.variable)]
    return [at(each.target) for each in single or feeds]


def _controller(plant: Plant, name: str) -> str | None:
    """An assembly stands for its first part without ports, such as an AVR, or else its first."""
    labels = {plant.label(each): each for each in plant.components}
    parts = [each for label, each in labels.items() if label.startswith(f"{name}.")]
    fed = {each.target.component for each in _connections(plant)}
    inner = [each for each in parts if each in fed and not plant.components[each].ports]
    own = name if name in plant.components else labels.get(name)
    return next(filter(None, [*inner, own, *parts]), None)
