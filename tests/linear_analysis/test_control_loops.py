"""Bode plots, margins and state-space models, against closed forms, the modes and time runs.

A plant with no AC is analysed at a step of at most 0.5 ms, and each component in a loop of signals
may delay it by a step. The tolerances of 1 % and half a degree allow for that.
"""

import csv
import math
import os
import pickle

import numpy as np
import pytest
from numpy.polynomial import Polynomial
from scipy import linalg, signal

import cosim
import governed_plant as governed
from bench import MODELS, example, invoke, toml
from cosim.component import Input, Parameter, State
from cosim.linear_analysis import margins
from cosim.linear_analysis.lifted import Lifted
from mock_fmu import fmu_table, mock

S = Polynomial([0, 1])
MACHINE = Polynomial([0, governed.M])


def governor_by_hand():
    """The numerator and denominator from a fall of speed to the turbine's power."""
    g, water = governed, governed.LOAD * governed.TW
    top, bottom = 1 + g.TR * S, g.TEMPORARY_DROOP * g.TR * S
    lags = (1 + g.TG * S) * (1 + water * S / 2)
    return top * (1 - water * S), ((1 + g.TF * S) * bottom + g.R * top) * lags


def is_stable(top, bottom, factor):
    return (factor * top + bottom).roots().real.max() < 0


class Controller:
    gain, integral_gain, high = (Parameter("1", "", default=value) for value in (0, 0, 9))
    u1 = Input("1", "", default=1)
    y1, total = State("1", "", start=0.9), State("1", "", start=0.9)

    def step(self, time, dt):
        self.total = min(self.total + dt * self.integral_gain * (1 - self.u1), self.high)
        self.y1 = min(self.total + self.gain * (1 - self.u1), self.high)


def lag_under(controller, **chosen):
    """0.2 y' = u - y, with a controller that reads y as `u1` and drives u by `y1`."""
    os.environ.pop("PYTEST_CURRENT_TEST", None)  # A change in it would cost a new worker.
    scenario = {
        "simulation": {"stop": 1, "step": 5e-4},
        "components": {"lag": {"model": "lag", "tau": 0.2}, "controller": controller},
        "signals": {"controller.u1": "lag.y", "lag.u": "controller.y1"},
    }
    return cosim.stability(scenario, models=MODELS | {"own": Controller}, **chosen)


def response(model, frequency):
    a, b, c, d = model
    return np.array(
        [c @ np.linalg.solve(2j * np.pi * f * np.eye(len(a)) - a, b) + d for f in frequency]
    )


def test_a_governors_loop_is_that_derived_by_hand_wherever_it_is_opened():
    names = ["governor", "governor.speed", "machine.power"]
    result = cosim.stability(governed.SCENARIO, models=governed.MODELS, loops=names)
    top, bottom = governor_by_hand()
    bottom *= MACHINE
    assert [loop.signal for loop in result.loops.values()] == ["governor.power", *names[1:]]
    for loop in pickle.loads(pickle.dumps(result)).loops.values():
        s = 2j * np.pi * loop.frequency[loop.frequency < 2]
        assert loop.response[: len(s)] == pytest.approx(top(s) / bottom(s), rel=0.01)
        assert is_stable(top, bottom, 0.99 * loop.gain_margin)
        assert not is_stable(top, bottom, 1.01 * loop.gain_margin)
        s = 2j * np.pi * np.array([loop.gain_margin_frequency, loop.crossover_frequency])
        expected = -1 / loop.gain_margin, -np.exp(1j * math.radians(loop.phase_margin))
        assert top(s) / bottom(s) == pytest.approx(expected, rel=0.01)


def test_a_state_space_model_disconnects_an_input_from_its_signal():
    outputs = ["governor.power", "machine.speed"]
    model = cosim.stability(
        governed.SCENARIO, models=governed.MODELS, inputs="governor.speed", outputs=outputs
    ).state_space
    assert (model.inputs, model.outputs) == (["governor.speed"], outputs)
    assert model.operating_point == pytest.approx(
        {"governor.speed": 1, outputs[0]: 0.6, outputs[1]: 1}
    )
    assert len(model.A) <= 7  # The plant has five states, and the delay of a step may add two.
    assert model.valid_up_to == pytest.approx(40)
    top, bottom = governor_by_hand()
    s = 2j * np.pi * (frequency := np.geomspace(1e-3, 1, 20))
    expected = np.transpose([-top(s) / bottom(s), -top(s) / (bottom * MACHINE)(s)])
    assert response(model, frequency)[:, :, 0] == pytest.approx(expected, rel=0.01)
    assert signal.StateSpace(*model).outputs == 2


