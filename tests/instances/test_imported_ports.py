"""Imported FMUs on nodes with built-in components, and an imported governor."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import cosim
from bench import LAB, NODES, PHASE_VOLTS, load
from cosim.scenario.load import load_plant
from mock_fmu import fmu_table, members, mock, pack, scenario

KINDS = ["own", "cvode", "euler", "plain"]


def fmu_of_kind(kind, **keys):
    """Only "own" can save its state. "plain" is co-simulation with no input derivatives."""
    fmu = mock() if kind == "own" else mock(flags="")
    return fmu_table(fmu, solver="own" if kind == "plain" else kind, **keys)


def shaft(speed, torque):
    units = {speed: "rad/s", torque.lstrip("-"): "N*m"}
    return {"ports": {"shaft": {"speed": speed, "torque": torque}}, "units": units}


def turbine_on_flywheel(couple, kind, **settings):
    """2 w' = (100 k - w) - w, with k stepping from 1 to 2 at 0.5 s."""
    turbine = fmu_of_kind(kind, g1="100*k - u1", k=1, **shaft("u1", "-y1"))
    return couple(
        {"turbine": turbine, "wheel": {"model": "flywheel", "inertia": 2, "viscous_friction": 1}},
        nodes={"shaft": ["turbine.shaft", "wheel.shaft"]},
        events=[{"at": 0.5, "set": {"turbine.k": 2}}],
        step=1e-3,
        **settings,
    )


def imported_rotor(couple, kind, **settings):
    """The rotor takes torque and gives speed. The Pelton's torque falls linearly with speed."""
    rotor = fmu_of_kind(kind, f1="(u1 - x1)/2", **shaft("x1", "u1"))
    pelton = {"model": "pelton", "rated_power": 2500, "rated_speed": 50, "speed_ratio": 0.5}
    return couple(
        {"turbine": pelton, "rotor": rotor | settings.pop("rotor", {})},
        nodes={"shaft": ["turbine.shaft", "rotor.shaft"]},
        step=1e-3,
        **settings,
    )


