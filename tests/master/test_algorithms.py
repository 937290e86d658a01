"""Master algorithms, against the matrix exponential of the whole system."""

from importlib.metadata import EntryPoint

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.optimize import brentq

import cosim
from cosim.registry import plugins
from cosim.support import cache
from mock_fmu import fmu_table, mock


def exact(matrix, first, time):
    """The times are evenly spaced."""
    step, states = expm(np.array(matrix, float) * time[1]), [np.array(first, float)]
    for _ in time[1:]:
        states.append(step @ states[-1])
    return np.array(states).T


def quarter_car(couple, fmu=None, **settings):
    """The chassis takes the force of the suspension, and the wheel takes the chassis's speed."""
    chassis = fmu_table(fmu, f1="x2", f2="u1/400")
    wheel = fmu_table(fmu, f1="x2", f2="(150000*(0.1-x1) - y1)/40", f3="u1")
    wheel["g1"] = "15000*(x1-x3) + 1000*(x2-u1)"
    return couple(
        {"chassis": chassis, "wheel": wheel},
        signals={"chassis.u1": "wheel.y1", "wheel.u1": "chassis.x2"},
        bonds={"strut": ["chassis.u1", "chassis.x2"]},
        record={"every": max(0.02, settings["step"]), "signals": ["chassis.x1", "chassis.x2"]},
        **{"stop": 4} | settings,
    )


def chassis_error(results):
    rows = [[0, 1, 0, 0, 0], [-37.5, -2.5, 37.5, 2.5, 0], [0, 0, 0, 1, 0]]
    rows += [[375, 25, -4125, -25, 3750], [0, 0, 0, 0, 0]]
    true = exact(rows, [0, 0, 0, 0, 0.1], results.time)[0]
    assert np.interp(1, results.time, true) == pytest.approx(0.06528944, abs=1e-8)
    return np.abs(results["chassis.x1"] - true).max()


def test_quarter_car_is_within_70_micrometres_in_4000_steps(couple):
    results = quarter_car(couple, step=1e-3)
    assert (results.steps, results.warnings) == (4000, [])
    assert chassis_error(results) < 0.07e-3


@pytest.mark.parametrize("algorithm", ["gauss-seidel", "jacobi"])
@pytest.mark.parametrize("order", [0, 1, 2])
def test_each_order_of_extrapolation_adds_one_to_that_of_convergence(couple, algorithm, order):
    settings = {"algorithm": algorithm, "extrapolation": order, "stop": 1}
    coarse, fine = (chassis_error(quarter_car(couple, step=h, **settings)) for h in (1e-3, 5e-4))
    # The first steps have no history to extrapolate, which leaves an error of the second order.
    assert min(order + 1, 2) - 0.25 < np.log2(coarse / fine) < order + 1.5


@pytest.mark.parametrize("algorithm", ["adaptive", "energy"])
def test_a_controlled_step_beats_a_fixed_one_and_follows_the_tolerance(couple, algorithm):
    usual = quarter_car(couple, algorithm=algorithm, step=0.02)
    assert usual.steps < 4000
    assert chassis_error(usual) < 0.07e-3
    fixed = quarter_car(couple, step=0.02 / np.ceil(usual.steps / 200))
    assert chassis_error(usual) < chassis_error(fixed)
    loose = quarter_car(couple, algorithm=algorithm, step=0.02, tolerance=0.01)
    assert loose.steps < usual.steps
    assert chassis_error(loose) > chassis_error(usual)


def two_masses(couple, stiffness, damping, fmu=None, **settings):
    """Of 1 kg each. The second holds the spring and damper between them, and starts at 1 m/s."""
    second = fmu_table(fmu, f1="-y1", f2="x1-u1", g1=f"{stiffness}*x2 + {damping}*(x1-u1)", x1=1)
    return couple(
        {"first": fmu_table(fmu, f1="u1"), "second": second},
        signals={"first.u1": "second.y1", "second.u1": "first.x1"},
        bonds={"link": ["first.u1", "first.x1"]},
        **settings,
    )


