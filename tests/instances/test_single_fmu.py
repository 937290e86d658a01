"""One FMU, of each version and kind. The mock itself checks the calling sequence."""

import csv
import tempfile

import numpy as np
import pytest

import cosim
from mock_fmu import NEW_TYPES, RESOURCE, description, fmu_table, members, mock, pack, run

KINDS = [(1, "own"), (2, "own"), (2, "cvode"), (3, "own"), (3, "cvode")]
EXTREMES = {"Int8": -128, "UInt8": 255, "Int16": -32768, "UInt16": 65535, "Int32": -(2**31)}
EXTREMES |= {"UInt32": 2**32 - 1, "Int64": -(2**53), "UInt64": 2**53, "Float32": 0.375}


@pytest.mark.parametrize(("version", "solver"), KINDS)
class TestEachKind:
    def test_it_runs_its_default_experiment(self, version, solver):
        results = run(mock(version), set={"solver": solver, "f1": "-p*x1", "p": 1.5, "x1": 2})
        assert (results.time[-1], results.steps) == (2, 500 if version == 1 else 8)
        assert results["x1"] == pytest.approx(2 * np.exp(-1.5 * results.time), abs=3e-5)
        assert not results.warnings

    def test_inputs_of_every_type_come_from_a_file(self, version, solver, write):
        more = {kind: EXTREMES[kind] for kind in NEW_TYPES if version == 3 and kind != "Binary"}
        more |= {"Int32": EXTREMES["Int32"]}
        names = ["Boolean", "String", "Enumeration", *more]
        rows = [
            ["time", "u1", *(f"{name}_in" for name in names)],
            [0, 0, "false", "idle", "low", *[1] * len(more)],
            [1, 1, "true", '"på,\nfullt"', "high", *more.values()],
            [2, 2, "true", '"på, fullt"', 2, *more.values()],
        ]
        inputs = write("".join(",".join(map(str, row)) + "\n" for row in rows), "inputs.csv")
        settings = {"solver": solver, "f1": "u1", "simulation.step": 0.25}
        results = run(mock(version), set=settings, inputs=inputs)
        first, last = ([results[f"{name}_out"][row] for name in names] for row in (0, 5))
        assert first == [0, "idle", 1, *[1] * len(more)]
        assert last == [1, "på,\nfullt", 2, *more.values()]
        if (version, solver) != (3, "own"):  # FMI 3 has no input derivatives.
            assert results["x1"] == pytest.approx(results.time**2 / 2, abs=3e-5)

    def test_the_start_time_and_a_tunable_parameter_reach_it(self, version, solver, couple):
        events = [{"at": 5.55, "set": {"a.k": 3}}] * (version > 1)
        components = {"a": fmu_table(mock(version), solver=solver, f1="k", g1="t", k=1)}
        results = couple(components, start=5, stop=6, events=events)
        assert results["a.y1"] == pytest.approx(np.linspace(5, 6, 11))
        assert results["a.x1"][-1] == pytest.approx(0.55 + 0.45 * 3 if events else 1)

    def test_it_may_end_the_run(self, version, solver):
        settings = {"solver": solver, "fault": "stop", "fault_time": 0.9, "g1": "t"}
        if version == 1:
            with pytest.raises(cosim.RunError, match="it returned the status Discard in a step"):
                run(mock(version), set=settings)
        else:
            results = run(mock(version), set=settings)
            assert results.time[-1] == 1
            assert results.warnings == ["mock at t = 1 s: it ended the run"]


def test_arrays_take_their_size_from_a_structural_parameter(write):
    inputs = write("time,vector\n0,1 2 3 4\n1,5 6 7 8\n", "inputs.csv")
    settings = {"size": 4, "matrix": "[[1, 2, 3], [4, 5, 6]]", "matrix[2,1]": 9}
    results = run(mock(3), set=settings | {"Binary_in": "00ff0a"}, inputs=inputs)
    assert [results[f"doubled[{k}]"][2] for k in range(1, 5)] == [6, 8, 10, 12]
    assert (results["weighed"][0], results["Binary_out"][0]) == (123956, b"\0\xff\n")


def test_arrays_and_texts_pass_along_connections(couple):
    source = fmu_table(mock(3), vector=[1, 2, 3], String_in="hello", Int64_in=2**53 + 2)
    connections = {"b.vector": "a.doubled", "b.String_in": "a.String_out", "b.u1": "a.doubled[2]"}
    results = couple({"b": fmu_table(mock(3), g1="u1"), "a": source}, signals=connections)
    first = [results[f"b.{name}"][0] for name in ("doubled[3]", "String_out", "y1")]
    assert first == [12, "hello", 4]
    assert "Int64_out is beyond 2^53" in results.warnings[0]


