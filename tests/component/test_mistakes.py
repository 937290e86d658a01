"""An author's mistake is explained in the author's terms."""

import math

import numpy as np
import pytest

import cosim
from cosim.component import (
    Angle,
    Component,
    Output,
    Parameter,
    Sampled,
    State,
    der,
    interpolate,
    vector,
)
from cosim.component.author_errors import locate_error
from cosim.errors import ModelError


class Base(Component):
    k = Parameter("1", "", default=1)
    x = State("m", "")
    y = Output("m", "")


class TooFew(Base):
    def equations(self):
        yield der(self.x) == -self.x


class TooMany(Base):
    def equations(self):
        yield der(self.x) == -self.x
        yield self.y == 1
        yield "again", self.y == 2


class WrongVariable(Base):
    def equations(self):
        yield der(self.x) == -self.x
        yield "meant for y", self.x**2 == 2


class PythonIf(Base):
    def equations(self):
        yield self.y == (1 if self.x > 0 else 0)


class PythonMax(Base):
    def equations(self):
        yield self.y == max(self.x, 0)


class IfEqual(Base):
    def equations(self):
        if self.k == 1:
            yield self.y == 1


class MathModule(Base):
    def equations(self):
        yield self.y == math.sin(self.x)


class NumPy(Base):
    def equations(self):
        yield self.y == np.sin(self.x)


class NumPyArray(Base):
    def equations(self):
        yield self.y == np.array([self.x, self.k]).sum()


class NumPyWhere(Base):
    def equations(self):
        yield self.y == np.where(self.x > 0, 1, 2)


class OwnError(Base):
    def equations(self):
        raise KeyError("my array of ufuncs")


class Assigns(Base):
    def equations(self):
        self.y = self.x
        yield der(self.x) == 1


class Returns(Base):
    def equations(self):
        return self.y == 1


class YieldsExpression(Base):
    def equations(self):
        yield self.y - 1


class Misspelt(Base):
    def equations(self):
        yield self.y == self.kk


class Lengths(Base):
    def equations(self):
        yield self.y == vector(1, 2) + vector(1, 2, 3)


class Tables(Base):
    xs, ys = (1, 2), (1, 2, 3)

    def equations(self):
        yield self.y == interpolate(self.x, self.xs, self.ys)


class NeverUpdated(Component):
    z = Sampled("1", "")


class UpdatesState(Base):
    def update(self):
        yield self.x, 1


class Kilowatts(Component):
    power = Parameter("kW", "", default=1)


class Reserved(Component):
    step = Parameter("s", "", default=1)


class StillAngle(Component):
    angle = Angle("")

    def equations(self):
        yield self.angle == 1


class Repeats(Base):
    def equations(self):
        yield self.x + self.y == 1
        yield 2 * self.x + 2 * self.y == 2


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (TooFew, "too few equations: 1 for 2 unknowns.*none is left for y"),
        (TooMany, 'too many equations: 3 for 2 unknowns.*"again" is left over'),
        (WrongVariable, 'no equation determines y, while equation "meant for y"'),
        (PythonIf, r"test_mistakes.py, line \d+.*use where.*\n.*1 if self.x > 0 else 0"),
        (PythonMax, r"maximum\(\)"),
        (IfEqual, "declare a Choice"),
        (MathModule, "from cosim.component"),
        (NumPy, "NumPy cannot take symbols"),
        (NumPyArray, "NumPy cannot take symbols"),
        (NumPyWhere, "NumPy cannot take symbols"),
        (OwnError, "KeyError: 'my array of ufuncs'"),
        (Assigns, "write `yield self.y == ...`"),
        (Returns, "must yield"),
        (YieldsExpression, r"left == right.*\n.*yield self.y - 1"),
        (Misspelt, 'self.kk is not declared; did you mean "k"'),
        (Lengths, "cannot combine 2 values with 3"),
        (Tables, "two tables of one length"),
        (NeverUpdated, "never yields a next value for z"),
        (UpdatesState, "only a Sampled"),
        (Kilowatts, '"kW" is not an SI unit'),
        (Reserved, "cosim uses this name itself"),
        (StillAngle, r"needs der\(self.angle\)"),
        (Repeats, "some equations say the same thing"),
    ],
)
def test_mistake_is_explained(simulate, model, words):
    with pytest.raises(cosim.InputError, match=f"plant.toml: mine.*{model.__name__}.*{words}"):
        simulate({"mine": {"model": model}}, stop=1)


@pytest.mark.parametrize("use", [lambda y: y + 1, lambda y: y > 0, math.sin, np.ones(3).__mul__])
def test_python_class_that_reads_an_unset_output_is_told_so(use):
    class Counter:
        y = Output("1", "")

        def step(self, time, dt):
            self.y = use(self.y)

    with pytest.raises(ModelError) as caught:
        Counter().step(0, 1)
    message = locate_error(caught.value, Counter)
    assert "an Output has no value until it is set" in message
    assert "test_mistakes.py, line" in message
