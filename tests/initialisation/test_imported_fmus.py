"""The steady start of plants with imported FMUs, whose states the search may not see.

Most plants here are a lag, 0.2 y' = u - y, under an imported integral controller, u' = 1 - y. So
both are 1 in the steady state, while the controller's own start value is 0.3. A settling leaves
at most about 1e-4 of a change still to come, and the checks allow twice that.
"""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import cosim
from bench import LAB, NODES, load
from mock_fmu import description, fmu_table, members, mock, pack, run, scenario

STEADY = pytest.approx(1, abs=2e-4)
FROM_ZERO = "step(t + 1e-6)"
"""A factor that makes the controller idle before t = 0, as Modelica's `sample(0, T)` does."""
both_solvers = pytest.mark.parametrize("solver", ["own", "cvode"])


@pytest.fixture
def control(couple):
    def control(rate="1 - u1", fmu=None, *, stop=2, settings=(), **keys):
        controller = fmu_table(fmu, **{"f1": rate, "g1": "x1", "x1": 0.3} | keys)
        components = {"lag": {"model": "lag", "tau": 0.2}, "controller": controller}
        signals = {"controller.u1": "lag.y", "lag.u": "controller.y1"}
        return couple(components, signals=signals, step=0.004, stop=stop, **dict(settings))

    return control


def setpoint_step(times):
    """The exact response if the setpoint goes from 1 to 2 at t = 1."""
    later = solve_ivp(
        lambda t, x: [2 - x[1], (x[0] - x[1]) / 0.2], (1, 2.1), [1, 1], rtol=1e-8, dense_output=True
    )
    return later.sol(np.maximum(times, 1))[1]


@pytest.mark.parametrize(
    ("version", "flags", "keys"),
    [(2, "", {}), (2, "fixed once", {"step": 0.012}), (1, "", {}), (3, "rollback", {})],
)
def test_hidden_states_are_settled(control, version, flags, keys):
    results = control(fmu=mock(version, flags), stop=0.12, **keys)
    assert results["lag.y"] == STEADY
    assert not results.warnings


@both_solvers
def test_a_controller_that_is_idle_before_zero_is_settled_with_its_clock_ahead(control, solver):
    results = control(f"{FROM_ZERO} * (1 - u1)", solver=solver)
    assert results["lag.y"] == STEADY
    assert not results.warnings


@both_solvers
def test_what_an_fmu_does_at_a_set_time_is_not_played_before_the_start(control, solver):
    results = control("1 + step(t - 1) - u1", solver=solver)
    assert results["lag.y"][results.time < 1] == STEADY
    # The exchange delays the loop by one step of 4 ms, and the steepest slope is below 1 a second.
    assert results["lag.y"] == pytest.approx(setpoint_step(results.time), abs=0.005)
    assert not results.warnings


@pytest.mark.slow
def test_a_schedule_beyond_the_first_tests_still_rules_out_a_clock_that_is_ahead(control):
    results = control(f"{FROM_ZERO} * (1 + step(t - 11) - u1)", stop=12)
    assert results["lag.y"][results.time < 11] == STEADY
    assert results["lag.y"] == pytest.approx(setpoint_step(results.time - 10), abs=0.005)
    assert not results.warnings


@pytest.mark.parametrize(
    "keys",
    [{}, {"solver": "cvode"}, {"first1": "p", "p": 0.3}, {"fmu": (3, ""), "step": 0.008}],
    ids=["by its start value", "by its state", "by a parameter", "with a longer step"],
)
def test_an_idle_controller_with_a_schedule_is_settled_in_passes(control, keys):
    keys = keys | {"fmu": mock(*keys["fmu"])} if "fmu" in keys else keys
    results = control(f"{FROM_ZERO} * (1 + step(t - 1) - u1)", **keys)
    assert results["lag.y"][results.time < 1] == STEADY
    delay = keys.get("step", 0.004)
    assert results["lag.y"] == pytest.approx(setpoint_step(results.time), abs=1.25 * delay)
    assert not results.warnings


def with_modelica_clock(folder, equation):
    text = description().replace("modelName=", 'generationTool="OpenModelica" modelName=')
    source = f"baseClocks[0] /*\nequation index: 1\n{equation}\n*/"
    files = members() | {"modelDescription.xml": text, "sources/mock_15syn.c": source}
    return pack(folder / "clocked.fmu", files)


@pytest.mark.slow
def test_a_modelica_clock_is_settled_from_zero_unless_it_reads_the_time(control, tmp_path):
    """The controller begins with all that it would have integrated since t = 0, as such FMUs do."""
    keys = {"rate": f"{FROM_ZERO} * (1 - u1)", "first1": "0.3 + t*step(t)*(1 - u1)", "g2": "t"}
    results = control(fmu=with_modelica_clock(tmp_path, "e = 1 - u"), stop=0.1, **keys)
    assert results["lag.y"] == STEADY
    assert not results.warnings
    ahead = results["controller.y2"][-1] - 0.1
    assert ahead == pytest.approx(round(ahead))
    assert 0 < ahead < 400
    (warning,) = control(fmu=with_modelica_clock(tmp_path, "e = time"), stop=0.1, **keys).warnings
    assert warning.startswith("the start is not steady: controller uses Modelica's Clock")
    assert "when sample" in warning


