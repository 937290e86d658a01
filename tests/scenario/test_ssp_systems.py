"""The connectors, the annotations and the variants of an SSP's systems."""

import math
import re

import pandas as pd
import pytest

import cosim
from cosim.scenario.load import load_plant
from mock_fmu import mock, run
from ssp_files import (
    binding,
    component,
    connectors,
    linear,
    link,
    packed,
    solver,
    structure,
    system,
)

ENDS = connectors(demand="input", out="output", rate="parameter")
LAG = {"f1": "u1 - p*x1", "x1": 1, "p": 1}


def lags(name="top", **more):
    """Two lags with one input and one rate. `b` gets twice the input, and gives 10 x1 + 1."""
    links = [link("demand", "a.u1"), link("demand", "b.u1", linear(2))]
    links += [link("rate", "a.p"), link("rate", "b.p"), link("b.x1", "out", linear(10, 1))]
    parts = component("a", **LAG), component("b", **LAG)
    return system(*parts, name=name, ends=ENDS, links=links, **more)


def lag(u, rate=1, time=1):
    return u / rate + (1 - u / rate) * math.exp(-rate * time)


def test_connectors_are_set_driven_and_recorded(tmp_path):
    path = packed(tmp_path, lags())
    results = run(path, set={"demand": "2", "rate": 3})
    assert results["a.x1"][-1] == pytest.approx(lag(2, 3))
    assert results["out"][-1] == pytest.approx(10 * lag(4, 3) + 1)

    series = pd.DataFrame({"time": [0, 0.5, 0.5, 1], "demand": [1, 1, 3, 3]})
    results = run(path, inputs=series, set={"record.signals": ["demand", "rate", "a.x1", "b.u1"]})
    assert results["a.x1"][-1] == pytest.approx(lag(3, time=0.5))
    assert [results[name][-1] for name in ("demand", "rate", "b.u1")] == [3, 1, 6]
    assert results.warnings == []

    results = run(path, set={"demand": 1, "events.1.at": "0.5 s", "events.1.set.demand": "3"})
    assert results["a.x1"][-1] == pytest.approx(lag(3, time=0.5))


def test_a_program_uses_the_connectors_of_nested_systems(tmp_path):
    links = [link("demand", "s.demand", linear(1, 1)), link("demand", "c.u1", linear(5))]
    links.append(link("s.out", "out", linear(-1)))
    top = system(lags("s"), component("c", g1="u1"), ends=ENDS, links=links)
    with cosim.Simulation(packed(tmp_path, top), set={"s.rate": 2}) as plant:
        plant["demand"] = 1
        assert (plant["demand"], plant["s.demand"], plant["s_b.u1"]) == (1, 2, 4)
        plant.advance_to(1)
        assert plant["s.out"] == -plant["out"] == pytest.approx(10 * lag(4, 2) + 1)
        plant["s.demand"] = 7  # It does not flow back out of its system.
        assert (plant["s_a.u1"], plant["c.u1"]) == (7, 5)
        with pytest.raises(cosim.InputError, match=r"s_a.p, which is fixed for the whole run"):
            plant["s.rate"] = 1
    assert plant.results["out"][-1] == pytest.approx(-10 * lag(4, 2) - 1)


def test_connectors_have_their_own_units_or_those_of_their_variables(tmp_path):
    """The FMU has u1 in kW and y1 in MW, and its y1 is the number that u1 holds."""
    ends = connectors(demand="input W", own="input", out="output")
    links = [link("demand", "a.u1", linear(1, 1)), link("own", "b.u1"), link("a.y1", "out")]
    top = system(component("a", g1="u1"), component("b", g1="u1"), ends=ends, links=links)
    chosen = {"demand": "2 kW", "own": "5 MW", "record.signals": ["demand", "own", "out", "b.y1"]}
    results = run(packed(tmp_path, top, mock(flags="units")), set=chosen)
    assert [results[k][-1] for k in chosen["record.signals"]] == pytest.approx([2e3, 5e6, 3e6, 5e9])
    assert {results.units[k] for k in chosen["record.signals"]} == {"W"}


def test_connectors_of_other_types_and_arrays(tmp_path):
    table = '<ssc:MapEntry source="low" target="high"/>'
    table = f"<ssc:EnumerationMappingTransformation>{table}</ssc:EnumerationMappingTransformation>"
    names = {"on": "Boolean_in", "word": "String_in", "many": "vector"}
    links = [link(name, f"a.{variable}") for name, variable in names.items()]
    links += [link("gear", "a.Enumeration_in", table), link("a.doubled", "twice")]
    ends = connectors(**dict.fromkeys([*names, "gear"], "input"), twice="output")
    path = packed(tmp_path, system(component("a"), ends=ends, links=links), mock(3), "2.0")
    given = {"on": "true", "word": "12", "many": "[1, 2, 3]", "many[2]": 5, "gear": "low"}
    with cosim.Simulation(path, set=given) as plant:
        outputs = [f"a.{kind}_out" for kind in ("Boolean", "String", "Enumeration")]
        assert [*map(plant.__getitem__, outputs), *plant["twice"]] == [1, "12", 2, 2, 10, 6]
        plant["on"], plant["word"], plant["many[3]"], plant["gear"] = False, "b", 0, "off"
        plant.advance_to(0.5)
        assert [*map(plant.__getitem__, outputs), *plant["twice"]] == [0, "b", 0, 2, 10, 0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"overrides": {"demnd": 1}}, 'no such connector or component; did you mean "demand"'),
        ({"overrides": {"out": 1}}, '"out" follows b.x1, so it cannot be set'),
        ({"overrides": {"rate": "fast"}}, 'rate: got "fast"'),
        ({"overrides": {"record.signals": ["outt"]}}, 'did you mean "out"'),
        ({"inputs": pd.DataFrame({"time": [0], "demnd": [1]})}, 'did you mean "demand"'),
        ({"inputs": pd.DataFrame({"time": [0], "rate": [1]})}, "give it a value with --set"),
        ({"overrides": {"simulation.variant": "b"}}, r'it has SystemStructure.ssd \("Rig"\)'),
    ],
)
def test_a_mistake_with_a_connector_or_a_variant_is_explained(tmp_path, options, message):
    with pytest.raises(cosim.InputError, match=message):
        load_plant(packed(tmp_path, lags()), **options)


