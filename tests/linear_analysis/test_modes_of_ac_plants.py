"""The modes of plants with AC, against time runs of the same plants."""

import numpy as np
import pytest

import cosim
from bench import example
from benchmarks.stability import HUNTING, STEPS, ringdown
from cosim.scenario.load import load_plant
from cosim.simulation.batch import BatchSimulation
from cosim.simulation.linearisation import modes_analysis

pytestmark = pytest.mark.slow
CALM = {"ballast.frequency_gain": 10}


@pytest.mark.parametrize(
    ("path", "limit", "hertz"), [("ballast.frequency_gain", 30, 36), ("regulator.gain", 62, 6)]
)
def test_the_gain_limits_of_a_hunting_plant_and_its_unfolded_frequency(path, limit, hertz):
    """The limits are those of time runs. 36 Hz folds to 14 Hz in a map of one cycle."""
    below, above = (cosim.stability(HUNTING, set=CALM | {path: k * limit}) for k in (0.95, 1.05))
    assert (below.is_stable, above.is_stable) == (True, False)
    assert above.modes[0].frequency == pytest.approx(hertz, abs=0.5)
    assert path.partition(".")[0] in above.modes[0].components
    assert below.caveats == above.caveats == []


def test_an_operating_point_is_found_where_the_plant_swings_from_limit_to_limit():
    result = cosim.stability(HUNTING, set={"ballast.frequency_gain": 80})
    assert result.is_stable is False
    assert 36 < result.modes[0].frequency < 50  # The meter reads 100 times a second.


@pytest.mark.parametrize("case", [case for case in STEPS if case != "crossflow-30kw"])
def test_a_mode_is_that_of_a_time_run(case):
    """A run gives slow components longer steps, and its disturbance is not infinitely small."""
    mode, fitted = ringdown(case)
    assert mode.rate == pytest.approx(fitted.real, rel=0.05)
    assert mode.eigenvalue.imag == pytest.approx(fitted.imag, rel=0.02)


def test_a_thyristor_ballast_is_near_a_time_run_and_says_that_it_is_less_exact():
    mode, fitted = ringdown("crossflow-30kw")
    assert mode.eigenvalue == pytest.approx(fitted, rel=0.1)
    assert mode.error > 0.01


def test_a_ballast_in_steps_is_not_judged():
    result = cosim.stability(HUNTING, set=CALM | {"ballast.model": "stepped_load_controller"})
    assert result.is_stable is None


def test_an_overloaded_plant_has_its_ballast_on_a_limit():
    result = cosim.stability(HUNTING, set=CALM | {"houses.power": "30 kW"})
    assert (result.is_stable, result.idle) == (True, ["ballast"])


def test_a_run_after_the_analysis_is_the_same_as_without_it():
    plant = load_plant(example("village"), {"simulation.stop": "1.2 s"})

    def rows(*, analyse):
        blocks = []
        with BatchSimulation(plant) as simulation:
            simulation.sink = lambda block: blocks.append(block.copy())
            assert not analyse or simulation.analyse(modes_analysis(plant)).is_stable
            [*simulation.blocks()]
            return np.vstack(blocks), simulation.warnings

    np.testing.assert_equal(rows(analyse=True), rows(analyse=False))
