"""What the export of a scenario in phasor mode needs beyond that of any other."""

import functools
from collections.abc import Sequence
from dataclasses import replace

from cosim.errors import InputError
from cosim.exporting.specification import ExportSpec
from cosim.fusing.plant import inner_connections, member_names
from cosim.master.loop import Loop
from cosim.simulation.batch import BatchSimulation
from cosim.system.plant import Plant
from cosim.system.signals import Signal


def refuse_phasors(plant: Plant, name: str, kind: str) -> None:
    """Raise InputError in phasor mode. `kind` is an export whose FMUs have ports of their own."""
    if plant.experiment.mode == "phasor":
        raise InputError(
            f"{name}: simulation.mode: {kind} can only be exported in waveforms, since phasor mode "
            "solves a whole plant together; give --set simulation.mode=waveform, or export a "
            "scenario as one FMU"
        )


def plant_to_start(spec: ExportSpec) -> Plant:
    """The plant whose steady state the export stores.

    That is the whole plant, unless an input has replaced a signal within the fused FMU. The FMU's
    memory is then laid out differently. So the state is found anew, with each such input at the
    value that it has in the whole plant.
    """
    whole, plant = spec.whole, spec.plant
    if (whole.experiment.mode, whole.experiment.start_from) != ("phasor", "steady"):
        return whole
    if {*inner_connections(whole, {*member_names(whole)})} <= {*plant.connections}:
        return whole
    inputs = [each.target for each in whole.connections if each not in plant.connections]
    with BatchSimulation(whole) as simulation:
        values = simulation.analyse(functools.partial(_read, inputs))
    components = {**plant.components}
    for signal, value in zip(inputs, values, strict=True):
        own = components[signal.component]
        components[own.name] = replace(own, values=own.values | {signal.variable: value})
    return replace(plant, components=components)


def _read(signals: Sequence[Signal], loop: Loop) -> list[float]:
    stepped = map(loop.plan.plant.stepped, signals)
    return [loop.plan.instances[each.component].get(each.variable)[0] for each in stepped]
