"""The built-in breaker of every electrical component that has the input `connected`."""

from cosim.component import (
    Assignments,
    Component,
    Equations,
    Expr,
    Flag,
    Switch,
    ThreePhase,
    maximum,
    previous,
    total,
    where,
)

from .zero_crossings import keeps_its_sign


class Switched(Component):
    """A component with a pole in each line. Poles close at once, and open at a current zero."""

    connected = Flag("Whether the breaker is closed", default=True, per_phase=True)
    terminal = ThreePhase()

    _conducting = Switch("1", "Whether each pole is still carrying current", per_phase=True)

    @property
    def in_contact(self) -> Expr:
        """For each pole, whether its contacts touch. A relay may part them."""
        return self.connected

    @property
    def closed(self) -> Expr:
        """For each pole, 1 if it conducts and 0 if it is open."""
        if self.in_phasors:  # A phasor has no current zero to wait for.
            return self.in_contact
        return self.in_contact | (self._conducting & self.draws_arc)

    @property
    def all_closed(self) -> Expr:
        """Whether every pole conducts."""
        return total(self.closed) > len(self.closed) - 0.5

    @property
    def draws_arc(self) -> Expr | float:
        """Whether an arc carries the current when the contacts part. If not, it stops at once."""
        return 1

    def through_poles(self, x: Expr) -> Expr:
        """Project `x` onto the currents that the closed poles allow when there is no neutral.

        A single phase always returns through the neutral.
        """
        return self.closed * (x - self._mean_of_closed(x))

    def poles(self, voltage: Expr, current: Expr, conductance: Expr) -> Equations:
        """Relate the terminal to the `voltage` and the `current` on the inner side of the poles.

        The voltage of an isolated part would be undefined, so a negligible fraction of the inner
        `conductance` leaks across each open pole.
        """
        outer = self.terminal.voltage
        leakage = (1e-10 * total(conductance) + 1e-30) * (voltage - self._mean_of_closed(outer))
        yield "poles", where(self.closed, voltage - outer, current + leakage) == 0

    def _mean_of_closed(self, x: Expr) -> Expr | float:
        if len(x) == 1:
            return 0
        return total(self.closed * x) * (1 / maximum(total(self.closed), 1))

    def update(self) -> Assignments:
        if self.in_phasors:
            yield self._conducting, self.in_contact
            return
        # A pole opens for the step in which its current would reverse. One step later it would chop
        # a growing current, and any inductance would cause a false voltage spike.
        now, before = self.terminal.current, previous(self.terminal.current)
        flowing_on = keeps_its_sign(before, now)
        yield self._conducting, self.in_contact | (self._conducting & flowing_on)
