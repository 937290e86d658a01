"""A test bench: ideal sources and simple models whose behaviour has closed forms."""

import contextlib
import gc
import io
import json
import re
import subprocess
import sys
import tomllib
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

from cosim.component import (
    Angle,
    Component,
    Energy,
    Input,
    Output,
    Parameter,
    Shaft,
    State,
    ThreePhase,
    cos,
    der,
    pi,
    total,
    vector,
)

ROOT = Path(__file__).parents[2]
CASES = ROOT / "tests" / "cases"
COSIM = [sys.executable, "-m", "cosim"]
PHASE_VOLTS = 400 / 3**0.5
BALANCED = PHASE_VOLTS * np.exp(-2j * np.pi / 3 * np.arange(3))


def case(name):
    """The tables of a scenario in tests/cases."""
    return tomllib.loads((CASES / f"{name}.toml").read_text())


LAB = case("lab_overload")["components"]
INDUCTION = case("self_excitation")["components"]
ALTERNATOR = case("alternator_open_to_short")["components"]
NODES = {
    "shaft": ["turbine.shaft", "generator.shaft"],
    "bus": ["generator.terminal", "load.terminal"],
}


def example(name):
    return tomllib.loads((ROOT / "examples" / f"{name}.toml").read_text())


def blocks(page, language):
    """The blocks of code in one language on a page of the manual."""
    text = (ROOT / page).read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def outside_data(name):
    """The path of an external data file. The test is skipped if the file is absent."""
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"the outside data file {name} is not at {path}")
    return path


def load(power, **more):
    return {"model": "load", "rated_voltage": 400, "power": power, **more}


def plant(machines, power, **more):
    """A turbine, a generator and one load, to go with NODES."""
    return {name: machines[name] for name in ("turbine", "generator")} | {
        "load": load(power, **more)
    }


def toml(document):
    def inline(value):
        if isinstance(value, dict):
            return "{" + ", ".join(f"{json.dumps(k)} = {inline(v)}" for k, v in value.items()) + "}"
        if isinstance(value, list | tuple):
            return "[" + ", ".join(map(inline, value)) + "]"
        return json.dumps(value, ensure_ascii=False)

    return "".join(f"{json.dumps(key)} = {inline(value)}\n" for key, value in document.items())


def command(*arguments, **options):
    return subprocess.run(
        [*COSIM, *map(str, arguments)], capture_output=True, encoding="utf-8", **options
    )


def invoke(*arguments, cwd="."):
    """As `command`, but in this process, which saves most of a second."""
    from cosim.cli import main

    words, out, err = ["cosim", *map(str, arguments)], io.StringIO(), io.StringIO()
    with (
        contextlib.chdir(cwd),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        mock.patch.object(sys, "argv", words),
        mock.patch.object(gc, "set_threshold"),
        pytest.raises(SystemExit) as ended,
    ):
        main()
    return subprocess.CompletedProcess(words, ended.value.code, out.getvalue(), err.getvalue())


def phases(results, name):
    """The signals NAME_a, NAME_b and NAME_c as the rows of one array."""
    return np.array([results[f"{name}_{phase}"] for phase in "abc"])


def waves(phasors, frequency, time):
    """The waveforms of RMS phasors."""
    return (2**0.5 * np.outer(phasors, np.exp(2j * np.pi * frequency * time))).real


def at(results, name, time):
    """The value of a signal in the row nearest to `time`."""
    return results[name][np.argmin(abs(results.time - time))]


class Mains(Component):
    """An ideal source, with a fifth harmonic if wanted."""

    volts = Input("V", "RMS", default=PHASE_VOLTS, per_phase=True)
    frequency = Input("Hz", "", default=50)
    fifth = Parameter("1", "", default=0)
    terminal = ThreePhase()
    angle = Angle("")

    def equations(self):
        angles = self.angle - vector(0, 1, 2) * 2 * pi / 3
        wave = cos(angles) + self.fifth * cos(5 * angles)
        yield der(self.angle) == 2 * pi * self.frequency
        yield self.terminal.voltage == 2**0.5 * self.volts * wave


class Line(Component):
    resistance = Parameter("ohm", "")
    inductance = Parameter("H", "")
    near, far = ThreePhase(), ThreePhase()

    def equations(self):
        i = self.near.current
        yield self.far.current == -i
        yield self.near.voltage - self.far.voltage == self.resistance * i + self.inductance * der(i)

    def energy(self):
        squares = total(self.near.current**2)
        return Energy(lost=self.resistance * squares, stored=self.inductance * squares / 2)


class Rotor(Component):
    inertia = Parameter("kg*m^2", "")
    initial_speed = Parameter("rad/s", "", default=0)
    shaft = Shaft()
    speed = State("rad/s", "", start=initial_speed)

    def equations(self):
        yield self.speed == self.shaft.speed
        yield self.inertia * der(self.speed) == self.shaft.torque

    def energy(self):
        return Energy(stored=self.inertia * self.speed**2 / 2)


class Lag(Component):
    """tau y' + y = gain u."""

    tau, gain = Parameter("s", "", default=1), Parameter("1", "", default=1)
    u = Input("1", "", default=0)
    y = State("1", "")

    def equations(self):
        yield self.tau * der(self.y) + self.y == self.gain * self.u


class Integrator(Component):
    u = Input("1", "", default=0)
    y = State("1", "")
    echo = Output("1", "")

    def equations(self):
        yield der(self.y) == self.u
        yield self.echo == self.u


class Regulator(Component):
    """PI control of frequency."""

    frequency = Input("Hz", "", default=50)
    opening = Output("1", "")
    _integral = State("1", "", start=1)

    def equations(self):
        error = 1 - self.frequency / 50
        yield der(self._integral) == 4 * error
        yield self.opening == self._integral + 2 * error


MODELS = {
    model.__name__.lower(): model for model in (Mains, Line, Rotor, Lag, Integrator, Regulator)
}