def closed_loop(top, bottom):
    """The lifted model of top / bottom under negative feedback, with exact segments of 1 ms."""
    a, b, c, _ = signal.tf2ss(-top.coef[::-1], (top + bottom).coef[::-1])
    half = linalg.expm(5e-4 * np.block([[a, b], [np.zeros((1, len(a) + 1))]]))[:-1]
    state, rows = np.eye(len(a), len(a) + 20), []
    for pulse in np.eye(20, len(a) + 20, len(a)):
        rows.append(c @ (state := half @ np.vstack([state, pulse])))
        state = half @ np.vstack([state, pulse])
    parts = [part for matrix in (state, np.vstack(rows)) for part in np.hsplit(matrix, [len(a)])]
    return Lifted(*parts, np.linspace(0, 0.02, 21), 1).reduced()


LOOPS = {
    "unstable open loop": (4 + 0 * S, (S - 1) * (1 + 0.2 * S) * (1 + 0.05 * S)),
    "too little gain": (0.5 + 0 * S, (S - 1) * (1 + 0.2 * S) * (1 + 0.05 * S)),
    "too much gain": (25 + 0 * S, (S - 1) * (1 + 0.2 * S) * (1 + 0.05 * S)),
    "three integrators": (3 * (1 + S) ** 2, S**3 * (1 + 0.03 * S) ** 2),
    "three crossovers": (
        S**2 / 81 + S / 90 + 1,
        S / 4 * (S**2 / 100 + S / 500 + 1) * (1 + S / 50) ** 2,
    ),
    "over half the supply's frequency": (1.5 + 0 * S, (1 + S / 127) ** 3),
}


@pytest.mark.parametrize("name", LOOPS)
def test_the_gain_margins_are_the_ends_of_the_stable_range(name):
    top, bottom = LOOPS[name]
    loop = margins.analyse("", "", closed_loop(top, bottom), math.inf, None)
    for margin, frequency, outward in (
        (loop.gain_margin, loop.gain_margin_frequency, 1.01),
        (loop.lower_gain_margin, loop.lower_gain_margin_frequency, 0.99),
    ):
        assert is_stable(top, bottom, np.clip(margin / outward, 0.01, 100))
        if margin:
            roots = (outward * margin * top + bottom).roots()
            (growing, *_) = roots[roots.real > 0]
            assert abs(growing.imag) == pytest.approx(2 * np.pi * frequency, rel=0.01)
    assert (loop.phase_margin > 0) == is_stable(top, bottom, 1)


@pytest.mark.parametrize("name", [n for n in LOOPS if n != "too little gain"])
def test_the_phase_margin_is_that_of_python_control(name):
    control = pytest.importorskip("control")
    top, bottom = LOOPS[name]
    loop = margins.analyse("", "", closed_loop(top, bottom), math.inf, None)
    _, phase, _, crossover = control.margin(control.tf(top.coef[::-1], bottom.coef[::-1]))
    assert loop.phase_margin == pytest.approx(phase, abs=0.5)
    assert 2 * np.pi * loop.crossover_frequency == pytest.approx(crossover, rel=0.01)


def test_a_loop_of_the_wrong_sign_has_no_margins():
    loop = margins.analyse("", "", closed_loop(-2 + 0 * S, S * (1 + 0.2 * S)), math.inf, False)
    assert math.isnan(loop.gain_margin)
    assert "check its sign" in loop.notes[0]


@pytest.mark.slow
def test_a_sampled_python_controller_has_its_pulse_transfer_function():
    """Its gain limit is at half its sampling rate, where the plot ends. A step of the plant
    is 1.25 % of its period."""
    table = {"model": "own", "integral_gain": 10, "step": 0.04}
    loop = lag_under(table, loops="controller").loops["controller"]
    a, z = math.exp(-0.2), np.exp(2j * np.pi * 0.04 * loop.frequency)
    assert loop.response == pytest.approx(0.4 * z / (z - 1) * (1 - a) / (z - a), rel=0.02)
    assert loop.gain_margin == pytest.approx(2 * (1 + a) / (0.4 * (1 - a)), rel=0.02)
    assert (loop.gain_margin_frequency, loop.frequency[-1]) == pytest.approx((12.5, 12.5), rel=0.02)


