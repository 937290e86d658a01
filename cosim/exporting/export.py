"""Decides whether an export is of a model or of a scenario, and writes its file."""

import contextlib
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from cosim.component import Component, ThreePhase
from cosim.errors import InputError, RunError, nearest
from cosim.exporting.container.inner_fmus import inner_fmus
from cosim.exporting.container.resources import supported_targets
from cosim.exporting.container.start import unsteady_warnings
from cosim.exporting.fmu import make_fmu, steady_state
from cosim.exporting.from_model import model_spec
from cosim.exporting.from_plant import Selection, plant_spec
from cosim.exporting.in_phasors import plant_to_start, refuse_phasors
from cosim.exporting.openmodelica import for_openmodelica
from cosim.exporting.specification import ExportSpec
from cosim.exporting.ssp import make_ssp
from cosim.inputs import sources
from cosim.registry import model_files
from cosim.registry.plugins import Registry, discover
from cosim.scenario import paths
from cosim.scenario.components.builder import name_from
from cosim.scenario.load import MAPPING_NAME, load_plant
from cosim.scenario.names import READINGS
from cosim.support import atomic_files
from cosim.system.plant import Plant


@dataclass(frozen=True)
class Options:
    version: int
    """The major version of FMI."""
    targets: dict[str, str | None]
    models: Mapping[str, type[Component]] | None
    tool: str | None = None
    """The importing tool, if the FMU is to be fitted to it."""

    def __post_init__(self) -> None:
        if self.version not in (2, 3):
            raise InputError(f"--fmi {self.version!r}: expected 2 or 3")
        if self.tool is not None and str(self.tool).lower() != "openmodelica":
            raise InputError(
                f"--for {self.tool}: only openmodelica needs this option; leave it out for any "
                "other tool"
            )
        if self.tool and self.version != 2:
            raise InputError("--for openmodelica: it imports only FMI 2, so leave out --fmi 3")


def export(
    what: sources.TomlSource,
    out: Path,
    overrides: Mapping[str, object],
    group: str | None,
    chosen: Selection,
    options: Options,
) -> list[str]:
    """Write one FMU or SSP, and return the warnings."""
    source = sources.toml_source(what, MAPPING_NAME)
    registry, suffix = discover(options.models), out.suffix.lower()
    if suffix not in (".fmu", ".ssp"):
        raise InputError(f"{out}: expected a name that ends in .fmu or .ssp")
    is_model = isinstance(source, str) and _is_model(source, out, registry)
    name = source if isinstance(source, str) else MAPPING_NAME
    allowed = Selection(chosen.inputs) if is_model else Selection()
    if (is_model or suffix == ".ssp") and (group or chosen != allowed):
        raise InputError(
            f"{name}: --group, --input, --output and --parameter are for a scenario that becomes "
            "one FMU; leave them out" + ", or give --out NAME.fmu" * (not is_model)
        )
    if is_model and suffix == ".ssp":
        raise InputError(f"{name}: is a single model, which becomes an FMU; give --out {name}.fmu")

    if options.tool and not is_model:
        raise InputError(
            f"{name}: --for openmodelica is for one model. The FMU or the SSP of a scenario runs "
            "in OpenModelica's OMSimulator as it is, so leave the option out"
        )

    with _replacing(out) as temporary:
        if is_model:
            spec, warnings = model_spec(name, overrides, registry, chosen.inputs), list[str]()
            refuse_phasors(spec.plant, name, "a single model")
            temporary.write_bytes(_model_fmu(spec, options, warnings))
            return warnings
        plant = load_plant(source, overrides, options.models)
        if readings := [path for path in chosen.outputs if _needs_meter(plant, path)]:
            recorded = {"record.signals": readings}  # The outputs replace the recorded signals.
            plant = load_plant(source, {**overrides, **recorded}, options.models)
        _refuse_to_replace_inner_fmu(plant, out)
        if group or suffix == ".ssp":
            refuse_phasors(plant, plant.source, "a group" if group else "an SSP")
        warnings = [*plant.origin.warnings]
        stem = Path(source).stem if isinstance(source, str) else out.stem
        if suffix == ".ssp":
            temporary.write_bytes(make_ssp(plant, stem, options.version, options.targets, warnings))
            return warnings
        spec = plant_spec(plant, group or stem, _members(plant, group), chosen, warnings)
        targets = supported_targets(spec.plant, options.targets, warnings)
        steady = steady_state(plant_to_start(spec), warnings)
        warnings += unsteady_warnings(spec, steady)
        temporary.write_bytes(make_fmu(spec, steady, options.version, targets))
        return warnings


