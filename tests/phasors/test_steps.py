"""The warnings of a scenario whose steps or events are too short for phasors."""

import pytest

from bench import example
from cosim.component import Output
from cosim.scenario.load import load_plant
from cosim.system.out_of_range import OutOfRange

PHASORS = {"simulation.mode": "phasor"}


@pytest.mark.parametrize(("length", "count"), [(0.02, 1), (0.03, 0), (0, 0)])
def test_a_disturbance_of_one_cycle_puts_the_run_in_doubt(length, count):
    scenario = example("village")
    scenario["events"][1]["at"] = 1 + length
    warnings = load_plant(scenario, PHASORS).origin.warnings
    assert [isinstance(each, OutOfRange) for each in warnings] == [True] * count
    assert not load_plant(scenario).origin.warnings


def test_a_python_class_whose_own_step_is_ignored_gets_a_warning():
    class Firmware:
        command = Output("1", "")

        def step(self, t, dt):
            self.command = 0.0

    scenario = {"simulation": {"stop": 1}, "components": {"chip": {"model": "chip", "step": 2e-3}}}
    (warning,) = load_plant(scenario, PHASORS, {"chip": Firmware}).origin.warnings
    assert 'set simulation.step = "0.002 s"' in warning
    shorter = PHASORS | {"simulation.step": 2e-3}
    assert not load_plant(scenario, shorter, {"chip": Firmware}).origin.warnings
