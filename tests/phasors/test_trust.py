"""Phasor mode says where it is not to be trusted, and nowhere else."""

import pytest

import cosim
from bench import INDUCTION, load
from cosim.support import cache
from model_scenarios import SPEED

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def _traced_once(monkeypatch):
    monkeypatch.setattr(cache, "_memoising", True)


def self_excited(change, **simulation):
    """An induction generator, and behind a breaker a motor with capacitors of its own."""
    machine = INDUCTION["generator"]
    components = {
        "drive": {"model": "speed_source", "speed": SPEED},
        "generator": machine,
        "bank": {"model": "capacitor", "connection": "star", "capacitance": 1e-4},
        "load": load(500),
        "breaker": {"model": "breaker"},
        "motor": machine | {"inertia": 0.2, "dry_friction": 1, "residual_voltage": 1},
        "fan": {"model": "flywheel", "inertia": 0.01},
        "far_bank": {"model": "capacitor", "connection": "star", "capacitance": 1e-5},
    }
    nodes = {
        "shaft": ["drive.shaft", "generator.shaft"],
        "bus": ["generator.terminal", "bank.terminal", "load.terminal", "breaker.terminal"],
        "far": ["breaker.outlet", "motor.terminal", "far_bank.terminal"],
        "far_shaft": ["motor.shaft", "fan.shaft"],
    }
    return cosim.run(
        {
            "simulation": {"stop": 4, "mode": "phasor", **simulation},
            "components": components,
            "nodes": nodes,
            "events": [{"at": 1, "set": change}],
            "limits": {"node": "bus", "voltage": 400, "voltage_rise": "50 %"},
        }
    )


def distrust(results):
    return [each for each in results.warnings if "phasors cannot be trusted" in each]


def test_a_collapse_is_reported_with_its_node_and_time():
    results = self_excited({"load.power": 8e3})
    (warning,) = distrust(results)
    fallen = results.time[results["bus.v_a"] < results["bus.v_a"][0] / 2][0]
    assert (warning.component, 'node "bus"' in warning) == ("generator", True)
    assert warning.time == pytest.approx(fallen + 0.05, abs=0.021)  # It must last for 0.05 s.
    assert results.verdict.status == "in doubt"


def test_a_line_that_is_switched_off_is_no_collapse():
    results = self_excited({"breaker.connected": False})
    assert results["far.v_a"][-1] < 0.1 * results["far.v_a"][0]
    assert not distrust(results)
    assert results.energy.unexplained_share < 1e-3


def test_a_build_up_from_rest_is_no_collapse():
    results = self_excited({"breaker.connected": False}, start_from="rest")
    assert results["bus.v_a"][0] < 10 < 200 < results["bus.v_a"][-1]
    assert not distrust(results)


def test_an_island_that_a_motor_keeps_alive_is_reported():
    """Its capacitors excite the motor, which slows while the frame keeps the grid's frequency."""
    motor = {"model": "motor", "rated_power": 4e3, "rated_voltage": 400, "inertia": 0.3}
    scenario = {
        "simulation": {"stop": 3, "mode": "phasor"},
        "components": {
            "grid": {"model": "grid", "rated_voltage": 400, "short_circuit_power": 1e9},
            "breaker": {"model": "breaker"},
            "motor": motor,
            "bank": {"model": "capacitor", "connection": "star", "capacitance": 1.5e-4},
        },
        "nodes": {
            "bus": ["grid.terminal", "breaker.terminal"],
            "far": ["breaker.outlet", "motor.terminal", "bank.terminal"],
        },
        "events": [{"at": 1, "set": {"breaker.connected": False}}],
        "limits": {"node": "bus", "voltage_rise": "50 %"},
    }
    results = cosim.run(scenario)
    (warning,) = distrust(results)
    assert (warning.component, results.verdict.status) == ("far", "in doubt")
    assert not distrust(cosim.run(scenario, set={"bank.capacitance": 1e-5}))


VILLAGE = {"simulation.mode": "phasor", "simulation.stop": 0.9, "limits.frequency_dip": "5 %"}


@pytest.mark.parametrize(("gain", "is_stable"), [(20, True), (40, False)])
def test_hunting_that_only_waveforms_show_gives_no_pass(gain, is_stable):
    """The ballast hunts in waveforms once its gain is over 30."""
    results = cosim.run("village", set=VILLAGE | {"ballast.frequency_gain": gain})
    assert results["meter.frequency"] == pytest.approx(50, abs=1e-3)
    assert any("unstable" in each for each in results.warnings) != is_stable
    assert (results.verdict.status == "in doubt") != is_stable


def test_the_limits_of_village_read_as_in_waveforms():
    """The tolerances are the mode's: 0.1 Hz and 1 V, and 0.01 Hz and 0.3 V in steady values."""
    phasor, waveform = (
        cosim.run("village", set={"simulation.mode": mode, "limits.preset": "iso-8528-g2"})
        for mode in ("phasor", "waveform")
    )
    tolerances = dict.fromkeys(["frequency_dip", "frequency_rise", "overspeed"], 0.1 / 50)
    tolerances |= dict.fromkeys(["voltage_dip", "voltage_rise"], 1 / 231)
    tolerances |= {"frequency_deviation": 0.01 / 50, "voltage_deviation": 0.3 / 231}
    for found, expected in zip(phasor.verdict.events, waveform.verdict.events, strict=True):
        for name, tolerance in tolerances.items():
            assert found.measures[name] == pytest.approx(expected.measures[name], abs=tolerance)
    for found, expected in zip(phasor.verdict.checks, waveform.verdict.checks, strict=True):
        assert found.status == ("not judged" if "distortion" in found.name else expected.status)
    assert not distrust(phasor)
    assert phasor.energy.unexplained_share < 1e-3
