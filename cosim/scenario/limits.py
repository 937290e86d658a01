"""Reads the `[limits]` table: the limits on the supply, and where they are measured."""

import functools
import re
import tomllib
from collections.abc import Iterable
from importlib import resources
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from cosim.component import validation
from cosim.component.ports import Shaft, ThreePhase, Water
from cosim.errors import nearest
from cosim.inputs.error_list import AlreadyReported, ErrorList
from cosim.inputs.toml_table import Section, flatten, section
from cosim.scenario import paths
from cosim.scenario.components.builder import ComponentBuilder
from cosim.scenario.names import Names
from cosim.support import units
from cosim.system.experiment import Limits
from cosim.system.plant import Node
from cosim.system.signals import Signal


def _fraction(value: object) -> float:
    """A number or a percentage."""
    value = validation.plain(value)
    try:
        return units.to_si(value, "1")
    except ValueError:
        if isinstance(value, str) and re.search(r"\d[,' ]\d", value):
            raise  # The message about decimal commas is the more useful one.
        raise ValueError(f'got {units.show(value)}, expected a fraction, as in "5 %"') from None


Fraction = Annotated[float, Field(gt=0), BeforeValidator(_fraction)] | None
Interval = Annotated[float, Field(gt=0), validation.quantity("s")] | None


class _Bounds(Section):
    frequency_dip: Fraction = None
    frequency_rise: Fraction = None
    frequency_band: Fraction = None
    frequency_recovery: Interval = None
    frequency_share: Fraction = None
    frequency_averaging: Interval = None
    voltage_dip: Fraction = None
    voltage_rise: Fraction = None
    voltage_band: Fraction = None
    voltage_recovery: Interval = None
    voltage_share: Fraction = None
    voltage_averaging: Interval = None
    share_span: Interval = None
    unbalance: Fraction = None
    unbalance_peak: Fraction = None
    distortion: Fraction = None
    overspeed: Fraction = None
    pressure: Annotated[float, Field(gt=0), validation.quantity("Pa")] | None = None


class LimitsTable(_Bounds):
    preset: str | None = None
    node: str | None = None
    frequency: Annotated[float, Field(gt=0), validation.quantity("Hz")] | None = None
    voltage: Annotated[float, Field(gt=0), validation.quantity("V")] | None = None
    start: Annotated[float, validation.quantity("s")] | None = None
    signals: dict[str, Any] = Field(default={})


@functools.cache
def presets() -> dict[str, dict[str, str]]:
    return tomllib.loads((resources.files(__package__) / "presets.toml").read_text("utf-8"))


def unit_of_limit(key: str) -> str:
    """The SI unit of a key of `[limits]`, or "" if the key has none."""
    if key.endswith(("recovery", "averaging", "span", "start")):
        return "s"
    named = {"pressure": "Pa", "frequency": "Hz", "voltage": "V"}
    return named.get(key, "1" if key in _Bounds.model_fields else "")


def read_limits(
    raw: dict[str, Any], names: Names, start: float | None, problems: ErrorList
) -> Limits | None:
    """`start` is the default time at which checking begins, or None if the table must give it."""
    known_errors, given = problems.count, _with_preset(raw, problems)
    table = section(LimitsTable, given, "limits", problems)
    bounds = {key: value for key in _Bounds.model_fields if (value := getattr(table, key))}
    _check_fractions(bounds, given, problems)
    signals = _signal_bounds(table.signals, names, problems)
    if problems.count > known_errors or names.invalid:
        return None
    if not signals and not any(not key.endswith(("averaging", "span")) for key in bounds):
        problems.add(
            "limits", f'has no limit; give some, or a preset, as in preset = "{min(presets())}"'
        )

    start = start if table.start is None else table.start
    if start is None:
        problems.add(
            "limits.start",
            'is missing; say when the start-up is over, as in start = "5 s"',
            "missing",
        )
    speeds, pressures = _speeds(names), _pressures(names)
    if "overspeed" in bounds and not speeds:
        problems.add(
            "limits.overspeed",
            "no component on a shaft has a rated_speed; bound the speed under [limits.signals]",
        )
    if "pressure" in bounds and not pressures:
        problems.add("limits.pressure", "the plant has no pipe; remove this limit")

    electrical = bool(bounds.keys() - {"overspeed", "pressure"})
    node = frequency = voltage = None
    with problems.at("limits.node"):
        node = _node(table.node, names, needed=electrical)
    if node:
        reported = problems if electrical else ErrorList("")
        with reported.at("limits.frequency"):
            frequency = table.frequency or _rated("frequency", '"50 Hz"', node, names)
        with reported.at("limits.voltage"):
            voltage = table.voltage or _rated("voltage", '"400 V" between lines', node, names)
    measured = node.name if node and frequency and voltage else None
    return Limits(
        preset=raw.get("preset") or None,
        bounds=bounds,
        start=start or 0.0,
        node=measured,
        phases=[*names.signals_of(measured).values()] if measured else [],
        frequency=frequency or 0.0,
        voltage=voltage or 0.0,
        speeds=speeds,
        pressures=pressures,
        signals=signals,
    )


