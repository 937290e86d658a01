"""The overcurrent and loss-of-mains relays, against their formulas and the swing equation."""

import numpy as np
import pytest

import cosim
from bench import ALTERNATOR, PHASE_VOLTS, at, load, phases
from cosim.scenario.load import load_plant

GRID = {"model": "grid", "rated_voltage": 400}
IN_LINE = {"a": ["grid.terminal", "relay.terminal"], "b": ["relay.outlet", "load.terminal"]}
CYCLE = 0.02


def trip_time(results):
    tripped = results["relay.tripped"]
    return results.time[tripped.argmax()] if tripped.any() else None


def events(*changes):
    return [{"at": time, "set": change} for time, change in changes]


@pytest.fixture
def overload(simulate):
    """Run a relay with a pickup of 10 A. Each step is a time and a multiple of that current."""

    def overload(*steps, stop, **settings):
        relay = {"model": "overcurrent_relay", "pickup": 10, "resistance": 1e-5} | settings
        changes = ((time, {"load.power_b": 10 * m * PHASE_VOLTS}) for time, m in steps)
        parts = {"grid": GRID, "relay": relay, "load": load(3e3)}
        return simulate(parts, nodes=IN_LINE, events=events(*changes), stop=stop, step=2e-4)

    return overload


@pytest.mark.parametrize(
    ("curve", "multiple", "seconds"),
    [  # The times that tables of IEC 60255 give for a multiplier of 1.
        ("standard_inverse", 2, 10.03),
        ("standard_inverse", 10, 2.971),
        ("standard_inverse", 40, 2.267),  # That of 20 times.
        pytest.param("very_inverse", 5, 3.375, marks=pytest.mark.slow),
        pytest.param("extremely_inverse", 5, 3.333, marks=pytest.mark.slow),
        pytest.param("long_time_inverse", 10, 13.33, marks=pytest.mark.slow),
    ],
)
def test_inverse_curves_keep_their_times(overload, curve, multiple, seconds):
    """The window of one cycle delays the reading by up to that cycle, and never advances it."""
    results = overload((0.1, multiple), stop=0.2 + seconds / 2, curve=curve, time_multiplier=0.5)
    assert 0 < trip_time(results) - 0.1 - seconds / 2 < CYCLE + 2e-3
    assert abs(phases(results, "relay.i")[:, results.time > trip_time(results) + 0.011]).max() == 0
    (warning,) = results.warnings
    assert f"tripped on overcurrent: {10 * multiple} A" in warning


def test_changing_current_is_integrated_and_a_pause_resets(overload):
    results = overload((0.1, 2), (0.6, 10), stop=1)
    assert trip_time(results) == pytest.approx(0.6 + (1 - 0.5 / 1.003) * 0.2971, abs=1.5 * CYCLE)
    results = overload((0.1, 2), (0.9, 0.95), (1, 2), stop=1.5)
    assert trip_time(results) is None
    assert results["relay.progress"][-1] == pytest.approx(0.5 / 1.003, abs=CYCLE)
    assert "would trip about 0.5" in results.warnings[0]


@pytest.mark.slow
def test_definite_time_and_instantaneous(overload):
    settings = {"curve": "DT", "trip_time": 0.3, "instantaneous": 80, "stop": 0.5}
    assert trip_time(overload((0.1, 0.99), **settings)) is None
    assert trip_time(overload((0.1, 1.01), **settings)) == pytest.approx(0.42, abs=1e-3)
    assert trip_time(overload((0.1, 7.9), **settings)) == pytest.approx(0.41, abs=1e-3)
    results = overload((0.1, 8.1), **settings)
    assert trip_time(results) == pytest.approx(0.12, abs=1e-3)
    assert ["81 A is over its instantaneous 80 A" in each for each in results.warnings] == [True]


def test_overload_at_the_start_is_timed_from_the_start_and_disconnecting_resets(simulate):
    parts = {"grid": GRID, "relay": {"model": "overcurrent_relay", "pickup": 1}, "load": load(2e4)}
    changes = events((0.4, {"relay.connected": False}), (0.5, {"relay.connected": True}))
    results = simulate(parts, nodes=IN_LINE, events=changes, stop=0.8, step=2e-4)
    assert trip_time(results) == pytest.approx(0.2267 + CYCLE / 2, abs=2e-3)
    served = [at(results, "relay.in_service", time) for time in (0, 0.3, 0.45, 0.6, 0.8)]
    assert served == [1, 0, 0, 1, 0]


