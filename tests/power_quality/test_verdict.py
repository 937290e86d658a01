"""Limits, against supplies whose waveforms are known exactly."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cosim
from bench import PHASE_VOLTS, invoke, load, toml
from cosim.power_quality.monitor import PowerQualityMonitor
from cosim.power_quality.time_series import TimeSeries
from cosim.system.experiment import Limits
from cosim.system.signals import Signal


@pytest.fixture
def verdict_of(simulate):
    """The verdict on an ideal source. A lag of 0.5 s carries the frequency."""

    def verdict_of(limits, *events, stop=5, fifth=0, **more):
        components = {"mains": {"model": "mains", "fifth": fifth}, "load": load(1e3)}
        components["lag"] = {"model": "lag", "tau": 0.5, "u": 1}
        verdict = simulate(
            components,
            nodes={"bus": ["mains.terminal", "load.terminal"]},
            signals={"mains.frequency": {"from": "lag.y", "gain": 50}},
            events=[{"at": at, "set": change} for at, change in events],
            record={"every": 1, "signals": ["lag.y"]},  # Too seldom to show any event.
            limits=limits,
            stop=stop,
            step=1e-4,
            **more,
        ).verdict
        return verdict, {check.name: check for check in verdict.checks}

    return verdict_of


def test_excursion_and_recovery_of_an_exponential(verdict_of):
    events = (0.5, {"lag.u": 0.92}), (5, {"lag.u": 1})
    verdict, checks = verdict_of({"preset": "iso-8528-g2"}, *events, stop=9)
    _, down, up = (event.measures for event in verdict.events)
    assert down["frequency_dip"] == pytest.approx(0.08, abs=1e-4)
    assert down["frequency_deviation"] == pytest.approx(-0.08, abs=1e-4)
    assert down["frequency_recovery"] is None
    # A mean over five cycles lags by two and a half.
    assert up["frequency_recovery"] == pytest.approx(0.5 * np.log(8 / 0.75) + 0.05, abs=3e-3)
    assert {name for name, check in checks.items() if check.status != "pass"} == {
        "frequency_band",
        "frequency_recovery",
    }
    assert verdict.status == "fail"
    assert checks["frequency_dip"].usage == pytest.approx(0.8, abs=1e-3)


def test_a_short_sag_of_one_phase_is_seen_between_rows(verdict_of):
    events = (1.2, {"mains.volts_b": 0.7 * PHASE_VOLTS}), (1.26, {"mains.volts_b": PHASE_VOLTS})
    _, checks = verdict_of({"voltage_dip": "20 %", "voltage_rise": "1 %"}, *events, stop=2)
    assert (checks["voltage_dip"].status, checks["voltage_rise"].status) == ("fail", "pass")
    assert checks["voltage_dip"].value == pytest.approx(0.3, abs=1e-3)
    assert 1.2 < checks["voltage_dip"].time < 1.27


def test_unbalance_and_distortion_match_symmetrical_components(verdict_of):
    limits = {"unbalance": "2 %", "unbalance_peak": "4 %", "distortion": "5 %"}
    _, checks = verdict_of(limits, (0.3, {"mains.volts_c": 0.9 * PHASE_VOLTS}), fifth=0.04, stop=1)
    for name in ("unbalance", "unbalance_peak"):
        assert checks[name].value == pytest.approx(0.1 / 2.9, rel=1e-2)
    assert checks["distortion"].value == pytest.approx(0.04, rel=3e-3)
    assert [check.status for check in checks.values()] == ["fail", "pass", "pass"]


def test_a_blackout_is_a_full_dip_of_frequency_and_voltage(verdict_of):
    events = (0.5, {"mains.volts": 0}), (1.5, {"mains.volts": PHASE_VOLTS})
    verdict, checks = verdict_of({"preset": "iso-8528-g3"}, *events, stop=3)
    assert [checks[f"{q}_dip"].value for q in ("frequency", "voltage")] == pytest.approx([1, 1])
    assert checks["voltage_rise"].value < 0.01
    assert verdict.events[2].measures["voltage_recovery"] < 0.1


@pytest.mark.parametrize("stop", [0.51, 0.7, 1])
def test_a_run_that_ends_while_the_frequency_falls_is_too_short(verdict_of, stop):
    limits = {"frequency_dip": "10 %", "frequency_band": "9 %", "frequency_recovery": 5}
    verdict, checks = verdict_of(limits, (0.5, {"lag.u": 0.88}), stop=stop)
    assert verdict.status == "too short"
    assert {check.status for check in checks.values()} == {"too short"}


def test_running_means_and_fractions_of_time(verdict_of):
    events = (1, {"mains.volts": 0.8 * PHASE_VOLTS}), (1.5, {"mains.volts": PHASE_VOLTS})
    limits = {"voltage_dip": "15 %", "voltage_band": "5 %", "voltage_share": "95 %"}
    _, raw = verdict_of(limits, *events)
    assert raw["voltage_share"].value == pytest.approx(0.9, abs=5e-3)
    _, averaged = verdict_of(limits | {"voltage_averaging": 2}, *events)
    assert averaged["voltage_dip"].value == pytest.approx(0.05, abs=1e-3)
    verdict, preset = verdict_of({"preset": "en-50160-island"}, *events)
    assert (verdict.status, preset["voltage_dip"].note) == ("too short", "it needs 600 s")


def test_limits_change_no_row_and_see_the_peak_that_rows_miss():
    fast_closure = {"events.1.ramp": 0.1, "record.every": 0.7}
    every = cosim.run("valve-closure", set=fast_closure | {"record.every": 1e-3})
    plain = cosim.run("valve-closure", set=fast_closure)
    checked = cosim.run("valve-closure", set=fast_closure | {"limits.pressure": "10 bar"})
    assert all(np.array_equal(plain[name], checked[name]) for name in plain)
    assert np.array_equal(plain.time, checked.time)
    (check,) = checked.verdict.checks
    assert check.value == pytest.approx(every["penstock.pressure"].max(), rel=1e-4)
    assert check.value > 1.001 * plain["penstock.pressure"].max()


def test_overspeed_and_a_signals_own_bounds():
    limits = {"limits.overspeed": "30 %", "limits.signals.meter.frequency.max": "80 Hz"}
    results = cosim.run("ballast-failure", set=limits | {"record.signals": ["shaft.speed"]})
    speed, frequency = results.verdict.checks
    assert speed.value == pytest.approx(results["shaft.speed"].max() / (50 * np.pi) - 1, abs=1e-3)
    assert speed.time == pytest.approx(results.time[results["shaft.speed"].argmax()], abs=0.02)
    assert (speed.status, frequency.status) == ("fail", "pass")


@given(st.lists(st.integers(0, 20_000), max_size=4))
@pytest.mark.slow
def test_readings_do_not_depend_on_how_the_rows_arrive(cuts):
    time = np.arange(20_000) * 1e-4
    waves = 300 * np.cos(300 * time[:, None] + time[:, None] ** 2 - [0, 2.1, 4.2])
    phases = [Signal("a", phase, "V") for phase in "abc"]
    limits = Limits(None, {}, 0, "bus", phases, 50, (400,), {}, [], {})
    readings = []
    for boundaries in ([], sorted(cuts)):
        monitor = PowerQualityMonitor(limits, 1e-4)
        for block in np.split(np.column_stack([time, waves]), boundaries):
            monitor.add(block)
        readings.append([series.values.tolist() for series in monitor.finish()[0].values()])
    assert readings[0] == readings[1]


def test_a_steady_oscillation_has_settled_but_a_slow_swing_has_not():
    time = np.linspace(0, 10, 500)
    assert TimeSeries(time, np.sin(40 * time)[:, None]).is_settled(1e-4)
    assert not TimeSeries(time, np.sin(time * np.pi / 17.5)[:, None] ** 4).is_settled(1e-4)


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({"preset": "iso-8528-g4"}, r'limits\.preset: .*did you mean "iso-8528-g'),
        ({"voltage_dip": 10}, r'limits\.voltage_dip: is 1000 %; write "10 %"'),
        ({"voltage_dip": "40 V"}, "expected a fraction"),
        ({"voltage_drop": 0.1}, 'did you mean "voltage_dip"'),
        ({"voltage_share": 0.9}, "give that too"),
        ({"node": "bus"}, "has no limit"),
        ({"node": "buss", "unbalance": 0.1}, 'did you mean "bus"'),
        ({"across": "ax", "unbalance": 0.1}, r"limits\.across: .*expected pairs of conductors"),
        ({"pressure": "1 bar"}, "has no pipe"),
        ({"overspeed": 0.1}, "has a rated_speed"),
        ({"unbalance": 0.1, "start": 9}, "nothing is checked"),
        ({"signals": {"lag.y": 3}}, '"min" or "max"'),
        ({"signals": {"lag.z": {"max": 3}}}, "there is no signal"),
    ],
)
def test_bad_limits_are_refused(verdict_of, limits, message):
    with pytest.raises(cosim.InputError, match=message):
        verdict_of(limits)


def test_a_run_that_stops_before_an_event_does_not_pass(verdict_of):
    _, checks = verdict_of({"frequency_dip": "1 %"}, (2, {"lag.u": 0.5}), stop=1)
    assert checks["frequency_dip"].note == "it stops before the event at 2 s"


def test_of_two_separate_supplies_one_must_be_named():
    with pytest.raises(cosim.InputError, match='choose "b_bus" or "a_bus"'):
        cosim.check("governor-or-ballast", set={"limits.frequency_dip": "3 %"})


def test_a_start_up_is_not_checked(verdict_of):
    with pytest.raises(cosim.InputError, match=r"limits\.start: is missing"):
        verdict_of({"frequency_dip": "1 %"}, start_from="rest")
    verdict, _ = verdict_of({"frequency_dip": "1 %"}, (4, {"load.power": 2e3}), start_from="rest")
    assert (verdict.status, len(verdict.events)) == ("pass", 1)


def test_a_component_may_still_be_called_limits(write):
    text = toml({"simulation": {"stop": 1e-3}, "components": {"limits": {"model": "governor"}}})
    results = cosim.run(write(text), set={"limits.frequency": 50, "simulation.start_from": "rest"})
    assert results.verdict is None


def test_strict_exits_with_3_and_every_output_has_the_verdict(tmp_path):
    run = ["run", "lab-overload", "--out", tmp_path, "--set", "simulation.stop=6", "--strict"]
    assert "--strict needs a [limits] table" in invoke(*run).stderr
    done = invoke(*run, "--set", "limits.frequency_dip=5 %")
    assert done.returncode == 3
    assert "violated by 3.1" in done.stdout
    page = (tmp_path / "report.html").read_text()
    assert "a flywheel" in done.stdout
    assert "a flywheel" in page
    assert "J lost (100 % of it in generator)" in done.stdout  # The plant has no ballast.
    assert page.index("FAIL: 1 of 1 limits violated") < page.index("<h2>")
    assert json.loads((tmp_path / "run.json").read_text())["verdict"]["status"] == "fail"
