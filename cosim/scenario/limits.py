"""Reads the `[limits]` table: the limits on the supply, and where they are measured."""

import functools
import re
import tomllib
from collections.abc import Sequence
from dataclasses import replace
from importlib import resources
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from cosim.component import validation
from cosim.component.ports import Shaft, Water
from cosim.errors import nearest
from cosim.inputs.error_list import AlreadyReported, ErrorList
from cosim.inputs.toml_table import Section, flatten, section
from cosim.scenario import paths
from cosim.scenario.consumers import Consumers, in_order
from cosim.scenario.names import Names
from cosim.scenario.nominal_values import (
    NominalVoltages,
    are_alike,
    is_between_wires,
    key_values,
    rated_value,
)
from cosim.scenario.not_judged import not_judged, unresolved_harmonics
from cosim.scenario.plausibility.slips import is_bare
from cosim.support import units
from cosim.system.experiment import DELTA, NOT_ELECTRICAL, STAR, Limits, is_three_phase
from cosim.system.plant import Connection, Node, subsystems
from cosim.system.signals import Signal
from cosim.system.trajectories import InputTrajectory

LEAST_PRESSURE = 1e3  # Pa: a tenth of a metre of water
UNBALANCES = ("unbalance", "unbalance_peak")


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
    frequency_dip_peak: Fraction = None
    frequency_rise_peak: Fraction = None
    frequency_swing: Fraction = None
    frequency_droop: Fraction = None
    voltage_dip: Fraction = None
    voltage_rise: Fraction = None
    voltage_band: Fraction = None
    voltage_recovery: Interval = None
    voltage_share: Fraction = None
    voltage_averaging: Interval = None
    voltage_dip_peak: Fraction = None
    voltage_rise_peak: Fraction = None
    voltage_swing: Fraction = None
    share_span: Interval = None
    unbalance: Fraction = None
    unbalance_peak: Fraction = None
    distortion: Fraction = None
    distortion_peak: Fraction = None
    harmonic_3: Fraction = None
    harmonic_5: Fraction = None
    harmonic_7: Fraction = None
    harmonic_9: Fraction = None
    harmonic_11: Fraction = None
    harmonic_13: Fraction = None
    overspeed: Fraction = None
    pressure: Annotated[float, Field(gt=0), validation.quantity("Pa")] | None = None
    damping: Fraction = None


class LimitsTable(_Bounds):
    preset: str | None = None
    node: str | None = None
    across: str | None = None
    frequency: Annotated[float, Field(gt=0), validation.quantity("Hz")] | None = None
    voltage: Annotated[float, Field(gt=0), validation.quantity("V")] | None = None
    start: Annotated[float, validation.quantity("s")] | None = None
    signals: dict[str, Any] = Field(default={})


@functools.cache
def presets() -> dict[str, dict[str, dict[str, str]]]:
    """For each preset, the `limits` that its sources give and those that are `assumed`."""
    return tomllib.loads((resources.files(__package__) / "presets.toml").read_text("utf-8"))


def unit_of_limit(key: str) -> str:
    """The SI unit of a key of `[limits]`, or "" if the key has none."""
    if key.endswith(("recovery", "averaging", "span", "start")):
        return "s"
    named = {"pressure": "Pa", "frequency": "Hz", "voltage": "V"}
    return named.get(key, "1" if key in _Bounds.model_fields else "")


