"""The electronic load controller with switched resistors."""

from cosim.component import (
    Assignments,
    Caution,
    Conditions,
    Expr,
    Parameter,
    Sampled,
    floor,
    previous,
    total,
    where,
)

from ..common.smooth import first_order_lag
from ..common.zero_crossings import touches_zero
from .ballast import SWITCHING_DELAY, Ballast


class SteppedLoadController(Ballast):
    """Electronic load controller (ELC) that switches equal resistors at voltage zero crossings.

    The model is otherwise like `load_controller`. It hunts between the two nearest steps, so a
    steady start is steady only on average. Phasor mode gives that average, without the hunting.
    """

    steps = Parameter("1", "Resistors in each phase", default=15, ge=1, whole=True, usual=(1, 1024))

    steps_on = Sampled("1", "Resistors that are in circuit", per_phase=True)

    @property
    def resistor_voltage(self) -> Expr:
        return self.steps_on / self.steps * self.terminal.voltage

    def update(self) -> Assignments:
        v, wanted = self.terminal.voltage, self._duties * self.steps
        yield from super().update()
        if self.in_phasors:
            yield self.steps_on, first_order_lag(self.steps_on, wanted, SWITCHING_DELAY, self.dt)
            return
        switched = where(touches_zero(previous(v), v), floor(wanted + 0.5), self.steps_on)
        # Hunting has no periodic steady state, so initialisation uses its average.
        yield self.steps_on, where(self.seeking, wanted, switched)

    def conclusion(self) -> Conditions:
        yield from super().conclusion()
        if self.in_phasors:
            text = (
                "phasor mode leaves out the ballast's hunting between steps of {:.3g} W in each "
                'phase; to see the flicker that it makes, run with simulation.mode = "waveform"'
            )
            step = self.rated_power / (self.steps * len(self.i))
            yield Caution(text, step), total(self.connected) < 0.5