@pytest.fixture
def disturb(simulate):
    """Run a loss-of-mains relay on an ideal grid."""

    def disturb(changes, *, stop, grid=GRID, **settings):
        relay = {"model": "loss_of_mains_relay", "rated_voltage": 400, "vector_shift": "6 deg"}
        parts = {"grid": grid, "relay": relay | settings, "load": load(3e3)}
        return simulate(parts, nodes=IN_LINE, events=changes, stop=stop, step=2e-4)

    return disturb


@pytest.mark.parametrize(
    ("change", "delay", "words"),
    [
        ({"grid.voltage_ratio_c": 0.78}, 1, "undervoltage: a phase is at 78 %"),
        ({"grid.voltage_ratio": 1.15}, 1, "overvoltage: a phase is at 115 %"),
        ({"grid.frequency_ratio": 0.93}, 0.5, "underfrequency: it reads 46.50 Hz"),
        ({"grid.frequency_ratio": 1.042}, 0.5, "overfrequency: it reads 52.10 Hz"),
        ({"grid.frequency_ratio": 1.038, "grid.voltage_ratio": 0.82}, None, None),
    ],
)
def test_windows(disturb, change, delay, words):
    results = disturb(events((0.1, change)), stop=1.3, vector_shift="45 deg")
    if delay is None:
        assert (trip_time(results), results.warnings) == (None, [])
    else:
        assert 0 < trip_time(results) - 0.1 - delay < 2 * CYCLE
        assert [words in each for each in results.warnings] == [True]


@pytest.mark.parametrize(("rate", "trips"), [(0.9, False), (-1.2, True)])
def test_rocof_of_a_ramp(disturb, rate, trips):
    ramp = {"at": 0.1, "ramp": 1, "set": {"grid.frequency_ratio": 1 + rate / 50}}
    results = disturb([ramp], stop=1)
    late = results.time > 0.3
    assert results["relay.rocof_reading"][late].mean() == pytest.approx(rate, rel=0.01)
    assert (trip_time(results) is not None) == trips
    if trips:  # The mean over 0.1 s reaches 1 Hz/s after 0.1 / 1.2 s.
        assert 0 < trip_time(results) - (0.1 + 0.1 / 1.2 + 0.5) < 1.5 * CYCLE


@pytest.mark.parametrize("when", [0.1, 0.103, 0.106])
@pytest.mark.parametrize("degrees", [5, -7])
def test_vector_shift_reads_a_jump_wherever_it_falls_in_the_cycle(disturb, when, degrees):
    jump = events((when, {"grid.frequency_ratio": 1 + degrees / 360 * CYCLE / 1e-3}))
    jump += events((when + 1e-3, {"grid.frequency_ratio": 1}))
    results = disturb(jump, stop=0.2)
    reading = np.degrees(results["relay.shift_reading"][results.time < when + 1.4 * CYCLE])
    assert reading[abs(reading).argmax()] == pytest.approx(degrees, rel=0.03)
    assert (trip_time(results) is not None) == (abs(degrees) > 6)


