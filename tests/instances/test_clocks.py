"""FMI 3's clocks. The FMUs themselves refuse a tick at the wrong time, and any forbidden call."""

import fmpy
import numpy as np
import pytest

import cosim
from bench import MODELS
from mock_fmu import fmu_table, mock, run, scenario
from timed_fmu import no_worker, timed  # noqa: F401

KINDS = ["own", "cvode", "scheduled"]
RAMP = fmu_table(g1="t")
"""An FMI 2 source whose output is the time."""
INTEGRATOR = fmu_table(f1="u1")
ONLY_X = {"signals": ["c.x"]}
TICK = 1e-7
"""The master rounds an instant to a millionth of the step, which is 0.1 s here."""

INSTANTS = {
    "constant": 0.02 + 0.13 * np.arange(8),
    "fixed": 0.05 + 0.17 * np.arange(6),
    "declared": np.arange(4) / 3,
    "tunable": 0.05 + 0.17 * np.arange(6),
    "changing": np.array([0.11, 0.33, 0.66]),
}


def latest(instants, times):
    """The last of the `instants` up to each time, or zero."""
    return np.append(0, instants)[np.searchsorted(instants, np.asarray(times) + 1e-9)]


def integral_of_latest(instants, times):
    jumps = np.diff(instants, prepend=0)
    return sum(jump * np.maximum(times - at, 0) for at, jump in zip(instants, jumps, strict=True))


def sampled(controller, **more):
    """A ramp, a controller that samples it, and an integrator of the samples."""
    signals = {"c.u": "ramp.y1", "sink.u1": "c.held"}
    record = {"signals": ["c.held", "c.when", "sink.x1"]}
    components = {"sink": INTEGRATOR, "c": controller, "ramp": RAMP} | more
    return components, {"signals": signals, "record": record}


@pytest.mark.parametrize("clock", INSTANTS)
@pytest.mark.parametrize("kind", KINDS)
def test_a_clock_samples_and_acts_at_its_own_instants(couple, kind, clock):
    components, sections = sampled(timed(kind, clock, period=0.17, shift=0.05))
    sections["record"]["signals"].append(f"c.{clock}")
    results, instants = couple(components, **sections), INSTANTS[clock]
    assert results["c.when"] == pytest.approx(latest(instants, results.time), abs=1e-12)
    assert results["c.held"] == pytest.approx(results["c.when"], abs=TICK)
    assert results["sink.x1"] == pytest.approx(integral_of_latest(instants, results.time), abs=TICK)
    assert results[f"c.{clock}"][-1] == len(instants)
    assert not results.warnings


@pytest.mark.parametrize(
    "more",
    [
        {"algorithm": "jacobi"},
        {"algorithm": "adaptive"},
        {"algorithm": "iterative"},
        {"start": -0.26},
    ],
)
def test_so_it_does_with_any_algorithm_or_start(couple, more):
    components, sections = sampled(timed("own", "constant", rollback=True))
    results = couple(components, **sections, **more)
    start = more.get("start", 0)
    instants = start + 0.02 + 0.13 * np.arange(12)
    assert results["sink.x1"] == pytest.approx(integral_of_latest(instants, results.time), abs=1e-6)


@pytest.mark.parametrize("slow", ["sink", "c", "ramp"])
def test_a_longer_step_of_its_own_ends_at_the_tick_too(couple, slow):
    components, sections = sampled(timed("own", "constant"))
    components[slow] = components[slow] | {"step": 0.5}
    results = couple(components, **sections)
    true = integral_of_latest(INSTANTS["constant"], 1.0)
    assert results["sink.x1"][-1] == pytest.approx(true, abs=TICK)


@pytest.mark.parametrize("kind", KINDS)
def test_a_new_interval_counts_from_the_event_that_tunes_it(couple, kind):
    events = [{"at": 0.44, "set": {"c.period": 0.1}}]
    results = couple({"c": timed(kind, "tunable", period=0.3)}, events=events)
    # In scheduled execution, nothing reaches the FMU until a partition runs.
    first = 0.6 if kind == "scheduled" else 0.54
    instants = [0, 0.3, *(first + 0.1 * np.arange(6))]
    assert results["c.when"] == pytest.approx(latest(instants, results.time))


