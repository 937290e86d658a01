"""Each kind of file gives the same answer, however it was saved."""

import re

import pytest

import cosim
from cosim import site
from cosim.scenario.time_series import CsvTimeSeries
from cosim.studies.sweep.case_files import read_cases

SCENARIO = """# {word}
simulation = {{ stop = "2 ms", step = "50 µs" }}
nodes.bus = ["grid.terminal", "line.terminal"]
nodes.end = ["line.outlet", "lamp.terminal"]
[components]
grid = {{ model = "grid", rated_voltage = "0.4 kV", short_circuit_power = "900 kVA" }}
line = {{ model = "feeder", length = "80 m", resistance = "2 ohm/km" }}
lamp = {{ model = "load", rated_voltage = 400, power = "2 kW", power_factor = "95 %" }}
"""
SITE = 'name = "{word}"\nhead = "40 m"\n[flow]\ndischarge = "65 l/s"\n'


def plant_from(path):
    (path.parent / "site.toml").write_text(f'catalogue = "{path.name}"\n' + SITE.format(word="x"))
    return site.assess(path.parent / "site.toml").offers


def series(path):
    return CsvTimeSeries(path).times, CsvTimeSeries(path).values("p", "W")


KINDS = {
    "scenario.toml": (SCENARIO, lambda path: cosim.run(path)["lamp.consumed_power"].tolist()),
    "site.toml": (SITE, lambda path: site.assess(path).plant),
    "catalogue.csv": (
        "name,head [m],flow [l/s],power [kW],note\nA,38.5,60.5,16.25,{word}\n",
        plant_from,
    ),
    "series.csv": ("time [s],p [kW],note\n0,1.5,{word}\n0.5,2.25,\n", series),
    "cases.csv": ("name,base.power [kW]\nlow,0.25\nhigh,1.5\n", read_cases),
    "flows.csv": (
        "date,Q [m3/s],note\n2020-01-01,1.5,{word}\n2020-01-02,2.25,\n",
        lambda path: site.flows(path).mean,
    ),
}
ENCODINGS = {"utf-8-sig": "Река", "utf-16": "Река", "cp1251": "Река", "cp1252": "Rivière"}


@pytest.mark.parametrize("name", KINDS)
def test_encodings_line_ends_and_spreadsheet_habits(name, write):
    text, read = KINDS[name]
    path = write(text.format(word="River"), name)
    expected = read(path)
    assert expected
    forms = [text, text.replace("\n", "\r\n")]
    if name.endswith(".csv"):
        continental = re.sub(r"(?<=\d)\.(?=\d)", ",", text.replace(",", ";"))
        forms += [continental, "{word}\n\n" + continental.replace("\n", "\n;;\n")]
    for form in forms:
        for encoding, word in ENCODINGS.items():
            path.write_bytes(form.format(word=word).encode(encoding))
            assert read(path) == expected, (form, encoding)
