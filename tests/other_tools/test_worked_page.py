"""The files and commands of docs/openmodelica.md give what that page says."""

import shlex

import pandas as pd
import pytest
from typer.testing import CliRunner

from bench import blocks
from cosim.cli import app
from openmodelica import CONNECTORS, needs_openmodelica, omsimulator, run_omc

pytestmark = needs_openmodelica

PAGE = "docs/openmodelica.md"
GOVERNOR, EXPORT, REJECTION, IMPORT = blocks(PAGE, "modelica")
RUN, TO_OMSIMULATOR, TO_MODELICA = (each.splitlines() for each in blocks(PAGE, "sh"))


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def command(line):
        done = CliRunner().invoke(app, shlex.split(line)[1:], catch_exceptions=False)
        assert (done.exit_code, "warning" in done.output.lower()) == (0, False), done.output

    return command


def test_a_modelica_governor_goes_into_a_plant_and_the_plant_to_omsimulator(
    command, write, tmp_path
):
    write(GOVERNOR, "Governor.mo")
    run_omc(EXPORT, tmp_path)
    write(blocks(PAGE, "toml")[0])
    command(RUN[0])
    ours = pd.read_csv("results/plant/results.csv", index_col="time")
    assert ours["bus.frequency"][:0.99].to_numpy() == pytest.approx(50, rel=1e-4)
    assert ours["governor.needle"][0] == pytest.approx(0.37, abs=0.005)
    assert ours["bus.frequency"].min() == pytest.approx(48.3, abs=0.05)

    command(TO_OMSIMULATOR[0])
    theirs = omsimulator(TO_OMSIMULATOR[1].split()[1], tmp_path).filter(like="bus.frequency")
    assert theirs.min().item() == pytest.approx(ours["bus.frequency"].min(), abs=1e-3)


def test_our_turbine_and_flywheel_go_into_a_modelica_model(command, write, tmp_path):
    for line in TO_MODELICA:
        command(line)
    write(REJECTION, "Rejection.mo")
    write(CONNECTORS, "connectors.mo")
    script = IMPORT.replace("loadModel(Modelica)", 'loadFile("connectors.mo")')
    speed = float(run_omc(script, tmp_path).split()[-2])
    assert f"// {speed:.2f} rad/s" in IMPORT