def test_a_timer_begins_anew_in_each_pass(control):
    results = control(f"{FROM_ZERO} * (1 + step(t - 1) - u1)", f2="1", stop=0.1)
    assert results["lag.y"] == STEADY
    assert results["controller.x2"] == pytest.approx(results.time)


@pytest.mark.slow
def test_a_start_parameter_that_is_also_a_bias_keeps_its_value(control):
    """Carried from pass to pass, it would act as an integrator, and the plant would start at 1."""
    rate = f"{FROM_ZERO} * (p + 1 + step(t - 1) - u1 - x1) / 2"
    results = control(rate, first1="p", p=0.3, stop=0.1)
    assert results["lag.y"][0] == pytest.approx(0.3)
    assert "controller acts at set times" in results.warnings[0]


def test_a_state_that_cannot_be_carried_is_named_and_both_remedies_work(control):
    rate, keys = f"{FROM_ZERO} * (1 + step(t - 1) - u1)", {"first1": "p/2", "p": 0.6}
    (warning,) = control(rate, **keys).warnings
    assert warning.startswith("the start is not steady: controller acts at set times")
    events = [{"at": 1, "set": {"controller.u2": 1}}]
    by_events = control(f"{FROM_ZERO} * (1 + u2 - u1)", settings={"events": events}, **keys)
    for results in (control(rate, **keys | {"p": 2}), by_events):
        assert results["lag.y"] == pytest.approx(setpoint_step(results.time), abs=0.005)
        assert not results.warnings


def test_a_ramp_in_time_is_held_at_the_start_or_else_reported(control):
    held = control("1 + t/100 - u1", solver="cvode")
    assert held["lag.y"][0] == STEADY
    assert not held.warnings
    (warning,) = control("1 + t/100 - u1").warnings
    assert warning.startswith("the start is not steady: controller changes with time")


def test_a_negative_start_is_settled_too_and_may_stop_at_zero(control):
    results = control(stop=0, settings={"start": -1})
    assert results.time[[0, -1]] == pytest.approx([-1, 0])
    assert results["lag.y"] == STEADY
    (warning,) = control(f"{FROM_ZERO} * (1 - u1)", settings={"start": -20}).warnings
    assert "controller does not answer its inputs before t = 0; leave out simulation" in warning
    with pytest.raises(cosim.InputError, match="got 0 s, expected a time after the start"):
        control(stop=0)


@pytest.mark.slow
def test_a_controller_that_never_settles_is_named(control):
    (warning,) = control("0.01 + u1/1e6", stop=0.1, step=0.1).warnings
    assert warning.startswith("the start is not steady: the plant did not settle with controller")


def test_an_fmu_that_fails_while_it_settles_is_named_and_runs_from_its_start_values(control):
    results = control("1 - u1 + 0*root(0.9 - u1)", stop=0.1)
    assert "controller failed on the way" in results.warnings[0]
    assert results["lag.y"][0] == pytest.approx(0.3)


@pytest.mark.slow
def test_both_remedies_for_a_slow_controller_work(control):
    (warning,) = control("(1 - u1)/300", stop=0.1).warnings
    assert 'set controller.solver = "cvode", or give start values within 0.1 %' in warning
    for keys in ({"solver": "cvode"}, {"x1": 0.999}):
        results = control("(1 - u1)/300", stop=0.1, **keys)
        assert results["lag.y"] == pytest.approx(1, abs=1.01e-3)
        assert not results.warnings


@pytest.mark.slow
@both_solvers
def test_nearer_start_values_keep_an_overshoot_within_the_range(control, solver):
    rate = "10*(1 - u1) + 0*root(1.05 - u1)"
    (warning,) = control(rate, solver=solver, stop=0.1).warnings
    assert "give start values nearer to the steady ones" in warning
    results = control(rate, solver=solver, stop=0.1, x1=0.95)
    assert results["lag.y"] == STEADY
    assert not results.warnings


@pytest.mark.slow
@both_solvers
def test_a_lower_gain_lets_an_unstable_loop_settle(control, solver):
    servo = {"f2": "(x1 - x2)/0.2", "g1": "x2", "x2": 0.3, "solver": solver, "stop": 0.1}
    (warning,) = control("20*(1 - u1)", **servo).warnings
    assert "lower the gains" in warning
    results = control("2*(1 - u1)", **servo)
    assert results["lag.y"] == STEADY
    assert not results.warnings


@pytest.mark.slow
def test_a_long_start_says_that_it_goes_on(control, monkeypatch, caplog):
    monkeypatch.setattr("cosim.simulation.worker_client.FIRST_NOTICE", 0.0)
    control("(1 - u1)/300", stop=0.1)
    (notice,) = caplog.messages
    assert "still settling" in notice
    assert "with controller running" in notice


