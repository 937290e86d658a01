"""Ports of imported FMUs that need no mapping by hand, and arrays of FMI 2 that are named whole."""

import random
import tomllib

import numpy as np
import pytest
from lxml import etree
from lxml.builder import E

import cosim
from bench import PHASE_VOLTS
from cosim.fmi.terminals import FILE
from cosim.scenario.components.fmu_arrays import arrays_of
from cosim.scenario.load import load_plant
from mock_fmu import fmu_table, members, mutated, pack, run, scenario


def terminal(name, *children):
    """A member is "variable", or "variable name kind"."""

    def member(text):
        variable, name, kind = [*text.split(), text, "signal"][:3]
        return E.TerminalMemberVariable(variableName=variable, memberName=name, variableKind=kind)

    parts = (member(each) if isinstance(each, str) else each for each in children)
    return E.Terminal(*parts, name=name, matchingRule="plug")


def terminals_file(*terminals):
    return etree.tostring(E.fmiTerminalsAndIcons(E.Terminals(*terminals), fmiVersion="3.0"))


@pytest.fixture
def fmu(tmp_path):
    """The mock with these terminals, and with other `names` and `units` for its variables."""

    def fmu(*terminals, version=2, names=None, units=None, file=None, **keys):
        files = members(version, "")
        root = etree.fromstring(files["modelDescription.xml"])
        for variable in root.find("ModelVariables"):
            name = variable.get("name")
            if name in (units or {}):
                (variable if version == 3 else variable[0]).set("unit", units[name])
            variable.set("name", (names or {}).get(name, name))
        defined = {each.get("name") for each in root.find("UnitDefinitions")}
        for unit in {*(units or {}).values()} - defined:
            root.find("UnitDefinitions").append(E.Unit(name=unit))
        files["modelDescription.xml"] = etree.tostring(root)
        if terminals or file:
            files[FILE] = file or terminals_file(*terminals)
        return fmu_table(pack(tmp_path / "part.fmu", files), **keys)

    return fmu


SHAFT_UNITS = {"u1": "rpm", "y1": "N.m"}


def on_shaft(couple, table, port="flange"):
    """It drives a friction of 1 N*m*s/rad."""
    wheel = {"model": "flywheel", "inertia": 2, "viscous_friction": 1}
    nodes = {"shaft": [f"part.{port}", "wheel.shaft"]}
    return couple({"part": table, "wheel": wheel}, nodes=nodes, step=0.01, stop=0.02)


def on_mains(couple, table, port="plug"):
    nodes = {"bus": [f"part.{port}", "mains.terminal"]}
    signals = ["bus.v", f"part.{port}.i", "mains.terminal.i"]
    components = {"part": table, "mains": {"model": "mains"}}
    return couple(components, nodes=nodes, step=2e-4, stop=0.02, record={"signals": signals})


def assert_resistances(results, *ohms):
    for phase, resistance in zip("abc", ohms, strict=True):
        voltage = results[f"bus.v_{phase}"]
        assert np.abs(voltage).max() == pytest.approx(2**0.5 * PHASE_VOLTS, rel=0.02)
        drawn = -results[f"mains.terminal.i_{phase}"]
        assert drawn == pytest.approx(voltage / resistance, abs=1e-6)


@pytest.mark.parametrize(("version", "kind", "law"), [(2, "outflow", "30"), (3, "inflow", "-30")])
@pytest.mark.slow
def test_a_terminal_is_a_shaft_by_its_units_and_has_its_own_sign(couple, fmu, version, kind, law):
    flange = terminal("flange", f"y1 t {kind}", "u1 n signal", "x1 phi signal", "p")
    table = fmu(flange, version=version, units=SHAFT_UNITS | {"x1": "rad"}, g1=law)
    results = on_shaft(couple, table)
    assert results["shaft.speed"] == pytest.approx(30)
    assert not results.warnings


@pytest.mark.slow
def test_the_variables_of_a_modelica_connector_are_a_port(couple, fmu):
    table = fmu(names={"u1": "flange.w", "y1": "flange.tau"}, units=SHAFT_UNITS, g1="-30")
    assert on_shaft(couple, table)["shaft.speed"] == pytest.approx(30)
    with pytest.raises(cosim.InputError, match=r"no port .*; the terminals of part are: flange"):
        on_shaft(couple, table, "shaft")


