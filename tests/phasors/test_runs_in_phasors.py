"""Limits, results, `Simulation` and studies in phasor mode, on a load at the end of a line."""

import json

import numpy as np
import pytest

import cosim
from bench import PHASE_VOLTS, invoke, load, toml
from cosim.simulation import phasor_stability
from cosim.support import cache

LINE = 1.0  # ohm
LOAD = 400**2 / 1e3  # ohm, at 1 kW


def plant(limits=None, **simulation):
    """The load is 16 kW for a tenth of a second."""
    line = {"model": "feeder", "length": 1000, "resistance": LINE / 1000, "inductance": 2e-8}
    return {
        "simulation": {"stop": 3, "mode": "phasor", **simulation},
        "components": {
            "grid": {"model": "grid", "rated_voltage": 400, "short_circuit_power": 1e9},
            "line": line,
            "load": load(1e3),
        },
        "nodes": {"a": ["grid.terminal", "line.terminal"], "b": ["line.outlet", "load.terminal"]},
        "events": [
            {"at": 1.2, "set": {"load.power": 16e3}},
            {"at": 1.3, "set": {"load.power": 1e3}},
        ],
    } | ({"limits": limits} if limits else {})


DIP = LINE / (LINE + LOAD / 16)


@pytest.fixture(autouse=True)
def _traced_once(monkeypatch):
    monkeypatch.setattr(cache, "_memoising", True)


def test_a_long_step_hides_no_dip():
    results = cosim.run(plant({"voltage_dip": "5 %"}, step=1))
    (check,) = results.verdict.checks
    assert results.time == pytest.approx([0, 1, 2, 3])
    assert (check.status, results.mode, results.warnings) == ("fail", "phasor", [])
    assert check.value == pytest.approx(DIP, abs=1e-4)  # The grid and the line have some reactance.
    assert 1.2 < check.time <= 1.31
    assert results["b.v_a"] == pytest.approx(PHASE_VOLTS * LOAD / (LOAD + LINE), rel=1e-5)
    assert results.energy.unexplained_share < 1e-4


def test_the_mode_and_what_it_cannot_judge_are_in_every_output(write, tmp_path):
    limits = {"voltage_dip": "10 %", "distortion": "8 %", "signals": {"b.v_a": {"max": 300}}}
    done = invoke("run", write(toml(plant(limits))), "--strict", "--out", tmp_path / "out")
    record = json.loads((tmp_path / "out" / "run.json").read_text())
    statuses = [check["status"] for check in record["verdict"]["checks"]]
    assert (done.returncode, record["mode"]) == (3, "phasor")
    assert statuses == ["pass", "not judged", "not judged"]
    assert record["verdict"]["status"] == "not judged"
    for text in (done.stdout, (tmp_path / "out" / "report.html").read_text("utf-8")):
        text = " ".join(text.split())
        assert "NOT JUDGED: phasor mode cannot judge 2 of 3 limits" in text
        assert "Not judged: distortion, b.v_a.max" in text
        assert all(note in text for note in record["notes"])
    assert "RMS" in record["notes"][0]
    assert "PASS" not in done.stdout


@pytest.mark.parametrize(
    ("mode", "remedy"),
    [("phaser", 'did you mean "phasor"'), ("energy", "not available yet"), (2, "waveform")],
)
def test_an_unknown_mode_is_refused(mode, remedy):
    with pytest.raises(cosim.InputError, match=f"simulation.mode: .*{remedy}"):
        cosim.run(plant(mode=mode))


def test_the_check_in_waveforms_is_kept_and_its_failure_stops_nothing(monkeypatch):
    cosim.run(plant())

    def broken(_):
        raise OSError("no compiler")

    monkeypatch.setattr(phasor_stability, "BatchSimulation", broken)
    assert cosim.run(plant(stop=2)).warnings == []
    (warning,) = cosim.run(plant(), set={"load.power": 1234}).warnings
    assert "could not be checked: no compiler" in warning


@pytest.mark.slow
@pytest.mark.parametrize("limits", [None, {"voltage_dip": "10 %"}])
def test_a_program_reads_sets_saves_and_restores(limits):
    def go_on(simulation):
        simulation["load.power"] = "32 kW"
        simulation.advance_to(650.005)
        read = simulation["load.terminal.i"], simulation["b.phase_voltage_a"]
        simulation["load.power"] = "1 kW"
        simulation.advance_to(1300)
        return read, simulation.results

    with cosim.Simulation(plant(limits, stop=1300)) as simulation:
        simulation.advance_to(2.003)
        state = simulation.save()
        (currents, voltage), first = go_on(simulation)
        simulation.restore(state)
        _, second = go_on(simulation)
    assert currents == pytest.approx([PHASE_VOLTS / (LINE + LOAD / 32)] * 3, rel=1e-4)
    assert voltage == pytest.approx(currents[0] * LOAD / 32, rel=1e-4)
    assert all(np.array_equal(first[name], second[name]) for name in first)
    assert (first.energy, first.verdict) == (second.energy, second.verdict)
    if limits:
        dips = {event.time: event.measures["voltage_dip"] for event in first.verdict.events}
        assert dips[2.003] == pytest.approx(LINE / (LINE + LOAD / 32), abs=1e-4)


@pytest.mark.slow
def test_the_mode_can_be_swept(write):
    scenario = write(toml(plant({"voltage_dip": "10 %", "distortion": "8 %"}, stop=2)))
    vary = {"simulation.mode": ["waveform", "phasor"], "line.length": [1000, 2000]}
    summary = cosim.sweep(scenario, vary, set={"limits.start": 1.25}, workers=1)
    assert [*summary["status"]] == ["done"] * 4
    assert [*summary["verdict"]][1:] == ["fail", "not judged", "fail"]
    assert summary["voltage_dip"] == pytest.approx([DIP, 2 / 12] * 2, abs=2e-4)
    assert "Phasor mode shows the RMS" in summary._repr_html_()


@pytest.mark.slow
def test_the_estimates_can_be_varied(write, tmp_path):
    scenario = plant({"voltage_dip": "15 %", "distortion": "8 %"})
    del scenario["components"]["line"]["inductance"]
    done = invoke("sensitivity", write(toml(scenario)), "--workers", 1, "--out", tmp_path / "out")
    record = json.loads((tmp_path / "out" / "sweep.json").read_text())
    assert "the plant meets the limits that phasor mode can judge" in done.stdout
    assert "not judged" in json.dumps(record)
    assert done.returncode == 0


@pytest.mark.slow
def test_tuning_meets_only_what_can_be_judged(write):
    scenario = write(toml(plant({"voltage_dip": "5 %", "distortion": "8 %"})))
    tuning = cosim.tune(scenario, {"line.length": "100 m..2000 m"}, runs=8, workers=1)
    assert (tuning.met, tuning.verdicts[0].status) == (None, "not judged")
    assert tuning.values["line.length"] < 526  # Which gives a dip of 5 %
    assert "the limits that phasor mode can judge" in tuning._repr_html_()
    with pytest.raises(cosim.InputError, match="can judge none"):
        cosim.tune(scenario, {"line.length": "1 m..2 m"}, set={"limits.voltage_dip": False})
