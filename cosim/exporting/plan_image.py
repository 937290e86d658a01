"""The master's plan and the parts' memories, as the bytes that an exported FMU starts from."""

import bisect
import contextlib
import ctypes
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from cosim.component.expression import Mode
from cosim.component.ports import ThreePhase
from cosim.exporting.specification import ExportedVariable, ExportSpec
from cosim.instances.base import FMI_CALLS, Snapshot
from cosim.instances.factory import InstanceFactory, build, with_binaries
from cosim.master.c import lib
from cosim.master.loop import Loop
from cosim.master.plan import Plan, Recording
from cosim.system.trajectories import InputTrajectory

Words = NDArray[np.uint64]
_LINKED = {"handle", "checkpoint", *FMI_CALLS}
"""The fields of a unit that point outside the plan. An instance fills them for itself."""


@dataclass(frozen=True)
class Image:
    words: Words
    pointers: list[int]
    """The words that hold an offset into the image, in bytes."""
    memories: dict[str, Words]
    """Of each part, in the order of stepping."""
    folders: Mapping[str, Path]
    places: list[tuple[int, int]]
    """For each variable, its part and its `at`, as `instance.h` has them."""
    owners: list[str]
    bus: int


def make_image(subject: ExportSpec, steady: Mapping[str, Snapshot] | None) -> Image:
    """`steady` has the state of each part. With it, the inputs' start values are made to fit."""
    inputs = [v.signal for v in subject.having("input") if v.signal]
    outputs = {v.name: v.signal for v in subject.having("output") if v.signal}
    held = [InputTrajectory(signal, [0, 0], [0, 0], []) for signal in inputs]
    plant = replace(subject.plant, trajectories=[*subject.plant.trajectories, *held])
    plant = plant.with_experiment(stop=math.inf)
    folders = build(plant)
    compiled = with_binaries(plant, folders)
    factory = InstanceFactory(compiled, lambda *_: None)
    with contextlib.ExitStack() as stack:
        units = {
            name: stack.enter_context(contextlib.closing(factory.make_compiled(component)))
            for name, component in compiled.components.items()
        }
        for name, unit in units.items():
            unit.set(
                {"coupling.step": plant.experiment.step, "coupling.mode": Mode.CONSISTENT_START}
            )
            if steady and name in steady:
                unit.load_snapshot(steady[name])
        plan = Loop(compiled, units, Recording([*outputs.values()])).plan
        plan.struct.next_row = -1  # It never records a row.
        if steady:
            _fit_inputs(subject, plan)
        places = [_place(variable, plan) for variable in subject.variables]
        memories = {name: units[name].memory.view(np.uint64).copy() for name in plan.instances}
        buses = (plan.node_unknowns[node.name] for node in plant.nodes if node.kind is ThreePhase)
        owners = {k: name for name, own in plan.conductors.items() for k in own}
        owners |= {k: name for name, own in plan.node_unknowns.items() for k in own}
        listed = [owners[k] for k in range(len(owners))]
        return Image(*_flatten(plan), memories, folders, places, listed, next(buses, [-1])[0])


def _fit_inputs(subject: ExportSpec, plan: Plan) -> None:
    """A stand-in takes over what the rest of the plant was doing at its node."""
    inputs = {variable.name: variable for variable in subject.having("input")}
    for node in plan.plant.nodes:
        *inner, (last, _) = node.ports
        if last in subject.whole.components:
            continue
        efforts, flows = (
            [
                [plan.instances[component].get(f"{port}.{name}")[0] for component, port in inner]
                for name in names
            ]
            for names in (node.kind.effort_names, node.kind.flow_names)
        )
        levels, totals = [each[0] for each in efforts], [*map(sum, flows)]
        takes_flow = f"{node.name}.{node.kind.flow_names[0]}" in inputs
        outside = plan.instances[last]
        outside.set(
            dict(zip(outside.component.values, totals if takes_flow else levels, strict=True))
        )
        ties = [-total for total in totals]
        outside.set_references(dict(zip(outside.coupling.efforts, levels + ties, strict=False)))
        outside.exit_initialisation()
    for variable in inputs.values():
        assert variable.signal
        (variable.start,) = plan.instances[variable.signal.component].get(variable.signal.variable)


def _place(variable: ExportedVariable, plan: Plan) -> tuple[int, int]:
    if (signal := variable.signal) is None:
        return 0, 0
    at = variable.at
    if variable.role == "parameter":
        at = plan.instances[signal.component].references[signal.variable]
    elif variable.role == "input":
        at = [trajectory.target for trajectory in plan.plant.trajectories].index(signal)
    elif variable.role == "output":
        at = plan.slots[signal]
    return plan.schedule.position[signal.component], at


def _flatten(plan: Plan) -> tuple[Words, list[int]]:
    """Everything in the plan's arena, end to end, with the Loop first."""
    first = ctypes.addressof(plan.struct)
    sizes = {array.ctypes.data: array.nbytes for array in plan.arena.arrays}
    sizes |= {ctypes.addressof(table): ctypes.sizeof(table) for table in plan.arena.structs}
    image, offsets = bytearray(), {}
    for address in sorted(sizes, key=lambda address: address != first):
        offsets[address] = len(image)
        image += ctypes.string_at(address, sizes[address]) + bytes(-sizes[address] % 8)
    words, starts, pointers = np.frombuffer(image, np.uint64), sorted(sizes), []
    for table in plan.arena.structs:
        for struct in table:
            for name, offset in _pointer_fields(type(struct)):
                at = (
                    offsets[ctypes.addressof(table)]
                    + ctypes.addressof(struct)
                    - ctypes.addressof(table)
                    + offset
                ) // 8
                if isinstance(struct, lib.Instance) and name in _LINKED:
                    words[at] = 0
                elif address := int(words[at]):
                    start = starts[bisect.bisect_right(starts, address) - 1]
                    assert 0 <= address - start <= sizes[start], f"{name} points outside the plan"
                    words[at] = offsets[start] + address - start
                    pointers.append(at)
    return words, pointers


def _pointer_fields(kind: type[ctypes.Structure]) -> Iterator[tuple[str, int]]:
    for name, field, *_ in kind._fields_:
        offset = getattr(kind, name).offset
        if issubclass(field, ctypes.Structure):
            yield from ((inner, offset + at) for inner, at in _pointer_fields(field))
        elif issubclass(field, ctypes.c_void_p):
            yield name, offset
