"""Maps variables of an imported FMU to the efforts and flows of ports."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from cosim.component.ports import Port, Shaft, ThreePhase, Water
from cosim.errors import nearest
from cosim.fmi.import_settings import Conductor, Scalar
from cosim.inputs.error_list import AlreadyReported, ErrorList
from cosim.scenario.components.builder import check_name
from cosim.support import units

_KEYS: dict[type[Port], tuple[str, str]] = {
    Shaft: ("speed", "torque"),
    Water: ("head", "flow"),
    ThreePhase: ("voltage", "current"),
}


def map_ports(
    owner: str,
    tables: Mapping[str, Mapping[str, Any]],
    joined: Collection[str],
    scalars: dict[str, Scalar],
    problems: ErrorList,
) -> tuple[dict[str, type[Port]], list[Conductor]]:
    """The ports and their conductors. `scalars` gains an alias, such as `shaft.speed`, for each."""
    ports: dict[str, type[Port]] = {}
    conductors: list[Conductor] = []
    implied = {port: found for port in sorted(joined) if (found := _implied_table(port, scalars))}
    known_errors, declared, used = problems.count, dict(scalars), set[str]()
    for port, table in {**implied, **tables}.items():
        with problems.at(f"{owner}.ports.{port}"):
            check_name(port)
            kind = next((k for k, keys in _KEYS.items() if set(keys) == table.keys()), None)
            if kind is None:
                wanted = "; or ".join(" and ".join(keys) for keys in _KEYS.values())
                raise ValueError(f"got {' and '.join(table) or 'nothing'}, expected {wanted}")
            sides = []
            for key, names, unit in zip(
                _KEYS[kind],
                (kind.effort_names, kind.flow_names),
                (kind.effort_unit, kind.flow_unit),
                strict=True,
            ):
                sides.append(tuple(f"{port}.{name}" for name in names))
                for alias, scalar in zip(
                    sides[-1], _named_scalars(key, table[key], sides[-1], declared), strict=True
                ):
                    _check(owner, scalar, unit, used, problems)
                    scalars[alias] = scalar
            for effort, flow in zip(*sides, strict=True):
                causalities = [scalars[name].variable.causality for name in (effort, flow)]
                is_input = [causality == "input" for causality in causalities]
                if is_input[0] == is_input[1] or {"parameter", "independent"}.intersection(
                    causalities
                ):
                    pair = " and ".join(scalars[name].variable.name for name in (effort, flow))
                    raise ValueError(f"of {pair}, one must be an input and the other an output")
                unit = kind.effort_unit if is_input[0] else kind.flow_unit
                conductors.append(
                    Conductor(port, effort, flow, is_input[0], kind.power_scale, unit)
                )
            ports[port] = kind
    if problems.count > known_errors:
        raise AlreadyReported
    return ports, conductors


def _implied_table(port: str, scalars: Mapping[str, Scalar]) -> dict[str, Any]:
    """The table of a port whose variables have cosim's own names, such as `shaft.speed`."""
    for kind, keys in _KEYS.items():
        sides = [[f"{port}.{n}" for n in names] for names in (kind.effort_names, kind.flow_names)]
        if all(name in scalars for side in sides for name in side):
            return dict(zip(keys, sides, strict=True))
    return {}


def _named_scalars(
    key: str, given: object, aliases: tuple[str, ...], scalars: Mapping[str, Scalar]
) -> list[Scalar]:
    """A scalar for each conductor, or one array for all. A leading minus reverses the sign."""
    chosen: list[Scalar] = []
    for text in given if isinstance(given, list) else [given]:
        if not isinstance(text, str):
            raise ValueError(f"{key}: got {units.show(text)}, expected the name of a variable")
        name, sign = text.removeprefix("-"), -1 if text.startswith("-") else 1
        found = [scalar for scalar in scalars.values() if scalar.variable.name == name]
        if not found:
            known = {scalar.variable.name for scalar in scalars.values()}
            raise ValueError(f'{key}: the FMU has no variable "{name}"; {nearest(name, known)}')
        siblings = aliases[len(chosen) : len(chosen) + len(found)]
        chosen += (
            replace(s, siblings=siblings, factor=sign * s.factor, offset=sign * s.offset)
            for s in found
        )
    if len(chosen) != len(aliases):
        raise ValueError(f"{key}: got {len(chosen)} values, expected {len(aliases)}")
    return chosen


def _check(owner: str, scalar: Scalar, unit: str, used: set[str], problems: ErrorList) -> None:
    v = scalar.variable
    if not v.type.startswith("Float"):
        raise ValueError(f"{v.name} is not a real number")
    if v.causality == "input" and scalar.element == 0:
        if v.name in used:
            raise ValueError(f"the input {v.name} is used twice; only one node may set an input")
        used.add(v.name)
    remedy = f'units = {{ "{v.name}" = "{unit}" }} under [components.{owner}]'
    if not v.unit.si:
        problems.warn(
            f"{owner}.{v.name} has no unit, and is taken to be in {unit}; say which with {remedy}"
        )
    elif not units.same(v.unit.si, unit) or v.unit.si == "1":
        raise ValueError(
            f"{v.name} is in {v.unit.name}, expected {unit}; if the FMU is wrong, put {remedy}"
        )
