"""The steps that a scenario leaves to cosim: those of slow components, and that of phasor mode."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from cosim.component import validation
from cosim.component.author_errors import locating_errors
from cosim.component.base import Component
from cosim.component.ports import ThreePhase, Water
from cosim.component.rating import Rating
from cosim.inputs.error_list import ErrorList
from cosim.scenario.components.model import ModelBuilder
from cosim.scenario.names import Names
from cosim.scenario.port_ratings import PortRatings
from cosim.scenario.schema import Document, SimulationTable
from cosim.support import units
from cosim.support.graphs import connected_components
from cosim.system.component import ComponentSpec
from cosim.system.experiment import PHASOR_STEP
from cosim.system.out_of_range import OutOfRange
from cosim.system.plant import EventLabel

MOST_STEPS = 1000
"""The limit on a component's step, as a multiple of the simulation's."""
SHORTEST_DISTURBANCE = 0.03
"""Seconds. For a fault of this length, the modes agree on the dip to about 1 % of the voltage."""
USUAL_ROWS = 100_000
"""The most rows of a phasor run that leaves out `record.every`. A day then has one each second."""


def lengthen_steps(names: Names, step: float, problems: ErrorList) -> None:
    """The simulation's `step` suits waveforms, so this applies only to a plant that has them.

    A pressure wave passes along a whole waterway, so its components all take the same step.
    """
    if not any(node.kind is ThreePhase for node in names.nodes.values()):
        return
    free = {
        name: builder
        for name, builder in names.builders.items()
        if isinstance(builder, ModelBuilder) and "step" not in builder.keys
        if builder.variant.model.longest_step is not Component.longest_step
        if "longest_step" not in builder.declared
    }
    layout = PortRatings(names, (), names.ratings() if free else {})
    wanted = {name: builder.every for name, builder in names.builders.items()}
    for name, builder in free.items():
        with problems.at(builder.label):
            wanted[name] = _most_steps(builder, layout.around(name), step)
    waterways = ([c for c, _ in node.ports] for node in names.nodes.values() if node.kind is Water)
    for group in connected_components([*wanted], waterways):
        every = min(wanted[name] for name in group)
        for name in free.keys() & group:
            free[name].every = every


def _most_steps(builder: ModelBuilder, networks: Mapping[str, Rating], step: float) -> int:
    with locating_errors(builder.variant.model):
        steps = float(builder.instance(math.nan, None, networks).longest_step()) / step
    return int(min(steps + 1e-9, MOST_STEPS)) if steps >= 1 else 1


def with_phasor_steps(
    file: Document, simulation: SimulationTable
) -> tuple[Document, SimulationTable]:
    """The tables with the step and the interval between rows that suit phasor mode.

    Limits are judged at each step, so they divide a step that is long enough to hide a dip.
    """
    is_given = "step" in simulation.model_fields_set
    step = simulation.step if is_given else _fitting(_seconds(file.record.get("every")))
    record = file.record
    if "every" not in record:
        span = getattr(simulation, "stop", 0) - simulation.start
        multiples = (digit * 10**power for power in range(16) for digit in (1, 2, 5))
        steps = next((k for k in multiples if k * step * USUAL_ROWS >= span * (1 - 1e-9)), 1)
        record = record | {"every": float(f"{steps * step:.15g}")}
    tables = {"components": _without_shorter_steps(file.components, step), "record": record}
    step = step if file.limits is None else _fitting(step)
    return file.model_copy(update=tables), simulation.model_copy(update={"step": step})


def _fitting(interval: float) -> float:
    """The longest step, up to the usual one, that fits the interval."""
    interval = interval or PHASOR_STEP
    return float(f"{interval / math.ceil(interval / PHASOR_STEP * (1 - 1e-9)):.15g}")


def _without_shorter_steps(components: Mapping[str, Any], step: float) -> dict[str, Any]:
    """The tables of the components, without the steps that were chosen to suit waveforms."""
    return {
        name: {key: value for key, value in table.items() if key != "step"}
        if isinstance(table, dict) and 0 < _seconds(table.get("step")) < step
        else table
        for name, table in components.items()
    }


def own_steps(file: Document) -> dict[str, float]:
    """The step of each component whose table gives one."""
    tables = ((name, table) for name, table in file.components.items() if isinstance(table, dict))
    return {name: step for name, table in tables if (step := _seconds(table.get("step"))) > 0}


def _seconds(given: object) -> float:
    """Zero if it is not a duration. The reader of its own table then reports that."""
    try:
        seconds = units.to_si(validation.plain(given), "s")
    except (ValueError, TypeError):
        return 0.0
    return seconds if 0 < seconds < 1e12 else 0.0


def ignored_steps(
    components: Mapping[str, ComponentSpec], written: Mapping[str, float], step: float
) -> Iterator[str]:
    """Warn of a Python class whose own step is ignored, since its code may assume that step."""
    for name, seconds in written.items():
        own = components[name].capabilities if name in components else None
        if own and own.is_black_box and not own.needs_isolation and seconds < step:
            yield (
                f"{name}.step: is {seconds:g} s, but phasor mode calls the class every {step:g} s; "
                f'if its code assumes its own step, set simulation.step = "{seconds:g} s"'
            )


def brief_disturbances(events: Iterable[EventLabel], stop: float) -> Iterator[str]:
    """Warn of the first two events that are so close that the wait for a current zero matters."""
    times = sorted({event.time for event in events if event.time < stop})
    for first, second in itertools.pairwise(times):
        if 1e-9 < second - first < SHORTEST_DISTURBANCE * (1 - 1e-6):
            text = (
                f"the events at t = {first:.9g} s and {second:.9g} s are only a cycle or so apart, "
                "and phasors understate so brief a disturbance; rerun it in waveforms, with "
                "--rerun-at"
            )
            yield OutOfRange(text, time=first)
            return
