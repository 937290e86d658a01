"""The physics of the built-in models in phasor mode."""

import re

import numpy as np
import pytest
from cosim_plugins.controllers.rectifier_fundamental import SHARES, bridge_tables

import cosim
from bench import at, example, load
from benchmarks.comparisons import phasors

IN_PHASORS = {"simulation.mode": "phasor"}


@pytest.mark.parametrize("pulses", [2, 6])
@pytest.mark.parametrize("row", [4, 12, 22])
def test_a_bridge_draws_the_fundamental_of_a_simulated_one(pulses, row):
    G, B, count = SHARES[row], 1 - SHARES[row], 20000
    width = 2 * np.pi / pulses
    angles, step = np.linspace((np.pi - width) / 2, (np.pi + width) / 2, count, retstep=True)
    dc = [1.0]
    for supply in np.tile(np.sin(angles), 2):
        dc.append(max(supply, dc[-1] * np.exp(-G / B * step)))
    current, dc = G * np.array(dc[-count:]) + B * np.diff(dc)[-count:] / step, np.array(dc[-count:])
    active, leading = (2 * np.mean(current * wave(angles)) for wave in (np.sin, np.cos))

    found = [table[row] for table in bridge_tables(pulses)]
    # The current jumps as the diodes begin to conduct, and that is located only to one sample.
    assert found == pytest.approx([active / G, leading, 2**0.5 * dc.mean()], rel=2e-3, abs=1e-4)


def protected(*events, every=0.002):
    """Two relays on a grid, each with a load. The second load is behind a line's reactance."""
    mains = {"model": "loss_of_mains_relay", "rated_voltage": 400, "vector_shift": "6 deg"}
    return cosim.run(
        {
            "simulation": {"stop": 4, "mode": "phasor", "step": every},
            "components": {
                "grid": {"model": "grid", "rated_voltage": 400},
                "overcurrent": {"model": "overcurrent_relay", "pickup": 20},
                "near": load(1e3),
                "line": {"model": "feeder", "length": 1e3, "resistance": 1e-9, "inductance": 1e-5},
                "mains": mains,
                "far": load(100),
            },
            "nodes": {
                "bus": ["grid.terminal", "overcurrent.terminal", "line.terminal"],
                "a": ["overcurrent.outlet", "near.terminal"],
                "b": ["line.outlet", "mains.terminal"],
                "c": ["mains.outlet", "far.terminal"],
            },
            "events": [{"at": 1} | event for event in events],
            "record": {"every": every, "signals": ["overcurrent.tripped", "mains.tripped"]},
        }
    )


def trips_in(results):
    return [text for text in results.warnings if "has tripped" in text]


def trip_time(results, relay):
    tripped = results[f"{relay}.tripped"] > 0.5
    return results.time[tripped][0] - 1 if tripped.any() else None


@pytest.mark.slow
@pytest.mark.parametrize("multiple", [1.5, 3, 10])
def test_an_overcurrent_relay_trips_on_its_curve_however_long_the_steps(multiple):
    overload = {"set": {"near.power": 3**0.5 * 400 * 20 * multiple}}
    curve = 0.1 * 0.14 / (multiple**0.02 - 1)
    # As in waveforms, the reading adds up to one and a half cycles.
    assert 0 < trip_time(protected(overload), "overcurrent") - curve < 0.03

    # With no row in between, only the energy that the load has taken tells when it tripped.
    energy = protected(overload, every=4).energy.delivered - 1e3 - 4 * 100
    assert 0 < energy / overload["set"]["near.power"] - curve < 0.04


