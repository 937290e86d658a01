"""Reads the tables that join components: `[nodes]`, `[signals]`, `[bonds]` and `[groups]`."""

from typing import Any

from cosim.component import validation
from cosim.component.ports import Port
from cosim.errors import nearest
from cosim.inputs.error_list import AlreadyReported, ErrorList
from cosim.inputs.toml_table import flatten, section
from cosim.scenario.components.builder import check_name
from cosim.scenario.names import Names
from cosim.scenario.schema import ConnectionTable
from cosim.support import units
from cosim.system.plant import Bond, Connection, Node
from cosim.system.signals import Signal


def read_nodes(table: dict[str, Any], names: Names, problems: ErrorList) -> None:
    """Fill `names.nodes`."""
    names.nodes.clear()
    node_of: dict[str, str] = {}
    known_errors = problems.count
    for name, paths in table.items():
        with problems.at(f"nodes.{name}"):
            check_name(name)
            if name in names.builders or name in names.aliases.interiors:
                raise ValueError("a component has this name too; rename one of them")
            if not _is_list_of_names(paths):
                raise ValueError(
                    'expected a list of ports, as in ["turbine.shaft", "generator.shaft"]'
                )
            kinds: dict[type[Port], str] = {}
            ports = []
            for path in paths:
                with problems.at(f"nodes.{name}"):
                    builder, port = names.port(path)
                    if path in node_of:
                        raise ValueError(f'"{path}" is on "{node_of[path]}" already; list it once')
                    node_of[path] = name
                    kinds.setdefault(builder.ports[port], path)
                    ports.append((builder.name, port))
            if len(kinds) > 1:
                mixed = " and ".join(f'"{path}" is a {k.kind} port' for k, path in kinds.items())
                raise ValueError(f"{mixed}; a node joins ports of one kind")
            if ports:
                names.nodes[name] = Node(name, next(iter(kinds)), ports)
    names.invalid |= table.keys() - names.nodes.keys()

    if problems.count == known_errors:  # After an error, a port may only be misspelt.
        for builder in names.builders.values():
            for path in (f"{builder.name}.{port}" for port in builder.ports):
                if path not in node_of:
                    remedy = "list it under [nodes], alone on a node if it is to be left open"
                    problems.add(path, f"this port is on no node; {remedy}")


def read_signals(
    table: dict[str, Any], names: Names, driven: set[Signal], problems: ErrorList
) -> list[Connection]:
    """`driven` gets every input that a line names, even if that line has an error."""
    connections: list[Connection] = []
    for path, given in flatten(table, leaf="from"):
        with problems.at(key := f'signals."{path}"'):
            builder, inputs = names.inputs(path, at_start=True)
            targets = [builder.signal(variable) for variable in inputs]
            if driven.intersection(targets):
                raise ValueError("this input has a signal already; an input takes only one")
            driven.update(targets)
            line = _connection(given, key, builder.name, problems)
            sources, gain = [*names.signals(line.source).values()], line.gain
            if len(sources) > len(targets) or 1 < len(sources) < len(targets):
                first = sources[0].variable
                many = f"{len(sources)} elements" if first.endswith("]") else "three phases"
                one = (
                    f"{sources[0].component}.{first}" if first.endswith("]") else f"{line.source}_a"
                )
                raise ValueError(f'"{line.source}" has {many}; choose one, as in "{one}"')
            _check_kinds(line, sources[0], targets[0], problems)
            if gain is None:
                _check_units(line.source, sources[0], targets[0], problems)
                gain = 1.0
            if len(sources) < len(targets):
                sources = sources * len(targets)
                gain *= getattr(inputs[0].declaration, "share", 1)
            offset = units.to_si(validation.plain(line.offset), targets[0].unit or "1")
            more = (gain, offset, tuple(line.replace), inputs[0].role != "input")
            connections += (Connection(s, t, *more) for s, t in zip(sources, targets, strict=True))
            if builder.ignores_start_value(inputs):
                problems.warn(f"{path} follows {line.source}, so its own value is not used")
    return connections


