"""What an exported FMU says of its structure: its outputs' dependencies, and its terminals."""

import fmpy
import pytest
from lxml import etree

import cosim
from bench import Lag
from cosim.component import Component, Input, Output
from cosim.exporting import export, from_model
from cosim.exporting.dependencies import output_dependencies, within_system
from cosim.exporting.from_plant import Selection, plant_spec
from cosim.exporting.terminals import FILE, terminal_files
from cosim.registry.plugins import discover
from cosim.scenario.load import load_plant
from cosim.support import c_compiler


class Double(Component):
    u = Input("1", "", default=0)
    y = Output("1", "")

    def equations(self):
        yield self.y == 2 * self.u


SET = {
    "simulation": {"stop": 1, "start_from": "rest"},
    "components": {
        "turbine": {"model": "pelton", "rated_power": "18 kW", "rated_speed": "1500 rpm"},
        "wheel": {"model": "flywheel", "inertia": 1},
        "rotor": {"model": "flywheel", "inertia": 2},
        "brake": {"model": "torque_load", "rated_power": "9 kW", "rated_speed": "1500 rpm"},
        "double": {"model": Double},
        "lag": {"model": Lag},
    },
    "nodes": {"shaft": ["turbine.shaft", "wheel.shaft", "rotor.shaft", "brake.shaft"]},
    "signals": {"turbine.opening": "double.y", "lag.u": "double.y"},
    "groups": {"set": ["turbine", "wheel"]},
}


def spec_of(scenario, group=None, **chosen):
    plant = load_plant(scenario)
    return plant_spec(plant, "it", export._members(plant, group), Selection(**chosen), [])


def test_an_output_depends_on_an_input_unless_a_state_lies_between():
    """The two inertias share the turbine's torque at once, but their speed takes time."""
    outputs = ["shaft.speed", "turbine.power", "wheel.shaft.torque", "brake.shaft.torque", "lag.y"]
    spec = spec_of(SET, inputs=["double.u"], outputs=outputs, parameters=["lag.tau"])
    running, starting = output_dependencies(spec)
    direct = {"turbine.power", "wheel.shaft.torque"}
    assert running == {name: ["double.u"] * (name in direct) for name in outputs}
    assert starting == {name: ["lag.tau", *running[name]] for name in outputs}


def test_a_steady_start_depends_on_every_input_but_those_that_close_a_loop_of_an_ssp():
    plant = load_plant("village")
    spec = plant_spec(plant, "regulator", ["regulator"], Selection(), [])
    running, starting = output_dependencies(spec)
    assert running["regulator.excitation"] == []
    assert starting["regulator.excitation"] == ["regulator.voltage", "regulator.frequency"]

    fmu_of = dict.fromkeys(plant.components, "plant") | {"regulator": "regulator"}
    crossing = [
        c for c in plant.connections if fmu_of[c.source.component] != fmu_of[c.target.component]
    ]
    assert output_dependencies(within_system(spec, crossing, fmu_of))[1] == running
    one_way = [c for c in crossing if c.target.component == "regulator"]
    assert output_dependencies(within_system(spec, one_way, fmu_of))[1] == starting


@pytest.mark.slow
def test_the_voltage_of_an_open_generator_depends_on_its_excitation():
    """It is the derivative of a flux, which no equation of the plant says outright."""
    machine = discover().export_defaults["synchronous"] | {"model": "synchronous"}
    scenario = {
        "simulation": {"stop": 1, "start_from": "rest"},
        "components": {"it": machine | {"excitation": 1}, "wheel": SET["components"]["wheel"]},
        "nodes": {"bus": ["it.terminal"], "shaft": ["it.shaft", "wheel.shaft"]},
    }
    spec = spec_of(scenario, inputs=["it.excitation"], outputs=["bus.v_a", "it.frequency"])
    assert output_dependencies(spec)[0] == {"bus.v_a": ["it.excitation"], "it.frequency": []}


def terminals(spec):
    schema = c_compiler.package_folder("fmpy") / "schema" / "fmi3" / "fmi3TerminalsAndIcons.xsd"
    root = etree.fromstring(terminal_files(spec)[FILE])
    etree.XMLSchema(file=str(schema)).assertValid(root)
    found = {}
    for terminal in root.iter("Terminal"):
        port = terminal.get("name")
        assert terminal.get("matchingRule") == "plug"
        assert all(m.get("variableName") == f"{port}.{m.get('memberName')}" for m in terminal)
        found[port] = {member.get("memberName"): member.get("variableKind") for member in terminal}
    return found


def test_ports_are_terminals():
    shaft = {"speed": "signal", "torque": "inflow"}
    pelton = terminals(from_model.model_spec("pelton", {}, discover()))
    assert (pelton["shaft"], pelton["inlet"]) == (shaft, {"head": "signal", "flow": "inflow"})
    assert terminals(spec_of(SET, "set")) == {"shaft": shaft}
    assembly = from_model.model_spec("alternator", {"phases": 1, "rated_voltage": 230}, discover())
    assert terminals(assembly) == {"shaft": shaft, "terminal": {"v_a": "signal", "i_a": "inflow"}}
    inner = {v.name for v in assembly.variables if "not in the two wires" in v.doc}
    assert inner == {"i_a", "i_b", "i_c"}
    assert terminal_files(spec_of(SET)) == {}


@pytest.mark.slow
@pytest.mark.parametrize("version", [2, 3])
def test_the_fmu_of_a_group_holds_both(version, tmp_path):
    path = tmp_path / "set.fmu"
    cosim.export(SET, path, group="set", fmi=version, outputs=["turbine.power"])
    description = fmpy.read_model_description(path, validate_model_structure=True)
    for unknowns in (description.outputs, description.initialUnknowns):
        needs = {u.variable.name: [v.name for v in u.dependencies] for u in unknowns}
        assert needs == {"turbine.power": ["turbine.opening"], "shaft.speed": []}
    assert (fmpy.extract(path, tmp_path / "it") / FILE).exists()
