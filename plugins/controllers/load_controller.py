"""The averaged electronic load controller."""

from cosim.component import Assignments, Expr, Sampled

from ..common.smooth import lagged
from .ballast import Ballast

RESPONSE_TIME = 2e-3  # s: a meter's reading moves in jumps, which must not chop the current


class LoadController(Ballast):
    """Electronic load controller, averaged: a smoothly variable ballast with no harmonics.

    It burns what the consumers leave, to hold the frequency or the voltage. With balancing, each
    phase makes up for the consumers' current on it. The ballast's energy counts as lost.
    """

    _shares = Sampled("1", "The share of each resistor that is in circuit", per_phase=True)

    @property
    def passed(self) -> Expr:
        return self._shares * self.terminal.voltage

    def update(self) -> Assignments:
        yield from super().update()
        yield self._shares, lagged(self._shares, self._duties, RESPONSE_TIME, self.dt)
