"""Reads the tables of a scenario in order, and builds the plant from them."""

import contextlib
import math
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from cosim.component import Algorithm, ThreePhase
from cosim.inputs import toml_table
from cosim.inputs.doubtful_numbers import voltage_pairs
from cosim.inputs.error_list import ErrorList
from cosim.inputs.toml_table import section
from cosim.registry.plugins import Registry
from cosim.scenario import connections, file_references
from cosim.scenario.components import model as models
from cosim.scenario.components.builder import MOST_STEPS, ComponentBuilder, whole_steps
from cosim.scenario.components.checks import check_models
from cosim.scenario.components.fmu_builder import ReadContext
from cosim.scenario.events import EventReader
from cosim.scenario.expansion import Expansion
from cosim.scenario.limits import read_limits
from cosim.scenario.names import ProgramNames
from cosim.scenario.not_judged import for_phasors
from cosim.scenario.plausibility import likely_mistakes
from cosim.scenario.plausibility.assemblies import driving_outputs, inputs_of_assemblies
from cosim.scenario.plausibility.open_inputs import fmus_with_open_inputs
from cosim.scenario.readings import Meters
from cosim.scenario.recorded import recorded_signals
from cosim.scenario.sampling import undersampled
from cosim.scenario.schema import Document, RecordTable, SimulationTable
from cosim.scenario.steps import (
    brief_disturbances,
    ignored_steps,
    lengthen_steps,
    own_steps,
    with_phasor_steps,
)
from cosim.scenario.system_connectors import ConnectorBuilder, SystemConnector
from cosim.system.experiment import AlgorithmSettings, Experiment, Limits
from cosim.system.plant import Origin, Plant
from cosim.system.signals import Signal

MOST_COMPONENTS, MOST_VALUES = 100_000, 1e12
_ALWAYS_RESOLVED = {"stop", "step", "start_from"}


