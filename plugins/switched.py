"""The breaker that switched three-phase components share."""

from cosim.component import Assignments, Component, Expr, Flag, Switch, ThreePhase, previous


class Switched(Component):
    """Poles that close at once, and that open each at its own next current zero."""

    connected = Flag("Whether the breaker is on", default=True, per_phase=True)
    terminal = ThreePhase()

    _conducting = Switch("1", "Whether each pole carried current on", per_phase=True)

    @property
    def closed(self) -> Expr:
        """For each pole, 1 if it conducts and 0 if it is open."""
        return self.connected | (self._conducting & self.draws_arc)

    @property
    def draws_arc(self) -> Expr | float:
        """Whether an arc carries the current on when the contacts part, or it stops at once."""
        return 1

    def update(self) -> Assignments:
        # A pole opens for the step in which its current would reverse. One step later it would
        # chop a growing current, and any inductance would answer with a false spike.
        now, before = self.terminal.current, previous(self.terminal.current)
        flowing_on = (now * (2 * now - before) > 0) & (now * before >= 0)
        yield self._conducting, self.connected | (self._conducting & flowing_on)
