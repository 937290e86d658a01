"""Scenarios and groups, as FMUs and SSP files, in other masters."""

import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import fmpy
import numpy as np
import pytest
from fmpy.validation import validate_fmu
from lxml import etree

import cosim
from bench import MODELS, ROOT, Lag, toml
from cosim.exporting.fmu import zipped
from cosim.support import c_compiler

ROW = 5e-3


@pytest.fixture(scope="module")
def village(tmp_path_factory):
    folder = tmp_path_factory.mktemp("village")
    for name in ("village.fmu", "village.ssp"):
        assert cosim.export("village", folder / name) == []
    return folder, cosim.run("village")


def worst(theirs, ours, rows=None):
    """The largest difference in any signal, as a fraction of that signal's peak."""
    return max(abs(theirs[n] - ours[n][:rows]).max() / abs(ours[n]).max() for n in ours)


def in_libcosim(execution, slave, ours, steps_per_row):
    from libcosimpy.CosimObserver import CosimObserver

    observer = CosimObserver.create_last_value()
    execution.add_observer(observer)
    at = {v.name.decode(): v.reference for v in execution.slave_variables(slave)}
    rows = [[ours[name][0] for name in ours]]  # libcosim shows nothing before its first step.
    for _ in ours.time[1:]:
        assert execution.step(steps_per_row)
        rows.append(observer.last_real_values(slave, [at[name] for name in ours]))
    return dict(zip(ours, np.array(rows).T, strict=True))


@pytest.mark.slow
@pytest.mark.xdist_group("village")  # So that it is exported once.
class TestVillage:
    def test_in_fmpy(self, village):
        path, ours = str(village[0] / "village.fmu"), village[1]
        assert validate_fmu(path) == []
        assert worst(fmpy.simulate_fmu(path, output_interval=ROW), ours) < 1e-3

        assert events_on_page(path)[0] == "mill.connected_a = true"

        late = fmpy.simulate_fmu(path, start_time=1.2, stop_time=1.3, output_interval=1 / 60)
        assert late["mill.speed"] == pytest.approx(
            np.interp(late["time"], ours.time, ours["mill.speed"]), rel=5e-3
        )

    def test_in_libcosim(self, village):
        executions = pytest.importorskip("libcosimpy.CosimExecution").CosimExecution
        from libcosimpy.CosimSlave import CosimLocalSlave

        folder, ours = village
        execution = executions.from_step_size(round(ROW * 1e9))
        slave = CosimLocalSlave(str(folder / "village.fmu"), "it")
        assert worst(in_libcosim(execution, execution.add_local_slave(slave), ours, 1), ours) < 1e-3

        execution = executions.from_ssp_file(str(folder / "village.ssp"))
        slave = execution.slave_index_from_instance_name("plant")
        # The plant and its regulator take turns, so the SSP has two steps to each of 50 µs.
        assert worst(in_libcosim(execution, slave, ours, round(ROW / 25e-6)), ours) < 1e-6

    @pytest.mark.skipif(sys.platform == "win32", reason="the host uses dlopen")
    def test_in_a_c_program_beside_another_fmu(self, village, tmp_path):
        folder, ours = village
        cosim.export("lag", tmp_path / "lag.fmu", set={"u": 1}, models={"lag": Lag})
        arguments = []
        for path in (folder / "village.fmu", tmp_path / "lag.fmu"):
            described = fmpy.read_model_description(str(path))
            (binary,) = Path(fmpy.extract(path, tmp_path / path.stem)).glob("binaries/*/*")
            first = described.outputs[0].variable.valueReference
            arguments += [binary, described.guid, first, len(described.outputs)]
        compiler = ["cc"] if shutil.which("cc") else [sys.executable, "-m", "ziglang", "cc"]
        source, host = ROOT / "tests" / "exporting" / "host.c", tmp_path / "host"
        compiler += [*c_compiler.flags(), f"-I{c_compiler.fmi_headers()}"]
        subprocess.run([*compiler, source, "-ldl", "-o", host], check=True)
        printed = subprocess.check_output(
            [host, *map(str, [ROW, len(ours.time) - 1, *arguments])], env={}
        )
        *columns, lag = np.loadtxt(printed.decode().splitlines()).T
        assert worst(dict(zip(ours, columns, strict=True)), ours) < 1e-3
        assert lag == pytest.approx(1 - np.exp(-ours.time), abs=1e-6)

    def test_ssp_is_valid_and_read_back_without_loss(self, village):
        folder, ours = village
        schema = (
            c_compiler.package_folder("fmpy") / "ssp" / "schema" / "SystemStructureDescription.xsd"
        )
        for variant in ("SystemStructure.ssd", "WithOutputs.ssd"):
            structure = zipfile.ZipFile(folder / "village.ssp").read(variant)
            etree.XMLSchema(file=str(schema)).assertValid(etree.fromstring(structure))
        chosen = {"simulation.stop": 1.2, "simulation.variant": "WithOutputs"}
        outputs = cosim.run(folder / "village.ssp", set=chosen)
        named = {name: outputs[name.replace(".", "_")] for name in ours}
        assert worst(named, ours, len(outputs.time)) < 1e-6
        again = cosim.run(
            folder / "village.ssp", set={"simulation.stop": 1.5, "mill.loading": "70 %"}
        )
        assert worst(again, ours, len(again.time)) == 0

    def test_ssp_that_was_edited_runs_its_fmus(self, village, tmp_path):
        folder, ours = village
        with zipfile.ZipFile(folder / "village.ssp") as archive:
            files = {name: archive.read(name) for name in archive.namelist()}
        files["SystemStructure.ssd"] = files["SystemStructure.ssd"].replace(
            b'stopTime="8"', b'stopTime="1.5"'
        )
        (tmp_path / "edited.ssp").write_bytes(zipped(files))
        theirs = cosim.run(tmp_path / "edited.ssp", set={"record.every": ROW})
        assert "it has been changed" in theirs.warnings[0]
        assert theirs.time[-1] == pytest.approx(1.5)
        assert worst({n: theirs[f"plant.{n}"] for n in ours}, ours, len(theirs.time)) < 1e-2

    def test_chosen_parameters_get_a_new_steady_start_and_an_input_replaces_its_event(
        self, tmp_path
    ):
        path, recorded = str(tmp_path / "it.fmu"), ["shaft.speed", "bus.v"]
        chosen = {"parameters": ["generator", "houses.power"], "inputs": ["mill.connected"]}
        (warning,) = cosim.export("village", path, fmi=3, outputs=recorded, **chosen)
        assert warning.startswith("mill.connected is now an input")
        assert validate_fmu(path) == []
        values = {"houses.power_a": 3000, "generator.xd": 2.2}
        switched = np.array(
            [(0, 0, 0, 0), (0.2, 0, 0, 0), (0.2, 1, 1, 1)],
            [("time", float), *((f"mill.connected_{phase}", bool) for phase in "abc")],
        )
        theirs = fmpy.simulate_fmu(
            path, start_values=values, input=switched, stop_time=0.5, output_interval=1e-3
        )
        settings = {"simulation.stop": 0.5, "events.1.at": 0.2, "record.every": 1e-3}
        assert (
            worst(
                theirs, cosim.run("village", set=values | settings | {"record.signals": recorded})
            )
            < 1e-3
        )


