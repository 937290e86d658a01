"""Phasor mode beside Python classes, imported FMUs and equations that keep a step of their own."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import cosim
from bench import MODELS, example
from cosim.component import Component, Input, Output, Parameter, Sampled, Shaft, State
from cosim.scenario.load import load_plant
from mock_fmu import fmu_table, mock

SHAFT = {
    "ports": {"shaft": {"speed": "u1", "torque": "-y1"}},
    "units": {"u1": "rad/s", "y1": "N*m"},
}
WHEEL = {"model": "flywheel", "inertia": 2, "viscous_friction": 1}
LAKE = {"model": "reservoir", "level": 25}
WATERWAY = {"top": ["lake.outlet", "pipe.inlet"], "foot": ["pipe.outlet", "turbine.inlet"]}


def fmu_of_kind(kind, **keys):
    """Only "own" can save its state. "plain" is co-simulation that cannot repeat a step."""
    fmu = mock() if kind == "own" else mock(flags="")
    return fmu_table(fmu, solver="own" if kind == "plain" else kind, **keys)


def water_turbine(kind, flow, torque, **keys):
    """Its formulas read the head u1 and the speed u2."""
    ports = {"shaft": {"speed": "u2", "torque": "-y2"}, "inlet": {"head": "u1", "flow": "y1"}}
    units = {"u1": "m", "y1": "m^3/s", "u2": "rad/s", "y2": "N*m"}
    return fmu_of_kind(kind, g1=flow, g2=torque, ports=ports, units=units, **keys)


class Integral:
    """It drives `measured` to the setpoint."""

    gain = Parameter("1", "", default=0.5)
    setpoint = Input("1", "", default=1)
    measured = Input("1", "", default=0)
    out = State("1", "")

    def step(self, time, dt):
        self.out += dt * self.gain * (self.setpoint - self.measured)


class HiddenIntegral:
    setpoint = Input("1", "", default=1)
    measured = Input("1", "", default=0)
    out = Output("1", "")
    _sum = 0.0

    def step(self, time, dt):
        self._sum += dt * 0.5 * (self.setpoint - self.measured)
        self.out = self._sum


def closed_loop(control, lag=(), verify=False, **simulation):
    """With a lag of 0.5 s, the loop is y'' + 2 y' + y = setpoint. That doubles at 1 s."""
    scenario = {
        "simulation": {"stop": 4, "mode": "phasor", **simulation},
        "components": {"lag": {"model": "lag", "tau": 0.5, **dict(lag)}, "control": control},
        "signals": {"lag.u": "control.out", "control.measured": "lag.y"},
        "events": [{"at": 1, "set": {"control.setpoint": 2}}],
        "record": {"signals": ["lag.y"]},
    }
    models = MODELS | {"integral": Integral, "hidden": HiddenIntegral}
    return cosim.run(scenario, models=models, verify=verify)


def response(time):
    time = np.maximum(time, 0)
    return 1 - (1 + time) * np.exp(-time)


