"""The averaged electronic load controller."""

from cosim.component import Assignments, Expr, Sampled

from ..common.smooth import first_order_lag
from .ballast import Ballast

RESPONSE_TIME = 2e-3  # s: a meter's reading moves in jumps, which must not chop the current


class LoadController(Ballast):
    """Electronic load controller (ELC), averaged: a smoothly variable ballast with no harmonics.

    The ballast, or dump load, takes the power that the consumers do not use, and so holds the
    frequency or the voltage. Holding the voltage makes it an induction generator controller (IGC).
    With balancing, each phase of the ballast makes up for the consumers' current on that phase. The
    ballast's energy counts as lost.
    """

    _fractions = Sampled("1", "Fraction of each resistor that is in circuit", per_phase=True)

    @property
    def resistor_voltage(self) -> Expr:
        return self._fractions * self.terminal.voltage

    def update(self) -> Assignments:
        yield from super().update()
        yield (
            self._fractions,
            first_order_lag(self._fractions, self._duties, RESPONSE_TIME, self.dt),
        )
