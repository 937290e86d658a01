"""Plants for which no state repeats, so that they are left to settle."""

import re

import numpy as np
import pytest

import cosim
from bench import ALTERNATOR, NODES, ROOT, plant
from cosim.component import Component, Input, Output, Sampled, Shaft, State, der, where
from cosim.initialisation import periodic_steady_state

NIGHT = ROOT / "tests" / "faults" / "physics" / "thyristor_night.toml"


@pytest.fixture
def no_shooting(monkeypatch):
    monkeypatch.setattr(periodic_steady_state, "_shoot", lambda *_: None)


class Thermostat(Component):
    temperature = Input("1", "", default=0)
    heat = Sampled("1", "")

    def update(self):
        switched_on = where(self.temperature < 39, 1, self.heat)
        yield self.heat, where(self.temperature > 41, 0, switched_on)


class Engine(Component):
    """A torque that does not fall with speed, so that nothing stops a runaway."""

    shaft = Shaft()
    torque = Output("N*m", "")

    def equations(self):
        yield self.torque == 130
        yield self.shaft.torque == -self.torque

    def guess(self):
        yield self.shaft.speed, 157


class Growing(Component):
    """An oscillation about zero whose size grows without bound."""

    x, v = State("1", "", start=1), State("1", "")
    twice = Output("1", "")

    def equations(self):
        yield der(self.x) == self.v
        yield der(self.v) == -400 * self.x + self.v
        yield self.twice == 2 * self.x


def test_thermostat_starts_in_its_cycle_with_a_warning(simulate):
    parts = {"tank": {"model": "lag", "gain": 100, "tau": 3}, "switch": {"model": Thermostat}}
    signals = {"tank.u": "switch.heat", "switch.temperature": "tank.y"}
    results = simulate(parts, signals=signals, stop=1, step=1e-3)
    assert results["tank.y"] == pytest.approx(40, abs=1.05)  # A step moves it by 0.02.
    (warning,) = results.warnings
    assert "steady only on average" in warning
    low, high = re.search(r"tank.y swings from ([\d.]+) to ([\d.]+)", warning).groups()
    assert [float(low), float(high)] == pytest.approx([39, 41], abs=0.1)


@pytest.mark.usefixtures("no_shooting")
@pytest.mark.parametrize("tau", [0.01, 1, 4])
def test_lag_settles_at_its_input(simulate, tau):
    results = simulate({"a": {"model": "lag", "u": 3, "tau": tau}}, stop=0.01, step=1e-3)
    assert results["a.y"] == pytest.approx(3, rel=1e-6)
    assert not results.warnings


@pytest.mark.usefixtures("no_shooting")
@pytest.mark.parametrize("tau", [100, 1e5])
def test_slow_drift_is_not_passed_off_as_steady(simulate, tau):
    with pytest.raises(cosim.InputError, match=r"\(a is still changing after \d+ s\)"):
        simulate({"a": {"model": "lag", "u": 3, "tau": tau}}, stop=0.01, step=1e-3)


@pytest.mark.usefixtures("no_shooting")
def test_growing_oscillation_is_not_passed_off_as_steady(simulate):
    with pytest.raises(cosim.InputError, match="a is still changing"):
        simulate({"a": {"model": Growing}}, stop=0.01, step=1e-3)


@pytest.mark.slow
def test_settling_finds_the_state_that_shooting_does(request):
    changes = {"simulation.stop": 0.02, "record.every": 5e-5}
    changes["record.signals"] = ["elc.duty", "bus.v_a"]
    shot = cosim.run(NIGHT, set=changes)
    request.getfixturevalue("no_shooting")
    settled = cosim.run(NIGHT, set=changes)
    assert settled["elc.duty"] == pytest.approx(shot["elc.duty"], abs=2e-4)
    assert np.median(abs(settled["bus.v_a"] - shot["bus.v_a"])) < 0.5  # So the phase is the same.
    assert not settled.warnings


def test_refusal_says_that_the_ballast_is_too_small(simulate):
    parts = plant(ALTERNATOR, 0) | {"turbine": {"model": Engine}}
    parts["load"] = {"model": "load_controller", "rated_power": 100, "rated_voltage": 400}
    parts["generator"] = parts["generator"] | {"excitation": 0.1, "inertia": 50}
    signals = {"load.frequency": "generator.frequency"}
    cause = r"generator.frequency is still changing after .* Hz\).*the ballast is too small"
    with pytest.raises(cosim.InputError, match=cause):
        simulate(parts, nodes=NODES, signals=signals, stop=0.01, step=2e-4)