class TestSignals:
    @pytest.mark.parametrize("algorithm", ["gauss-seidel", "jacobi", "iterative", "adaptive"])
    @pytest.mark.parametrize("start_from", ["steady", "rest"])
    def test_a_python_class_closes_a_loop(self, algorithm, start_from):
        results = closed_loop({"model": "integral"}, algorithm=algorithm, start_from=start_from)
        true = response(results.time - 1) + (response(results.time) if start_from == "rest" else 1)
        # The output rises by up to 0.37 in a second, and is at most two steps of 10 ms off.
        assert results["lag.y"] == pytest.approx(true, abs=0.0074)
        assert not results.warnings

    def test_hidden_memory_is_reported(self):
        (warning,) = closed_loop({"model": "hidden"}).warnings
        assert "the start was not steady: control.out" in warning

    def test_a_loop_that_is_fast_for_the_step_is_reported(self):
        control, lag = {"model": "integral", "gain": 25}, {"tau": 0.01}
        (warning,) = closed_loop(control, lag).warnings
        assert "control.out crossed" in warning
        assert "shorten simulation.step" in warning
        assert not closed_loop(control, lag, step=1e-3, stop=1.5).warnings
        assert not closed_loop(control | {"step": "10 ms"}, lag).warnings

    def test_the_same_plant_in_waveforms_has_the_step_that_was_ignored(self):
        tables = {"simulation": {"stop": 1, "mode": "phasor"}}
        tables["components"] = {"control": {"model": "integral", "step": "1 ms"}}
        plant = load_plant(tables, None, {"integral": Integral})
        steps = [
            p.components["control"].every * p.experiment.step for p in (plant, plant.in_waveforms())
        ]
        assert steps == pytest.approx([10e-3, 1e-3])

    def test_an_unstable_exchange_names_the_signal_as_the_scenario_does(self):
        control = {"model": "integral", "gain": 400}
        warnings = closed_loop(control, {"tau": 1e-3}, stop=0.2, start_from="rest").warnings
        assert any(text.startswith("control.out oscillates or grows") for text in warnings)

    def test_verify_estimates_the_error_of_the_exchange(self):
        results = closed_loop({"model": "integral"}, verify=True)
        error = abs(results["lag.y"] - 1 - response(results.time - 1)).max()
        assert 0.7 * error < results.errors["lag.y"] < 1.5 * error

    @pytest.mark.slow
    def test_verify_estimates_the_error_of_the_fused_fmus_own_steps(self):
        scenario = {
            "simulation": {"stop": 10, "mode": "phasor", "start_from": "rest"},
            "components": {"lag": {"model": "lag", "u": 1}},
            "record": {"every": 1, "signals": ["lag.y"]},
        }
        results = cosim.run(scenario, models=MODELS, verify=True)
        error = abs(results["lag.y"] - (1 - np.exp(-results.time))).max()
        assert error < results.errors["lag.y"] < 2 * error  # It is 1.5 for the second order.
        assert "to see what phasors leave out" in results.warnings[0]

    @pytest.mark.slow
    def test_a_series_is_followed_between_rows(self, tmp_path):
        (tmp_path / "peak.csv").write_text("time,sum.u\n0,0\n0.2,0\n0.3,1\n0.5,0\n2,0\n")
        scenario = {
            "simulation": {"stop": 2, "mode": "phasor", "start_from": "rest"},
            "components": {"sum": {"model": "integrator"}},
            "events": [{"series": str(tmp_path / "peak.csv")}],
            "record": {"every": 1, "signals": ["sum.y"]},
        }
        # The area of the triangle, to within the solver's steps across its three bends.
        assert cosim.run(scenario, models=MODELS)["sum.y"][-1] == pytest.approx(0.15, rel=0.01)

    @pytest.mark.slow
    def test_a_bond_and_an_equation_component_with_a_longer_step(self, couple):
        """x' = y - 1 in the FMU and y' = 1 - x - y, with a sampled copy of y."""
        components = {
            "spring": fmu_table(f1="u1 - 1"),
            "mass": {"model": "lag", "gain": -1},
            "copy": {"model": "lag", "tau": 1e-6, "step": 0.5},
        }
        signals = {"spring.u1": "mass.y", "mass.u": "spring.x1", "copy.u": "mass.y"}
        settings = {"signals": signals, "bonds": {"link": ["mass.u", "mass.y"]}, "stop": 2}
        settings |= {"start_from": "rest", "algorithm": "energy"}
        ours = couple(components, mode="phasor", step=0.01, **settings)
        true = solve_ivp(
            lambda _, s: (s[1] - 1, -s[0] - s[1]), (0, 2.001), [0, 0], t_eval=ours.time, rtol=1e-9
        ).y[1]
        assert ours["mass.y"] == pytest.approx(true, abs=6e-3)  # That is one step's change.
        assert ours["copy.y"][75] == pytest.approx(ours["mass.y"][50], abs=1e-4)
        assert 0 < abs(ours.couplings["link"]) < 0.01  # About 1 J passes.


class Ticker(Component):
    """It counts its sampling instants, which no step of 10 ms ends at."""

    shaft = Shaft()
    count = Sampled("1", "", every=0.003)

    def equations(self):
        yield self.shaft.torque == self.shaft.speed

    def update(self):
        yield self.count, self.count + 1


