"""Events of imported FMUs, other than ticks: time events, state events, early returns."""

import numpy as np
import pytest

from mock_fmu import fmu_table, mock
from timed_fmu import no_worker, timed  # noqa: F401

INTEGRATOR = fmu_table(f1="u1")
TICK = 1e-7
"""The master rounds an instant to a millionth of the step, which is 0.1 s here."""
RELAYS = {
    "time event": lambda: timed("own", alarm=0.537),
    "early return": lambda: timed("own", early=True, u=1, level=0.537),
    "early return with no event mode": lambda: timed(events=False, early=True, alarm=0.537),
    "time event in model exchange": lambda: timed("cvode", alarm=0.537),
    "state event in model exchange": lambda: timed("cvode", u=1, level=0.537),
}


@pytest.mark.parametrize("relay", RELAYS)
@pytest.mark.parametrize("more", [{}, {"step": 0.5}])
@pytest.mark.parametrize("algorithm", [{}, {"algorithm": "jacobi", "threads": 2}])
def test_a_relay_acts_at_its_own_instant(couple, relay, more, algorithm):
    components = {"relay": RELAYS[relay]() | more, "sink": INTEGRATOR}
    results = couple(components, signals={"sink.u1": "relay.closed"}, **algorithm)
    assert results["sink.x1"] == pytest.approx(np.maximum(results.time - 0.537, 0), abs=2 * TICK)
    assert results["relay.switched_at"][-1] == pytest.approx(0.537, abs=1e-9)
    assert not results.warnings


@pytest.mark.parametrize(("kind", "rollback"), [("own", True), ("cvode", True), ("cvode", False)])
def test_steps_that_are_rejected_take_an_early_return_back(couple, kind, rollback):
    relay = timed(kind, early=True, rollback=rollback, u=1, level=0.537)
    components = {"relay": relay, "sink": fmu_table(f1="u1", g1="sin(30*t)"), "end": INTEGRATOR}
    signals = {"sink.u1": "relay.closed", "end.u1": "sink.y1"}
    results = couple(components, signals=signals, algorithm="adaptive")
    assert results["sink.x1"][-1] == pytest.approx(0.463, abs=2 * TICK)


def test_a_relay_in_a_loop_finds_the_instant_from_its_extrapolated_input(couple):
    """The source gives 2t until the relay closes, so x = t^2. The source then stops rising.

    The first step has no slope to go by, and so loses 0.01 of x.
    """
    components = {"source": fmu_table(f1="2 - 2*u1"), "relay": timed("cvode", level=0.29)}
    results = couple(components, signals={"relay.u": "source.x1", "source.u1": "relay.closed"})
    assert results["relay.switched_at"][-1] == pytest.approx(0.3**0.5, abs=1e-6)
    assert results["source.x1"][-1] == pytest.approx(2 * 0.3**0.5, abs=1e-6)


def test_time_events_of_a_joint_system_that_differ_by_rounding_are_one_instant(couple):
    a, b = (fmu_table(mock(2), solver="cvode", g1="n + u1", period=p) for p in (0.07, 0.21))
    signals = {"b.u1": "a.y1", "sink.u1": "b.y1"}
    results = couple({"a": a, "b": b, "sink": INTEGRATOR}, signals=signals, stop=0.9)
    instants = [*(0.07 * np.arange(1, 13)), *(0.21 * np.arange(1, 5))]
    assert results["sink.x1"][-1] == pytest.approx(sum(0.9 - np.array(instants)), abs=1e-6)
    assert results.steps == 9 + 11  # The instant 0.7 s is on the grid.


def test_a_relay_drives_our_own_models_as_an_event_of_the_scenario_does(couple):
    circuit = {
        "grid": {"model": "grid", "rated_voltage": 400},
        "load": {"model": "load", "rated_voltage": 400, "power": 9e3, "power_factor": 0.8},
    }
    circuit["load"]["connected"] = False
    common = {"stop": 0.04, "step": 2e-4, "nodes": {"bus": ["grid.terminal", "load.terminal"]}}
    common["record"] = {"signals": ["load.terminal.i_a"]}
    by_event = couple(circuit, events=[{"at": 0.01234, "set": {"load.connected": True}}], **common)
    relay = timed("own", early=True, u=1, level=0.01234)
    by_relay = couple(circuit | {"r": relay}, signals={"load.connected": "r.closed"}, **common)
    current = by_event["load.terminal.i_a"]
    assert by_relay["load.terminal.i_a"] == pytest.approx(current, abs=1e-6 * current.max())


def test_where_the_plant_cannot_stop_at_an_early_return_it_is_told_of(couple):
    relay = timed("own", early=True, rollback=True, level=0.537)
    components = {"relay": relay, "sink": fmu_table(f1="u1", g1="1")}
    signals = {"sink.u1": "relay.closed", "relay.u": "sink.y1"}
    results = couple(components, signals=signals, algorithm="iterative")
    assert results["relay.switched_at"][-1] == pytest.approx(0.537)
    assert results["sink.x1"][-1] == pytest.approx(0.463, abs=0.1)
    assert "the plant cannot stop there" in results.warnings[0]