@pytest.mark.parametrize("kind", KINDS)
class TestEachKind:
    @pytest.mark.parametrize("start_from", ["rest", "steady"])
    def test_a_turbine_drives_our_flywheel(self, couple, kind, start_from):
        results = turbine_on_flywheel(couple, kind, start_from=start_from)
        t = results.time
        true = 50 - 50 * np.exp(-t) * (start_from == "rest")
        true += 50 * (1 - np.exp(-np.maximum(t - 0.5, 0)))
        # Without rollback the torque is one step late, which is 0.1 % of the time constant.
        assert results["shaft.speed"] == pytest.approx(true, abs=0.06 if kind == "plain" else 1e-3)
        assert results.energy.unexplained_share < 2e-3
        assert not results.warnings

    def test_our_turbine_drives_an_inertia(self, couple, kind):
        results = imported_rotor(couple, kind, start_from="rest")
        true = 50 * (1 - np.exp(-results.time))
        assert results["shaft.speed"] == pytest.approx(true, abs=0.06)
        assert results.energy.unexplained_share < 5e-3

    def test_an_inertia_starts_steady(self, couple, kind):
        results = imported_rotor(couple, kind, rotor={"x1": 30}, stop=0.1)
        assert results["shaft.speed"] == pytest.approx(50, rel=1e-5)
        assert not results.warnings

    @pytest.mark.parametrize("start_from", ["rest", "steady"])
    def test_a_nozzle_draws_from_our_penstock(self, couple, kind, start_from):
        nozzle = fmu_of_kind(kind, g1="k*u1/root(abs(u1) + 0.01)", k=0.02)
        nozzle |= {"ports": {"inlet": {"head": "u1", "flow": "y1"}}}
        nozzle |= {"units": {"u1": "m", "y1": "m^3/s"}}
        pipe = {"model": "penstock", "length": 100, "bore": 0.3, "friction": 0}
        results = couple(
            {"lake": {"model": "reservoir", "level": 25}, "pipe": pipe, "nozzle": nozzle},
            nodes={"top": ["lake.outlet", "pipe.inlet"], "foot": ["pipe.outlet", "nozzle.inlet"]},
            events=[{"at": 0.5, "ramp": 0, "set": {"nozzle.k": 0.025}}],
            step=1e-3,
            start_from=start_from,
        )

        def rate(t, flow):
            square = (flow / (0.02 if t < 0.5 else 0.025)) ** 2
            head = (square + np.sqrt(square**2 + 0.04 * square)) / 2
            return (25 - head) * 9.81 * np.pi * 0.3**2 / 4 / 100

        first = 0.02 * 25 / 25.01**0.5 * (start_from == "steady")
        true = solve_ivp(
            rate, (0, 1), [first], t_eval=results.time.clip(0, 1), max_step=0.01, rtol=1e-6
        ).y[0]
        assert results["pipe.flow"] == pytest.approx(true, abs=3e-4)  # The flow is about 0.1 m^3/s.

    def test_a_turbine_joins_water_and_a_shaft_while_its_gate_opens(self, couple, kind):
        turbine = fmu_of_kind(kind, g1="0.02*u3*root(abs(u1))", g2="u3*(4*u1 - u2)", u3=1, u1=20)
        turbine |= shaft("u2", "-y2")
        turbine["ports"]["inlet"] = {"head": "u1", "flow": "y1"}
        turbine["units"] |= {"u1": "m", "y1": "m^3/s"}
        components = {"lake": {"model": "reservoir", "level": 25}, "turbine": turbine}
        components["pipe"] = {"model": "penstock", "length": 100, "bore": 0.3, "friction": 0}
        components["wheel"] = {"model": "flywheel", "inertia": 2, "viscous_friction": 1}
        nodes = {"top": ["lake.outlet", "pipe.inlet"], "foot": ["pipe.outlet", "turbine.inlet"]}
        nodes["shaft"] = ["turbine.shaft", "wheel.shaft"]
        events = [{"at": 0, "ramp": 1, "set": {"turbine.u3": 3}}]
        results = couple(components, nodes=nodes, events=events, step=1e-3)

        def rates(t, x):
            gate = 1 + 2 * t
            head = (x[0] / (0.02 * gate)) ** 2
            return (25 - head) * 9.81 * np.pi * 0.15**2 / 100, (gate * (4 * head - x[1]) - x[1]) / 2

        true = solve_ivp(rates, (0, 1.001), [0.1, 50], t_eval=results.time, rtol=1e-8).y
        assert results["shaft.speed"] == pytest.approx(true[1], abs=0.06)

    @pytest.mark.parametrize("start_from", ["rest", "steady"])
    def test_a_three_phase_load_takes_its_current(self, couple, kind, start_from):
        """10 ohm and 20 mH in each phase, behind a line of 1 ohm and 1 mH."""
        coils = fmu_of_kind(kind, **{f"f{k}": f"(u{k} - 10*x{k})/0.02" for k in "123"})
        names = {"voltage": ["u1", "u2", "u3"], "current": ["x1", "x2", "x3"]}
        coils["ports"] = {"terminal": names}
        coils["units"] = dict.fromkeys(names["voltage"], "V") | dict.fromkeys(names["current"], "A")
        line = {"model": "line", "resistance": 1, "inductance": 1e-3}
        results = couple(
            {"mains": {"model": "mains"}, "line": line, "coils": coils},
            nodes={"a": ["mains.terminal", "line.near"], "b": ["line.far", "coils.terminal"]},
            step=5e-5,
            stop=0.04,
            start_from=start_from,
        )
        phasor = 2**0.5 * PHASE_VOLTS / (11 + 100j * np.pi * 0.021)
        true = (phasor * np.exp(100j * np.pi * results.time)).real
        if start_from == "rest":
            true -= phasor.real * np.exp(-results.time * 11 / 0.021)
        # Methods of the first order lag by half a step, which is 0.8 % of the amplitude.
        fraction = 0.02 if kind in ("plain", "euler") else 2e-3
        assert results["coils.x1"] == pytest.approx(true, abs=fraction * abs(phasor))
        assert not results.warnings


def two_inertias(couple, rotor, **settings):
    """A torque of 22 N*m drives 20 kg*m^2 of our own and the rotor's 2, so w = t."""
    components = {"drive": fmu_of_kind("plain", g1="22", **shaft("u1", "-y1"))}
    components["rotor"] = rotor | {"f1": "u1/2"} | shaft("x1", "u1")
    components["wheel"] = {"model": "flywheel", "inertia": 20}
    nodes = {"shaft": [f"{name}.shaft" for name in components]}
    return couple(components, nodes=nodes, step=0.01, start_from="rest", **settings)


@pytest.mark.parametrize("kind", KINDS)
def test_an_inertia_shares_a_shaft_with_a_larger_one(couple, kind):
    """The event splits a step, so the response must follow the step's length."""
    events = [{"at": 0.5003, "set": {"rotor.k": 1}}]
    results = two_inertias(couple, fmu_of_kind(kind), events=events)
    assert results["shaft.speed"] == pytest.approx(results.time, abs=2e-3)
    assert results["rotor.x1"] == pytest.approx(results.time, abs=2e-3)


