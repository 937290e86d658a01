"""The scenario of a site's chosen plant. Each value says where it came from."""

import math
from typing import Any

import tomlkit

from cosim.site.assessment import Assessment
from cosim.site.design.annual_energy import peak_of
from cosim.site.design.ratings import IN_STREAM, MADE_TO_MEASURE, TIP_SPEED_RATIO, Design
from cosim.site.design.turbines import RPM, TYPES
from cosim.site.schema import Site

POWER_FACTOR = 0.8
STATOR_RESISTANCE = 0.03
INERTIA_CONSTANT = 0.8  # s
ASSUMED, ASSESSED, GIVEN = "assumed", "from the assessment", "from the site file"
TYPICAL_MACHINE = {
    **{"xl": 0.07, "x0": 0.04, "xd": 2.0, "xd_transient": 0.18, "xd_subtransient": 0.11},
    **{"xq": 1.0, "xq_subtransient": 0.15, "td0_transient": "0.9 s"},
    **{"td0_subtransient": "12 ms", "tq0_subtransient": "60 ms"},
}

Table = dict[str, Any]
"""A value is plain, or a pair with its origin."""


def scenario_text(site: Site, found: Assessment) -> str:
    design = found.plant
    assert design

    def origin(key: str) -> str:
        return GIVEN if site.gives(key) else ASSUMED

    volts = f"{site.plant.voltage:g} V", origin("plant.voltage")
    hertz = f"{site.plant.frequency:g} Hz", origin("plant.frequency")
    parts, nodes = _water_side(site, design)
    full = min(0.75 * design.power, peak_of(site.demand) or math.inf)
    parts |= {
        "generator": _generator(site, design) | {"rated_voltage": volts, "rated_frequency": hertz},
        "regulator": {
            "model": "voltage_regulator",
            "setpoint": volts,
            "knee": (_amount(0.94 * site.plant.frequency, "Hz"), ASSUMED),
            "step": "1 ms",
        },
        "meter": {"model": "meter", "step": "200 us"},
        "ballast": {
            "model": "load_controller",
            "rated_power": (_kilo(1.2 * design.power, "W"), ASSUMED),
            "rated_voltage": volts,
        },
        "houses": {
            "model": "load",
            "rated_voltage": volts,
            "power": (_kilo(full * 2 / 3, "W"), ASSUMED),
            "power_factor": (0.95, ASSUMED),
        },
    }
    nodes |= {"bus": ["generator.terminal", "meter.terminal"]}
    nodes |= {"village": ["meter.outlet", "ballast.terminal", "houses.terminal"]}

    document = tomlkit.document()
    for line in (
        "Written by `cosim site plant`. Replace each assumed value with the maker's own. Keys that "
        "are",
        "not here have their defaults, which are assumed too. The plant is three-phase, runs at "
        "its",
        f"design flow, and was assessed at {_kilo(design.power, 'W')}. A ballast holds the "
        "frequency.",
    ):
        document.add(tomlkit.comment(line))
    document.add(tomlkit.nl())
    document["title"] = f"{found.name}: {design.name}, {design.power / 1e3:.3g} kW"
    document["simulation"] = _table({"stop": "8 s", "step": "100 us"})
    document["components"] = components = tomlkit.table(is_super_table=True)
    for name, part in parts.items():
        components[name] = _table(part)
    document["nodes"] = _table(nodes)
    document["signals"] = {
        "regulator.voltage": "meter.voltage",
        "regulator.frequency": "meter.frequency",
        "generator.excitation": "regulator.excitation",
        "ballast.frequency": "meter.frequency",
    }
    step = tomlkit.inline_table()
    step["houses.power"] = _kilo(full, "W")
    document["events"] = events = tomlkit.aot()
    events.append(_table({"at": "1 s", "set": (step, f"{ASSUMED}: the load rises by half")}))
    recorded = ["meter.frequency", "meter.voltage", "meter.active_power", "ballast.duty"]
    document["record"] = _table({"every": "10 ms", "signals": recorded})
    document["limits"] = _table({"preset": ("iso-8528-g2", ASSUMED), "node": "village"})
    return str(tomlkit.dumps(document))


