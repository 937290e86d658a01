"""Bad input names the file, the key and the remedy."""

import copy
import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st

import cosim
from bench import CASES, case, toml
from cosim.component import Component, Output, Parameter
from cosim.inputs.encoding import read_text
from cosim.scenario.load import load_plant

GOOD = (CASES / "lab_overload.toml").read_text()
SET = '"extra.connected" = true'

ERRORS = [
    ('"pelton"', '"peltn"', 'turbine.model: there is no model "peltn"; did you mean "pelton"'),
    ("inertia", "intertia", 'generator.intertia: .*did you mean "inertia"'),
    ("0.005 kg*m^2", "0.4 kg", r'generator.inertia: got "0.4 kg", expected kg\*m\^2'),
    ("0.005 kg*m^2", "-1 kg*m^2", "generator.inertia: .*expected more than 0"),
    (
        "pole_pairs = 2",
        "pole_pairs = 2.5",
        "generator.pole_pairs: got 2.5, expected a whole number",
    ),
    ('"floating"', '"flaoting"', 'generator.neutral: .*did you mean "floating"'),
    ("0.785 H", "0.0785 H", "generator.field_inductance: 0.0785 H is impossible"),
    (
        'rated_speed = "1500 rpm"',
        "",
        'turbine.rated_speed: is missing; give "Rated speed" in rad/s',
    ),
    (
        'field_voltage = "23.7876 V"',
        "",
        r"generator.field_voltage: this input is left open.*\[signals\]",
    ),
    ('"270 W"', '["1 W", "2 W"]', "base.power: got 2 values, expected one, or three"),
    ('"270 W"', '["1 W", "-2 W", 0]', "base.power: .*at least 0 W"),
    ("connected = false", 'connected = "no"', "extra.connected: .*true or false"),
    ("connected = false", 'step = "70 us"', 'extra.step: .*use "5e-05 s" or "0.0001 s"'),
    (
        '"base.terminal", ',
        '"base.terminal", "turbine.shaft", ',
        'nodes.bus: "turbine.shaft" is on "shaft"',
    ),
    (
        'shaft = ["turbine.shaft", "generator.shaft"]\nbus = [',
        'shaft = ["generator.shaft"]\nbus = ["turbine.shaft", ',
        "nodes.bus: .*a shaft port and .* a three-phase port",
    ),
    ('"base.terminal"', '"base.termnal"', 'nodes.bus: .*did you mean "base.terminal"'),
    ('"base.terminal", ', "", "base.terminal: this port is on no node"),
    ("bus = ", "base = ", "nodes.base: a component has this name too"),
    ("[components.extra]", '[components."=cmd()"]', "a name must begin with a letter"),
    ("shaft.speed", "shaft.sped", 'record.signals: .*did you mean "shaft.speed"'),
    ("generator.frequency", "generater.frequency", 'did you mean "generator.frequency"'),
    ('"10 ms"', '"0.12 ms"', "record.every: .*not a whole number of steps"),
    ("[record]", "[recrod]", 'recrod: unknown key; did you mean "record"'),
    ('stop = "15 s"', "", 'simulation.stop: is missing; .*stop = "10 s"'),
    ('"15 s"', '"1e9 year"', "simulation.stop: .*check the units"),
    ('"50 us"', "0", "simulation.step: got 0, expected more than 0"),
    ('"steady"', '"stedy"', 'simulation.start_from: .*did you mean "steady"'),
    ('"15 s"', "15 s", "not valid TOML.*line 4.*in quotes"),
    ("stop = ", "stop =\xa0", "not valid TOML.*replace the no-break space"),
    ('at = "3 s"', "", "events.1.at: is missing"),
    ('at = "3 s"', 'at = "3 s"\nramp = 1', "events.1.set.*cannot be ramped"),
    (SET, '"extra.conected" = true', 'events.1.set.*did you mean "extra.connected"'),
    (SET, '"generator.inertia" = 1', "fixed for the whole run; the inputs of generator are"),
    (SET, '"extra.power" = "3 V"', 'events.1.set."extra.power": got "3 V", expected W'),
    (f"set = {{ {SET} }}", 'series = "none.csv"', "events.1.series: .*none.csv: cannot be read"),
    (
        "[record]",
        '[signals]\n"turbine.opening" = "shaft.speed"\n[record]',
        "is in rad/s, but the input is a plain",
    ),
    ("[record]", '[signals]\n"generator.field_voltage" = "bus.v"\n[record]', "has three phases"),
    (
        "[record]",
        '[signals]\n"extra.connected" = "base.connected"\n[record]',
        "a signal feeds this input",
    ),
]


@pytest.mark.parametrize(("old", "new", "words"), ERRORS, ids=[error[2][:40] for error in ERRORS])
def test_error_is_named(write, old, new, words):
    assert old in GOOD
    with pytest.raises(cosim.InputError, match=f"plant.toml: .*{words}"):
        cosim.check(write(GOOD.replace(old, new)))


def test_all_errors_come_at_once_and_none_follows_from_another(write):
    text = GOOD
    for old, new in [
        ('"pelton"', '"peltn"'),
        ("0.005 kg*m^2", "0.4 kg"),
        ("0.785 H", "0.0785 H"),
        ('"steady"', "3"),
        ("generator.frequency", "generator.freq"),
        ('"13 s"', '"13 m"'),
    ]:
        text = text.replace(old, new)
    with pytest.raises(cosim.InputError) as caught:
        cosim.check(write(text))
    assert sorted(problem.split(": ")[1] for problem in caught.value.problems) == [
        "events.2.at",
        "generator.field_inductance",
        "generator.inertia",
        "record.signals",
        "simulation.start_from",
        "turbine.model",
    ]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32"])
