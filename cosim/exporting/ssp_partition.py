"""Decides which components of a plant share an FMU of its SSP, and which FMUs are only copied.

Components that nodes join share an FMU, since passing efforts and flows between FMUs is unstable.
So do the components of a named group, and the parts of an assembly. An imported FMU is copied if
other masters can then run it as cosim does. Otherwise it goes inside one of our FMUs.
"""

from collections.abc import Collection, Mapping

from cosim.errors import InputError
from cosim.exporting.boundary import cut_out
from cosim.exporting.container.inner_fmus import inner_fmus
from cosim.exporting.container.resources import supported_targets
from cosim.exporting.ssp_imported_fmus import ImportedFmus
from cosim.fmi.import_settings import ImportSettings
from cosim.instances.base import Snapshot
from cosim.instances.imported.snapshot import AdapterSnapshot
from cosim.support.graphs import connected_components
from cosim.system.plant import Connection, Plant, subsystems
from cosim.system.signals import Signal


def partition(
    plant: Plant,
    steady: Mapping[str, Snapshot] | None,
    version: int,
    targets: Mapping[str, str | None],
    warnings: list[str],
) -> tuple[ImportedFmus, list[list[str]]]:
    """The FMUs that are copied, and lists of components that must share an FMU."""
    imported = inner_fmus(plant)
    links = [[component for component, _ in node.ports] for node in plant.nodes]
    inner = {name for name in imported if plant.components[name].ports}
    settled = {name for name, snapshot in (steady or {}).items() if _has_settled(snapshot)}
    able = inner | {name for name in imported if _can_go_inside(plant, name, targets)}
    inner |= settled & able
    inner |= {name for name in able if not _can_be_copied(plant, name, imported, version)}
    # An FMU finds its hidden states again at each start, by running with all that it is joined to.
    for members in subsystems(plant.components, plant.nodes, plant.connections):
        if not settled.isdisjoint(inner.intersection(members)):
            inner |= able.intersection(members)
            links.append(members)
    bound = [_ends(c) for c in plant.connections if _binds(c, imported)]
    for members in connected_components([*plant.components], bound):
        if inner.intersection(members):
            inner |= able.intersection(members)
            links.append(members)
    for name in sorted(settled - inner):
        warnings.append(
            f"the SSP's start may not be steady: {name} lacks a binary for one of the platforms, "
            "so it is copied and begins at its start values; export only for platforms that it has"
        )
    return {name: settings for name, settings in imported.items() if name not in inner}, links


def fmu_members(
    plant: Plant, copied: Collection[str], shared: list[list[str]]
) -> dict[str, list[str]]:
    """The members of each FMU, named after its group or assembly, its one member, or "plant"."""
    ours = [name for name in plant.components if name not in copied]
    assemblies = {k: [*a.parts.values()] for k, a in plant.origin.assemblies.items()}
    named = [*plant.groups.items(), *assemblies.items()]
    listed = [*shared, *(members for _, members in named)]
    links = [[name for name in members if name not in copied] for members in listed]
    groups: dict[str, list[str]] = {name: [name] for name in copied}
    for members in connected_components(ours, links):
        own = set(members) - plant.origin.added_meters
        names = [name for name, listed in named if set(listed) == own]
        name = (names or (members if not members[1:] else ["plant"]))[0]
        while name in groups or (name in plant.components and name not in members):
            name += "_"
        groups[name] = members
    return groups


def _has_settled(snapshot: Snapshot) -> bool:
    return isinstance(snapshot, AdapterSnapshot) and bool(
        snapshot.record.settling_steps or snapshot.start_values
    )


def _can_go_inside(plant: Plant, name: str, targets: Mapping[str, str | None]) -> bool:
    try:
        supported_targets(cut_out(plant, [name]), targets, [])
    except InputError:
        return False
    return True


def _can_be_copied(plant: Plant, name: str, imported: ImportedFmus, version: int) -> bool:
    """Other masters step co-simulation FMUs that have a binary, and pass scalars between them."""
    settings = imported[name]
    if settings.solver != "own" or settings.description.version not in (2, version):
        return False
    if not settings.library.is_relative_to(settings.folder):  # It was compiled from its sources.
        return False
    connections = [c for c in plant.connections if name in _ends(c)]
    driven = [each.target for each in plant.trajectories if each.target.component == name]
    used = [*plant.experiment.recorded.values(), *driven]
    used += (signal for c in connections for signal in (c.source, c.target))
    return (
        not any(_is_element(s, settings) for s in used if s.component == name)
        and all(_type(signal, imported) == "Float64" for signal in driven)
        and all(
            not c.pairs and _type(c.source, imported) == _type(c.target, imported)
            for c in connections
        )
    )


def _binds(connection: Connection, imported: ImportedFmus) -> bool:
    """Whether its ends cannot be in two of our FMUs, whose signals are real numbers, held a step.

    Model-exchange FMUs that are connected are solved together.
    """
    ends = connection.source, connection.target
    is_joint = all(s.component in imported and imported[s.component].solver != "own" for s in ends)
    is_real = all(_type(signal, imported).startswith("Float") for signal in ends)
    return is_joint or connection.once or not is_real


def _ends(connection: Connection) -> list[str]:
    return [connection.source.component, connection.target.component]


def _type(signal: Signal, imported: ImportedFmus) -> str:
    settings = imported.get(signal.component)
    return settings.scalars[signal.variable].variable.type if settings else "Float64"


def _is_element(signal: Signal, settings: ImportSettings) -> bool:
    return bool(settings.scalars[signal.variable].variable.dimensions)