@pytest.mark.parametrize("algorithm", ["jacobi", "gauss-seidel"])
@pytest.mark.parametrize("order", [0, 1])
def test_a_bond_counts_the_energy_that_a_lossless_system_gains(couple, algorithm, order):
    results = two_masses(couple, 100, 0, step=2e-3, algorithm=algorithm, extrapolation=order)
    speeds = results["first.x1"] ** 2 + results["second.x1"] ** 2
    energy = speeds / 2 + 100 * results["second.x2"] ** 2 / 2
    assert results.couplings["link"] == pytest.approx(energy[-1] - energy[0], rel=0.02)
    assert any("the bond link gained" in w for w in results.warnings) == (
        (algorithm, order) == ("jacobi", 0)
    )


@pytest.mark.parametrize("solver", ["own", "cvode"])
def test_iteration_solves_a_stiff_pair_on_which_jacobi_diverges(couple, solver):
    """A soft spring swings 1 kg and 10 kg. The link's time constant is a tenth of the step."""
    first = fmu_table(solver=solver, f1="u1 - 40*x2", f2="x1", x2=1)
    second = fmu_table(f1="-y1/10", f2="x1-u1", g1="1e4*x2 + 1e3*(x1-u1)")
    components, settings = {"a": first, "b": second}, {"step": 0.01, "algorithm": "jacobi"}
    settings["signals"] = {"a.u1": "b.y1", "b.u1": "a.x1"}
    results = couple(components, stop=2, **settings | {"algorithm": "iterative"})
    rows = [[-1e3, -40, 1e3, 1e4], [1, 0, 0, 0], [100, 0, -100, -1e3], [-1, 0, 1, 0]]
    true = exact(rows, [0, 1, 0, 0], results.time)
    # The link's force builds up within the first step, which cannot show that.
    assert results["a.x2"] == pytest.approx(true[1], abs=0.004)
    assert not results.warnings

    assert "b.y1 oscillates or grows" in couple(components, stop=0.15, **settings).warnings[0]
    with pytest.raises(cosim.RunError, match=r'has diverged.*algorithm = "iterative"'):
        couple(components, stop=2, **settings)


def test_verify_brackets_the_true_error(couple):
    for order in (0, 1):
        results = quarter_car(couple, step=2e-3, stop=1, extrapolation=order, verify=True)
        assert 0.9 < results.errors["chassis.x1"] / chassis_error(results) < 2


def test_verify_sees_the_error_of_a_solver_that_chooses_its_own_steps(couple):
    swing = fmu_table(solver="cvode", f1="x2", f2="-100*x1", x1=1, tolerance=1e-4)
    results = couple({"a": swing}, stop=5, step=0.5, verify=True)
    assert (
        1 < results.errors["a.x1"] / np.abs(results["a.x1"] - np.cos(10 * results.time)).max() < 3
    )


def test_events_are_found_again_when_a_step_is_repeated(couple):
    """A ball lands at 1 s and bounces to a quarter of its height. x3 sums a count of periods."""
    ball = fmu_table(solver="cvode", f1="x2", f2="-9.81", f3="n", x1=4.905, period=0.3)
    components = {
        "a": ball | {"h": "x1", "jump1": "1e-9", "jump2": "-x2/2"},
        "b": fmu_table(g1="u1"),
    }
    for algorithm in ("adaptive", "iterative"):
        connections = {"a.u1": "b.y1", "b.u1": "a.x1"}
        results = couple(components, signals=connections, stop=1.5, algorithm=algorithm)
        assert [results["b.y1"][-1], results["a.x3"][-1]] == pytest.approx([4.905 / 4, 3], abs=1e-5)


