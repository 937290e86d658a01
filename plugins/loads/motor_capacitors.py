"""The two windings of a single-phase motor, with its capacitors and its centrifugal switch."""

from functools import cached_property

from cosim.component import (
    Assignments,
    Equations,
    Expr,
    State,
    Switch,
    der,
    previous,
    sqrt,
    vector,
    where,
)

from ..common.poles import Switched
from ..common.transforms import angular
from ..common.zero_crossings import keeps_its_sign
from .motor_cage import Cage

# These are assumed.
SWITCH_OPENS, SWITCH_CLOSES = 0.75, 0.4  # per unit of rated speed
BLEED_TIME = 2  # s: the time constant of a start capacitor with its discharge resistor


class Capacitors(Cage, Switched):
    """A single-phase motor's connection to its supply.

    The auxiliary winding is on the axis alpha, where its current is referred to the main winding's
    turns. The main winding is on beta.
    """

    _v_c = State("V", "Voltage of the capacitors")
    _start_is_in = Switch("1", "Whether the start capacitor is in the circuit")

    @cached_property
    def capacitance(self) -> Expr:
        c = self.capacitor_circuit
        start = c.b_start * self._start_is_in if self.capacitors == "start_and_run" else c.b_start
        return 1 / self.ohms(angular(self.rated_frequency) / (c.b_run + start))

    @cached_property
    def auxiliary_is_open(self) -> Expr:
        return ~self._start_is_in if self.capacitors == "start" else vector(0)

    @cached_property
    def _bleed(self) -> Expr:
        """The current of the resistor that empties a start capacitor."""
        return self.auxiliary_is_open * self.capacitance / BLEED_TIME * self._v_c

    def winding_equations(self) -> Equations:
        turns = abs(self.capacitor_circuit.turns)
        auxiliary, main = self.stator_voltage
        i_auxiliary = self._i[0] / turns
        i = self._i[1] + i_auxiliary
        yield "main winding", where(self.closed, self.terminal.voltage - main, i) == 0
        loop = turns * auxiliary + self._v_c - main
        yield "auxiliary winding", where(self.auxiliary_is_open, i_auxiliary, loop) == 0
        if self.in_phasors:  # Like switching at a voltage zero, this keeps the stored energy.
            charging = sqrt(self.capacitance) * der(sqrt(self.capacitance) * self._v_c)
        else:
            charging = self.warping * der(self.capacitance * self._v_c)
        yield "capacitors", charging == i_auxiliary - self._bleed
        yield self.i == self.closed * i

    def capacitor_heat_and_field(self) -> tuple[Expr, Expr]:
        return self._bleed * self._v_c, self.capacitance * self._v_c**2 / 2

    def switch_update(self) -> Assignments:
        if self.capacitors == "run":
            return
        is_in = self._start_is_in
        wanted = abs(self.relative_speed) < where(is_in, SWITCH_OPENS, SWITCH_CLOSES)
        if self.in_phasors:
            now = wanted
        elif self.capacitors == "start":  # The arc lasts until a current zero.
            now = wanted | (is_in & keeps_its_sign(previous(self._i[0]), self._i[0]))
        else:  # The capacitors join or part while they are empty, so no charge is shared.
            now = where(keeps_its_sign(previous(self._v_c), self._v_c), is_in, wanted)
        yield self._start_is_in, where(self.seeking, wanted, now)

    def switch_guess(self) -> Assignments:
        if self.capacitors != "run":
            yield self._start_is_in, ~self.connected