def test_a_controller_on_its_limit_is_said_to_be_and_has_no_plot(tmp_path):
    table = {"model": "own", "integral_gain": 2, "high": 0.5}
    loop = lag_under(table, loops="controller", out=tmp_path).loops["controller"]
    assert (loop.response.size, math.isnan(loop.gain_margin)) == (0, True)
    assert "controller.y1 is 0.5. That is because controller is on a limit" in loop.notes[0]
    assert not (tmp_path / "bode.csv").exists()


@pytest.mark.slow
def test_an_fmu_has_a_loop_only_if_its_states_are_seen():
    equations = {"f1": "2 * (1 - u1)", "g1": "x1", "x1": 0.3}
    seen, hidden = (fmu_table(mock(), solver=solver, **equations) for solver in ("cvode", "own"))
    result = lag_under(seen, loops="controller", inputs="controller.u1", outputs="controller.y1")
    loop = result.loops["controller"]
    s = 2j * np.pi * loop.frequency[loop.frequency < 1]
    assert loop.response[: len(s)] == pytest.approx(2 / s / (1 + 0.2 * s), rel=0.01)
    assert response(result.state_space, [0.1]).item() == pytest.approx(
        -2 / (0.2j * np.pi), rel=0.01
    )
    assert "cannot be seen" in lag_under(hidden, loops="controller").loops["controller"].notes[0]
    with pytest.raises(cosim.InputError, match=r"controller\.u1 has no linear model"):
        lag_under(hidden, inputs="controller.u1", outputs="lag.y")


