"""Modelica governors and loads start a plant steady, from start values that do not fit it."""

import tomllib

import numpy as np
import pytest

import cosim
from openmodelica import fault, modelica_fmu, needs_openmodelica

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
def test_a_governor_that_samples_and_has_a_schedule_starts_steady(solver, tmp_path):
    plant = without_fitted_values("sampled.toml", tmp_path, solver)
    plant["components"]["governor"] = {
        "fmu": str(modelica_fmu("ScheduledGovernor")),
        "solver": solver,
    }
    plant["simulation"]["stop"], plant["events"] = 1.5, []
    results = cosim.run(plant)
    before, gate = results.time < 1, results["governor.gate"]
    assert results["meter.frequency"][before] == pytest.approx(50, abs=0.005)
    assert gate[before] == pytest.approx(gate[0], rel=1e-4)
    # The setpoint rises by 1 %, and the gain is 3. The speed has begun to follow after 0.5 s.
    assert gate[-1] - gate[0] == pytest.approx(0.03, abs=0.005)
    assert not results.warnings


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
