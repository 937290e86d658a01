"""A program steps a plant. The reference is always a whole run of the same scenario."""

import _thread
import copy
import gc
import pickle
import re
import threading

import numpy as np
import pandas as pd
import pint
import pytest

import cosim
from bench import MODELS, example
from cosim.component import Component, Input, Output, State, der, sqrt
from cosim.results import row_buffer
from cosim.simulation import simulation, worker_client
from mock_fmu import fmu_table, mock

VILLAGE = example("village") | {"simulation": {"stop": 1.5}, "events": []}
MILL = {"mill.connected": True}


class Lag(Component):
    u = Input("1", "", default=0, ge=-100)
    x = State("1", "")
    root = Output("1", "")

    def equations(self):
        yield der(self.x) == self.u - self.x
        yield self.root == sqrt(50 + self.u)


class Counter:
    """Its memory is not declared, and its noise comes from a generator of its own."""

    u = Input("1", "", default=0)
    x = Output("1", "")

    def __init__(self):
        self.total, self.noise = 0.0, np.random.default_rng(1)

    def step(self, time, dt):
        if self.u == 13:
            raise ValueError("unlucky")
        self.total += dt * (self.u - self.total + self.noise.random())
        self.x = self.total


KINDS = {
    "equations": lambda: {"model": Lag},
    "class": lambda: {"model": Counter},
    "fmi2": lambda: fmu_table(f1="u1 - x1"),
    "fmi3": lambda: fmu_table(mock(3), f1="u1 - x1"),
    "cvode": lambda: fmu_table(f1="u1 - x1", solver="cvode"),
}
every_kind = pytest.mark.parametrize("kind", KINDS)


@pytest.fixture(autouse=True)
def _one_worker(monkeypatch):
    """Pytest names each test in the environment, and a change in that costs a new worker."""
    start = simulation.Simulation._start

    def without_the_name(*arguments, **keywords):
        monkeypatch.delenv("PYTEST_CURRENT_TEST", raising=False)
        start(*arguments, **keywords)

    monkeypatch.setattr(simulation.Simulation, "_start", without_the_name)


def lag(kind, events=(), stop=1, **settings):
    """The scenario, with the names of its input and its output."""
    table = KINDS[kind]() | settings.pop("table", {})
    u, x = ("a.u1", "a.x1") if "fmu" in table else ("a.u", "a.x")
    scenario = {
        "simulation": {"stop": stop, "step": 0.001, "start_from": "rest", **settings},
        "components": {"a": table},
        "events": [event | {"set": {u: event["set"]}} for event in events],
        "record": {"every": 0.01, "signals": [x]},
    }
    return scenario, u, x


def assert_same(results, expected, tolerance=0):
    assert [*results] == [*expected]
    np.testing.assert_array_equal(results.time, expected.time)
    for name, values in expected.items():
        np.testing.assert_allclose(results[name], values, 0, tolerance * np.abs(values).max())


def test_switching_the_mill_gives_the_result_of_the_event_and_a_restored_run_repeats():
    scenario = VILLAGE | {"limits": {"preset": "iso-8528-g2"}}
    expected = cosim.run(scenario | {"events": [{"at": 1, "set": MILL}]})
    with cosim.Simulation(scenario) as plant:
        plant.advance_to("1 s")
        plant["mill.connected"] = True
        state = plant.save()
        plant.advance_to(1.5)
        first = plant.results
        assert plant["meter.frequency"] == first["meter.frequency"][-1] < 49.9
        plant.restore(state)
        assert (plant.time, len(plant.results.time)) == (1, 201)
        plant.advance_to(1.5)
    for results in (first, plant.results):
        assert_same(results, expected)
        assert (results.verdict, results.energy) == (expected.verdict, expected.energy)
        assert results.steps == expected.steps
    assert plant.results.warnings == expected.warnings != []  # It is given only at the end.