def export_all(folder: Path, options: Options) -> list[str]:
    """Write an FMU of each model. One that cannot be exported is left out, with a warning."""
    registry, warnings = discover(options.models), list[str]()
    for name in sorted(registry.providers):
        try:
            content = _model_fmu(model_spec(name, {}, registry), options, warnings)
        except InputError as error:
            warnings.append(f"this model was left out; export it by itself: {error.problems[0]}")
            continue
        with _replacing(folder / f"{name_from(name)}.fmu") as temporary:
            temporary.write_bytes(content)
    return warnings + registry.failures


def _is_model(name: str, out: Path, registry: Registry) -> bool:
    """A file takes precedence over a model of the same name, and a model over an example."""
    if model_files.split(name):
        return True
    if os.path.isfile(name):  # noqa: PTH113 (unlike Path.is_file, it never raises)
        if out.exists() and out.samefile(name):
            raise InputError(f"{out}: is the file that is being exported; choose another --out")
        return False
    if name.rpartition(":")[2] in registry.providers:
        return True
    known = [*registry.providers, *registry.examples]
    if name not in known and not Path(name).suffix:
        raise InputError(f"{name}: there is no such file, model or example; {nearest(name, known)}")
    return False


def _refuse_to_replace_inner_fmu(plant: Plant, out: Path) -> None:
    """The default name of the export of governor.toml may be that of the FMU in it."""
    for name, settings in inner_fmus(plant).items():
        if out.exists() and settings.archive.exists() and out.samefile(settings.archive):
            raise InputError(f"{out}: is the FMU that {name} imports; choose another --out")


def _members(plant: Plant, group: str | None) -> list[str]:
    if group is None:
        return [*plant.components]
    if group not in plant.groups:
        remedy = (
            nearest(group, plant.groups) if plant.groups else "list its components under [groups]"
        )
        raise InputError(f'{plant.source}: --group: there is no group "{group}"; {remedy}')
    members = plant.groups[group]
    # The readings of a node are made inside every FMU that has a port on it.
    shared = (dict(node.ports) for node in plant.nodes if dict(node.ports).keys() & members)
    return [*members, *(name for on in shared for name in on if name in plant.origin.added_meters)]


def _needs_meter(plant: Plant, path: str) -> bool:
    """Whether `path` is one of the RMS readings of an electrical node."""
    node, name = paths.split(path)
    is_electrical = any(each.name == node and each.kind is ThreePhase for each in plant.nodes)
    return is_electrical and name.startswith(READINGS)


def _model_fmu(spec: ExportSpec, options: Options, warnings: list[str]) -> bytes:
    spec = for_openmodelica(spec, warnings) if options.tool else spec
    return make_fmu(spec, None, options.version, options.targets)


@contextlib.contextmanager
def _replacing(out: Path) -> Iterator[Path]:
    """Yield a temporary file, which replaces `out` only if the block succeeds."""
    temporary = None
    try:
        with atomic_files.replacing(out) as temporary:
            yield temporary
    except OSError as error:
        if temporary:
            raise RunError(
                f"{out}: could not be written: {error.strerror}; free some space"
            ) from None
        raise InputError(
            f"{out}: cannot be written: {error.strerror}; choose another --out"
        ) from None
