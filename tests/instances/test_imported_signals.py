"""Units on connections, and values in initialisation."""

import numpy as np
import pytest

import cosim
from mock_fmu import fmu_table, mock


def measured(**keys):
    return fmu_table(mock(flags="units"), **keys)


def test_units_are_converted_with_their_offsets(couple):
    """Each FMU counts in its own units, so `x` shows the number that it was given."""
    source = measured(g1="0.002", g2="100", g3="60")
    sink = measured(first2="u1", first3="u2", g3="u3", p="0.9 m", first1="p")
    connections = {"sink.u1": "source.y1", "sink.u2": "source.y2", "sink.u3": "source.y3"}
    results = couple({"sink": sink, "source": source}, signals=connections)
    assert [results[f"sink.x{k}"][0] for k in "123"] == pytest.approx([2, 2, 212])
    assert results["sink.y3"][0] == pytest.approx(2 * np.pi * np.pi / 30)
    assert [results[f"source.y{k}"][0] for k in "12"] == pytest.approx([2000, 373.15])
    assert [results.units[f"source.y{k}"] for k in "123"] == ["W", "K", "rad/s"]
    assert not results.warnings


def test_megawatts_reach_one_of_our_components_as_watts(couple):
    results = couple(
        {
            "demand": measured(g1="0.002"),
            "mains": {"model": "mains"},
            "load": {"model": "load", "rated_voltage": 400},
        },
        nodes={"bus": ["mains.terminal", "load.terminal"]},
        signals={"load.power": "demand.y1"},
        step=5e-4,
        stop=0.01,
    )
    assert results["load.consumed_power"] == pytest.approx(2000)


def test_hertz_are_not_taken_for_radians_a_second(couple):
    components = {"a": measured(x1="50 Hz"), "b": measured(first2="u3")}
    with pytest.raises(cosim.InputError, match=r'"a.x1" is in Hz, but the input is in rad/s.*gain'):
        couple(components, signals={"b.u3": "a.x1"})
    results = couple(components, signals={"b.u3": {"from": "a.x1", "gain": 2 * np.pi}})
    assert results["b.x2"][0] == pytest.approx(100 * np.pi)
    with pytest.raises(cosim.InputError, match=r'"a.y2" is in K, but the input is in W'):
        couple(components, signals={"b.u1": "a.y2"})


def test_what_may_be_in_the_wrong_unit_gets_a_warning(couple):
    results = couple({"a": measured(u1=5), "b": measured()}, signals={"b.u1": "a.x2"})
    assert "a.u1: a bare number is taken as W, though the FMU uses kW" in results.warnings[0]
    assert "a.x2 has no unit, and is taken to be in W" in results.warnings[1]


@pytest.mark.parametrize("algorithm", ["gauss-seidel", "jacobi"])
@pytest.mark.parametrize("solver", ["own", "cvode"])
def test_values_pass_along_a_chain_in_initialisation(couple, algorithm, solver):
    """It is listed backwards, goes through `b` twice, and ends in a parameter and a state."""
    components = {
        "d": fmu_table(solver=solver, first1="u1", g1="p"),
        "c": fmu_table(solver=solver, g1="3*u1"),
        "b": fmu_table(solver=solver, g1="u1 + 1"),
        "a": fmu_table(solver=solver, x1=4),
    }
    connections = {"d.u1": "b.Float64_out", "b.Float64_in": "c.y1", "c.u1": "b.y1", "b.u1": "a.x1"}
    results = couple(components, signals=connections | {"d.p": "c.y1"}, algorithm=algorithm)
    assert results["d.x1"] == pytest.approx(15)
    assert results["d.y1"] == pytest.approx(15)
    assert not results.warnings


def test_values_pass_through_our_own_components_in_initialisation(couple):
    echo = {"model": "integrator"}
    components = {
        "e": fmu_table(first1="u1"),
        "d": echo,
        "c": fmu_table(g1="2*u1"),
        "b": echo,
        "a": fmu_table(x1=4),
    }
    connections = {"e.u1": "d.echo", "d.u": "c.y1", "c.u1": "b.echo", "b.u": "a.x1"}
    results = couple(components, signals=connections, start_from="rest")
    assert results["e.x1"] == pytest.approx(8)
    assert results["d.y"] == pytest.approx(8 * results.time, abs=1e-3)


