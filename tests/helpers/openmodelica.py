"""OpenModelica, OMSimulator and PyFMI, as `.ci/run` installs them: in one folder, with a Python."""

import hashlib
import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import pandas as pd
import pytest

from bench import ROOT

MODELICA = ROOT / "tests" / "modelica"
OMC = shutil.which("omc")
needs_openmodelica = [
    pytest.mark.slow,
    pytest.mark.skipif(not OMC, reason="OpenModelica's omc is not on the path"),
]

# OpenModelica's wrappers use these connectors of the Modelica Standard Library, which is absent.
CONNECTORS = """
package Modelica package Blocks package Interfaces
  connector RealInput = input Real;
  connector RealOutput = output Real;
end Interfaces; end Blocks; end Modelica;
"""


def _call(program, *arguments, folder):
    """Run a program of OpenModelica's folder, and return what it prints."""
    tools = Path(OMC).parent
    environment = os.environ | {"PATH": f"{tools}{os.pathsep}{os.environ['PATH']}"}
    if (tools / "ccache").exists():  # Every FMU compiles the same hundred files of the runtime.
        environment |= {"CMAKE_C_COMPILER_LAUNCHER": "ccache", "CCACHE_BASEDIR": str(folder)}
    done = subprocess.run(
        [tools / program, *map(str, arguments)],
        cwd=folder,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def run_omc(script, folder):
    (folder / "script.mos").write_text(script + "\ngetErrorString();\n")
    return _call("omc", "script.mos", folder=folder)


def run_pyfmi(code, folder):
    return _call("python3", "-c", code, folder=folder)


def omsimulator(file, folder, *options):
    """Run an FMU or an SSP file. Of several rows at one time, the last is kept."""
    printed = _call("OMSimulator", "--resultFile=result.csv", *options, file, folder=folder)
    assert "error:" not in printed, printed
    rows = pd.read_csv(folder / "result.csv", skipinitialspace=True)
    return rows.drop_duplicates("time", keep="last").set_index("time")


def modelica_fmu(name):
    """The FMU of tests/modelica/NAME.mo, which is built once and kept in the tests' cache."""
    sources = [MODELICA / f"{name}.mo"]
    if "Blocks." in sources[0].read_text():
        sources.insert(0, MODELICA / "Blocks.mo")
    digest = hashlib.sha256(b"".join(each.read_bytes() for each in sources)).hexdigest()[:12]
    store = Path(os.environ["COSIM_CACHE"]) / "modelica"
    fmu = store / digest / f"{name}.fmu"
    if not fmu.exists():
        fmu.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=store) as folder:
            script = "".join(f'loadFile("{each.as_posix()}");\n' for each in sources)
            script += f'buildModelFMU({name}, "2.0", "me_cs", platforms={{"static"}});'
            printed = run_omc(script, Path(folder))
            built = Path(folder) / fmu.name
            assert built.exists(), printed
            built.replace(fmu)
    return fmu


def fault(name, folder):
    """Copy a scenario of tests/faults/fmi into `folder`, with the FMUs that it names."""
    scenario = Path(shutil.copy(ROOT / "tests" / "faults" / "fmi" / name, folder))
    for model in re.findall(r'"(\w+)\.fmu"', scenario.read_text()):
        shutil.copy(modelica_fmu(model), folder)
    return scenario
