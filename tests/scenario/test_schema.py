"""The JSON Schema accepts what cosim reads, and finds what an editor should underline."""

import json
import tomllib

import pytest
from jsonschema import Draft7Validator

import cosim
from bench import CASES, ROOT, example
from model_scenarios import SCENARIOS

VALIDATOR = Draft7Validator(json.loads(json.dumps(cosim.schema())))


def test_every_example_and_test_scenario_is_valid():
    Draft7Validator.check_schema(VALIDATOR.schema)
    files = [*(ROOT / "examples").glob("*.toml"), *CASES.glob("*.toml")]
    scenarios = [tomllib.loads(path.read_text(encoding="utf-8")) for path in files]
    for scenario in [
        *scenarios,
        *(json.loads(json.dumps(build(1))) for build in SCENARIOS.values()),
    ]:
        assert [error.message for error in VALIDATOR.iter_errors(scenario)] == []


@pytest.mark.parametrize(
    ("table", "key", "value"),
    [
        ("houses", "powr", 1),
        ("houses", "power", [1, 2]),
        ("houses", "model", "laod"),
        ("ballast", "balancing", "yes"),
        ("simulation", "start_from", "cold"),
    ],
)
def test_a_mistake_is_invalid(table, key, value):
    scenario = example("village")
    (scenario | scenario["components"])[table][key] = value
    assert not VALIDATOR.is_valid(scenario)
