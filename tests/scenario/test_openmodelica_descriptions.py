"""The oddities of OpenModelica's FMUs, in edited descriptions of the mock, and newcomers' slips."""

import re

import pytest

import cosim
from cosim.master.coupling_advice import how_to_repeat_steps
from cosim.scenario.load import load_plant
from mock_fmu import description, fmu_table, members, pack, run, scenario

MADE = description().replace("modelName=", 'generationTool="OpenModelica 1.27" modelName=')
SHAFT = {"ports": {"shaft": {"speed": "u1", "torque": "y1"}}}
WHEEL = {"model": "flywheel", "inertia": 4}


def edited(folder, text, **more):
    return pack(folder / "made.fmu", members() | {"modelDescription.xml": text} | more)


def on_shaft(folder, fmu, **keys):
    components = {"wheel": WHEEL, "brake": fmu_table(fmu, **SHAFT, **keys)}
    return load_plant(scenario(folder, components, nodes={"shaft": ["wheel.shaft", "brake.shaft"]}))


@pytest.mark.parametrize(
    ("local", "source", "has_clock"),
    [("previous(z)", "", True), ("z", "baseClocks[0] = ", True), ("z", "/* none */", False)],
)
def test_a_modelica_clock_is_kept_from_model_exchange(tmp_path, local, source, has_clock):
    text = MADE.replace('name="z"', f'name="{local}"')
    fmu = edited(tmp_path, text, **{"sources/mock_15syn.c": source})
    plant = on_shaft(tmp_path, fmu)
    brake = plant.components["brake"]
    assert brake.capabilities.solver == (None if has_clock else "cvode")
    assert not any("Clock" in each for each in plant.origin.warnings)
    if has_clock:
        assert "when sample" in how_to_repeat_steps(brake)
        assert "when sample" in brake.implementation.how_to_try_steps("brake")
    warnings = on_shaft(tmp_path, fmu, solver="cvode").origin.warnings
    assert any('set brake.solver = "own"' in each for each in warnings) == has_clock


def test_a_state_that_is_listed_twice_counts_once(tmp_path):
    text = re.sub(r"(?s)<Outputs>.*</Outputs>", "", MADE)
    text = re.sub(r"(<Unknown [^>]*>)\s*</Derivatives>", r"\1\1</Derivatives>", text)
    assert (
        text.count("<Unknown") == len(re.findall("<Unknown", MADE.partition("</Outputs>")[2])) + 1
    )
    results = run(edited(tmp_path, text), set={"solver": "cvode", "f3": "1"})
    assert results["x3"][-1] == pytest.approx(2)
    assert "This does no harm" in results.warnings[0]


def test_the_plain_name_sets_the_start_of_an_output_that_is_a_state(tmp_path):
    fmu = edited(tmp_path, MADE.replace('name="x1"', 'name="_D_outputAlias_y1"'))
    assert run(fmu, set={"g1": "x1", "y1": 0.37})["y1"][0] == 0.37
    with pytest.raises(cosim.InputError, match="it cannot be set"):
        run(fmu, set={"y2": 0.37})


@pytest.mark.parametrize(
    ("keys", "signals", "events", "warns"),
    [
        ({"k": 1}, {}, [], True),
        ({"u2": 0}, {}, [], False),
        ({}, {"governor.u1": "wheel.shaft.speed"}, [], False),
        ({}, {}, [{"at": 0.5, "set": {"governor.u1": 1}}], False),
    ],
)
def test_an_fmu_that_drives_the_plant_unfed_gets_a_warning(tmp_path, keys, signals, events, warns):
    turbine = {"model": "pelton", "rated_power": 18e3, "rated_speed": "1500 rpm"}
    path = scenario(
        tmp_path,
        {"wheel": WHEEL, "turbine": turbine, "governor": fmu_table(**keys)},
        nodes={"shaft": ["wheel.shaft", "turbine.shaft"]},
        signals={"turbine.opening": "governor.y1"} | signals,
        **({"events": events} if events else {}),
    )
    warnings = load_plant(path).origin.warnings
    assert any("governor drives the plant, but none" in each for each in warnings) == warns


def test_modelica_source_in_place_of_an_fmu_is_explained(tmp_path):
    with pytest.raises(cosim.InputError, match=r"is Modelica source.*buildModelFMU"):
        load_plant(scenario(tmp_path, {"governor": {"fmu": "PID.mo"}}))
