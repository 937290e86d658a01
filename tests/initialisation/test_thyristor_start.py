"""A plant with a thyristor ballast starts steady at any load."""

import numpy as np
import pytest

import cosim
from bench import ROOT, example

FAULTS = ROOT / "tests" / "faults" / "physics"
NIGHT = FAULTS / "thyristor_night.toml"
SIXTY_HERTZ = {"generator.rated_frequency": 60, "turbine.rated_speed": "1800 rpm"}


def assert_steady(results, frequency=50):
    """The readings jitter by about a tenth of these bounds, as the notches drift past the steps."""
    assert results["meter.frequency"] == pytest.approx(frequency, abs=0.01)
    assert results["meter.voltage"] == pytest.approx(400, abs=0.5)
    assert not results.warnings


@pytest.mark.parametrize(
    "changes",
    [
        *({"houses.power": power} for power in (0, 3e3, 32e3)),
        *(pytest.param({"houses.power": p}, marks=pytest.mark.slow) for p in (1e3, 17e3)),
        {"houses.power": [9e3, 4e3, 0], "houses.power_factor": 0.8},
        {"generator.inertia": 8, "simulation.step": 1e-4, **SIXTY_HERTZ},
    ],
)
def test_night_plant_starts_steady(changes):
    results = cosim.run(NIGHT, set={"simulation.stop": 0.5} | changes)
    assert_steady(results, changes.get("generator.rated_frequency", 50))


@pytest.mark.slow
@pytest.mark.parametrize("power", [0, 1e3, 10e3, 20e3, 28e3])
def test_start_is_where_a_run_from_rest_ends(power):
    changes = {"houses.power": power, "simulation.stop": 0.1}
    steady = cosim.run(NIGHT, set=changes)
    rest = cosim.run(NIGHT, set=changes | {"simulation.stop": 20, "simulation.start_from": "rest"})
    for name in ("elc.duty", "meter.frequency", "meter.voltage"):
        assert rest[name][rest.time > 18] == pytest.approx(steady[name][0], rel=1e-3), name


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(16))
def test_random_village_starts_steady(seed):
    random = np.random.default_rng(seed)
    plant = example("village") | {"events": []}
    plant["components"]["ballast"]["model"] = "phase_angle_load_controller"
    changes = {
        "simulation.stop": 1,
        "houses.power": (seed / 15 * 20e3 * random.dirichlet([20] * 3)).tolist(),
        "houses.power_factor": random.uniform(0.85, 1),
        "generator.inertia": random.uniform(0.8, 5),
    }
    assert_steady(cosim.run(plant, set=changes))
