"""Studies as a notebook uses them: mappings and DataFrames go in, and tables come out."""

import copy
import pickle
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cosim
from bench import Lag
from cosim.studies.base_case import BaseCase
from cosim.studies.sweep.run import read_sweep

WHEEL = Path(__file__).parent / "format-1" / "plant.toml"
FRICTION = "wheel.viscous_friction"
HOSTILE = "<img src=x>"


def step_to(value):
    return pd.DataFrame({"time [s]": [0, 0.1, 0.1], "a.u": [0, 0, value]})


def lag(value=1.0, **more):
    """The input steps to `value` at 0.1 s, and y follows it with the time constant tau."""
    return {
        "simulation": {"stop": 1, "step": 1e-3},
        "components": {"a": {"model": Lag, "tau": 0.01}},
        "events": [{"series": step_to(value)}],
        **more,
    }


@pytest.mark.slow
def test_a_mapping_with_dataframes_is_swept_resumed_and_guarded_against_change(tmp_path):
    def sweep(scenario, gains, **more):
        cases = pd.DataFrame({"a.gain": gains}, index=pd.Index(map(str, gains), name="case"))
        return cosim.sweep(scenario, cases=cases, out=tmp_path, workers=1, **more)

    scenario = lag(2)
    assert sweep(scenario, [1, 3])["a.y.final"] == pytest.approx([2, 6])
    assert scenario["components"]["a"] == {"model": Lag, "tau": 0.01}
    summary = sweep(lag(2, title="Another title"), [3, 1, 5])
    assert (summary.reused, summary["case"].tolist()) == (2, ["3", "1", "5"])
    assert summary["a.y.final"] == pytest.approx([6, 2, 10])
    with pytest.raises(cosim.InputError, match="holds runs of another scenario"):
        sweep(lag(2.000001), [1])

    overridden = sweep(scenario, [1], set={"events.1.series": step_to(7)}, restart=True)
    assert overridden["a.y.final"] == pytest.approx([7])
    with pytest.raises(cosim.InputError, match="holds runs of another scenario"):
        sweep(scenario, [1], set={"events.1.series": step_to(8)})


def test_a_series_is_varied_over_dataframes_and_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    step_to(5).to_csv("five.csv", index=False)
    summary = cosim.sweep(
        lag(), {"events.1.series": [step_to(3), step_to(4), Path("five.csv")]}, workers=1
    )
    assert summary["a.y.final"] == pytest.approx([3, 4, 5])


def test_a_mapping_finds_its_files_from_the_current_folder(flaky, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scenario = tomllib.loads(flaky.read_text()) | {"sweep": {"cases": pd.DataFrame({"it.k": [4]})}}
    assert cosim.sweep(scenario, out="out", workers=1)["it.y.final"].tolist() == [8.75]
    (tmp_path / "models" / "offset.txt").write_text("1")
    with pytest.raises(cosim.InputError, match="holds runs of another scenario"):
        cosim.sweep(scenario, out="out")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"cases": pd.DataFrame({"a.gain": [1, np.nan]})}, 'row 1 .*"a.gain" is "?NaN'),
        ({"cases": pd.DataFrame({"a.gain": [1], "a.tau [s]": [None]})}, r'"a.tau" is NaN'),
        ({"cases": pd.DataFrame({"a.gain": ["a.b", 1], "my x": ["a.c", 2]})}, "is not a path"),
        ({"cases": pd.DataFrame({"a.gian": [1]})}, 'the scenario: a.gian: .*did you mean "gain"'),
        ({"cases": pd.DataFrame()}, "the DataFrame is empty"),
        ({"cases": 3}, "expected the name of a CSV file, a DataFrame"),
        ({"vary": {"a.gain": pd.DataFrame({"1": [2]})}}, "got a DataFrame, expected a list"),
        ({"vary": {"b.gain": [1]}}, '^the scenario: b.gain: there is no component "b"'),
    ],
)
def test_bad_cases_give_an_error(given, message):
    with pytest.raises(cosim.InputError, match=message):
        read_sweep(BaseCase.find(lag(), None, None), given)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: cosim.sweep(3), "the scenario: got a value of type int"),
        (lambda: cosim.sweep(lag(), set=["a.gain"]), "set: got a value of type list"),
        (lambda: cosim.tune([lag(), None]), "scenario 2: got None"),
        (lambda: cosim.tune(lag(), target={"a.y": [1]}), "target: got a value of type dict"),
    ],
)
def test_an_argument_of_the_wrong_type_gives_an_error(call, message):
    with pytest.raises(cosim.InputError, match=message):
        call()


