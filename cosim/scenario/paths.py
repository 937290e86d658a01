"""The one parser of a scenario's dotted paths.

    split("mill.shaft.speed")                   # owner "mill", name "shaft.speed"
    parse_override("events.2.set.mill.connected", components)
                                                # table "event_set", event 2, key "mill.connected"
    qualify("k", "spring", is_variable, SECTIONS)      # "spring.k"

Use `split` for the path of a signal, an input or a port. Use `parse_override` for a path that
`--set`, a sweep or a tuning problem gives, and read the fields of the result. If the plant is one
FMU or one model, pass the path through `qualify` first. `overrides.py` applies parsed paths.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Literal, NamedTuple

from cosim.errors import nearest

SECTIONS = ("simulation", "record", "events", "limits")
"""The tables, other than components, with which the path of an override may begin."""

TableName = Literal["component", "simulation", "record", "limits", "event", "event_set"]

_PLAIN_SECTIONS: dict[str, TableName] = {"simulation": "simulation", "record": "record"}
_TIME_KEYS: dict[TableName, tuple[str, ...]] = {
    "component": ("step",),
    "simulation": ("start", "stop", "step", "min_step"),
    "record": ("every",),
    "event": ("at", "every", "ramp"),
}


class VariablePath(NamedTuple):
    owner: str
    """A component or a node. Its name has no dot."""
    name: str
    """A variable or a port of the owner. It may have dots, and is "" if the path has none."""


@dataclass(frozen=True)
class OverridePath:
    """The place in a scenario's tables that an override sets."""

    table: TableName
    """"event" is an `[[events]]` table, and "event_set" is the `set` table within one."""
    key: str
    """The key in that table. For "event_set" it is the path of an input."""
    component: str = ""
    """The component's name, for "component"."""
    event: int = 0
    """The event's number, counting from 1, for "event" and "event_set"."""

    @property
    def variable(self) -> VariablePath | None:
        """The component and its key, if the override gives a value to a component."""
        if self.table == "component":
            return VariablePath(self.component, self.key)
        return split(self.key) if self.table == "event_set" else None

    @property
    def is_time(self) -> bool:
        """Whether it is one of the experiment's times or steps, which are in seconds."""
        return self.key in _TIME_KEYS.get(self.table, ())


def split(path: str) -> VariablePath:
    owner, _, name = path.partition(".")
    return VariablePath(owner, name)


def split_last(path: str) -> tuple[str, str]:
    """The path without its last key, and that key: `mill.speed.min` ends in `min`."""
    before, _, last = path.rpartition(".")
    return before, last


def without_index(name: str) -> str:
    """The array that an element such as `u[1]` belongs to. Any other name is unchanged."""
    return name.partition("[")[0]


def qualify(
    path: str,
    component: str,
    is_variable: Callable[[str], object] = lambda _: False,
    other_owners: Collection[str] = (),
) -> str:
    """The full path, in a plant whose only component may be left out of its variables' paths.

    A path that is the name of a variable means that variable. Otherwise it is full already if it
    begins with the component or with one of `other_owners`, which are sections or nodes.
    """
    owner, name = split(path)
    is_full = name and (owner == component or owner in other_owners) and not is_variable(path)
    return path if is_full else f"{component}.{path}"


def parse_override(
    path: str, components: Collection[str], events: int | None = None
) -> OverridePath:
    """`events` is the number of events, if it is known. Raises ValueError with the remedy."""
    head, key = split(path)
    if not key:
        raise ValueError("expected a dotted path, such as generator.inertia or simulation.stop")
    if head in _PLAIN_SECTIONS:
        return OverridePath(_PLAIN_SECTIONS[head], key)
    if head in components:  # A component may be called "limits" or "components".
        return OverridePath("component", key, component=head)
    if head == "limits":
        return OverridePath("limits", key)
    if head == "events":
        return _event_path(key, events)
    if head == "components" and split(key).owner in components:
        raise ValueError(f'leave out "components.", as in {key}')
    raise ValueError(f'there is no component "{head}"; {nearest(head, [*components, *SECTIONS])}')


def _event_path(path: str, events: int | None) -> OverridePath:
    digits, key = split(path)
    number = int(digits) if digits.isdecimal() and len(digits) < 10 else 0
    if not key or number < 1 or (events is not None and number > events):
        last = "" if events is None else f" to {events}"
        raise ValueError(f"expected events.N.KEY, with N from 1{last}")
    head, inner = split(key)
    if head == "set" and inner:
        return OverridePath("event_set", inner, event=number)
    return OverridePath("event", key, event=number)
