"""SSP files as other tools write them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cosim
from cosim.scenario.load import load_plant
from mock_fmu import mock, mutated, pack, run
from ssp_files import (
    SPACES,
    binding,
    component,
    connectors,
    linear,
    link,
    packed,
    parameters,
    structure,
    system,
    wrap,
)


def test_start_values_strings_and_unconnected_inputs(tmp_path):
    top = system(
        component("a", f1="u1 - p*x1", x1=3, p=2, u1=1, String_in="blå &amp; grå"),
        component(
            "b 2",
            attributes='implementation="ModelExchange"',
            g1="u1 + u2",
            Boolean_in='<ssv:Boolean value="true"/>',
            Int32_in='<ssv:Integer value="-7"/>',
            Enumeration_in='<ssv:Enumeration value="high"/>',
        ),
        links=[link("a.x1", "b 2.u1"), link("b 2.String_in", "a.String_out")],
    )
    results = run(packed(tmp_path, top))
    assert results["b_2.y1"] == pytest.approx(0.5 + 2.5 * np.exp(-2 * results.time))
    kinds = ("String", "Boolean", "Int32", "Enumeration")
    assert [results[f"b_2.{kind}_out"][0] for kind in kinds] == ["blå & grå", 1, -7, 2]
    assert (results.time[-1], results.warnings) == (1, [])


def test_an_ssd_file_runs_with_overrides_and_inputs(tmp_path, write):
    (tmp_path / "my model.fmu").write_bytes(mock().read_bytes())
    path = write(
        structure(system(component("a", source="my%20model.fmu", g1="p*u1", p=1))), "a.ssd"
    )
    inputs = write("time,a.u1\n0,0\n2,2\n", "inputs.csv")
    plant = load_plant(path, {"a.p": "3", "simulation.stop": 2}, inputs=inputs)
    assert (
        plant.components["a"].implementation.settings.starts["p"],
        plant.experiment.stop,
        plant.trajectories[0].values[-1],
    ) == (
        [3],
        2,
        2,
    )


def nested():
    """x1 of `a` goes in and out of `inner`, through a file of its own, to `z`."""
    ends = connectors(into="input", out="output", gain="parameter")
    links = [link("into", "c.u1", linear(2)), link("c.y1", "out"), link("gain", "c.p")]
    deep = system(component("c", source="mock.fmu", g1="p*u1", p=-1), ends=ends, links=links)
    kind = 'type="application/x-ssp-definition"'
    inner = system(
        component("deep", ends, "resources/deep.ssd", kind),
        name="inner",
        ends=ends,
        links=[link("into", "deep.into"), link("deep.out", "out"), link("gain", "deep.gain")],
    )
    top = system(
        component("z", g1="u1"),
        inner,
        component("a", x1=1),
        links=[link("a.x1", "inner.into", linear(1, 4)), link("inner.out", "z.u1", linear(10, 1))],
        bindings=[binding({"inner.gain": 3, "inner.into": 99})],
    )
    return top, {"resources/deep.ssd": structure(deep)}


def test_signals_and_parameters_go_through_nested_systems_and_files(tmp_path):
    top, files = nested()
    results = run(packed(tmp_path, top, **files))
    assert results["inner_deep_c.y1"] == pytest.approx(30)
    assert results["z.y1"] == pytest.approx(301)


def test_a_signal_dictionary_joins_two_systems(tmp_path):
    def reference(kind):
        tag, ends = "ssd:SignalDictionaryReference", connectors(level=kind)
        return f'<{tag} name="bus" dictionary="shared">{ends}</{tag}>'

    entry = '<ssd:DictionaryEntry name="level"><ssc:Real/></ssd:DictionaryEntry>'
    top = system(
        system(
            component("a", x1=6), reference("input"), name="l", links=[link("a.x1", "bus.level")]
        ),
        system(
            component("b", g1="u1"), reference("inout"), name="r", links=[link("bus.level", "b.u1")]
        ),
        more=wrap(
            "SignalDictionaries",
            [f'<ssd:SignalDictionary name="shared">{entry}</ssd:SignalDictionary>'],
        ),
    )
    assert run(packed(tmp_path, top))["r_b.y1"] == pytest.approx(6)


def test_later_and_outer_bindings_override_the_others(tmp_path):
    inner = system(
        component("a", x1=1, x2=1, x3=1), name="s", bindings=[binding({"a.x2": 2, "a.x3": 2})]
    )
    outer = [
        binding({"s.a.x3": 3, "s.a.x9": 0, "s.a.y1": 0}),
        binding(None, 'source="resources/a.ssv" prefix="s.a."'),
    ]
    files = {"resources/a.ssv": parameters({"x3": 4})}
    results = run(packed(tmp_path, system(inner, bindings=outer), **files))
    assert [results[f"s_a.x{k}"][0] for k in "123"] == [1, 2, 4]
    assert "s.a.y1 is computed by its FMU, so its binding is ignored" in results.warnings[1]
    assert "no variable for the parameters s.a.x9" in results.warnings[0]


def mapped():
    truth = '<ssc:MapEntry source="true" target="false"/>'
    entries = [
        ("level", "a.x1", ""),
        ("level", "a.x2", linear(2, 1)),
        (
            "on",
            "a.Boolean_in",
            f"<ssc:BooleanMappingTransformation>{truth}</ssc:BooleanMappingTransformation>",
        ),
    ]
    listed = "".join(
        f'<ssm:MappingEntry source="{a}" target="{b}">{inside}</ssm:MappingEntry>'
        for a, b, inside in entries
    )
    mapping = f'<ssm:ParameterMapping {SPACES} version="1.0">{listed}</ssm:ParameterMapping>'
    return {"level": 5, "a.x3": 9, "on": '<ssv:Boolean value="true"/>'}, mapping


def test_a_mapping_applies_only_what_it_lists(tmp_path):
    values, mapping = mapped()
    bound = binding(values, mapping='<ssd:ParameterMapping source="resources/a.ssm"/>')
    top = system(component("a", Boolean_in='<ssv:Boolean value="true"/>'), bindings=[bound])
    results = run(packed(tmp_path, top, **{"resources/a.ssm": mapping}))
    assert [results[f"a.{name}"][0] for name in ("x1", "x2", "x3", "Boolean_out")] == [5, 11, 0, 0]


def test_whole_numbers_and_items_are_mapped_on_connections(tmp_path):
    def table(kind, source, target):
        tag = f"ssc:{kind}MappingTransformation"
        return f'<{tag}><ssc:MapEntry source="{source}" target="{target}"/></{tag}>'

    a = component(
        "a", Int32_in='<ssv:Integer value="1"/>', Enumeration_in='<ssv:Enumeration value="low"/>'
    )
    links = [
        link("a.Int32_out", "b.Int32_in", table("Integer", 1, 40)),
        link("a.Enumeration_out", "b.Enumeration_in", table("Enumeration", "low", "high")),
        link("a.Boolean_out", "b.Boolean_in", table("Boolean", "false", "true")),
    ]
    results = run(packed(tmp_path, system(a, component("b"), links=links)))
    assert [results[f"b.{k}_out"][-1] for k in ("Int32", "Enumeration", "Boolean")] == [40, 2, 1]


def test_units_are_converted_before_a_transformation_unless_that_is_suppressed(tmp_path):
    """The FMU has y1 in MW, y2 in degC, u1 in kW, u2 in degF and p in cubits of 0.45 m."""
    keys = {"first2": "u1", "first3": "u2", "first1": "p"}
    top = system(
        component("a", connectors(x2="output W"), g1="2", g2="100", x2=500),
        component("b", **keys, p='<ssv:Real value="1" unit="ell"/>'),
        component("c", **keys),
        component("d", **keys),
        links=[
            link("a.y1", "b.u1", linear(1, 5)),
            link("a.y2", "b.u2"),
            link("a.y1", "c.u1", linear(3), 'suppressUnitConversion="true"'),
            link("a.x2", "d.u1"),
        ],
    )
    results = run(packed(tmp_path, top, mock(flags="units")))
    found = [results[name][0] for name in ("b.x1", "b.x2", "b.x3", "c.x2", "d.x2")]
    assert found == pytest.approx([2, 2005, 212, 6, 0.5])
    with pytest.raises(cosim.InputError, match="Hz cannot be converted to rad/s"):
        run(
            packed(
                tmp_path,
                system(component("a"), component("b"), links=[link("a.x1", "b.u3")]),
                mock(flags="units"),
            )
        )


def test_units_in_brackets_or_wrongly_defined_as_some_tools_write_them(tmp_path):
    """The FMU has p in cubits of 0.45 m."""
    units = {"a": "[mm]", "b": "[ell_2]", "c": "cubit"}
    parts = [
        component(name, first1="p", p=f'<ssv:Real value="900" unit="{unit}"/>')
        for name, unit in units.items()
    ]
    plant = load_plant(packed(tmp_path, system(*parts), mock(flags="units")))
    starts = [each.implementation.settings.starts["p"][0] for each in plant.components.values()]
    assert starts == pytest.approx([2, 900, 900])
    (warning,) = plant.origin.warnings
    assert 'does not define its unit "ell_2", so values in it are taken to be in cubit' in warning


def test_version_2_has_arrays_and_structural_parameters(tmp_path):
    size = '<ssv:UInt64 value="2"/>'
    a = component(
        "a", size=size, vector='<ssv:Float64 value="1 2"/>', Binary_in='<ssv:Binary value="0aff"/>'
    )
    top = system(a, component("b", size=size), links=[link("a.doubled", "b.vector")])
    results = run(packed(tmp_path, top, mock(3), "2.0"))
    found = [results[name][0] for name in ("b.doubled[1]", "b.doubled[2]", "a.Binary_out")]
    assert found == [4, 8, b"\n\xff"]


A, B = component("a"), component("b")


@pytest.mark.parametrize(
    ("top", "message"),
    [
        (system(), "has no component"),
        (system(A, A), "a: each element of a system needs a name of its own"),
        (system(component("a", source="resources/b.fmu")), 'there is no file "resources/b.fmu"'),
        (system(component("a", source="../b.fmu")), "lies outside the archive"),
        (system(component("a", source="ftp:b.fmu")), "nothing is downloaded"),
        (system(component("a", source="SystemStructure.ssd")), "does it include itself"),
        (system(component("a", attributes='type="text/x-modelica"')), "only FMUs and SSP files"),
        (
            system(component("a", attributes='implementation="ScheduledExecution"')),
            "ScheduledExecution",
        ),
        (system(A, B, links=[link("a.y1", "b.u11")]), 'no "b.u11"; did you mean "b.u1"'),
        (system(A, B, links=[link("a.y1", "b.y1")]), "is not an input"),
        (system(A, B, links=[link("a.u1", "b.u1")]), "a.u1 and b.u1: .*both are inputs"),
        (system(A, B, links=[link("a.y1", "b.u1"), link("a.y2", "b.u1")]), "is fed by"),
        (system(A, B, links=[link("a.y1", "b.u1", linear("two"))]), "is not a number"),
        (system(component("a", p="fast")), 'a.p: got "fast", expected a finite number'),
        (system(A, B, links=[link("a.y1", "b.u1", "", 'endIndices="1"')]), "slices of arrays"),
        (system(A, bindings=[binding(None, 'source="a.ssv"')]), 'there is no file "a.ssv"'),
    ],
    ids=lambda value: "" if value.startswith("<") else value,
)
def test_a_bad_structure_is_explained(tmp_path, top, message):
    with pytest.raises(cosim.InputError, match=f"rig.ssp: .*{message}"):
        run(packed(tmp_path, top))


@settings(max_examples=40)
@given(random=st.randoms(use_true_random=True))
def test_a_mutated_structure_is_read_or_refused_as_bad_input(tmp_path_factory, random):
    (top, files), (values, mapping) = nested(), mapped()
    bound = binding(values, mapping=wrap("ParameterMapping", [mapping]))
    top = top.replace("<ssd:ParameterBindings>", f"<ssd:ParameterBindings>{bound}", 1)
    files |= {"SystemStructure.ssd": mutated(structure(top), random)}
    files |= {"resources/mock.fmu": mock().read_bytes()}
    path = pack(tmp_path_factory.getbasetemp() / "mutant.ssp", files)
    try:
        shown = load_plant(path).source
    except cosim.InputError as error:
        shown = str(error)
    assert shown.startswith(str(path))