def test_a_summary_converts_to_pandas_and_shows_itself():
    scenario = tomllib.loads(WHEEL.read_text()) | {"title": HOSTILE}
    cases = [
        {"case": HOSTILE, FRICTION: value}
        for value in [HOSTILE + "x" * 9999, *np.arange(1, 40) / 100]
    ]
    summary = pickle.loads(pickle.dumps(cosim.sweep(scenario, cases=cases, workers=1)))

    frame = summary.to_pandas()
    pd.testing.assert_frame_equal(frame, pd.DataFrame(summary))
    assert ([*frame.columns], frame["run"].tolist()) == ([*summary], [*range(1, 41)])
    assert frame["wheel.shaft.torque.final"][1:].tolist() == pytest.approx(np.arange(1, 40) / 10)
    assert frame.attrs["units"]["wheel.shaft.torque.final"] == "N*m"
    with pytest.raises(KeyError, match='did you mean "verdict"'):
        summary["verdikt"]

    html = summary._repr_html_()
    assert ("<img" in html, html.count("&lt;img"), html.count("<tr>")) == (False, 23, 21)
    assert "40 runs: 20 pass, 19 violate a limit, 1 failed to run" in html
    assert "Warning: run 1 failed" in html
    assert len(html) < 6000


def test_mappings_are_fitted_to_dataframes_and_the_tuned_scenarios_run(tmp_path):
    t = np.linspace(0.15, 1, 18)
    rise = 1 - np.exp(-(t - 0.1) / 0.3)
    targets = [pd.DataFrame({"a.y": k * rise}, index=pd.Index(t, name="time")) for k in (1, 2)]
    fit = cosim.tune([lag(1), lag(2)], {"a.tau": "0.1..1"}, target=targets, out=tmp_path, workers=1)
    assert fit.values == pytest.approx({"a.tau": 0.3}, rel=0.01)  # The step is 0.3 % of tau.
    assert [path.name for path in fit.scenarios] == [f"{k}-scenario-tuned.toml" for k in (1, 2)]
    for k, path in enumerate(fit.scenarios, start=1):
        assert 'models={"Lag": Lag}' in path.read_text()
        assert "record" not in tomllib.loads(path.read_text())  # Only the fit's own runs set it.
        again = cosim.run(path, models={"Lag": Lag})
        assert again["a.y"][-1] == pytest.approx(k * rise[-1], rel=1e-3)

    frame = fit.to_pandas()
    written = pd.read_csv(tmp_path / "trials.csv", keep_default_na=False)
    pd.testing.assert_frame_equal(frame, written, check_dtype=False)
    assert 2 * len(frame) == fit.runs
    residual_units = {"1:a.y.residual": "1", "2:a.y.residual": "1"}
    assert frame.attrs["units"] == {"trial": "1", "a.tau": "s", **residual_units}
    assert "RMS residual of 2:a.y" in fit._repr_html_()


@pytest.mark.slow
def test_a_tuned_file_keeps_a_dataframe_that_was_set(write, tmp_path):
    text = '# Mine.\n[simulation]\nstop = 1\nstep = 1e-3\n[components.a]\nmodel = "lag"\n'
    text += 'tau = 0.01\n[[events]]\nseries = "absent.csv"\n[limits.signals]\n"a.y".max = 6\n'
    arguments = {"set": {"events.1.series": step_to(3)}, "models": {"lag": Lag}, "workers": 1}
    found = cosim.tune(write(text), {"a.gain": "1..3"}, out=tmp_path / "out", **arguments)
    assert "# Mine." in found.scenarios[0].read_text()
    again = cosim.run(found.scenarios[0], models={"lag": Lag})
    assert again["a.y"][-1] == pytest.approx(3 * found.values["a.gain"])


def test_a_search_shows_itself():
    scenario = tomllib.loads(WHEEL.read_text()) | {"title": HOSTILE}
    before = copy.deepcopy(scenario)
    found = pickle.loads(pickle.dumps(cosim.tune(scenario, {FRICTION: "0.1..0.3"}, workers=1)))
    html = found._repr_html_()
    assert ("<img" in html, "&lt;img" in html, scenario) == (False, True, before)
    assert f"{FRICTION}</td><td>0.1 N·m·s/rad" in html
    assert "PASS" in html
    assert "is at an end of its range" in html
    assert found.to_pandas()["limit_usage"].min() == pytest.approx(0.5)


def test_a_sweep_does_not_import_pandas():
    code = f"import cosim, sys; cosim.sweep({str(WHEEL)!r}, {{{FRICTION!r}: [1]}})._repr_html_(); "
    subprocess.run([sys.executable, "-c", code + "assert 'pandas' not in sys.modules"], check=True)