@pytest.mark.parametrize("slow", [{"turbine.step": 0.02}, {"heavy.step": 0.01}])
def test_a_write_in_the_middle_of_a_slow_step_ends_that_step_as_an_event_does(slow):
    """Against a run with no slow step, the write is as accurate as the event."""
    turbine = {"model": "pelton", "rated_power": 2500, "rated_speed": 50}
    wheel = {"model": "flywheel", "inertia": 0.1}
    scenario = {
        "simulation": {"stop": 0.5, "step": 1e-4, "start_from": "rest"},
        "components": {"turbine": turbine, "light": wheel, "heavy": wheel},
        "nodes": {"shaft": ["turbine.shaft", "light.shaft", "heavy.shaft"]},
    }
    event = {"events": [{"at": 0.1153, "set": {"turbine.opening": 0.2}}]}
    with cosim.Simulation(scenario, set=slow) as plant:
        plant.advance_to(0.1153)
        plant["turbine.opening"] = "20 %"
        plant.advance_to(0.5)
    exact = cosim.run(scenario | event)["shaft.speed"]
    runs = plant.results, cosim.run(scenario | event, set=slow)
    of_write, of_event = (np.abs(each["shaft.speed"] - exact).max() for each in runs)
    assert of_write < 1.01 * of_event


@every_kind
@pytest.mark.parametrize("algorithm", ["gauss-seidel", "adaptive"])
def test_writes_are_events_among_those_of_the_scenario(kind, algorithm):
    """The first write cuts a ramp short, and the scenario's later ramp starts from its value."""
    own = [{"at": 0.1, "ramp": 0.4, "set": 4}, {"at": 0.6, "ramp": 0.1, "set": -2}]
    scenario, u, _ = lag(kind, own, algorithm=algorithm)
    writes = {0: 1, 0.3005: 7, 0.8: 7, 0.9: 3}
    with cosim.Simulation(scenario) as plant:
        for time, value in writes.items():
            plant.advance_to(time)
            plant[u] = value
            assert plant[u] == value
        plant.advance_to(1)
    events = own + [{"at": time, "set": value} for time, value in writes.items()]
    assert_same(plant.results, cosim.run(lag(kind, events, algorithm=algorithm)[0]), 1e-12)


@every_kind
def test_stepping_and_reading_change_nothing(kind):
    scenario, _, x = lag(kind, [{"at": 0.25, "set": 1}])
    with cosim.Simulation(scenario) as plant:
        seen = [plant[x]]
        for k in range(1, 1001):
            plant.advance_to(k / 1000)
            seen.append(plant[x])
    assert_same(plant.results, cosim.run(scenario))
    np.testing.assert_array_equal(seen[::10], plant.results[x])


@every_kind
@pytest.mark.parametrize("in_memory", [2**20, 0])
def test_states_are_restored_in_any_order_with_their_rows(kind, in_memory, monkeypatch):
    monkeypatch.setattr(row_buffer, "IN_MEMORY", in_memory)
    scenario, u, x = lag(kind, [{"at": 0.7, "set": 2}], algorithm="adaptive")

    def finish():
        plant.advance_to(1)
        return plant.results

    with cosim.Simulation(scenario) as plant:
        start = plant.save()
        plant[u] = 5
        plant.advance_to(0.505)
        middle = plant.save()
        high = finish()
        kept = high[x].copy()
        plant.restore(start)
        low = finish()
        plant.restore(middle)
        assert_same(finish(), high)
        plant.restore(start)
        assert_same(finish(), low)
    np.testing.assert_array_equal(high[x], kept)
    assert high[x][50] > low[x][50] + 1


