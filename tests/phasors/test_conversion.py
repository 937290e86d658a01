"""Models that were written with no thought of phasors, against closed forms.

They share one stiff grid, so that one build serves them all.
"""

import math
from unittest import mock

import numpy as np
import pandas as pd
import pytest

import cosim
from bench import at
from cosim.component import (
    Angle,
    Component,
    Input,
    Output,
    Parameter,
    Sampled,
    State,
    Switch,
    ThreePhase,
    cos,
    cycle_mean,
    delay,
    der,
    limit,
    maximum,
    pi,
    previous,
    quadrature,
    sin,
    total,
    vector,
    where,
)
from cosim.simulation import phasor_stability

V, W, DIP = 400 / 3**0.5, 100 * pi, 0.5
PEAK = V * 2**0.5


class Electrical(Component):
    terminal = ThreePhase()


class Filter(Electrical):
    """A resistor, an inductor and a capacitor in series in each phase."""

    _charge = State("C", "", per_phase=True)
    power, reactive = Output("W", ""), Output("var", "")

    def equations(self):
        v, i = self.terminal.voltage, self.terminal.current
        yield der(self._charge) == i
        yield v == 20 * i + 0.05 * der(i) + self._charge / 1e-4
        yield self.power == total(v * i)
        yield self.reactive == (total(cycle_mean(quadrature(v) * i)) if self.in_phasors else 0)


class Arrester(Electrical):
    """It conducts above 80 % of the peak, and has a cubic term."""

    def equations(self):
        v = self.terminal.voltage
        yield self.terminal.current == v - limit(v, -0.8 * PEAK, 0.8 * PEAK) + 1e-7 * v**3


class Flicker(Electrical):
    """Its angle does not turn with the supply."""

    _angle = Angle("")
    power = Output("W", "")

    def equations(self):
        yield der(self._angle) == 2 * pi
        yield self.terminal.current == (1 + 0.1 * sin(self._angle)) * 0.01 * self.terminal.voltage
        yield self.power == total(self.terminal.voltage * self.terminal.current)


class Relay(Electrical):
    """It reads one phase's mean square through a sampled lag, and trips after a time."""

    square = Sampled("V^2", "")
    _low_for = Sampled("s", "")
    tripped = Switch("1", "")

    def equations(self):
        yield self.terminal.current == 0

    def update(self):
        now = self.terminal.voltage[0] ** 2
        yield self.square, self.square + self.dt / (2 + self.dt) * (now - self.square)
        is_low = (self.square < 0.5 * V**2) & ~self.seeking
        yield self._low_for, where(is_low, self._low_for + self.dt, 0)
        yield self.tripped, self.tripped | (self._low_for > 3)


class Blocks(Component):
    """Blocks that know only their input."""

    given = Input("1", "", default=0)
    lag_time = Parameter("s", "", default=0)
    rate, late, sliding = Output("1", ""), Output("1", ""), State("1", "", start=1)
    area = State("1", "")
    at_once, ticks = Sampled("1", ""), Switch("1", "", every=0.7)
    digital = Sampled("1", "", every=0.25)

    def equations(self):
        yield self.rate == (self.given - previous(self.given)) / self.dt
        yield self.late == delay(self.given, 2)
        yield der(self.sliding) == where(self.sliding > 0.25, -1, 1)
        yield der(self.area) == self.given

    def update(self):
        gain = self.dt / (self.lag_time + self.dt)
        yield self.at_once, self.at_once + gain * (self.given - self.at_once)
        yield self.ticks, where(self.seeking, 0, self.ticks + 1)
        yield self.digital, self.digital + 0.5 * (3 + self.late - self.digital)


MODELS = {model.__name__.lower(): model for model in (Filter, Arrester, Flicker, Relay, Blocks)}


def on_a_grid(*names, **more):
    return {
        "simulation": {"mode": "phasor", "stop": 20},
        "components": {"grid": {"model": "grid", "rated_voltage": 400}}
        | {name: {"model": f"my_{name}"} for name in names},
        "nodes": {"bus": [f"{name}.terminal" for name in ("grid", *names) if name != "blocks"]},
        **more,
    }


def run(scenario, models=MODELS, **options):
    """The check of stability in waveforms has tests of its own, and would take most of the time."""
    named = {f"my_{name}": model for name, model in models.items()}
    with mock.patch.object(phasor_stability, "stability_of_run", return_value=("", [])):
        return cosim.run(scenario, models=named, **options)


EVENTS = [
    {"at": 10, "set": {"grid.voltage_ratio_a": DIP}},
    {"at": 2, "ramp": 4, "set": {"blocks.given": 8}},
]


@pytest.fixture(scope="module")
def results():
    """Rows are a second apart, so that the solver is free to take long steps."""
    return run(on_a_grid(*MODELS, events=EVENTS, record={"every": 1}))


def test_a_linear_circuit_takes_the_power_of_its_impedance(results):
    impedance = 20 + 0.05j * W + 1 / (1e-4j * W)
    for time, phases in ((0, 3), (20, 2 + DIP**2)):
        power = phases * V**2 / impedance.conjugate()
        assert at(results, "filter.power", time) == pytest.approx(power.real, rel=1e-6)
        assert at(results, "filter.reactive", time) == pytest.approx(power.imag, rel=1e-6)