def _with_preset(raw: dict[str, Any], problems: ErrorList) -> dict[str, Any]:
    """The table laid over its preset. The value `false` removes a limit."""
    merged: dict[str, Any] = {}
    if isinstance(name := raw.get("preset"), str):
        if name not in presets():
            problems.add("limits.preset", f'there is no "{name}"; {nearest(name, presets())}')
        merged |= presets().get(name, {})
    for key, value in raw.items():
        head, signal = paths.split(key)
        if head == "signals" and signal and isinstance(merged.get("signals", {}), dict):
            merged["signals"] = merged.get("signals", {}) | {signal: value}
        else:
            merged[key] = value
    return {k: v for k, v in merged.items() if v is not False or k not in LimitsTable.model_fields}


def _check_fractions(bounds: dict[str, float], given: dict[str, Any], problems: ErrorList) -> None:
    """Refuse a bare number such as 10, which would mean 1,000 % and so always be met."""
    for key, value in bounds.items():
        if unit_of_limit(key) != "1":
            continue
        bare = "%" not in str(given[key])
        if (bare and value >= 1) or (key.endswith("share") and value > 1):
            meant = f'"{value:g} %"' if bare else 'at most "100 %"'
            problems.add(f"limits.{key}", f"is {100 * value:g} %; write {meant}")
        if key.endswith("share") and (band := key.replace("share", "band")) not in bounds:
            problems.add(f"limits.{key}", f"is the fraction of time within {band}; give that too")


def _signal_bounds(
    table: dict[str, Any], names: Names, problems: ErrorList
) -> dict[tuple[str, str], tuple[Signal, float]]:
    found = {}
    for key, value in dict(flatten(table)).items():
        path, side = paths.split_last(key.replace('"', ""))
        with problems.at(f"limits.signals.{key}"):
            if side not in ("min", "max"):
                raise ValueError('expected a signal with "min" or "max": "mill.speed".min = 140')
            for name, signal in names.signals(path).items() if value is not False else ():
                if signal.is_text:
                    raise ValueError("is text, and only a number can have a limit")
                found[name, side] = signal, units.to_si(validation.plain(value), signal.unit or "1")
    return found


def _node(name: str | None, names: Names, *, needed: bool) -> Node | None:
    """The node at which the supply is measured.

    The default is the last of the nodes with the most ports, since the loads are usually there.
    """
    nodes = {node.name: node for node in names.nodes.values() if node.kind is ThreePhase}
    if name in names.invalid:
        raise AlreadyReported
    if name is not None and name not in nodes:
        raise ValueError(f'there is no three-phase node "{name}"; {nearest(name, nodes)}')
    if needed and not nodes:
        raise ValueError("the plant has no three-phase node; bound signals under [limits.signals]")
    if name is not None:
        return nodes[name]
    chosen = max(reversed(nodes.values()), key=lambda node: len(node.ports), default=None)
    if needed and chosen and (apart := _unconnected_nodes(chosen, nodes)):
        raise ValueError(
            f'is missing, and the plant has separate supplies; choose "{chosen.name}" or '
            f'"{apart[0]}"'
        )
    return chosen


def _unconnected_nodes(node: Node, nodes: dict[str, Node]) -> list[str]:
    """The nodes that no chain of components joins to `node`."""
    reached, apart = {component for component, _ in node.ports}, dict(nodes)
    while near := [n for n, other in apart.items() if any(p in reached for p, _ in other.ports)]:
        reached.update(component for name in near for component, _ in apart.pop(name).ports)
    return [*apart]


def _rated(what: str, example: str, node: Node, names: Names) -> float:
    """The rated value that the components on the node agree on, or else all the components."""
    for builders in (
        [names.builders[component] for component, _ in node.ports],
        names.builders.values(),
    ):
        if len(values := set(_values(builders, f"rated_{what}"))) == 1:
            return values.pop()
    raise ValueError(
        f"the components do not agree on a rated_{what}; give the nominal value, as in {example}"
    )


def _values(builders: Iterable[ComponentBuilder], key: str) -> list[float]:
    return [builder.values[key] for builder in builders if builder.values.get(key)]


def _speeds(names: Names) -> dict[Signal, float]:
    """The speed of each shaft, with the lowest rated speed of the components on it."""
    speeds: dict[Signal, float] = {}
    for node in names.nodes.values():
        rated = _values((names.builders[component] for component, _ in node.ports), "rated_speed")
        if node.kind is Shaft and rated:
            speeds |= dict.fromkeys(names.signals_of(node.name).values(), min(rated))
    return speeds


def _pressures(names: Names) -> list[Signal]:
    return [
        builder.signal(variable)
        for builder in names.builders.values()
        if Water in builder.ports.values()
        for variable in builder.usual_signals()
        if variable.unit == "Pa"
    ]
