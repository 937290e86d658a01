"""The steady start of single-phase plants, whose torque pulsates at twice the frequency."""

import numpy as np
import pytest

import cosim
from cosim.initialisation import periodic_steady_state
from cosim.initialisation.period_detector import PeriodDetector

pytestmark = pytest.mark.slow


def plant(line="a", frequency=50, switching="pwm"):
    generator = {"model": "alternator", "rated_power": "8 kVA", "rated_voltage": "230 V"}
    generator |= {"rated_frequency": frequency, "poles": 4, "phase": line}
    return {
        "simulation": {"stop": 0.5},
        "components": {
            "turbine": {"model": "pelton", "rated_power": 6e3, "rated_speed": np.pi * frequency},
            "generator": generator,
            "elc": {"model": "elc", "rated_power": "6.5 kW", "switching": switching},
            "houses": {"model": "load", "power": "2 kW", "power_factor": 0.95},
        },
        "nodes": {
            "shaft": ["turbine.shaft", "generator.shaft"],
            "bus": ["generator.terminal", "elc.terminal", "houses.terminal"],
        },
        "record": {"signals": ["bus.v", "bus.voltage", "bus.frequency", "shaft.speed"]},
    }


def harmonic(results, name, frequency):
    """The peak phasor of one frequency in a signal."""
    weights = np.hanning(len(results.time))
    turns = np.exp(-2j * np.pi * frequency * results.time)
    return 2 * np.average(results[name] * turns, weights=weights)


@pytest.mark.parametrize("settles", [False, True])
@pytest.mark.parametrize(("line", "frequency"), [("a", 50), ("b", 60), ("c", 50)])
def test_the_plant_starts_steady_and_in_phase(monkeypatch, line, frequency, settles):
    if settles:
        monkeypatch.setattr(periodic_steady_state, "_shoot", lambda *_: None)
    results = cosim.run(plant(line, frequency))
    assert not results.warnings  # The ripple of the speed is not hunting.
    assert results["bus.frequency"] == pytest.approx(frequency, rel=1e-4)
    assert results["bus.voltage"] == pytest.approx(230, rel=1e-4)
    lagged = harmonic(results, f"bus.v_{line}", frequency) * np.exp(
        2j * np.pi / 3 * "abc".index(line)
    )
    assert np.angle(lagged, deg=True) == pytest.approx(0, abs=0.3)  # A step is 0.9 degrees.

    speed = results["shaft.speed"]
    assert np.ptp(speed) > 1e-3 * speed.mean()
    ripple = abs(harmonic(results, "shaft.speed", 2 * frequency))
    assert 2 * ripple == pytest.approx(np.ptp(speed), rel=0.1)  # The rest is higher harmonics.


def test_the_readings_of_a_node_with_notches():
    """A triac's firing is rounded to a step, so the true values jitter by about 0.1 %."""
    results = cosim.run(plant(switching="phase_angle"))
    v, weights = results["bus.v_a"], np.hanning(len(results.time))
    assert abs(np.diff(v)).max() > 5 * 325 * 100 * np.pi * 50e-6
    assert results["bus.voltage"] == pytest.approx(np.average(v**2, 0, weights) ** 0.5, rel=2e-3)
    rotor = np.average(results["shaft.speed"], weights=weights) / np.pi
    assert results["bus.frequency"] == pytest.approx(rotor, rel=5e-4)
    assert not results.warnings


@pytest.mark.parametrize("cycles", np.arange(0, 1, 0.1))
def test_the_search_may_begin_anywhere_in_the_cycle(monkeypatch, cycles):
    first = PeriodDetector.first

    def later(self, start):
        self.loop.set_vector(start)
        self.loop.step_with_time_held(50e-6, 1 + round(400 * cycles))
        return first(self, self.loop.get_vector())

    monkeypatch.setattr(PeriodDetector, "first", later)
    monkeypatch.setattr(periodic_steady_state, "_shoot", lambda *_: None)
    grid = {"model": "grid", "rated_voltage": 230, "phases": 1}
    components = {"grid": grid, "load": {"model": "load", "power": 1e3}}
    nodes = {"bus": ["grid.terminal", "load.terminal"]}
    results = cosim.run({"simulation": {"stop": 0.01}, "components": components, "nodes": nodes})
    wave = 2**0.5 * 230 * np.cos(100 * np.pi * results.time)
    assert results["bus.v_a"] == pytest.approx(wave, abs=0.5)  # A step moves it by up to 5 V.