@pytest.mark.slow
@pytest.mark.parametrize(
    ("event", "element", "seconds"),
    [
        ({"set": {"grid.voltage_ratio": 0.7}}, "undervoltage", 1 + 0.015),
        # The mean rate over 0.1 s passes 1 Hz/s after 0.05 s, and must then last for 0.5 s.
        ({"ramp": 1, "set": {"grid.frequency_ratio": 0.96}}, "rate of change", 0.55 + 0.015),
        ({"ramp": 1, "set": {"grid.frequency_ratio": 0.984}}, None, None),
    ],
)
def test_a_loss_of_mains_relay_trips_after_its_delays(event, element, seconds):
    results = protected(event)
    # The reading is 15 ms late on average, and each of two switchings is located to 5 ms.
    assert trip_time(results, "mains") == pytest.approx(seconds, abs=0.012)
    assert [element in text for text in trips_in(results)] == [True] * bool(element)


@pytest.mark.slow
@pytest.mark.parametrize(("degrees", "trips"), [(5, False), (7.5, True)])
def test_a_jump_of_phase_trips_on_vector_shift(degrees, trips):
    power = 100 + 400**2 * np.tan(np.radians(degrees)) / (100 * np.pi * 0.01)
    results = protected({"set": {"far.power": power}})
    assert (trip_time(results, "mains") is not None) == trips
    quoted = [float(re.search(r"jumped ([\d.]+)", text)[1]) for text in trips_in(results)]
    assert [6 <= each <= 1.1 * degrees for each in quoted] == [True] * trips


@pytest.mark.slow
def test_a_set_runs_beside_the_grid_then_synchronises_exports_and_is_left_alone():
    signals = ["bus.frequency", "low_side.frequency", "intertie.synchroniser.angle"]
    signals += ["intertie.in_service", "intertie.active_power"]
    changes = {"elc.switching": "averaged", "record.signals": signals}
    results = cosim.run("pelton-on-grid", set=IN_PHASORS | changes)
    own, grid, angle, closed, power = (results[name] for name in signals)

    before = (results.time > 0.5) & (results.time < 1)
    assert own[before] == pytest.approx(50, abs=1e-3)
    assert grid[before] == pytest.approx(49.8, abs=1e-3)
    turning = np.diff(np.unwrap(angle[before])) / 0.01
    assert turning == pytest.approx(2 * np.pi * 0.2, rel=1e-2)

    last_open = np.argmax(closed > 0.5) - 1
    assert abs(angle[last_open]) < np.radians(10)  # These are the windows of IEEE C50.12.
    assert abs(own - grid)[last_open] < 0.067
    assert at(results, "intertie.active_power", 8.4) == pytest.approx(60e3, rel=0.01)
    assert (closed[-1], power[-1]) == pytest.approx((0, 0), abs=1e-3)
    assert own[-1] == pytest.approx(50, abs=0.05)
    assert sum("tripped on vector shift" in text for text in results.warnings) == 1


@pytest.mark.slow
def test_an_induction_generator_builds_up_from_remanence_as_in_waveforms():
    plant = example("excitation-map")
    del plant["limits"], plant["sweep"]
    plant["simulation"] |= {"stop": 3, "start_from": "rest"}
    ours, theirs = (cosim.run(plant, set=mode)["meter.voltage"] for mode in (IN_PHASORS, {}))
    assert ours[-1] == pytest.approx(theirs[-1], abs=0.3)
    # The growth is exponential, so its time shows any error of the rate. Rows are 10 ms apart.
    rows = [np.argmax(each > theirs[-1] / 2) for each in (ours, theirs)]
    assert rows[1] > 20
    assert rows[0] == pytest.approx(rows[1], abs=2)


@pytest.mark.slow
def test_water_hammer_is_that_of_waveform_mode():
    ours, theirs = (cosim.run("valve-closure", set=mode) for mode in (IN_PHASORS, {}))
    surge = np.ptp(theirs["penstock.pressure"])
    # The equations are the same, so only the interpolation of the delayed waves may differ.
    assert ours["penstock.pressure"] == pytest.approx(theirs["penstock.pressure"], abs=5e-3 * surge)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["single-phase-5kw", "variable-speed"])
def test_an_example_meets_the_targets(name):
    found = phasors.compare(name)
    assert found.meet_targets, found
    assert found.extreme["V"] > 0  # The two runs were not the same run.
