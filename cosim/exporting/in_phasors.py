"""What the export of a scenario in phasor mode needs beyond that of any other."""

from dataclasses import replace

from cosim.errors import InputError
from cosim.exporting.specification import ExportSpec
from cosim.system.plant import Plant


def refuse_phasors(plant: Plant, name: str, kind: str) -> None:
    """Raise InputError in phasor mode. `kind` is an export whose FMUs have ports of their own."""
    if plant.experiment.mode == "phasor":
        raise InputError(
            f"{name}: simulation.mode: {kind} can only be exported in waveforms, since phasor mode "
            "solves a whole plant together; give --set simulation.mode=waveform, or export a "
            "scenario as one FMU"
        )


def plant_to_start(spec: ExportSpec) -> Plant:
    """The whole plant, with a fused FMU whose memory is laid out as that of the export's is.

    So the master carries each signal that an input of the export replaces.
    """
    whole, kept = spec.whole, {*spec.plant.connections}
    if whole.experiment.mode != "phasor":
        return whole
    new = {c: c if c in kept else replace(c, is_through_master=True) for c in whole.connections}
    bonds = [replace(each, into=new[each.into], out=new[each.out]) for each in whole.bonds]
    return replace(whole, connections=[*new.values()], bonds=bonds)