RESISTORS = {"g1": "u1/10", "g2": "u2/20", "g3": "u3/40"}
ELECTRIC = {f"u{k}": "V" for k in "123"} | {f"y{k}": "A" for k in "123"}
ELEMENTS = {f"u{k}": f"v[{k}]" for k in "123"} | {f"y{k}": f"i[{k}]" for k in "123"}


@pytest.mark.slow
def test_three_phases_may_be_nested_terminals_in_any_order(couple, fmu):
    pins = [terminal(f"L{k}", f"u{k} v signal", f"y{k} i inflow") for k in "312"]
    results = on_mains(couple, fmu(terminal("plug", *pins), units=ELECTRIC, **RESISTORS))
    assert_resistances(results, 10, 20, 40)


@pytest.mark.slow
def test_three_phases_may_be_arrays(couple, fmu):
    plug = terminal("plug", "v", "i i inflow")
    results = on_mains(couple, fmu(plug, names=ELEMENTS, units=ELECTRIC, **RESISTORS))
    assert_resistances(results, 10, 20, 40)
    plug, units = terminal("plug", "vector", "doubled i inflow"), {"vector": "V", "doubled": "A"}
    assert_resistances(on_mains(couple, fmu(plug, version=3, units=units)), 0.5, 0.5, 0.5)


def confirmed(warning):
    """The table that a warning offers."""
    return tomllib.loads(warning.split("with ")[-1].partition(" under")[0])


@pytest.mark.parametrize("solver", ["cvode", "own"])
@pytest.mark.slow
def test_a_pin_is_one_phase_and_what_is_assumed_can_be_confirmed(couple, fmu, solver):
    table = fmu(terminal("plug", "u1", "y1"), units=ELECTRIC, solver=solver, **RESISTORS)
    results = on_mains(couple, table)
    assert_resistances(results, 10, np.inf, np.inf)
    (warning,) = results.warnings
    assert "y1 is taken as positive into the component" in warning
    assert "between phase a and the neutral" in warning
    results = on_mains(couple, table | confirmed(warning.replace('"a"', '"c"')))
    assert_resistances(results, np.inf, np.inf, 10)
    assert not results.warnings


@pytest.mark.slow
def test_a_pressure_and_a_mass_flow_are_a_water_port(couple, fmu):
    """The FMU passes 1 kg/s for each bar."""

    def flow(table):
        components = {"part": table, "lake": {"model": "reservoir", "level": 25}}
        nodes = {"top": ["lake.outlet", "part.port"]}
        results = couple(components, nodes=nodes, record={"signals": ["lake.outlet.flow"]})
        return -results["lake.outlet.flow"], results.warnings

    table = fmu(terminal("port", "u1", "y1 m inflow"), units={"u1": "bar", "y1": "kg/s"}, g1="u1")
    found, (warning,) = flow(table)
    assert found == pytest.approx((25 * 0.0981 + 1.01325) / 1000)
    assert "u1 is taken as an absolute pressure" in warning
    found, warnings = flow(
        table | confirmed(warning.replace("absolute", "gauge").replace("0 m", "5 m"))
    )
    assert found == pytest.approx(20 * 0.0981 / 1000)
    assert not warnings


@pytest.mark.parametrize(
    ("listed", "units", "message"),
    [
        (["u1", "y1"], {"u1": "K", "y1": "W"}, "no kind of port: it has u1 in K, y1 in W, but"),
        (["u1", "y1"], {"u1": "Hz", "y1": "N.m"}, "no kind of port: it has u1 in Hz"),
        (["u1", "y1"], {"u1": "rpm"}, 'state the units with units = { "y1" = "..." }'),
        (["u1", "y1"], {"u1": "rad", "y1": "N.m"}, "takes u1 in rad, but a shaft gives only"),
        (["u1", "x1"], {"u1": "N.m", "x1": "rad"}, r"the speed w = der\(phi\) as another output"),
        (["u1", "u2", "y1", "y2"], ELECTRIC, "for one phase or for each of three"),
        (["dx1", "dx2"], {}, "A Modelica connector with flow variables"),
        (["u1", "u2"], {"u1": "rpm", "u2": "N.m"}, "one must be an input and the other an output"),
        (["w"], {}, 'lists the variable "w", which the FMU does not have'),
        ([], {}, "it has no variables"),
    ],
)
def test_a_terminal_that_is_no_port_is_explained(couple, fmu, listed, units, message):
    with pytest.raises(cosim.InputError, match=f"part.ports.flange: .*{message}"):
        on_shaft(couple, fmu(terminal("flange", *listed), units=units))


