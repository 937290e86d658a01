import re
import tomllib

import numpy as np
import pytest
from scipy.optimize import fsolve

import cosim
from bench import CASES, INDUCTION, ROOT, example, invoke, load
from benchmarks.comparisons import machines
from cosim.scenario.load import load_plant

CASE = CASES / "self_excitation.toml"
FAULTS = ROOT / "tests" / "faults" / "physics"
W = 100 * np.pi
MACHINE = tomllib.loads((FAULTS / "induction_step.toml").read_text())["components"]["generator"]


def t_circuit(slip, volts=400, w=W):
    """The complex power and the torque that MACHINE generates, by phasors."""
    gap = 1 / (1 / (1j * w * 0.075) + slip / (0.35 + 1j * w * 0.0034 * slip))
    current = volts / (0.45 + 1j * w * 0.0026 + gap)
    return -volts * current.conjugate(), -(abs(current) ** 2) * gap.real / (w / 2)


def held(simulate, slip, step, frequency=50, **supply):
    """The mean power and torque of MACHINE at a fixed slip."""
    parts = {"mains": {"model": "mains", "frequency": frequency, **supply}, "generator": MACHINE}
    parts["drive"] = {"model": "speed_source", "speed": (1 - slip) * np.pi * frequency}
    nodes = {"bus": ["mains.terminal", "generator.terminal"]}
    nodes["shaft"] = ["drive.shaft", "generator.shaft"]
    results = simulate(parts, nodes=nodes, stop=1 / frequency, step=step)
    return [results[f"generator.{name}"][1:].mean() for name in ("electrical_power", "torque")]


@pytest.mark.parametrize("step", ["50 us", "200 us", "400 us"])
def test_generator_gives_the_power_of_its_circuit_at_any_allowed_step(step):
    changes = {"simulation.step": step, "simulation.stop": 0.02}
    results = cosim.run(FAULTS / "induction_step.toml", set=changes)
    assert t_circuit(-20 / 1500)[0].real == pytest.approx(5613.9, abs=0.05)
    assert results["generator.electrical_power"] == pytest.approx(5613.9, rel=1e-3)
    assert not results.warnings


@pytest.mark.parametrize("speed", ["1520 rpm", 0])
def test_a_step_that_is_too_coarse_gets_a_warning_even_at_standstill(speed):
    changes = {"simulation.step": "1 ms", "simulation.stop": 0.02, "drive.speed": speed}
    warnings = cosim.run(FAULTS / "induction_step.toml", set=changes).warnings
    assert any("generator" in text and "fewer than 40 steps" in text for text in warnings)


@pytest.mark.parametrize("slip", [2, 1, 0.2, 1e-3, 1e-4, -2e-5, -1e-3, -0.03, -1])
@pytest.mark.parametrize(("step", "within"), [(50e-6, 1e-3), (200e-6, 5e-3)])
def test_power_and_torque_match_the_circuit_at_any_slip(simulate, slip, step, within):
    power, torque = t_circuit(slip)
    assert held(simulate, slip, step) == pytest.approx([power.real, torque], rel=within)


@pytest.mark.parametrize("slip", [1e-3, -0.02, 1])
def test_the_slip_is_also_right_away_from_rated_frequency(simulate, slip):
    """At 100 steps a cycle the reactances are then up to 0.13 % out, and the torque twice that."""
    power, torque = t_circuit(slip, w=2 * np.pi * 80)
    assert held(simulate, slip, 125e-6, 80) == pytest.approx([power.real, torque], rel=2.6e-3)


@pytest.mark.parametrize("slip", [-0.02, 0, 0.5])
def test_the_negative_sequence_brakes_as_the_circuit_says(simulate, slip):
    """With phase a dead, the sequences have 2/3 and 1/3 of the voltage."""
    forward, backward = t_circuit(slip, 800 / 3), t_circuit(2 - slip, 400 / 3)
    expected = [(forward[0] + backward[0]).real, forward[1] - backward[1]]
    found = held(simulate, slip, 200e-6, volts=[0, 400 / 3**0.5, 400 / 3**0.5])
    assert found == pytest.approx(expected, rel=1e-3)


def test_too_little_capacitance_does_not_excite_and_the_summary_says_so(tmp_path):
    options = ["--set=capacitors.capacitance=25 uF", "--set=simulation.stop=5.9", "--out", tmp_path]
    done = invoke("run", CASE, *options)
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
        expected = r[f"meter.{sequence}_voltage"] / abs(z)
        assert r[f"meter.{sequence}_current"] == pytest.approx(expected, rel=2e-5, abs=1e-9)
    assert r["meter.active_power"][0] < 0


