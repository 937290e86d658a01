"""The checks that every registered model passes, each in its rig."""

import shutil

import numpy as np
import pytest
from fmpy.validation import validate_fmu

import cosim
from bench import toml
from cosim.master.units import build
from cosim.scenario.finding import find_plant
from rigs import QUIET, RIGS

every_model = pytest.mark.parametrize("name", cosim.components())

# These switch for ever, so they are steady only in the mean. This is how far a reading may wander.
RESTLESS = {"stepped_load_controller": 5e-3, "phase_angle_load_controller": 1e-3}


@every_model
def test_is_a_valid_fmu(name, write, tmp_path):
    plant = find_plant(write(toml(RIGS[name](1) | {"simulation": {"stop": 1}})))
    part = next(part for part in plant.parts.values() if part.model == name)
    assert validate_fmu(shutil.make_archive(tmp_path / "it", "zip", build(plant)[part.name])) == []


@every_model
@pytest.mark.parametrize("speed", [0.8, 1, 1.2])
def test_balances_its_energy_and_does_not_drift(name, speed, simulate):
    results = simulate(**RIGS[name](speed), stop=0.5)
    assert results.energy.turnover > 10
    assert results.energy.unexplained_share < 1e-3

    quiet = results.time <= QUIET
    largest = {
        results.units[n]: abs(results[n]).max()
        for n in sorted(results, key=lambda n: abs(results[n]).max())
    }
    stirred = False
    for signal, values in results.items():
        # Every rig repeats within half of the quiet time, so its extremes must repeat too.
        first, second = np.array_split(values[quiet], 2)
        size = max(abs(values).max(), 1e-3, largest[results.units[signal]] / 10)
        stirred |= abs(values[~quiet].max() - second.max()) > 1e-2 * size
        if name not in RESTLESS:  # A sampled sine wave misses its peak by up to 5e-5.
            assert [second.min(), second.max()] == pytest.approx(
                [first.min(), first.max()], abs=2e-4 * size
            ), signal
        elif signal in ("meter.frequency", "meter.voltage"):
            assert values[quiet] == pytest.approx(values[0], rel=RESTLESS[name]), signal
    assert stirred


@every_model
def test_is_finite_from_rest(name, simulate):
    results = simulate(**RIGS[name](1), stop=2, start_from="rest", record={"every": 1e-3})
    assert results.time[-1] == pytest.approx(2)
    assert all(np.isfinite(values).all() for values in results.values())
