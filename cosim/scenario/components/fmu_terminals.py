"""Finds out which kind of port a terminal of an imported FMU is, from the units of its members.

Variables such as `shaft.w` and `shaft.tau`, which is how a Modelica connector is exported, count as
a terminal too.
"""

import functools
import json
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from cosim.errors import InputError
from cosim.fmi.import_settings import Scalar
from cosim.fmi.model_description import FmuVariable
from cosim.fmi.package import Package
from cosim.fmi.terminals import Member, read_terminals
from cosim.inputs.error_list import ErrorList
from cosim.scenario.components.builder import name_from
from cosim.scenario.components.fmu_arrays import arrays_of
from cosim.support import units

PortTable = dict[str, Any]

_QUANTITIES = {"rad/s": "speed", "N*m": "torque", "V": "voltage", "A": "current", "m": "head"}
_QUANTITIES |= {"Pa": "absolute_pressure", "m^3/s": "flow", "kg/s": "flow"}
_QUANTITIES |= {"rad": "angle", "rad/s^2": "acceleration"}
_OWN_NAMES = {name: name for name in ("speed", "torque", "head", "flow")}
_OWN_NAMES |= {f"v_{p}": "voltage" for p in "abc"} | {f"i_{p}": "current" for p in "abc"}
_PAIRS = [("speed", "torque"), ("voltage", "current"), ("head", "flow")]
_PAIRS.append(("absolute_pressure", "flow"))
_PHASE_LABELS = ("abc", "123", "012", "uvw", "rst", "ryb")


@dataclass(frozen=True)
class _Part:
    """A member that is one variable."""

    variable: FmuVariable
    size: int
    name: str
    kind: str


class Terminals:
    """The terminals of the component `owner`. Its file is read only if a port is looked for."""

    def __init__(
        self, owner: str, package: Package, scalars: Mapping[str, Scalar], problems: ErrorList
    ) -> None:
        self._owner, self._package, self._problems = owner, package, problems
        self._scalars = dict(scalars)
        self._fault: InputError | None = None

    def table(self, port: str) -> PortTable | None:
        """What a user would write under `ports` for the terminal, or None if there is none.

        Raises ValueError if the terminal is no kind of port.
        """
        if (members := self._declared.get(port)) is None:
            members = self._connectors.get(port)
        if members is None:
            if self._fault:
                raise ValueError(f"{self._fault}, or {self._mapping(port)}")
            return None
        parts: dict[str, list[_Part]] = defaultdict(list)
        for part in (part for member in members for part in self._parts(port, member)):
            parts[_quantity(part)].append(part)
        pair = self._pair(port, parts)
        table: PortTable = {key: [*map(_signed, _in_phase_order(parts[key]))] for key in pair}
        if pair[0] == "voltage" and sum(part.size for part in parts["voltage"]) == 1:
            table["phase"] = _own_phase(parts["current"][0]) or "a"
        self._warn_of_assumptions(port, table, parts[pair[1]])
        return table

    def is_declared(self, port: str) -> bool:
        return port in self._declared

    def names(self) -> list[str]:
        """The terminals, and the connectors that have an input."""
        usable = (
            name
            for name, members in self._connectors.items()
            if members[1:]
            and any(self._variables[m.variable].causality == "input" for m in members)
        )
        return [*dict.fromkeys([*self._declared, *usable])]

    @functools.cached_property
    def _variables(self) -> dict[str, FmuVariable]:
        return {each.variable.name: each.variable for each in self._scalars.values()}

    @functools.cached_property
    def _declared(self) -> dict[str, list[Member]]:
        try:
            found = read_terminals(self._package.folder, self._package.path.name)
        except InputError as error:
            self._fault, found = error, {}
        return {_port_name(name): members for name, members in found.items()} | {
            name: members for name, members in found.items() if name == _port_name(name)
        }

    @functools.cached_property
    def _connectors(self) -> dict[str, list[Member]]:
        """Modelica counts a flow as positive into the component, as cosim does."""
        found = defaultdict(list)
        for name, v in self._variables.items():
            connector, _, member = name.partition(".")
            if member and "(" not in connector and not v.causality.lower().endswith("parameter"):
                found[_port_name(connector)].append(Member(name, member, "inflow"))
        for name, members in found.items():
            outer = [m for m in members if self._variables[m.variable].causality != "local"]
            found[name] = outer or members
        return dict(found)

    def _parts(self, port: str, member: Member) -> list[_Part]:
        variables = self._variables
        is_whole = member.variable in variables
        names = [member.variable] if is_whole else arrays_of(variables).get(member.variable)
        if not names:
            raise ValueError(
                f'its terminal lists the variable "{member.variable}", which the FMU does not '
                f"have; export it again, or {self._mapping(port)}"
            )
        return [
            _Part(
                variables[name],
                sum(each.variable.name == name for each in self._scalars.values()),
                member.name + name.removeprefix(member.variable),
                member.kind,
            )
            for name in names
            if not variables[name].causality.lower().endswith("parameter")
        ]

    def _pair(self, port: str, parts: Mapping[str, list[_Part]]) -> tuple[str, str]:
        """The effort and the flow that the members make."""
        members = [part for each in parts.values() for part in each]
        if members and all(part.variable.causality == "local" for part in members):
            raise ValueError(
                f"none of its variables ({_listed(members)}) is an input or an output. A Modelica "
                "connector with flow variables is exported like that, as if nothing were connected "
                "to it; export a model whose connector has an input and an output in their place, "
                'as in connector Shaft input Real w(unit="rad/s"); output Real tau(unit="N.m"); '
                "end Shaft;"
            )
        motions = [part for key in ("angle", "acceleration") for part in parts.get(key, ())]
        if given := [part for part in motions if part.variable.causality == "input"]:
            raise ValueError(
                f"its terminal takes {_listed(given)}, but a shaft gives only its speed; export "
                "the model with the speed as the input, and der(phi) = w inside it"
            )
        pairs = [pair for pair in _PAIRS if all(key in parts for key in pair)]
        counts = [sum(part.size for part in parts[key]) for pair in pairs for key in pair]
        if counts == [1, 1] or (counts == [3, 3] and pairs[0][0] == "voltage"):
            return pairs[0]
        remedy = self._mapping(port)
        if "angle" in parts and "torque" in parts and "speed" not in parts:
            remedy = "export the model with the speed w = der(phi) as another output of it"
        elif unitless := [p.variable.name for p in parts.get("", ()) if not p.variable.unit.si]:
            stated = ", ".join(f'"{name}" = "..."' for name in unitless[:6])
            remedy = f"state the units with units = {{ {stated} }} under [components.{self._owner}]"
        raise ValueError(
            f"its terminal is no kind of port: it has {_listed(members) or 'no variables'}, but a "
            "port has a speed and a torque, a head or a pressure and a flow, or a voltage and a "
            f"current for one phase or for each of three; {remedy}"
        )

    def _warn_of_assumptions(self, port: str, table: PortTable, flows: list[_Part]) -> None:
        assumed = []
        if any(part.kind not in ("inflow", "outflow") for part in flows):
            assumed.append(
                f"{flows[0].variable.name} is taken as positive into the component (a minus before "
                "its name reverses that)"
            )
        if "phase" in table and not _own_phase(flows[0]):
            assumed.append("it is taken to lie between phase a and the neutral")
        entries = [f"{key} = {_written(names)}" for key, names in table.items()]
        if "absolute_pressure" in table:
            assumed.append(
                f"{table['absolute_pressure'][0]} is taken as an absolute pressure at the height "
                "of the datum (the other kind is gauge_pressure)"
            )
            entries.append('elevation = "0 m"')
        if assumed:
            self._problems.warn(
                f"{self._owner}.{port}: {', and '.join(assumed)}; confirm or correct that with "
                f"ports.{port} = {{ {', '.join(entries)} }} under [components.{self._owner}]"
            )

    @staticmethod
    def _mapping(port: str) -> str:
        return (
            f'name its variables yourself, as in ports.{port} = {{ speed = "w", torque = "tau" }}'
        )


