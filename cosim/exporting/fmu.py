"""Put the files of an exported FMU together."""

import io
import re
import zipfile
from collections.abc import Mapping
from pathlib import Path

import cosim
from cosim.exporting import model_description
from cosim.exporting.binaries import compile_binaries
from cosim.exporting.codegen import write_sources
from cosim.exporting.plan_image import make_image
from cosim.exporting.specification import ExportSpec
from cosim.html.pages import template
from cosim.instances.base import Snapshot
from cosim.simulation.batch import BatchSimulation
from cosim.support import c_compiler
from cosim.system.plant import Plant

MOST_MARKS = 200


def steady_state(plant: Plant, warnings: list[str]) -> dict[str, Snapshot] | None:
    """None if it starts from rest. Either way its start is tried, and adds to `warnings`."""
    with BatchSimulation(plant) as simulation:
        warnings += (text for text in simulation.warnings if text not in warnings)
        return simulation.snapshots() if plant.experiment.start_from == "steady" else None


def make_fmu(
    subject: ExportSpec,
    steady: Mapping[str, Snapshot] | None,
    version: int,
    targets: dict[str, str | None],
) -> bytes:
    identifier = re.sub(r"\W|^(?=\d)", "_", subject.name, flags=re.ASCII)[:100] or "model"
    sources = write_sources(subject, make_image(subject, steady), version)
    files = {
        "modelDescription.xml": model_description.describe(subject, sources, identifier, version)
    }
    files |= compile_binaries(sources, identifier, version, targets)
    files["documentation/index.html"] = _page(subject, version)
    shipped = dict(sources.files)
    if version == 3:
        shipped["buildDescription.xml"] = model_description.describe_build(sources, identifier)
        shipped["fmi3.c"] = (
            f"#define FMI3_FUNCTION_PREFIX {identifier}_\n".encode() + shipped["fmi3.c"]
        )
        # The parts inside speak FMI 2, whose headers an importer of FMI 3 need not have.
        shipped |= {
            path.name: path.read_bytes() for path in c_compiler.fmi_headers().glob("fmi2*.h")
        }
    return zipped(files | {f"sources/{name}": text for name, text in sorted(shipped.items())})


def zipped(files: Mapping[str, bytes]) -> bytes:
    """With no dates in it, the same files give the same bytes."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in files.items():
            member = zipfile.ZipInfo(name)
            member.external_attr = 0o100644 << 16
            archive.writestr(member, content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def _page(subject: ExportSpec, version: int) -> bytes:
    changed = {trajectory.target.component for trajectory in subject.plant.trajectories}
    marks = [
        m for m in subject.plant.events if any(f"{component}." in m.label for component in changed)
    ]
    fixed = []
    if subject.causality:
        fixed = [
            f"{key} = {choice}" for key, choice in subject.causality.equations.trace.variant.choices
        ]
        fixed += (f"{name} = 0" for name in subject.causality.equations.zeros)
    page = template(Path(__file__).with_name("manual.html")).render(
        subject=subject,
        version=version,
        cosim=cosim.__version__,
        fixed=fixed,
        events=marks[:MOST_MARKS],
        ramped=[variable.name for variable in subject.variables if variable.ramped],
    )
    return str(page).encode(errors="replace")
