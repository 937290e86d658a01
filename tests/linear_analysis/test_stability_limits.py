"""The root locus, the limit on damping and the warning of `cosim check`.

The oscillator's roots have a closed form. The map's rates are good to about 0.002 1/s, which is a
damping of 2e-4, or 0.1 % of a gain. The AC plants are compared with runs in time.
"""

import csv
import json
import os

import numpy as np
import pytest

import cosim
from bench import MODELS, ROOT, invoke
from cosim.component import Component, Parameter, State, der, where
from cosim.linear_analysis.modes import Mode, Modes
from cosim.linear_analysis.root_locus import LocusPoint, RootLocus
from cosim.simulation import damping_limit, stability_check
from mock_fmu import fmu_table

FAULTS = ROOT / "tests" / "faults" / "physics"
HUNTING = FAULTS / "hunting_ballast.toml"


class Oscillator(Component):
    """x'' + c x' + 100 x = 0, where c = (gain - 2) (gain - 5), or -1 once `stop` is over 1.

    Beside it, z' = load - z^2 has a steady state only for a load above zero.
    """

    gain = Parameter("1", "", default=1, gt=0)
    stop, load = Parameter("s", "", default=0.5), Parameter("1", "", default=1)
    unused = Parameter("1", "", default=1)
    x, v, z = State("1", "", start=1), State("1", ""), State("1", "", start=1)

    def equations(self):
        friction = where(self.stop > 1, -1, (self.gain - 2) * (self.gain - 5))
        yield der(self.x) == self.v
        yield der(self.v) == -friction * self.v - 100 * (self.x - 1)
        yield der(self.z) == self.load - self.z**2


def oscillator(limits=None, start_from="steady", **keys):
    return {
        "simulation": {"stop": 0.01, "step": 5e-4, "start_from": start_from},
        "components": {"it": {"model": Oscillator, **keys}},
        **({"limits": limits} if limits else {}),
    }


def locus(vary, **keys):
    (found,) = cosim.stability(oscillator(**keys), vary=vary).loci.values()
    return found


def swings(results, name, parts):
    return [np.ptp(part) for part in np.array_split(results[name], parts)]


def test_both_crossings_are_found_and_written(tmp_path):
    found = cosim.stability(oscillator(), vary={"it.gain": "9..0:7"}, out=tmp_path).loci["it.gain"]
    assert [each.value for each in found.crossings] == pytest.approx([2, 5], rel=1e-3)
    assert [each.is_stable_below for each in found.crossings] == [True, False]
    assert found.crossings[0].mode.eigenvalue == pytest.approx(10j, abs=0.01)
    assert not any(each.is_abrupt for each in found.crossings)
    with (tmp_path / "root_locus.csv").open() as file:
        rows = [*csv.DictReader(file)]
    assert (rows[0]["value"], rows[0]["outcome"]) == ("0", "invalid")
    first = next(row for row in rows if row["value"] == "3")
    assert (first["outcome"], float(first["real"])) == ("unstable", pytest.approx(1, rel=1e-3))
    assert "it.gain falls below 5" in (tmp_path / "report.html").read_text("utf-8")
    cosim.stability(oscillator(), out=tmp_path)
    assert not (tmp_path / "root_locus.csv").exists()


@pytest.mark.slow
@pytest.mark.parametrize(("gain", "limits"), [(1.2, [2]), (3, [2, 5])])
def test_a_path_alone_is_searched_outward(gain, limits):
    found = locus("it.gain", gain=gain)
    assert [each.value for each in found.crossings] == pytest.approx(limits, rel=1e-3)


def test_a_jump_is_told_from_a_crossing_in_the_unit_that_was_written():
    found = locus({"it.stop": "500 ms, 1600 ms"})
    (crossing,) = found.crossings
    assert (crossing.value, crossing.is_abrupt) == (pytest.approx(1, rel=2e-3), True)
    assert " ms: a swing at 1.59 Hz" in repr(found)


@pytest.mark.slow
def test_a_lost_operating_point_is_no_crossing():
    found = locus({"it.load": [-3, 4]})
    assert not found.crossings
    assert found.points[0].outcome == "no operating point"
    assert min(p.value for p in found.points if p.outcome == "stable") == pytest.approx(0, abs=0.05)
    assert "The operating point is lost when it.load falls below" in repr(found)


def test_a_path_that_changes_nothing_is_pointed_out():
    assert "changes no mode" in locus({"it.unused": [1, 2]}).caveats[0]


@pytest.mark.parametrize(
    ("vary", "words"),
    [
        ("it.gian", 'did you mean "gain"'),
        ({"it.stop": "1 V..2 V"}, "expected s"),
        ({"it.gain": "3"}, "needs a range"),
        ({"it.gain": "1..2:5000"}, "give fewer"),
        ("simulation.step", "give a range"),
        (5, "expected a path"),
    ],
)
def test_a_bad_path_or_range_is_refused(vary, words):
    with pytest.raises(cosim.InputError, match=words):
        locus(vary)


@pytest.mark.parametrize(("gain", "status"), [(1, "pass"), (1.9, "fail"), (3, "fail")])
def test_a_run_judges_the_damping_however_short_it_is(gain, status, tmp_path):
    tables = oscillator({"damping": "5 %"}, gain=gain)
    verdict = cosim.run(tables, out=tmp_path).verdict
    assert verdict.status == status
    (check,) = json.loads((tmp_path / "run.json").read_text())["verdict"]["checks"]
    assert check["value"] == pytest.approx((gain - 2) * (gain - 5) / 20, abs=2e-4)
    assert "the damping after any event" in verdict.not_judged


