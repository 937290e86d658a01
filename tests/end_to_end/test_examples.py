"""Each example, with the answer to its question."""

import functools

import numpy as np
import pytest

import cosim
from bench import at, phases

run = functools.cache(cosim.run)
pytestmark = pytest.mark.xdist_group("examples")  # So that each is run once.

DESERVED = {
    "ballast-failure": ["the relay has tripped", "under the knee"],  # The set is running down.
    "pelton-on-grid": ["the relay has tripped on vector shift"],
    "village": ["the motor is single-phasing"],  # Its second event drops a phase.
}
LONG = ("crossflow-30kw", "pelton-on-grid", "pico-c2c", "single-phase-5kw")
LONG += ("governor-or-ballast", "lab-load-steps", "lab-overload")
EXAMPLES = [name for name in cosim.examples() if name != "village-day"]  # It is in tests/phasors.


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[pytest.mark.slow] * (n in LONG)) for n in EXAMPLES]
)
def test_example_runs_clean_and_conserves_energy(name):
    warnings, deserved = run(name).warnings, DESERVED.get(name, [])
    assert len(warnings) == len(deserved), warnings
    assert all(words in each for words, each in zip(deserved, warnings, strict=True))
    assert run(name).energy.unexplained_share < 1e-3


@pytest.mark.slow
def test_overload_falls_to_the_papers_frequency_and_returns():
    results = run("lab-overload")
    assert at(results, "generator.frequency", 13) == pytest.approx(45.9, abs=0.05)  # As printed.
    assert results["generator.frequency"][-1] == pytest.approx(50, abs=0.01)
    assert results["generator.field_current"] == pytest.approx(23.7876 / 6.635, rel=0.01)


@pytest.mark.slow
def test_eight_load_changes_match_table_2():
    paper = [-0.88, -2.55, -4.06, -6.73, 0.91, 2.93, 5.19, 10.59]
    ours = [at(run("lab-load-steps"), "generator.frequency", 6 + 5 * k) - 50 for k in range(8)]
    assert ours == pytest.approx(paper, rel=0.03)


def test_one_phase_load_gives_unequal_currents_and_ripple_at_twice_the_frequency():
    results = run("lab-unbalance")
    late = results.time > 1.5
    a, b, c = abs(phases(results, "generator.i")[:, late]).max(axis=1)
    assert a > 1.1 * max(b, c)

    torque = results["generator.torque"]
    assert np.ptp(torque[results.time <= 1]) < 1e-6
    spectrum = abs(
        np.fft.rfft((torque[late] - torque[late].mean()) * np.hanning(late.sum()), 50_000)
    )
    ripple = np.fft.rfftfreq(50_000, 0.2e-3)[spectrum.argmax()]
    assert ripple == pytest.approx(2 * results["generator.frequency"][late].mean(), abs=0.2)


def test_village_rides_through_the_mill_and_the_lost_phase():
    results = run("village")
    for time in (0, 4.9, 8):
        assert at(results, "meter.frequency", time) == pytest.approx(50, abs=0.02)
        assert at(results, "meter.voltage", time) == pytest.approx(400, abs=0.5)
    assert 300 < results["meter.voltage"].min() < 360  # 27 kVA of starting current on 25 kVA.
    assert 0.95 < at(results, "mill.speed", 4.9) / (50 * np.pi) < 1
    # The mill goes on turning, and feeds a little voltage back into the lost phase.
    assert results["mill.speed"][-1] > 140
    assert 20 < results["far_meter.phase_voltage_c"][-1] < 150


def test_imported_governor_brings_the_frequency_back_by_its_own_law():
    results = run("village-governor")
    assert results["meter.frequency"][[0, -1]] == pytest.approx(50, abs=0.05)
    assert results["meter.frequency"].min() < 49

    # Away from its limits the script's law is kp (1 + 1 / (ti s)), and then the servo's lag.
    error = 3 * (1 - results["meter.frequency"] / 50)
    moved = results["governor.gate"][-1] - results["governor.gate"][0]
    assert moved == pytest.approx(error[-1] + np.trapezoid(error, results.time) / 2.5, rel=5e-3)


def test_example_is_copied_with_its_files_or_not_at_all(tmp_path):
    (tmp_path / "governor.fmu").write_text("mine")
    with pytest.raises(cosim.InputError, match=r"governor\.fmu: File exists"):
        cosim.example("village-governor", tmp_path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]

    assert cosim.check(cosim.example("village-governor", tmp_path / "new")) == []
    assert (tmp_path / "new" / "make-village-governor.py").is_file()


def test_induction_village_holds_its_voltage_while_a_lagging_load_raises_its_frequency():
    results = run("induction-village")
    assert [at(results, "meter.voltage", time) for time in (0, 2.9, 6)] == pytest.approx(
        [400] * 3, abs=1
    )
    assert at(results, "ballast.duty", 0) - at(results, "ballast.duty", 2.9) == pytest.approx(
        2 / 12, abs=5e-3
    )
    assert at(results, "meter.frequency", 2.9) == pytest.approx(
        results["meter.frequency"][0], abs=0.05
    )
    assert results["meter.frequency"][-1] > results["meter.frequency"][0] + 2


