"""The waveform plant that goes on from a moment of a phasor run."""

import math
from array import array
from collections.abc import Callable, Mapping
from dataclasses import replace

from cosim.component.ports import ThreePhase
from cosim.component.validation import plain
from cosim.errors import InputError
from cosim.fusing.plant import member_names
from cosim.support import units
from cosim.system.component import ComponentSpec
from cosim.system.experiment import WAVEFORM_STEP
from cosim.system.plant import Plant
from cosim.system.signals import Signal

USUAL_LENGTH = 10.0
"""Seconds. Most plants recover from an event within this time."""


def rerun_of(
    phasor: Plant, changed: Callable[[Mapping[str, object]], Plant], at: object, length: object
) -> Plant:
    """`changed` reads the same scenario with further overrides. Raises InputError."""
    start, stop = _span(phasor, at, length)
    overrides: dict[str, object] = {"simulation.mode": "waveform"}
    step = WAVEFORM_STEP
    if "step" in phasor.origin.raw.get("simulation", {}):
        overrides["simulation.step"] = step = min(step, phasor.experiment.step)
    plant = changed(overrides | {"record.every": step})
    for each in plant.trajectories:
        if each.target.is_clock:
            raise InputError(
                f"{plant.source}: {each.target.path}: a rerun cannot take over a clock that events "
                'trigger; run this plant with simulation.mode = "waveform"'
            )
    plant = _between(plant, start, stop)
    recorded = plant.experiment.recorded
    recorded = recorded | {name: s for name, s in _voltages(plant).items() if name not in recorded}
    resolved = plant.origin.resolved | {"record": {"every": step, "signals": [*recorded]}}
    return replace(
        plant.with_experiment(recorded=recorded),
        components={n: _with_its_step(each, phasor, step) for n, each in plant.components.items()},
        origin=replace(plant.origin, resolved=resolved, arguments=phasor.origin.arguments),
        lead_up=phasor,
    )


def _span(phasor: Plant, at: object, length: object) -> tuple[float, float]:
    """A rerun starts at the last instant, up to `at`, at which every component ends a step."""
    experiment, source = phasor.experiment, phasor.source
    if at is None:
        raise InputError(f'{source}: rerun_for: needs a moment too, as in --rerun-at "2 s"')
    if experiment.mode == "waveform":
        raise InputError(
            f"{source}: rerun_at: the scenario runs in waveforms already; leave the option out, or "
            'set simulation.mode = "phasor"'
        )
    moment = _seconds(source, "rerun_at", at)
    seconds = USUAL_LENGTH if length is None else _seconds(source, "rerun_for", length)
    if not experiment.start <= moment <= experiment.stop - WAVEFORM_STEP:
        raise InputError(
            f"{source}: rerun_at: got {moment:.12g} s, expected a time from {experiment.start:g} s "
            f"until before simulation.stop, which is {experiment.stop:.12g} s"
        )
    if seconds < WAVEFORM_STEP:
        raise InputError(f'{source}: rerun_for: got {seconds:g} s, expected a time such as "2 s"')
    members = set(member_names(phasor))
    steps = math.lcm(*(c.every for name, c in phasor.components.items() if name not in members))
    interval = steps * experiment.step
    start = experiment.start + math.floor((moment - experiment.start) / interval + 1e-6) * interval
    return float(f"{start:.15g}"), min(float(f"{moment + seconds:.15g}"), experiment.stop)


def _seconds(source: str, key: str, given: object) -> float:
    try:
        return units.to_si(plain(given), "s")
    except (ValueError, OverflowError) as error:
        raise InputError(f"{source}: {key}: {error}") from None


def _between(plant: Plant, start: float, stop: float) -> Plant:
    """The plant with only the events of this time. Earlier ramps and series go on in it."""
    trajectories, components = [], {**plant.components}
    for each in plant.trajectories:
        if changes := [change for change in each.changes if change.at < stop]:
            breakpoints = array("d", (time for time in each.breakpoints if start <= time < stop))
            trajectories.append(replace(each, changes=changes, breakpoints=breakpoints))
            own = components[each.target.component]
            values = own.values | {each.target.variable: each.value_at(start)}
            components[own.name] = replace(own, values=values)
    events = [event for event in plant.events if start <= event.time < stop]
    plant = replace(plant, components=components, trajectories=trajectories, events=events)
    return plant.with_experiment(start=start, stop=stop)


def _voltages(plant: Plant) -> dict[str, Signal]:
    """Those of the node that the limits judge, or else of the first electrical node."""
    names, limits = plant.origin.names, plant.experiment.limits
    nodes = [
        n for n in plant.nodes if n.kind is ThreePhase and n.name not in plant.origin.inner_nodes
    ]
    if not (names and nodes):
        return {}
    node = next((each for each in nodes if limits and each.name == limits.node), nodes[0])
    paths = [f"{node.name}.{name}" for name in (["v"] if node.line else ThreePhase.effort_names)]
    return {path: names.readable(path)[0] for path in paths}


def _with_its_step(component: ComponentSpec, phasor: Plant, step: float) -> ComponentSpec:
    """An FMU that cannot vary its step keeps the one that it had in the phasor run."""
    if component.capabilities.can_vary_step:
        return component
    seconds = phasor.components[component.name].every * phasor.experiment.step
    if not math.isclose((every := round(seconds / step)) * step, seconds):
        raise InputError(
            f"{phasor.source}: {component.name}: it cannot vary its step, and {seconds:g} s is not "
            f'a multiple of the step of a rerun, {step:g} s; set simulation.step = "10 ms"'
        )
    return replace(component, every=every)