@pytest.mark.parametrize("values", [{"rate": 3, "a.p": 1}, {"a.p": 1, "rate": 3}])
def test_a_connection_overrides_a_binding_whatever_their_order(tmp_path, values):
    results = run(packed(tmp_path, lags(bindings=[binding(values)])))
    assert results["a.x1"][-1] == pytest.approx(math.exp(-3))
    assert results.warnings == [
        "a.p is connected to rate and takes its value, so its own binding is ignored"
    ]


def test_a_binding_does_not_flow_back_out_of_its_system(tmp_path):
    links = [link("rate", "s.rate"), link("rate", "c.p")]
    inner = lags("s", bindings=[binding({"rate": 3})])
    plant = load_plant(packed(tmp_path, system(inner, component("c", p=5), ends=ENDS, links=links)))
    starts = {k: each.implementation.settings.starts["p"] for k, each in plant.components.items()}
    assert starts == {"s_a": [3], "s_b": [3], "c": [5]}


def oscillator(more=""):
    links = [link("a.x1", "b.u1"), link("b.x1", "a.u1", linear(-1))]
    return system(component("a", f1="u1", x1=1), component("b", f1="u1"), links=links, more=more)


FIXED = solver(description="oms-ma", stepSize="0.001")


@pytest.mark.parametrize(
    "annotation",
    [
        FIXED,
        re.sub("</?oms:Annotations>", "", FIXED).replace("ssc:Annotation", "ssd:Annotation"),
        '<ssd:SimulationInformation><FixedStepMaster stepSize="1e-3"/></ssd:SimulationInformation>',
    ],
    ids=["new", "old", "draft"],
)
def test_omsimulators_step_is_used(tmp_path, annotation):
    plant = load_plant(packed(tmp_path, oscillator(annotation)))
    assert (plant.experiment.step, plant.origin.warnings) == (1e-3, [])


def test_a_solver_makes_its_system_model_exchange_and_a_master_may_vary_its_step(tmp_path):
    cvode = solver("VariableStepSolver", relativeTolerance=1e-8, maximumStepSize=0.01)
    euler = solver("VariableStepSolver", description="euler", maximumStepSize=0.002)
    stays = component("c", attributes='implementation="CoSimulation"')
    top = system(
        system(component("a"), stays, name="s", more=cvode),
        system(component("a"), name="t", more=euler),
        component("a"),
        more=solver(stepSize=0.1),
    )
    plant = load_plant(packed(tmp_path, top))
    found = {k: each.implementation.settings for k, each in plant.components.items()}
    solvers = {"s_a": "cvode", "s_c": "own", "t_a": "euler", "a": "own"}
    assert {name: each.solver for name, each in found.items()} == solvers
    assert (found["s_a"].tolerance, plant.experiment.step) == (1e-8, 0.002)

    varying = oscillator(solver("VariableStepMaster", maximumStepSize=0.5, relativeTolerance=1e-5))
    # The error of each step is held to 1e-5, and they add up over some tens of steps.
    assert run(packed(tmp_path, varying))["a.x1"][-1] == pytest.approx(math.cos(1), abs=1e-3)
    (warning,) = load_plant(packed(tmp_path, varying, mock(flags=""))).origin.warnings
    assert "0.5 s is a guess" in warning


@pytest.mark.parametrize("annotation", ["", solver(stepSize="0.000000")])
def test_a_guessed_step_gets_a_warning_whose_advice_works(tmp_path, annotation):
    path = packed(tmp_path, oscillator(annotation))
    guessed = run(path)
    assert abs(guessed["a.x1"][-1] - math.cos(1)) > 1e-3
    step = re.search(r'--set "simulation.step=(.*?)"', guessed.warnings[-1])[1]
    advised = run(path, set={"simulation.step": step})
    assert advised["a.x1"][-1] == pytest.approx(math.cos(1), abs=1e-4)
    assert len(advised.warnings) == bool(annotation)


def test_a_variant_is_chosen_by_its_file_or_its_name(tmp_path):
    other = structure(system(component("z"))).replace('name="Rig"', 'name="Dry season"')
    path = packed(tmp_path, system(component("a")), **{"dry.ssd": other})
    for name, expected in [("", "a"), ("dry.ssd", "z"), ("dry", "z"), ("Dry season", "z")]:
        assert [*load_plant(path, {"simulation.variant": name}).components] == [expected]
