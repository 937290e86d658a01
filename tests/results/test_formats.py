"""Parquet and MATLAB files hold what the run gave."""

import numpy as np
import pytest
from pyarrow import parquet
from scipy.io import loadmat

import cosim
import mock_fmu

SHORT = {"simulation.stop": 0.1}


def test_both_hold_every_row_exactly(tmp_path):
    results = cosim.run("lab-overload", set=SHORT, out=tmp_path, formats=["parquet", "mat"])
    table = parquet.read_table(tmp_path / "results.parquet")
    matlab = loadmat(tmp_path / "results.mat", simplify_cells=True)
    assert table.column_names == [*matlab["names"]] == ["time", *results]
    assert np.array_equal(matlab["time"], results.time)
    for name, values in results.items():
        owner, field = name.split(".")
        assert np.array_equal(table[name], values)
        assert np.array_equal(matlab[owner][field], values)
        assert table.schema.field(name).metadata[b"unit"].decode() == results.units[name]


def test_texts_and_names_that_matlab_refuses(tmp_path):
    components = {
        name: mock_fmu.fmu_table(mock_fmu.mock(3), String_in="=é")
        for name in ("a-b", "a_b", "time")
    }
    signals = [f"{name}.String_out" for name in components]
    scenario = mock_fmu.scenario(tmp_path, components, record={"signals": signals})
    cosim.run(scenario, out=tmp_path, formats=["parquet", "mat"])
    matlab = loadmat(tmp_path / "results.mat", simplify_cells=True)
    assert [*matlab["names"]] == ["time", *(f"{n}.String_out" for n in ("a_b", "a_b_2", "time_2"))]
    assert matlab["a_b_2"]["String_out"][-1] == "=é"
    assert parquet.read_table(tmp_path / "results.parquet")[signals[0]][-1].as_py() == "=é"


def test_an_outdated_file_goes_but_the_users_own_stays(tmp_path):
    (tmp_path / "results.mat").write_text("mine")
    cosim.run("lab-overload", set=SHORT, out=tmp_path, formats="parquet")
    cosim.run("lab-overload", set=SHORT, out=tmp_path)
    assert not (tmp_path / "results.parquet").exists()
    assert (tmp_path / "results.mat").read_text() == "mine"
    with pytest.raises(cosim.InputError, match='did you mean "mat"'):
        cosim.run("lab-overload", out=tmp_path, formats=["matlab"])
