"""The event indicators of an ODE. Its comparisons keep their values between events, as FMI asks."""

from collections.abc import Collection

import casadi as ca

from cosim.component.expression import SX
from cosim.equations.graph import apply, rewrite
from cosim.equations.symbols import column, names_in
from cosim.exporting.model_exchange.graph import JUMPS

HYSTERESIS = 1e-10
"""How far a quantity must pass a threshold, relative to their sizes, to cause an event."""
_LIMITS = (ca.OP_FMIN, ca.OP_FMAX)


class Indicators:
    """Collects an indicator for each comparison, limit and `floor` of the `continuous` symbols.

    Those of the `ignored` symbols get none. While the symbol `at_event` is true nothing is frozen.
    """

    def __init__(self, continuous: Collection[str], ignored: Collection[str], at_event: SX) -> None:
        self._continuous, self._ignored, self._at_event = {*continuous}, {*ignored}, at_event
        self.held: list[tuple[SX, SX]] = []
        """The discrete state of each comparison, with the value that it takes at an event."""
        self.indicators: list[tuple[SX, SX]] = []
        """Each indicator, with whether it is positive until the next event."""
        self._seen: set[frozenset[int | float]] = set()
        self._operands: list[SX] = []

    def frozen(self, expressions: SX) -> SX:
        """The expressions with their comparisons frozen. A limit is continuous, and so stays."""
        return rewrite(ca.cse(expressions), self._change)

    def _change(self, operation: int, operands: list[SX]) -> SX | None:
        if operation not in JUMPS + _LIMITS:
            return None
        names = names_in(column(operands))
        if names.isdisjoint(self._continuous) or not names.isdisjoint(self._ignored):
            return None
        if operation != ca.OP_FLOOR and not self._moves(operands[1] - operands[0]):
            return None
        held = ca.SX.sym(f"held#{len(self.held)}")
        live = apply(ca.OP_LT if operation in _LIMITS else operation, operands)
        margin = HYSTERESIS * (1 + ca.sum1(ca.fabs(column(operands))))
        if operation == ca.OP_FLOOR:
            above = operands[0] - held
            value, positive = ca.fmin(above, 1 - above) + margin, ca.SX(1)
        else:
            value, positive = operands[1] - operands[0] + (2 * held - 1) * margin, held
        key = frozenset(float(x) if x.is_constant() else x.element_hash() for x in operands)
        if key not in self._seen:
            self._seen.add(key)
            self._operands += operands  # A hash is an address, so they must stay alive.
            is_number = ca.fabs(value) < 1e300  # A branch that is not chosen may divide by zero.
            self.indicators.append((ca.if_else(is_number, value, 2 * positive - 1), positive))
        elif operation in _LIMITS:
            return None
        self.held.append((held, live))
        return None if operation in _LIMITS else ca.if_else(self._at_event, live, held)

    def _moves(self, difference: SX) -> bool:
        """Whether it changes between events. A count of frozen comparisons does not."""
        between_events = ca.substitute(difference, self._at_event, ca.SX(0))
        return not names_in(between_events).isdisjoint(self._continuous)
