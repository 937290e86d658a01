"""Rewrites the nodes of CasADi's expression graphs."""

from collections.abc import Callable

import casadi as ca

from cosim.component.expression import SX
from cosim.equations.symbols import column, names_in

JUMPS = (ca.OP_LT, ca.OP_LE, ca.OP_FLOOR)
"""The operations whose value jumps while their operands move continuously."""


def rewrite(expressions: SX, change: Callable[[int, list[SX]], SX | None]) -> SX:
    """Rebuild a column from its leaves up.

    `change` gets each operation with its rebuilt operands, and gives its replacement or None.
    """
    roots = [expressions[k] for k in range(expressions.numel())]
    done: dict[int, tuple[SX, SX]] = {}  # A hash is an address, so the old node is kept alive.
    waiting = roots[::-1]
    while waiting:
        node = waiting[-1]
        if (key := node.element_hash()) in done:
            waiting.pop()
            continue
        old = [] if node.is_leaf() else [node.dep(k) for k in range(node.n_dep())]
        keys = [each.element_hash() for each in old]
        if missing := [each for each, at in zip(old, keys, strict=True) if at not in done]:
            waiting += missing
            continue
        operands = [done[at][1] for at in keys]
        new = change(node.op(), operands) if operands else node
        if new is None:
            is_same = all(done[at][0] is done[at][1] for at in keys)
            new = node if is_same else apply(node.op(), operands)
        done[key] = node, new
    return column(done[root.element_hash()][1] for root in roots)


def apply(operation: int, operands: list[SX]) -> SX:
    return (ca.SX.binary if operands[1:] else ca.SX.unary)(operation, *operands)


def followed(expression: SX) -> set[str]:
    """The symbols that an expression follows continuously, and not only by jumps."""
    unknown = ca.SX.sym("jump#")
    return names_in(rewrite(expression, lambda op, _: unknown if op in JUMPS else None))


def compared(expression: SX) -> set[str]:
    """The symbols at whose values an expression jumps."""
    found: list[SX] = []
    rewrite(expression, lambda op, operands: found.extend(operands if op in JUMPS else ()))
    return names_in(column(found))