@pytest.mark.slow
def test_a_damaged_file_of_terminals_matters_only_if_it_is_needed(couple, fmu):
    table = fmu(file="<fmiTerminalsAndIcons>", units=SHAFT_UNITS, g1="30")
    with pytest.raises(cosim.InputError, match=r"terminalsAndIcons.xml: is not valid XML"):
        on_shaft(couple, table)
    table["ports"] = {"flange": {"speed": "u1", "torque": "-y1"}}
    assert on_shaft(couple, table)["shaft.speed"] == pytest.approx(30)


@pytest.mark.slow
def test_a_spoiled_file_of_terminals_is_read_or_refused_with_a_message(tmp_path, fmu):
    pins = [terminal(f"L{k}", f"u{k} v signal", f"y{k} i inflow") for k in "123"]
    whole, refused = terminals_file(terminal("plug", *pins)), 0
    for seed in range(40):
        table = fmu(file=mutated(whole, random.Random(seed)), units=ELECTRIC)
        try:
            load_plant(scenario(tmp_path, {"part": table}, nodes={"bus": ["part.plug"]}))
        except cosim.InputError:
            refused += 1
    assert 0 < refused < 40


def test_an_array_of_fmi_2_is_named_whole_in_values_signals_events_and_records(couple, fmu):
    table = fmu(names=ELEMENTS, g1="u1", g2="u2", g3="u3") | {"units": {"v": "kV", "i": "kV"}}
    results = couple(
        {"a": table | {"v": ["1 kV", "2 kV", "3 kV"], "v[2]": "5 kV"}, "b": table},
        signals={"b.v": "a.i"},
        events=[{"at": 0.3, "set": {"a.v": "7 kV"}}, {"at": 0.6, "set": {"a.v": [0, "8 V", 0]}}],
        record={"signals": ["b.i"]},
    )
    assert [*results] == ["b.i[1]", "b.i[2]", "b.i[3]"]
    rows = np.column_stack([*results.values()])[[0, 5, 10]]
    assert rows == pytest.approx(np.array([[1e3, 5e3, 3e3], [7e3] * 3, [0, 8, 0]]))
    with pytest.raises(cosim.InputError, match=r"a.v: got 2 values, expected 3"):
        couple({"a": table | {"v": [0, 0]}})


@pytest.mark.slow
def test_an_array_of_fmi_2_is_named_whole_in_a_port_and_in_a_series(couple, fmu, write):
    table = fmu(names=ELEMENTS, units=ELECTRIC, **RESISTORS)
    ports = {"plug": {"voltage": "v", "current": "i"}}
    assert_resistances(on_mains(couple, table | {"ports": ports}), 10, 20, 40)
    settings = {"simulation.stop": 1} | RESISTORS
    results = run(table["fmu"], set=settings, inputs=write("time,v\n0,10 40 120\n", "v.csv"))
    assert [results[f"i[{k}]"][0] for k in "123"] == pytest.approx([1, 2, 3])


def test_the_elements_of_an_array_go_row_by_row_and_must_all_be_there(tmp_path, fmu):
    plant = load_plant(scenario(tmp_path, {"a": fmu()}))
    variable = plant.components["a"].implementation.settings.description.variables["p"]
    matrix = [f"A[{i},{j}]" for i in (1, 2) for j in range(1, 12)]
    others = ["gap[1]", "gap[3]", "late[2]", "zero[0]", "zero[1]", "der(x[1])", "p", "p[1]"]
    found = arrays_of(dict.fromkeys([*sorted(matrix, reverse=True), *others], variable))
    assert found == {"A": matrix, "zero": ["zero[0]", "zero[1]"]}