def test_a_distorting_load_takes_the_fundamental_of_its_describing_function():
    signals = ["arrester.terminal.i_a"]
    results = run(on_a_grid(*MODELS, events=EVENTS, record={"every": 1, "signals": signals}))
    dead_zone = 1 - 2 / pi * (math.asin(0.8) + 0.8 * 0.6)
    # Twelve points in half a cycle miss part of the sharp knee.
    expected = V * (dead_zone + 0.75e-7 * PEAK**2)
    assert results["arrester.terminal.i_a"][0] == pytest.approx(expected, rel=0.02)
    assert results["arrester.terminal.i_a"][-1] == pytest.approx(0.75e-7 * PEAK**2 * V * DIP**3)


def test_an_angle_that_does_not_turn_with_the_supply_stays_slow():
    results = run(on_a_grid(*MODELS, record={"every": 0.05}), set={"simulation.stop": 2})
    expected = 0.03 * V**2 * (1 + 0.1 * np.sin(2 * pi * results.time))
    assert results["flicker.power"] == pytest.approx(expected, rel=1e-4)


def test_a_sampled_lag_is_exact_and_a_timer_is_located_within_long_steps():
    results = run(on_a_grid(*MODELS, events=EVENTS, record={"every": 0.02}))
    since = np.maximum(results.time - 10, 0)
    square = V**2 * (DIP**2 + (1 - DIP**2) * np.exp(-since / 2))
    assert results["relay.square"] == pytest.approx(square, rel=2e-3)
    trips = 10 + 2 * math.log((1 - DIP**2) / (0.5 - DIP**2)) + 3
    assert results.time[results["relay.tripped"] > 0][0] == pytest.approx(trips, abs=0.035)


def test_signal_blocks_keep_their_meaning(results):
    def ramp(time):
        return np.clip(2 * (time - 2), 0, 8)

    assert results["blocks.at_once"] == pytest.approx(ramp(results.time), abs=1e-6)
    assert results["blocks.rate"][[1, 4, 8]] == pytest.approx([0, 2, 0], abs=1e-4)
    assert results["blocks.late"] == pytest.approx(ramp(results.time - 2), abs=0.02)
    assert results["blocks.area"][-1] == pytest.approx(16 + 8 * 14, rel=1e-4)
    assert results["blocks.sliding"] == pytest.approx(0.25, abs=0.02)


def test_periodic_samples_are_taken_at_each_of_their_instants(results):
    assert [*results["blocks.ticks"]] == [*np.floor(results.time / 0.7 + 1e-9)]
    value, expected = 3, [3]
    for time in np.arange(1, 81) / 4:
        value += 0.5 * (3 + np.clip(2 * (time - 4), 0, 8) - value)
        expected.append(value)
    assert results["blocks.digital"] == pytest.approx(expected[::4], abs=0.02)


def test_a_series_is_followed_between_rows_that_are_far_apart():
    times = np.arange(201) / 10
    series = pd.DataFrame({"time": times, "blocks.given": np.arange(201) % 2})
    results = run(on_a_grid(*MODELS, record={"every": 10}), inputs=series)
    assert results["blocks.area"] == pytest.approx([0, 5, 10], rel=0.01)


class HalfWave(Electrical):
    def equations(self):
        yield self.terminal.current == maximum(self.terminal.voltage, 0)


class Clocked(Electrical):
    def equations(self):
        yield self.terminal.current == cos(W * self.time)


class Counter(Electrical):
    count = Sampled("1", "")

    def equations(self):
        yield self.terminal.current == 0

    def update(self):
        v = self.terminal.voltage[0]
        yield self.count, self.count + (v * previous(v) < 0)


class Reversed(Electrical):
    """Its currents on the turning axes are defined by those of the phases."""

    _angle = Angle("")

    def axes(self, x):
        phases = self._angle - vector(0, 2 * pi / 3, 4 * pi / 3)
        return vector(total(x * cos(phases)), total(x * sin(phases)))

    def equations(self):
        yield der(self._angle) == W
        yield der(self.axes(self.terminal.current)) == self.axes(self.terminal.voltage)
        yield total(self.terminal.current) == 0


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (HalfWave, "the flow of terminal depends on the shape or the sign of a wave"),
        (Clocked, "the flow of terminal depends on the shape or the sign of a wave"),
        (Counter, "previous"),
        (Reversed, "turning axes"),
    ],
)
def test_a_model_that_cannot_convert_is_refused_by_name(model, cause):
    with pytest.raises(cosim.InputError, match=cause) as caught:
        run(on_a_grid("odd"), {"odd": model})
    assert f"odd: {model.__name__} cannot run in phasor mode" in str(caught.value)
    assert "in_phasors" in str(caught.value)


def test_an_instantaneous_value_cannot_drive_an_input():
    scenario = on_a_grid(
        "blocks", "filter", signals={"blocks.given": {"from": "grid.i_a", "gain": 1}}
    )
    with pytest.raises(cosim.InputError, match=r"grid\.i_a is an instantaneous AC value"):
        run(scenario)


def test_the_operators_of_phasors_are_refused_in_waveforms():
    class Careless(Electrical):
        def equations(self):
            yield self.terminal.current == quadrature(self.terminal.voltage)

    with pytest.raises(cosim.InputError, match=r"only under `if self\.in_phasors:`"):
        run(on_a_grid("odd"), {"odd": Careless})
