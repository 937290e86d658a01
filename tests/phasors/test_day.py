"""The example `village-day`."""

import numpy as np
import pytest

import cosim
from bench import at, phases

HOUR = 3600


def test_it_is_copied_with_its_demand_curve(tmp_path):
    copy = cosim.example("village-day", tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {copy.name, "village-day.demand.csv"}


@pytest.mark.slow
def test_the_day_runs_clean_with_its_evening_peak_and_a_start_of_the_mill_each_hour():
    results = cosim.run("village-day")
    assert results.warnings == []
    assert results.energy.unexplained_share < 1e-3
    turning = results["mill.speed"] > 100
    assert np.count_nonzero(turning[1:] & ~turning[:-1]) == 24

    def mean_power(hour):
        is_mill_off = (results.time > (hour + 0.5) * HOUR) & (results.time < (hour + 1) * HOUR)
        return results["meter.active_power"][is_mill_off].mean()

    # Each house has 75 W, and 120 W for a quarter of the time. The voltage is a little low.
    assert mean_power(19) == pytest.approx(120 * (75 + 30), rel=0.06)
    assert mean_power(2) == pytest.approx(0.25 * 120 * (75 + 30), rel=0.06)


@pytest.mark.slow
def test_it_has_the_random_history_and_the_dips_of_a_run_in_waveforms():
    evening = {"simulation.start": 19 * HOUR + 590, "simulation.stop": 19 * HOUR + 620}
    phasor, waveform = (
        cosim.run("village-day", set=evening | {"simulation.mode": mode, "record.every": 0.01})
        for mode in ("phasor", "waveform")
    )
    history = phases(phasor, "houses.appliances")
    assert np.count_nonzero(np.diff(history)) > 10
    assert (history == phases(waveform, "houses.appliances")).all()
    for name, steady, extreme in (("meter.frequency", 0.01, 0.1), ("meter.voltage", 0.3, 1)):
        assert phasor[name][0] == pytest.approx(waveform[name][0], abs=steady)
        assert phasor[name].min() == pytest.approx(waveform[name].min(), abs=extreme)
    end = evening["simulation.stop"]
    assert at(phasor, "mill.speed", end) == pytest.approx(at(waveform, "mill.speed", end), rel=1e-3)
