"""Dotted paths."""

import pytest

from cosim.scenario import paths
from cosim.scenario.paths import OverridePath


@pytest.mark.parametrize(
    ("path", "parsed", "variable", "is_time"),
    [
        ("a.start.x", OverridePath("component", "start.x", "a"), ("a", "start.x"), False),
        ("a.step", OverridePath("component", "step", "a"), ("a", "step"), True),
        ("simulation.stop", OverridePath("simulation", "stop"), None, True),
        ("record.signals", OverridePath("record", "signals"), None, False),
        ("limits.signals.a.y.max", OverridePath("limits", "signals.a.y.max"), None, False),
        ("events.2.at", OverridePath("event", "at", event=2), None, True),
        ("events.1.set", OverridePath("event", "set", event=1), None, False),
        ("events.1.set.a.u", OverridePath("event_set", "a.u", event=1), ("a", "u"), False),
    ],
)
def test_path_of_an_override(path, parsed, variable, is_time):
    found = paths.parse_override(path, ["a"], 2)
    assert (found, found.variable, found.is_time) == (parsed, variable, is_time)


@pytest.mark.parametrize(
    ("path", "words"),
    [
        ("mill", "expected a dotted path"),
        ("mil.x", 'there is no component "mil"; did you mean "mill"'),
        *((f"events.{rest}", "N from 1 to 2") for rest in ("0.at", "3.at", "x.at", "1")),
    ],
)
def test_bad_path_of_an_override(path, words):
    with pytest.raises(ValueError, match=words):
        paths.parse_override(path, ["mill"], 2)


def test_a_component_may_be_called_limits():
    assert paths.parse_override("limits.x", ["limits"]).table == "component"


@pytest.mark.parametrize(
    ("path", "full"),
    [
        ("k", "it.k"),
        ("it", "it.it"),
        ("it.k", "it.k"),
        ("body.mass", "it.body.mass"),
        ("record.every", "record.every"),
        ("record.length", "it.record.length"),
    ],
)
def test_the_only_component_may_be_left_out(path, full):
    assert paths.qualify(path, "it", {"record.length"}.__contains__, paths.SECTIONS) == full
