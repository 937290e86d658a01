"""An exported FMU accepts every sequence of calls that FMI allows, and detours leave no trace.

A run is a list of calls. Between them come random detours: reading all that may be read, running
ahead with other values and then restoring a state or resetting, and moving to another instance.
"""

import random

import fmpy
import numpy as np
import pytest
from fmpy.simulation import instantiate_fmu

import cosim
from bench import MODELS
from mock_fmu import fmu_table, mock, scenario

STEP, STEPS = 1e-3, 6
INSTANTIATED, INITIALISING, EVENT, STEPPING, AFTER_SET, CONTINUOUS, TERMINATED = range(7)


class Importer:
    """FMPy raises an exception if a call returns an error."""

    def __init__(self, folder, kind):
        self.described = described = fmpy.read_model_description(folder)
        self.new, self.exchange = described.fmiVersion != "2.0", kind == "ModelExchange"
        self.detours = ["none", "read", "restore", "reset"]
        self.can_serialise = described.coSimulation.canSerializeFMUstate
        self.detours += ["move"] * self.can_serialise
        self.instantiate = lambda: instantiate_fmu(folder, described, kind, logger=lambda *_: None)
        self.variables = [v for v in described.modelVariables if v.causality != "independent"]
        self.outputs = [v for v in self.variables if v.causality == "output"]

    def get(self, fmu, variables):
        return [getattr(fmu, f"get{v.type}")([v.valueReference])[0] for v in variables]

    def set(self, fmu, wanted, factor):
        """A Real takes its start value times `factor`, or 1 - factor in place of zero. A Boolean is
        reversed once the factor has fallen far enough."""
        for v in filter(wanted, self.variables):
            if v.type == "Boolean":
                value = (v.start in ("true", "1")) != (factor < 0.985)
            else:
                value = float(v.start) * factor or 1 - factor
            getattr(fmu, f"set{v.type}")([v.valueReference], [value])

    def settle(self, fmu):
        while (fmu.updateDiscreteStates() if self.new else fmu.newDiscreteStates())[0]:
            pass
        fmu.enterContinuousTimeMode()

    def euler_step(self, fmu, time):
        n = self.described.numberOfContinuousStates
        x, dx = np.zeros(n), np.zeros(n)
        if n:
            fmu.getContinuousStates(np.ctypeslib.as_ctypes(x), n)
            rates = fmu.getContinuousStateDerivatives if self.new else fmu.getDerivatives
            rates(np.ctypeslib.as_ctypes(dx), n)
            x += STEP * dx
            fmu.setContinuousStates(np.ctypeslib.as_ctypes(x), n)
        fmu.setTime(time + STEP)
        fmu.completedIntegratorStep(False)

    def calls(self, parameter, factor):
        """Each item is a call on an instance, and the state that it leads to."""

        def is_input(v):
            return v.causality == "input"

        def is_changed(v):
            return v.name == parameter

        yield lambda fmu: self.set(fmu, is_changed, factor**2), INSTANTIATED
        if not self.new:
            yield lambda fmu: fmu.setupExperiment(startTime=0), INSTANTIATED
        yield lambda fmu: fmu.enterInitializationMode(), INITIALISING
        yield lambda fmu: self.set(fmu, is_changed, factor), INITIALISING
        yield lambda fmu: self.set(fmu, is_input, factor), INITIALISING
        yield lambda fmu: fmu.exitInitializationMode(), EVENT if self.exchange else STEPPING
        for k in range(STEPS):
            state = EVENT if self.exchange else AFTER_SET
            yield lambda fmu, k=k: self.set(fmu, is_input, factor - k / 500), state
            if self.exchange:
                yield self.settle, CONTINUOUS
                yield lambda fmu, k=k: self.euler_step(fmu, k * STEP), CONTINUOUS
                yield lambda fmu: fmu.enterEventMode(), EVENT
            else:
                yield lambda fmu, k=k: fmu.doStep(k * STEP, STEP, False), STEPPING
        yield lambda fmu: fmu.terminate(), TERMINATED

    def readable(self, state):
        if state == INSTANTIATED:
            return [v for v in self.variables if self.new and v.start is not None]
        if state == INITIALISING and not self.new:
            return self.outputs + [each.variable for each in self.described.initialUnknowns]
        return [] if state == AFTER_SET else self.variables

    def run(self, parameter, chance=None):
        """The outputs at the end. There are detours if `chance` is a random generator."""
        fmu, calls, others = self.instantiate(), *([*self.calls(parameter, f)] for f in (0.99, 0.9))
        for done, (call, state) in enumerate(calls, start=1):
            call(fmu)
            detour = chance and chance.choice(self.detours)
            if detour == "read":
                self.get(fmu, self.readable(state))
            elif detour in ("restore", "reset"):
                saved = fmu.getFMUState()
                for other, _ in others[done : chance.randint(done, len(others))]:
                    other(fmu)
                if detour == "reset":
                    fmu.reset()
                if detour == "restore" or (self.can_serialise and chance.random() < 0.5):
                    fmu.setFMUState(saved)
                else:
                    for again, _ in calls[:done]:
                        again(fmu)
                fmu.freeFMUState(saved)
            elif detour == "move":
                saved = fmu.getFMUState()
                serialised, old, fmu = fmu.serializeFMUState(saved), fmu, self.instantiate()
                old.freeFMUState(saved)
                old.freeInstance()
                fmu.setFMUState(saved := fmu.deserializeFMUState(serialised))
                fmu.freeFMUState(saved)
        outputs = self.get(fmu, self.outputs)
        fmu.freeInstance()
        return outputs


def assert_detours_leave_no_trace(path, parameter, runs=6):
    """Newton's method starts from its last solution, so reading may change the last digits."""
    folder = fmpy.extract(path, path.with_suffix(""))
    described = fmpy.read_model_description(folder)
    for kind in ["CoSimulation"] + ["ModelExchange"] * bool(described.modelExchange):
        importer = Importer(folder, kind)
        plain = importer.run(parameter)
        assert any(plain)
        for seed in range(runs):
            outputs = importer.run(parameter, random.Random(seed))
            assert outputs == pytest.approx(plain, rel=1e-9, abs=1e-12), (kind, seed)


@pytest.mark.slow
@pytest.mark.parametrize("version", [2, 3])
def test_a_model(tmp_path, version):
    cosim.export("pelton", tmp_path / "it.fmu", fmi=version)
    assert_detours_leave_no_trace(tmp_path / "it.fmu", "runaway")


@pytest.mark.slow
@pytest.mark.parametrize(("version", "start"), [(2, "steady"), (3, "rest")])
def test_a_plant_with_an_inner_fmu_of_each_kind(tmp_path, version, start):
    """The mocks check the calls that the export makes on them."""
    components = {
        "a": fmu_table(mock(2), f1="p + u2 - u1 - x1", p=1, u2=1),
        "b": fmu_table(mock(3), solver="cvode", f1="u1 - x1", period=0.0025),
        "c": {"model": "lag"},
    }
    signals = {"b.u1": "a.x1", "c.u": "b.x1", "a.u1": "c.y"}
    record = {"signals": ["a.x1", "b.x1", "b.ticks", "c.y"]}
    path = scenario(
        tmp_path, components, signals=signals, record=record, step=STEP, start_from=start
    )
    options = {"fmi": version, "inputs": ["a.u2"], "parameters": ["a.p"], "models": MODELS}
    cosim.export(path, tmp_path / "it.fmu", **options)
    assert_detours_leave_no_trace(tmp_path / "it.fmu", "a.p", runs=2 if start == "steady" else 6)
