"""How an export brings each inner FMU to its state at the start, as `c/container_start.c` does."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from cosim.component.ports import ThreePhase
from cosim.exporting.specification import ExportSpec
from cosim.instances.base import Snapshot
from cosim.instances.imported.snapshot import AdapterSnapshot
from cosim.support.graphs import connected_components
from cosim.system.component import without_modelica_clock
from cosim.system.plant import Plant


@dataclass(frozen=True)
class InnerStart:
    """The struct of that name in `c/contents.h`."""

    part: Literal["STANDS", "HELD", "RUNS"] = "STANDS"
    carries_states: bool = False
    time_offset: float = 0.0
    steps: int = 0
    coarse: int = 0
    stride: int = 1


def as_exported(spec: ExportSpec, name: str, snapshot: Snapshot | None) -> InnerStart:
    if not isinstance(snapshot, AdapterSnapshot):
        return InnerStart()
    record = snapshot.record
    if record.settling_steps and not _is_cut_off(spec, name):
        carries_states = bool(record.carried_states)
        steps = record.settling_steps, *record.coarse
        return InnerStart("RUNS", carries_states, record.time_offset, *steps)
    has_states = record.carried_states or (record.settling_steps and snapshot.has_states)
    return InnerStart("HELD", carries_states=True) if has_states else InnerStart()


def when_changed(snapshot: Snapshot | None) -> InnerStart:
    if not isinstance(snapshot, AdapterSnapshot):
        return InnerStart()
    carries_states = bool(snapshot.record.carried_states)
    if snapshot.running_offset is not None:
        return InnerStart("RUNS", carries_states, snapshot.running_offset)
    return InnerStart("HELD", carries_states=True) if carries_states else InnerStart()


def can_pause(plant: Plant, starts: Mapping[str, InnerStart]) -> bool:
    """Whether the plant may go on to its voltage's peak after the FMUs that run have stopped."""
    running = (plant.components[name] for name, each in starts.items() if each.part == "RUNS")
    return not any(ThreePhase in each.ports.values() for each in running)


def unsteady_warnings(spec: ExportSpec, steady: Mapping[str, Snapshot] | None) -> list[str]:
    """A warning for each FMU whose hidden states came from a part of the plant that is left out.

    An export does not repeat a settling in passes, which gets a warning where that may matter.
    """
    inner = {
        name: snapshot
        for name, snapshot in (steady or {}).items()
        if name in spec.plant.components and isinstance(snapshot, AdapterSnapshot)
    }
    others_run = any(snapshot.record.settling_steps for snapshot in inner.values())
    can_change = any(v.role in ("parameter", "input") for v in spec.variables)
    case = "since other FMUs settle while it stands" if others_run else "if values are changed"
    fixed = [
        f"the FMU's start may not be steady {case}: {name} acts at set times and is idle before "
        "them, so it keeps the start values that were found for it; to avoid that, give it an "
        "input in place of its schedule, and drive that input by events"
        for name, snapshot in inner.items()
        if snapshot.start_values and (others_run or can_change)
    ]
    fixed += [
        f"the FMU's start may not be steady if values are changed: {name} uses Modelica's Clock, "
        f"and is then not settled again; {without_modelica_clock(name)}"
        for name in inner
        if can_change and spec.plant.components[name].capabilities.has_modelica_clock
    ]
    return fixed + [
        f"the FMU's start may not be steady: {name} found its hidden states by running with the "
        "whole plant, and the export cuts that loop; "
        + ("give" if snapshot.has_states else f'set {name}.solver = "cvode" if it can, or give')
        + " it start values that fit, or export the whole plant with its signals"
        for name, snapshot in inner.items()
        if snapshot.record.settling_steps and _is_cut_off(spec, name)
    ]


def _is_cut_off(spec: ExportSpec, name: str) -> bool:
    """Whether an input of the export replaces a node, or a signal that answers an FMU's outputs.

    A node's input counts in any case, since a constant cannot stand for an alternating voltage.
    """
    whole, plant = spec.whole, spec.plant
    joined = [[component for component, _ in node.ports] for node in whole.nodes]
    signals = [[each.source.component, each.target.component] for each in plant.connections]
    inside = [[each for each in node if each in plant.components] for node in joined]
    parts = connected_components([*plant.components], [*filter(None, inside), *signals])
    part = {*next(each for each in parts if name in each)}
    if any(part.intersection(node) and not part.issuperset(node) for node in joined):
        return True
    reached, count = {each for each in part if each not in plant.traces}, 0
    while len(reached) > count:
        count = len(reached)
        reached |= {each for node in joined if reached.intersection(node) for each in node}
        reached |= {c.target.component for c in whole.connections if c.source.component in reached}
    return any(
        each.target.component in part and each.source.component in reached
        for each in {*whole.connections} - {*plant.connections}
    )
