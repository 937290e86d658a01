"""The checks that every registered model passes, each in its rig."""

import pytest

import cosim
from bench import toml
from cosim import testing
from model_scenarios import RIGS

every_model = pytest.mark.parametrize("name", cosim.components())

# These switch for ever, so they are steady only in the mean. This is how far a reading may wander.
RESTLESS = {"stepped_load_controller": 5e-3, "phase_angle_load_controller": 1e-3}


@pytest.fixture
def rig(name, write):
    return lambda speed, stop: write(toml(RIGS[name](speed) | {"simulation": {"stop": stop}}))


@every_model
def test_is_described_and_is_a_valid_fmu(name, rig):
    testing.check_fmu(name, rig(1, 1))


@every_model
@pytest.mark.parametrize("speed", [0.8, 1, 1.2])
def test_balances_its_energy_and_does_not_drift(name, speed, rig):
    wander = None
    if name in RESTLESS:
        wander = dict.fromkeys(["meter.frequency", "meter.voltage"], RESTLESS[name])
    assert testing.check_steady(rig(speed, 0.5), wander=wander).energy.turnover > 10


@every_model
def test_is_finite_from_rest(name, rig):
    testing.check_from_rest(rig(1, 2), set={"record.every": 1e-3})