def test_a_plant_with_an_fmu_on_a_node_and_threads_repeats_after_a_restore():
    ports = {"ports": {"shaft": {"speed": "u1", "torque": "-y1"}}, "step": 0.005}
    ports["units"] = {"u1": "rad/s", "y1": "N*m"}
    scenario = {
        "simulation": {"stop": 1, "step": 0.001, "algorithm": "jacobi", "threads": 2},
        "components": {
            "turbine": fmu_table(g1="100*k - u1", f1="1", k=1, **ports),
            "wheel": {"model": "flywheel", "inertia": 2, "viscous_friction": 1},
            **{name: fmu_table(f1="1 - x1") for name in "ab"},
        },
        "nodes": {"shaft": ["turbine.shaft", "wheel.shaft"]},
        "record": {"signals": ["shaft.speed", "a.x1"]},
    }
    with cosim.Simulation(scenario) as plant:
        plant.advance_to(0.502)
        assert plant["turbine.x1"] == pytest.approx(0.5)  # Not that of its trial of the next step.
        state, runs = plant.save(), []
        for _ in range(2):
            plant["turbine.k"] = 2
            plant.advance_to(1)
            runs.append(plant.results)
            plant.restore(state)
    assert_same(*runs)
    assert runs[0]["shaft.speed"][-1] == pytest.approx(100 - 50 * np.exp(-0.498), rel=2e-3)


def test_any_variable_of_an_fmu_is_read_and_any_input_is_set():
    with cosim.Simulation(mock(3), set={"simulation.step": 0.1, "f1": "1"}) as plant:
        given = {"String_in": "grüß", "Binary_in": "0aff", "Int32_in": -3, "Boolean_in": True}
        for name, value in (given | {"vector": [1, 2, 3]}).items():
            plant[name] = value
        plant.advance_to(0.2)
        found = [plant[name.replace("_in", "_out")] for name in given]
        assert found == ["grüß", b"\x0a\xff", -3, 1]
        assert plant["doubled"].tolist() == [2, 4, 6]
        assert plant["dx1"] == 1
    assert plant.results["String_out"].tolist() == ["", "grüß", "grüß"]


def test_a_control_law_at_every_step_does_not_damp_the_waveforms():
    """A restart at every write would leave backward Euler, which is far less accurate."""
    simulation = {"stop": 0.2, "step": 50e-6}  # So that the turbine takes every step too.
    scenario = example("induction-on-grid") | {"simulation": simulation, "events": []}
    with cosim.Simulation(scenario) as plant:
        for k in range(4000):
            plant["turbine.opening"] = 0.9 + 1e-12 * k
            plant.advance_to((k + 1) * 50e-6)
    events = [{"at": k * 50e-6, "set": {"turbine.opening": 0.9}} for k in range(4)]
    assert_same(plant.results, cosim.run(scenario | {"events": events}), 1e-7)


def test_the_verdict_counts_a_programs_events_but_not_each_sample_of_a_controller():
    with cosim.Simulation(VILLAGE, set={"limits.frequency_dip": 0.1}) as plant:
        for k in range(1, 101):
            plant.advance_to(k / 100)
            plant["houses.power_a"] = 5000 + k
        plant["mill.connected"] = True
        plant.advance_to(1.2)
    verdict = plant.results.verdict
    assert [event.time for event in verdict.events] == pytest.approx([0, 0.01, 1])
    assert verdict.status == "too short"  # It was closed before its stop time.


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda p: p.advance_to(0.1), "before the present time, 0.2 s.*restore"),
        (lambda p: p.advance_to(2), "after the stop time, 1.5 s.*simulation.stop"),
        (lambda p: p.advance_to("1 m"), 'advance_to: got "1 m", expected s'),
        (lambda p: p.advance_to(float("nan")), "expected a finite number"),
        (lambda p: p.advance_to(None), "advance_to: got null"),
        (lambda p: p["meter.frequncy"], 'did you mean "meter.frequency"'),
        (lambda p: p[0], "expected a name"),
        (lambda p: p["time"], "use plant.time"),
        (lambda p: p["mill"], "choose from .*mill.speed"),
        (lambda p: p["mill.rated_power"], "it is a parameter"),
        (lambda p: p.advance_to(1.5 + 1e-9), "t = 1.500000001 s is after the stop time, 1.5 s"),
        (lambda p: p.__setitem__("shaft.speed", 1), '"shaft" is a node'),
        (lambda p: p.__setitem__("mill.loading", np.ones(2)), "cannot set mill.loading"),
        (lambda p: p.__setitem__("meter.frequency", 1), "is computed by the model"),
        (lambda p: p.__setitem__("mill.inertia", 1), "is fixed for the whole run"),
        (lambda p: p.__setitem__("ballast.frequency", 1), "a signal feeds this input"),
        (lambda p: p.__setitem__("houses.power", "3 V"), "cannot set houses.power: .*expected W"),
        (lambda p: p.__setitem__("houses.power", [1, -1, 1]), "at least 0"),
        (lambda p: p.__setitem__("houses.power_a", float("inf")), "finite"),
        (lambda p: p.restore("yesterday"), "a state that save"),
    ],
)
def test_a_mistake_is_explained_and_leaves_the_plant_as_it_was(village, mistake, message):
    plant, state, expected = village
    plant.restore(state)
    with pytest.raises(cosim.InputError, match=message):
        mistake(plant)
    plant.advance_to(0.25)
    assert_same(plant.results, expected)


