"""Model-exchange FMUs that are solved together. Unless a test says so, none can save its state.

The integrator keeps each step's error within its tolerance, and those errors add up. So a result
is held to about a hundred times the tolerance.
"""

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.optimize import brentq

import cosim
from mock_fmu import description, fmu_table, members, mock, pack, scenario

LOOP = {"a.u1": "b.y1", "b.u1": "a.y1"}
slow = pytest.mark.slow


def exchange(version=2, flags="", **keys):
    return fmu_table(mock(version, flags), **{"solver": "cvode", "tolerance": 1e-9} | keys)


def exact(matrix, first, times):
    return np.array([expm(np.array(matrix, float) * time) @ first for time in times]).T


def test_an_algebraic_loop_with_a_gain_of_two_follows_its_closed_form(couple):
    """x' = u - x and y = x + d u, with d of 2 and -1. So 3 y_a = x_a + 2 x_b, 3 y_b = x_b - x_a."""
    a, b = (exchange(v, f1="u1 - x1", g1=f"x1 + {d}*u1", x1=1) for v, d in [(2, 2), (3, -1)])
    results = couple({"a": a, "b": b}, signals=LOOP)
    first, second = exact(np.array([[-4, 1], [1, -1]]) / 3, [1, 1], results.time)
    assert results["a.y1"] == pytest.approx((first + 2 * second) / 3, abs=1e-7)
    assert (results["a.y1"][-1], results.warnings) == (pytest.approx(0.746073, abs=5e-7), [])


def quarter_car(**keys):
    chassis = exchange(f1="x2", f2="u1/400", **keys)
    wheel = exchange(3, f1="x2", f2="(150000*(0.1-x1) - y1)/40", f3="u1", **keys)
    return {"chassis": chassis, "wheel": wheel | {"g1": "15000*(x1-x3) + 1000*(x2-u1)"}}


CAR = {"signals": {"chassis.u1": "wheel.y1", "wheel.u1": "chassis.x2"}, "stop": 4}


@pytest.mark.parametrize(
    ("algorithm", "step"),
    [
        ("gauss-seidel", 1),
        ("jacobi", 0.01),
        ("iterative", 0.5),
        pytest.param("adaptive", 0.5, marks=slow),
        pytest.param("energy", 0.5, marks=slow),
    ],
)
def test_the_quarter_car_is_exact_with_any_algorithm_and_step(couple, algorithm, step):
    bonds = {"strut": ["chassis.u1", "chassis.x2"]}
    results = couple(quarter_car(), algorithm=algorithm, step=step, bonds=bonds, **CAR)
    found = np.interp([1, 2, 4], results.time, results["chassis.x1"])
    assert found == pytest.approx([0.06528944, 0.09123378, 0.10040658], abs=2e-8)
    assert (results.couplings["strut"], results.warnings) == (0, [])


def test_a_stiff_pair_is_exact_at_a_step_of_100_time_constants(couple):
    a = exchange(f1="u1 - 40*x2", f2="x1", x2=1)
    b = exchange(f1="-y1/10", f2="x1-u1", g1="1e4*x2 + 1e3*(x1-u1)", tolerance=1e-3)
    results = couple({"a": a, "b": b}, signals={"a.u1": "b.y1", "b.u1": "a.x1"}, stop=2)
    rows = [[-1e3, -40, 1e3, 1e4], [1, 0, 0, 0], [100, 0, -100, -1e3], [-1, 0, 1, 0]]
    # The tighter of the two tolerances holds for both.
    assert results["a.x2"] == pytest.approx(exact(rows, [0, 1, 0, 0], results.time)[1], abs=1e-7)


def test_a_pair_takes_the_euler_steps_of_one_fmu_with_all_the_equations(couple):
    whole = exchange(solver="euler", f1="x2 - x1", f2="-root(4 + x1)", x1=1)
    a = exchange(solver="euler", f1="u1 - x1", g1="root(4 + x1)", x1=1)
    components = {"whole": whole, "a": a, "b": exchange(solver="euler", f1="-u1", g1="x1")}
    results = couple(components, signals=LOOP)
    assert [*results["a.x1"], *results["b.x1"]] == [*results["whole.x1"], *results["whole.x2"]]


