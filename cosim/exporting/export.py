"""Decide what an export is of, and write its files."""

import contextlib
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from cosim.component import Component
from cosim.errors import InputError, RunError, nearest
from cosim.exporting.fmu import make_fmu, steady_state
from cosim.exporting.from_model import of_model
from cosim.exporting.from_plant import Selection, of_parts
from cosim.exporting.ssp import make_ssp
from cosim.registry import model_files
from cosim.registry.plugins import Registry, discover
from cosim.scenario.components.builder import name_from
from cosim.scenario.load import load_plant
from cosim.support import atomic_files


@dataclass(frozen=True)
class Options:
    version: int
    targets: dict[str, str | None]
    models: Mapping[str, type[Component]] | None

    def __post_init__(self) -> None:
        if self.version not in (2, 3):
            raise InputError(f"--fmi {self.version}: expected 2 or 3")


def export(
    what: str,
    out: Path,
    overrides: Mapping[str, object],
    group: str | None,
    chosen: Selection,
    options: Options,
) -> list[str]:
    """A file comes before a model of the same name, and a model before an example."""
    registry, kind = discover(options.models), out.suffix.lower()
    if kind not in (".fmu", ".ssp"):
        raise InputError(f"{out}: expected a name that ends in .fmu or .ssp")
    named = what.rpartition(":")[2] in registry.offers or bool(model_files.split(what))
    is_file = os.path.isfile(what) and not model_files.split(what)  # noqa: PTH113 (it never raises)
    known = [*registry.offers, *registry.examples]
    if not is_file and not named and what not in known and not Path(what).suffix:
        raise InputError(f"{what}: there is no such file, model or example; {nearest(what, known)}")
    if is_file and out.exists() and out.samefile(what):
        raise InputError(f"{out}: is the file that is being exported; choose another --out")
    is_model = not is_file and named
    if (is_model or kind == ".ssp") and (group or chosen != Selection()):
        raise InputError(
            f"{what}: --group, --input, --output and --parameter are for a scenario that becomes "
            "one FMU; leave them out" + ", or give --out NAME.fmu" * (not is_model)
        )
    if is_model and kind == ".ssp":
        raise InputError(f"{what}: is a single model, which becomes an FMU; give --out {what}.fmu")

    with _replacing(out) as draft:
        if is_model:
            draft.write_bytes(_model(what, overrides, registry, options))
            return []
        plant = load_plant(what, overrides, options.models)
        warnings = [*plant.origin.warnings]
        if kind == ".ssp":
            draft.write_bytes(make_ssp(plant, options.version, options.targets, warnings))
            return warnings
        if group is not None and group not in plant.groups:
            remedy = (
                nearest(group, plant.groups) if plant.groups else "list its parts under [groups]"
            )
            raise InputError(f'{plant.source}: --group: there is no group "{group}"; {remedy}')
        members = plant.groups[group] if group else [*plant.components]
        subject = of_parts(plant, group or Path(what).stem, members, chosen, warnings)
        draft.write_bytes(
            make_fmu(subject, steady_state(plant, warnings), options.version, options.targets)
        )
        return warnings


def export_all(folder: Path, options: Options) -> list[str]:
    """A plugin's model with no sample values does not keep the others from being written."""
    registry, warnings = discover(options.models), []
    for name in sorted(registry.offers):
        try:
            content = _model(name, {}, registry, options)
        except InputError as error:
            warnings.append(f"left out, and to be exported alone: {error.problems[0]}")
            continue
        with _replacing(folder / f"{name_from(name)}.fmu") as draft:
            draft.write_bytes(content)
    return warnings + registry.failures


def _model(
    name: str, overrides: Mapping[str, object], registry: Registry, options: Options
) -> bytes:
    return make_fmu(of_model(name, overrides, registry), None, options.version, options.targets)


@contextlib.contextmanager
def _replacing(out: Path) -> Iterator[Path]:
    """A file to write. It takes the place of `out` only if the block succeeds."""
    draft = None
    try:
        with atomic_files.replacing(out) as draft:
            yield draft
    except OSError as error:
        if draft:
            raise RunError(
                f"{out}: could not be written: {error.strerror}; free some space"
            ) from None
        raise InputError(
            f"{out}: cannot be written: {error.strerror}; choose another --out"
        ) from None
