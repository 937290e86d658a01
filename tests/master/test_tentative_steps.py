"""Iteration and rejected steps with model-exchange FMUs that cannot save their state.

The mock fails if its time goes back past a completed step or an event. The reference is the same
FMU with saved states.
"""

import numpy as np
import pytest

from mock_fmu import fmu_table, mock

slow = pytest.mark.slow


def both_ways(couple, version, exchange, others, **settings):
    return [
        couple(
            {"a": fmu_table(mock(version, flags), solver="cvode", **exchange), **others}, **settings
        )
        for flags in ("", "rollback")
    ]


@pytest.mark.parametrize(
    ("algorithm", "version"), [("iterative", 2), pytest.param("adaptive", 3, marks=slow)]
)
def test_a_stiff_pair_comes_out_as_it_does_with_saved_states(couple, algorithm, version):
    link = fmu_table(f1="-y1/10", f2="x1-u1", g1="1e4*x2 + 1e3*(x1-u1)")
    settings = {"signals": {"a.u1": "b.y1", "b.u1": "a.x1"}, "step": 0.01, "stop": 0.1}
    spring = {"f1": "u1 - 40*x2", "f2": "x1", "x2": 1}
    tried, saved = both_ways(couple, version, spring, {"b": link}, algorithm=algorithm, **settings)
    assert (tried.steps, tried.warnings) == (saved.steps, saved.warnings)
    assert tried["a.x1"] == pytest.approx(saved["a.x1"], rel=1e-9)


def test_an_algebraic_loop_through_an_array_is_iterated_by_default(couple):
    signals = {"a.vector[1]": "b.y1", "b.u1": "a.doubled[1]"}
    tried, _ = both_ways(couple, 3, {}, {"b": fmu_table(g1="3*t - u1")}, signals=signals)
    assert (tried["b.y1"], tried.warnings) == (pytest.approx(tried.time), [])


@slow
@pytest.mark.parametrize("algorithm", ["iterative", "adaptive"])
def test_events_happen_once_in_the_step_that_is_accepted(couple, algorithm):
    """A ball lands at 1 s and rises to a quarter of its height. `c` adds up its periods."""
    ball = {"f1": "x2", "f2": "-9.81", "x1": 4.905, "period": 0.33}
    ball |= {"h": "x1", "jump1": "1e-9", "jump2": "-x2/2"}
    others = {"b": fmu_table(g1="u1"), "c": fmu_table(solver="cvode", f1="u1", g1="u2")}
    signals = {"a.u1": "b.y1", "b.u1": "c.y1", "c.u1": "a.ticks", "c.u2": "a.x1"}
    for results in both_ways(
        couple, 2, ball, others, signals=signals, stop=1.5, algorithm=algorithm
    ):
        found = [results["b.y1"][-1], results["c.x1"][-1]]
        assert found == pytest.approx([4.905 / 4, 0.33 * 6 + 0.18 * 4], abs=1e-5)


@slow
@pytest.mark.parametrize("algorithm", ["iterative", "adaptive"])
def test_an_fmu_on_a_node_is_rolled_back_too(couple, algorithm):
    """An inertia of 2 kg m^2 has a brake of 4 N m s, which `b` commands. So w = 100 exp(-2 t)."""
    brake = {"g1": "u2 + x1", "f1": "-x1", "ports": {"shaft": {"speed": "u1", "torque": "y1"}}}
    brake |= {"g2": "u1", "period": 0.033, "units": {"u1": "rad/s", "y1": "N*m"}}
    wheel = fmu_table(solver="cvode", f1="u1/2", x1=100, units={"x1": "rad/s", "u1": "N*m"})
    others = {"wheel": wheel | {"ports": {"shaft": {"speed": "x1", "torque": "u1"}}}}
    tried, saved = both_ways(
        couple,
        2,
        brake,
        others | {"b": fmu_table(g1="4*u1")},
        nodes={"shaft": ["a.shaft", "wheel.shaft"]},
        signals={"b.u1": "wheel.x1", "a.u2": "b.y1"},
        algorithm=algorithm,
        start_from="rest",
        step=0.01,
        stop=0.5,
    )
    assert tried["wheel.x1"] == pytest.approx(saved["wheel.x1"], rel=1e-4)
    # The brake is held within each step, which is an error of the first order.
    assert tried["wheel.x1"] == pytest.approx(100 * np.exp(-2 * tried.time), rel=0.02)
