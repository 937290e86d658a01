"""Read a scenario file."""

import math
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cosim.component import schema
from cosim.component.declarations import Flag
from cosim.registry import Registry
from cosim.scenario import document, parts, wiring
from cosim.scenario.completeness import check_drafts, share_defaults
from cosim.scenario.document import Document, Record, Simulation, section
from cosim.scenario.events import Events
from cosim.scenario.parts import MOST_STEPS, Draft
from cosim.scenario.plant import Plant, Signal
from cosim.scenario.problems import Problems


def read_plant(
    path: Path, source: str, overrides: Mapping[str, object], registry: Registry
) -> Plant:
    """`source` is what messages call the file. Raises InputError with all the faults found."""
    problems = Problems(source)
    raw = document.read(path)
    for key, value in overrides.items():
        with problems.at(f"--set {key}"):
            document.override(raw, key, value)
    file = section(Document, raw, "", problems)
    if not getattr(file, "components", None):
        if raw.get("components") == {}:
            problems.add("components", "is empty; add a [components.NAME] table")
        problems.raise_any()

    simulation = section(Simulation, file.simulation, "simulation", problems)
    refused = "step" in file.simulation and "step" not in simulation.model_fields_set
    step = None if refused else simulation.step
    if step and hasattr(simulation, "stop") and not 1e-3 < simulation.stop / step <= MOST_STEPS:
        count = f"{simulation.stop / step:.3g} steps of {step:g} s"
        problems.add(
            "simulation.stop", f"is {count}, expected 1 to {MOST_STEPS:g}; check the units"
        )

    names = _components(file, step, registry, problems)
    wiring.read_nodes(file.nodes, names, problems)
    wires, driven = wiring.read_wires(file.signals, names, problems)
    share_defaults(names.drafts.values(), driven, problems)
    events = Events(names, driven, path.parent, problems)
    for number, event in enumerate(file.events, start=1):
        events.read(event, f"events.{number}")
    tracks = events.tracks()
    traces = check_drafts(names.drafts.values(), {t.target for t in tracks}, driven, problems)

    record = section(Record, file.record, "record", problems)
    every = 1
    with problems.at("record.every"):
        every = parts.whole_steps(record.every, step) if record.every and step else 1
    recorded = _recorded(record, names, problems)
    problems.raise_any()

    if late := [mark.time for mark in events.marks if mark.time >= simulation.stop]:
        problems.warn(f"the run stops before the events from t = {min(late):g} s on")
    title = file.title or path.stem
    return Plant(
        source=source,
        title=title,
        stop=simulation.stop,
        step=simulation.step,
        start_from=simulation.start_from,
        parts={name: draft.part() for name, draft in names.drafts.items()},
        nodes=[*names.nodes.values()],
        wires=wires,
        tracks=tracks,
        traces=traces,
        marks=sorted(events.marks, key=lambda mark: mark.time),
        record_every=every,
        recorded=recorded,
        resolved={
            "title": title,
            "simulation": simulation.model_dump(),
            "components": {n: _resolved(d, simulation.step) for n, d in names.drafts.items()},
            "nodes": file.nodes,
            "signals": dict(document.flatten(file.signals)),
            "events": events.resolved,
            "record": {"every": record.every or simulation.step, "signals": [*recorded]},
        },
        warnings=problems.warnings,
    )


def _components(
    file: Document, step: float | None, registry: Registry, problems: Problems
) -> wiring.Names:
    joined = defaultdict(set)
    for paths in file.nodes.values():
        for path in paths if isinstance(paths, list) else ():
            name, _, port = str(path).partition(".")
            joined[name].add(port)
    drafts = {}
    for name, table in file.components.items():
        if model := parts.read_model(name, table, registry, problems):
            with problems.at(name):
                drafts[name] = parts.read_draft(name, table, model, joined[name], step, problems)
    return wiring.Names(drafts, file.components.keys() - drafts.keys())


def _recorded(record: Record, names: wiring.Names, problems: Problems) -> dict[str, Signal]:
    """By default, the efforts of every node and the outputs of every component."""
    recorded: dict[str, Signal] = {}
    for path in record.signals or ():
        with problems.at("record.signals"):
            recorded |= names.signals(path)
    if record.signals is None:
        for node in names.nodes:
            recorded |= names.offered(node)
        for name, draft in names.drafts.items():
            for path, signal in names.offered(name).items():
                if draft.form.variables[signal.variable].role in ("unknown", "sampled"):
                    recorded[path] = signal
    return recorded


def _resolved(draft: Draft, step: float) -> dict[str, Any]:
    table: dict[str, Any] = {"model": draft.model, "step": float(f"{draft.every * step:.15g}")}
    declared = schema.settings(draft.form.model)
    for key, value in draft.settings().items():
        listed = value if isinstance(value, tuple) else (value,)
        if listed and not any(
            isinstance(number, float) and math.isnan(number) for number in listed
        ):
            listed = tuple(map(bool, listed)) if isinstance(declared[key], Flag) else listed
            table[key] = listed if isinstance(value, tuple) else listed[0]
    return table
