import itertools

import numpy as np
import pytest
from cosim_plugins.network.vector_groups import VECTOR_GROUPS

import cosim
from bench import example, phases
from benchmarks.comparisons import network
from cosim.scenario.load import load_plant

PLATE = {"model": "transformer", "rated_power": "50 kVA", "vector_group": "Dyn11"}
PLATE |= {"high_voltage": "11 kV", "low_voltage": "400 V"}
GRID = {"model": "grid", "rated_voltage": "11 kV"}


def substation(load=None, sides=("hv", "lv"), **keys):
    return {
        "simulation": {"stop": 0.2},
        "components": {
            "grid": GRID,
            "it": PLATE | keys,
            "load": load or {"model": "load", "power": "20 kW"},
        },
        "nodes": {
            "a": ["grid.terminal", f"it.{sides[0]}"],
            "b": [f"it.{sides[1]}", "load.terminal"],
        },
    }


@pytest.mark.parametrize(
    "group",
    [g if g == "Dyn11" else pytest.param(g, marks=pytest.mark.slow) for g in VECTOR_GROUPS],
)
def test_agrees_with_opendss(group):
    """OpenDSS has no resistance between the core and the terminals, which accounts for 0.02 %."""
    pytest.importorskip("opendssdirect", reason="OpenDSS is not installed")
    assert network.transformer_errors(group).of_largest < 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("group", ["Dyn11", "Dyn1", "YNd1", "YNd11"])
def test_clock_numbers_are_those_of_opendss(group):
    pytest.importorskip("opendssdirect", reason="OpenDSS is not installed")
    assert network.transformer_errors(group, native=True).of_largest < 1e-3


def test_gives_its_plate_at_no_load_with_no_offset_and_on_a_short_circuit():
    """The windings' drop changes the no-load figures by 0.02 %, and the core the others by less."""
    keys = {"impedance": "4 %", "load_loss": 1100, "no_load_current": "0.4 %", "no_load_loss": 90}
    rated = 50e3 / 3**0.5 / 11e3

    def measured(**load):
        results = cosim.run(substation({"model": "fault", "resistance": 1e-6} | load, **keys))
        current = phases(results, "it.hv_current")[:, 1:401]
        assert abs(current.mean(axis=1)).max() < 1e-4 * abs(current).max()
        assert results.energy.unexplained < 1e-4 * results.energy.turnover
        return np.sqrt((current**2).mean()) / rated, results["it.loss"][1:401].mean()

    assert measured() == pytest.approx((0.004, 90), rel=1e-3)
    assert measured(connected=True) == pytest.approx((25, 1100 * 25**2), rel=1e-3)


@pytest.mark.parametrize("count", [3, pytest.param(1, marks=pytest.mark.slow)])
def test_a_plant_that_has_to_settle_has_no_offset_either(count, monkeypatch):
    monkeypatch.setattr("cosim.initialisation.periodic_steady_state._shoot", lambda *_: None)
    scenario = substation(
        {"model": "load", "power": 0}, vector_group="Dyn11" if count == 3 else "Ii0"
    )
    results = cosim.run(scenario, set={"grid.phases": count})
    for name in (name for name in results if name.startswith("it.hv_current")):
        assert abs(results[name][1:401].mean()) < 1e-3 * results[name].max()
    assert results.warnings == []


def test_switching_on_warns_that_there_is_no_inrush():
    scenario = substation()
    assert cosim.run(scenario).warnings == []
    (warning,) = cosim.run(scenario, set={"simulation.start_from": "rest"}).warnings
    assert "inrush" in warning


@pytest.mark.parametrize("group", ["Dyn11", "YNyn0", "Yzn11"])
@pytest.mark.parametrize("power", [1e3, 1e6])
def test_every_corner_of_the_estimates_is_a_possible_plate(group, power):
    scenario = substation(vector_group=group, rated_power=power)
    found = {k[3:]: v for k, v in load_plant(scenario).origin.estimates.items() if k[:3] == "it."}
    assert len(found) == 6
    for corner in itertools.product(*((each.low, each.high) for each in found.values())):
        z, loss, i0, p0, r0, x0 = (
            dict(zip(found, corner, strict=True))[key]
            for key in (
                *("impedance", "load_loss", "no_load_current", "no_load_loss"),
                *("zero_sequence_resistance", "zero_sequence_reactance"),
            )
        )
        assert (loss < z * power, p0 < i0 * power) == (True, True)
        if group == "YNyn0":
            assert (r0 > loss / power / 2, x0 > (z**2 - (loss / power) ** 2) ** 0.5 / 2) == (1, 1)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"high_voltage": 11}, "high_voltage: 11 V is below low_voltage"),
        ({"impedance": "4 %", "load_loss": "11 kW"}, "load_loss: is 22 % .* impedance, 4 %"),
        ({"tap": 3}, "tap: is not the switch's position"),
        ({"vector_group": "Dyn"}, "can be Dyn1, Dyn5, Dyn7, Dyn11"),
        ({"phases": 1}, "vector_group: is for three phases"),
    ],
)
def test_an_impossible_plate_is_refused(keys, message):
    with pytest.raises(cosim.InputError, match=message):
        cosim.check(substation(**keys))


def test_likely_mistakes_get_a_warning():
    assert "sides of it swapped" in cosim.check(substation(sides=("lv", "hv")))[0]
    assert "check its unit" in cosim.check(substation(load_loss=1.1))[0]
    (warning,) = cosim.run(substation({"model": "load", "power": [25e3, 0, 0]})).warnings
    assert "where 72 A is rated" in warning


@pytest.mark.slow
def test_star_loads_on_a_delta_winding_get_a_warning():
    scenario = substation({"model": "load", "power": [9e3, 1e3, 1e3]}, vector_group="YNd1")
    assert "has no neutral" in cosim.run(scenario).warnings[0]


@pytest.mark.slow
def test_a_village_behind_an_unearthed_line_starts_steady_and_is_judged():
    scenario = example("village") | {"events": [], "limits": {"voltage_band": "2 %"}}
    line = {"model": "feeder", "length": 4e3, "conductor": "squirrel", "neutral_conductor": "none"}
    scenario["components"] |= {"up": PLATE, "down": PLATE, "line": line}
    scenario["components"]["lamp"] = {"model": "load", "power": 300}
    scenario["nodes"] |= {
        "panel": ["meter.outlet", "up.lv", "lamp.terminal"],
        "near": ["up.hv", "line.terminal"],
        "far": ["line.outlet", "down.hv"],
        "pole": ["down.lv", "feeder.terminal"],
    }
    scenario["record"] = {"signals": ["up.lv_current", "far.voltage", "village.voltage"]}
    results = cosim.run(scenario, set={"simulation.stop": 0.5})
    assert results.warnings == []
    assert abs(phases(results, "up.lv_current")[:, :400].mean(axis=1)).max() < 1e-3
    assert results["far.voltage"][0] == pytest.approx(11e3, rel=0.02)
    assert results["village.voltage"][0] < 0.98 * 400
    assert results.verdict.status == "fail"
