"""A plant at a site: its ratings, and its power at any flow."""

import math
from dataclasses import dataclass

import numpy as np

from cosim.component import g
from cosim.site.design import penstock as pipes
from cosim.site.design import turbines
from cosim.site.design.catalogue import Entry
from cosim.site.design.penstock import Pipe
from cosim.site.design.turbines import BELT_EFFICIENCY, OPENINGS, TYPES, water_power
from cosim.site.hydrology.statistics import Array
from cosim.site.schema import Site

MADE_TO_MEASURE = "made to measure"
IN_STREAM = "in-stream"
PIPE_PER_HEAD = 3
"""The length of a diversion's penstock over its head, if the site gives none."""
TIP_SPEED_RATIO = 4
VELOCITY_EXPONENT = 0.4
"""A wide channel's velocity goes with this power of its flow, by Manning's formula."""


@dataclass(frozen=True)
class Design:
    """At its design flow, in SI. `head` is the net head, with any gain in velocity head."""

    name: str
    turbine: str
    flow: float
    head: float
    shaft_power: float
    power: float
    """At the generator's terminals."""
    turbine_efficiency: float
    drive_efficiency: float
    """It is 1 without a belt."""
    generator_efficiency: float
    speed: float
    pole_pairs: int
    specific_speed: float | None
    """n sqrt(P) / H^1.25, in rpm, kW and m."""
    penstock: Pipe | None
    diameter: float | None = None
    """Of a rotor in the stream."""


def gross_head(site: Site) -> float:
    """The head that holds as much energy as the site's fall and its change of velocity."""
    plant = site.plant
    energy = water_power(
        1, site.top.head or 0, plant.inlet_velocity, plant.outlet_velocity, site.top.gravity
    )
    return float(energy / water_power(1, 1))


def penstock_for(site: Site, flow: float, head: float | None = None) -> Pipe | None:
    """A dam has none unless the site gives one."""
    head = head or gross_head(site)
    length = site.penstock.length or (PIPE_PER_HEAD * head if site.top.scheme == "diversion" else 0)
    return pipes.sized(site.penstock, length, flow, head) if length else None


def made_to_measure(site: Site, kind: str, flow: float, pipe: Pipe | None) -> Design:
    head = pipe.net_head if pipe else gross_head(site)
    efficiency = site.plant.turbine_efficiency or TYPES[kind].efficiency
    return _design(
        site, MADE_TO_MEASURE, kind, flow, head, pipe, efficiency, site.plant.generator_efficiency
    )


def from_catalogue(site: Site, entry: Entry) -> Design:
    """It works under its own rated head. Its one efficiency is shared out among its parts."""
    suited = (
        name for name in turbines.USUAL if not turbines.unsuited(name, entry.head, entry.flow)
    )
    kind = entry.turbine or max(
        suited, key=lambda name: TYPES[name].efficiency, default="crossflow"
    )
    belt = turbines.drive(kind, entry.head, entry.flow, site.plant.frequency)[2]
    rest = entry.efficiency / (BELT_EFFICIENCY if belt else 1)
    generator = max(site.plant.generator_efficiency, math.sqrt(rest))
    pipe = penstock_for(site, entry.flow, None if site.penstock.length else entry.head)
    return _design(
        site, entry.name, kind, entry.flow, entry.head, pipe, rest / generator, generator
    )


def in_stream(site: Site, flow: float, diameter: float) -> Design:
    """Its `flow` is that of the river when the velocity was measured."""
    velocity, plant = site.flow.velocity or 0, site.plant
    efficiency = plant.turbine_efficiency or turbines.POWER_COEFFICIENT
    shaft = efficiency * water_power(math.pi * diameter**2 / 4 * velocity, 0, velocity)
    power = shaft * BELT_EFFICIENCY * plant.generator_efficiency
    speed = TIP_SPEED_RATIO * velocity / (diameter / 2)
    efficiencies = efficiency, BELT_EFFICIENCY, plant.generator_efficiency
    return Design(
        MADE_TO_MEASURE,
        IN_STREAM,
        flow,
        velocity**2 / (2 * g),
        shaft,
        power,
        *efficiencies,
        speed,
        2,
        None,
        None,
        diameter,
    )


def power_at(site: Site, design: Design, flows: Array) -> Array:
    """Water beyond the design flow goes by. Less water loses less head."""
    openings = np.minimum(flows / design.flow, 1)
    if design.turbine == IN_STREAM:
        return np.array(design.power * openings ** (3 * VELOCITY_EXPONENT))
    heads, pipe = np.full(len(OPENINGS), design.head), design.penstock
    if pipe and design.name == MADE_TO_MEASURE:
        gross, few = gross_head(site), np.array([0.05, 0.2, 0.5, 1])
        losses = [
            gross
            - pipes.pipe_at(site.penstock, pipe.length, pipe.bore, k * design.flow, gross).net_head
            for k in few
        ]
        heads = gross - np.interp(OPENINGS, few, losses / few**2) * OPENINGS**2
    rated_head = round(design.head, 1) if design.turbine == "francis" else 0
    curve = turbines.part_load(design.turbine, rated_head) * heads / design.head
    return np.array(design.power * openings * np.interp(openings, OPENINGS, curve))


def _design(
    site: Site,
    name: str,
    kind: str,
    flow: float,
    head: float,
    pipe: Pipe | None,
    turbine: float,
    generator: float,
) -> Design:
    speed, pairs, belt = turbines.drive(kind, head, flow, site.plant.frequency)
    shaft, drive = turbine * water_power(flow, head), BELT_EFFICIENCY if belt else 1.0
    specific = turbines.working_point(head, flow, shaft, speed, None).specific_speed
    return Design(
        name,
        kind,
        flow,
        head,
        shaft,
        shaft * drive * generator,
        turbine,
        drive,
        generator,
        speed,
        pairs,
        specific,
        pipe,
    )