@pytest.mark.parametrize("kind", KINDS)
def test_each_event_that_sets_a_trigger_ticks_it_and_a_countdown_follows(couple, kind):
    sets = [{"c.trigger": True, "c.v": 5}, {"c.trigger": True}, {"c.trigger": False}]
    events = [{"at": at, "set": each} for at, each in zip((0.21, 0.5, 0.8), sets, strict=True)]
    record = {"signals": ["c.when", "c.sum", "c.trigger", "c.countdown"]}
    results = couple({"c": timed(kind, "trigger countdown")}, events=events, record=record)
    assert results["c.when"] == pytest.approx([0, 0, 0, 0.28, 0.28, 0.28] + [0.57] * 5)
    assert [results[f"c.{name}"][-1] for name in ("sum", "trigger", "countdown")] == [20, 2, 2]
    assert not results.warnings


def test_a_program_ticks_a_trigger_and_can_go_back(tmp_path):
    components = {"c": timed("own", "trigger countdown constant", rollback=True)}
    with cosim.Simulation(scenario(tmp_path, components)) as plant:
        plant.advance_to(0.21)
        plant["c.trigger"] = True
        plant.advance_to(0.23)
        state, orders = plant.save(), []
        for _ in range(2):
            plant["c.trigger"] = True
            plant.advance_to(0.35)
            orders.append((plant["c.order"], plant["c.when"], plant["c.trigger"]))
            plant.restore(state)
    assert orders == [(117716, pytest.approx(0.30), 2)] * 2


@pytest.mark.parametrize("source", ["relay.tripped", "relay.closed"])
@pytest.mark.parametrize("kind", KINDS)
def test_an_output_clock_or_a_rising_edge_triggers_at_the_same_instant(couple, kind, source):
    relay = timed("own", "tripped", early=True, u=1, level=0.537)
    components, sections = sampled(timed(kind, "trigger", step=0.5), relay=relay)
    sections["signals"]["c.trigger"] = source
    sections["record"]["signals"] += ["relay.tripped", "c.trigger"]
    results = couple(components, **sections)
    assert results["sink.x1"][-1] == pytest.approx(0.537 * 0.463, abs=TICK)
    assert results["relay.tripped"].tolist() == results["c.trigger"].tolist() == [0] * 6 + [1] * 5


def test_each_rising_edge_of_an_ordinary_signal_ticks_but_a_first_true_value_does_not(couple):
    components = {"c": timed("own", "trigger"), "pulses": fmu_table(g1="step(sin(7*t + 1))")}
    record = {"signals": ["c.trigger", "c.when"]}
    results = couple(components, signals={"c.trigger": "pulses.y1"}, record=record, stop=2)
    assert (results["c.trigger"][-1], results["c.when"][-1]) == (2, pytest.approx(1.7))


def test_a_clock_passes_on_its_tick_at_the_start_and_its_clocked_values(couple):
    components = {"b": timed("cvode", "trigger"), "a": timed("own", "declared"), "ramp": RAMP}
    signals = {"b.trigger": "a.declared", "b.v": "a.held", "a.u": "ramp.y1"}
    results = couple(components, signals=signals, record={"signals": ["b.trigger", "b.sum"]})
    assert results["b.trigger"][[0, -1]].tolist() == [1, 4]
    assert results["b.sum"][-1] == pytest.approx(2, abs=4 * TICK)


@pytest.mark.parametrize(("clocks", "order"), [("fixed declared", 23), ("declared fixed", 32)])
def test_partitions_that_are_due_together_run_by_priority(couple, clocks, order):
    assert couple({"c": timed("scheduled", clocks)}, stop=0.1)["c.order"][0] == order


@pytest.mark.parametrize("solver", ["own", "cvode"])
def test_the_checking_fmu_finds_no_forbidden_call(couple, solver):
    a = fmu_table(mock(3, "rollback clocks"), solver=solver, f1="-1", x1=0.33, h="x1", jump1="1")
    events = [{"at": 0.61, "set": {"a.trigger": True}}]
    more = {"signals": {"a.u1": "ramp.y1"}, "record": {"signals": ["a.held", "a.jumped"]}}
    results = couple({"a": a, "ramp": RAMP}, events=events, **more)
    assert results["a.held"] == pytest.approx(latest([0.25, 0.5, 0.61, 0.75, 1], results.time))
    assert results["a.jumped"][-1] == 1