def test_where_no_spare_instance_can_be_made_the_advice_is_model_exchange(couple):
    once = fmu_table(mock(flags="once"), solver="own")
    with pytest.raises(cosim.RunError, match=r'diverged.*set rotor.solver = "cvode"'):
        two_inertias(couple, once)
    results = two_inertias(couple, once | {"solver": "cvode"})
    assert results["shaft.speed"] == pytest.approx(results.time, abs=2e-3)


def generator(couple, solver, step=1e-4, **settings):
    """400 V behind 0.5 ohm, on a load of 3 kW. Returns the results and the steady current."""
    waves = {
        f"g{k}": f"326.6*sin({100 * np.pi}*t + {np.pi * (7 - 4 * k) / 6}) + u{k}/2"
        for k in (1, 2, 3)
    }
    names = {"voltage": ["y1", "y2", "y3"], "current": ["u1", "u2", "u3"]}
    units = dict.fromkeys(names["voltage"], "V") | dict.fromkeys(names["current"], "A")
    source = fmu_table(solver=solver, **waves, ports={"terminal": names}, units=units)
    components = {"source": source, "load": load(3000, power_factor=0.8)}
    nodes = {"bus": ["source.terminal", "load.terminal"]}
    results = couple(components, nodes=nodes, step=step, stop=0.02, **settings)
    phasor = 326.6 / (0.5 + 400**2 / 3750 * (0.8 + 0.6j))
    return results, (phasor * np.exp(100j * np.pi * results.time)).real


@pytest.mark.parametrize("solver", ["own", pytest.param("cvode", marks=pytest.mark.slow)])
def test_a_generator_whose_phase_follows_its_clock_starts_steady(couple, solver):
    results, steady = generator(couple, solver)
    assert results["load.i_a"] == pytest.approx(steady, abs=0.005)
    assert not results.warnings


@pytest.mark.parametrize("kind", ["cvode", "plain"])
def test_our_generator_starts_steady_on_imported_resistors_as_on_our_own(couple, kind):
    names = {"voltage": ["u1", "u2", "u3"], "current": ["y1", "y2", "y3"]}
    units = dict.fromkeys(names["voltage"], "V") | dict.fromkeys(names["current"], "A")
    resistors = fmu_of_kind(kind, **{f"g{k}": f"u{k}/800" for k in "123"})
    resistors |= {"ports": {"terminal": names}, "units": units}
    machines = {name: LAB[name] for name in ("turbine", "generator")}
    ours, theirs = (
        couple(machines | {"load": each}, nodes=NODES, step=5e-4, stop=0.04)
        for each in (load(200), resistors)
    )
    assert theirs["bus.v_a"] == pytest.approx(ours["bus.v_a"], abs=0.01)
    assert theirs.warnings == ours.warnings


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"speed": "u1"}, "got speed, expected speed and torque; or head and flow"),
        ({"speed": "u1", "torque": "u2"}, "one must be an input and the other an output"),
        ({"speed": "u1", "torque": "y11"}, 'no variable "y11"; did you mean "y1"'),
        ({"speed": "u1", "torque": "Int32_out"}, "is not a real number"),
        ({"speed": "u3", "torque": "y1"}, "u3 is in Hz, expected rad/s"),
        ({"speed": "u1", "torque": "p"}, "one must be an input and the other an output"),
        ({"voltage": "u1", "current": "y1"}, "got 1 values, expected 3"),
    ],
)
def test_a_bad_port_is_explained(couple, table, message):
    with pytest.raises(cosim.InputError, match=f"a.ports.shaft: .*{message}"):
        couple(
            {"a": fmu_table(ports={"shaft": table}, units={"u3": "Hz"})}, nodes={"n": ["a.shaft"]}
        )


@pytest.mark.parametrize(
    ("flags", "tool", "solver", "can_roll_back"),
    [
        ("", "", "cvode", False),
        ("rollback", "", "own", True),
        ("rollback", "OpenModelica Compiler v1.25.0", "cvode", True),
        ("rollback", "OpenModelica Compiler v1.27.1-cmake", "cvode", False),
    ],
)
def test_on_a_node_the_default_is_the_kind_that_can_be_tried(
    tmp_path, flags, tool, solver, can_roll_back
):
    files = members(2, flags)
    xml = files["modelDescription.xml"].replace(" guid=", f' generationTool="{tool}" guid=')
    table = fmu_table(pack(tmp_path / "part.fmu", files | {"modelDescription.xml": xml}))
    components = {"joined": table | shaft("u1", "y1"), "apart": table}
    plant = load_plant(scenario(tmp_path, components, nodes={"shaft": ["joined.shaft"]}))
    joined, apart = (plant.components[name].implementation for name in components)
    assert (joined.settings.solver, apart.settings.solver) == (solver, "own")
    assert apart.capabilities.can_roll_back == can_roll_back