def _water_side(site: Site, design: Design) -> tuple[dict[str, Table], Table]:
    own, pipe = design.name == MADE_TO_MEASURE, design.penstock
    shaft = ["turbine.shaft", "generator.shaft"]
    parts: dict[str, Table] = {}
    if design.turbine == IN_STREAM:
        nodes: Table = {}
        parts["turbine"] = {
            "model": "instream",
            "diameter": (
                _amount(design.diameter or 0, "m"),
                GIVEN if site.plant.diameter else ASSUMED,
            ),
            "stream_speed": (_amount(site.flow.velocity or 0, "m/s"), GIVEN),
            "power_coefficient": (
                design.turbine_efficiency,
                GIVEN if site.plant.turbine_efficiency else ASSUMED,
            ),
            "tip_speed_ratio": (TIP_SPEED_RATIO, ASSUMED),
        }
    else:
        level = design.head + (pipe.friction_loss + pipe.fittings_loss if pipe else 0)
        note = (
            GIVEN
            if math.isclose(level, site.top.head or 0)
            else f"{ASSESSED}: with the velocity head"
        )
        note = note if own else f"{ASSUMED}: the intake is placed to give the plant its rated head"
        parts["intake"] = {
            "model": "reservoir",
            "level": (_amount(level, "m"), note),
            "step": "1 ms",
        }
        nodes = {"nozzle": ["intake.outlet", "turbine.inlet"]}
        if pipe:
            parts["penstock"] = {
                "model": "penstock",
                "length": (_amount(pipe.length, "m"), GIVEN if site.penstock.length else ASSUMED),
                "bore": (_amount(1e3 * pipe.bore, "mm"), GIVEN if site.penstock.bore else ASSESSED),
                "friction": (_rounded(pipe.friction_factor), ASSESSED),
                "fittings": (
                    _rounded(pipe.fittings),
                    ASSESSED if site.gives("penstock.fittings") else ASSUMED,
                ),
                "step": "1 ms",
            }
            nodes = {
                "top": ["intake.outlet", "penstock.inlet"],
                "nozzle": ["penstock.outlet", "turbine.inlet"],
            }
        efficiency = f"an efficiency of {100 * design.turbine_efficiency:.0f} %"
        known = own and site.plant.turbine_efficiency
        parts["turbine"] = {
            "model": (TYPES[design.turbine].model, ASSESSED if own else ASSUMED),
            "rated_power": (
                _kilo(design.shaft_power, "W"),
                f"{ASSESSED if known else ASSUMED}: {efficiency}",
            ),
            "rated_head": (_amount(design.head, "m"), ASSESSED),
            "rated_flow": (_amount(design.flow, "m^3/s"), ASSESSED),
            "rated_speed": (
                _amount(design.speed / RPM, "rpm"),
                f"{ASSUMED}: from the specific speed of its type",
            ),
        }
    if design.drive_efficiency < 1:
        ratio = 2 * math.pi * site.plant.frequency / design.pole_pairs / design.speed
        parts["belt"] = {
            "model": "gear",
            "ratio": (_rounded(ratio), ASSUMED),
            "efficiency": (design.drive_efficiency, ASSUMED),
        }
        nodes["runner"], shaft = (
            ["turbine.shaft", "belt.driver"],
            ["belt.driven", "generator.shaft"],
        )
    return parts, nodes | {"shaft": shaft}


def _generator(site: Site, design: Design) -> Table:
    """Friction stands for every loss but the stator's, so its efficiency is the assessed one."""
    rating, speed = (
        design.power / POWER_FACTOR,
        2 * math.pi * site.plant.frequency / design.pole_pairs,
    )
    losses = design.power * (1 / design.generator_efficiency - 1)
    resistance = min(STATOR_RESISTANCE, losses / 2 / design.power / POWER_FACTOR)
    friction = (losses - resistance * POWER_FACTOR * design.power) / speed**2
    efficiency = f"{ASSUMED}: for an efficiency of {100 * design.generator_efficiency:.0f} %"
    return {
        "model": ("synchronous", ASSUMED),
        "rated_power": (_kilo(rating, "VA"), ASSUMED),
        "pole_pairs": (design.pole_pairs, ASSUMED),
        "ra": (_rounded(resistance), ASSUMED),
        **{key: (value, ASSUMED) for key, value in TYPICAL_MACHINE.items()},
        "inertia": (_amount(2 * INERTIA_CONSTANT * rating / speed**2, "kg*m^2"), ASSUMED),
        "viscous_friction": (_amount(friction, "N*m*s/rad"), efficiency),
    }


def _table(values: Table) -> Any:
    table = tomlkit.table()
    for key, given in values.items():
        value, note = given if isinstance(given, tuple) else (given, "")
        table[key] = item = tomlkit.item(value)
        if note:
            item.comment(note)
            item.trivia.comment_ws = "    "
    return table


def _rounded(value: float) -> float:
    return float(f"{value:.5g}")


def _amount(value: float, unit: str) -> str:
    return f"{_rounded(value):g} {unit}"


def _kilo(value: float, unit: str) -> str:
    return _amount(value / 1e3, f"k{unit}")
