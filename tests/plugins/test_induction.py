import numpy as np
import pytest
from scipy.optimize import fsolve

import cosim
from bench import CASES, INDUCTION, command, load, phases

CASE = CASES / "self_excitation.toml"
W = 100 * np.pi


def test_too_little_capacitance_does_not_excite_and_the_summary_says_so(tmp_path):
    options = ["--set=capacitors.capacitance=25 uF", "--set=simulation.stop=5.9", "--out", tmp_path]
    done = command("run", CASE, *options)
    assert done.returncode == 0
    assert "generator at t = 5.9 s: the machine is not excited" in done.stdout + done.stderr
    assert np.loadtxt(tmp_path / "results.csv", delimiter=",", skiprows=1)[:, 1].max() < 25


@pytest.mark.parametrize("residual", [5, 0])
@pytest.mark.parametrize(
    ("loaded", "volts", "hertz"), [(False, 430.338, 49.887), (True, 405.569, 49.2907)]
)
def test_steady_start_finds_the_excited_state(residual, loaded, volts, hertz):
    changes = {"simulation.start_from": "steady", "simulation.stop": 1, "village.connected": loaded}
    results = cosim.run(CASE, set=changes | {"generator.residual_voltage": residual})
    assert results["meter.voltage"] == pytest.approx(volts, rel=1e-3)  # The case's own values.
    assert results["meter.frequency"] == pytest.approx(hertz, rel=2e-4)
    assert np.ptp(results["meter.voltage"]) < 1e-5 * volts  # So remanence leaves no beat.


def test_steady_start_of_a_machine_that_cannot_excite_says_so():
    changes = {"simulation.start_from": "steady", "simulation.stop": 0.1}
    results = cosim.run(CASE, set=changes | {"capacitors.capacitance": "25 uF"})
    assert results["meter.voltage"].max() < 25
    assert "not excited" in results.warnings[-1]


def test_open_circuit_shows_the_residual_voltage(simulate):
    parts = {name: INDUCTION[name] for name in ("drive", "generator", "meter")}
    nodes = {
        "shaft": ["drive.shaft", "generator.shaft"],
        "bus": ["generator.terminal", "meter.terminal"],
    }
    results = simulate(parts, nodes=nodes, stop=3, start_from="rest")
    assert results["meter.voltage"][-1] == pytest.approx(5, rel=0.07)  # Less the rotor's leakage.


def sequence_impedance(slip, L_m=0.34, frequency=50):
    w = 2 * np.pi * frequency
    return 3.7 + 1 / (1 / (1j * w * L_m) + 1 / (2.5 / slip + 1j * w * 0.023))


@pytest.mark.parametrize("neutral", ["floating", "earthed"])
def test_unbalanced_supply_matches_symmetrical_components(simulate, neutral):
    machine = {k: v for k, v in INDUCTION["generator"].items() if "magnetising" not in k}
    machine |= {"magnetising_inductance": 0.34, "neutral": neutral, "residual_voltage": 0}
    parts = {"drive": {"model": "speed_source", "speed": "1560 rpm"}, "generator": machine}
    parts |= {"mains": {"model": "mains", "volts": [230, 200, 240]}, "meter": {"model": "meter"}}
    nodes = {
        "shaft": ["drive.shaft", "generator.shaft"],
        "bus": ["mains.terminal", "meter.terminal"],
    }
    r = simulate(parts, nodes=nodes | {"end": ["meter.outlet", "generator.terminal"]}, stop=0.02)
    impedances = {"positive": sequence_impedance(-0.04), "negative": sequence_impedance(2.04)}
    for sequence, z in (impedances | {"zero": 3.7 if neutral == "earthed" else np.inf}).items():
        # The method shifts the slip by 8e-5, which is 0.2 % of it.
        expected = r[f"meter.{sequence}_voltage"] / abs(z)
        assert r[f"meter.{sequence}_current"] == pytest.approx(expected, rel=3e-3, abs=1e-9)
    assert r["meter.active_power"][0] < 0


def test_c_2c_connection_balances_the_machine_at_its_design_load(simulate):
    """With R = 1 / (sqrt(3) w C) the machine sees a balanced load of 3 R and C in each winding."""
    farads = 68e-6
    machine = INDUCTION["generator"] | {"connection": "delta"}
    nodes = {
        "shaft": ["drive.shaft", "generator.shaft"],
        "bus": ["generator.terminal", "meter.terminal"],
    }
    nodes["end"] = ["meter.outlet", "bank.terminal", "load.terminal"]

    def run(capacitance, power):
        bank = {"model": "capacitor", "connection": "delta", "capacitance": capacitance}
        parts = {"drive": INDUCTION["drive"], "generator": machine, "meter": {"model": "meter"}}
        parts |= {"bank": bank, "load": load(power, connection="delta")}
        return simulate(parts, nodes=nodes, stop=0.02)

    def design_load(hertz):
        return 400**2 * 3**0.5 * 2 * np.pi * float(hertz[0]) * farads

    (hertz,) = fsolve(
        lambda f: run(farads, design_load(f))["meter.frequency"][0] - f, [47], epsfcn=1e-8
    )
    balanced = run(farads, design_load([hertz]))
    single = run([farads, 2 * farads, 0], [design_load([hertz]), 0, 0])
    assert single["meter.current_unbalance"].max() < 1e-3
    assert single["meter.voltage"][0] == pytest.approx(balanced["meter.voltage"][0], rel=1e-3)
    assert single["meter.voltage"][0] > 150
    assert (
        run([farads, 2 * farads, 0], [design_load([hertz]) / 2, 0, 0])["meter.current_unbalance"][0]
        > 0.1
    )


def test_motor_meets_its_nameplate(simulate):
    motor = {"model": "motor", "rated_power": 4e3, "rated_voltage": 400, "inertia": 1}
    parts = {"grid": {"model": "grid", "rated_voltage": 400}, "motor": motor}
    nodes = {"bus": ["grid.terminal", "motor.terminal"]}
    running = simulate(parts, nodes=nodes, stop=0.02)
    assert running["motor.shaft_power"] == pytest.approx(4e3, rel=1e-3)
    assert running["motor.speed"] == pytest.approx(0.96 * W / 2, rel=2e-4)

    starting = simulate(parts, nodes=nodes, stop=0.2, start_from="rest")
    ratio = abs(phases(starting, "motor.i")[:, -400:]).max() / running["motor.i_a"].max()
    assert ratio == pytest.approx(6, rel=0.1)
    assert "under half its speed" in starting.warnings[0]