@pytest.mark.slow
@pytest.mark.parametrize("export", [-1.4, -0.7, 0.7, 1.4])
def test_island_is_not_detected_if_its_load_nearly_matches(simulate, export):
    """By the swing equation, df/dt = f dP / (2 E). So 1 Hz/s needs a mismatch of 2 E / f.

    `export` is in units of that mismatch. The zone's edge is tested to 30 or 40 %, because the
    opening also disturbs the voltage, and with it the load.
    """
    inertia = 3
    edge = 2 * (inertia * (50 * np.pi) ** 2 / 2) / 50
    generator = {k: v for k, v in ALTERNATOR["generator"].items() if k != "excitation"}
    parts = {
        "turbine": {"model": "pelton", "rated_power": 15e3, "rated_speed": "1500 rpm"},
        "generator": generator | {"inertia": inertia},
        "avr": {"model": "voltage_regulator", "setpoint": 400},
        "load": load(15e3 - 0.03 * 14.74e3**2 / 25e3 - export * edge),  # Less the stator's loss.
        "relay": {"model": "loss_of_mains_relay"},
        "recloser": {"model": "breaker"},
        "grid": GRID | {"short_circuit_power": 2e5},
    }
    nodes = {
        "shaft": ["turbine.shaft", "generator.shaft"],
        "bus": ["generator.terminal", "load.terminal", "relay.terminal"],
        "line": ["relay.outlet", "recloser.terminal"],
        "mains": ["recloser.outlet", "grid.terminal"],
    }
    signals = {"avr.voltage": "relay.voltage", "generator.excitation": "avr.excitation"}
    lost = events((0.2, {"recloser.connected": False}))
    results = simulate(parts, nodes=nodes, signals=signals, events=lost, stop=2.2, step=1e-4)

    assert results["relay.active_power"][0] == pytest.approx(export * edge, abs=0.05 * edge)
    assert at(results, "relay.rocof_reading", 0.7) == pytest.approx(export, rel=0.1)
    if abs(export) < 1:
        assert trip_time(results) is None
    else:
        # The delay starts once the window of 0.1 s has filled, and the opening's jump has left it.
        assert 0.1 < trip_time(results) - 0.2 - 0.5 < 0.2
        assert any("rate of change of frequency" in each for each in results.warnings)


def test_node_behind_an_open_relay_does_not_read_the_other_side():
    relay = {"model": "loss_of_mains_relay", "rated_voltage": 400, "connected": False}
    grid = {"model": "grid", "rated_voltage": 400}
    results = cosim.run(
        {
            "simulation": {"stop": 0.1, "start_from": "rest"},
            "components": {"grid": grid, "it": relay, "load": load(1e4)},
            "nodes": {"a": ["grid.terminal", "it.terminal"], "b": ["it.outlet", "load.terminal"]},
            "record": {"signals": ["a.voltage", "b.voltage"]},
        }
    )
    assert (results["a.voltage"][-1], results["b.voltage"][-1]) == pytest.approx((400, 0), abs=0.1)


def test_relay_with_a_breaker_takes_every_step():
    parts = {"grid": GRID, "relay": {"model": "loss_of_mains_relay"}, "load": load(3e3)}
    plant = load_plant({"simulation": {"stop": 1}, "components": parts, "nodes": IN_LINE})
    assert plant.components["relay"].every == 1


def test_settings_that_would_always_trip_are_refused(disturb):
    with pytest.raises(cosim.InputError, match="over_frequency: must be over the rated frequency"):
        disturb([], stop=1, over_frequency=49)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("relay", "change", "delay"),
    [
        ({"model": "voltage_relay", "low": 200}, {"grid.voltage_ratio": 0.8}, 0.1),
        ({"model": "frequency_relay", "high": 52}, {"grid.frequency_ratio": 1.06}, 0.1),
        ({"model": "overcurrent_relay", "pickup": 10}, {"load.power": 23e3}, 0.2971),
        ({"model": "loss_of_mains_relay"}, {"grid.frequency_ratio": 1.06}, 0.5),
    ],
)
def test_relays_work_with_one_phase(simulate, relay, change, delay):
    grid = GRID | {"rated_voltage": 230, "phases": 1}
    parts = {"grid": grid, "relay": relay, "load": {"model": "load", "power": 1e3}}
    wiring = {"nodes": IN_LINE}
    if (quantity := relay["model"].removesuffix("_relay")) in ("voltage", "frequency"):
        parts["breaker"] = {"model": "breaker"}
        wiring = {
            "nodes": {n: [p.replace("relay", "breaker") for p in ps] for n, ps in IN_LINE.items()},
            "signals": {f"relay.{quantity}": f"a.{quantity}", "breaker.connected": "relay.healthy"},
        }
    results = simulate(parts, **wiring, events=events((0.1, change)), stop=0.7, step=2e-4)
    assert 0 < trip_time(results) - 0.1 - delay < 2 * CYCLE
    assert abs(results["load.i"][-100:]).max() < 1e-6
    assert ["the relay has tripped" in each for each in results.warnings] == [True]
