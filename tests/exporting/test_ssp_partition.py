"""Which components share an FMU of an exported SSP, and which imported FMUs are only copied."""

import zipfile

import pytest

import cosim
from bench import MODELS
from cosim.exporting.binaries import targets_of
from cosim.exporting.fmu import zipped
from cosim.exporting.ssp_partition import fmu_members, partition
from cosim.scenario.load import load_plant
from mock_fmu import fmu_table, mock, run, scenario


@pytest.mark.parametrize(
    ("keys", "signals", "platforms", "copied", "fmus"),
    [
        ({}, {"b.u1": "a.y1", "b.Int32_in": "a.Int32_out"}, [], "ab", ["a", "b"]),
        ({"solver": "cvode"}, {"b.u1": "a.y1"}, [], "b", ["b", "a"]),
        ({"solver": "cvode"}, {"b.u1": "a.y1"}, ["all"], "ab", ["a", "b"]),
        ({"solver": "cvode"}, {"b.Int32_in": "a.Int32_out"}, [], "", ["plant"]),
        ({}, {"b.u1": "a.Boolean_out"}, [], "", ["plant"]),
    ],
)
def test_an_fmu_is_copied_only_if_other_masters_can_run_it(
    tmp_path, keys, signals, platforms, copied, fmus
):
    components = {"a": fmu_table(**keys), "b": fmu_table()}
    plant = load_plant(scenario(tmp_path, components, signals=signals))
    found, shared = partition(plant, None, 2, targets_of(platforms), [])
    assert ("".join(found), [*fmu_members(plant, found, shared)]) == (copied, fmus)


@pytest.mark.slow
def test_imported_fmus_on_a_node_and_with_other_units_repeat_our_run(tmp_path):
    """`brake` is on the shaft. `watch` is copied, and its u1 is in kW and its y3 in rpm."""
    shaft = {"shaft": {"speed": "u1", "torque": "y1"}}
    components = {
        "wheel": {"model": "flywheel", "inertia": 0.5},
        "brake": fmu_table(g1="0.2*u1 - u2", u2=3, ports=shaft),
        "watch": fmu_table(mock(flags="units"), f2="u1", g3="100*x2"),
        "lag": {"model": "lag", "tau": 0.1},
    }
    path = scenario(
        tmp_path,
        components,
        step=1e-3,
        start_from="rest",
        nodes={"shaft": ["wheel.shaft", "brake.shaft"]},
        signals={
            "watch.u1": {"from": "shaft.speed", "gain": 500},
            "lag.u": {"from": "watch.y3", "gain": 2},
        },
        events=[{"at": 0.5, "set": {"brake.u2": 1}}],
        record={"signals": ["shaft.speed", "lag.y"]},
    )
    ours, out = run(path), tmp_path / "it.ssp"
    cosim.export(path, out, models=MODELS)
    assert run(out)["lag.y"] == pytest.approx(ours["lag.y"], abs=0)

    with zipfile.ZipFile(out) as archive:
        files = {name: archive.read(name) for name in archive.namelist() if "extra/" not in name}
    assert b"LinearTransformation" not in files["SystemStructure.ssd"]
    out.write_bytes(zipped(files))
    theirs = run(out)
    assert theirs["plant.shaft.speed"] == pytest.approx(ours["shaft.speed"], abs=1e-9)
    # A signal that is one step of 1 ms early or late differs by about 0.2 %.
    assert theirs["lag.lag.y"][-1] == pytest.approx(ours["lag.y"][-1], rel=5e-3)
    assert ours["lag.y"][-1] > 10
