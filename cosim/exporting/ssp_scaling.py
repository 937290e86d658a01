"""Moves the gains and offsets of an SSP's signals into its FMUs, since some masters ignore them."""

import math
from collections.abc import Mapping
from dataclasses import replace

from cosim.exporting.boundary_and_event_sources import event_source
from cosim.exporting.ssp_imported_fmus import ImportedFmus
from cosim.system.plant import Connection, Plant
from cosim.system.signals import Scaling, Signal


def own_scaling(connection: Connection, imported: ImportedFmus) -> Scaling:
    """What the connection does to the FMUs' own numbers, which in an imported FMU may not be SI."""
    before, after = _to_si(connection.source, imported), _to_si(connection.target, imported)
    factor = connection.gain * before.gain / after.gain
    offset = (connection.gain * before.offset + connection.offset - after.offset) / after.gain
    is_rounding = math.isclose(factor, 1, rel_tol=1e-14) and abs(offset) < 1e-12
    return Scaling(*((1.0, 0.0) if is_rounding else (factor, offset)), connection.pairs)


def with_scaling_inside(
    plant: Plant, groups: Mapping[str, list[str]], imported: ImportedFmus
) -> tuple[Plant, dict[str, list[str]]]:
    """The plant and the members of its FMUs, with no scaled signal into or out of one of ours.

    Such a signal passes through a component that repeats it, within our FMU. That component holds
    the very number that the other FMU has.
    """
    members = {fmu: [*names] for fmu, names in groups.items()}
    fmu_of = {name: fmu for fmu, names in groups.items() for name in names}
    components, connections = dict(plant.components), []
    for k, c in enumerate(plant.connections, start=1):
        ours = [s.component for s in (c.target, c.source) if s.component not in imported]
        is_inside = fmu_of[c.source.component] == fmu_of[c.target.component]
        if is_inside or not ours or own_scaling(c, imported) == Scaling():
            connections.append(c)
            continue
        name = f"{ours[0]}-signal-{k}"
        components[name] = event_source(name, 0.0)
        members[fmu_of[ours[0]]].append(name)
        given, value = Signal(name, "given", "1"), Signal(name, "value", "1")
        if ours[0] == c.target.component:
            gain, offset, _ = _to_si(c.source, imported)
            first = Connection(c.source, given, 1 / gain, -offset / gain)
            last = replace(c, source=value, gain=c.gain * gain, offset=c.gain * offset + c.offset)
        else:
            gain, offset, _ = _to_si(c.target, imported)
            first = Connection(c.source, given, c.gain / gain, (c.offset - offset) / gain, c.pairs)
            last = Connection(value, c.target, gain, offset, once=c.once)
        connections += first, last
    bonds = [each for each in plant.bonds if each.into in connections and each.out in connections]
    return replace(plant, components=components, connections=connections, bonds=bonds), members


def _to_si(signal: Signal, imported: ImportedFmus) -> Scaling:
    if settings := imported.get(signal.component):
        scalar = settings.scalars[signal.variable]
        return Scaling(scalar.factor, scalar.offset)
    return Scaling()
