"""FMUs that fail, and archives that are damaged or hostile."""

import _thread
import gc
import json
import re
import sys
import tempfile
import threading
import zipfile
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cosim
from bench import command
from cosim.fmi import archive
from cosim.fmi.package import HOST
from cosim.scenario.load import load_plant
from cosim.simulation import worker_client
from cosim.simulation.batch import BatchSimulation
from cosim.support import c_compiler
from mock_fmu import description, fmu_table, members, mock, mutated, pack, run, scenario

BINARY = f"binaries/{HOST}/mock{c_compiler.SUFFIX}"
TINY = """<fmiModelDescription fmiVersion="2.0" modelName="tiny" guid="">
  <CoSimulation modelIdentifier="mock"/>
  <ModelVariables>
    <ScalarVariable name="x1" valueReference="4" initial="exact"><Real start="0"/></ScalarVariable>
  </ModelVariables>
  <ModelStructure/>
</fmiModelDescription>"""
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="it needs Linux")


def failing(fault, **keys):
    return {"sound": fmu_table(f1="1"), "pump": fmu_table(fault=fault, fault_time=0.5, **keys)}


@pytest.mark.parametrize(
    ("fault", "solver", "cause"),
    [
        ("error", "own", "it returned an error in a step"),
        ("error", "cvode", "it returned an error at the end of a step"),
        ("exit", "own", "it ended its process, with status 0"),
        ("hang", "own", "it has not answered for 0.5 s and was stopped"),
    ],
)
def test_a_failure_reports_name_time_and_log_and_the_rows_are_kept(couple, fault, solver, cause):
    with pytest.raises(cosim.RunError, match=rf"pump at t = 0.[56] s: {cause}") as caught:
        couple(failing(fault, solver=solver), timeout=0.5)
    log = str(caught.value).split("\n    ")[1:]
    assert log == ["the bearing is glowing", "the bearing has seized (100%)"]
    assert caught.value.results["sound.x1"] == pytest.approx([0, 0.1, 0.2, 0.3, 0.4, 0.5])


def test_a_crash_gives_exit_1_and_keeps_the_rows(tmp_path):
    done = command("run", scenario(tmp_path, failing("crash")), "--out", tmp_path / "out")
    assert done.returncode == 1
    assert re.search(r"(?s)pump at t = 0.5 s: it (crashed|ended).*has seized", done.stderr)
    assert len((tmp_path / "out" / "results.csv").read_text().splitlines()) == 1 + 6
    assert json.loads((tmp_path / "out" / "run.json").read_text())["status"] == "failed"


def test_ctrl_c_frees_the_caller_from_a_hung_fmu(tmp_path, monkeypatch):
    monkeypatch.setattr(worker_client, "INTERRUPT_TIMEOUT", 0.1)
    take_log, once = worker_client._Worker.take_log, threading.Lock()

    def interrupt_when_hung(worker):
        if b"seized" in (log := take_log(worker)) and once.acquire(blocking=False):
            _thread.interrupt_main()
        return log

    monkeypatch.setattr(worker_client._Worker, "take_log", interrupt_when_hung)
    with pytest.raises(KeyboardInterrupt):
        run(scenario(tmp_path, failing("hang")), out=tmp_path / "out")
    record = json.loads((tmp_path / "out" / "run.json").read_text())
    assert (record["status"], record["rows"]) == ("interrupted", 6)


def test_a_warning_of_the_fmu_is_passed_on_once(couple):
    assert couple(failing("warning")).warnings == ["pump at t = 0.6 s: the oil is hot (100%)"]


def test_an_output_that_is_not_a_number_is_an_error(couple):
    with pytest.raises(cosim.RunError, match=r"a at t = 0.6 s: y1 is not a number") as caught:
        couple({"a": fmu_table(g1="root(0.55 - t)")})
    assert len(caught.value.results.time) == 6


def test_states_that_diverge_are_an_error(couple):
    """x = 1 / (0.5 - t)."""
    with pytest.raises(cosim.RunError, match=r"a at t = 0.5 s: .*states have diverged"):
        couple({"a": fmu_table(solver="cvode", f1="x1*x1", x1=2)})


def test_an_error_in_initialisation_names_the_call(couple):
    with pytest.raises(cosim.RunError, match=r"(?s)a at t = 0 s: .*ExitInitializationMode.*seized"):
        couple({"a": fmu_table(fault="error", fault_time=-1)})


