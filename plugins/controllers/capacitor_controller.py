"""Voltage control by switched capacitors."""

from math import nan

from cosim.component import (
    Assignments,
    Conditions,
    Energy,
    Equations,
    Faults,
    Input,
    OneOrThreePhases,
    Output,
    Parameter,
    Rating,
    Ratings,
    Sampled,
    Switch,
    ThreePhase,
    der,
    previous,
    sqrt,
    total,
    where,
)

from ..common import usual
from ..common.zero_crossings import touches_zero


class CapacitorController(OneOrThreePhases):
    """Switched capacitors in star that hold an induction generator's voltage within a band.

    When the voltage has been outside the band for the time `wait`, one step is switched in or out.
    Each phase switches at its next voltage zero. Make the band wider than the effect of one step,
    or the controller will hunt.
    """

    capacitance = Parameter(
        "F", "Capacitance of one step, in each phase", gt=0, usual=usual.CAPACITANCE
    )
    steps = Parameter("1", "Number of steps", ge=1, whole=True)
    initial_steps = Parameter(
        "1", "Steps that are in circuit at the start", default=0, ge=0, whole=True
    )
    band = Parameter(
        "1", "Dead band on each side of the setpoint, per unit", default=0.03, gt=0, usual=(0, 0.3)
    )
    wait = Parameter("s", "Time outside the band before each change", default=0.2, gt=0)
    setpoint = Input(
        "V", "RMS voltage setpoint, between the lines or the two wires", gt=0, usual=usual.VOLTAGE
    )
    voltage = Input("V", "Measured RMS voltage")

    terminal = ThreePhase()

    steps_on = Switch("1", "Commanded number of steps", start=initial_steps)
    i = Output("A", "Line current, into the capacitors", per_phase=True, alternates=True)

    _in = Switch("1", "Steps that are in circuit", per_phase=True, start=initial_steps)
    _waited = Sampled("s", "Time outside the band")

    def equations(self) -> Equations:
        v = self.terminal.voltage
        if self.in_phasors:  # Like switching at a voltage zero, this keeps the stored energy.
            yield self.i == self.capacitance * sqrt(self._in) * der(sqrt(self._in) * v)
        else:
            yield self.i == self._in * self.capacitance * der(v)
        yield self.terminal.current == self.i

    def update(self) -> Assignments:
        v, error = self.terminal.voltage, self.voltage / self.setpoint - 1
        up = (error < -self.band) & (self.steps_on < self.steps)
        down = (error > self.band) & (self.steps_on > 0)
        due = self._waited >= self.wait
        yield self._waited, where((up | down) & ~due, self._waited + self.dt, 0)
        yield self.steps_on, self.steps_on + due * (up - down)
        may_switch = 1 if self.in_phasors else touches_zero(previous(v), v)
        yield self._in, where(may_switch, self.steps_on, self._in)

    def energy(self) -> Energy:
        return Energy(stored=self.capacitance * total(self._in * self.terminal.voltage**2) / 2)

    def conclusion(self) -> Conditions:
        yield (
            "the voltage is outside the band at the end of the run",
            abs(self.voltage / self.setpoint - 1) <= self.band,
        )

    def ratings(self) -> Ratings:
        yield "setpoint", Rating("terminal", effort=self.setpoint, reactive_demand=nan)

    def check(self) -> Faults:
        if self.initial_steps > self.steps:
            yield "initial_steps", f"must be no more than steps, which is {self.steps:g}"