class TestPorts:
    @pytest.mark.parametrize("kind", ["own", "cvode", "plain"])
    @pytest.mark.parametrize("start_from", ["rest", "steady"])
    def test_an_imported_turbine_drives_a_flywheel(self, couple, kind, start_from):
        """2 w' = (100 k - w) - w, with k stepping from 1 to 2 at 0.5 s."""
        results = couple(
            {"turbine": fmu_of_kind(kind, g1="100*k - u1", k=1, **SHAFT), "wheel": WHEEL},
            nodes={"shaft": ["turbine.shaft", "wheel.shaft"]},
            events=[{"at": 0.5, "set": {"turbine.k": 2}}],
            mode="phasor",
            step=0.01,
            start_from=start_from,
        )
        t = results.time
        true = 50 - 50 * np.exp(-t) * (start_from == "rest")
        true += 50 * (1 - np.exp(-np.maximum(t - 0.5, 0)))
        # BDF2 at a hundredth of the time constant errs by 1e-4 of the change. Without rollback the
        # torque of an event is a step late, and the first step after one is short.
        assert results["shaft.speed"] == pytest.approx(true, abs=0.3 if kind == "plain" else 0.01)
        assert results.energy.unexplained_share < (0.01 if kind == "plain" else 1e-3)
        assert not results.warnings

    def test_an_imported_fmu_on_an_electrical_node_is_refused(self, couple):
        names = {"voltage": ["u1", "u2", "u3"], "current": ["x1", "x2", "x3"]}
        units = dict.fromkeys(names["voltage"], "V") | dict.fromkeys(names["current"], "A")
        coils = fmu_table(ports={"terminal": names}, units=units)
        nodes = {"bus": ["mains.terminal", "coils.terminal"]}
        with pytest.raises(cosim.InputError, match="coils: is an imported FMU on an electrical"):
            couple({"mains": {"model": "mains"}, "coils": coils}, nodes=nodes, mode="phasor")

    @pytest.mark.slow
    @pytest.mark.parametrize("kind", ["own", "cvode"])
    def test_an_imported_inertia_sets_the_speed(self, couple, kind):
        ports = {"ports": {"shaft": {"speed": "x1", "torque": "u1"}}}
        rotor = fmu_of_kind(kind, f1="(u1 - x1)/2", units={"x1": "rad/s", "u1": "N*m"}, **ports)
        pelton = {"model": "pelton", "rated_power": 2500, "rated_speed": 50, "speed_ratio": 0.5}
        plant = {
            "nodes": {"shaft": ["turbine.shaft", "rotor.shaft"]},
            "mode": "phasor",
            "step": 0.01,
        }
        rest = couple({"turbine": pelton, "rotor": rotor}, start_from="rest", **plant)
        assert rest["shaft.speed"] == pytest.approx(50 * (1 - np.exp(-rest.time)), abs=0.1)
        steady = couple({"turbine": pelton, "rotor": rotor | {"x1": 30}}, **plant)
        assert steady["shaft.speed"] == pytest.approx(50, rel=1e-4)
        assert not steady.warnings

    @pytest.mark.slow
    def test_samples_within_a_step_are_all_taken(self):
        scenario = {
            "simulation": {"stop": 1, "mode": "phasor", "start_from": "rest"},
            "components": {"turbine": fmu_table(g1="1", **SHAFT), "ticker": {"model": "ticker"}},
            "nodes": {"shaft": ["turbine.shaft", "ticker.shaft"]},
        }
        assert cosim.run(scenario, models={"ticker": Ticker})["ticker.count"][-1] == 333

    @pytest.mark.slow
    def test_water_hammer_in_a_pipe_that_is_short_for_the_step(self, couple):
        """A wave crosses a reach in 5 ms. Joukowsky's head is a dQ / (g A), for 40 ms."""
        turbine = water_turbine("cvode", "k", "50", k=0.1, u1=20)
        pipe = {"model": "penstock", "length": 20, "bore": 0.3, "friction": 0, "wave_speed": 1000}
        results = couple(
            {"lake": LAKE, "pipe": pipe, "turbine": turbine, "wheel": WHEEL},
            nodes=WATERWAY | {"shaft": ["turbine.shaft", "wheel.shaft"]},
            events=[{"at": 0.1, "set": {"turbine.k": 0.09}}],
            mode="phasor",
            step=0.01,
            stop=0.2,
        )
        rise = 1000 * 0.01 / (9.81 * np.pi * 0.15**2)
        heads = results["foot.head"][[5, 12, 16, 20]] - 25
        assert heads == pytest.approx([0, rise, -rise, rise], abs=0.01 * rise)
        assert results["shaft.speed"] == pytest.approx(50)

    @pytest.mark.slow
    def test_the_village_with_an_imported_turbine_agrees_with_waveforms(self):
        scenario = example("village")
        torque = "270*root(abs(u1)/58.5)*(root(abs(u1)/58.5) - 0.47*u2/157.08)"
        turbine = water_turbine("cvode", "0.05*root(abs(u1)/58.5)", torque, u1=58.5, u2=157)
        scenario["components"]["turbine"] = turbine
        scenario["simulation"]["stop"], scenario["events"] = 2.5, scenario["events"][:1]
        waves, ours = (
            cosim.run(scenario, set={"simulation.mode": mode}) for mode in ("waveform", "phasor")
        )
        # These are the agreements that phasor mode is meant to keep.
        for name, steady, extreme in (("meter.frequency", 0.01, 0.1), ("meter.voltage", 0.3, 1)):
            assert ours[name][0] == pytest.approx(waves[name][0], abs=steady)
            for extremum in (np.min, np.max):
                assert extremum(ours[name]) == pytest.approx(extremum(waves[name]), abs=extreme)
        assert ours.energy.unexplained_share < 1e-4
