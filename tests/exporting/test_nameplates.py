"""Plants of assemblies, and an assembly by itself, as FMUs and SSP files."""

import zipfile

import fmpy
import numpy as np
import pytest
from fmpy.ssp.simulation import simulate_ssp
from fmpy.validation import validate_fmu

import cosim
from cosim.exporting import export, from_model
from cosim.exporting.from_plant import Selection, plant_spec
from cosim.registry.plugins import discover
from cosim.scenario.load import load_plant

ALTERNATOR = {"rated_power": "25 kVA", "rated_voltage": 400, "rated_frequency": 50, "poles": 4}
SIGNALS = [
    "bus.frequency",
    "bus.voltage",
    "elc.duty",
    "generator.excitation",
    "generator.current_a",
]
PLANT = {
    "simulation": {"stop": 0.6},
    "components": {
        "turbine": {"model": "pelton", "rated_power": "18 kW", "rated_speed": "1500 rpm"},
        "generator": {"model": "alternator", **ALTERNATOR},
        "elc": {"model": "elc", "rated_power": "20 kW"},
        "line": {"model": "feeder", "length": 100, "resistance": 1e-3},
        "houses": {"model": "load", "power": "6 kW"},
    },
    "nodes": {
        "shaft": ["turbine.shaft", "generator.shaft"],
        "bus": ["generator.terminal", "elc.terminal", "line.terminal"],
        "village": ["line.outlet", "houses.terminal"],
    },
    "groups": {"set": ["turbine", "generator", "elc"]},
    "events": [{"at": 0.1, "set": {"houses.power": "9 kW", "generator.setpoint": 410}}],
    "record": {"every": 0.01, "signals": SIGNALS},
}


@pytest.fixture(scope="module")
def plant():
    return load_plant(PLANT)


def variables(plant, group=None, **chosen):
    members, warnings = export._members(plant, group), []
    spec = plant_spec(plant, "it", members, Selection(**chosen), warnings)
    roles = ("parameter", "input", "output")
    return *({v.name for v in spec.having(role)} for role in roles), warnings


def test_variables_have_the_names_that_users_know(plant):
    chosen = {"inputs": ["generator.setpoint"], "outputs": ["generator.avr", "bus.voltage"]}
    parameters, inputs, outputs, warnings = variables(plant, parameters=["generator"], **chosen)
    assert {"generator.machine.xd", "generator.avr.gain"} <= parameters
    assert all(name.count(".") == 2 for name in parameters)
    assert inputs == {"generator.setpoint"}
    assert {"generator.avr.excitation", "bus.voltage"} <= outputs
    assert "keep their present values" in warnings[0]


@pytest.mark.parametrize("key", ["rated_power", "inertia", "avr_gain", "phases"])
def test_a_key_of_an_assembly_is_no_parameter(plant, key):
    with pytest.raises(cosim.InputError, match="the FMU cannot change it; give it with --set"):
        variables(plant, parameters=[f"generator.{key}"])


def test_a_group_senses_its_own_terminals(plant):
    _, inputs, outputs, _ = variables(plant, "set")
    assert inputs == {"bus.v_a", "bus.v_b", "bus.v_c"}
    assert {*SIGNALS, "bus.i_a"} <= outputs


def test_a_group_does_not_rely_on_the_meter_of_a_generator_outside_it():
    _, inputs, _, _ = variables(load_plant(PLANT | {"groups": {"dump": ["elc"]}}), "dump")
    assert inputs == {"bus.v_a", "bus.v_b", "bus.v_c"}


def test_a_lone_assembly_has_its_ports_and_signals_and_the_parameters_of_its_parts():
    spec = from_model.model_spec("alternator", {"rated_voltage": 415}, discover())
    starts = {v.name: v.start for v in spec.having("input")}
    assert starts["setpoint"] == 415
    assert {"shaft.torque", "terminal.v_a"} <= starts.keys()
    assert {"excitation", "shaft.speed", "terminal.i_a"} <= {v.name for v in spec.having("output")}
    assert {"machine.xd", "avr.gain"} <= {v.name for v in spec.having("parameter")}