@pytest.mark.slow
def test_damping_is_in_doubt_from_rest_and_with_hidden_states():
    from_rest = cosim.run(oscillator({"damping": "5 %", "start": 0}, "rest"))
    os.environ.pop("PYTEST_CURRENT_TEST", None)  # A change in it would cost a new worker.
    tables = {
        "simulation": {"stop": 0.1, "step": 0.01, "start_from": "steady"},
        "components": {"lag": {"model": "lag", "gain": -0.1}, "fmu": fmu_table()},
        "signals": {"fmu.u1": "lag.y", "lag.u": "fmu.y1"},
        "limits": {"damping": "5 %"},
    }
    for results, cause in ((from_rest, "from rest"), (cosim.run(tables, models=MODELS), "FMU")):
        assert (results.verdict.status, results.verdict.checks[0].value) == ("in doubt", None)
        assert cause in results.warnings[-1]


def test_a_run_without_the_limit_finds_no_modes(monkeypatch):
    monkeypatch.delattr(damping_limit, "check_damping")
    assert cosim.run(oscillator({"signals": {"it.x.max": 9}})).verdict.checks[0].name == "it.x.max"


def test_check_warns_of_growth_and_of_a_lasting_swing_and_tries_its_remedy():
    assert cosim.check(oscillator()) == []
    (growing,), (lasting,) = (cosim.check(oscillator(gain=gain)) for gain in (3, 1.98))
    assert "unstable at its operating point: a swing at 1.58 Hz, mainly of it" in growing
    assert "Halving it.gain, to 1.5, cures it" in growing
    assert "barely stable" in lasting
    assert "Halving it.gain helps" not in cosim.check(oscillator(stop=2))[0]


def test_check_gives_up_on_a_long_analysis_and_says_so(monkeypatch):
    monkeypatch.setattr(stability_check, "MOST_WORK", 10)
    done = invoke("check", "lab-sweep")
    assert (done.returncode, done.stderr) == (0, "")
    assert "Stability is not checked" in done.stdout


def test_check_warns_of_the_hunting_ballast():
    done = invoke("check", HUNTING)
    assert done.returncode == 0
    assert "unstable at its operating point: a swing at 37 Hz, mainly of meter" in done.stderr
    assert "Halving ballast.frequency_gain, to 20, cures it" in done.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("path", "values", "limit", "signal"),
    [
        ("ballast.frequency_gain", "10..50:3", 30, "meter.frequency"),
        ("regulator.gain", "40..80:3", 62, "regulator.excitation"),
    ],
)
def test_the_gain_limits_agree_with_runs_on_each_side(path, values, limit, signal):
    usual = {"ballast.frequency_gain": 10}
    (crossing,) = cosim.stability(HUNTING, vary={path: values}, set=usual).loci[path].crossings
    assert crossing.value == pytest.approx(limit, rel=0.05)
    usual |= {"record.signals": [signal], "record.every": "1 ms", "simulation.stop": 5}
    below, above = (
        swings(cosim.run(HUNTING, set=usual | {path: crossing.value * factor}), signal, 5)
        for factor in (0.97, 1.03)
    )
    assert below[-1] < below[1]
    assert above[-1] > 1.5 * above[1]


def test_a_limit_is_reported_where_the_next_values_cannot_be_judged():
    stable = Modes([Mode(-0.1 + 6j, {"it": 1.0})])
    points = [LocusPoint(1, "stable", stable), LocusPoint(2, "not judged")]
    assert "stable at it.gain = 1, where a swing" in repr(RootLocus("it.gain", "", points, []))


@pytest.mark.slow
def test_a_collapsed_voltage_is_not_taken_for_stability():
    vary = {"capacitors.capacitance": "1 uF, 2 uF"}
    (found,) = cosim.stability("excitation-map", vary=vary).loci.values()
    assert {point.outcome for point in found.points} == {"no operating point"}


@pytest.mark.slow
def test_sweeps_show_the_damping_and_tuning_maximises_it():
    """Two lags in a loop have a damping of (1 + tau) / (2 sqrt(tau (1 + gain)))."""
    tables = {
        "simulation": {"stop": 0.01, "step": 5e-4},
        "components": {"a": {"model": "lag", "gain": -8}, "b": {"model": "lag"}},
        "signals": {"a.u": "b.y", "b.u": "a.y"},
        "limits": {"damping": "40 %"},
    }
    summary = cosim.sweep(tables, {"b.tau": [1, 4]}, models=MODELS, workers=1)
    assert [*summary["verdict"]] == ["fail", "pass"]
    assert summary["damping"] == pytest.approx([1 / 3, 5 / 12], rel=0.01)
    tuning = cosim.tune(tables, {"b.tau": "0.5..9"}, models=MODELS, workers=1)
    assert (tuning.met, tuning.values["b.tau"]) == (True, 9)
    assert tuning.to_pandas()["damping"].max() == pytest.approx(5 / 9, rel=0.01)


@pytest.mark.slow
def test_a_ringing_that_no_controller_shapes_is_left_out_and_stated():
    short = {"limits.damping": "10 %", "simulation.stop": 0.02}
    check = cosim.run("excitation-map", set=short).verdict.checks[0]
    assert (check.name, check.status) == ("damping", "pass")
    assert "3 left out, with 7 % or more" in check.note


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "signal", "words"),
    [
        ("resistive_line", "generator.frequency", "mainly of generator.machine"),
        ("governor_on_plastic_pipe", "bus.frequency", "--vary governor.gain"),
    ],
)
def test_check_warns_of_a_swing_with_estimated_gains(name, signal, words):
    (warning,) = cosim.check(FAULTS / f"{name}.toml")
    assert "unstable at its operating point" in warning
    assert words in warning
    sizes = swings(cosim.run(FAULTS / f"{name}.toml"), signal, 10)
    assert sizes[-1] > 1.2 * min(sizes[:-1])