def read_limits(
    raw: dict[str, Any],
    names: Names,
    written: Names,
    connections: Sequence[Connection],
    trajectories: Sequence[InputTrajectory],
    start: float | None,
    step: float | None,
    problems: ErrorList,
) -> Limits | None:
    """`start` is the default time at which checking begins, or None if the table must give it."""
    known_errors, given = problems.count, _with_preset(raw, problems)
    table = section(LimitsTable, given, "limits", problems)
    bounds = {key: value for key in _Bounds.model_fields if (value := getattr(table, key))}
    _check_fractions(bounds, given, problems)
    signals = _signal_bounds(table.signals, names, problems)
    if problems.count > known_errors or names.invalid:
        return None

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
    if 0 < bounds.get("pressure", 0) < LEAST_PRESSURE and is_bare(given["pressure"]):
        value = bounds["pressure"]
        problems.warn(f'limits.pressure is {value:g} Pa; did you mean "{value:g} bar"?')
    if "pressure" in bounds and not pressures:
        problems.add("limits.pressure", "the plant has no pipe; remove this limit")

    limits = Limits(
        preset=raw.get("preset") or None,
        bounds=bounds,
        start=start or 0.0,
        node=None,
        phases=[],
        frequency=0.0,
        voltages=(),
        speeds=speeds,
        pressures=pressures,
        signals=signals,
    )
    consumers = Consumers(names, connections, trajectories)
    limits = _with_supply(limits, table, names, written, consumers, problems)
    limits = _suited_to_plant(
        replace(limits, droops=_droops(limits, names, connections)), raw, step
    )
    if limits.node in limits.single_phase:
        for key in (key for key in UNBALANCES if key in limits.bounds):
            problems.add(
                f"limits.{key}",
                f'means nothing at node "{limits.node}", which has one phase; remove it, or name a '
                "three-phase node under limits.node",
            )
    if not signals and all(key.endswith(("averaging", "span")) for key in limits.bounds):
        problems.add("limits", 'has no limit; give some, or a preset, as in preset = "iso-8528-g2"')
    for key in unresolved_harmonics(limits.frequency, step) if limits.node and step else ():
        if key in limits.bounds:
            problems.add(
                f"limits.{key}", "cannot be measured at this step; shorten simulation.step"
            )
    others = [name for name in consumers.across if name not in limits.nodes]
    return replace(limits, not_judged=(*not_judged(limits, others, step),))


def _with_supply(
    limits: Limits,
    table: LimitsTable,
    names: Names,
    written: Names,
    consumers: Consumers,
    problems: ErrorList,
) -> Limits:
    """Add where the supply is measured, and its nominal values."""
    electrical = bool(limits.bounds.keys() - {*NOT_ELECTRICAL})
    anchor, given_pairs = None, None
    with problems.at("limits.across"):
        given_pairs = None if table.across is None else _pairs(table.across)
    with problems.at("limits.node"):
        anchor = _node(table.node, names, consumers, needed=electrical)
    if not anchor:
        return limits
    nodes = [anchor] if table.node else consumers.judged_from(anchor)
    rated = [anchor, nodes[0]] if anchor.name in consumers.network(nodes[0]) else [nodes[0], anchor]
    nominal = NominalVoltages(names, written, consumers, rated + nodes[1:])
    frequency, voltages, is_named = None, None, bool(table.node)
    reported = problems if electrical else ErrorList("")
    with reported.at("limits.frequency"):
        frequency = table.frequency or rated_value("frequency", '"50 Hz"', rated, names)
    with reported.at("limits.voltage"):
        voltages = nominal.at(nodes, table.voltage, is_named=is_named)
    if not (frequency and voltages):
        return limits
    for node, voltage in zip(nodes, voltages, strict=True):
        ratings = nominal.rated_at(node)
        if ratings and not any(are_alike(voltage, each) for each in ratings):
            two_wires = is_between_wires(node, consumers, is_named=is_named)
            reported.warn(_far_from_ratings(table.voltage, voltage, ratings, node, two_wires))
            break
    if nodes[0].line and given_pairs not in (None, consumers.pairs_at(nodes[0])):
        problems.add(
            "limits.across",
            f'node "{nodes[0].name}" has one phase, which is judged between its two wires; '
            "remove this key",
        )
    return replace(
        limits,
        node=nodes[0].name,
        further_nodes=tuple(node.name for node in nodes[1:]),
        phases=[signal for node in nodes for signal in names.signals_of(node.name).values()],
        across=tuple(
            (None if node.line else given_pairs) or consumers.pairs_at(node) or STAR
            for node in nodes
        ),
        frequency=frequency,
        voltages=tuple(voltages),
        single_phase=frozenset(node.name for node in nodes if node.line),
    )


def _far_from_ratings(
    given: float | None, voltage: float, ratings: list[float], node: Node, two_wires: bool
) -> str:
    """The warning that the node's nominal `voltage` is like none of its ratings."""
    rating = min(ratings, key=lambda each: abs(each - voltage))
    found = (
        f'node "{node.name}" is judged against {voltage:.5g} V, but its components are rated for '
        f"{rating:.5g} V"
    )
    meaning = "between its two wires" if two_wires else "between lines"
    if given and 1.6 < (voltage / rating if two_wires else rating / voltage) < 1.9:
        slip = (
            "but the supply has one phase"
            if two_wires
            else "which looks like the voltage of a phase"
        )
        return (
            f"limits.voltage: is {given:g} V, {slip}; give the voltage {meaning}, "
            f'"{given * rating / voltage:.5g} V"'
        )
    return f"limits.voltage: {found}; correct the ratings, or give the nominal voltage {meaning}"


