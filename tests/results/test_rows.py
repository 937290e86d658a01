import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cosim
from cosim.results import csv_writer, row_buffer
from cosim.results.decimation import MinMaxDecimator


@given(
    st.lists(st.floats(allow_nan=False, allow_infinity=False, allow_subnormal=False), min_size=1)
)
def test_text_has_twelve_right_digits(values):
    cells = csv_writer.lines(np.array([values])).decode().split(",")
    assert max(map(len, cells)) <= 20
    assert [float(cell) for cell in cells] == pytest.approx(values, rel=5.01e-12, abs=0)


def test_text_is_as_short_as_it_can_be():
    values = [0, -0.0, 100, 0.1 + 0.2, -2.5e-5, 1e-6, 0.9999999999999, 1e11, 1e12, 123456.789]
    assert (
        csv_writer.lines(np.array([values]))
        == b"0,0,100,0.3,-0.000025,1e-06,1,100000000000,1e+12,123456.789\n"
    )


@given(st.lists(st.integers(0, 900), min_size=1, max_size=12), st.integers(0, 99))
def test_decimation_keeps_the_peaks_of_every_bucket_however_the_rows_arrive(sizes, seed):
    count = sum(sizes) + 1
    rows = np.column_stack([np.arange(count), np.random.default_rng(seed).normal(size=(count, 2))])
    decimator = MinMaxDecimator(2)
    decimator.capacity = 16
    for block in np.split(rows, np.cumsum(sizes)):
        decimator.add(block)
    times, values = decimator.curve(1)
    assert len(times) <= 2 * 16 + 2
    assert [*values] == [*rows[times.astype(int), 2]]
    for bucket in np.split(rows[:, 2], range(0, count, decimator.rows_per_bucket)[1:]):
        assert {bucket.min(), bucket.max()} <= {*values}
    assert decimator.extremes(1) == (rows[:, 2].min(), rows[:, 2].max(), rows[-1, 2])


@pytest.mark.parametrize("in_memory", [2**24, 100])
def test_python_gets_the_rows_of_the_file_with_units(tmp_path, monkeypatch, in_memory):
    monkeypatch.setattr(row_buffer, "IN_MEMORY", in_memory)
    fractions = []
    results = cosim.run(
        "lab-overload", set={"simulation.stop": 4}, out=tmp_path, progress=fractions.append
    )
    stored = np.loadtxt(tmp_path / "results.csv", delimiter=",", skiprows=1)
    assert stored == pytest.approx(np.column_stack([results.time, *results.values()]), rel=1e-11)
    assert results.units["meter.voltage"] == "V"
    assert (fractions == sorted(fractions), fractions[-1]) == (True, 1)
    with pytest.raises(KeyError, match=r'did you mean "meter\.voltage"'):
        results["meter.volts"]
