"""Reruns in waveforms, against runs that were in one mode all along."""

import json
import shlex

import numpy as np
import pytest

import cosim
from bench import PHASE_VOLTS, Line, invoke
from cosim.component import (
    Angle,
    Component,
    Input,
    Output,
    State,
    ThreePhase,
    cos,
    cycle_mean,
    der,
    pi,
    total,
    vector,
)
from mock_fmu import fmu_table, mock

PHASOR = {"simulation.mode": "phasor"}


class Counter(Component):
    """It remembers the time in an attribute, which only its running object has."""

    u = Input("1", "", default=1)
    y = Output("1", "")

    def __init__(self):
        self.sum = 0.0

    def step(self, time, dt):
        self.sum += self.u * dt
        self.y = self.sum


class Source(Component):
    frequency = Input("Hz", "", default=50)
    terminal = ThreePhase()
    angle = Angle("")

    def equations(self):
        wave = cos(self.angle - vector(0, 1, 2) * 2 * pi / 3)
        yield der(self.angle) == 2 * pi * self.frequency
        yield self.terminal.voltage == 2**0.5 * PHASE_VOLTS * wave


class Heater(Component):
    """Its forms differentiate different expressions, and the phasor one lacks `wear`."""

    terminal = ThreePhase()
    warmth = State("1", "")
    wear = State("1", "")

    def equations(self):
        v = self.terminal.voltage
        yield self.terminal.current == v / 100
        if self.in_phasors:
            yield 20 * der(self.warmth) + self.warmth == cycle_mean(total(v**2)) / 400**2
            yield self.wear == 0
        else:
            yield der(20 * self.warmth) + self.warmth == total(v**2) / 400**2
            yield der(self.wear) == self.warmth


def rerun(scenario, at, length, changes=None, **options):
    changes = PHASOR | (changes or {})
    return cosim.run(scenario, set=changes, rerun_at=at, rerun_for=length, **options)


def difference(results, other, name):
    """The largest one, at those times of the `other` run that `results` cover."""
    inside = (other.time >= results.time[0] + 1e-9) & (other.time <= results.time[-1])
    own = np.interp(other.time[inside], results.time, results[name])
    assert inside.sum() > 5
    return np.abs(own - other[name][inside]).max()


def counting(**more):
    components = {"counter": {"model": Counter}} | more
    return {"simulation": {"stop": 5, "mode": "phasor"}, "components": components}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rerun_at": 5}, "rerun_at: got 5 s, expected a time from 0 s until before"),
        ({"rerun_at": "-1 s"}, "rerun_at: got -1 s"),
        ({"rerun_at": "2 kg"}, "rerun_at: .*expected s"),
        ({"rerun_at": float("nan")}, "rerun_at: "),
        ({"rerun_at": True}, "rerun_at: "),
        ({"rerun_at": 1, "rerun_for": 0}, "rerun_for: got 0 s"),
        ({"rerun_for": 1}, "rerun_for: needs a moment"),
        ({"rerun_at": 1, "set": {"simulation.mode": "waveform"}}, "runs in waveforms already"),
    ],
)
def test_a_bad_moment_is_refused(options, message):
    with pytest.raises(cosim.InputError, match=message):
        cosim.run(counting(), **options)


def test_a_python_object_goes_on_through_a_ramp_and_an_event_at_the_moment():
    ramp = {"at": 1, "ramp": 2, "set": {"counter.u": 3}}
    scenario = counting() | {"events": [ramp]}
    results = rerun(scenario, "2004 ms", 0.096)
    assert results.time[[0, 1, -1]] == pytest.approx([2, 2.00005, 2.1], abs=1e-12)
    # The rectangle rule at 10 ms overstates the first second of the ramp by 0.005.
    assert results["counter.y"][[0, -1]] == pytest.approx([2.505, 2.71], abs=1e-5)
    # This event gives the input the value that it began with.
    scenario["events"].append({"at": 4, "set": {"counter.u": 1}})
    assert np.ptp(rerun(scenario, 4, 0.1)["counter.y"]) == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("flags", "keys"),
    [("rollback", {}), ("fixed", {}), ("rollback", {"solver": "cvode", "step": 0.25})],
)
def test_an_imported_fmu_keeps_its_instance(flags, keys):
    fmu = fmu_table(mock(2, flags), f1="u1", **keys)
    scenario = counting(fmu=fmu) | {"events": [{"at": 0, "set": {"fmu.u1": 2}}]}
    results = rerun(scenario, 2.1, 0.4, verify=flags == "fixed")
    assert results.time[[0, -1]] == pytest.approx([2 if keys else 2.1, 2.5])
    assert results["fmu.x1"][[0, -1]] == pytest.approx(2 * results.time[[0, -1]])


