"""Maps variables of an imported FMU to the efforts and flows of ports."""

import contextlib
import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from cosim.component.declarations import PHASES
from cosim.component.ports import Port, Shaft, ThreePhase, Water, g, rho
from cosim.errors import nearest
from cosim.fmi.import_settings import Conductor, Scalar
from cosim.fmi.model_description import FmuVariable
from cosim.fmi.unit_definitions import UnitDefinition
from cosim.inputs.error_list import AlreadyReported, ErrorList
from cosim.scenario.components.builder import check_name
from cosim.scenario.components.fmu_arrays import arrays_of
from cosim.scenario.components.fmu_terminals import PortTable, Terminals
from cosim.support import units

ATMOSPHERE = 101325.0
"""The standard atmosphere, Pa."""

_KEYS: dict[type[Port], tuple[str, str]] = {
    Shaft: ("speed", "torque"),
    Water: ("head", "flow"),
    ThreePhase: ("voltage", "current"),
}
_PRESSURES = {"gauge_pressure": 0.0, "absolute_pressure": ATMOSPHERE}
"""The keys that may replace `head`, and the pressure of each in the open air."""


def map_ports(
    owner: str,
    tables: Mapping[str, Mapping[str, Any]],
    joined: Collection[str],
    scalars: dict[str, Scalar],
    terminals: Terminals,
    problems: ErrorList,
) -> tuple[dict[str, type[Port]], list[Conductor]]:
    """The ports and their conductors. `scalars` gains an alias, such as `shaft.speed`, for each."""
    ports: dict[str, type[Port]] = {}
    conductors: list[Conductor] = []
    known_errors, declared, used = problems.count, dict(scalars), set[str]()
    for port in [*sorted(set(joined) - tables.keys()), *tables]:
        with problems.at(f"{owner}.ports.{port}"):
            table = tables[port] if port in tables else _implied_table(port, declared, terminals)
            if table is None:
                continue
            check_name(port)
            kind, effort_key = _kind(table)
            efforts, flows = (
                tuple(f"{port}.{name}" for name in names)
                for names in (kind.effort_names, kind.flow_names)
            )
            for key, aliases, unit in (
                (effort_key, efforts, kind.effort_unit),
                (_KEYS[kind][1], flows, kind.flow_unit),
            ):
                present = tuple(a for a in aliases if a.endswith(table.get("phase", "")))
                scalars |= {a: _absent(a, unit, key == effort_key) for a in aliases}
                named = _named_scalars(key, table[key], present, declared)
                for alias, scalar in zip(present, named, strict=True):
                    own_unit, scalars[alias] = _converted(scalar, key, unit, table)
                    _check(owner, scalar, own_unit, used, problems)
            for effort, flow in zip(efforts, flows, strict=True):
                conductors.append(_conductor(port, kind, effort, flow, scalars))
            ports[port] = kind
    if problems.count > known_errors:
        raise AlreadyReported
    return ports, conductors


def _kind(table: Mapping[str, Any]) -> tuple[type[Port], str]:
    """The kind of port, and the key of its effort."""
    for kind, keys in _KEYS.items():
        if set(keys) == table.keys():
            return kind, keys[0]
    if {*_KEYS[ThreePhase], "phase"} == table.keys():
        if table["phase"] not in [*PHASES]:
            raise ValueError(f'phase: got {units.show(table["phase"])}, expected "a", "b" or "c"')
        return ThreePhase, "voltage"
    for key in _PRESSURES:
        if {key, "flow"} == table.keys() - {"elevation"}:
            return Water, key
    wanted = "; or ".join(" and ".join(keys) for keys in _KEYS.values())
    raise ValueError(
        f"got {' and '.join(table) or 'nothing'}, expected {wanted}; or "
        f"{' or '.join(_PRESSURES)} and flow, with an elevation if the port is not at the datum"
    )


def _absent(name: str, unit: str, is_effort: bool) -> Scalar:
    """The voltage or the current of a phase that the FMU is not on."""
    causality, definition = "input" if is_effort else "local", UnitDefinition(unit, unit)
    bounds = (-math.inf, math.inf)
    v = FmuVariable(name, 0, "Float64", causality, "continuous", False, (), definition, bounds, 1)
    return Scalar(v, 0, (name,), is_absent=True)


def _converted(scalar: Scalar, key: str, unit: str, table: Mapping[str, Any]) -> tuple[str, Scalar]:
    """The SI unit that the variable must have, and its conversion to the port's `unit`."""
    if key in _PRESSURES:
        try:
            elevation = units.to_si(table.get("elevation", 0), "m")
        except ValueError as error:
            raise ValueError(f"elevation: {error}") from None
        offset = (scalar.offset - _PRESSURES[key]) / (rho * g) + elevation
        return "Pa", replace(
            scalar, factor=scalar.factor / (rho * g), offset=offset, elevation=elevation
        )
    if key == "flow" and units.same(scalar.variable.unit.si or unit, "kg/s"):
        return "kg/s", replace(scalar, factor=scalar.factor / rho, offset=scalar.offset / rho)
    return unit, scalar


def _conductor(
    port: str, kind: type[Port], effort: str, flow: str, scalars: Mapping[str, Scalar]
) -> Conductor:
    causalities = [scalars[name].variable.causality for name in (effort, flow)]
    is_input = [causality == "input" for causality in causalities]
    if is_input[0] == is_input[1] or {"parameter", "independent"}.intersection(causalities):
        pair = " and ".join(scalars[name].variable.name for name in (effort, flow))
        why = ""
        if causalities == ["local", "local"]:
            why = (
                ". A Modelica connector with flow variables is exported with neither, so declare "
                "its variables as an input and an output in the model"
            )
        raise ValueError(f"of {pair}, one must be an input and the other an output{why}")
    unit = kind.effort_unit if is_input[0] else kind.flow_unit
    return Conductor(port, effort, flow, is_input[0], kind.power_scale, unit)


def _implied_table(
    port: str, scalars: Mapping[str, Scalar], terminals: Terminals
) -> PortTable | None:
    """The table of a terminal, or of variables with cosim's own names, such as `shaft.speed`."""
    for kind, keys in _KEYS.items():
        sides = [[f"{port}.{n}" for n in names] for names in (kind.effort_names, kind.flow_names)]
        if all(name in scalars for side in sides for name in side):
            with contextlib.suppress(ValueError):
                if terminals.is_declared(port):
                    return terminals.table(port)
            return dict(zip(keys, sides, strict=True))
    return terminals.table(port)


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
            known = {scalar.variable.name: scalar.variable for scalar in scalars.values()}
            if name not in (arrays := arrays_of(known)):
                remedy = nearest(name, [*known, *arrays])
                raise ValueError(f'{key}: the FMU has no variable "{name}"; {remedy}')
            found = [scalars[element] for element in arrays[name]]
        for s in found:
            siblings = aliases[len(chosen) - s.element :][: len(s.siblings)]
            chosen.append(
                replace(s, siblings=siblings, factor=sign * s.factor, offset=sign * s.offset)
            )
    if len(chosen) != len(aliases):
        remedy = '; for one phase, add phase = "a"' if len(chosen) == 1 else ""
        raise ValueError(f"{key}: got {len(chosen)} values, expected {len(aliases)}{remedy}")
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
        if unit == Water.effort_unit and units.same(v.unit.si, "Pa"):
            raise ValueError(
                f"{v.name} is a pressure; write {' or '.join(_PRESSURES)} in place of head"
            )
        raise ValueError(
            f"{v.name} is in {v.unit.name}, expected {unit}; if the FMU is wrong, put {remedy}"
        )