def algebraic_loop(couple, first, second, fmu=None, **settings):
    components = {"a": fmu_table(fmu, g1=first), "b": fmu_table(fmu, g1=second)}
    return couple(components, signals={"a.u1": "b.y1", "b.u1": "a.y1"}, **settings)


@pytest.mark.parametrize("solver", ["own", "cvode"])
def test_a_nonlinear_algebraic_loop_is_solved_at_every_step(couple, solver):
    """Its gain is above one, so substitution diverges."""
    components = {
        "a": fmu_table(g1="u1*u1*u1 + 2*u1", solver=solver),
        "b": fmu_table(g1="5+t-u1"),
    }
    results = couple(components, signals={"a.u1": "b.y1", "b.u1": "a.y1"})
    roots = [brentq(lambda v, t=t: v**3 + 3 * v - 5 - t, 0, 5) for t in results.time]
    assert results["b.y1"] == pytest.approx(roots, rel=1e-5)
    assert not results.warnings


def test_an_algebraic_loop_with_no_solution_is_an_error(couple):
    with pytest.raises(cosim.RunError, match=r"no solution was found to the algebraic loop of"):
        algebraic_loop(couple, "u1*u1 + 1", "u1")


def test_an_iteration_that_stops_converging_is_an_error_and_keeps_the_rows(couple):
    """y = y^2 + t has roots until t = 1/4."""
    with pytest.raises(cosim.RunError, match=r"at t = 0.3 s: .*does not converge") as caught:
        algebraic_loop(couple, "u1*u1 + t", "u1")
    rows = caught.value.results
    assert rows["a.y1"] == pytest.approx(0.5 - np.sqrt(0.25 - np.array([0, 0.1, 0.2])), abs=1e-5)


def test_a_loop_that_cannot_roll_back_is_delayed_with_a_warning_and_is_not_iterated(couple):
    plain = mock(flags="")
    results = algebraic_loop(couple, "1 + u1/2", "u1", plain)
    assert results["a.y1"] == pytest.approx(2)
    assert "make an algebraic loop, which is cut by a delay" in results.warnings[0]
    assert chassis_error(quarter_car(couple, plain, step=0.02, algorithm="energy")) < 1e-3
    with pytest.raises(cosim.InputError, match=r"simulation.algorithm: .* cannot save their state"):
        two_masses(couple, 1, 1, plain, algorithm="iterative")


def test_energy_control_needs_bonds(couple):
    with pytest.raises(cosim.InputError, match=r"declare them under \[bonds\]"):
        couple({"a": fmu_table()}, algorithm="energy")


@pytest.fixture
def algorithm_plugin(monkeypatch):
    """The worker process must be able to import an algorithm, as it can an installed one."""
    monkeypatch.setattr(cache, "_memoising", False)
    entry = EntryPoint("mine", "mock.algorithms", "cosim")
    monkeypatch.setattr(plugins, "_entries", lambda installed: [entry])


@pytest.mark.usefixtures("algorithm_plugin")
def test_an_algorithm_in_python_can_roll_back_and_is_of_the_second_order(couple):
    errors = []
    for step in (0.01, 0.005):
        results = two_masses(couple, 100, 0, step=step, algorithm="midpoint")
        true = (1 - np.cos(200**0.5 * results.time)) / 2
        errors.append(np.abs(results["first.x1"] - true).max())
    assert np.log2(errors[0] / errors[1]) == pytest.approx(2, abs=0.2)


@pytest.mark.usefixtures("algorithm_plugin")
@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("lazy", "it did not step"),
        ("forgetful", "must set rewinds = True"),
        ("faulty", r"at t = 0.4 s: KeyError.*first.x9 feeds no input.*py, line \d+"),
    ],
)
def test_the_mistakes_of_an_algorithm_are_reported(couple, name, message):
    with pytest.raises(cosim.RunError, match=f'the algorithm "{name}".*{message}'):
        two_masses(couple, 1, 0, algorithm=name)