def test_a_step_that_cannot_vary_ticks_late_and_says_so(couple):
    with pytest.raises(cosim.RunError, match="SetClock") as caught:  # This FMU is strict.
        couple({"c": timed("own", "constant", varies=False)})
    assert "its clock constant ticks late" in caught.value.results.warnings[0]
    fitting = couple({"c": timed("own", "constant", varies=False)}, step=0.01)
    assert (fitting["c.when"][-1], fitting.warnings) == (pytest.approx(0.93), [])


def test_clocks_that_cannot_tick_are_told_of(couple):
    (idle,) = couple({"c": timed("own", "trigger")}).warnings
    assert 'nothing ticks its triggered clock trigger; connect a clock or a Boolean to "c.t' in idle
    (flawed,) = couple({"c": timed("own", "fixed", events=False)}, record=ONLY_X).warnings
    assert "does not declare hasEventMode" in flawed
    assert 'set c.solver = "cvode"' in flawed
    assert couple({"c": timed("cvode", "fixed", events=False)})["c.when"][-1] == 1


@pytest.mark.parametrize(
    ("values", "error", "message"),
    [
        ({"period": 0}, cosim.RunError, "gives its clock fixed an interval of 0 s"),
        ({"period": 1e-9}, cosim.RunError, "1e-09 s, which is too short for the step"),
        ({"shift": -1}, cosim.RunError, "a shift of -1 s"),
        ({"fixed": 0.1}, cosim.InputError, "c.fixed: is a clock, which has no start value"),
    ],
)
def test_an_impossible_clock_is_refused(tmp_path, values, error, message):
    with pytest.raises(error, match=message):
        run(scenario(tmp_path, {"c": timed("own", "fixed", **values)}))


def settled(folder, solver):
    """The FMU has to run before the start, until its lag has come to 2. It samples the time."""
    lag = fmu_table(mock(3, "clocks"), solver=solver, f1="3*(u2 - x1)", step=0.03)
    source, sink = {"model": "lag", "u": 2}, {"model": "lag", "tau": 0.1}
    components = {"a": lag, "ramp": RAMP, "source": source, "sink": sink}
    signals = {"a.u1": "ramp.y1", "a.u2": "source.y", "sink.u": "a.x1"}
    record = {"every": 0.1, "signals": ["a.held", "a.sample", "sink.y"]}
    events = [{"at": 0.61, "set": {"a.trigger": True}}]
    return scenario(folder, components, signals=signals, step=0.01, record=record, events=events)


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["own", "cvode"])
def test_a_clock_keeps_its_phase_through_a_steady_start(tmp_path, solver):
    results = run(settled(tmp_path, solver))
    assert results["sink.y"] == pytest.approx(2, rel=1e-3)
    assert results["a.held"] == pytest.approx(latest([0.25, 0.5, 0.61, 0.75, 1], results.time))
    assert results["a.sample"][[0, -1]].tolist() == [1, 5]


def test_a_clock_and_a_signal_of_another_kind_are_told_of(couple):
    components = {"c": timed("own", "constant trigger"), "ramp": RAMP}
    results = couple(components, signals={"c.trigger": "ramp.y1", "c.u": "c.constant"})
    assert "ticks when ramp.y1 rises through 0.5" in results.warnings[0]
    assert "gets the number of ticks" in results.warnings[1]
    assert results["c.when"][5] == pytest.approx(0.5)


def test_a_clock_that_triggers_itself_without_end_is_an_error(couple):
    signals = {"c.trigger": {"from": "c.trigger", "offset": 1}}
    with pytest.raises(cosim.RunError, match=r"c at t = 0 s: .* without end"):
        couple({"c": timed("own", "trigger")}, signals=signals)


@pytest.mark.slow
def test_an_export_ticks_the_clocks_of_its_inner_fmus(tmp_path):
    path = settled(tmp_path, "own")
    ours = run(path)
    cosim.export(path, tmp_path / "plant.fmu", models=MODELS)
    theirs = fmpy.simulate_fmu(str(tmp_path / "plant.fmu"), output_interval=0.1, stop_time=1)
    for name in ours:
        assert theirs[name] == pytest.approx(ours[name], abs=1e-9)
