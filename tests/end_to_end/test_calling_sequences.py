"""Every algorithm and both starts, against the mock FMU, which refuses each call that FMI forbids.

The FMU `a` is part of a linear system, whose matrix exponential gives the right result. Its tunable
parameter k steps from 1 to 2, and later its discrete input steps from 0 to 7. It also has time
events, which it counts, and a state event, at which x2 jumps to the present time.
"""

import itertools
from importlib.metadata import EntryPoint
from typing import NamedTuple

import numpy as np
import pytest
from scipy.linalg import expm

import cosim
from bench import Lag
from cosim.instances.imported.c import adapter
from cosim.registry import plugins
from cosim.simulation import simulation
from cosim.simulation.engine import Engine
from cosim.support import cache
from mock_fmu import fmu_table, mock

STEP, TUNED, SWITCHED, FAULT, STOP = 0.005, 0.05, 0.1025, 0.15, 0.2
PERIOD, CROSSING = 0.0437, 0.0812
UNITLESS = {"u1": "1", "x1": "1"}
MODELS = {"unit_lag": Lag}
ALGORITHMS = ["gauss-seidel", "jacobi", "iterative", "adaptive", "energy", "midpoint"]


class Case(NamedTuple):
    place: str
    algorithm: str
    start: str
    version: int
    solver: str  # "events" is co-simulation with event mode and early return.
    saves: bool

    def __str__(self):
        return "-".join(map(str, [*self[:-1], "saves" if self.saves else "plain"]))

    def fmu(self, **keys):
        flags = "rollback derivatives" if self.saves else ""
        if self.solver == "events":
            return fmu_table(mock(self.version, f"{flags} event mode"), **keys)
        return fmu_table(mock(self.version, flags), solver=self.solver, **keys)

    def system(self, **fault):
        """The scenario, and the A, b and first x of x' = A x + b k. The first state is a.x1."""
        steady, hidden = self.start == "steady", self.solver in ("own", "events")
        if self.place == "alone":
            tables = {"components": {"a": self.fmu(f1="k - x1")}}
            law = [[-1]], [1], [0]
        elif self.place == "loop":
            tables = {"components": {"a": self.fmu(f1="k - u1 - x1"), "b": self.fmu(f1="u1 - x1")}}
            tables |= {"signals": {"a.u1": "b.x1", "b.u1": "a.x1"}}
            tables |= {"bonds": {"link": ["a.u1", "a.x1"]}}
            law = [[-1, -1], [1, -1]], [1, 0], [0, 0]
        elif self.place == "plant":
            # No search can move the hidden state of co-simulation, so its start value must fit.
            a = self.fmu(f1="k - u1 - x1", x1=0.5 * (steady and hidden), units=UNITLESS)
            tables = {"components": {"a": a, "b": {"model": "unit_lag"}}}
            tables |= {"signals": {"a.u1": "b.y", "b.u": "a.x1"}}
            tables |= {"bonds": {"link": ["a.u1", "a.x1"]}}
            law = [[-1, -1], [1, -1]], [1, 0], [0.5 * steady] * 2
        else:
            a = self.fmu(f1="k - u1 - x1", x1=0.5 * (steady and hidden))
            a["ports"] = {"shaft": {"speed": "u1", "torque": "-x1"}}
            a["units"] = {"u1": "rad/s", "x1": "N*m"}
            wheel = {"model": "flywheel", "inertia": 1, "viscous_friction": 1}
            tables = {"components": {"a": a, "b": wheel}, "nodes": {"n": ["a.shaft", "b.shaft"]}}
            law = [[-1, -1], [1, -1]], [1, 0], [0.5 * steady] * 2
        tables["components"]["a"] |= {"k": 1, "fault_time": FAULT, **fault}
        tables["components"]["a"] |= {"period": PERIOD, "h": f"{CROSSING} - t", "jump2": "t"}
        tables["simulation"] = {"stop": STOP, "step": STEP, "algorithm": self.algorithm}
        tables["simulation"]["start_from"] = self.start
        tables["events"] = [
            {"at": TUNED, "set": {"a.k": 2}},
            {"at": SWITCHED, "set": {"a.Int32_in": 7}},
        ]
        tables["record"] = {"signals": ["a.x1", "a.x2", "a.ticks", "a.Int32_out"]}
        return tables, law

    @property
    def refusal(self):
        """What the error must say, if the algorithm cannot run this case."""
        if self.algorithm == "energy" and self.place in ("alone", "node"):
            return "bonds"
        iterates = self.algorithm == "iterative" and self.place in ("plant", "loop")
        if not self.saves and (
            (iterates and self.solver != "cvode") or self.algorithm == "midpoint"
        ):
            return "repeats steps, but .* cannot save (its|their) state"
        return None