def test_ballast_failure_is_caught_by_the_relay_or_else_runs_away():
    results = run("ballast-failure")
    tripped = results.time[results["overspeed.tripped"].argmax()]
    assert tripped - results.time[(results["meter.frequency"] > 65).argmax()] == pytest.approx(
        0.3, abs=0.04
    )
    assert results["meter.frequency"].max() < 72

    free = cosim.run("ballast-failure", set={"overspeed.high": "4000 rpm", "simulation.stop": 30})
    n = free["meter.frequency"][-1] / 50
    # The turbine's parabola meets the houses, the friction and a few watts of copper loss.
    assert 22.5e3 * (1 - ((n - 1) / 0.85) ** 2) == pytest.approx(
        3e3 + 0.015 * (50 * np.pi * n) ** 2, rel=0.01
    )


@pytest.mark.slow
def test_ballast_holds_the_frequency_better_and_the_governor_saves_water():
    results = run("governor-or-ballast")
    assert 50 - results["with_governor.frequency"].min() > 5 * (
        50 - results["with_ballast.frequency"].min()
    )
    assert results["with_governor.frequency"][-1] == pytest.approx(50, abs=0.1)
    assert results["a_turbine.flow_ratio"][-1] < 0.7 * results["b_turbine.flow_ratio"][-1]


def test_slow_closure_follows_allievi_and_sudden_closure_joukowsky():
    results = run("valve-closure")
    velocity = results["penstock.flow"][0] / (np.pi * 0.01)
    k = 150 * velocity / (9.81 * 60 * 1.5)
    rise = results["penstock.pressure"].max() / (9810 * 60) - 1
    assert rise == pytest.approx(
        k**2 / 2 + k * np.sqrt(1 + k**2 / 4), rel=0.05
    )  # With no friction.

    sudden = cosim.run("valve-closure", set={"events.1.ramp": 0.1})
    # The column parts after this first pulse, and the pressure is higher still when it rejoins.
    assert sudden["penstock.pressure"][sudden.time < 1].max() == pytest.approx(
        9810 * 60 + 1100e3 * velocity, rel=3e-3
    )
    assert "vapour pressure" in sudden.warnings[0]


def test_induction_generator_on_a_grid_exports_above_synchronous_speed_and_imports_vars():
    results = run("induction-on-grid")
    slip, power = results["shaft.speed"] / (50 * np.pi) - 1, results["meter.active_power"]
    assert 0.85 * 1e4 < power[0] < 0.97 * 1e4
    assert slip[-1] / slip[0] == pytest.approx(power[-1] / power[0], rel=0.05)
    assert results["meter.reactive_power"].max() < -5e3


def test_two_generators_share_by_their_droop():
    results = run("two-generators")
    first, second = (results[f"turbine_{k}.power"][[0, -1]] for k in "12")
    assert first == pytest.approx(2 * second, rel=1e-3)
    # The droop acts on the opening, and between these loads the efficiency is at its peak.
    peak = 1 / (1 - 1.335 * (0.337 / 0.663) ** 6)
    assert np.diff(results["meter_1.frequency"][[0, -1]]) == pytest.approx(
        -50 * 0.04 * np.diff(first) / (22e3 * peak), rel=0.02
    )
    assert results["meter_1.reactive_power"][-1] == pytest.approx(
        results["meter_2.reactive_power"][-1], rel=1e-3
    )


def test_variable_speed_plant_speeds_up_to_shed_power_at_a_steady_50_hz():
    results = run("variable-speed")
    assert results["supply.frequency"] == pytest.approx(50, abs=0.15)
    assert results["generator.frequency"][[0, -1]] / 50 == pytest.approx(
        2 - results["turbine.flow_ratio"][[0, -1]], rel=1e-3
    )
    assert results["generator.frequency"][-1] > results["generator.frequency"][0] + 10


@pytest.mark.parametrize("offset", [30, 1500])
@pytest.mark.parametrize("start", ["steady", "rest"])
@pytest.mark.slow
def test_village_does_not_depend_on_the_datum(offset, start):
    common = {"simulation.stop": 1.5, "simulation.start_from": start}
    raised = {
        "intake.level": 60 + offset,
        "penstock.outlet_elevation": offset,
        "turbine.elevation": offset,
    }
    low, high = cosim.run("village", set=common), cosim.run("village", set=common | raised)
    assert high["meter.voltage"] == pytest.approx(low["meter.voltage"], abs=0.01)
    assert high.energy.supplied == pytest.approx(low.energy.supplied, rel=1e-4)


@pytest.mark.slow
def test_pico_plant_holds_its_voltage_and_frequency_from_the_motors_plate():
    results = run("pico-c2c")
    for time in (0, 1.9, 6):
        assert at(results, "bus.voltage", time) == pytest.approx(230, rel=0.02)
        assert at(results, "bus.frequency", time) == pytest.approx(50, rel=0.04)
    assert np.ptp(results["bus.voltage"][results.time < 2]) < 0.5
    assert results.verdict.status == "pass"
