"""Pacing, on a clock that the test controls."""

import json
import types

import numpy as np
import pytest
from typer.testing import CliRunner

import cosim
from cosim.cli import app
from cosim.simulation import pacing

SHORT = {"simulation.stop": 0.5}


@pytest.fixture
def clock(monkeypatch):
    """Only sleeping takes time, unless a test moves `now` itself."""
    clock = types.SimpleNamespace(now=100.0, perf_counter=lambda: clock.now)
    clock.sleep = lambda seconds: setattr(clock, "now", clock.now + seconds)
    monkeypatch.setattr(pacing, "time", clock)
    return clock


@pytest.mark.parametrize("factor", [1, 0.3, 4])
def test_a_paced_run_takes_its_time_and_gives_the_same_results(clock, factor):
    paced = cosim.run("lab-unbalance", set=SHORT, real_time=factor)
    free = cosim.run("lab-unbalance", set=SHORT)
    assert clock.now - 100 == pytest.approx(0.5 / factor, abs=1e-3)
    assert (paced.real_time.overruns, free.real_time) == (0, None)
    assert paced.warnings == free.warnings
    for name in free:
        np.testing.assert_array_equal(paced[name], free[name])


def test_a_slow_program_overruns_and_the_plant_does_not_race_to_catch_up(clock):
    with cosim.Simulation("lab-unbalance", set=SHORT, real_time=1) as plant:
        for k in range(1, 501):
            plant.advance_to(k / 1000)
            clock.now += 0.2 * (k in (100, 300))
    report = plant.results.real_time
    assert (report.overruns, report.lost_seconds) == (2, pytest.approx(0.398, abs=3e-3))
    assert clock.now - 100 == pytest.approx(0.5 + report.lost_seconds, abs=1e-3)
    assert "overran real time 2 times" in plant.results.warnings[-1]


@pytest.mark.parametrize(
    ("words", "factor"),
    [
        (["lab-unbalance", "--real-time"], 1),
        (["--real-time", "lab-unbalance"], 1),
        (["--real-time", "2.5", "lab-unbalance"], 2.5),
        (["lab-unbalance", "--real-time=.5"], 0.5),
    ],
)
def test_the_factor_may_be_left_out(clock, tmp_path, words, factor):
    more = ["--set", "simulation.stop=0.1", "--out", str(tmp_path)]
    done = CliRunner().invoke(app, ["run", *words, *more], catch_exceptions=False)
    assert f"Paced at {factor:g} times real time, with 0 overruns" in done.stdout
    assert json.loads((tmp_path / "run.json").read_text())["real_time"]["factor"] == factor


@pytest.mark.parametrize("factor", [0, -1, float("nan"), "fast"])
def test_a_factor_must_be_a_positive_number(factor):
    with pytest.raises(cosim.InputError, match="expected a positive number"):
        cosim.run("lab-unbalance", real_time=factor)
