"""Packs the files of an exported FMU."""

import io
import re
import zipfile
from collections.abc import Mapping

from cosim.exporting import model_description
from cosim.exporting.binaries import compile_binaries
from cosim.exporting.codegen import RUNTIME, write_sources
from cosim.exporting.manual import render_manual
from cosim.exporting.plan_image import make_image
from cosim.exporting.specification import ExportSpec
from cosim.exporting.terminals import terminal_files
from cosim.instances.base import Snapshot
from cosim.simulation.batch import BatchSimulation
from cosim.support import c_compiler
from cosim.system.plant import Plant


def steady_state(plant: Plant, warnings: list[str]) -> dict[str, Snapshot] | None:
    """Initialise the plant, and add its warnings to `warnings`. None if it starts from rest."""
    with BatchSimulation(plant) as simulation:
        warnings += (text for text in simulation.warnings if text not in warnings)
        return simulation.snapshots() if plant.experiment.start_from == "steady" else None


def make_fmu(
    spec: ExportSpec,
    steady: Mapping[str, Snapshot] | None,
    version: int,
    targets: dict[str, str | None],
) -> bytes:
    identifier = re.sub(r"\W|^(?=\d)", "_", spec.name, flags=re.ASCII)[:100] or "model"
    sources = write_sources(spec, make_image(spec, steady), version)
    files = {"modelDescription.xml": model_description.describe(spec, sources, identifier, version)}
    files |= compile_binaries(sources, identifier, version, targets)
    files["documentation/index.html"] = render_manual(spec, version)
    files |= terminal_files(spec)
    shipped = dict(sources.files)
    if version == 3:
        shipped["buildDescription.xml"] = model_description.describe_build(sources, identifier)
        prefix = f"#define FMI3_FUNCTION_PREFIX {identifier}_\n"  # FMI 3 requires it of sources.
        shipped["interface.c"] = prefix.encode() + shipped["interface.c"]
        # The components inside use FMI 2, whose headers an importer of FMI 3 need not have.
        for path in c_compiler.fmi_headers().glob("fmi2*.h"):
            shipped[f"{RUNTIME}/{path.name}"] = path.read_bytes()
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