def _port_name(terminal: str) -> str:
    """`plug.pin[1]` becomes `plug_pin_1`."""
    return name_from(terminal.removesuffix("]"))


def _quantity(part: _Part) -> str:
    """The key of a port's table that suits its unit, or "" if there is none."""
    v = part.variable
    if not v.type.startswith("Float"):
        return ""
    if not v.unit.si:
        return _OWN_NAMES.get(part.name, "")
    if v.unit.si == "1":
        return ""
    return next((key for unit, key in _QUANTITIES.items() if _is_unit(v.unit.si, unit)), "")


def _is_unit(given: str, unit: str) -> bool:
    """A rate with no angle in it, such as a frequency, is no speed."""
    return units.same(given, unit) and ("rad" in given) == ("rad" in unit)


def _in_phase_order(parts: list[_Part]) -> list[_Part]:
    """By the letters or digits that tell their names apart, or else as they are listed."""
    names = [part.name.lower() for part in parts]
    start = next((k for k, each in enumerate(zip(*names, strict=False)) if len({*each}) > 1), 0)
    labels = [re.sub(r"\W", "", name[start:])[:1] for name in names]
    for order in _PHASE_LABELS:
        if sorted(labels) == sorted(order):
            return [parts[labels.index(label)] for label in order]
    return parts


def _own_phase(current: _Part) -> str:
    """The phase of a current that is named as cosim names it, or else ""."""
    return current.name[-1] if current.name in _OWN_NAMES else ""


def _signed(part: _Part) -> str:
    return "-" * (part.kind == "outflow") + part.variable.name


def _written(value: Sequence[str]) -> str:
    return json.dumps(value if value[1:] else value[0], ensure_ascii=False)


def _listed(parts: list[_Part]) -> str:
    shown = [f"{p.variable.name} in {p.variable.unit.name or 'no unit'}" for p in parts[:8]]
    return ", ".join(shown) + (f" and {len(parts) - 8} more" if parts[8:] else "")
