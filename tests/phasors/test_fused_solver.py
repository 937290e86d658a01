"""The solver of the fused FMU, where its equations are singular, conflicting or not phasors."""

import numpy as np
import pytest

import cosim
from bench import case, load, phases
from cosim.component import (
    Component,
    Input,
    Output,
    State,
    ThreePhase,
    der,
    floor,
    sqrt,
    total,
    where,
)
from cosim.fusing import plant as fusing

pytestmark = pytest.mark.slow
GRID = {"model": "grid", "rated_voltage": 400}


def test_waveforms_can_be_fused_too(monkeypatch):
    scenario = case("lab_unbalance")
    settings = {"simulation.start_from": "rest", "simulation.stop": 1}
    apart = cosim.run(scenario, set=settings).to_pandas()
    monkeypatch.setattr(fusing, "FUSED_MODES", {"waveform"})
    fused = cosim.run(scenario, set=settings).to_pandas()
    # Both take BDF2 steps of 50 us, but only the separate FMUs correct its error of frequency,
    # which moves the phase of the waves by under a milliradian.
    assert ((fused - apart).abs().max() <= 1e-3 * apart.abs().max()).all()


def test_a_network_with_no_neutral_takes_the_voltages_of_least_norm():
    line = {"model": "feeder", "length": 100, "resistance": 1e-3, "connected": [True, True, False]}
    scenario = {
        "simulation": {"mode": "phasor", "stop": 0.1},
        "components": {
            "grid": GRID,
            "line": line,
            "transformer": {"model": "transformer", "rated_power": 5e4, "vector_group": "Dd0"}
            | {"high_voltage": 400, "low_voltage": 230},
            "load": load([9e3, 3e3, 1e3], connection="delta", rated_voltage=230),
        },
        "nodes": {
            "supply": ["grid.terminal", "line.terminal"],
            "primary": ["line.outlet", "transformer.hv"],
            "bus": ["transformer.lv", "load.terminal"],
        },
        "record": {"signals": ["bus.phase_voltage"]},
    }
    phasor, waveform = (
        phases(cosim.run(scenario, set={"simulation.mode": mode}), "bus.phase_voltage")[:, -1]
        for mode in ("phasor", "waveform")
    )
    assert phasor == pytest.approx(waveform, abs=0.05)


def test_two_ideal_sources_in_conflict_are_an_error():
    scenario = {
        "simulation": {"mode": "phasor", "stop": 1},
        "components": {"first": GRID, "second": GRID, "load": load(1e3)},
        "nodes": {"bus": ["first.terminal", "second.terminal", "load.terminal"]},
        "events": [{"at": 0.5, "set": {"second.voltage_ratio": 0.9}}],
    }
    with pytest.raises(
        cosim.RunError, match=r"(first|second) at t = 0\.51 s: its equations have no"
    ):
        cosim.run(scenario)


def test_a_value_that_is_not_a_number_is_an_error_of_its_own_component():
    class Root(Component):
        given, root = Input("1", "", default=1), Output("1", "")

        def equations(self):
            yield self.root == sqrt(self.given)

    scenario = {
        "simulation": {"mode": "phasor", "stop": 1},
        "components": {"good": {"model": "root"}, "bad": {"model": "root"}},
        "events": [{"at": 0.5, "set": {"bad.given": -1}}],
    }
    with pytest.raises(cosim.RunError, match=r"bad at t = 0\.51 s: root is not a number") as caught:
        cosim.run(scenario, models={"root": Root})
    assert np.isfinite(caught.value.results["good.root"]).all()


def test_the_leakage_of_a_node_with_no_load_is_not_unexplained_energy():
    scenario = {
        "simulation": {"mode": "phasor", "stop": 100},
        "components": {"first": GRID, "load": load(1e3, connected=False)},
        "nodes": {"bus": ["first.terminal", "load.terminal"]},
    }
    energy = cosim.run(scenario).energy
    assert energy.supplied == pytest.approx(1e-9 * 400**2 * 100)
    assert energy.unexplained_share < 1e-6


class Welder(Component):
    """It takes 8 kW for 0.1 s in every 7 s, by a comparison and not by a switch."""

    terminal = ThreePhase()
    used = State("J", "")

    def equations(self):
        v, since = self.terminal.voltage, self.time - 7 * floor(self.time / 7)
        conductance = where((since > 3.303) & (since < 3.403), 8e3 / 400**2, 0)
        yield self.terminal.current == conductance * v
        yield der(self.used) == total(conductance * v**2)


def test_a_load_that_switches_by_the_time_is_not_stepped_over_and_does_not_ring():
    scenario = {
        "simulation": {"mode": "phasor", "stop": 15},
        "components": {"grid": GRID | {"short_circuit_power": 4e5}, "welder": {"model": "welder"}},
        "nodes": {"bus": ["grid.terminal", "welder.terminal"]},
        "record": {"every": 1, "signals": ["welder.used"]},
    }
    impedance = 0.4 * (1 + 3j) / 10**0.5
    ratio = abs(20 / (20 + impedance))
    results = cosim.run(scenario, models={"welder": Welder})
    assert results["welder.used"][-1] == pytest.approx(2 * 800 * ratio**2, rel=0.05)  # One step.
    limits = {"limits.voltage_rise": 0.01, "limits.voltage_dip": 0.015}
    assert cosim.run(scenario, models={"welder": Welder}, set=limits).verdict.status == "pass"
