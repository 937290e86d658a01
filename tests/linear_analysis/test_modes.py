"""The modes of plants with no AC, against closed forms.

Such a plant is analysed at a step of 0.5 ms, and a loop of signals has a delay of one step. That
moves a mode of rate s by about 0.0005 s^2, which is within the 1 % that these checks allow.
"""

import csv
import math
import os
import pickle

import numpy as np
import pytest
from scipy.special import lambertw

import cosim
import governed_plant as governed
from bench import MODELS, example, invoke, toml
from cosim.component import Component, Input, Output, Parameter, Sampled, State, delay
from mock_fmu import fmu_table, mock


def near(values, rel=0.01):
    return pytest.approx(list(values), rel=rel)


def eigenvalues(result):
    return [mode.eigenvalue for mode in result.modes]


def control(controller, plant=None, **simulation):
    """A lag, 0.2 y' = u - y, whose controller reads y as `u1` and drives it by `y1`."""
    os.environ.pop("PYTEST_CURRENT_TEST", None)  # A change in it would cost a new worker.
    models = dict(MODELS)
    if isinstance(model := controller.get("model"), type):
        models["own"], controller = model, controller | {"model": "own"}
    scenario = {
        "simulation": {"stop": 1, "step": 5e-4, **simulation},
        "components": {"lag": plant or {"model": "lag", "tau": 0.2}, "controller": controller},
        "signals": {"controller.u1": "lag.y", "lag.u": "controller.y1"},
    }
    return cosim.stability(scenario, models=models)


def integral_control(gain):
    """The roots of 0.2 s^2 + s + gain, with the least stable first."""
    roots = np.roots([0.2, 1, gain]).astype(complex)
    return sorted(roots[roots.imag >= 0], key=lambda root: -root.real)


def sampled_integral_control(gain, period):
    """The exact pole if the integral is renewed from each sample, and is held until the next."""
    a = math.exp(-period / 0.2)
    poles = np.roots([1, gain * period * (1 - a) - 1 - a, a]).astype(complex)
    pole = np.log(poles[np.argmax(abs(poles))]) / period
    return complex(pole.real, abs(pole.imag))


class Integral:
    gain, low, high = (Parameter("1", "", default=value) for value in (1, -9, 9))
    dead_band = Parameter("1", "", default=0)
    u1 = Input("1", "", default=1)
    y1 = State("1", "", start=0.9)

    def step(self, time, dt):
        error = 1 - self.u1
        error -= min(max(error, -self.dead_band), self.dead_band)
        self.y1 = min(max(self.y1 + dt * self.gain * error, self.low), self.high)


def test_a_governed_plant_agrees_with_a_linearisation_by_hand_and_with_andes():
    result = cosim.stability(governed.SCENARIO, models=governed.MODELS)
    values, machine = governed.by_hand()
    assert eigenvalues(result) == near(values)  # The free angle has no mode.
    assert eigenvalues(result) == near(governed.ANDES)
    assert result.modes[0].rate == pytest.approx(governed.ANDES[0].real, rel=0.01)
    shares = [mode.participation["machine"] for mode in result.modes]
    assert shares == pytest.approx(machine, abs=0.005)
    assert result.least_damping == pytest.approx(-values[0].real / abs(values[0]), rel=0.01)
    assert (result.is_stable, result.caveats) == (True, [])
    assert pickle.loads(pickle.dumps(result)).modes == result.modes