@pytest.fixture(scope="module")
def village():
    with cosim.Simulation(VILLAGE) as plant:
        plant.advance_to(0.2)
        state = plant.save()
        plant.advance_to(0.25)
        yield plant, state, plant.results


@pytest.mark.parametrize("rate", [30, 60, 7000])
def test_intervals_that_do_not_fit_the_step_add_up_to_the_stop_time(rate):
    scenario = {"simulation": {"stop": 1, "step": 1e-3}, "components": {"a": {"model": Lag}}}
    with cosim.Simulation(scenario) as plant:
        for k in range(rate):
            plant.advance_to(plant.time + 1 / rate)
            if k == 3:
                state = plant.save()
                plant.advance_to(0.5)
                plant.restore(copy.deepcopy(state))
        assert plant.time == plant.results.time[-1] == 1


def test_arrays_are_taken_as_values_and_those_that_are_read_cannot_be_changed(village):
    plant, state, _ = village
    plant.restore(state)
    plant["mill.loading"], plant["houses.power"] = np.array([0.25]), pd.Series([1.0, 2.0, 3.0])
    assert (plant["mill.loading"], [*plant["houses.power"]]) == (0.25, [1, 2, 3])
    plant["houses.power"] = pint.Quantity(9.0, "kW")
    assert [*plant["houses.power"]] == [3000, 3000, 3000]
    with pytest.raises(ValueError, match="read-only"):
        plant["houses.power"][0] = 0
    with pytest.raises(TypeError, match="cannot be pickled"):
        pickle.dumps(state)


def test_a_write_at_the_time_of_an_event_comes_after_it():
    events = [{"at": 0.5, "set": {"a.u": 1}}]
    scenario = {"simulation": {"stop": 1}, "components": {"a": {"model": Lag}}, "events": events}
    with cosim.Simulation(scenario) as plant:
        plant.advance_to(0.5)
        assert plant["a.u"] == 0
        plant["a.u"] = 2
        plant.advance_to(1)
        assert plant["a.x"] == pytest.approx(2 * (1 - np.exp(-0.5)), rel=1e-4)


def test_a_closed_simulation_keeps_its_results_and_refuses_the_rest():
    scenario, u, x = lag("equations")
    with cosim.Simulation(scenario) as plant, cosim.Simulation(scenario) as other:
        state = plant.save()
        plant.advance_to(0.5)
        with pytest.raises(cosim.InputError, match="of this same Simulation"):
            other.restore(state)
    calls = [plant.save, lambda: plant.restore(state), lambda: plant.advance_to(1)]
    for call in [*calls, lambda: plant[x], lambda: plant.__setitem__(u, 1)]:
        with pytest.raises(cosim.InputError, match="the simulation is closed"):
            call()
    plant.close()
    assert plant.time == plant.results.time[-1] == 0.5
    assert_same(pickle.loads(pickle.dumps(plant.results)), plant.results)


def test_what_cannot_be_saved_is_named_and_goes_on():
    class Locked(Counter):
        def __init__(self):
            super().__init__()
            self.lock = threading.Lock()

    tables = {"canGetAndSetFMUstate": {"fmu": str(mock(flags=""))}, "lock": {"model": Locked}}
    for (cause, table), kind in zip(tables.items(), ("fmi2", "class"), strict=True):
        with cosim.Simulation(lag(kind, table=table)[0]) as plant:
            with pytest.raises(cosim.InputError, match=f": a .*{cause}"):
                plant.save()
            plant.advance_to(1)
        assert plant.results.time[-1] == 1


