"""Build the fused FMU of a plant, or find it in the cache."""

import functools
from collections.abc import Mapping
from concurrent.futures import Executor, Future
from dataclasses import replace
from pathlib import Path

from cosim.compiler.build import assembler, identifier_and_key
from cosim.compiler.fused import codegen
from cosim.compiler.fused.dae import dae_of
from cosim.compiler.fused.system import FusedSystem
from cosim.equations.tracing import Trace, trace
from cosim.equations.variant import ModelVariant
from cosim.fusing.frames import first_frequencies, members_in_frames
from cosim.fusing.members import on_nodes, with_signals
from cosim.fusing.outer_nodes import outer_members
from cosim.fusing.plant import check_other_components, inner_connections, member_names
from cosim.inputs.error_list import ErrorList
from cosim.phasors.form import PhasorForm, phasor_form
from cosim.support import c_compiler, cache
from cosim.system.plant import Plant

_RUNTIME = "cosim.compiler.fused.c"
_PACKAGES = ("cosim.fusing", "cosim.phasors", "cosim.compiler.fused", _RUNTIME)
_IDENTIFIER = "plant"


def build_fused(plant: Plant, pool: Executor) -> Future[Path]:
    """The folder of the unpacked FMU. Raises InputError if a component cannot be converted."""
    check_other_components(plant)
    traces = _traces(plant)
    key = _key(plant, traces)
    if found := cache.find(f"{_IDENTIFIER}-{key}"):
        return pool.submit(lambda: found)
    system = fused_system(plant, traces)
    files = {
        "modelDescription.xml": codegen.description(system, _IDENTIFIER, key),
        "sources/model.h": codegen.header(system, key).encode(),
        "sources/kernels.c": codegen.kernel_source(system).encode(),
    }
    assemble = assembler(_IDENTIFIER, files, system.coupling, _RUNTIME)
    return pool.submit(cache.entry, f"{_IDENTIFIER}-{key}", assemble)


def fused_system(plant: Plant, traces: Mapping[str, Trace]) -> FusedSystem:
    if plant.experiment.mode == "phasor":
        members = members_in_frames(plant, _phasor_forms(plant, traces))
    else:
        daes = {each: dae_of(each) for each in dict.fromkeys(traces.values())}
        members = on_nodes({name: daes[each] for name, each in traces.items()}, plant.nodes)
    members += outer_members(plant, traces)
    return FusedSystem(*with_signals(members, inner_connections(plant, set(traces))))


def _traces(plant: Plant) -> dict[str, Trace]:
    """The equations of each member, in the form that suits the plant's mode."""
    errors, in_phasors = ErrorList(plant.source), plant.experiment.mode == "phasor"
    variants = {name: plant.traces[name].variant for name in member_names(plant)}
    traced: dict[ModelVariant, Trace] = {}
    for name, variant in variants.items():
        if variant not in traced:
            with errors.at(plant.label(name)):
                traced[variant] = trace(replace(variant, in_phasors=in_phasors))
    errors.raise_any()
    return {name: traced[variant] for name, variant in variants.items()}


def _phasor_forms(plant: Plant, traces: Mapping[str, Trace]) -> dict[str, PhasorForm]:
    errors, converted = ErrorList(plant.source), {}
    for name, each in traces.items():
        if each not in converted:
            with errors.at(plant.label(name)):
                converted[each] = phasor_form(each)
    errors.raise_any()
    forms = {name: converted[each] for name, each in traces.items()}
    for source in dict.fromkeys(each.source for each in plant.connections):
        form = forms.get(source.component)
        if form and f"{source.variable}.re" in form.dae.outputs:
            errors.add(
                "signals",
                f"{plant.written_path(source)} is an instantaneous AC value, which phasors do "
                'not have; connect an RMS reading, or run with simulation.mode = "waveform"',
            )
    errors.raise_any()
    return forms


def _key(plant: Plant, traces: Mapping[str, Trace]) -> str:
    """The values of parameters are set at run time, so they are not part of it."""
    keys = {each: identifier_and_key(each)[1] for each in dict.fromkeys(traces.values())}
    inner = inner_connections(plant, set(traces))
    parts = (
        plant.experiment.mode,
        [(name, keys[each]) for name, each in traces.items()],
        [(node.name, node.ports) for node in plant.nodes],
        [(c.source.path, c.target.path, c.gain, c.offset) for c in inner],
        sorted({c.source.path for c in plant.connections if c.source.component in traces}),
        first_frequencies(plant),
    )
    return cache.digest(repr(parts), _generator_digest())


@functools.cache
def _generator_digest() -> str:
    files = (path for name in _PACKAGES for path in c_compiler.files_of(name, ".py", ".c"))
    return cache.digest(*(path.read_bytes() for path in files))
