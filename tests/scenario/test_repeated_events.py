"""Events that have `every`."""

import numpy as np
import pytest

import cosim
from cosim.scenario.load import load_plant

ON, OFF = ({"set": {"houses.connected": state}} for state in (True, False))


def plant(events, stop="3 s", **simulation):
    return {
        "simulation": {"stop": stop, **simulation},
        "components": {
            "grid": {"model": "grid", "rated_voltage": 400},
            "houses": {"model": "load", "rated_voltage": 400, "power": 3e3},
        },
        "nodes": {"bus": ["grid.terminal", "houses.terminal"]},
        "events": events,
        "record": {"every": "1 ms", "signals": ["houses.consumed_power"]},
    }


@pytest.mark.parametrize("start", [0, 0.3])
def test_a_repeated_event_is_the_same_as_each_written_out(write, start):
    curve = {"series": write("time [ms],houses.power [kW]\n0,3\n100,6\n200,4", "curve.csv")}
    ramp = {"set": {"houses.power_factor": 0.8}, "ramp": 0.125}
    unity = {"set": {"houses.power_factor": 1}}
    firsts = [(curve, 0), (OFF, 0.03125), (ON, 0.0625), (ramp, 0.0625), (unity, 0.125)]
    repeated = [event | {"at": at, "every": "250 ms"} for event, at in firsts]
    written = [event | {"at": at + k / 4} for event, at in firsts for k in range(3)]
    ours, theirs = (cosim.run(plant(each, 0.75, start=start)) for each in (repeated, written))
    assert np.ptp(ours["houses.consumed_power"]) > 5e3
    assert ours["houses.consumed_power"] == pytest.approx(theirs["houses.consumed_power"])
    assert load_plant(plant(repeated, 0.75)).events == load_plant(plant(written, 0.75)).events


@pytest.mark.parametrize(("stop", "count"), [(0.9, 3), (2.1, 7), (2.11, 8), (0.1, 1)])
def test_no_repeat_falls_on_the_end_or_after_it(stop, count):
    loaded = load_plant(plant([OFF | {"at": 0, "every": 0.3}], stop))
    assert [event.time for event in loaded.events] == pytest.approx(0.3 * np.arange(count))
    assert loaded.origin.warnings == []
    assert [event["every"] for event in loaded.origin.resolved["events"]] == [0.3]


@pytest.mark.parametrize(
    ("event", "words"),
    [
        (OFF | {"every": 0}, "0"),
        (OFF | {"every": "1 kg"}, "kg"),
        (OFF | {"every": "1 us"}, "the limit is 100,000"),
        (OFF | {"every": 1e-320}, "the limit is 100,000"),
        ({"set": {"houses.power": 0}, "ramp": 2, "every": 1}, "lasts 2 s"),
        ({"series": "day.csv", "every": 24}, "lasts 86400 s"),
    ],
)
def test_a_period_that_will_not_do_is_named(write, monkeypatch, event, words):
    monkeypatch.chdir(write("time [h],houses.power [kW]\n0,3\n24,3", "day.csv").parent)
    with pytest.raises(cosim.InputError, match=rf"events\.1\.every: .*{words}"):
        load_plant(plant([event | {"at": 0}]))