@pytest.mark.parametrize("step", [1.5, pytest.param(0.07, marks=slow)])
def test_an_event_in_one_member_sets_off_events_in_the_others_at_its_instant(couple, step):
    """A ball lands at 1 s. `b` sees its speed jump, and `c` sees what `b` then notes."""
    components = {
        "c": exchange(3, h="0.5 - u1", jump1="t", jump2="u2"),
        "b": exchange(h="1 - u1", jump1="1", f2="u2"),
        "ball": exchange(f1="x2", f2="-9.81", x1=4.905, h="x1", jump1="1e-9", jump2="-x2/2"),
    }
    signals = {"b.u1": "ball.x2", "b.u2": "ball.x1", "c.u1": "b.x1", "c.u2": "ball.x2"}
    results = couple(components, signals=signals, step=step, stop=1.5)
    found = [results[name][-1] for name in ("c.x1", "c.x2", "b.x2")]
    assert found == pytest.approx([1, 4.905, 4.905 * (2 / 3 + 1 / 12)], abs=1e-7)


def test_time_events_of_both_members_and_discrete_signals_act_within_a_step(couple):
    """`a` counts periods of 0.3 s, which `b` echoes as a whole number, and `c` adds up."""
    components = {"a": exchange(period=0.3), "b": exchange(3), "c": exchange(period=0.4, f1="u1+n")}
    signals = {"b.Int32_in": {"from": "a.ticks", "gain": 2}}
    signals["c.u1"] = {"from": "b.Int32_out", "replace": [[4, 10]]}
    results = couple(components, signals=signals, step=1)
    assert results["c.x1"][-1] == pytest.approx(0.3 * 2 + 0.3 * 10 + 0.1 * 6 + 0.4 + 0.2 * 2)


@slow
def test_units_arrays_single_precision_and_text_pass_within_a_system(couple):
    components = {
        "a": exchange(3, "units", g1="0.002*t", String_in="go"),
        "b": exchange(3, "units", f1="u1", f2="y2", g2="0"),
        "c": exchange(3, f1="u1"),
    }
    signals = {"b.u1": "a.y1", "b.String_in": "a.String_out", "b.vector[2]": "c.x1"}
    signals |= {"c.u1": {"from": "b.doubled[2]", "gain": -1, "offset": 2}}
    results = couple(components, signals=signals, step=0.5)
    assert results["b.x1"] == pytest.approx(results.time**2, abs=1e-7)  # It counts in kW.
    assert results["c.x1"] == pytest.approx(1 - np.exp(-2 * results.time), abs=1e-7)
    assert results["b.String_out"][-1] == "go"


@slow
def test_a_long_step_may_hold_any_number_of_samples(couple):
    components = {"a": exchange(period=2**-14), "b": exchange(f1="u1")}
    results = couple(components, signals={"b.u1": "a.ticks"}, step=1)
    assert results["b.x1"][-1] == pytest.approx((2**14 - 1) / 2)


def test_a_nonlinear_loop_of_two_unknowns_and_a_loop_through_one_fmu(couple):
    a = exchange(g1="u1*u1*u1 + 2*u2", g2="u1 - 3*u2", f1="y1")
    components = {"a": a, "b": exchange(g1="5 + t - u1", g2="u2"), "c": exchange(g1="t - 3*u1")}
    signals = LOOP | {"a.u2": "b.y2", "b.u2": "a.y2", "c.u1": "c.y1"}
    results = couple(components, signals=signals, step=0.5)
    roots = [brentq(lambda v, t=t: v**3 + 1.5 * v - 5 - t, 0, 5) for t in results.time]
    assert results["b.y1"] == pytest.approx(roots, rel=1e-9)
    assert results["c.y1"] == pytest.approx(results.time / 4, abs=1e-9)


