"""Events, first values and changed parameters of exported models, in FMPy."""

import contextlib
from pathlib import Path
from tempfile import mkdtemp

import fmpy
import numpy as np
import pytest
from fmpy.validation import validate_fmu

import cosim
from bench import BALANCED, Lag, waves
from cosim.component import (
    Component,
    Input,
    Output,
    Parameter,
    Sampled,
    State,
    Switch,
    der,
    floor,
    previous,
    sqrt,
    where,
)
from cosim.exporting import from_model
from cosim.registry.plugins import discover

INTERFACES = pytest.mark.parametrize("interface", ["CoSimulation", "ModelExchange"])
PHASES = [f"terminal.v_{phase}" for phase in "abc"]
CALLBACKS = []
"""These must stay alive, since FMPy calls the last logger that it was given for every later FMU."""


class Ramp(Component):
    """x rises until it is 1, and then more slowly. The other variables watch it."""

    slope = Parameter("1/s", "", default=2)
    x = State("1", "")
    root = Output("1", "")
    latched = Switch("1", "")
    timer = Sampled("s", "")
    sample = Sampled("1", "", every=0.3)

    def equations(self):
        yield der(self.x) == where(self.x < 1, self.slope, 0.5)
        yield self.root == where(self.x < 1, sqrt(1 - self.x), 0)

    def update(self):
        yield self.timer, where((self.x > 0.5) & ~self.latched, self.timer + self.dt, 0)
        yield self.latched, self.latched | (self.timer > 0.4)
        yield self.sample, self.x


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    made = {}

    def exported(model, **options):
        name = getattr(model, "__name__", model)
        if (key := repr((name, options))) not in made:
            path = made[key] = str(tmp_path_factory.mktemp("fmu") / f"{name}.fmu")
            own = {} if isinstance(model, str) else {name: model}
            assert cosim.export(name, path, models=own, **options) == validate_fmu(path) == []
        return made[key]

    return exported


@contextlib.contextmanager
def initialised(path, interface, log=None):
    description = fmpy.read_model_description(path)
    folder = fmpy.extract(path, mkdtemp(dir=Path(path).parent))
    logger = None if log is None else lambda *message: log.append(message[-1].decode())
    fmu = fmpy.instantiate_fmu(folder, description, interface, logger=logger)
    CALLBACKS.append(fmu.callbacks)
    at = {variable.name: [variable.valueReference] for variable in description.modelVariables}
    fmu.get = lambda name: fmu.getReal(at[name])[0]
    fmu.set = lambda name, value: fmu.setReal(at[name], [value])
    try:
        fmu.setupExperiment()
        fmu.enterInitializationMode()
        fmu.exitInitializationMode()
        yield fmu
    finally:
        fmu.freeInstance()


def table(time, **columns):
    columns = {"time": time} | columns
    return np.rec.fromarrays([*columns.values()], names=[*columns])


@pytest.mark.parametrize("version", [2, pytest.param(3, marks=pytest.mark.slow)])
def test_events_fall_at_their_exact_instants(exported, version):
    """Rows are 1 s apart, so every other row is an event. The lines are straight, so are exact."""
    rows = fmpy.simulate_fmu(
        exported(Ramp, fmi=version), fmi_type="ModelExchange", stop_time=1, output_interval=1
    )
    assert np.unique(rows["time"].round(6)) == pytest.approx([0, 0.25, 0.3, 0.5, 0.6, 0.65, 0.9, 1])
    assert rows["time"][rows["latched"].argmax()] == pytest.approx(0.65)
    last = {name: rows[name][-1] for name in ("x", "root", "timer", "sample")}
    assert last == pytest.approx({"x": 1.25, "root": 0, "timer": 0, "sample": 1.2})


@pytest.mark.slow
def test_a_comparison_is_frozen_until_the_event_and_an_event_that_was_missed_is_asked_for(exported):
    with initialised(exported(Steps), "ModelExchange") as fmu:
        fmu.newDiscreteStates()
        fmu.enterContinuousTimeMode()
        assert not fmu.completedIntegratorStep()[0]
        fmu.set("u", 2)
        assert fmu.get("y") == 0
        assert fmu.completedIntegratorStep()[0]
        fmu.enterEventMode()
        fmu.newDiscreteStates()
        assert fmu.get("y") == 3


class Steps(Component):
    u = Input("1", "", default=0)
    y = Output("1", "")

    def equations(self):
        yield self.y == (self.u > 1) + floor(self.u)


@INTERFACES
def test_a_parameter_set_after_initialisation_acts_from_the_start(exported, interface):
    log = []
    with initialised(exported(Ramp, fmi=2), interface, log) as fmu:
        fmu.set("initial_x", 0.75)
        fmu.set("slope", 1)
        assert [fmu.get(name) for name in ("state.x", "root", "der(state.x)")] == pytest.approx(
            [0.75, 0.5, 1], abs=1e-6
        )
        if interface == "ModelExchange":
            assert fmu.newDiscreteStates()[3], "it must say that its states have changed"
    assert log == []


def test_a_parameter_is_tuned_during_co_simulation(exported):
    path = exported(Lag)
    variability = {v.name: v.variability for v in fmpy.read_model_description(path).modelVariables}
    assert (variability["tau"], variability["initial_y"]) == ("tunable", "fixed")
    with initialised(path, "CoSimulation") as fmu:
        fmu.set("tau", 0.2)
        fmu.set("u", 1)
        fmu.doStep(0, 0.2)
        fmu.set("tau", 0.05)
        fmu.doStep(0.2, 0.1)
        assert fmu.get("y") == pytest.approx(1 - np.exp(-1 - 2), abs=1e-6)