def test_the_search_recovers_from_a_trial_that_an_fmu_refuses(control):
    """Newton's method overshoots the flat end of this characteristic, into the square root."""
    rate = "(1.001 - u1) / (0.05 + abs(1.001 - u1)) + 0*root(1.25 - x1)"
    results = control(f"({rate})/20", solver="cvode", stop=0.1)
    assert results["lag.y"] == pytest.approx(1.001, abs=2e-4)
    assert not results.warnings


@both_solvers
def test_a_load_that_switches_now_and_then_starts_as_it_stands(couple, solver):
    """Its timer switches it off after 0.5 s, while another FMU holds the plant steady."""
    heater = fmu_table(solver=solver, f1="1", g1="u1/4 * step(0.5 - x1)")
    controller = fmu_table(f1="1 - u1", g1="x1 - u2", x1=0.3)
    signals = {"controller.u1": "lag.y", "heater.u1": "lag.y", "controller.u2": "heater.y1"}
    results = couple(
        {"lag": {"model": "lag", "tau": 0.2}, "controller": controller, "heater": heater},
        signals=signals | {"lag.u": "controller.y1"},
        step=0.004,
    )
    assert results["lag.y"][results.time < 0.5] == STEADY
    assert results["heater.y1"][[0, 120, 130]] == pytest.approx([0.25, 0.25, 0], abs=1e-4)
    assert not results.warnings


@pytest.mark.slow
def test_fmus_that_are_solved_together_settle_on_one_clock(couple):
    controller = fmu_table(solver="cvode", f1=f"{FROM_ZERO} * (1 - u1)", g1="x1", x1=0.3)
    servo = fmu_table(solver="cvode", f1="(u1 - x1)/0.05", g1="x1")
    trim = fmu_table(f1="(u1/2 - x1)/0.1", g1="x1")
    signals = {"controller.u1": "lag.y", "servo.u1": "controller.y1", "trim.u1": "servo.y1"}
    components = {"lag": {"model": "lag", "tau": 0.2}, "servo": servo, "trim": trim}
    results = couple(
        components | {"controller": controller}, signals=signals | {"lag.u": "trim.y1"}, step=0.004
    )
    assert results["servo.y1"] / 2 == STEADY
    assert not results.warnings


def test_an_fmu_that_only_feeds_the_plant_starts_from_its_start_values(couple):
    components = {"source": fmu_table(f1="-x1", g1="x1", x1=2), "lag": {"model": "lag"}}
    results = couple(components, signals={"lag.u": "source.y1"})
    assert results["source.y1"] == pytest.approx(2 * np.exp(-results.time))
    assert results["lag.y"][0] == pytest.approx(2)


@pytest.mark.slow
@both_solvers
def test_a_governor_starts_at_the_same_phase_as_ours_and_is_never_given_a_wild_frequency(
    couple, solver
):
    """With its gate frozen at 0.9, the plant would run away, and the square root would fail."""
    law = "2*(1 - u1/50)"
    governor = fmu_table(solver=solver, f1=f"{law} + 0*root(60 - u1)", g1=f"x1 + {law}", x1=0.9)
    machines = {name: LAB[name] for name in ("turbine", "generator")} | {"load": load(200)}
    results = couple(
        machines | {"governor": governor | {"units": {"u1": "Hz"}}},
        nodes=NODES,
        signals={"governor.u1": "generator.frequency", "turbine.opening": "governor.y1"},
        step=2e-4,
        stop=0.2,
    )
    assert results["generator.frequency"] == pytest.approx(50, abs=0.01)
    voltage = results["bus.v_a"]  # At its peak, a cosine is within 0.1 % for 2.5 degrees.
    assert voltage[0] == pytest.approx(voltage.max(), rel=1e-3)
    assert voltage[1] - voltage[0] == pytest.approx(voltage[99] - voltage[100], abs=0.1)
    assert not results.warnings


@pytest.mark.slow
def test_a_start_far_from_the_normal_frequency_names_the_fmu_that_drives_the_plant(tmp_path):
    rated = {"rated_power": 18e3, "rated_speed": "1500 rpm"}
    components = {
        "turbine": {"model": "pelton", **rated},
        "generator": {"model": "alternator", "rated_voltage": 400, "rated_frequency": 50, **rated},
        "houses": {"model": "load", "power": 6e3},
        "governor": fmu_table(g1="0.5", u1=0),
    }
    nodes = {
        "shaft": ["turbine.shaft", "generator.shaft"],
        "bus": ["generator.terminal", "houses.terminal"],
    }
    signals = {"turbine.opening": "governor.y1"}
    path = scenario(tmp_path, components, nodes=nodes, signals=signals, stop=0.01, step=2e-4)
    assert any("driven by the imported governor" in each for each in run(path).warnings)