@pytest.mark.parametrize("version", [3, 2])
def test_model_exchange_finds_state_and_time_events(version):
    """A ball drops 4.905 m, lands at 1 s and bounces back at half its speed."""
    ball = {"f1": "x2", "f2": "-9.81", "x1": 4.905, "h": "x1", "jump1": "1e-9", "jump2": "-x2/2"}
    settings = {"solver": "cvode", "f3": "n", "period": 0.3, "simulation.stop": 1.75}
    results = run(mock(version), set=ball | settings | {"tolerance": 1e-9})
    t = results.time
    true = 4.905 * np.where(t < 1, 1 - t**2, (t - 1) * (2 - t))
    assert results["x1"] == pytest.approx(true, abs=1e-6)
    assert results["x3"] == pytest.approx(sum(np.maximum(t - 0.3 * k, 0) for k in range(1, 6)))


@pytest.mark.parametrize(("step", "stop", "steps"), [(0.1, 1.0, 10), ("1/60 s", 10, 600)])
def test_steps_that_binary_fractions_cannot_hold_do_not_drift(couple, step, stop, steps):
    results = couple({"a": fmu_table(f1="1", g1="t")}, step=step, stop=stop)
    assert (results.steps, len(results.time)) == (steps, steps + 1)
    for times in (results.time, results["a.y1"], results["a.x1"]):
        assert times == pytest.approx(np.arange(steps + 1) * stop / steps, abs=1e-9)


def test_text_in_the_results_stays_text(tmp_path):
    for text, cell in [('a,"b"\nc', 'a,"b"\nc'), ("=1+1", "'=1+1"), ("007", "007")]:
        run(mock(), set={"String_in": text}, out=tmp_path)
        with (tmp_path / "results.csv").open(encoding="utf-8", newline="") as file:
            assert {row["String_out"] for row in csv.DictReader(file)} == {cell}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"pp": 1}, 'mock.pp: the FMU has no such variable; did you mean "p"'),
        ({"y1": 1}, "mock.y1: is a constant, or is computed"),
        ({"p": "2 m"}, "the FMU declares no unit for it"),
        ({"p": "nan"}, "mock.p: got NaN"),
        ({"Int8_in": 128}, "expected at most 127"),
        ({"Int32_in": 1.5}, "expected a whole number"),
        ({"Boolean_in": "maybe"}, "expected true or false"),
        ({"Enumeration_in": "hihg"}, 'did you mean "high"'),
        ({"Binary_in": "abc"}, "expected pairs of hexadecimal digits"),
        ({"vector": [1, 2]}, "got 2 values, expected 3"),
        ({"size": 10**7}, "more than 1,000,000 elements"),
        ({"solver": "rk4"}, "mock.solver: .*cvode"),
        ({"units.p": "furlongz"}, "is not a known unit"),
        ({"simulation": 1}, "mock.simulation|--set simulation"),
        ({"record.signals": ["y9"]}, 'there is no signal "mock.y9"'),
    ],
)
def test_a_bad_value_is_explained(settings, message):
    with pytest.raises(cosim.InputError, match=message):
        run(mock(3), set=settings)


def test_resources_are_found_under_an_awkward_path(tmp_path, monkeypatch, couple):
    """The FMU is unpacked in the temporary folder, so that is awkward too."""
    folder = tmp_path / "a b+c {d} %41 ø水"
    files = {v: pack(folder / f"ü {v}+{{x}}.fmu", members(v)) for v in (1, 2, 3)}
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    results = couple({f"v{version}": fmu_table(file) for version, file in files.items()})
    assert [results[f"v{version}.resource"][0] for version in files] == [RESOURCE] * 3


def test_sources_that_do_not_compile_are_reported(tmp_path):
    files = {"modelDescription.xml": description(), "binaries/win32/mock.dll": ""}
    files["sources/all.c"] = "#error no licence\n"
    with pytest.raises(cosim.InputError, match=r"(?s)only for win32.*do not compile.*no licence"):
        run(pack(tmp_path / "source.fmu", files))


def test_capability_flags_are_obeyed(couple):
    """The mock refuses a second instance, a step of another length, derivatives and saving."""
    limited = mock(flags="fixed once")
    results = couple(
        {"a": fmu_table(limited, f1="k", k=1), "b": fmu_table(limited, f1="u1", step=0.2)},
        signals={"b.u1": "a.x1"},
        events=[{"at": 0.55, "set": {"a.k": 0}}],
        algorithm="adaptive",
    )
    assert results["a.x1"] == pytest.approx(np.minimum(results.time, 0.5))