def exact(law, times):
    matrix, column, first = law
    whole = np.block([[np.array(matrix), np.array(column)[:, None]], [np.zeros(len(first) + 1)]])
    at_tuning = expm(whole * TUNED) @ [*first, 1]
    at_tuning[-1] = 2
    states = [
        expm(whole * t) @ [*first, 1] if t <= TUNED else expm(whole * (t - TUNED)) @ at_tuning
        for t in times
    ]
    return [state[0] for state in states]


def assert_right(case, results, law, end):
    """A signal that is a step late makes an error of about STEP * t^2 * k, which is below 4e-4.
    An event that was a step late would make one of STEP, which is 5e-3."""
    assert results.time[-1] == pytest.approx(end[0], abs=end[1])
    assert results["a.x1"] == pytest.approx(exact(law, results.time), abs=1e-3)
    assert [*results["a.Int32_out"]] == [7 * (t > SWITCHED) for t in results.time]
    if case.solver != "own":
        assert [*results["a.ticks"]] == [t // PERIOD for t in results.time]
    if case.solver == "cvode":
        assert results["a.x2"] == pytest.approx(CROSSING * (results.time > CROSSING), abs=1e-8)


def runs_to_the_stop(case):
    tables, law = case.system()
    assert_right(case, cosim.run(tables, models=MODELS), law, (STOP, 1e-12))


def is_saved_and_restored_and_then_ends_early(case):
    tables, law = case.system(fault="stop")
    with cosim.Simulation(tables, models=MODELS) as plant:
        plant.advance_to(0.03)
        if case.saves:
            state = plant.save()
            plant["a.k"] = 50
            plant.advance_to(0.12)
            plant.restore(state)
        else:
            with pytest.raises(cosim.InputError, match="a cannot save and restore its state"):
                plant.save()
        with pytest.raises(cosim.InputError, match="a component ended the run"):
            plant.advance_to(STOP)
    assert_right(case, plant.results, law, (FAULT + STEP / 2, STEP * 0.51))
    assert any("it ended the run" in warning for warning in plant.results.warnings)


def fails(case):
    tables, law = case.system(fault="error")
    with pytest.raises(
        cosim.RunError, match=r"a at t = 0.1[45]\d* s: it returned an error"
    ) as error:
        cosim.run(tables, models=MODELS)
    assert_right(case, error.value.results, law, (FAULT, 1e-12))


STORIES = [runs_to_the_stop, is_saved_and_restored_and_then_ends_early, fails]


@pytest.fixture(autouse=True)
def _algorithm_plugin(monkeypatch):
    """The plugins are remembered under this file's own MODELS, so no other test sees this one."""
    monkeypatch.setattr(cache, "_memoising", True)
    entry = EntryPoint("mine", "mock.algorithms", "cosim")
    entries = plugins._entries
    monkeypatch.setattr(plugins, "_entries", lambda installed: [*entries(installed), entry])


@pytest.mark.parametrize(
    ("case", "story"),
    [
        (Case("node", "adaptive", "steady", 2, "cvode", True), STORIES[1]),
        (Case("loop", "iterative", "rest", 2, "own", True), STORIES[1]),
        (Case("plant", "midpoint", "steady", 2, "cvode", True), STORIES[0]),
    ],
    ids=lambda each: getattr(each, "__name__", str(each)),
)
def test_a_few_cases_in_the_worker(case, story):
    story(case)


class EngineInThisProcess(Engine):
    """Each failure of an FMU would cost a new worker. Here the FMUs are freed after it, too."""

    def __init__(self, plant, recording, interactive, shape, interrupt):
        self.pages = np.empty(shape)
        slots = [*(adapter.WatchdogSlot * 64)()]
        super().__init__(plant, recording, interactive, self.pages, slots)


CASES = [
    Case(place, algorithm, start, *kind, saves)
    for place, algorithm, start, kind, saves in itertools.product(
        ["alone", "loop", "plant", "node"],
        ALGORITHMS,
        ["rest", "steady"],
        [(2, "own"), (3, "own"), (3, "events"), (2, "cvode"), (3, "cvode")],
        [True, False],
    )
]


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES, ids=str)
def test_every_case(case, monkeypatch):
    monkeypatch.setattr(simulation, "WorkerClient", EngineInThisProcess)
    if case.refusal:
        with pytest.raises(cosim.InputError, match=case.refusal):
            runs_to_the_stop(case)
    else:
        for story in STORIES:
            story(case)


