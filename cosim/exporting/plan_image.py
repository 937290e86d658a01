"""Serialises the master's plan and the components' memories, from which an exported FMU starts."""

import contextlib
import math
from array import array
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from cosim.compiler.master_interface import Mode
from cosim.component.ports import ThreePhase
from cosim.exporting.boundary import live_conductors
from cosim.exporting.container import layout
from cosim.exporting.flat_memory import FlatMemory, Words
from cosim.exporting.specification import ExportedVariable, ExportSpec
from cosim.fusing.plant import LONGEST_STEP
from cosim.instances.base import Snapshot
from cosim.instances.compiled import CompiledInstance
from cosim.instances.factory import InstanceFactory, build, with_binaries
from cosim.instances.imported.c import adapter
from cosim.instances.imported.instance import ImportedInstance
from cosim.master.loop import Loop
from cosim.master.plan import Plan, Recording
from cosim.support.arena import Arena
from cosim.system.signals import FUSED, underlying
from cosim.system.trajectories import InputTrajectory


@dataclass(frozen=True)
class Image:
    flat: FlatMemory
    memories: dict[str, Words]
    """The memory of each component, in the order in which they step."""
    folders: Mapping[str, Path]
    """The folder of each component's compiled model."""
    places: list[tuple[int, int]]
    """For each variable, the fields `component` and `index` of its Variable in `c/model.h`."""
    owners: list[str]
    """The node or component that each nodal unknown belongs to."""
    reference_phase: int
    """The nodal unknown that is the first live line of the first electrical node, or -1."""
    reference_line: int
    """Which line that is, from 0 for a to 2 for c."""
    inner: layout.InnerLayout | None
    """The adapters and their tables, if there are inner FMUs."""
    origins: dict[str, Words]
    """The memories from which the plant settled with inner FMUs running, if it did."""
    texts: Sequence[bytes]
    is_fused_alone: bool
    """Whether there is a fused FMU with long steps of its own, which the importer's cut short."""


def make_image(spec: ExportSpec, steady: Mapping[str, Snapshot] | None) -> Image:
    """`steady` has each component's state at the start. If steady, it sets the inputs' too."""
    inputs = [signal for v in spec.having("input") for signal in v.targets]
    outputs = [underlying(v.signal) for v in spec.having("output") if v.signal]
    constant_inputs = [
        InputTrajectory(signal, array("d", [0, 0, math.inf]), array("d", [0, 0, 0]), array("d"))
        for signal in inputs
    ]
    plant = replace(spec.plant, trajectories=[*spec.plant.trajectories, *constant_inputs])
    plant = layout.with_offered_starts(layout.with_settled_starts(plant, steady or {}), spec)
    plant = plant.with_experiment(stop=math.inf)
    folders, snapshots, shared = build(plant), steady or {}, Arena()
    compiled = with_binaries(plant, folders, math.ceil(LONGEST_STEP / plant.experiment.step))
    folders = {name: folders[name] for name in compiled.components if name in folders}
    outputs, is_steady = [*map(compiled.stepped, outputs)], plant.experiment.start_from == "steady"
    slots = shared.array(adapter.WatchdogSlot, [adapter.WatchdogSlot()] * bool(plant.isolated))
    factory = InstanceFactory(compiled, lambda *_: None, outputs, slots[:])
    with contextlib.ExitStack() as stack:
        instances: dict[str, CompiledInstance | ImportedInstance] = {
            name: factory.lay_out_imported(component)
            if name in plant.isolated
            else stack.enter_context(contextlib.closing(factory.make_compiled(component)))
            for name, component in compiled.components.items()
        }
        origins = {}
        for name, instance in instances.items():
            instance.set(
                {"coupling.step": plant.experiment.step, "coupling.mode": Mode.CONSISTENT_START}
            )
            snapshot = snapshots.get(name) if is_steady else None
            if snapshot and snapshot.before_settling and plant.isolated:
                instance.load_snapshot(snapshot.before_settling)
                origins[name] = instance.memory.view(np.uint64).copy()
            if snapshot:
                instance.load_snapshot(snapshot)
            if isinstance(instance, ImportedInstance):
                layout.prepare_adapter(instance, plant, snapshots.get(name))
        plan = Loop(compiled, instances, Recording(outputs)).plan
        plan.struct.next_row = -1  # An exported FMU records no rows.
        if steady and is_steady:
            _set_input_starts(spec, plan)
        places = [_place(variable, plan) for variable in spec.variables]
        memories = {name: instances[name].memory.view(np.uint64).copy() for name in plan.instances}
        buses = (plan.node_unknowns[n.name] for n in compiled.nodes if n.kind is ThreePhase)
        live = ((k, line) for bus in buses for line, k in enumerate(bus) if k in plan.live)
        owners = {k: name for name, own in plan.conductors.items() for k in own}
        owners |= {k: name for name, own in plan.node_unknowns.items() for k in own}
        listed = [owners[k] for k in range(len(owners))]
        inner = layout.inner_layout(spec, plan, snapshots) if plant.isolated else None
        arenas = [shared, *(each.arena for each in inner.instances.values())] if inner else []
        texts = factory.context.texts if factory.context else []
        flat, reference = FlatMemory(plan, arenas), next(live, (-1, 0))
        is_alone = FUSED in instances and compiled.components[FUSED].is_slow
        return Image(
            flat, memories, folders, places, listed, *reference, inner, origins, texts, is_alone
        )


def _present_value(plan: Plan, component: str, variable: str) -> float:
    """An inner FMU is not loaded, so it has only the value that its adapter last saw."""
    instance = plan.instances[component]
    if isinstance(instance, ImportedInstance):
        return float(instance.memory[instance.references[variable]])
    return instance.get(variable)[0]


def _set_input_starts(spec: ExportSpec, plan: Plan) -> None:
    """Give each boundary source the effort or flow that the rest of the plant had at its node."""
    inputs = {variable.name: variable for variable in spec.having("input")}
    for node in plan.plant.nodes:
        *members, (last, _) = node.ports
        if last in spec.whole.components:
            continue
        efforts, flows = (
            [
                [_present_value(plan, component, f"{port}.{name}") for component, port in members]
                for name in names
            ]
            for names in (node.kind.effort_names, node.kind.flow_names)
        )
        node_efforts, total_flows = [each[0] for each in efforts], [*map(sum, flows)]
        takes_flow = any(f"{node.name}.{flow}" in inputs for flow in node.kind.flow_names)
        source = plan.instances[last]
        imposed = total_flows if takes_flow else node_efforts
        source.set(dict(zip(source.component.values, imposed, strict=True)))
        constraint_flows = [-total_flows[k] for k in live_conductors(plan.plant, node)]
        source.set_references(
            dict(zip(source.coupling.efforts, node_efforts + constraint_flows, strict=False))
        )
        source.exit_initialisation()
    for variable in inputs.values():
        assert variable.signal
        if not variable.routes:
            signal = plan.plant.stepped(variable.signal)
            variable.start = _present_value(plan, signal.component, signal.variable)


def _place(variable: ExportedVariable, plan: Plan) -> tuple[int, int]:
    if variable.signal is None:
        return 0, 0
    signal, index = plan.plant.stepped(underlying(variable.signal)), variable.state_index
    if variable.role == "parameter" and signal.component not in plan.plant.isolated:
        index = plan.instances[signal.component].references[signal.variable]
    elif variable.role == "input":
        index = [trajectory.target for trajectory in plan.plant.trajectories].index(signal)
    elif variable.role == "output":
        index = plan.slots[signal]
    return plan.schedule.position[signal.component], index
