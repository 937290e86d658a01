"""Evaluates expressions whose variables are given by their harmonics.

With the frame's angle written as theta, five terms (c, a1, b1, a2, b2) stand for

    c + a1 cos(theta) - b1 sin(theta) + a2 cos(2 theta) - b2 sin(2 theta).

A linear operation acts on the terms, which is exact. Any other acts on the values at a few angles,
from which the terms are found again when they are needed.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import casadi as ca
import numpy as np

from cosim.component.expression import SX
from cosim.equations.graph import Graph, Node, apply
from cosim.errors import ModelError

MEAN, FUNDAMENTAL, SECOND = [0], [1, 2], [3, 4]


@dataclass(frozen=True)
class Constant:
    """A value that does not change within a cycle."""

    value: SX


@dataclass(frozen=True)
class Terms:
    value: SX


@dataclass(frozen=True)
class Points:
    value: SX


@dataclass(frozen=True)
class Turning:
    """The angle `value + turns * theta`."""

    value: SX
    turns: int


Wave = Constant | Terms | Points | Turning


def terms(places: list[int], values: list[SX]) -> Terms:
    whole = ca.SX.zeros(5)
    for place, value in zip(places, values, strict=True):
        whole[place] = value
    return Terms(whole)


def rate(wave: SX, rates: SX, speed: SX) -> SX:
    """The terms of a wave's derivative, from those of the wave and their own rates."""
    return rates + speed * ca.vertcat(0, -wave[2], wave[1], -2 * wave[4], 2 * wave[3])


class Evaluator:
    """Gives the waves of a graph's nodes, at `count` angles in half a cycle or in a `whole` one.

    `variables` has the symbols that are not constant. `operator` gives the wave of a symbol such as
    a derivative's, from its name and the wave of its argument.
    """

    def __init__(
        self,
        graph: Graph,
        variables: Mapping[str, Wave],
        operator: Callable[[str], Wave],
        count: int,
        *,
        whole: bool = False,
    ) -> None:
        self._graph, self._variables, self._operator = graph, variables, operator
        theta = np.pi * np.arange(count * (1 + whole)) / count
        waves = [
            1 + 0 * theta,
            np.cos(theta),
            -np.sin(theta),
            np.cos(2 * theta),
            -np.sin(2 * theta),
        ]
        synthesis = np.round(np.column_stack(waves), 15)
        self._synthesis = ca.sparsify(ca.DM(synthesis))
        self._analysis = ca.sparsify(ca.DM((synthesis * [1, 2, 2, 2, 2]).T / len(theta)))
        self._waves: dict[int, Wave] = {}

    def wave(self, scalar: SX) -> Wave:
        nodes, waiting = self._graph.nodes, [root := self._graph.add(scalar)]
        while waiting:
            node = nodes[waiting[-1]]
            if waiting[-1] in self._waves:
                waiting.pop()
            elif missing := [k for k in node.operands if k not in self._waves and not node.name]:
                waiting += missing
            else:
                self._waves[waiting[-1]] = self._evaluate(node)
        return self._waves[root]

    def harmonics(self, scalar: SX, places: list[int]) -> list[SX]:
        """Some of the scalar's terms. From half a cycle, only those of its own parity are right."""
        wave = self.wave(scalar)
        if isinstance(wave, Points):
            return [ca.mtimes(self._analysis[k, :], wave.value) for k in places]
        return [self._terms(wave)[k] for k in places]

    def points(self, wave: Wave) -> SX:
        """The values at the angles, or a single value if they are all the same."""
        if isinstance(wave, Terms):
            return ca.densify(ca.mtimes(self._synthesis, wave.value))
        return wave.value

    def _terms(self, wave: Wave) -> SX:
        return wave.value if isinstance(wave, Terms) else terms(MEAN, [wave.value]).value

    def _evaluate(self, node: Node) -> Wave:
        if node.name and node.operands:
            return self._operator(node.name)
        if not node.operands:
            return self._variables.get(node.name) or Constant(node.value)
        operands = [self._waves[k] for k in node.operands]
        kinds, operation = [*map(type, operands)], node.operation
        values = [each.value for each in operands]
        if Turning in kinds:
            return self._turning(operation, operands)
        if set(kinds) == {Constant}:
            nodes = (self._graph.nodes[k] for k in node.operands)
            is_same = all(value is each.value for value, each in zip(values, nodes, strict=True))
            return Constant(node.value if is_same else apply(operation, values))
        if Points not in kinds:
            if operation in (ca.OP_ADD, ca.OP_SUB, ca.OP_NEG, ca.OP_TWICE):
                return Terms(apply(operation, [*map(self._terms, operands)]))
            if operation == ca.OP_DIV and kinds[1] is Constant:
                return Terms(values[0] * (1 / values[1]))
            if operation == ca.OP_MUL and Constant in kinds:
                return Terms(values[0] * values[1])
            if operation == ca.OP_IF_ELSE_ZERO and kinds[0] is Constant:
                return Terms(ca.densify(apply(operation, values)))
        return Points(ca.densify(apply(operation, [*map(self.points, operands)])))

    def _turning(self, operation: int, operands: list[Wave]) -> Wave:
        angle, turns = operands[0].value, [getattr(each, "turns", 0) for each in operands]
        if operation in (ca.OP_SIN, ca.OP_COS) and abs(turns[0]) <= 2:
            sign = 1 if turns[0] > 0 else -1
            cos, sin = ca.cos(angle), ca.sin(angle)
            re, im = (cos, sin) if operation == ca.OP_COS else (sin, -cos)
            return terms(FUNDAMENTAL if abs(turns[0]) == 1 else SECOND, [re, sign * im])
        is_linear = operation in (ca.OP_ADD, ca.OP_SUB, ca.OP_NEG, ca.OP_TWICE)
        if not is_linear or any(isinstance(each, Terms | Points) for each in operands):
            raise ModelError("an Angle is used other than in the sine or cosine of the fundamental")
        total = int(apply(operation, [*map(ca.SX, turns)]))
        value = apply(operation, [each.value for each in operands])
        return Turning(value, total) if total else Constant(value)