@pytest.mark.slow
def test_a_time_event_between_two_ticks_of_the_master_follows_a_completed_step():
    tables, _ = Case("node", "gauss-seidel", "rest", 2, "cvode", False).system()
    tables["components"]["a"]["period"] = 0.001
    tables["simulation"] |= {"step": 0.003, "stop": 0.0305}
    assert cosim.run(tables | {"events": []}, models=MODELS)["a.ticks"][-1] == 30


@pytest.mark.slow
def test_an_fmu_may_ask_for_an_event_after_every_step():
    """Each event restarts CVODE, whose steps towards the state event are then very short."""
    tables, _ = Case("alone", "gauss-seidel", "rest", 2, "cvode", False).system()
    tables["components"]["a"] |= {"fmu": str(mock(2, "step events")), "h": "0.08 - t"}
    assert cosim.run(tables, models=MODELS)["a.x2"][-1] == pytest.approx(0.08)


@pytest.mark.slow
@pytest.mark.parametrize(
    "case",
    [
        Case("plant", "gauss-seidel", "steady", 3, "cvode", True),
        Case("node", "gauss-seidel", "rest", 2, "own", False),
    ],
    ids=str,
)
def test_no_call_follows_a_fatal_error_in_a_trial_run(case):
    tables, _ = case.system(fault="fatal", fault_time=STEP / 2)
    with pytest.raises(cosim.RunError, match=r"(?s)a at t = .* Fatal in a trial run.*has seized"):
        cosim.run(tables, models=MODELS)


@pytest.mark.slow
class TestASteadyStartThatTakesNewInstances:
    @pytest.mark.parametrize("place", ["plant", "node"])
    def test_fmi_1_is_initialised_before_it_is_read(self, place):
        tables, _ = Case(place, "gauss-seidel", "steady", 1, "own", False).system()
        results = cosim.run(tables | {"events": []}, models=MODELS)
        assert results["a.x1"] == pytest.approx(0.5, abs=1e-4)

    def test_no_saved_state_outlives_its_instance(self):
        """The algebraic loop is iterated. At rest, x = 1 - y and y = x - y / 2."""
        a = fmu_table(f1="1 - u2 - x1", g1="x1 - u1/2", units={"y1": "1"})
        tables = {"simulation": {"stop": STOP, "step": STEP}}
        tables["components"] = {"a": a, "b": {"model": "unit_lag"}}
        tables["signals"] = {"a.u1": "a.y1", "b.u": "a.y1", "a.u2": "b.y"}
        assert cosim.run(tables, models=MODELS)["a.y1"] == pytest.approx(0.4, abs=1e-3)

    def test_an_event_on_a_node_follows_a_completed_step(self):
        """The FMU is a rotor, and the search for its speed of 0.5 passes an event at 0.05."""
        tables, _ = Case("node", "gauss-seidel", "steady", 3, "cvode", False).system()
        rotor = {"ports": {"shaft": {"speed": "x1", "torque": "u1"}}, "f1": "k + u1 - x1"}
        rotor |= {"units": {"x1": "rad/s", "u1": "N*m"}, "period": 0, "h": "0.05 - x1"}
        tables["components"]["a"] |= rotor
        results = cosim.run(tables | {"events": []}, models=MODELS)
        assert results["a.x1"] == pytest.approx(0.5, abs=1e-4)