@on_linux
@pytest.mark.slow
def test_2000_runs_leave_nothing_behind(tmp_path, monkeypatch):
    def held():
        gc.collect()
        (worker,) = worker_client._idle
        processes = [Path("/proc/self"), Path(f"/proc/{worker.process.pid}")]
        children = [path.read_text().split() for path in processes[0].glob("task/*/children")]
        counts = [len([*(process / "fd").iterdir()]) for process in processes]
        return [*counts, sum(map(len, children)), len([*tmp_path.rglob("*")])]

    def sweep(runs):
        for _ in range(runs):
            with BatchSimulation(plant) as simulation:
                blocks = []
                simulation.sink = blocks.append
                assert [blocks[-1][-1, 1] for _ in simulation.blocks()] == [7]

    worker_client._end_idle()
    path = altered(tmp_path, **{"modelDescription.xml": TINY})
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    plant = load_plant(path, {"x1": 7, "simulation.step": 1})
    sweep(10)
    early = held()
    sweep(2000)
    assert held() == early


def altered(tmp_path, **changes):
    files = members() | {name.replace("binary", BINARY): v for name, v in changes.items()}
    return pack(tmp_path / "odd.fmu", {name: v for name, v in files.items() if v is not None})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"binary": None, "binaries/win32/mock.dll": ""},
            f"has no binary for this platform, {HOST}, only for win32; export it again",
        ),
        ({"binary": "not code"}, "its binary cannot be loaded"),
        ({"modelDescription.xml": None}, "has no modelDescription.xml at its top"),
        ({"modelDescription.xml": "<a"}, "modelDescription.xml: is not valid XML"),
        ({"modelDescription.xml": '<a fmiVersion="4.0"/>'}, 'fmiVersion is "4.0"'),
        ({"modelDescription.xml": '<a fmiVersion="1.0"/>'}, "a kind that cosim does not run"),
        ({"../escaped": ""}, "would be written outside its folder"),
        ({"resources\\..\\..\\escaped": ""}, "would be written outside its folder"),
        ({"C:/escaped": ""}, "would be written outside its folder"),
    ],
)
def test_each_defect_of_an_archive_has_its_own_message(tmp_path, changes, message):
    with pytest.raises(cosim.InputError, match=f"odd.fmu: .*{message}"):
        run(altered(tmp_path, **changes))


@on_linux
def test_a_missing_library_is_named(tmp_path, write):
    licence, needy = tmp_path / "liblicence.so", tmp_path / "needy.so"
    user = write("extern int licence;\nint *use(void) { return &licence; }\n", "user.c")
    visible = ["-fvisibility=default"]
    c_compiler.compile_library([write("int licence;\n", "licence.c")], licence, visible)
    c_compiler.compile_library([user, licence], needy, visible)
    licence.unlink()
    with pytest.raises(cosim.InputError, match=r"needs the library liblicence.so, which is not"):
        run(altered(tmp_path, binary=needy.read_bytes()))


def test_a_corrupt_archive_is_reported(tmp_path):
    whole = mock().read_bytes()
    for damaged in (b"", whole[: len(whole) // 2], whole.replace(b"ModelVariables", b"m" * 14)):
        (tmp_path / "bad.fmu").write_bytes(damaged)
        with pytest.raises(cosim.InputError, match=r"bad.fmu: is not a ZIP archive, or is damaged"):
            run(tmp_path / "bad.fmu")


def test_an_archive_may_not_expand_past_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(archive, "MOST_BYTES", 10**6)
    with zipfile.ZipFile(path := altered(tmp_path), "a", zipfile.ZIP_DEFLATED) as file:
        file.writestr("resources/zeros", bytes(10**6))
    with pytest.raises(cosim.InputError, match="would unpack to more than the limit"):
        run(path)


def test_xml_entities_are_not_loaded(tmp_path, write):
    private = write("the text of another file", "private.txt")
    for value in (f'SYSTEM "{private.as_uri()}"', '"ha"'):
        text = description().replace("<ModelVariables>", "<ModelVariables>&e;")
        text = f"<!DOCTYPE fmiModelDescription [<!ENTITY e {value}>]>{text}"
        with pytest.raises(cosim.InputError, match="declares XML entities"):
            run(altered(tmp_path, **{"modelDescription.xml": text}))


def test_a_flawed_description_runs_with_a_warning(tmp_path):
    text = re.sub(r"(?s)<ModelStructure>.*</ModelStructure>", "", description())
    results = run(altered(tmp_path, **{"modelDescription.xml": text}), set={"f1": "1"})
    assert results["x1"][-1] == pytest.approx(2)
    assert results.warnings[0].startswith("odd.fmu has a flawed description, but is run: ")


@settings(max_examples=40)
@given(version=st.sampled_from([1, 2, 3]), random=st.randoms(use_true_random=True))
def test_a_mutated_description_is_read_or_refused_as_bad_input(tmp_path_factory, version, random):
    text = mutated(description(version, "units"), random)
    files = {"modelDescription.xml": text, BINARY: ""}
    path = pack(tmp_path_factory.getbasetemp() / "mutant.fmu", files)
    try:
        text = load_plant(path, {"solver": random.choice(["own", "cvode"])}).source
    except cosim.InputError as error:
        text = str(error)
    assert text.startswith(str(path))
