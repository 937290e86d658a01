"""Each feature of the modelling language, against a closed form."""

import numpy as np
import pytest
from scipy.special import lambertw

import cosim
from cosim.component import (
    Component,
    Input,
    Output,
    Parameter,
    Sampled,
    State,
    Table,
    der,
    exp,
    interpolate,
    limit,
    previous,
    sqrt,
    where,
)
from cosim.component.ports import Port


def from_rest(simulate, model, stop=1, step=0.01, **settings):
    return simulate({"m": {"model": model, **settings}}, stop=stop, step=step, start_from="rest")


class Implicit(Component):
    x = Output("1", "")

    def equations(self):
        yield self.x * exp(self.x) == 1 + 20 * self.time


def test_implicit_equation(simulate):
    results = from_rest(simulate, Implicit, step=0.1)
    assert results["m.x"] == pytest.approx(lambertw(1 + 20 * results.time).real, rel=3e-6)


class Curve(Component):
    xs, ys = Table("s", "", rising=True), Table("m", "")
    level, extended, inverse = Output("m", ""), Output("m", ""), Output("s", "")

    def equations(self):
        yield self.level == interpolate(self.time, self.xs, self.ys)
        yield self.extended == interpolate(self.time, self.xs, self.ys, extend=True)
        yield interpolate(self.inverse, self.xs, self.ys, extend=True) + 0 == self.extended * 1.0


def test_tables(simulate):
    xs, ys = [0.2, 0.5, 0.6], [1, 1.3, 5]
    results = from_rest(simulate, Curve, xs=["200 ms", 0.5, 0.6], ys=ys)
    assert results["m.level"] == pytest.approx(np.interp(results.time, xs, ys))
    assert results["m.extended"][[0, -1]] == pytest.approx([0.8, 5 + 0.4 * 37])
    assert results["m.inverse"] == pytest.approx(results.time, abs=1e-6)
    with pytest.raises(cosim.InputError, match=r"m\.xs: 0\.1 follows 0\.2"):
        from_rest(simulate, Curve, xs=[0.2, 0.1, 3], ys=ys)


class Clamped(Component):
    """An integrator that stops at its limit, where neither value of the relation is consistent."""

    x, y = State("1", ""), Output("1", "")

    def equations(self):
        rate = where(self.time < 0.605, 2, -2)
        yield der(self.x) == where((self.x >= 0.5) & (rate > 0), 0, rate)
        yield self.y == limit(self.x, 0, 0.4)


def test_piecewise_term_slides_along_its_limit(simulate):
    results = from_rest(simulate, Clamped, step=0.001)
    expected = np.minimum(np.minimum(2 * results.time, 0.5), 0.5 - 2 * (results.time - 0.605))
    assert results["m.x"] == pytest.approx(expected, abs=0.005)  # Two steps' worth.
    assert results["m.y"] == pytest.approx(np.clip(results["m.x"], 0, 0.4))


class Sampler(Component):
    period = Parameter("s", "")
    held = Sampled("s", "", start=-1, every=period)
    count = Sampled("1", "")
    before = Output("s", "")

    def equations(self):
        yield self.before == previous(self.time)

    def update(self):
        yield self.held, self.time
        yield self.count, self.count + 1


def test_sampled_state(simulate):
    results = from_rest(simulate, Sampler, stop=0.7, step=0.1, period=0.3)
    assert results["m.held"] == pytest.approx([-1, -1, -1, 0.3, 0.3, 0.3, 0.6, 0.6])
    assert [*results["m.count"]] == [*range(8)]
    assert results["m.before"][1:] == pytest.approx(results.time[:-1])


class NumPyConstants(Component):
    y = Output("1", "", per_phase=True)

    def equations(self):
        t, k = self.time + 1, np.array([1.0, 2, 3])
        yield np.float64(2) == self.y - (k - t) * (k / t) - np.float64(2) ** t - (k < t + 0.555)


def test_numpy_constants_may_stand_on_either_side_of_an_operator(simulate):
    results = from_rest(simulate, NumPyConstants)
    t = results.time + 1
    assert results["m.y_b"] == pytest.approx(2 + (2 - t) * 2 / t + 2**t + (t > 1.445))


class Spring(Component):
    x = State("m", "", start=1)

    def equations(self):
        yield der(der(self.x)) == -self.x


def test_second_derivative(simulate):
    results = from_rest(simulate, Spring, stop=6, step=0.001)
    assert results["m.x"] == pytest.approx(np.cos(results.time), abs=1e-5)


class Heat(Port):
    """A new kind of port, as the docstring of ports.py describes. Its flow is entropy."""

    kind = "heat"
    effort_names, effort_unit = ("temperature",), "K"
    flow_names, flow_unit = ("entropy_flow",), "W/K"
    temperature = property(lambda self: self._effort)
    entropy_flow = property(lambda self: self._flow)


class Heater(Component):
    surface = Heat()

    def equations(self):
        yield self.surface.temperature * self.surface.entropy_flow == -100

    def guess(self):
        yield self.surface.temperature, 300


class Wall(Component):
    surface = Heat()

    def equations(self):
        yield self.surface.entropy_flow == 0.01 * (self.surface.temperature - 300)


def test_new_kind_of_port_needs_only_its_class_to_be_simulated(simulate):
    components = {"heater": {"model": Heater}, "wall": {"model": Wall}}
    results = simulate(components, nodes={"room": ["heater.surface", "wall.surface"]}, stop=0.1)
    assert results["room.temperature"] == pytest.approx(150 + (150**2 + 100 / 0.01) ** 0.5)
    assert results.energy.delivered == pytest.approx(10)


class Pivots(Component):
    a, b, c, d = (Input("1", "", default=1) for _ in range(4))
    x, y = Output("1", ""), Output("1", "")

    def equations(self):
        yield self.a * self.x + self.b * self.y == 1
        yield self.c * self.x + self.d * self.y == 2


@pytest.mark.parametrize("small", [0, 1e-17])
@pytest.mark.parametrize("which", range(4))
def test_any_pivot_may_vanish(simulate, which, small):
    matrix = np.array([2.0, 3, 5, 7])
    matrix[which] = small
    results = from_rest(simulate, Pivots, **dict(zip("abcd", matrix.tolist(), strict=True)))
    assert [results["m.x"][-1], results["m.y"][-1]] == pytest.approx(
        np.linalg.solve(matrix.reshape(2, 2), [1, 2])
    )


class Ranged(Component):
    u = Input("1", "", default=0, ge=0)
    y = Output("1", "")

    def equations(self):
        yield self.y == sqrt(abs(self.u))

    def validity(self):
        yield 'beyond 100 % of #1 "range" \\ %s%n ??/ é', self.time < 0.25


def test_leaving_the_range_warns_once_with_the_time(simulate):
    components = {"m": {"model": Ranged}, "source": {"model": "integrator"}}
    events = [{"at": 0.5, "set": {"source.u": -1}}]
    results = simulate(components, signals={"m.u": "source.echo"}, events=events, stop=1, step=0.1)
    assert results.warnings == [
        'm at t = 0.3 s: beyond 100 % of #1 "range" \\ %s%n ??/ é',
        "m at t = 0.6 s: u must be at least 0",
    ]