@pytest.mark.slow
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


def test_a_machine_with_no_curve_is_reported_when_its_flux_runs_away():
    results = cosim.run(FAULTS / "no_saturation.toml", set={"simulation.stop": 1.5})
    assert results["meter.voltage"][-1] > 1.3 * 400
    assert "generator at t = 1.2" in results.warnings[0]
    assert "the flux is over 1.3 times that of rated_voltage = 400 V" in results.warnings[0]


@pytest.mark.parametrize("volts", [400, 690])
def test_closing_on_to_the_plants_own_voltage_is_no_overflux(volts):
    changes = {"simulation.start_from": "rest", "grid.rated_voltage": volts}
    changes |= {"generator.stator_leakage": 0, "generator.rotor_leakage": 0.006}
    assert not cosim.run(FAULTS / "induction_step.toml", set=changes).warnings


def test_a_locked_rotor_is_reported_with_its_current():
    changes = {"drive.speed": 0, "simulation.stop": 0.5}
    warning = cosim.run(FAULTS / "induction_step.toml", set=changes).warnings[-1]
    amperes = float(re.search(r"the current is ([\d.]+) A at the end", warning)[1])
    # The running mean of the square keeps a ripple of 3 %.
    assert amperes == pytest.approx(abs(t_circuit(1)[0]) / 400 / 3**0.5, rel=0.02)


def test_a_generator_that_is_driven_past_its_pull_out_torque_is_reported():
    scenario = example("induction-on-grid") | {"events": []}
    dip = {"at": 0.1, "set": {"grid.voltage_ratio": 0.3}}  # The pull-out torque falls to 9 %.
    warnings = cosim.run(scenario | {"events": [dip]}, set={"simulation.stop": 3}).warnings
    assert any("the speed is over 1.5 times synchronous" in text for text in warnings)


OHMS = {"stator_leakage": 0.817, "rotor_leakage": 1.068, "magnetising_inductance": 23.6}
MILLIHENRIES = {"stator_leakage": 2.6, "rotor_leakage": 3.4, "magnetising_inductance": 75}
PER_UNIT = {"stator_resistance": 0.04, "rotor_resistance": 0.03}


@pytest.mark.parametrize(
    ("mistake", "keys", "words"),
    [
        (OHMS, [*OHMS], '"2.601 mH" if it is a reactance'),
        (MILLIHENRIES, [*MILLIHENRIES], '"2.6 mH" if it is in millihenries'),
        ({"magnetising_inductance": 23.6}, ["magnetising_inductance"], '"75.12 mH"'),
        ({"magnetising_inductance": "0.075 mH"}, ["magnetising_inductance"], "hardly more"),
        ({"stator_resistance": 450}, ["stator_resistance"], "out of proportion"),
        (PER_UNIT, ["rotor_resistance"], "per-unit"),
        (
            PER_UNIT | {key: ohms / 11.4 / W for key, ohms in OHMS.items()},
            ["inertia"],
            "kVA at 400 V",
        ),
    ],
)
def test_a_circuit_in_the_wrong_units_is_questioned(mistake, keys, words):
    changes = {f"generator.{key}": value for key, value in mistake.items()}
    warnings = cosim.check(FAULTS / "induction_step.toml", set=changes)
    assert [text.split()[0] for text in warnings] == [f"generator.{key}" for key in keys]
    assert words in warnings[0]


def test_a_star_machines_curve_is_questioned_in_delta():
    scenario = tomllib.loads((FAULTS / "induction_step.toml").read_text())
    scenario["components"]["generator"] = example("induction-on-grid")["components"]["generator"]
    assert not load_plant(scenario).origin.warnings
    (warning,) = load_plant(scenario, {"generator.connection": "delta"}).origin.warnings
    assert "ends at 310 V, but in delta a winding gets 400 V" in warning


def test_the_negative_sequence_has_no_more_than_the_formulas_own_error():
    """At 100 steps a cycle BDF2 overstates a frequency by 0.13 %, and twice that one by 0.53 %."""
    wanted = ("`synchronous`, unbalanced", "`motor`, unbalanced")
    for name, plant, _ in machines.step_cases():
        if name in wanted:
            coarse, fine = (
                cosim.run(plant | {"simulation": {"stop": 0.02, "step": step}})
                for step in (200e-6, 25e-6)
            )
            reading = "meter.negative_current"
            assert coarse[reading][-1] == pytest.approx(fine[reading][-1], rel=5e-3), name