def test_a_failure_of_an_fmu_is_told_with_its_real_time_and_the_rows_so_far():
    scenario = counting(fmu=fmu_table(fault="error", fault_time=2.05))
    with pytest.raises(cosim.RunError, match=r"fmu at t = 2\.05") as failure:
        rerun(scenario, 2, 1)
    assert failure.value.results.time[[0, -1]] == pytest.approx([2, 2.05], abs=1e-3)
    with pytest.raises(cosim.RunError, match=r"before the rerun: .*fmu at t = 2\.06"):
        rerun(scenario, 3, 1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("example", "meter", "changes"),
    [
        ("village", "meter", {}),
        ("induction-village", "meter", {}),
        ("single-phase-5kw", "bus", {"elc.switching": "averaged"}),
    ],
)
def test_a_steady_plant_shows_no_bump(example, meter, changes):
    """The limits are those to which the two modes agree in a steady state."""
    results = rerun(example, 0.3, 0.69, changes)
    assert np.ptp(results[f"{meter}.frequency"]) < 0.01
    assert np.ptp(results[f"{meter}.voltage"]) < 0.3
    assert not results.warnings


@pytest.mark.slow
def test_thyristors_begin_from_the_phasor_state_and_settle_as_in_waveforms():
    changes = {"simulation.stop": 3, "events.1.at": 2.9}
    results, whole = (
        rerun("crossflow-30kw", 0.3, 2.5, changes),
        cosim.run("crossflow-30kw", set=changes),
    )
    assert results["bus.voltage"][0] == pytest.approx(400, abs=0.3)
    # The duty of the phasor run is 0.05 off, and the houses' switching moves it by under 0.01.
    assert results["elc.duty"][-1] == pytest.approx(
        whole["elc.duty"][whole.time < 2.8][-1], abs=0.01
    )
    assert [each for each in results.warnings if each.startswith("before the rerun, in phasors")]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("example", "at", "allowed"),
    [
        # The motor is at a fifth of its speed, and gains 130 rad/s in the rerun.
        ("village", 1.2, {"mill.speed": 1.5, "shaft.speed": 0.1}),
        # The governors have taken up half of the step, and each turbine moves by over 1 kW.
        ("two-generators", 1.5, {"turbine_1.power": 10, "turbine_2.power": 10}),
        # The valve has shut, and the pressure swings by 370 kPa.
        ("valve-closure", 2.5, {"penstock.pressure": 3e3}),
    ],
)
def test_a_transient_goes_on_as_in_a_run_of_waveforms(example, at, allowed):
    """About 1 % of each swing is allowed. A new steady state would be off by all of it."""
    changes = {"record.signals": [*allowed], "simulation.stop": at + 1}
    results, whole = rerun(example, at, 1, changes), cosim.run(example, set=changes)
    for name, most in allowed.items():
        assert difference(results, whole, name) < most, name


@pytest.mark.slow
def test_the_command_judges_harmonics_and_says_how_the_run_began(tmp_path):
    words = ["--set", "simulation.mode=phasor", "--set", "limits.distortion=5 %"]
    done = invoke("run", "village", *words, "--rerun-at", "0.9 s", "--rerun-for", "4", cwd=tmp_path)
    assert "from the state of the phasor run at t = 0.9 s" in done.stdout
    folder = tmp_path / "results" / "village-at-0.9s"
    record = json.loads((folder / "run.json").read_text())
    assert (record["rerun"]["start"], record["time"], record["rows"]) == (0.9, 4.9, 80001)
    assert record["rerun"]["state_from"]["mode"] == "phasor"
    assert record["verdict"]["status"] == "pass"
    assert [event["time"] for event in record["verdict"]["events"]] == [0.9, 1]
    assert "the state of the phasor run at t = 0.9 s" in (folder / "report.html").read_text()
    rows = np.loadtxt(folder / "results.csv", delimiter=",", skiprows=1, max_rows=400)
    # The added waves are those of the node that is judged, which has the far meter.
    assert np.sqrt(np.mean(rows[:, -3:] ** 2, axis=0)) == pytest.approx(rows[0, 3:6], abs=0.1)


