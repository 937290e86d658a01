"""Modelica governors and loads start a plant steady, from start values that do not fit it."""

import tomllib

import numpy as np
import pytest

import cosim
from openmodelica import fault, needs_openmodelica

pytestmark = needs_openmodelica
both_solvers = pytest.mark.parametrize("solver", ["own", "cvode"])


def without_fitted_values(name, folder, solver):
    plant = tomllib.loads(fault(name, folder).read_text())
    for table in plant["components"].values():
        if "fmu" in table:
            table |= {"fmu": str(folder / table["fmu"]), "solver": solver}
            table.pop("g0", None)
    return plant


@both_solvers
@pytest.mark.parametrize(("name", "stroke"), [("limiter.toml", 4), ("sampled.toml", 0.01)])
def test_a_governor_agrees_with_ours_from_the_start(name, stroke, solver, tmp_path):
    plant = without_fitted_values(name, tmp_path, solver)
    theirs = cosim.run(plant)
    ours = {"model": "governor", "gain": 3, "opening_time": stroke, "closing_time": stroke}
    plant["components"]["governor"] = ours
    plant["signals"]["governor.frequency"] = plant["signals"].pop("governor.f")
    plant["signals"]["turbine.opening"] = "governor.opening"
    plant["record"]["signals"] = ["meter.frequency", "governor.opening"]
    ours = cosim.run(plant)
    before = theirs.time < 1
    assert theirs["meter.frequency"][before] == pytest.approx(50, abs=0.005)
    assert theirs["governor.gate"][before] == pytest.approx(ours["governor.opening"][0], rel=5e-4)
    # The dip is 2.4 Hz deep. Sampling every 20 ms delays the answer by 10 ms of its 1 s.
    assert theirs["meter.frequency"] == pytest.approx(ours["meter.frequency"], abs=0.03)
    assert not theirs.warnings


@both_solvers
def test_a_thermostat_starts_as_it_stands(solver, tmp_path):
    plant = without_fitted_values("thermostat.toml", tmp_path, solver)
    plant["simulation"]["stop"], plant["events"] = 0.95, []
    plant["record"]["signals"] += ["x.T", "x.on"]
    results = cosim.run(plant)
    assert results["x.T"][0] == pytest.approx(273.15 + 58)
    # 300 T' = v^2 / 26.5 - 30 (T - 20) takes it from 58 to 60 degrees, at which it switches off.
    hottest = 20 + results["far_meter.phase_voltage_a"][0] ** 2 / 26.5 / 30
    switch = 10 * np.log((hottest - 58) / (hottest - 60))
    on = results["x.on"] == 1
    assert results.time[on].max() == pytest.approx(switch, abs=0.02)  # Its power pulsates.
    assert results["meter.frequency"][on] == pytest.approx(50, abs=0.005)
    assert not results.warnings