def _suited_to_plant(limits: Limits, raw: dict[str, Any], step: float | None) -> Limits:
    """Drop the preset's limits that mean nothing for this plant. The table's own all stay.

    Without a governor that has droop, a steady error of frequency is a loss of control.
    """
    needless = {*unresolved_harmonics(limits.frequency, step)} if limits.node and step else set()
    three_phase = any(map(is_three_phase, limits.across))
    needless |= set() if three_phase else {*UNBALANCES}
    needless |= set() if any(limits.droops) else {"frequency_droop"}
    bounds = {
        key: value for key, value in limits.bounds.items() if key in raw or key not in needless
    }
    assumed = presets()[limits.preset]["assumed"] if limits.preset else {}
    return replace(
        limits,
        bounds=bounds,
        has_unbalance=three_phase or not bounds.keys().isdisjoint(UNBALANCES),
        assumed=frozenset((assumed.keys() & bounds.keys()) - raw.keys()),
    )


def _pairs(text: str) -> tuple[str, ...]:
    given = text.lower().replace(",", " ").split()
    if not given or not all(in_order([pair]) for pair in given):
        raise ValueError(
            f"got {units.show(text)}, expected pairs of conductors from "
            f'{" ".join(STAR + DELTA)}, as in "ab" or "an bn cn"'
        )
    return in_order(given)


def _droops(limits: Limits, names: Names, connections: Sequence[Connection]) -> tuple[float, ...]:
    """The `droop` of each of the supply's components whose `setpoint` is a frequency."""
    groups = subsystems(names.builders, names.nodes.values(), connections)
    owners = {signal.component for signal in limits.phases}
    builders = (names.builders[name] for g in groups if owners.intersection(g) for name in g)
    return tuple(
        builder.values["droop"]
        for builder in builders
        if "droop" in builder.values and any(v.unit == "Hz" for v in builder.find("setpoint"))
    )


def _with_preset(raw: dict[str, Any], problems: ErrorList) -> dict[str, Any]:
    """The table laid over its preset. The value `false` removes a limit."""
    merged: dict[str, Any] = {}
    if isinstance(name := raw.get("preset"), str):
        if name not in presets():
            problems.add("limits.preset", f'there is no "{name}"; {nearest(name, presets())}')
        for figures in presets().get(name, {}).values():
            merged |= figures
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
        if (bare and value >= 1) or (key.endswith(("share", "damping")) and value > 1):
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
            owner, own = paths.split(path)
            line = names.nodes[owner].line if owner in names.nodes else None
            if line and own.startswith("v_") and own != f"v_{line}":
                raise ValueError(f'is a dead line, since "{owner}" has one phase; use "{owner}.v"')
            for name, signal in names.signals(path).items() if value is not False else ():
                if signal.is_text:
                    raise ValueError("is text, and only a number can have a limit")
                found[name, side] = signal, units.to_si(validation.plain(value), signal.unit or "1")
    return found


def _node(name: str | None, names: Names, consumers: Consumers, *, needed: bool) -> Node | None:
    """The electrical node of that name, or by default the one with the most components."""
    nodes = consumers.outer_nodes
    if name in names.invalid:
        raise AlreadyReported
    if name is not None and name not in nodes:
        raise ValueError(f'there is no electrical node "{name}"; {nearest(name, nodes)}')
    if needed and not nodes:
        raise ValueError("the plant has no electrical node; bound signals under [limits.signals]")
    if name is not None:
        return nodes[name]
    chosen = consumers.busiest(nodes.values()) if nodes else None
    if needed and chosen and (apart := _unconnected_nodes(chosen, consumers)):
        raise ValueError(
            f'is missing, and the plant has separate supplies; choose "{chosen.name}" or '
            f'"{apart[0]}"'
        )
    return chosen


def _unconnected_nodes(node: Node, consumers: Consumers) -> list[str]:
    """The nodes that no chain of components joins to `node`."""
    reached, apart = {component for component, _ in node.ports}, dict(consumers.nodes)
    while near := [n for n, other in apart.items() if any(p in reached for p, _ in other.ports)]:
        reached.update(component for name in near for component, _ in apart.pop(name).ports)
    return [name for name in apart if name in consumers.outer_nodes]


def _speeds(names: Names) -> dict[Signal, float]:
    """The speed of each shaft, with the lowest rated speed of the components on it."""
    speeds: dict[Signal, float] = {}
    for node in names.nodes.values():
        rated = key_values(
            (names.builders[component] for component, _ in node.ports), "rated_speed"
        )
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
