"""Verdicts on whole plants: droop, distortion, runaway, and models outside their range."""

import json

import pytest

import cosim
from bench import MODELS, ROOT, invoke, load, toml
from cosim.component import Caution, Component, Input, Output, ThreePhase, Water

FAULTS = ROOT / "tests" / "faults" / "physics"


def checks_of(results):
    return {check.name: check for check in results.verdict.checks}


def test_a_runaway_fails():
    results = cosim.run(FAULTS / "runaway_passes.toml", set={"simulation.stop": 4})
    rise = checks_of(results)["frequency_rise"]
    assert (results.verdict.status, rise.status, rise.assumed) == ("fail", "fail", True)
    # The verdict's mean over five cycles lags the meter, while the frequency is climbing.
    assert rise.value == pytest.approx(results["meter.frequency"][-1] / 50 - 1, abs=0.015)


def test_a_run_that_stops_early_in_a_slow_ramp_is_no_pass():
    settings = {"events.1.ramp": 1e5, "events.1.set.mains.volts": 0}
    (check,) = cosim.run(gauged(0), set=settings, models=WITH_GAUGE).verdict.checks
    assert (check.status, check.note) == ("too short", "it stops before the ramp ends at 100000 s")


@pytest.mark.parametrize("preset", ["gost-32144", "en-50160-island"])
def test_a_thyristor_ballast_fails_on_distortion_and_passes_on_voltage(preset):
    settings = {"limits.preset": preset, "simulation.stop": 4}
    checks = checks_of(cosim.run(FAULTS / "distortion.toml", set=settings))
    distortion = checks["distortion"]
    assert (distortion.status, distortion.limit) == ("fail", 0.08)
    assert distortion.value == pytest.approx(0.147, abs=0.005)
    assert {c.status for c in checks.values() if c.name.startswith(("volt", "freq"))} == {"pass"}


def two_generators(**more):
    settings = {"limits.preset": "iso-8528-g2", "events.1.set.village.power": "27 kW"}
    return cosim.run("two-generators", set=settings | {"simulation.step": 2e-4} | more)


def test_the_droop_that_a_class_allows_is_no_fault():
    results = two_generators()
    assert results.verdict.status == "pass"
    assert checks_of(results)["frequency_droop"].value == 0.04
    final = results["meter_1.frequency"][-1] / 50 - 1
    assert final < -0.01  # That is outside the band of 0.75 %.
    assert results.verdict.events[1].measures["frequency_deviation"] == pytest.approx(
        final, abs=1e-4
    )


def test_more_droop_than_the_class_allows_fails():
    results = two_generators(**{"limits.preset": "iso-8528-g3", "simulation.stop": 2})
    assert checks_of(results)["frequency_droop"].status == "fail"


@pytest.mark.parametrize(("own", "status"), [({}, "fail"), ({"frequency_droop": "5 %"}, "pass")])
def test_a_low_frequency_is_droop_only_if_a_governor_or_the_scenario_says_so(simulate, own, status):
    results = simulate(
        {"mains": {"model": "mains", "frequency": 48.5}, "load": load(1e3)},
        nodes={"bus": ["mains.terminal", "load.terminal"]},
        limits={"preset": "iso-8528-g2", **own},
        stop=0.5,
    )
    assert results.verdict.status == status


def test_a_generator_that_slips_poles_on_a_stiff_grid_is_no_pass(tmp_path):
    done = invoke("run", FAULTS / "pole_slip.toml", "--strict", "--out", tmp_path)
    assert done.returncode == 3
    verdict = json.loads((tmp_path / "run.json").read_text())["verdict"]
    assert verdict["status"] == "in doubt"
    assert "overspeed, for which no limit is given" in verdict["not_judged"]
    for shown in (done.stdout, (tmp_path / "report.html").read_text()):
        for text in ("IN DOUBT", "see the warning of generator", "Not judged: overspeed", "12 %*"):
            assert text in shown


