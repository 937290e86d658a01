"""The fast converter of an input gives what the full validation gives."""

import math

import numpy as np
import pytest

from cosim.scenario.load import load_plant
from mock_fmu import mock

NUMBERS = [0, 1, 2, -1, 3, 128, 2**31, 2**60 + 1, 0.0, 1.0, 0.1, -0.5, 1e-320, 1e9, 1e301]
VALUES = [*NUMBERS, math.nan, math.inf, True, False, np.True_, np.float64(0.7), np.int64(2)]


def result(convert, *arguments):
    try:
        return [*convert(*arguments)]
    except ValueError as error:
        return str(error)


def scenario(name):
    fmus = {"fmi2": lambda: mock(flags="units"), "fmi3": lambda: mock(3)}
    return fmus[name]() if name in fmus else name


@pytest.mark.parametrize("name", ["village", "fmi2", "fmi3"])
def test_every_input_converts_and_refuses_as_an_event_would(name):
    fast, full = (load_plant(scenario(name)).origin for _ in range(2))
    compared = 0
    for builder in full.names._names.builders.values():
        inputs = [v for v in builder.variables.values() if v.role == "input"]
        for key in sorted({key for v in inputs for key in (v.name, v.owner)}):
            variables = builder.find(key)
            signal = builder.signal(variables[0])
            if signal.is_text or signal in full.names._driven:
                continue
            _, convert = fast.names.settable(f"{builder.name}.{key}")
            for value in VALUES:
                expected = result(builder.convert, variables, value)
                assert result(convert, value) == expected, (key, value)
            compared += 1
    assert compared > 5
    assert fast.warnings == full.warnings


@pytest.mark.parametrize(
    ("name", "path", "value"),
    [
        ("village", "mill.connected", True),
        ("village", "houses.power", 3e3),
        ("fmi2", "u1", 0.5),
        ("fmi2", "Boolean_in", False),
        ("fmi2", "Int32_in", 4),
    ],
)
def test_a_plain_value_skips_the_full_validation(name, path, value, monkeypatch):
    names = load_plant(scenario(name)).origin.names
    _, convert = names.settable(path)
    first = convert(value)
    for builder in names._names.builders.values():
        monkeypatch.setattr(builder, "convert", None)
    assert convert(value) == first
