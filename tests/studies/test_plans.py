"""How the plan of a sweep is read. Nothing is simulated here."""

import contextlib

import numpy as np
import pint
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cosim
from bench import ROOT
from cosim.studies.base_case import BaseCase
from cosim.studies.ranges import Range, in_si, read_values
from cosim.studies.sweep.case_files import read_cases
from cosim.studies.sweep.run import read_sweep

INERTIA, POWER = "generator.inertia", "base.power"


def plan(scenario="lab-overload", **given):
    return read_sweep(BaseCase.find(scenario, None, None), given)


def si(cases, path):
    return [in_si(case[path]) for case in cases]


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("1 kW, 2 kW,300", [1e3, 2e3, 300]),
        ("1 kW..2 kW:3", [1e3, 1.5e3, 2e3]),
        ("500 W..2 kW:4", [500, 1e3, 1.5e3, 2e3]),
        ("0..2 kW:3", [0, 1e3, 2e3]),
        ("-1.5..-0.5:2", [-1.5, -0.5]),
        ("1..100:3:log", [1, 10, 100]),
        ("1500 rpm..3000 rpm:2", [50 * np.pi, 100 * np.pi]),
        ("20 degC..300 K:2", [293.15, 300]),
        ({"from": "10 %", "to": "30 %", "step": "10 %"}, [0.1, 0.2, 0.3]),
        (np.arange(3), [0, 1, 2]),
        (range(2), [0, 1]),
        (pint.UnitRegistry().Quantity(np.array([1, 2]), "kW"), [1e3, 2e3]),
    ],
)
def test_lists_and_ranges(given, expected):
    values = read_values(given)
    values = values.points() if isinstance(values, Range) else values
    assert [*map(in_si, values)] == pytest.approx(expected)


def test_commas_within_a_value_do_not_split_it():
    assert read_values('[1 kW, 0, 0],"a,b",../b.fmu,true') == [
        ["1 kW", 0, 0],
        "a,b",
        "../b.fmu",
        True,
    ]


@given(st.lists(st.sampled_from([*"0123.,:[]\"'-e/ %", "..", "kW", "log", "1e999"]), max_size=9))
def test_any_text_gives_values_or_a_message(tokens):
    with contextlib.suppress(ValueError):
        values = read_values("".join(tokens))
        assert in_si(values.at(0.5)) is not None if isinstance(values, Range) else values


def test_factors_multiply_and_the_last_changes_fastest():
    cases = plan(
        cases=[{"case": "dry", "turbine": {"opening": 0.8}}, {"case": "wet", "turbine.opening": 1}],
        paired={POWER: "100,200", "extra.power": "10..20:2"},
        vary={INERTIA: [1, 2, 3]},
    ).cases
    assert len(cases) == len({tuple(case.values()) for case in cases}) == 12
    assert [*cases[4].values()] == ["dry", 0.8, 200, 20, 2]


@pytest.mark.parametrize("method", ["latin", "sobol"])
def test_samples_are_seeded_and_fill_every_stratum(method):
    vary = {POWER: "0.1 kW..0.9 kW", INERTIA: "0.001..0.1:log", "generator.pole_pairs": "1..4"}
    first, again, other = (
        [*plan(vary=vary, samples=8, method=method, seed=seed).cases] for seed in (3, 3, 4)
    )
    assert first == again != other
    assert sorted(int(power // 100) for power in si(first, POWER)) == [*range(1, 9)]
    assert sorted(int(4 * np.log10(j / 1e-3)) for j in si(first, INERTIA)) == [*range(8)]
    assert {*si(first, "generator.pole_pairs")} <= {1, 2, 3, 4}


def test_the_table_is_used_unless_the_call_says_what_to_vary(write):
    text = (ROOT / "examples" / "lab-overload.toml").read_text()
    write("base.power\n100\n200\n", "cases.csv")
    table = '[sweep]\ncases = "cases.csv"\nvary.generator.inertia = { from = 1, to = 2, count = 3 }'
    assert si(plan(write(text + table)).cases, INERTIA) == [1, 1.5, 2] * 2
    assert plan(write(text + table), vary={POWER: "5"}).cases.paths == [POWER]


@pytest.mark.parametrize(
    "text",
    [
        "name,base.power [kW],extra.connected,generator.neutral\nlow,0.25,TRUE,floating\n",
        "My cases\r\n\r\nName;base.power (kW);extra.connected;generator.neutral;\r\n"
        "low;0,25;true;floating;\r\n;;;\r\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_cases_as_spreadsheets_save_them(text, encoding, tmp_path):
    (tmp_path / "a.csv").write_bytes(text.encode(encoding))
    assert read_cases(tmp_path / "a.csv") == [
        {"case": "low", POWER: "0.25 kW", "extra.connected": True, "generator.neutral": "floating"}
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("base.power;extra.power\n1,500;2\n", "line 2: the separator"),
        ("base.power,extra.power\n1,\n", 'line 2: "extra.power" is ""'),
        ("base.power [kW]\nmuch\n", "expected a plain number"),
        ("base.power\n", "expected a header row"),
        ("base.power,base.power\n1,2\n", "two columns have one name"),
    ],
)
def test_a_bad_file_of_cases_gives_an_error(text, message, write):
    with pytest.raises(cosim.InputError, match=message):
        plan(cases=write(text, "a.csv"))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({}, "nothing is varied"),
        ({"vary": {"generator.inertai": "1,2"}}, 'did you mean "inertia"'),
        ({"vary": {"genrator.inertia": "1,2"}}, 'did you mean "generator"'),
        ({"vary": {INERTIA: "1 kg,2 kg"}}, r"expected kg\*m\^2"),
        ({"vary": {INERTIA: "1,,2"}}, "one comma"),
        ({"vary": {INERTIA: []}}, "expected a list"),
        ({"vary": {INERTIA: "1..2"}}, "needs a count"),
        ({"vary": {INERTIA: "2...3:3"}}, "a range has two dots"),
        ({"vary": {INERTIA: "0..2:3:log"}}, "above zero"),
        ({"vary": {POWER: "1..2 kW:3"}}, "1 has no unit"),
        ({"vary": {POWER: "1 m..2 kW:3"}}, "expected m"),
        ({"vary": {POWER: {"from": 1, "to": 2, "step": 0.3}}}, "does not divide"),
        ({"vary": {POWER: "1..2:2000", INERTIA: "1..2:2000"}}, "4,000,000 runs"),
        ({"vary": {POWER: "1,2"}, "paired": {POWER: "1,2"}}, "varied twice"),
        ({"vary": {POWER: "1,2"}, "samples": 4}, "no range to sample"),
        ({"vary": {POWER: "1..2"}, "samples": 4, "method": "sobel"}, 'did you mean "sobol"'),
        ({"paired": {POWER: "1,2", INERTIA: "1"}}, "the same number"),
        ({"cases": [{POWER: 1}, {INERTIA: 1}]}, "only one of cases 1 and 2"),
    ],
)
def test_a_bad_plan_gives_an_error(given, message):
    with pytest.raises(cosim.InputError, match=message):
        plan(**given)


def test_a_unit_on_the_last_value_alone_gets_a_warning():
    assert "1 has no unit, so it is SI and not kW" in plan(vary={POWER: "1,2 kW"}).warnings[0]