def test_a_connection_scales_and_replaces(couple):
    connections = {
        "b.u1": {"from": "a.x1", "gain": 2, "offset": 1},
        "b.Int32_in": {"from": "a.Enumeration_out", "replace": [[2, 70]]},
    }
    results = couple(
        {"a": fmu_table(f1="1", Enumeration_in="high"), "b": fmu_table(f1="u1")},
        signals=connections,
    )
    assert results["b.x1"] == pytest.approx(results.time**2 + results.time)
    assert set(results["b.Int32_out"]) == {70}


@pytest.mark.parametrize("solver", ["own", "cvode"])
def test_an_fmu_with_a_longer_step_follows_and_feeds_the_others(couple, solver):
    components = {
        "a": fmu_table(f1="1"),
        "b": fmu_table(solver=solver, f1="u1", step=0.1),
        "c": fmu_table(f1="u1"),
    }
    results = couple(components, signals={"b.u1": "a.x1", "c.u1": "b.x1"}, step=0.01)
    assert results["b.x1"][::10] == pytest.approx(results.time[::10] ** 2 / 2, abs=1e-4)
    # It sees b only up to the last of b's steps, and goes on in a straight line from there.
    assert results["c.x1"] == pytest.approx(results.time**3 / 6, abs=5e-3)


@pytest.mark.parametrize(
    ("connections", "message"),
    [
        ({"b.u1": "a.String_out"}, "is text, but the input is a number"),
        ({"b.String_in": {"from": "a.String_out", "gain": 2}}, "cannot be scaled"),
        ({"b.y1": "a.y1"}, "is computed by the model"),
        ({"b.u1": {"from": "a.y1", "gian": 2}}, 'did you mean "gain"'),
        ({"b.u1": {"gain": 2}}, "signals"),
    ],
)
def test_a_bad_connection_is_explained(couple, connections, message):
    with pytest.raises(cosim.InputError, match=message):
        couple({"a": fmu_table(), "b": fmu_table()}, signals=connections)


def test_a_feedback_signal_that_jumps_does_not_overshoot(couple):
    components = {"b": fmu_table(f1="u1", g1="u1"), "a": fmu_table(g1="step(t - 0.25)")}
    results = couple(components, signals={"b.u1": "a.y1", "a.u1": "b.x1"}, stop=0.6)
    assert [*results["b.y1"]] == [0, 0, 0, 0, 1, 1, 1]


@pytest.mark.parametrize("algorithm", ["gauss-seidel", "iterative"])
def test_direct_calls_give_the_same_numbers_as_the_general_adapter(couple, algorithm):
    """An FMU with a recorded integer cannot use direct calls."""
    fmu, reals = mock(flags="rollback"), ["a.x1", "a.y2", "a.y1", "b.x1", "b.y1"]
    components = {
        "a": fmu_table(fmu, f1="1-u1", g1="x1", g2="x1*t"),
        "b": fmu_table(fmu, f1="u1-x1", g1="x1"),
    }
    connections = {"b.u1": "a.y1", "a.u1": "b.y1"}
    direct, general = (
        couple(
            components, signals=connections, algorithm=algorithm, record={"signals": reals + more}
        )
        for more in ([], ["a.Int32_out", "b.Int32_out"])
    )
    for name in reals:
        assert direct[name].tolist() == general[name].tolist()
        assert direct[name][-1] > 0.1


def test_a_plain_real_that_is_not_a_number_is_reported(couple):
    with pytest.raises(cosim.RunError, match=r"a at t = 0.(375|5) s: y1 is not a number"):
        couple({"a": fmu_table(g1="(t-0.5)/(t-0.5)")}, step=0.125, record={"signals": ["a.y1"]})