def read_plant(
    raw: dict[str, Any],
    path: Path,
    registry: Registry,
    problems: ErrorList,
    *,
    every_reading: bool = False,
    connectors: Sequence[SystemConnector] = (),
) -> Plant:
    """File names are relative to the folder of `path`. Raises InputError with all errors found.

    With `every_reading`, each electrical node gets its readings whether or not they are named.
    `connectors` are those of the systems of an SSP.
    """
    if "head" in raw and "components" not in raw:
        problems.add(
            "head", 'this file is a site and not a scenario; try "cosim site assess" on it'
        )
        problems.raise_any()
    file = section(Document, raw, "", problems)
    if not getattr(file, "components", None):
        if raw.get("components") == {}:
            problems.add("components", "is empty; add a [components.NAME] table")
        problems.raise_any()

    if (count := len(file.components)) > MOST_COMPONENTS:
        problems.add("components", f"has {count:,}, and the limit is {MOST_COMPONENTS:,}")
        problems.raise_any()

    simulation = section(SimulationTable, file.simulation, "simulation", problems)
    is_step_invalid = "step" in file.simulation and "step" not in simulation.model_fields_set
    in_phasors = simulation.mode == "phasor"
    written_steps = own_steps(file) if in_phasors else {}
    if in_phasors:
        file, simulation = with_phasor_steps(file, simulation)
    step = None if is_step_invalid else simulation.step
    if step and hasattr(simulation, "stop"):
        steps = (simulation.stop - simulation.start) / step
        if steps <= 0:
            after = f"a time after the start, which is {simulation.start:g} s"
            problems.add("simulation.stop", f"got {simulation.stop:g} s, expected {after}")
        elif not 1e-3 < steps <= MOST_STEPS:
            length = f"{steps:.3g} steps of {step:g} s"
            problems.add(
                "simulation.stop", f"is {length}, expected 1 to {MOST_STEPS:g}; check the units"
            )

    context = ReadContext(path.parent, step, problems)
    expansion = Expansion(file, context, registry)
    names, written = expansion.names, expansion.written
    # A group that is exported must make its readings without the assemblies outside it.
    meters = Meters(registry, names, written, uses_parts=not file.groups)
    names.meter_on = meters.on
    modelled = [
        builder for builder in names.builders.values() if isinstance(builder, models.ModelBuilder)
    ]
    known_errors, driven = problems.count, set[Signal]()
    signal_connections = connections.read_signals(
        {} if known_errors else expansion.inner_signals(), names.without_aliases(), driven, problems
    )
    signal_connections += connections.read_signals(file.signals, names, driven, problems)
    bonds = (
        connections.read_bonds(file.bonds, signal_connections, problems)
        if problems.count == known_errors
        else []
    )
    groups = connections.read_groups(file.groups, names, problems)
    for connector in connectors:
        with problems.at(connector.variable.name):
            names.connectors[connector.variable.name] = ConnectorBuilder(connector, names.builders)
    if len(names.connectors) < len(connectors):
        problems.raise_any()
    master = _algorithm_settings(simulation, bool(file.bonds), registry, problems)
    events = EventReader(names, driven, path.parent, getattr(simulation, "stop", 0), problems)
    for number, event in enumerate(file.events, start=1):
        events.read(event, f"events.{number}")
    trajectories = events.trajectories(simulation.start)
    modelled = [b for b in modelled if b.label == b.name or not known_errors]
    changed = {trajectory.target for trajectory in trajectories}
    check_models(modelled, changed, driven, problems)

    record = section(RecordTable, file.record, "record", problems)
    every = 1
    with problems.at("record.every"):
        every = whole_steps(record.every, step) if record.every and step else 1
    recorded = recorded_signals(record, names, problems)
    for name in file.files:
        if not os.path.isfile(path.parent / name):  # noqa: PTH113 (it never raises)
            problems.add("files", f'there is no file "{name}"; list each file, not its folder')

    def warn_of_likely_mistakes() -> None:
        own_inputs = inputs_of_assemblies(names, written)
        problems.warnings += likely_mistakes(
            written,
            [replace(c, target=own_inputs.get(c.target, c.target)) for c in signal_connections],
            [replace(t, target=own_inputs.get(t.target, t.target)) for t in trajectories],
            driving_outputs(names, written, signal_connections),
            file.components,
            simulation.start,
            simulation.stop,
        )

    limits, is_plant_sound = None, not problems.count
    if file.limits is not None:
        first = min((label.time for label in events.labels), default=None)
        starts_running = simulation.start_from == "steady" or not modelled or simulation.start < 0
        start = 0.0 if starts_running else first
        sampled = None if in_phasors else step
        limits = read_limits(
            file.limits, names, written, signal_connections, trajectories, start, sampled, problems
        )
        if limits and in_phasors and not problems.count:
            limits = for_phasors(limits, names)
        if limits and limits.start >= getattr(simulation, "stop", math.inf):
            problems.add("limits.start", f"is {limits.start:g} s, so nothing is checked; lower it")
    if is_plant_sound and problems.count:  # A mistake in the plant may be why [limits] is refused.
        warn_of_likely_mistakes()
    problems.raise_any()
    for node in [*names.nodes.values()] if every_reading else ():
        if node.kind is ThreePhase and node.name not in names.inner_nodes:
            with contextlib.suppress(ValueError):  # The built-in models may not be installed.
                meters.on(node.name)
    rows = (simulation.stop - simulation.start) / simulation.step / every
    if (values := rows * (1 + len(recorded))) > MOST_VALUES:
        problems.add(
            "record",
            f"would hold {values:.2g} values, and the limit is {MOST_VALUES:g}; lengthen "
            "record.every, or list fewer record.signals",
        )
        problems.raise_any()

    meters.is_closed = True
    if "step" not in file.simulation and not in_phasors:
        lengthen_steps(names, simulation.step, problems)
        problems.raise_any()
    if not any(voltage_pairs(file.components)):  # Those have a warning, and upset every rating.
        warn_of_likely_mistakes()
    if names.nodes and path.suffix.lower() not in (".ssp", ".ssd"):
        builders = names.builders.values()
        problems.warnings += fmus_with_open_inputs(builders, signal_connections, changed)
    if record.signals and every > 1 and not in_phasors:
        problems.warnings += undersampled(recorded, every * simulation.step, names, trajectories)
    if late := [label.time for label in events.labels if label.time >= simulation.stop]:
        problems.warn(f"the run stops before the events from t = {min(late):g} s on")
    components = {name: builder.component() for name, builder in names.builders.items()}
    if in_phasors:
        problems.warnings += ignored_steps(components, written_steps, simulation.step)
        if any(node.kind is ThreePhase for node in names.nodes.values()):
            problems.warnings += brief_disturbances(events.labels, simulation.stop)
    files = [path.parent / name for name in file_references.files_of(raw)]
    title = file.title or path.stem
    experiment = Experiment(
        start=simulation.start,
        stop=simulation.stop,
        step=simulation.step,
        start_from=simulation.start_from if modelled else "rest",
        master=master,
        timeout=simulation.timeout,
        record_every=every,
        recorded=recorded,
        limits=limits,
        mode=simulation.mode,
        own_steps=written_steps,
    )
    origin = Origin(
        title=title,
        raw=raw,
        resolved={
            "title": title,
            "simulation": simulation.model_dump(
                include=_ALWAYS_RESOLVED | simulation.model_fields_set
            ),
            "components": {
                n: _resolved(written.builders[n], simulation.step) for n in file.components
            },
            "nodes": file.nodes,
            "signals": dict(toml_table.flatten(file.signals, leaf="from")),
            **{key: raw[key] for key in ("bonds", "groups") if key in raw},
            "events": events.resolved,
            "record": {"every": record.every or simulation.step, "signals": [*recorded]},
            **({"limits": _resolved_limits(limits)} if limits else {}),
        },
        warnings=problems.warnings,
        folder=path.parent,
        files=files,
        temp_dirs=context.packages,
        names=ProgramNames(names, driven, context.texts),
        estimates=expansion.estimates,
        assemblies=expansion.assemblies(),
        inner_nodes=frozenset(names.inner_nodes),
        added_meters=frozenset(names.added_meters),
        outer_connectors={
            name: each.connector.variable.causality
            for each in names.connectors.values()
            if each.connector.is_outermost and not each.connector.source
            for name in each.variables
        },
        connectors={
            v.name: each.connections(v)
            for each in names.connectors.values()
            for v in each.variables.values()
        },
    )
    return Plant(
        source=problems.source,
        components=components,
        nodes=[*names.nodes.values()],
        connections=signal_connections,
        bonds=bonds,
        groups=groups,
        trajectories=trajectories,
        events=sorted(events.labels, key=lambda label: label.time),
        texts=[*context.texts],
        experiment=experiment,
        origin=origin,
    )