class Gauge(Component):
    """It is outside its range for the supply above 1, and for the water below -1."""

    reading = Input("1", "", default=0)
    source = Input("Hz", "", default=0)
    y = Output("1", "")

    def equations(self):
        yield self.y == self.reading + 0 * self.source

    def validity(self):
        yield Caution("high", affects=(ThreePhase,)), self.reading <= 1
        yield Caution("low", affects=(Water,)), self.reading >= -1
        yield Caution("odd", affects=()), abs(self.reading - 0.5) > 0.1


def gauged(reading, *, joined=True):
    components = {"mains": {"model": "mains"}, "load": load(1e3), "meter": {"model": "meter"}}
    return {
        "simulation": {"stop": 0.6, "step": 2e-4},
        "components": components | {"gauge": {"model": "gauge"}},
        "nodes": {"bus": [f"{name}.terminal" for name in components]},
        "signals": {"gauge.source": "meter.frequency"} if joined else {},
        "events": [{"at": 0.1, "set": {"gauge.reading": reading}}],
        "limits": {"voltage_dip": "10 %"},
    }


WITH_GAUGE = MODELS | {"gauge": Gauge}


@pytest.mark.parametrize(
    ("reading", "joined", "status"),
    [(2, True, "in doubt"), (2, False, "pass"), (-2, True, "pass"), (0.5, True, "pass")],
)
def test_only_a_warning_that_bears_on_a_limit_puts_it_in_doubt(reading, joined, status):
    results = cosim.run(gauged(reading, joined=joined), models=WITH_GAUGE)
    assert results.verdict.status == status
    assert sum(text.startswith("gauge at t = 0.1") for text in results.warnings) == 1


def test_a_violation_fails_even_so_and_says_that_the_model_was_outside_its_range():
    settings = {"events.1.set.mains.volts": 100}
    (check,) = cosim.run(gauged(2), set=settings, models=WITH_GAUGE).verdict.checks
    assert (check.status, check.note) == ("fail", "see the warning of gauge at 0.1 s")


def test_a_rigid_pipe_that_may_understate_the_pressure_puts_only_the_pressure_in_doubt():
    settings = {"limits.overspeed": "10 %", "simulation.stop": 6}
    checks = checks_of(cosim.run(FAULTS / "plastic_pipe.toml", set=settings))
    assert (checks["pressure"].status, checks["overspeed"].status) == ("in doubt", "pass")
    assert checks["pressure"].note == "penstock was outside its model's range"


def test_restoring_a_state_from_before_the_warning_lifts_the_doubt():
    with cosim.Simulation(gauged(0), models=WITH_GAUGE) as plant:
        plant.advance_to(0.2)
        state, plant["gauge.reading"] = plant.save(), 2
        plant.advance_to(0.3)
        assert plant.results.verdict.status == "in doubt"
        plant.restore(state)
        plant.advance_to(0.6)
    assert plant.results.verdict.status == "pass"


@pytest.mark.slow
def test_sweeps_and_tuning_do_not_take_a_doubt_for_a_pass(write, tmp_path):
    scenario, path = write(toml(gauged(0))), "events.1.set.gauge.reading"
    summary = cosim.sweep(
        scenario, {path: [0, 2]}, models=WITH_GAUGE, out=tmp_path / "s", workers=1
    )
    assert summary["verdict"].tolist() == ["pass", "in doubt"]
    page = (tmp_path / "s" / "report.html").read_text()
    assert "1 pass, 1 in doubt" in page
    assert "Not judged: frequency, unbalance and distortion" in page
    tuning = cosim.tune(scenario, {path: (2, 3)}, models=WITH_GAUGE, workers=1)
    assert tuning.met is False
    assert any("trials are in doubt" in text for text in tuning.warnings)


def test_the_verdict_says_that_it_has_no_limit_on_the_pressure():
    settings = {"simulation.stop": 0.3, "limits.preset": "iso-8528-g2"}
    without, given = (
        cosim.run("village", set=settings | more).verdict.not_judged
        for more in ({}, {"limits.pressure": "8 bar", "limits.overspeed": "20 %"})
    )
    assert without[0] == "overspeed and pressure, for which no limit is given"
    assert without[1:] == given[:-1]
    assert "flicker" in given