@pytest.mark.parametrize("solver", ["cvode", pytest.param("euler", marks=slow)])
def test_a_loop_that_loses_its_solution_is_an_error_with_its_signals_and_time(couple, solver):
    """y = y^2 + t has roots until t = 1/4."""
    components = {
        "a": exchange(g1="u1*u1 + t", solver=solver),
        "b": exchange(g1="u1", solver=solver),
    }
    message = r"algebraic loop of (a.y1, b.y1|b.y1, a.y1) has no solution at t = 0.25(000\d)? s"
    with pytest.raises(cosim.RunError, match=message) as caught:
        couple(components, signals=LOOP)
    rows = caught.value.results
    assert rows["a.y1"] == pytest.approx(0.5 - np.sqrt(0.25 - np.array([0, 0.1, 0.2])), abs=1e-9)


def test_a_point_that_an_fmu_discards_is_retried_with_a_shorter_step(couple):
    """The FMU discards a negative x1. A whole Euler step would end at -1.5, and half at -0.25."""
    decay = exchange(2, "range", solver="euler", f1="-10*root(x1)*root(x1)", x1=1)
    stiff = exchange(3, "range", f1="1000*(0.01 - root(x1))", x1=1, tolerance=1e-3)
    results = couple({"decay": decay, "stiff": stiff}, step=0.25, stop=0.25)
    assert results["decay.x1"][-1] == pytest.approx((1 - 10 / 16) ** 4)
    assert results["stiff.x1"][-1] == pytest.approx(1e-4, abs=1e-4)  # Its tolerance is absolute.


@slow
def test_a_dependency_that_an_fmu_denies_is_found_and_allowed_for(couple, tmp_path):
    flawed = description(2, "").replace('dependencies="2 3 4"', 'dependencies=""')
    fmu = pack(tmp_path / "flawed.fmu", members(2, "") | {"modelDescription.xml": flawed})
    echoes = {name: exchange(g1="u1") | {"fmu": str(fmu)} for name in "bc"}
    signals = {"b.u1": "a.x1", "c.u1": "b.y1", "a.u1": "c.y1"}
    results = couple({"a": exchange(f1="-u1", x1=1), **echoes}, signals=signals, step=0.5)
    assert results["a.x1"] == pytest.approx(np.exp(-results.time), abs=1e-5)
    (warning,) = results.warnings
    assert "y1 depends directly on an input, though the model description denies it" in warning


@slow
@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"f1": "root(0.55 - t)"}, "b at t = 0.6 s: .*Discard .* at t = 0.55 s, and no shorter"),
        ({"fault": "error", "fault_time": 0.5}, "b at t = 0.6 s: it returned an error at the end"),
        ({"fault": "crash", "fault_time": 0.5}, "b at t = 0.5 s: it crashed"),
        ({"g1": "root(0.55 - t)"}, "b at t = 0.6 s: y1 is not a finite number at t = 0.55 s"),
        ({"tolerance": 1e-17, "x1": 1, "f1": "x1"}, "b at t = 0.1 s: .* tolerance of 1e-17"),
        ({"f1": "-1", "h": "x1", "x1": 0.55, "jump1": "1e-9"}, "b at t = 0.6 s: it chatters"),
    ],
)
def test_a_failure_names_the_member_that_failed(couple, fault, message):
    components = {"a": exchange(g1="1"), "b": exchange(2, "range", **fault), "c": exchange()}
    with pytest.raises(cosim.RunError, match=message):
        couple(components, signals={"b.u1": "a.y1", "c.u1": "b.y1"})


def test_a_system_gets_all_its_outer_inputs_before_it_steps_and_keeps_its_own_step(couple):
    components = {
        "a": exchange(f1="u1", step=0.2),
        "b": exchange(f1="u1 + u2 + u3", step=0.2),
        "whole": exchange(f1="x2 + u2 + u3", f2="u1", step=0.2),
        "ramp": fmu_table(f1="1"),
    }
    signals = {"b.u1": "a.x1"} | dict.fromkeys(["a.u1", "b.u2", "whole.u1", "whole.u2"], "ramp.x1")
    events = [{"at": 0.33, "set": {"b.u3": 1, "whole.u3": 1}}]
    results = couple(components, signals=signals, events=events)
    assert results["b.x1"] == pytest.approx(results["whole.x1"], abs=1e-7)
    assert results["b.x1"][-1] == pytest.approx(1 / 6 + 1 / 2 + 0.67, abs=0.01)