class Counter(Component):
    n = Sampled("1", "")

    def update(self):
        yield self.n, self.n + 1


class Rising(Component):
    u = Input("1", "", default=0)
    rises = Switch("1", "")

    def update(self):
        yield self.rises, self.u > previous(self.u)


class Peak(Component):
    u = Input("1", "", default=0)
    peak = Sampled("1", "")

    def update(self):
        yield self.peak, where(self.u > self.peak, self.u, self.peak)


@pytest.mark.parametrize("model", [Counter, Rising, Peak])
def test_a_model_that_needs_its_steps_has_no_model_exchange(model):
    spec = from_model.model_spec("it", {}, discover({"it": model}))
    assert spec.ode is None
    assert spec.why_no_ode


@pytest.mark.slow
@INTERFACES
def test_a_flywheel_coasts_from_its_first_speed(exported, interface):
    path = exported("flywheel", set={"shaft.speed": "600 rpm", "viscous_friction": 2})
    options = {"fmi_type": interface, "stop_time": 1, "relative_tolerance": 1e-9}
    for values, first in (({}, 20 * np.pi), ({"initial_speed": 157}, 157)):
        rows = fmpy.simulate_fmu(path, start_values=values, **options)
        assert rows["shaft.speed"] == pytest.approx(first * np.exp(-2 * rows["time"]), 1e-6)


@pytest.mark.slow
@INTERFACES
def test_a_tank_starts_at_its_first_level_or_else_at_its_crest(exported, interface, capsys):
    """0.2 m^3/s into 5 m^2 raise the level by 0.04 m a second."""
    options = {"filename": exported("forebay"), "fmi_type": interface, "stop_time": 1}
    rows = fmpy.simulate_fmu(start_values={"initial_level": 29}, **options)
    assert rows["level"] == pytest.approx(29 + 0.04 * rows["time"])
    assert "initial_level" not in capsys.readouterr().out
    assert fmpy.simulate_fmu(start_values={"crest": 35}, **options)["level"][0] == pytest.approx(35)
    assert "initial_level was left at 30" in capsys.readouterr().out


@pytest.mark.slow
def test_every_rotor_has_a_first_speed_and_every_column_a_first_flow():
    wanted = dict.fromkeys(["induction", "synchronous_circuit", "induction_generator"], "speed")
    for model, name in (wanted | {"penstock": "flow", "surge_tank": "level"}).items():
        spec = from_model.model_spec(model, {f"initial_{name}": 3}, discover())
        assert {v.name: v.start for v in spec.having("first_value")}[f"initial_{name}"] == 3


@pytest.mark.slow
def test_a_load_opens_at_a_current_zero(exported):
    """Phase a is an RL circuit, and phases b and c are resistors, whose inductors have vanished."""
    time, w, angle = np.arange(0, 0.04, 2e-5), 100 * np.pi, np.arccos(0.8)
    supply = dict(zip(PHASES, waves(BALANCED, 50, time), strict=True))
    given = table(time, **supply, connected_a=time < 0.021, connected_b=time < 0.021)
    options = {"fmi_type": "ModelExchange", "output_interval": 2e-5, "stop_time": 0.039}
    options |= {"relative_tolerance": 1e-6, "start_values": {"power_factor_a": 0.8}}
    rows = fmpy.simulate_fmu(exported("load"), input=given, **options)
    t, peak = rows["time"], (2 / 3) ** 0.5 * 10e3 / 400
    a = peak / 0.8 * (np.cos(w * t - angle) - 0.8 * np.exp(-w * t / np.tan(angle)))
    b, c = (peak * np.cos(w * t - k * 2 * np.pi / 3) for k in (1, 2))
    zero_a, zero_b = (2.5 * np.pi + angle) / w, (2.5 * np.pi - np.pi / 3) / w
    # FMPy holds an input over each step of its solver, and a hold of 20 us is 0.6 % of the peak.
    assert rows["i_a"] == pytest.approx(a * (t < zero_a), abs=0.006 * peak)
    assert rows["i_b"] == pytest.approx(b * (t < zero_b), abs=1e-3)
    assert rows["i_c"] == pytest.approx(c, abs=1e-3)
    assert t[np.flatnonzero(rows["i_b"])[-1]] == pytest.approx(zero_b, abs=1e-7)


@pytest.mark.slow
@INTERFACES
def test_a_capacitor_that_takes_its_current_gives_its_voltage(exported, interface):
    path = exported("capacitor", inputs=["terminal.i"], set={"discharge_time": 0.1})
    options = {"fmi_type": interface, "stop_time": 0.2, "relative_tolerance": 1e-8}
    rows = fmpy.simulate_fmu(path, start_values={"terminal.i_a": 0.1}, **options)
    exact = 0.1 * 0.1 / 50e-6 * (1 - np.exp(-rows["time"] / 0.1))
    assert rows["terminal.v_a"] == pytest.approx(exact, abs=1e-3)


@pytest.mark.slow
def test_households_draw_the_same_appliances_at_time_events(exported):
    path = exported("households", set={"on_time": 0.3, "off_time": 0.3})
    options = {"stop_time": 0.492, "output_interval": 0.0123, "record_events": False}
    stepped = fmpy.simulate_fmu(path, fmi_type="CoSimulation", **options)
    rows = fmpy.simulate_fmu(path, fmi_type="ModelExchange", **options)
    rows = rows[np.searchsorted(rows["time"], stepped["time"] - 1e-9)]
    assert len({*stepped["appliances_a"]}) > 3
    assert [*rows["appliances_a"]] == [*stepped["appliances_a"]]