DRIVE = {
    "simulation": {"stop": 1, "step": 1e-3},
    "components": {
        "turbine": {"model": "pelton", "rated_power": 2e3, "rated_speed": 150},
        "wheel": {"model": "flywheel", "inertia": 0.05, "viscous_friction": 0.04},
        "gate": {"model": "lag", "tau": 0.1, "u": 1},
    },
    "nodes": {"shaft": ["turbine.shaft", "wheel.shaft"]},
    "signals": {"turbine.opening": "gate.y"},
    "groups": {"prime": ["turbine"], "rest": ["wheel", "gate"]},
    "events": [{"at": 0.2, "set": {"gate.u": 0.6}}],
    "record": {"signals": ["shaft.speed", "gate.y"]},
}


@pytest.mark.parametrize("start_from", ["steady", "rest"])
@pytest.mark.slow
def test_groups_that_were_cut_at_a_node_join_again(start_from, write, tmp_path):
    scenario, start = write(toml(DRIVE)), {"simulation.start_from": start_from}
    for group in DRIVE["groups"]:
        cosim.export(scenario, tmp_path / f"{group}.fmu", group=group, set=start, models=MODELS)
        assert validate_fmu(str(tmp_path / f"{group}.fmu")) == []
    joined = {
        "simulation": DRIVE["simulation"],
        "components": {group: {"fmu": f"{group}.fmu"} for group in DRIVE["groups"]},
        "signals": {
            "prime.turbine.opening": "rest.gate.y",
            "prime.shaft.speed": "rest.shaft.speed",
            "rest.shaft.torque": {"from": "prime.shaft.torque", "gain": -1},
        },
    }
    theirs, ours = (
        cosim.run(write(toml(joined), "joined.toml")),
        cosim.run(scenario, set=start, models=MODELS),
    )
    assert np.ptp(ours["shaft.speed"]) > 10
    assert worst({name: theirs[f"rest.{name}"] for name in ours}, ours) < 2e-3