def test_fmus_stay_apart_if_joining_them_would_delay_a_signal(couple):
    components = {"a": exchange(f1="1"), "x": fmu_table(g1="2*u1"), "b": exchange(g1="u1 + u2")}
    signals = {"x.u1": "a.x1", "b.u1": "x.y1", "b.u2": "a.x1"}
    results = couple(components, signals=signals, extrapolation=0)
    assert results["b.y1"] == pytest.approx(3 * results.time)


@slow
@pytest.mark.parametrize("algorithm", ["gauss-seidel", "adaptive"])
def test_a_system_with_an_algebraic_loop_starts_steady_with_one_of_our_components(
    couple, algorithm
):
    """In the steady state x_b = y_a and y_b = 1.5 y_a, so y_a = 3 - 4.5 y_a."""
    units = {"u1": "1", "y1": "1"}
    a, b = exchange(g1="3 - u1 - 2*u2", units=units), exchange(3, f1="u1 - x1", g1="x1/2 + u1")
    signals = {"a.u1": "lag.y", "a.u2": "b.y1", "b.u1": "a.y1", "lag.u": "b.y1"}
    components = {"lag": {"model": "lag"}, "a": a, "b": b | {"units": units}}
    results = couple(components, signals=signals, step=0.01, algorithm=algorithm)
    assert (results["b.x1"], results.warnings) == (pytest.approx(3 / 5.5, abs=1e-6), [])


@slow
def test_random_linear_systems_follow_their_matrix_exponentials(couple):
    """x' = u1 - 2 x and y = x + d u2, wired at random, so with loops of every kind."""
    random = np.random.default_rng(1)
    for count in (2, 3, 4, 5, 6, 8):
        first, direct = random.normal(size=count), random.normal(size=count).round(3)
        sources, gains = random.integers(count, size=(2, count)), random.normal(size=(2, count))
        components = {
            f"m{k}": exchange(2 + k % 2, f1="u1 - 2*x1", g1=f"x1 + {direct[k]}*u2", x1=float(x))
            for k, x in enumerate(first)
        }
        signals = {
            f"m{k}.u{j + 1}": {"from": f"m{sources[j, k]}.y1", "gain": float(gains[j, k])}
            for j, k in np.ndindex(2, count)
        }
        one = np.eye(count)
        wiring = gains[:, :, None] * one[sources]
        outputs = np.linalg.inv(one - direct[:, None] * wiring[1])
        results = couple(components, signals=signals, step=0.25)
        true = outputs @ exact(wiring[0] @ outputs - 2 * one, first, results.time)
        found = np.array([results[f"{name}.y1"] for name in components])
        assert found == pytest.approx(true, rel=1e-6, abs=1e-6)


@slow
def test_a_saved_state_repeats_the_run_exactly(tmp_path):
    a = exchange(2, "rollback", f1="u1 - x1", g1="x1 + u1*u1*u1 + n", period=0.25)
    b = exchange(3, "rollback", f1="u1", g1="x1 + 1 - u1", step=0.1)
    with cosim.Simulation(scenario(tmp_path, {"a": a, "b": b}, signals=LOOP)) as plant:
        plant.advance_to(0.3)
        state, ends = plant.save(), []
        for until in (1, 0.6, 1):
            plant.advance_to(until)
            ends.append([plant["a.y1"], plant["b.y1"], plant["b.x1"]])
            plant.restore(state)
    assert ends[0] == ends[2] != ends[1]
    assert ends[0][1] == pytest.approx(ends[0][2] + 1 - ends[0][0])


@slow
def test_systems_on_several_threads_give_the_same_numbers(couple):
    components = quarter_car() | {f"{name}2": keys for name, keys in quarter_car().items()}
    components |= {name: fmu_table(mock(2, "heavy")) for name in "xy"}
    signals = CAR["signals"] | {"chassis2.u1": "wheel2.y1", "wheel2.u1": "chassis2.x2"}
    one, four = (couple(components, signals=signals, algorithm="jacobi", threads=n) for n in (1, 4))
    assert four["x.ticks"][-1] + four["y.ticks"][-1] > 0
    assert [*one["chassis.x1"]] == [*four["chassis.x1"]] == [*four["chassis2.x1"]]
    assert four["chassis.x1"][-1] == pytest.approx(0.06528944, abs=2e-8)
