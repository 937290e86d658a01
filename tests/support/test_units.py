import math

import pint
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cosim.support import cache
from cosim.support.units import to_si


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("4.7 k\N{OHM SIGN}", "ohm", 4700),
        ("50 us", "s", 50e-6),
        ("1/60 s", "s", 1 / 60),
        ("50µF", "F", 50e-6),
        ("3.7 Ω", "ohm", 3.7),
        ("3.7 Ohm", "ohm", 3.7),
        ("1.6 kg·m²", "kg*m^2", 1.6),
        ("1.6 kgm2", "kg*m^2", 1.6),
        ("2 m3/s", "m^3/s", 2),
        ("20 l/s", "m^3/s", 0.02),
        ("25 kVA", "VA", 25e3),
        ("3 kvar", "var", 3e3),
        ("1500 r/min", "rad/s", 50 * math.pi),
        ("0.5 Nm", "N*m", 0.5),
        ("0.1 N*m*s", "N*m*s/rad", 0.1),
        ("25 %", "1", 0.25),
        ("0.8 pu", "1", 0.8),
        ("20 degC", "K", 293.15),
        ("90 deg", "rad", math.pi / 2),
        ("−3 V", "V", -3),
        (" 12 ", "V", 12),
        (pint.Quantity(2, "kW"), "W", 2e3),
    ],
)
def test_quantities_as_people_type_them(text, unit, value):
    assert to_si(text, unit) == pytest.approx(value, rel=1e-14)


@pytest.mark.parametrize(
    ("text", "unit", "words"),
    [
        ("0.4 kg", "kg*m^2", r'got "0.4 kg", expected kg\*m\^2'),
        ("50 Hz", "rad/s", "such as rpm"),
        ("3000 rpm", "Hz", "expected Hz"),
        ("1,500 rpm", "rad/s", "thousands or decimals"),
        ("1 500 rpm", "rad/s", "thousands or decimals"),
        ("5 kvar", "W", "active power"),
        ("5 KW", "W", "not a known unit"),
        ("2 m**9**9**9", "m", "not a known unit"),
        ("3 dBm", "W", "not a known unit"),
        ("1e999 V", "V", "finite"),
        (math.nan, "V", "finite"),
        (10**400, "V", "finite"),
        (True, "V", "got true, expected V"),
    ],
)
def test_a_bad_quantity_is_explained(text, unit, words):
    with pytest.raises(ValueError, match=words):
        to_si(text, unit)


@given(st.floats(-1e12, 1e12), st.sampled_from([("m", 1e-3), ("", 1), ("k", 1e3), ("M", 1e6)]))
def test_prefixes_scale(number, prefix):
    assert to_si(f"{number!r} {prefix[0]}W", "W") == pytest.approx(number * prefix[1], rel=1e-14)


@given(st.text("0123456789 .,+-*/^()%°²·_eEkmsWVradµ\n", max_size=16))
def test_any_text_gives_a_finite_number_or_a_message(text):
    try:
        number = to_si("1 " + text, "W")
    except ValueError as error:
        number = 0 if str(error).startswith("got ") else math.nan
    assert math.isfinite(number)


def test_memoised_results_outlast_the_process_unless_they_are_damaged(tmp_path, monkeypatch):
    monkeypatch.setenv("COSIM_CACHE", str(tmp_path))
    asked = []

    def factor(unit):
        return asked.append(unit) or 1000.0

    def in_a_new_process(version="1"):
        return cache.DiskMemo("units", lambda: version).memoised(factor)("kW")

    assert (in_a_new_process(), in_a_new_process(), len(asked)) == (1000, 1000, 1)
    kept = tmp_path / "units-1"
    kept.write_text(kept.read_text().replace("1000.0", "7000.0"))
    assert (in_a_new_process(), in_a_new_process(), in_a_new_process("2"), len(asked)) == (
        1000,
        1000,
        1000,
        3,
    )
