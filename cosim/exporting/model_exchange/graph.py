"""The symbols that an expression follows continuously, and those at which it jumps."""

import casadi as ca

from cosim.component.expression import SX
from cosim.equations.graph import rewrite
from cosim.equations.symbols import column, names_in

JUMPS = (ca.OP_LT, ca.OP_LE, ca.OP_FLOOR)
"""The operations whose value jumps while their operands move continuously."""


def followed(expression: SX) -> set[str]:
    """The symbols that an expression follows continuously, and not only by jumps."""
    unknown = ca.SX.sym("jump#")
    return names_in(rewrite(expression, lambda op, _: unknown if op in JUMPS else None))


def compared(expression: SX) -> set[str]:
    """The symbols at whose values an expression jumps."""
    found: list[SX] = []
    rewrite(expression, lambda op, operands: found.extend(operands if op in JUMPS else ()))
    return names_in(column(found))
