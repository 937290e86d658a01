"""The test kit's comparison of a model's phasor form with its waveform form."""

import functools
import json
import re
import warnings

import pytest

import cosim
from cosim import testing
from cosim.component import (
    Caution,
    Component,
    Energy,
    Input,
    Output,
    Parameter,
    Sampled,
    ThreePhase,
    cycle_mean,
    der,
    maximum,
    pi,
    quadrature,
    total,
)
from cosim.scenario.load import load_plant
from cosim.simulation.mode_comparison import compare_modes
from cosim.simulation.run_to_end import run_to_end
from cosim.support import cache
from model_scenarios import SCENARIOS

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def _traced_once(monkeypatch):
    monkeypatch.setattr(cache, "_memoising", True)


class Bank(Component):
    """Capacitors in star, with a slow reading of their current. Parameters spoil its phasors."""

    sign = Parameter("1", "A factor on the current in phasors", default=1)
    lag = Parameter("s", "The time constant in phasors", default=0.2)
    admits = Parameter("1", "Whether it warns in phasors", default=0)
    capacitance = Input("F", "Per phase", default=1e-5)
    terminal = ThreePhase()
    reading = Output("A^2", "The sum of the squares of the currents, with a lag of 0.2 s")
    _lagged = Sampled("A^2", "The reading")

    def equations(self):
        v, i = self.terminal.voltage, self.terminal.current
        rate = -self.sign * 2 * pi * 50 * quadrature(v) if self.in_phasors else der(v)
        yield i == self.capacitance * rate + 1e-3 * v
        yield self.reading == self._lagged

    def update(self):
        squares, lag = total(self.terminal.current**2), 0.2
        if self.in_phasors:
            squares, lag = cycle_mean(squares), self.lag
        yield self._lagged, self._lagged + (squares - self._lagged) * self.dt / (lag + self.dt)

    def validity(self):
        if self.in_phasors:
            yield Caution("its phasor form is rough"), self.admits < 0.5

    def energy(self):
        return Energy()


class Diodes(Component):
    """A half-wave rectifier, which reads the sign of a wave."""

    capacitance = Input("F", "It scales the conductance", default=1e-5)
    terminal = ThreePhase()

    def equations(self):
        yield self.terminal.current == 1e3 * self.capacitance * maximum(self.terminal.voltage, 0)


def check(model, **values):
    rig = {
        "simulation": {"stop": 0.8},
        "components": {
            "grid": {"model": "grid", "rated_voltage": 400, "short_circuit_power": 1e9},
            "it": {"model": "it", **values},
        },
        "nodes": {"bus": ["grid.terminal", "it.terminal"]},
        "events": [{"at": 0.2, "set": {"it.capacitance": 2e-5}}],
    }
    with warnings.catch_warnings(record=True) as remarks:
        warnings.simplefilter("error")
        testing.check_phasors("it", rig, models={"it": model})
    return [str(each.message) for each in remarks]


def test_a_right_second_form_passes_in_silence():
    assert check(Bank) == []


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ({"sign": -1}, r"it.terminal.i_\w is .* degrees in phasors"),  # The RMS value is right.
        ({"sign": 1.03}, r"it.terminal.i_\w is .* steady"),
        ({"lag": 0.05}, r"it.reading is"),  # Every steady value is right.
    ],
)
def test_a_wrong_second_form_fails_by_the_name_of_a_signal(mistake, message):
    with pytest.raises(AssertionError, match=f"second form of it is wrong: {message}"):
        check(Bank, **mistake)


def test_a_form_that_warns_of_its_own_limit_gets_only_a_remark():
    (remark,) = check(Bank, sign=1.03, admits=1)
    assert re.search("not accurate in phasor mode: it.terminal.i.*its phasor form is rough", remark)


def test_a_model_that_cannot_convert_gets_only_a_remark():
    (remark,) = check(Diodes)
    assert re.search("not checked in phasor mode.*Diodes cannot run", remark)


@functools.cache
def built_in_models():
    """The models' test scenarios side by side in one plant, so that each model is compiled once."""
    whole = {"simulation": {"stop": 0.6}, "components": {}, "nodes": {}, "signals": {}}
    changes, prefixes, owners = {}, {}, {}
    for model in cosim.components():
        own = SCENARIOS[model](1)
        prefix = prefixes.setdefault(json.dumps(own), f"{model}_")
        owners[model] = prefix + next(
            n for n, c in own["components"].items() if c["model"] == model
        )
        whole["components"] |= {prefix + name: each for name, each in own["components"].items()}
        whole["nodes"] |= {prefix + n: [prefix + p for p in on] for n, on in own["nodes"].items()}
        whole["signals"] |= {prefix + to: prefix + source for to, source in own["signals"].items()}
        changes |= {prefix + key: value for key, value in own["events"][0]["set"].items()}
    whole["events"] = [{"at": 0.1, "set": changes}]
    waveform = load_plant(whole)
    phasor = load_plant(whole, {"simulation.mode": "phasor", "simulation.step": 5e-3})
    assemblies = waveform.origin.assemblies
    parts = {
        m: [*assemblies[n].parts.values()] if n in assemblies else [n] for m, n in owners.items()
    }
    found = compare_modes(waveform, phasor, [*{p: 0 for own in parts.values() for p in own}])
    return parts, found, run_to_end(phasor.with_experiment(recorded={}), None, None)


# Phasors leave out what these do within a cycle. The bounds are just above what was measured.
ROUGH = {
    "phase_angle_load_controller": 0.07,  # Its duty, which the notches change
    "stepped_load_controller": 0.04,  # Its hunting, by one step in 15
    "pwm_load_controller": 0.12,  # Its current's angle, which the generator's reactance shifts
    "grid_connection": 0.04,  # In waveforms its relay reads an unbalance of 0.3 % that is not there
}


@pytest.mark.parametrize("model", cosim.components())
def test_a_built_in_model_is_the_same_in_phasors(model, monkeypatch):
    monkeypatch.setenv("COSIM_CFLAGS", "-O0")  # Optimising so large a plant takes minutes.
    parts, found, run = built_in_models()
    allowed = {k: max(v, ROUGH.get(model, 0)) for k, v in testing.MAX_DIFFERENCE.items()}
    own = [each for each in found.differences if each.component in parts[model]]
    # After a trip the power factor is 0 / 0, and its two lagging parts die away at different rates.
    own = [each for each in own if each.is_steady or "relay_it.power_factor" not in each.text]
    wrong = [each.text for each in own if each.share > allowed[each.is_steady]]
    assert own
    assert not wrong
    for balance in filter(None, map(run.energy_by_component.get, parts[model])):
        assert abs(balance.unexplained) < 0.01 * max(balance.turnover, 100)  # As a run warns