@pytest.mark.slow
def test_a_collapse_gives_the_command_that_reruns_it(tmp_path):
    words = ["--set", "simulation.mode=phasor", "--set", "events.1.at=2.5"]
    words += ["--set", "events.1.set.houses.power=100000"]
    said = invoke("run", "induction-village", *words, cwd=tmp_path).stdout
    command = shlex.split(said.partition("in waveforms, run: cosim ")[2])
    assert command[-2:] == ["--rerun-at", "1"]
    assert invoke(*command, "--rerun-for", "2", cwd=tmp_path).returncode == 0
    table = tmp_path / "results" / "induction-village-at-1" / "results.csv"
    voltage = np.loadtxt(table, delimiter=",", skiprows=1, usecols=1)
    assert voltage[[0, -1]] == pytest.approx([400, 0], abs=5)


@pytest.mark.slow
class TestTwoSourcesLateInADay:
    """The sources slip by a tenth of a turn each second, so their frames have different angles."""

    START = 86_000

    @pytest.fixture(scope="class")
    @classmethod
    def runs(cls):
        houses = {"houses": 40, "base_power": 50, "appliance_power": 100, "on_time": 1}
        relay = {"model": "overcurrent_relay", "pickup": 10}
        scenario = {
            "simulation": {"start": cls.START, "stop": cls.START + 4, "start_from": "rest"},
            "components": {
                "near": {"model": Source},
                "far": {"model": Source, "frequency": 50.1},
                "line": {"model": Line, "resistance": 1, "inductance": 0.01},
                "houses": {"model": "households", "rated_voltage": 400, "off_time": 1, **houses},
                "heater": {"model": Heater},
                "relay": relay,
                "lamp": {"model": "load", "rated_voltage": 400, "power": 6e4},
            },
            "nodes": {
                "one": ["near.terminal", "line.near", "houses.terminal", "heater.terminal"],
                "two": ["far.terminal", "line.far", "relay.terminal"],
                "spur": ["relay.outlet", "lamp.terminal"],
            },
            "record": {
                "every": 0.01,
                "signals": ["line.near.i", "houses.appliances", "heater.warmth", "spur.v"],
            },
        }
        return (
            rerun(scenario, cls.START + 3, 1),
            cosim.run(scenario),
            cosim.run(scenario, set=PHASOR),
        )

    def test_the_line_carries_the_current_of_the_angle_between_them(self, runs):
        results = runs[0]
        angle = 2 * np.pi * 0.1 * (results.time - self.START)
        expected = 2 * PHASE_VOLTS * np.sin(angle / 2) / abs(1 + 2j * np.pi * 50.05 * 0.01)
        rms = np.sqrt(sum(results[f"line.near.i_{k}"] ** 2 for k in "abc") / 3)
        assert rms == pytest.approx(expected, rel=3e-3)  # The current lags the angle by L / R.

    def test_the_households_keep_their_history(self, runs):
        results, whole, phasor = runs
        for name in (f"houses.appliances_{k}" for k in "abc"):
            assert np.count_nonzero(np.diff(results[name])) > 20
            # A row of waveforms shows the appliances that its step used.
            assert results[name][1::200] == pytest.approx(phasor[name][300:-1])
            assert results[name][200::200] == pytest.approx(whole[name][301:])

    def test_a_tripped_relay_stays_open(self, runs):
        results, whole, _ = runs
        assert np.abs(whole["spur.v_a"][:5]).max() > 100
        assert np.abs(results["spur.v_a"]).max() < 1e-3

    def test_a_model_with_two_forms_keeps_its_state_or_warns(self, runs):
        results = runs[0]
        warmth = 1 - np.exp(-(results.time - self.START) / 20)
        assert results["heater.warmth"] == pytest.approx(warmth, rel=1e-3)
        assert [w for w in results.warnings if w.startswith("heater: its phasor form has no wear")]


@pytest.mark.slow
def test_an_imported_fmu_on_a_shaft_goes_on():
    """2 w' = (100 - w) - w from rest, so w = 50 (1 - exp(-t))."""
    turbine = fmu_table(g1="100 - u1", units={"u1": "rad/s", "y1": "N*m"})
    turbine["ports"] = {"shaft": {"speed": "u1", "torque": "-y1"}}
    wheel = {"model": "flywheel", "inertia": 2, "viscous_friction": 1}
    scenario = {
        "simulation": {"stop": 2, "start_from": "rest"},
        "components": {"turbine": turbine, "wheel": wheel},
        "nodes": {"shaft": ["turbine.shaft", "wheel.shaft"]},
    }
    results = rerun(scenario, 1, 0.5)
    assert results["shaft.speed"] == pytest.approx(50 * (1 - np.exp(-results.time)), rel=1e-3)
