"""Time series in CSV files."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import cosim
from cosim.scenario.time_series import CsvTimeSeries


@pytest.mark.parametrize(
    "text",
    [
        "time,p\n0,1500\n0.5,2250\n",
        "t [ms],p [kW]\r\n0,1.5\r\n500,2.25\r\n",
        "\ufefftime (s);p (kW)\n0;1,5\n0,5;2,25\n",
        'Demand, 2026\n\n"time"\t"p [kW]"\tnote\n0\t1.5\tdawn\n\n0.5\t2.25\t\n',
        "sep=;\np;Time;;\n1500;0;;\n;;;\n2250;0.5;;\n",
        "Nr,Elapsed [s],p\n1,0,1500\n2,0.5,2250\n",
        "# measured\ntime, p\n0, 1.5e3\n# noon\n0.5, +2250\n",
        'time,p [kW]\n"0","1,5"\n"0,5","2,25"\n',
    ],
)
def test_files_as_people_save_them(write, text):
    series = CsvTimeSeries(write(text, "p.csv"))
    assert (series.times, series.values("p", "W")) == ([0, 0.5], [1500, 2250])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("0,1\n1,2\n", "expected a header row"),
        ("time,p\n", "expected a header row"),
        ("time,p\n0,1\n1,\n", 'line 3: "p" is ""'),
        ("time,p\n0,n/a\n1,2\n2,3\n", 'line 2: "p" is "n/a"'),
        ("time,p\n0,1\n1,nan\n", 'line 3: "p" is "nan"'),
        ("time,p\n0,1\n#N/A,2\n", 'line 3: "time" is "#N/A"'),
        ("time,p\n1,1\n0,2\n", "line 3: time goes back"),
        ("time,p\n0,1,5\n", "line 2: has 3 values under 2 headings"),
        ("time;p\n0;1,500\n", "line 2: .*thousands or for decimals"),
        ("time;p\n0;1.500\n0,5;2\n", "line 2: .*thousands or for decimals"),
        ('time,p\n0,"1,500"\n', "line 2: .*thousands or for decimals"),
        ("time,p [kg]\n0,1\n", 'column "p" is in kg, expected W'),
        ("time,p\n[s],[kW]\n0,1\n", "line 2: the units have a row of their own"),
        ("time,p\ns,kW\n0,1\n", "line 2: the units have a row of their own"),
        ("Nr,p\n1,1\n", "no column is time"),
        ("time,pp\n0,1\n", 'did you mean "pp"'),
        ("time,p,p\n0,1,2\n", "two columns have one name"),
    ],
)
def test_bad_or_ambiguous_files_are_refused(write, text, words):
    with pytest.raises(cosim.InputError, match=f"p.csv: .*{words}"):
        CsvTimeSeries(write(text, "p.csv")).values("p", "W")


@given(st.lists(st.floats(-1e9, 1e9), min_size=1, max_size=8), st.sampled_from(",;\t"))
def test_numbers_survive_the_round_trip(tmp_path_factory, values, separator):
    path = tmp_path_factory.getbasetemp() / "round.csv"
    rows = [f"{k + 0.5}{separator}{value!r}\n" for k, value in enumerate(values)]
    text = f"time{separator}p\n" + "".join(rows)
    path.write_text(text.replace(".", ",") if separator == ";" else text)
    assert CsvTimeSeries(path).values("p", "W") == values


@given(st.text('01.,;\t\n"#[]()pt e-\0', max_size=30))
def test_any_text_gives_numbers_or_a_message(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text("t,p\n" + text)
    try:
        series = CsvTimeSeries(path)
        is_correct = len(series.values("p", "W")) == len(series.times) > 0
    except cosim.InputError as error:
        is_correct = str(error).startswith(str(path))
    assert is_correct
