"""The steady start of the village plant with its generator exported, and imported again."""

import pytest

import cosim
from bench import example

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("solver", ["own", "cvode"])
def test_it_starts_as_with_our_own_generator(solver, tmp_path):
    plant = example("village") | {"simulation": {"stop": 0.2, "step": 2e-4}, "events": []}
    ours, values = cosim.run(plant), plant["components"]["generator"]
    cosim.export(values.pop("model"), tmp_path / "generator.fmu", set=values)
    plant["components"]["generator"] = {"fmu": str(tmp_path / "generator.fmu"), "solver": solver}
    theirs = cosim.run(plant)
    # The regulators' integrators hold these two, so only what the settling leaves can show.
    assert theirs["meter.frequency"] == pytest.approx(50, rel=2e-4)
    assert theirs["meter.voltage"] == pytest.approx(400, rel=2e-4)
    # The duty shows the losses, in which the integration methods differ at 100 steps a cycle.
    assert theirs["ballast.duty"] == pytest.approx(ours["ballast.duty"], abs=0.005)
    assert not [each for each in theirs.warnings if "steady" in each]
