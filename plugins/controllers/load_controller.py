"""The averaged electronic load controller."""

from cosim.component import Expr

from .ballast import Ballast


class LoadController(Ballast):
    """Electronic load controller, averaged: a smoothly variable ballast with no harmonics.

    It burns what the consumers leave, to hold the frequency or the voltage. With balancing, each
    phase makes up for the consumers' current on it. The ballast's energy counts as lost.
    """

    @property
    def passed(self) -> Expr:
        return self._duties * self.terminal.voltage
