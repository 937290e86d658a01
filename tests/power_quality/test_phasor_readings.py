"""The monitor on phasors and on long runs, with supplies that are given and not simulated."""

import dataclasses
import pickle

import numpy as np
import pytest

from bench import BALANCED, MODELS, load
from cosim.power_quality import monitor as monitor_module
from cosim.power_quality.compliance import check_compliance
from cosim.power_quality.monitor import PowerQualityMonitor
from cosim.scenario.load import load_plant


def plant_with(limits, stop, events=(0.5,), mode="phasor", **more):
    scenario = {
        "simulation": {"stop": stop, "mode": mode, **more},
        "components": {"mains": {"model": "mains"}, "load": load(1e3)},
        "nodes": {"bus": ["mains.terminal", "load.terminal"]},
        "events": [{"at": at, "set": {"load.power": 2e3}} for at in events],
    }
    return load_plant(scenario | ({"limits": limits} if limits else {}), None, MODELS)


def rows_of(time, phasors, frame):
    """`phasors` are RMS values in a frame that turns at `frame` hertz."""
    parts = np.stack([phasors.real, phasors.imag], axis=2).reshape(len(time), 6)
    return np.column_stack([time, np.full(len(time), frame), parts])


def fed(plant, rows, block=5000):
    experiment = plant.experiment
    monitor = PowerQualityMonitor(experiment.limits, experiment.step, experiment.mode)
    for first in range(0, len(rows), block):
        monitor.add(rows[first : first + block])
        while monitor.has_whole_part(plant):
            monitor.check_part(plant)
    return monitor


def verdict_on(plant, rows, block=5000):
    return check_compliance(plant, fed(plant, rows, block), float(rows[-1, 0]), [], finished=True)


@pytest.mark.parametrize("frame", [50, 44])
def test_phasors_read_as_their_waveforms_do_in_any_frame(frame):
    def supply(time):
        """The frequency swings by 3 Hz, phase b sags for 0.3 s, and the supply ends dead."""
        turns = 50 * time + 3 / np.pi * np.cos(np.pi * time)
        sizes = np.ones((len(time), 3)) * (1 + 0.1 * np.sin(5 * time))[:, None]
        sizes[(time > 1.0001) & (time < 1.3001), 1] *= 0.6
        return BALANCED * sizes * (np.exp(2j * np.pi * turns) * (time < 3.0001))[:, None]

    fine, coarse, limits = np.arange(35001) * 1e-4, np.arange(351) * 0.01, {"voltage_dip": 0.1}
    waves = np.column_stack([fine, 2**0.5 * supply(fine).real])
    phasors = rows_of(coarse, supply(coarse) * np.exp(-2j * np.pi * frame * coarse)[:, None], frame)
    expected, _ = fed(plant_with(limits, 3.5, mode="waveform", step=1e-4), waves).finish()
    found, _ = fed(plant_with(limits, 3.5), phasors).finish()
    # A row stands for its whole step, so a voltage that moves by 0.5 a second is read 5 ms early.
    # A waveform's own RMS value then depends on its phase too, by 0.5 / (2 * 314).
    for name, tolerance in (("frequency", 2e-4), ("voltage", 2.5e-3 + 8e-4), ("unbalance", 2e-3)):
        for begin, end in ((0.2, 0.99), (1.13, 1.29), (1.43, 2.99)):
            wanted, read = (each[name].between(begin, end) for each in (expected, found))
            assert read.times == pytest.approx(wanted.times, abs=2e-4)
            assert read.values == pytest.approx(wanted.values, abs=tolerance)
        assert found[name].values[-1] == pytest.approx(expected[name].values[-1])


@pytest.fixture(scope="module")
def long_supply():
    """400 s with noise. A dip, a lasting deviation and a swing are over before the last part."""
    time, random = np.arange(40001) * 0.01, np.random.default_rng(0)

    def during(begin, end):
        return (time > begin) & (time < end)

    volts = 1 + 1e-4 * random.standard_normal(len(time)) - 0.3 * during(69.9, 70.1)
    volts += 0.06 * during(100, 190) + 0.02 * np.sin(7 * time) * during(195, 240)
    slip = 0.01 * np.cumsum(1.5 * during(130, 150))
    return rows_of(time, BALANCED * (volts * np.exp(2j * np.pi * slip))[:, None], 50)