def test_the_command_prints_the_margins_and_writes_the_curves(tmp_path):
    parts = {"machine": "Machine", "governor": "Hygov"}
    components = {name: {"model": f"{governed.__file__}:{model}"} for name, model in parts.items()}
    (tmp_path / "plant.toml").write_text(
        toml(governed.SCENARIO | {"components": components}), "utf-8"
    )
    done = invoke("stability", "plant.toml", "--loop", "governor", "--out", "o", cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    assert "The loop of governor, opened at governor.power, has small margins" in done.stdout
    row = next(csv.DictReader((tmp_path / "o/bode.csv").read_text("utf-8").splitlines()))
    (top, bottom), s = governor_by_hand(), 2j * np.pi * float(row["frequency"])
    gain = 10 ** (float(row["gain_db"]) / 20) * np.exp(
        1j * math.radians(float(row["phase_degrees"]))
    )
    assert gain == pytest.approx(top(s) / (bottom * MACHINE)(s), rel=0.01)
    assert 'class="plot bode"' in (tmp_path / "o/report.html").read_text("utf-8")
    invoke("stability", "plant.toml", "--out", "o", cwd=tmp_path)
    assert not (tmp_path / "o/bode.csv").exists()


@pytest.mark.parametrize(
    ("chosen", "message"),
    [
        ({"loops": "balast"}, 'no controller "balast"; did you mean "ballast"'),
        ({"loops": "houses"}, "no signal feeds .* choose from ballast, regulator"),
        ({"loops": "ballast.setpoint"}, "is in no loop"),
        ({"loops": "ballast.load_current"}, 'such as "ballast.load_current_a"'),
        ({"loops": 3}, "expected a name or a list of names"),
        ({"inputs": "turbine.opening"}, "needs both inputs and outputs"),
        ({"inputs": "mill.connected", "outputs": "meter.voltage"}, "changes only in jumps"),
        ({"inputs": "meter.voltage", "outputs": "meter.voltage"}, "is computed by the model"),
    ],
)
def test_a_wrong_name_gets_a_remedy(chosen, message):
    with pytest.raises(cosim.InputError, match=message):
        cosim.stability("village", **chosen)


@pytest.mark.slow
def test_the_gain_margins_of_a_village_are_the_gains_at_which_its_modes_cross_over():
    """Time runs put the limits at 30 and 62. The load controller then hunts at over 25 Hz."""
    loops = cosim.stability("village", loops=["ballast", "regulator"]).loops
    ballast, regulator = loops.values()
    assert (10 * ballast.gain_margin, 10 * regulator.gain_margin) == pytest.approx(
        (30, 62), rel=0.05
    )
    for path, margin, frequency, outward in (
        ("ballast.frequency_gain", ballast.gain_margin, ballast.gain_margin_frequency, 1.02),
        ("regulator.gain", regulator.gain_margin, regulator.gain_margin_frequency, 1.02),
        (
            "regulator.gain",
            regulator.lower_gain_margin,
            regulator.lower_gain_margin_frequency,
            0.98,
        ),
    ):
        inside, outside = (
            cosim.stability("village", set={path: 10 * margin * k}) for k in (1 / outward, outward)
        )
        assert (inside.is_stable, outside.is_stable) == (True, False)
        assert outside.modes[0].frequency == pytest.approx(frequency, rel=0.02)


@pytest.mark.slow
def test_an_unstable_plant_has_the_same_gain_limit_and_blames_the_right_loop():
    result = cosim.stability(
        "village", set={"ballast.frequency_gain": 40}, loops=["ballast", "regulator"]
    )
    ballast, regulator = result.loops.values()
    assert 40 * ballast.gain_margin == pytest.approx(30, rel=0.05)
    assert ballast.phase_margin < 0 < regulator.phase_margin
    assert "The cause lies elsewhere" in regulator.notes[0]


def step_errors(name, steps, outputs, settings=None):
    """For each input and output, the worst error of the model's step response over its peak.

    A run's values are means over a cycle, since readings move in jumps and speeds have ripple.
    """
    scenario = example(name) | {"events": [], "record": {"signals": outputs, "every": 1e-3}}
    settings = {"simulation.stop": 3} | (settings or {})
    model = cosim.stability(scenario, set=settings, inputs=[*steps], outputs=outputs).state_space
    errors = []
    for k, (path, size) in enumerate(steps.items()):
        event = {"at": 0.5, "set": {path: model.operating_point[path] + size}}
        still, moved = (cosim.run(scenario | {"events": e}, set=settings) for e in ([], [event]))
        a, b, c, d = model
        linear = size * signal.step((a, b[:, [k]], c, d[:, [k]]), T=np.arange(2501) / 1e3)[1]
        for output, expected in zip(outputs, linear.T, strict=True):
            found = (moved[output] - still[output])[-2501:]
            error = np.convolve(found - expected, np.ones(20) / 20, "valid")
            errors.append(np.abs(error).max() / np.abs(found).max())
    return model, np.reshape(errors, (len(steps), -1))


@pytest.mark.slow
def test_a_state_space_model_follows_a_small_step_in_a_run():
    """The effect of one phase's load depends on where in the cycle its step falls. That moves the
    voltage of the next two cycles by 10 % of its peak either way, and the model has the mean."""
    steps = {"regulator.setpoint": 0.5, "houses.power_a": 20, "turbine.opening": -0.002}
    model, errors = step_errors(
        "village", steps, ["meter.frequency", "meter.voltage", "ballast.duty"]
    )
    assert errors[[0, 2]].max() < 0.02
    assert errors[1].max() < 0.12
    assert model.units["houses.power_a"] == "W"
    with pytest.raises(cosim.InputError, match=r"bus\.v_a alternates"):
        cosim.stability("village", inputs="regulator.setpoint", outputs="bus.v")


@pytest.mark.slow
def test_a_ballast_in_steps_has_no_plot():
    stepped = {"ballast.model": "stepped_load_controller"}
    loop = cosim.stability("village", set=stepped, loops="ballast").loops["ballast"]
    assert (loop.response.size, math.isnan(loop.gain_margin)) == (0, True)


@pytest.mark.slow
def test_an_assembly_stands_for_its_controller():
    loops = cosim.stability("single-phase-5kw", loops=["generator", "generator.avr", "elc"]).loops
    assert [loop.signal for loop in loops.values()] == [
        *["generator.excitation"] * 2,
        "elc.frequency",
    ]
    assert all(loop.gain_margin > 1 for loop in loops.values())
