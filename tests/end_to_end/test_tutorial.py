"""The tutorial, word for word, in an environment that has cosim and no other plugin."""

import csv
import os
import re
import site
import subprocess
import sys
import sysconfig
import venv

import fmpy
import numpy as np
import pytest
from fmpy.validation import validate_fmu

import cosim
from bench import ROOT


def environment(folder):
    """A virtual environment that sees this one's packages, and installs its own with no network."""
    venv.create(folder, symlinks=True)
    packages = sysconfig.get_path("purelib", vars={"base": folder})
    borrowed = "; ".join(f"site.addsitedir({path!r})" for path in site.getsitepackages())
    (folder / packages / "borrowed.pth").write_text(f"import site; {borrowed}\n")
    for name in ("cosim", "pip", "pytest"):
        (folder / "bin" / name).write_text(
            f'#!/bin/sh\nexec "{folder}/bin/python" -P -m {name} "$@"\n'
        )
        (folder / "bin" / name).chmod(0o755)
    offline = {"PIP_NO_INDEX": "1", "PIP_NO_BUILD_ISOLATION": "0"}  # pip reads that one inverted.
    return os.environ | offline | {"PATH": f"{folder / 'bin'}{os.pathsep}{os.environ['PATH']}"}


@pytest.mark.skipif(sys.platform == "win32", reason="it needs a POSIX shell")
@pytest.mark.slow
def test_from_nothing_to_a_load_in_the_village_and_an_fmu(tmp_path):
    (work := tmp_path / "work").mkdir()
    variables, file = environment(tmp_path / "venv"), None
    page = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
    for before, language, text in re.findall(r"(.*?)^```(\w+)\n(.*?)^```", page, re.S | re.M):
        file = work / named[1] if (named := re.search(r"`(\S+)`:\s*$", before)) else file
        if language == "sh":
            done = subprocess.run(
                ["sh", "-exc", text], cwd=work, env=variables, capture_output=True, text=True
            )
            assert done.returncode == 0, done.stdout + done.stderr
        elif language == "diff":
            lines = text.splitlines(keepends=True)
            old, new = ("".join(x[1:] for x in lines if x[0] != sign) for sign in "+-")
            assert file.read_text().count(old) == 1
            file.write_text(file.read_text().replace(old, new))
        else:
            assert file.exists()
            file.write_text(text)

    ran = np.genfromtxt(work / "results" / "village" / "results.csv", delimiter=",", names=True)
    assert 55 < ran["dryerwarming"][0] < 61  # 60.4 K at rated voltage.
    with (work / "results" / "village-sweep" / "summary.csv").open() as table:
        assert [row["verdict"] for row in csv.DictReader(table)] == ["pass", "fail"]
    assert "dryer" not in cosim.components()
    assert validate_fmu(str(work / "dryer.fmu")) == []
    exported = fmpy.simulate_fmu(str(work / "plant.fmu"), stop_time=1.5, output_interval=5e-3)
    assert exported["dryer.warming"] == pytest.approx(ran["dryerwarming"][:301], rel=1e-9)


@pytest.mark.parametrize(
    ("name", "message"),
    [("load", "installed already"), ("9", "begin with one"), ("x", "not empty")],
)
def test_new_plugin_refuses_a_name_or_a_folder_that_will_not_do(tmp_path, name, message):
    (tmp_path / name).mkdir()
    (tmp_path / name / "mine.txt").write_text("mine")
    with pytest.raises(cosim.InputError, match=message):
        cosim.new_plugin(tmp_path / name)
    assert [path.name for path in (tmp_path / name).iterdir()] == ["mine.txt"]
