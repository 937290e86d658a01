"""Lays out the adapters of an export's inner FMUs, and the tables of `c/contents.h`.

No inner FMU is loaded here. Their states come from the snapshots that the worker process took.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from cosim.exporting.container import start
from cosim.exporting.container.inner_fmus import can_save, inner_fmus
from cosim.exporting.container.start import InnerStart
from cosim.exporting.container.variables import start_values
from cosim.exporting.specification import ExportSpec
from cosim.instances.base import Snapshot
from cosim.instances.imported.instance import ImportedInstance
from cosim.instances.imported.snapshot import AdapterSnapshot
from cosim.instances.imported.start_values import with_start_values
from cosim.master.algorithm_setup import error_floor
from cosim.master.plan import Plan
from cosim.system.feedthrough import initial_order
from cosim.system.implementations import ImportedFmu
from cosim.system.plant import Connection, Plant
from cosim.system.signals import DerivedSignal, Scaling


class Route(NamedTuple):
    variable: int
    component: int
    place: int
    element: int
    reference: int
    factor: float
    offset: float
    scaling: Scaling


class Link(NamedTuple):
    source: int
    output: int
    target: int
    input: int
    loop_size: int
    is_continuous: bool
    floor: float
    scaling: Scaling


@dataclass(frozen=True)
class InnerLayout:
    instances: dict[str, ImportedInstance]
    """In the order in which they step."""
    as_exported: dict[str, InnerStart]
    when_changed: dict[str, InnerStart]
    routes: list[Route]
    links: list[Link]
    last_links: list[Link]


def with_settled_starts(plant: Plant, steady: Mapping[str, Snapshot]) -> Plant:
    """Give the inner FMUs the start values that settling in passes has found."""
    components = dict(plant.components)
    for name, settings in inner_fmus(plant).items():
        if isinstance(snapshot := steady.get(name), AdapterSnapshot) and snapshot.start_values:
            kind = ImportedFmu(with_start_values(settings, snapshot.start_values))
            components[name] = replace(components[name], implementation=kind)
    return replace(plant, components=components)


def with_offered_starts(plant: Plant, spec: ExportSpec) -> Plant:
    """Give a start value to each variable of an inner FMU that a parameter of the export sets."""
    components, fmus = dict(plant.components), inner_fmus(plant)
    for signal in (each for v in spec.having("parameter") for each in v.targets):
        if settings := fmus.get(signal.component):
            scalar = settings.scalars[signal.variable]
            values = start_values(settings, scalar.variable.name, len(scalar.siblings))
            starts = {**settings.starts, scalar.variable.name: values}
            fmus[signal.component] = settings = replace(settings, starts=starts)
            kind = ImportedFmu(settings)
            components[signal.component] = replace(
                components[signal.component], implementation=kind
            )
    return replace(plant, components=components)


def prepare_adapter(instance: ImportedInstance, plant: Plant, snapshot: Snapshot | None) -> None:
    """Allow for all that an importer may do.

    A start from rest is made again, and takes only its guesses for algebraic loops from `snapshot`.
    """
    component, life = instance.component, instance.c.life
    if can_save(plant):
        instance.expect_rollback()
    instance.expect_discards()
    if component.is_slow:  # The importer's stop time may lie within one of its steps.
        life.fixed_step = component.every * life.step
    if not isinstance(snapshot, AdapterSnapshot) or plant.experiment.start_from == "steady":
        return
    loops = (group for group, is_loop in initial_order(plant, _into_fmus(plant)) if is_loop)
    own = {
        c.target.variable for loop in loops for c in loop if c.target.component == component.name
    }
    known = {name: snapshot.values[name] for name in own}
    instance.set({name: value for name, value in known.items() if isinstance(value, float)})


def inner_layout(spec: ExportSpec, plan: Plan, steady: Mapping[str, Snapshot]) -> InnerLayout:
    plant, position = plan.plant, plan.schedule.position
    fmus = {name: i for name, i in plan.instances.items() if isinstance(i, ImportedInstance)}

    def link(connection: Connection, loop_size: int = 0) -> Link:
        source, target = connection.source, connection.target
        return Link(
            position[source.component],
            plan.instances[source.component].references[source.variable],
            position[target.component],
            plan.instances[target.component].references[target.variable],
            loop_size,
            source.kind == target.kind == "continuous",
            error_floor(plant, source) * (abs(connection.gain) or 1),
            Scaling(connection.gain, connection.offset, connection.pairs),
        )

    return InnerLayout(
        fmus,
        {name: start.as_exported(spec, name, steady.get(name)) for name in fmus},
        {name: start.when_changed(steady.get(name)) for name in fmus},
        [*_routes(spec, plan, fmus)],
        [
            link(connection, len(group) * (is_loop and not k))
            for group, is_loop in initial_order(plant, _into_fmus(plant))
            for k, connection in enumerate(group)
        ],
        [
            link(connection)
            for name in plan.instances
            for connection in plan.connections.get(name, ())
            if name in fmus or connection.source.component in fmus
        ],
    )


def _into_fmus(plant: Plant) -> Sequence[Connection]:
    return [each for each in plant.connections if each.target.component in plant.isolated]


def _routes(spec: ExportSpec, plan: Plan, fmus: Mapping[str, ImportedInstance]) -> Iterator[Route]:
    trajectories = [each.target for each in plan.plant.trajectories]
    for number, variable in enumerate(spec.variables):
        if isinstance(variable.signal, DerivedSignal):
            yield Route(number, 0, 0, 0, -1, 1, 0, variable.signal.scaling)
        if variable.role not in ("parameter", "input"):
            continue
        scalings = [Scaling(each.gain, each.offset, each.pairs) for each in variable.routes]
        for target, scaling in zip(variable.targets, scalings or [Scaling()], strict=True):
            if not (fmu := fmus.get(target.component)):
                continue
            scalar = fmu.settings.scalars[target.variable]
            yield Route(
                number,
                plan.schedule.position[target.component],
                trajectories.index(target)
                if variable.role == "input"
                else [*fmu.settings.starts].index(scalar.variable.name),
                scalar.element,
                fmu.references.get(target.variable, -1),
                scalar.factor,
                scalar.offset,
                scaling,
            )