def _algorithm_settings(
    simulation: SimulationTable, has_bonds: bool, registry: Registry, problems: ErrorList
) -> AlgorithmSettings:
    algorithm, name = Algorithm, simulation.algorithm
    with problems.at("simulation.algorithm"):
        algorithm = Algorithm if name is None else registry.algorithm(name)
        if algorithm.control == "energy" and not has_bonds:
            raise ValueError(
                f'"{name}" measures the energy error of power bonds; declare them under [bonds]'
            )
        if algorithm.iterates and (algorithm.parallel or algorithm.control != "fixed"):
            raise ValueError(f'"{name}" iterates, so it cannot also be parallel or vary the step')
    if (simulation.threads or 1) > 1 and not algorithm.parallel:
        problems.warn('simulation.threads: only algorithm = "jacobi" uses more than one')
    return AlgorithmSettings(
        name=name,
        algorithm=algorithm,
        extrapolation=simulation.extrapolation,
        tolerance=simulation.tolerance or algorithm.tolerance,
        min_step=simulation.min_step or simulation.step / 1000,
        threads=simulation.threads,
    )


def _resolved_limits(limits: Limits) -> dict[str, Any]:
    supply = {"node": limits.node, "frequency": limits.frequency, "voltage": limits.voltage}
    signals = {".".join(key): bound for key, (_, bound) in limits.signals.items()}
    return (
        (supply if limits.node else {})
        | limits.bounds
        | {"start": limits.start, "signals": signals}
    )


def _resolved(builder: ComponentBuilder, step: float) -> dict[str, Any]:
    """A component's table for run.json, with its step as the second key."""
    if isinstance(builder, models.AssemblyBuilder):
        return builder.resolved()
    kind, *settings = builder.resolved().items()
    return dict([kind, ("step", float(f"{builder.every * step:.15g}")), *settings])