def test_encodings_and_line_ends(tmp_path, encoding):
    path = tmp_path / "plant.toml"
    path.write_bytes(GOOD.replace("50 us", "50 µs").replace("\n", "\r\n").encode(encoding))
    assert (
        load_plant(path).origin.resolved == load_plant(CASES / "lab_overload.toml").origin.resolved
    )


@pytest.mark.parametrize(("encoding", "title"), [("cp1252", "Größe 2 m²"), ("cp1251", "Мельница")])
def test_windows_code_pages(tmp_path, encoding, title):
    (path := tmp_path / "plant.toml").write_bytes(
        (f"# {title}\n" + GOOD.replace("50 us", "50 µs").replace("kg*m", "kg·m")).encode(encoding)
    )
    assert (
        load_plant(path).origin.resolved == load_plant(CASES / "lab_overload.toml").origin.resolved
    )
    assert read_text(path, largest=1).startswith(f"# {title}\n")


def test_sizes_past_the_limits_are_refused(write):
    many = "simulation.stop = 1\n[components]\n" + "".join(f"a{k} = 1\n" for k in range(100_001))
    with pytest.raises(cosim.InputError, match="has 100,001, and the limit is 100,000"):
        cosim.check(write(many))
    with pytest.raises(cosim.InputError, match=r"record: would hold .* lengthen record\.every"):
        cosim.check("village", set={"simulation.stop": 4e7, "record.every": "50 us"})


def test_resolved_scenario_reads_back_as_itself(write):
    resolved = load_plant("lab-overload", {"base.power_a": "0.1 kW"}).origin.resolved
    assert resolved["components"]["base"]["power"] == (100, 90, 90)
    assert load_plant(write(toml(resolved))).origin.resolved == resolved


def places(tree, path=()):
    for key, value in tree.items() if isinstance(tree, dict) else enumerate(tree):
        yield (*path, key)
        if isinstance(value, dict | list):
            yield from places(value, (*path, key))


DOCUMENT = case("lab_overload") | {"signals": {"base.power_factor": "turbine.opening"}}
JUNK = st.recursive(
    st.sampled_from(
        [0, -1, 1e308, 1e-320, True, "", "x", "base", "bus.v_a", "base.terminal", "1 s"]
    ),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["model", "at", "set", "a.b", ""]), inner, max_size=2)
    ),
    max_leaves=4,
)


@given(st.lists(st.tuples(st.sampled_from([*places(DOCUMENT)]), JUNK), min_size=1, max_size=2))
def test_any_damage_gives_a_plant_or_a_message(tmp_path_factory, changes):
    document = copy.deepcopy(DOCUMENT)
    for (*path, key), junk in sorted(changes, key=lambda change: -len(change[0])):
        table = document
        for step in path:
            table = table[step]
        table[key] = junk
    file = tmp_path_factory.getbasetemp() / "damaged.toml"
    file.write_text(toml(document))
    try:
        sources = [load_plant(file).source]
    except cosim.InputError as error:
        sources = [problem.split(": ")[0] for problem in error.problems]
    assert set(sources) == {str(file)}


def test_errors_have_keys_and_kinds_that_survive_pickling():
    tables = case("lab_overload")
    del tables["components"]["turbine"]["rated_speed"], tables["simulation"]["stop"]
    with pytest.raises(cosim.InputError) as caught:
        load_plant(tables, {"nobody.x": 1, "generator.inertia": "1 kg"})
    error = pickle.loads(pickle.dumps(caught.value))
    assert {(entry.key, entry.kind, entry.is_override) for entry in error.entries} == {
        ("nobody.x", "invalid", True),
        ("simulation.stop", "missing", False),
        ("generator.inertia", "invalid", False),
        ("turbine.rated_speed", "missing", False),
    }
    assert error.problems == error.args == tuple(str(caught.value).split("\n"))
    assert error.problems[0].startswith("the scenario: --set nobody.x: there is no component")


@pytest.mark.parametrize("text", ["a = 1\na = 2", "[a]\n[a]\n"])
def test_a_repeated_key_or_table_is_explained(write, text):
    with pytest.raises(cosim.InputError, match=r"line 2.*give each key and each table once"):
        load_plant(write(text))


class Gap(Component):
    low = Parameter("m", "Lower edge")
    high = Parameter("m", "Upper edge")
    label = Parameter("1", "A number", default=0)
    width = Output("m", "Width")

    def check(self):
        if not self.low < self.high / 2:
            yield "low", f"must be under {self.high / 2:g} m"
        if self.label:
            yield "label", "must not be nan or anything else"

    def equations(self):
        yield self.width == self.high - self.low + self.label


@pytest.mark.parametrize(
    ("values", "keys"),
    [
        ({"low": 3, "high": 4}, ["a.low"]),
        ({"low": 3, "high": "4 kg"}, ["a.high"]),
        ({"high": 4}, ["a.low"]),
        ({"low": 3, "label": 1}, ["a.label", "a.high"]),
    ],
)
def test_a_models_check_reports_nothing_that_follows_from_an_unknown_value(values, keys):
    with pytest.raises(cosim.InputError) as caught:
        load_plant({"simulation": {"stop": 1}, "components": {"a": {"model": Gap, **values}}})
    assert [entry.key for entry in caught.value.entries] == keys
