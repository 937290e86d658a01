"""The FMU of `link.c`."""

import shutil
from pathlib import Path

from cosim.support import c_compiler

HERE = Path(__file__).parent
DESCRIPTION = """<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="link" guid="{name}">
<CoSimulation modelIdentifier="link" canHandleVariableCommunicationStepSize="true"/>
<ModelVariables>
<ScalarVariable name="u" valueReference="0" causality="input"><Real start="0"/></ScalarVariable>
<ScalarVariable name="y" valueReference="1" causality="output" initial="exact"><Real start="0"/>
</ScalarVariable>
</ModelVariables>
<ModelStructure><Outputs><Unknown index="2" dependencies=""/></Outputs></ModelStructure>
</fmiModelDescription>"""


def build_link(folder: Path, substeps: int = 1) -> Path:
    """Build the FMU, unpacked, in `folder`. Returns its archive, which is next to the folder."""
    binary = folder / "binaries/linux64/link.so"
    binary.parent.mkdir(parents=True)
    sources = [HERE / "link.c", HERE / "unused.c"]
    c_compiler.compile_library(sources, binary, [f"-DSUBSTEPS={substeps}"])
    (folder / "modelDescription.xml").write_text(DESCRIPTION.format(name=folder.name))
    return Path(shutil.make_archive(str(folder), "zip", folder)).rename(folder.with_suffix(".fmu"))