def test_an_unstable_operating_point_is_found_and_reported(tmp_path):
    scenario = governed.SCENARIO | {"title": "<b>plant"}
    scenario["components"] = {
        name: {"model": f"{governed.__file__}:{model}"}
        for name, model in (("machine", "Machine"), ("governor", "Hygov"))
    }
    (tmp_path / "plant.toml").write_text(toml(scenario), encoding="utf-8")
    arguments = "stability", "plant.toml", "--set", "governor.temporary_droop=0.05"
    done = invoke(*arguments, cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    assert "The plant is unstable: a swing at" in done.stdout
    assert invoke(*arguments, "--strict", cwd=tmp_path).returncode == 3
    out = tmp_path / "results" / "plant-stability"
    rows = [*csv.DictReader((out / "eigenvalues.csv").read_text("utf-8").splitlines())]
    listed = [complex(float(row["real"]), float(row["imaginary"])) for row in rows]
    growing = governed.by_hand(0.05)[0][0]
    assert growing.real > 0
    assert listed[:2] == near([growing, growing.conjugate()])
    assert len(listed) == 5
    page = (out / "report.html").read_text("utf-8")
    assert "The plant is unstable" in page
    assert "<h1>&lt;b&gt;plant" in page


def test_the_states_of_a_python_component_are_seen():
    result = control({"model": Integral, "gain": 2}, start_from="rest")
    assert eigenvalues(result) == near(integral_control(2))
    assert result.modes[0].participation == pytest.approx({"lag": 0.5, "controller": 0.5}, abs=0.01)


def test_a_controller_of_the_wrong_sign_is_unstable_although_a_run_would_start_on_its_limit():
    result = control({"model": Integral, "gain": -2})
    assert eigenvalues(result) == near(integral_control(-2))
    assert (result.is_stable, result.least_damping) == (False, -1)


@pytest.mark.parametrize(("gain", "is_stable"), [(5, True), (12, False)])
def test_a_python_components_step_is_its_sampling_period(gain, is_stable):
    """Continuous control would be stable at any gain. Here the limit is 6.6, at half the rate."""
    result = control({"model": Integral, "gain": gain, "step": 0.4})
    assert eigenvalues(result)[:1] == near([sampled_integral_control(gain, 0.4)])
    assert result.is_stable is is_stable


@pytest.mark.slow
def test_a_sampled_value_is_sampled():
    class Digital(Component):
        period = Parameter("s", "")
        u1 = Input("1", "", default=1)
        y1 = Sampled("1", "", every=period)

        def update(self):
            yield self.y1, self.y1 + 20 * self.period * (1 - self.u1)

    for period in (0.007, 0.25):  # The first does not divide a cycle.
        result = control({"model": Digital, "period": period})
        assert eigenvalues(result)[:1] == near([sampled_integral_control(20, period)])


@pytest.mark.slow
def test_a_delay_in_a_loop_gives_the_roots_of_lamberts_function():
    class Late(Component):
        u1 = Input("1", "", default=0)
        y1 = Output("1", "")

        def equations(self):
            yield self.y1 == 3 * (1 - delay(self.u1, 0.3))

    # 0.2 s + 1 + 3 exp(-0.3 s) = 0
    root = lambertw(-3 * 1.5 * math.exp(1.5)) / 0.3 - 5
    result = control({"model": Late})
    assert eigenvalues(result)[:1] == near([root])
    assert result.is_stable is False


def test_a_controller_on_its_limit_is_named():
    class Limited(Component):
        u1 = Input("1", "", default=0)
        y1 = Output("1", "")

        def equations(self):
            yield self.y1 == cosim.component.limit(5 * (1 - self.u1), 0, 0.5)

    result = control({"model": Limited})
    assert eigenvalues(result) == near([-5])
    assert (result.is_stable, result.idle) == (True, ["controller"])
    assert "controller does not answer" in result.caveats[0]


def test_a_dead_band_cannot_be_judged():
    result = control({"model": Integral, "dead_band": 0.07})
    assert result.is_stable is None


def test_an_attribute_that_is_no_state_forbids_a_verdict_but_a_counter_does_not():
    class Counting(Integral):
        calls = 0

        def step(self, time, dt):
            self.calls += 1
            super().step(time, dt)

    class Forgetful(Integral):
        hidden = 0.0

        def step(self, time, dt):
            self.hidden += dt * (1 - self.u1)
            self.y1 += dt * (1 - self.u1 + 50 * self.hidden)

    assert control({"model": Counting}).is_stable
    result = control({"model": Forgetful})
    assert result.is_stable is None
    assert "not declared as a State" in result.doubts[0]


def test_two_integrators_on_one_error_have_no_margin():
    class Sum:
        first, second = Input("1", "", default=0), Input("1", "", default=0)
        total = Output("1", "")

        def step(self, time, dt):
            self.total = self.first + self.second

    components = {"lag": {"model": "lag", "tau": 0.2}, "sum": {"model": "sum"}}
    components |= {name: {"model": "integral"} for name in "ab"}
    signals = {"a.u1": "lag.y", "b.u1": "lag.y", "lag.u": "sum.total"}
    signals |= {"sum.first": "a.y1", "sum.second": "b.y1"}
    scenario = {"simulation": {"stop": 1, "step": 5e-4}, "components": components}
    models = MODELS | {"integral": Integral, "sum": Sum}
    result = cosim.stability(scenario | {"signals": signals}, models=models)
    assert eigenvalues(result) == near([0, *integral_control(2)])
    assert (result.least_damping, sorted(result.modes[0].components)) == (0, ["a", "b"])
    assert "edge of stability" in repr(result)


@pytest.mark.slow
def test_an_fmu_for_model_exchange_shows_its_states_and_one_for_co_simulation_hides_them():
    equations = {"f1": "2 * (1 - u1)", "g1": "x1", "x1": 0.3}
    seen = control(fmu_table(mock(), solver="cvode", **equations))
    assert eigenvalues(seen) == near(integral_control(2))
    assert seen.is_stable
    hidden = control(fmu_table(mock(), solver="own", **equations))
    assert eigenvalues(hidden) == near([-5])
    assert hidden.is_stable is None
    assert 'set controller.solver = "cvode"' in hidden.caveats[0]


@pytest.mark.slow
def test_a_co_simulation_fmu_in_no_loop_is_left_out_of_the_verdict():
    os.environ.pop("PYTEST_CURRENT_TEST", None)
    components = {"lag": {"model": "lag"}, "source": fmu_table(mock(), solver="own", g1="1")}
    scenario = {"simulation": {"stop": 1, "step": 0.01}, "components": components}
    result = cosim.stability(scenario | {"signals": {"lag.u": "source.y1"}}, models=MODELS)
    assert eigenvalues(result) == near([-1])
    assert "Apart from source, the plant is stable" in repr(result)


@pytest.mark.slow
def test_water_hammer_has_the_standing_waves_of_a_pipe_with_an_orifice():
    """With no friction, each return of a wave after 2 L / a scales it by the end's reflection."""
    scenario = example("valve-closure")
    scenario["components"]["penstock"]["friction"] = 0
    result = cosim.stability(scenario, set={"valve.bore": "20 mm"})
    flow = math.pi * 0.01**2 * math.sqrt(2 * 9.81 * 60 / 1.06)
    orifice, pipe = 2 * 60 / flow, 1100 / (9.81 * math.pi * 0.1**2)
    rate = math.log((orifice - pipe) / (orifice + pipe)) * 1100 / 300
    waves = sorted(result.modes, key=lambda mode: mode.frequency)
    assert [mode.frequency for mode in waves] == near(np.array([1, 3, 5, 7]) * 1100 / 600, 1e-3)
    assert waves[0].rate == pytest.approx(rate, rel=0.01)
    assert [mode.is_overtone for mode in waves] == [False, True, True, True]