def read_bonds(
    table: dict[str, Any], connections: list[Connection], problems: ErrorList
) -> list[Bond]:
    bonds = []
    feeding = {each.target.path: each for each in connections if not each.once}
    for name, pair in table.items():
        with problems.at(f"bonds.{name}"):
            check_name(name)
            if not (_is_list_of_names(pair) and len(pair) == 2):
                raise ValueError(
                    'expected an input and an output of one component, as in ["mass.force", '
                    '"mass.speed"], whose product is the power into it'
                )
            given, taken = (each.removeprefix("-") for each in pair)
            if given not in feeding:
                raise ValueError(f'no signal feeds "{given}"; {nearest(given, feeding)}')
            into = feeding[given]
            back = {
                connection.source.path: connection
                for connection in feeding.values()
                if (connection.source.component, connection.target.component)
                == (into.target.component, into.source.component)
            }
            if taken not in back:
                raise ValueError(
                    f'"{taken}" is not a signal from {into.target.component} back to '
                    f"{into.source.component}; {nearest(taken, back)}"
                )
            both = [into.target.unit, back[taken].source.unit]
            known = all(unit and units.is_si(unit) for unit in both)
            if known and not units.same("({})*({})".format(*both), "W"):
                problems.warn(f"bonds.{name}: {both[0]} times {both[1]} is counted as watts")
            sign = (-1) ** sum(each.startswith("-") for each in pair)
            bonds.append(Bond(name, into, back[taken], sign))
    return bonds


def read_groups(table: dict[str, Any], names: Names, problems: ErrorList) -> dict[str, list[str]]:
    """The components of each group. An assembly stands for all its parts."""
    groups = {}
    for name, members in table.items():
        with problems.at(f"groups.{name}"):
            check_name(name)
            if not _is_list_of_names(members):
                raise ValueError('expected a list of components, as in ["turbine", "generator"]')
            for member in set(members) - names.builders.keys() - names.invalid:
                raise ValueError(
                    f'there is no component "{member}"; {nearest(member, names.builders)}'
                )
            parts = (n for n, b in names.builders.items() if b.label.split(".")[0] in members)
            groups[name] = [*dict.fromkeys([*members, *parts])]
    return groups


def _is_list_of_names(value: object) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(v, str) for v in value)


def _connection(given: object, key: str, owner: str, problems: ErrorList) -> ConnectionTable:
    if not isinstance(given, str | dict) or given == {}:
        raise ValueError(
            f"got {units.show(given)}, expected the name of a signal; "
            f"a constant goes under [components.{owner}]"
        )
    known_errors = problems.count
    line = section(
        ConnectionTable, {"from": given} if isinstance(given, str) else given, key, problems
    )
    if problems.count > known_errors:
        raise AlreadyReported
    return line


def _check_kinds(
    line: ConnectionTable, source: Signal, target: Signal, problems: ErrorList
) -> None:
    kinds = [s.kind if s.is_text else "a number" for s in (source, target)]
    if kinds[0] != kinds[1]:
        raise ValueError(
            f'"{line.source}" is {kinds[0]}, but the input is {kinds[1]}; '
            "connect a signal of the same kind"
        )
    if kinds[0] != "a number" and line.model_fields_set != {"source"}:
        raise ValueError(f"{kinds[0]} cannot be scaled or replaced; give only the signal's name")
    if source.is_clock and not target.is_clock:
        problems.warn(
            f"{line.source} is a clock and {target.path} is not, so it gets the number of ticks "
            "so far, and not a pulse"
        )
    elif target.is_clock and source.kind != "whole" and source.unit != "1":
        problems.warn(f"{target.path} is a clock, and ticks when {line.source} rises through 0.5")
    elif (source.kind, target.kind) == ("continuous", "whole") and not target.is_clock:
        problems.warn(f"{target.path} takes whole numbers, so {line.source} is rounded")


def _check_units(name: str, source: Signal, target: Signal, problems: ErrorList) -> None:
    """Every signal is in SI, so two units either are the same or cannot be converted."""
    for unitless, other in ((source, target), (target, source)):
        if not unitless.unit:
            if other.unit not in ("", "1"):
                problems.warn(
                    f"{unitless.path} has no unit, and is taken to be in "
                    f"{other.unit}; say which under [components.{unitless.component}], with "
                    f'units = {{ "{unitless.variable}" = "{other.unit}" }}'
                )
            return
    if not units.same(source.unit, target.unit) or (source.unit == "1") != (target.unit == "1"):
        raise ValueError(
            f'"{name}" is {_in(source.unit)}, but the input is {_in(target.unit)}; connect a '
            f'signal of the same kind, or convert it with {{ from = "{name}", gain = ... }}'
        )


def _in(unit: str) -> str:
    return "a plain number" if unit == "1" else f"in {unit}"
