"""Packs the files of an exported FMU."""

import io
import re
import zipfile
from collections.abc import Mapping

from cosim.exporting import model_description
from cosim.exporting.binaries import compile_binaries
from cosim.exporting.c_text import RUNTIME
from cosim.exporting.codegen import write_sources
from cosim.exporting.container.codegen import ADAPTER
from cosim.exporting.container.resources import gather_resources
from cosim.exporting.manual import render_manual
from cosim.exporting.plan_image import make_image
from cosim.exporting.specification import ExportSpec
from cosim.exporting.terminals import terminal_files
from cosim.instances.base import Snapshot
from cosim.simulation.batch import BatchSimulation
from cosim.support import c_compiler
from cosim.system.plant import Plant


def steady_state(plant: Plant, warnings: list[str]) -> dict[str, Snapshot] | None:
    """Initialise the plant, and add its warnings to `warnings`. None if no state is needed."""
    with BatchSimulation(plant) as simulation:
        warnings += (text for text in simulation.warnings if text not in warnings)
        is_needed = plant.experiment.start_from == "steady" or plant.isolated
        return simulation.snapshots() if is_needed else None


def make_fmu(
    spec: ExportSpec,
    steady: Mapping[str, Snapshot] | None,
    version: int,
    targets: dict[str, str | None],
) -> bytes:
    identifier = re.sub(r"\W|^(?=\d)", "_", spec.name, flags=re.ASCII)[:100] or "model"
    resources = gather_resources(spec.plant, targets)
    sources = write_sources(spec, make_image(spec, steady), version, resources)
    files = {"modelDescription.xml": model_description.describe(spec, sources, identifier, version)}
    files |= compile_binaries(sources, identifier, version, targets)
    files["documentation/index.html"] = render_manual(spec, version, resources)
    files |= resources.files
    files |= terminal_files(spec)
    shipped = dict(sources.files)
    if version == 3:
        shipped["buildDescription.xml"] = model_description.describe_build(sources, identifier)
        prefix = f"#define FMI3_FUNCTION_PREFIX {identifier}_\n"  # FMI 3 requires it of sources.
        shipped["interface.c"] = prefix.encode() + shipped["interface.c"]
        # The components inside use FMI 2, whose headers an importer of FMI 3 need not have.
        for path in c_compiler.fmi_headers().glob("fmi2*.h"):
            for folder in (RUNTIME, *[ADAPTER] * bool(resources.fmus)):
                shipped[f"{folder}/{path.name}"] = path.read_bytes()
    return zipped(files | {f"sources/{name}": text for name, text in sorted(shipped.items())})


def zipped(files: Mapping[str, bytes]) -> bytes:
    """A ZIP archive without dates, so that the same files always give the same bytes."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in files.items():
            member = zipfile.ZipInfo(name)
            member.external_attr = 0o100644 << 16
            archive.writestr(member, content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()
