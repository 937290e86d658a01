"""Exported models inside Modelica models in OpenModelica, and in PyFMI."""

import json

import numpy as np
import pandas as pd
import pytest

import cosim
from openmodelica import CONNECTORS, _call, needs_openmodelica, run_omc, run_pyfmi

pytestmark = needs_openmodelica


def in_openmodelica(model, exports, stop, folder):
    """Import each of `exports`, and simulate the Modelica model `Test` that uses them."""
    (folder / "Test.mo").write_text(CONNECTORS + model)
    script = 'setCommandLineOptions("--allowNonStandardModelica=reinitInAlgorithms");\n'
    script += 'loadFile("Test.mo");\n'
    for name in exports:
        cosim.export(name, folder / f"{name}.fmu", tool="openmodelica")
        script += f'mkdir("{name}"); importFMU("{name}.fmu", cd() + "/{name}");\n'
        script += f'loadFile("{name}/{name}_me_FMU.mo");\n'
    script += f'simulate(Test, stopTime={stop}, outputFormat="csv", cflags="-O0");'
    printed = run_omc(script, folder)
    assert "The simulation finished successfully" in printed, printed
    assert "ERROR" not in printed, printed
    assert "fixed = false" not in printed
    return pd.read_csv(folder / "Test_res.csv").drop_duplicates("time", keep="last")


MODEL = """
model Test
  pelton_me_FMU turbine(rated_power = 18e3);
  flywheel_me_FMU wheel(inertia = 4, initial_speed = SPEED);
  governor_me_FMU governor(gain = 3, initial_opening = OPENING, initial_reset = OPENING);
  load_me_FMU load(rated_voltage = 200);
equation
  turbine.inlet_head = 30;
  turbine.deflector = 0;
  turbine.opening = governor.opening;
  turbine.shaft_speed = wheel.shaft_speed;
  wheel.shaft_torque = -turbine.shaft_torque - (if time < 1 then 60 else 80);
  governor.frequency = wheel.shaft_speed / 3.141592653589793;
  governor.setpoint = 50;
  governor.reference_opening = 0;
  governor.shut_down = if time < 4 then 0 else 1;

  {load.terminal_v_a, load.terminal_v_b, load.terminal_v_c} = fill(100 * cos(time), 3);
  {load.power_a, load.power_b, load.power_c} = fill(4000 / 3, 3);
  {load.power_factor_a, load.power_factor_b, load.power_factor_c} = fill(1, 3);
  {load.connected_a, load.connected_b, load.connected_c} = {1, if time < 1 then 1 else 0, 1};
end Test;
"""
TURBINE = {"rated_power": 18e3, "rated_speed": "1500 rpm", "rated_head": 30, "rated_flow": 0.1}
BRAKE = {"rated_power": 3000 * np.pi, "rated_speed": "1500 rpm", "law": "constant"}
PLANT = {
    "simulation": {"stop": 5},
    "components": {
        "turbine": {"model": "pelton", **TURBINE},
        "wheel": {"model": "flywheel", "inertia": 4},
        "governor": {"model": "governor", "gain": 3},
        "brake": {"model": "torque_load", **BRAKE},
    },
    "nodes": {"shaft": ["turbine.shaft", "wheel.shaft", "brake.shaft"]},
    "signals": {
        "turbine.opening": "governor.opening",
        "governor.frequency": {"from": "shaft.speed", "gain": 1 / np.pi},
    },
    "events": [
        {"at": 1, "set": {"brake.loading": 80 / 60}},
        {"at": 4, "set": {"governor.shut_down": True}},
    ],
    "record": {"every": 0.01, "signals": ["shaft.speed", "governor.opening"]},
}


def test_models_with_changed_parameters_repeat_our_run_in_openmodelica(tmp_path):
    """A governed turbine takes more load, and then shuts down. Beside it, one pole of a load opens.

    OpenModelica's tolerance is 1e-6 for each step, and the errors of a few steps add up.
    """
    ours = cosim.run(PLANT)
    model = MODEL.replace("SPEED", str(ours["shaft.speed"][0]))
    model = model.replace("OPENING", str(ours["governor.opening"][0]))
    rows = in_openmodelica(model, ["pelton", "flywheel", "governor", "load"], 5, tmp_path)
    t = rows["time"].to_numpy()
    speed, opening = (np.interp(t, ours.time, ours[name]) for name in ours)
    assert speed[-1] < 0.95 * speed[0]
    assert rows["wheel.shaft_speed"].to_numpy() == pytest.approx(speed, 2e-5)
    assert rows["governor.opening"].to_numpy() == pytest.approx(opening, abs=2e-5)
    assert rows["load.i_c"].to_numpy() == pytest.approx(10 * np.cos(t), abs=1e-6)
    assert rows["load.i_b"].to_numpy() == pytest.approx(10 * np.cos(t) * (t < np.pi / 2), abs=1e-6)


def test_omsimulator_sees_no_algebraic_loop_between_a_plant_and_its_governor(tmp_path):
    cosim.export(PLANT, tmp_path / "it.ssp", set={"simulation.stop": 4.01})
    options = "--dumpAlgLoops=true", "--stopTime=0.01"
    printed = _call("OMSimulator", *options, "it.ssp", folder=tmp_path)
    assert "Result file" in printed
    assert "Alg. loop" not in printed


IN_PYFMI = """
import json, numpy as np, pyfmi
def simulate(name, inputs, values):
    fmu = pyfmi.load_fmu(name + ".fmu", kind="ME")
    for key, value in values.items():
        fmu.set(key, value)
    options = fmu.simulate_options() | {"ncp": 400, "result_handling": "memory"}
    options["CVode_options"] |= {"rtol": 1e-7, "atol": 1e-7}
    given = [*inputs], lambda t: np.array([f(t) for f in inputs.values()])
    rows = fmu.simulate(final_time=0.04, input=given, options=options)
    return {key: rows[key].tolist() for key in ("time", "i_a", "i_b")}
wave = lambda t: 100 * np.sin(100 * np.pi * t)
capacitor = simulate("capacitor", {"terminal.v_a": wave}, {})
feeder = simulate("feeder", {"terminal.v_a": wave}, {"neutral_connected": False})
json.dump([capacitor, feeder], open("rows.json", "w"))
"""


def test_a_capacitor_and_a_line_follow_their_closed_forms_in_pyfmi(tmp_path):
    """The one differentiates its input, and in the other a broken neutral ties three states."""
    for name in ("capacitor", "feeder"):
        cosim.export(name, tmp_path / f"{name}.fmu")
    run_pyfmi(IN_PYFMI, tmp_path)
    capacitor, feeder = json.loads((tmp_path / "rows.json").read_text())
    w, t = 100 * np.pi, np.array(capacitor["time"])
    peak = 50e-6 * 100 * w
    exact = peak * np.cos(w * t[t > 1e-5])
    # The lag of 1 us shifts the current by 0.03 % of its peak, and the solver adds its own error.
    assert np.array(capacitor["i_a"])[t > 1e-5] == pytest.approx(exact, abs=1e-3 * peak)

    # Phase a returns through the other two in parallel, which makes 1.5 times one wire.
    t, Z = np.array(feeder["time"]), 1.5 * 300 * (0.64e-3 + 1j * w * 3e-7)
    angle, peak = np.angle(Z), 100 / abs(Z)
    exact = peak * (np.sin(w * t - angle) + np.sin(angle) * np.exp(-w * t / np.tan(angle)))
    assert feeder["i_a"] == pytest.approx(exact, abs=1e-5 * peak)
    assert feeder["i_b"] == pytest.approx(-exact / 2, abs=1e-5 * peak)
