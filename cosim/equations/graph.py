"""Visits and rewrites the nodes of CasADi's expression graphs."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import casadi as ca

from cosim.component.expression import SX
from cosim.equations.symbols import column


class Node(NamedTuple):
    value: SX
    operation: int
    operands: list[int]
    name: str
    """The name of a symbol, or "" for any other node."""


class Graph:
    """The nodes of some expressions, each after its operands.

    `arguments` gives the one operand of each symbol that stands for an operator, such as `der`.
    """

    def __init__(self, arguments: Mapping[str, SX] | None = None) -> None:
        self.nodes: list[Node] = []
        self._arguments = arguments or {}
        self._index: dict[int, int] = {}  # A hash is an address, and `nodes` keeps it in use.

    def add(self, scalar: SX) -> int:
        """Returns the index of the scalar's node."""
        waiting = [scalar]
        while waiting:
            value = waiting[-1]
            if (key := value.element_hash()) in self._index:
                waiting.pop()
                continue
            name = value.name() if value.is_symbolic() else ""
            operands = [] if value.is_leaf() else [value.dep(k) for k in range(value.n_dep())]
            if name in self._arguments:
                operands = [self._arguments[name]]
            places = [self._index.get(each.element_hash(), -1) for each in operands]
            if -1 in places:
                waiting += [each for each, at in zip(operands, places, strict=True) if at < 0]
            else:
                self._index[key] = len(self.nodes)
                self.nodes.append(Node(value, value.op(), places, name))
        return self._index[scalar.element_hash()]


def rewrite(expressions: SX, change: Callable[[int, list[SX]], SX | None]) -> SX:
    """Rebuild a column from its leaves up.

    `change` gets each operation with its rebuilt operands, and gives its replacement or None.
    """
    graph = Graph()
    roots = [graph.add(expressions[k]) for k in range(expressions.numel())]
    done: list[SX] = []
    for node in graph.nodes:
        operands = [done[k] for k in node.operands]
        new = change(node.operation, operands) if operands else node.value
        if new is None:
            is_same = all(done[k] is graph.nodes[k].value for k in node.operands)
            new = node.value if is_same else apply(node.operation, operands)
        done.append(new)
    return column(done[k] for k in roots)


def apply(operation: int, operands: list[SX]) -> SX:
    return (ca.SX.binary if operands[1:] else ca.SX.unary)(operation, *operands)