@pytest.mark.slow
def test_the_fmu_and_the_ssp_repeat_our_run(tmp_path):
    ours, fmu, ssp = cosim.run(PLANT), tmp_path / "it.fmu", tmp_path / "it.ssp"
    assert cosim.export(PLANT, fmu) == cosim.export(PLANT, ssp) == validate_fmu(str(fmu)) == []
    alone = fmpy.simulate_fmu(str(fmu), output_interval=0.01)
    coupled, reopened = simulate_ssp(str(ssp), stop_time=0.6, step_size=0.01), cosim.run(ssp)
    for name in SIGNALS:
        assert alone[name] == pytest.approx(ours[name], 1e-6)
        assert coupled[f"plant.{name}"] == pytest.approx(ours[name][1:], 1e-6)
        assert reopened[name] == pytest.approx(ours[name], 1e-12)
    assert reopened.estimates == ours.estimates
    with zipfile.ZipFile(fmu) as archive:
        page = archive.read("documentation/index.html").decode()
    assert all(text in page for text in ("generator.xd<", "generator.setpoint = 410 V"))


@pytest.mark.slow
def test_signals_of_assemblies_and_nodes_cross_between_the_fmus_of_an_ssp(tmp_path):
    """The relay deflects the jet once the setpoint's step has raised the voltage."""
    scenario = PLANT | {
        "components": PLANT["components"] | {"relay": {"model": "voltage_relay", "high": 405}},
        "signals": {
            "relay.voltage": "bus.voltage",
            "turbine.deflector": "relay.tripped",
        },
        "record": {"every": 1e-3, "signals": ["relay.tripped", "bus.frequency"]},
    }
    scenario["components"]["relay"]["trip_time"] = 0.05
    cosim.export(scenario, tmp_path / "it.ssp")
    ours = cosim.run(scenario)
    theirs = simulate_ssp(str(tmp_path / "it.ssp"), stop_time=0.6, step_size=1e-3)
    assert theirs["relay.relay.tripped"][-1] == ours["relay.tripped"][-1] == 1
    # That master delays the trip by 2 ms, which can move a reading by one half cycle.
    assert theirs["plant.bus.frequency"][-1] == pytest.approx(ours["bus.frequency"][-1], abs=0.5)
    assert ours["bus.frequency"][-1] < 48


@pytest.mark.slow
def test_a_single_phase_plant_repeats_our_run(tmp_path):
    cosim.export("pico-c2c", tmp_path / "it.fmu", set={"simulation.stop": 2.5})
    ours = cosim.run("pico-c2c", set={"simulation.stop": 2.5})
    theirs = fmpy.simulate_fmu(str(tmp_path / "it.fmu"), output_interval=0.01)
    for name in ours:
        assert theirs[name] == pytest.approx(ours[name], 1e-6)


@pytest.mark.slow
def test_the_chosen_variables_act(tmp_path):
    chosen = {"inputs": "generator.setpoint", "parameters": "generator.machine.inertia"}
    cosim.export(PLANT, tmp_path / "it.fmu", outputs=["village.frequency", "bus.voltage"], **chosen)
    values = {"generator.setpoint": 390, "generator.machine.inertia": 2}
    theirs = fmpy.simulate_fmu(str(tmp_path / "it.fmu"), output_interval=0.01, start_values=values)
    values |= {"events.1.set.generator.setpoint": 390, "record.signals": theirs.dtype.names[1:]}
    ours = cosim.run(PLANT, set=values)
    # The FMU finds its own steady state, at another angle, so the half cycles are not ours.
    assert theirs["village.frequency"].min() == pytest.approx(ours["village.frequency"].min(), 1e-3)
    assert theirs["bus.voltage"][0] == pytest.approx(390, 1e-3)


@pytest.mark.slow
def test_a_lone_alternator_with_no_field_is_a_rotor_of_the_given_inertia(tmp_path):
    """Its terminals are held at zero, so its AVR has no power, and 3 N m turn 1.5 kg m^2."""
    keys = {"inertia": 0.5, "drive_inertia": 1, "no_load_loss": 1e-3, "shaft.torque": 3}
    assert cosim.export("alternator", tmp_path / "it.fmu", set=keys) == []
    assert validate_fmu(str(tmp_path / "it.fmu")) == []
    rows = fmpy.simulate_fmu(str(tmp_path / "it.fmu"), stop_time=0.2, output_interval=0.01)
    assert np.diff(rows["shaft.speed"])[-1] / 0.01 == pytest.approx(2, 0.01)
    values = {"initial_speed": 100, "machine.inertia": 3}
    rows = fmpy.simulate_fmu(str(tmp_path / "it.fmu"), stop_time=0.2, start_values=values)
    assert rows["shaft.speed"][[0, -1]] == pytest.approx([100, 100.2], abs=0.002)