@pytest.mark.parametrize(("kind", "value"), [("equations", -60), ("class", 13)])
def test_a_restore_recovers_from_a_failure_of_a_model(kind, value):
    scenario, u, _ = lag(kind)
    scenario["record"]["signals"] += ["a.root"] * (kind == "equations")
    with cosim.Simulation(scenario) as plant:
        plant.advance_to(0.3)
        state = plant.save()
        plant[u] = value
        with pytest.raises(cosim.RunError, match=r"a at t = 0\.3\d* s") as caught:
            plant.advance_to(1)
        assert caught.value.results.time[-1] == pytest.approx(0.3)
        with pytest.raises(cosim.RunError, match=r"the run has failed; restore"):
            plant.advance_to(1)
        plant.restore(state)
        plant.advance_to(1)
    assert_same(plant.results, cosim.run(scenario))


@pytest.mark.parametrize("fault", ["crash", "error"])
def test_an_fmu_that_fails_is_named_and_the_rows_are_kept(fault):
    scenario, _, _ = lag("fmi2", table={"fault": fault, "fault_time": 0.5})
    with cosim.Simulation(scenario) as plant:
        state = plant.save()
        plant.advance_to(0.4)
        plant.restore(state)

        def loop():
            for k in range(1, 1001):
                plant.advance_to(k / 1000)

        with pytest.raises(cosim.RunError, match=r"a at t = 0\.[45]\d* s"):
            loop()
        with pytest.raises(cosim.RunError, match=r"start a new cosim\.Simulation"):
            plant.restore(state)
    assert plant.results.time.tolist() == pytest.approx(np.arange(len(plant.results.time)) / 100)
    assert 0.49 <= plant.results.time[-1] <= 0.5


def test_an_fmu_that_ends_the_run_is_told_of():
    with cosim.Simulation(lag("fmi2", table={"fault": "stop", "fault_time": 0.5})[0]) as plant:
        for _ in range(2):
            with pytest.raises(cosim.InputError, match=r"ended the run at t = 0\.5"):
                plant.advance_to(1)
    assert any(re.search("a at t = .* it ended the run", text) for text in plant.results.warnings)


@pytest.mark.parametrize("kind", ["equations", "fmi2"])
@pytest.mark.parametrize("stride", [1, 10**7])
def test_ctrl_c_leaves_the_plant_at_a_step_from_which_it_goes_on(kind, stride):
    scenario, _, x = lag(kind, [{"at": 0, "set": 1}], stop=1e6)
    scenario["record"]["every"] = 1

    def loop():
        threading.Timer(0.1, _thread.interrupt_main).start()
        for k in range(stride, 10**9, stride):
            plant.advance_to(k / 1000)

    with cosim.Simulation(scenario) as plant:
        with pytest.raises(KeyboardInterrupt):
            loop()
        plant.advance_to(end := int(plant.time) + 30)
        assert plant[x] == pytest.approx(1)
    np.testing.assert_allclose(plant.results.time, np.arange(end + 1))


def test_dropped_states_and_simulations_are_freed():
    plant = cosim.Simulation(lag("class")[0])
    for _ in range(50):
        plant.save()
    assert len(plant._engine._saved) == 1
    worker_client._end_idle()
    cosim.Simulation(lag("fmi2")[0], models=MODELS).advance_to(0.1)
    gc.collect()
    assert len(worker_client._idle) == 1


def test_a_warning_goes_with_the_branch_that_caused_it():
    class Bounded(Lag):
        def validity(self):
            yield "x is high", self.x < 1

    with cosim.Simulation(lag("equations", table={"model": Bounded})[0]) as plant:
        state, counts = plant.save(), []
        for value in (5, 0, 5):
            plant.restore(state)
            plant["a.u"] = value
            plant.advance_to(1)
            counts.append(sum("x is high" in text for text in plant.results.warnings))
    assert counts == [1, 0, 1]