@pytest.mark.parametrize("events", [(5,), (70, 210, 215)])
@pytest.mark.parametrize(
    "limits",
    [
        {"preset": "iso-8528-g2"},
        {"preset": "en-50160-island", "voltage_averaging": 30, "voltage_band": 0.05},
        {"preset": "en-50160-island", "voltage_averaging": 30, "share_span": 300, "start": 80},
    ],
)
def test_a_run_that_is_checked_in_parts_has_the_verdict_of_the_whole(
    long_supply, monkeypatch, limits, events
):
    plant = plant_with(limits, 400, events)
    whole = verdict_on(plant, long_supply)
    monkeypatch.setattr(monitor_module, "PART", 70)
    in_parts = verdict_on(plant, long_supply)
    assert in_parts == verdict_on(plant, long_supply, block=777)
    assert whole.status == in_parts.status == "fail"
    for found, expected in zip(in_parts.checks, whole.checks, strict=True):
        assert (found.name, found.status) == (expected.name, expected.status)
        # The steady values are read from fewer of the last readings, whose noise is 1e-4.
        assert found.value == pytest.approx(expected.value, abs=3e-4)
    for found, expected in zip(in_parts.events, whole.events, strict=True):
        for name in (key for key in found.measures if key.endswith(("dip", "rise", "recovery"))):
            assert found.measures[name] == pytest.approx(expected.measures[name])


def test_the_monitor_does_not_grow_with_the_run(monkeypatch):
    monkeypatch.setattr(monitor_module, "PART", 81.92)  # One block of rows
    plant, time = plant_with({"preset": "iso-8528-g2"}, 2000), np.arange(200001) * 0.01
    rows = rows_of(time, np.tile(BALANCED, (len(time), 1)), 50)
    short, long = (len(pickle.dumps(fed(plant, rows[: 8192 * n]))) for n in (5, 20))
    assert long < 1.02 * short


def test_limits_on_what_phasors_do_not_have_are_not_judged():
    signals = {"load.terminal.v_a": {"max": 400}, "load.terminal.i": {"max": 9}}
    plant = plant_with({"preset": "en-50160-island", "signals": signals}, 3)
    time = np.arange(301) * 0.01
    verdict = verdict_on(plant, rows_of(time, np.tile(BALANCED, (301, 1)), 50))
    unjudged = [check.name for check in verdict.checks if check.status == "not judged"]
    harmonics = [f"harmonic_{order}" for order in (3, 5, 7, 9, 11, 13)]
    currents = [f"load.terminal.i_{phase}.max" for phase in "abc"]
    assert unjudged == [
        "distortion",
        "distortion_peak",
        *harmonics,
        "load.terminal.v_a.max",
        *currents,
    ]
    assert {check.status for check in verdict.checks} == {"pass", "not judged"}
    assert verdict.status == "not judged"
    assert all(name in dataclasses.asdict(verdict)["not_judged"][0] for name in unjudged)
    assert not plant.in_waveforms().experiment.limits.unjudged


@pytest.mark.parametrize(
    ("stop", "given", "limits", "step", "interval"),
    [
        (10, {}, None, 0.01, 0.01),
        ("24 h", {}, None, 0.01, 1),
        ("24 h", {"step": 5}, None, 5, 5),
        (10, {"step": 1}, {"voltage_dip": 0.1}, 0.01, 1),
        (10, {"step": 0.025}, {"voltage_dip": 0.1}, 0.025 / 3, 0.025),
    ],
)
def test_limits_shorten_the_step_and_a_long_run_has_fewer_rows(stop, given, limits, step, interval):
    experiment = plant_with(limits, stop, **given).experiment
    assert experiment.step == pytest.approx(step)
    assert experiment.step * experiment.record_every == pytest.approx(interval)
