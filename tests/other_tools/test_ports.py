"""Modelica models on nodes, from FMUs that cannot save their states. `-s` shows the differences."""

import tomllib

import numpy as np
import pytest
from scipy.optimize import brentq

import cosim
from openmodelica import fault, modelica_fmu, needs_openmodelica

pytestmark = needs_openmodelica

KINDS = {"model exchange": {}, "co-simulation": {"solver": "own"}}


def governed_village(folder):
    """The plant of flywheel.toml, in which the mill starts at 1 s."""
    plant = tomllib.loads(fault("flywheel.toml", folder).read_text())
    fly = plant["components"].pop("fly") | {"fmu": str(folder / "Fly.fmu")}
    del fly["solver"]
    return plant, fly


def frequency_with(plant, name, table):
    results = cosim.run(plant | {"components": plant["components"] | {name: table}})
    assert not results.warnings
    return results["meter.frequency"]


def test_an_imported_flywheel_gives_the_frequency_of_ours(tmp_path):
    plant, fly = governed_village(tmp_path)
    ours = frequency_with(plant, "fly", {"model": "flywheel", "inertia": 4})
    for kind, keys in KINDS.items():
        theirs = frequency_with(plant, "fly", fly | keys)
        print(f"flywheel, {kind}: {np.abs(theirs - ours).max():.2g} Hz")
        assert theirs == pytest.approx(ours, abs=1e-3)  # That is 0.07 % of the fall.


def test_a_turbine_with_a_square_root_gives_the_frequency_of_our_pelton(tmp_path):
    plant, _ = governed_village(tmp_path)
    plant["nodes"]["shaft"].remove("fly.shaft")
    ours = frequency_with(plant, "turbine", plant["components"]["turbine"] | {"speed_ratio": 0.47})
    ports = {"inlet": {"head": "H", "flow": "Q"}, "shaft": {"speed": "w", "torque": "-tau"}}
    for kind, keys in KINDS.items():
        table = {"fmu": str(modelica_fmu("Turb")), "ports": ports} | keys
        theirs = frequency_with(plant, "turbine", table)
        print(f"turbine, {kind}: {np.abs(theirs - ours).max():.2g} Hz")
        assert theirs == pytest.approx(ours, abs=1e-3)


@pytest.mark.parametrize("solver", ["cvode", "own"])
def test_a_square_root_starts_steady_and_from_rest(tmp_path, solver):
    scenario, keys = fault("square_root.toml", tmp_path), {"turbine.solver": solver}
    steady = cosim.run(scenario, set=keys)
    assert steady["turbine.Q"] == pytest.approx(0.05 * np.sqrt(steady["nozzle.head"] / 58.5))
    assert steady["turbine.Q"] == pytest.approx(steady["penstock.flow"][0])
    rest = cosim.run(scenario, set=keys | {"simulation.start_from": "rest"})
    # A rigid column with a loss in Q^2 gains flow as a hyperbolic tangent.
    flow, inertance = steady["turbine.Q"][0], 150 / (9.81 * np.pi * 0.1**2)
    true = flow * np.tanh(rest.time * 60 / (flow * inertance))
    assert rest["penstock.flow"] == pytest.approx(true, abs=1e-3 * flow)
    assert not steady.warnings + rest.warnings


def with_connectors(components, nodes, signals, events=(), **simulation):
    components = components | {"part": {"fmu": str(modelica_fmu("Connectors"))}}
    record = {"every": simulation["step"], "signals": signals}
    tables = {"components": components, "nodes": nodes, "record": record, "events": [*events]}
    return cosim.run(tables | {"simulation": simulation | {"start_from": "rest"}})


def test_a_diode_passes_on_the_charge_that_the_node_supplies():
    feeder = {"model": "feeder", "length": 300, "resistance": "0.64 ohm/km"}
    results = with_connectors(
        {"grid": {"model": "grid", "rated_voltage": 400}, "feeder": feeder},
        {"near": ["feeder.terminal", "grid.terminal"], "far": ["feeder.outlet", "part.charger"]},
        ["part.u", "grid.terminal.i"],
        step=5e-5,
        stop=0.2,
    )
    late = results.time > 0.10001
    used, supplied = results["part.u"][late].mean() / 50, -results["grid.terminal.i_a"][late].mean()
    print(f"diode: {used / supplied - 1:.2%} more charge is used than supplied")
    assert used == pytest.approx(supplied, rel=2e-3)  # The diode switches up to one step late.


def test_trials_leave_no_trace_in_a_delay():
    """The reference solves the pipe's characteristics and the nozzle together, at each step."""
    pelton = {"rated_power": 22500, "rated_speed": 157, "rated_head": 58.5, "rated_flow": 0.05}
    results = with_connectors(
        {"turbine": {"model": "pelton", "opening": 0} | pelton},
        {"nozzle": ["turbine.inlet", "part.pipe"], "shaft": ["turbine.shaft", "part.fan"]},
        ["nozzle.head", "turbine.opening"],
        [{"at": 0.3, "ramp": 0.2, "set": {"turbine.opening": 0.3}}],
        step=1e-3,
        stop=2,
    )
    waves, heads = [0] * 500, []
    for opening in results["turbine.opening"]:

        def drop(head, opening=opening):
            return 3000 * 0.05 * opening * np.sqrt(head / 58.5)

        heads.append(brentq(lambda head: head - 60 + drop(head) + waves[-500], 0, 500))
        waves.append(heads[-1] - 60 - drop(heads[-1]))
    print(f"pipe: {np.abs(results['nozzle.head'] - heads).max():.2g} m of {np.ptp(heads):.3g} m")
    assert results["nozzle.head"] == pytest.approx(heads, abs=0.01)