def test_a_mapping_with_a_class_and_a_data_frame_becomes_an_fmu_and_an_ssp(tmp_path):
    pandas = pytest.importorskip("pandas")
    series = pandas.DataFrame({"time": [0, 0.2, 0.4], "gate.u": [1, 1, 0.5]})
    components = DRIVE["components"] | {"gate": {"model": Lag, "tau": 0.1}}
    scenario = DRIVE | {"components": components, "events": [{"series": series}], "groups": {}}
    ours = cosim.run(scenario)
    assert ours["gate.y"][-1] == pytest.approx(0.5, abs=0.01)

    path = str(tmp_path / "drive.fmu")
    assert cosim.export(scenario, path) == []
    assert fmpy.read_model_description(path).modelName == "drive"
    assert worst(fmpy.simulate_fmu(path, output_interval=1e-3), ours) < 1e-12
    assert events_on_page(path) == ["gate.u follows a time series from 0 s to 0.4 s"]

    assert cosim.export(scenario, tmp_path / "drive.ssp") == []
    assert worst(cosim.run(tmp_path / "drive.ssp", models={"Lag": Lag}), ours) == 0
    plain = cosim.run(tmp_path / "drive.ssp")
    assert 'the model "Lag" is not installed' in plain.warnings[0]
    assert (
        worst({n: plain[f"{'gate' if n == 'gate.y' else 'plant'}.{n}"] for n in ours}, ours) < 1e-2
    )
    assert components["gate"]["model"] is Lag
    assert scenario["events"][0]["series"] is series


def events_on_page(path):
    with zipfile.ZipFile(path) as archive:
        return re.findall("<div>(.*?)</div>", archive.read("documentation/index.html").decode())


def test_the_page_of_a_group_lists_only_the_changes_that_the_group_holds(tmp_path):
    gates = {name: {"model": "lag", "tau": 0.1, "u": 1} for name in ("gate", "floodgate")}
    events = [
        {"at": 0.2, "set": {"floodgate.u": 0}},
        {"at": 0.3, "set": {"gate.u": 0.5, "floodgate.u": 1}, "ramp": 0.1},
    ]
    scenario = {"simulation": DRIVE["simulation"], "components": gates, "events": events}
    scenario["groups"] = {"one": ["gate"]}
    cosim.export(scenario, tmp_path / "one.fmu", group="one", models=MODELS)
    assert events_on_page(tmp_path / "one.fmu") == ["gate.u = 0.5, over 0.1 s"]


@pytest.mark.slow
def test_ssp_carries_an_imported_fmu_and_a_series(write, tmp_path):
    cosim.export("lag", tmp_path / "my lag.fmu", models=MODELS)
    write("time,gate.u\n0,1\n0.2,1\n0.4,0.5\n", "series.csv")
    components = DRIVE["components"] | {"gate": {"fmu": "my lag.fmu", "tau": "100 ms"}}
    tables = {"components": components, "events": [{"series": "series.csv"}], "groups": {}}
    scenario = write(
        toml(DRIVE | tables | {"simulation": {"stop": 1, "step": 1e-3, "start_from": "rest"}})
    )
    ours, out = cosim.run(scenario), tmp_path / "away" / "it.ssp"
    cosim.export(scenario, out)
    for name in ("my lag.fmu", "series.csv"):
        (tmp_path / name).unlink()
    assert worst(cosim.run(out), ours) == 0

    with zipfile.ZipFile(out) as archive:
        files = {name: archive.read(name) for name in archive.namelist() if "extra/" not in name}
    out.write_bytes(zipped(files))
    plain = cosim.run(out)
    assert (
        worst({"gate.y": plain["gate.y"], "shaft.speed": plain["plant.shaft.speed"]}, ours) < 1e-2
    )


@pytest.mark.parametrize("power_factor", [1, 0.9])
def test_an_exported_load_starts_with_its_steady_current(power_factor, write, tmp_path):
    cosim.export("load", tmp_path / "load.fmu", set={"power_factor": power_factor})
    components = {"grid": {"model": "grid", "rated_voltage": 400}, "it": {"fmu": "load.fmu"}}
    tables = {"simulation": {"stop": 0.01}, "nodes": {"bus": ["grid.terminal", "it.terminal"]}}
    results = cosim.run(write(toml(tables | {"components": components})))
    assert not results.warnings
    current = results["it.terminal.i_a"]  # Half a cycle later it has the opposite sign.
    assert abs(current[0]) > 1
    assert current[-1] == pytest.approx(-current[0], rel=1e-3)
