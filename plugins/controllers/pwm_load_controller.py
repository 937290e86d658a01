"""The electronic load controller with a rectifier and a chopper."""

import math
from functools import reduce

from cosim.component import (
    Assignments,
    Caution,
    Conditions,
    Energy,
    Equations,
    Expr,
    Output,
    Parameter,
    Rating,
    Ratings,
    State,
    ThreePhase,
    der,
    given,
    interpolate,
    maximum,
    minimum,
    quadrature,
    total,
)

from ..common.cycle_readings import rms
from ..common.notches import ResolvesNotches
from ..common.transforms import angular, between_lines
from .load_controller import LoadController
from .rectifier_fundamental import SHARES, bridge_tables

SIX_PULSE_SQUARE = 1 + 3 * 3**0.5 / (2 * math.pi)
"""The mean square of a six-pulse bridge's output, over that of the line-to-line voltage."""
DIODE_RESISTANCE = 2e-3
"""The assumed resistance of a conducting diode and its wiring, as a fraction of the resistor's."""
SMOOTHING_TIME = 5e-4
"""The assumed R C, in seconds. It keeps the ripple of a 10 kHz chopper, 1 / (4 f R C), to 5 %."""
LEAKAGE = 1e-6
"""The conductance, over the resistor's, that defines the DC voltages while nothing conducts."""


class PwmLoadController(ResolvesNotches, LoadController):
    """Electronic load controller (ELC) with a diode rectifier and a chopper, and its harmonics.

    A bridge feeds a capacitor, across which a transistor switches the resistor by pulse-width
    modulation (PWM). The model is otherwise like `load_controller`. Three phases share one
    six-pulse bridge. One phase has a four-diode bridge, and with balancing so has each of three.

    The diodes and the capacitor are simulated wave by wave, so the current has the rectifier's
    harmonics. The chopper is averaged: the resistor's conductance is multiplied by the duty, and
    there is no ripple at the switching frequency. The diodes have no forward voltage.

    `rated_power` is the power at full duty with no smoothing. A large capacitor raises it, by up to
    9 % behind a six-pulse bridge and up to 100 % behind a single-phase one.

    In phasor mode it draws the fundamental current that it would from a sine wave. The harmonics
    and the time that the capacitor takes to charge are left out, so a large capacitor gives a
    warning. So does holding the voltage, since reactive power then sets the frequency.
    """

    dc_capacitance = Parameter(
        "F",
        "Capacitor behind each bridge; if left out, its time constant with the resistor is 0.5 ms",
        ge=0,
        optional=True,
        usual=(1e-8, 0.1),
    )

    dc_voltage = Output("V", "Instantaneous voltage of the capacitor, or the mean of the three")

    _dc = State("V", "Voltage behind the bridge that each phase feeds", per_phase=True)
    _middle = State("V", "Potential halfway between the rails of a six-pulse bridge")

    @property
    def is_six_pulse(self) -> bool:
        return not self.single_phase and self.balancing == "none"

    @property
    def dc_conductance(self) -> Expr:
        """The conductance of the resistor behind one bridge."""
        return self.conductance / (SIX_PULSE_SQUARE if self.is_six_pulse else 1)

    @property
    def capacitor(self) -> Expr:
        if given(self.dc_capacitance):
            return self.dc_capacitance
        return SMOOTHING_TIME * self.dc_conductance

    def fundamental_circuit(self) -> Equations:
        v, duty = self.terminal.voltage, self._fractions
        across = rms(v)
        if self.is_six_pulse:
            v, duty = self.through_poles(v), duty[0]
            across = reduce(maximum, rms(between_lines(v)))
        G, B = (duty + LEAKAGE) * self.dc_conductance, angular(self.setpoint) * self.capacitor
        active, leading, mean = (
            interpolate(G / (G + B), SHARES, table)
            for table in bridge_tables(6 if self.is_six_pulse else 2)
        )
        yield self.i == self.closed * (G * active * v - (G + B) * leading * quadrature(v))
        yield self.dc_voltage == total(mean * across) / len(across)

    def circuit(self) -> Equations:
        if self.in_phasors:
            yield from self.fundamental_circuit()
            return
        v, G, C = self.terminal.voltage, self.dc_conductance, self.capacitor
        diode = self.closed * G / DIODE_RESISTANCE
        if self.is_six_pulse:
            dc, duty = self._dc[0], self._fractions[0] + LEAKAGE
            forward = diode * maximum(v - self._middle - dc / 2, 0)
            backward = diode * maximum(self._middle - dc / 2 - v, 0)
            centre = (reduce(maximum, v) + reduce(minimum, v)) / 2
            yield "no neutral", total(self.i) == LEAKAGE * G * (self._middle - centre)
            yield "capacitor", C * der(dc) + duty * G * dc == total(forward + backward) / 2
            yield self._dc[1:] == dc
        else:
            # Two diodes conduct in series.
            forward = diode / 2 * maximum(v - self._dc, 0)
            backward = diode / 2 * maximum(-v - self._dc, 0)
            chopped = (self._fractions + LEAKAGE) * G * self._dc
            yield "capacitor", C * der(self._dc) + chopped == forward + backward
            yield self._middle == 0
        yield "diodes", self.i == forward - backward
        yield self.dc_voltage == total(self._dc) / len(self._dc)

    def energy(self) -> Energy:
        if self.in_phasors:
            return super().energy()
        dc, fractions = self._dc, self._fractions
        if self.is_six_pulse:
            dc, fractions = dc[0], fractions[0]
        in_resistors = self.dc_conductance * total(fractions * dc**2)
        in_each_diode = DIODE_RESISTANCE / self.dc_conductance * total(self.i**2)
        return Energy(
            lost=in_resistors + in_each_diode * (1 if self.is_six_pulse else 2),
            stored=self.capacitor * total(dc**2) / 2,
        )

    def guess(self) -> Assignments:
        yield from super().guess()
        if self.in_phasors:
            return
        across_one_phase = not (self.single_phase or self.is_six_pulse)
        yield self._dc, self.rated_voltage * (2 / 3 if across_one_phase else 2) ** 0.5

    def validity(self) -> Conditions:
        yield from super().validity()
        if self.in_phasors:
            text = (
                "phasor mode is not to be trusted with so large a dc_capacitance: the rectifier "
                "draws short pulses, which flatten a generator's voltage; check the result with "
                'simulation.mode = "waveform"'
            )
            is_small = angular(self.setpoint) * self.capacitor < self.dc_conductance
            is_off = total(self.connected) < 0.5
            yield text, is_small | is_off
            if self.regulates == "voltage":
                text = (
                    "phasor mode leaves out the rectifier's harmonics, which change its reactive "
                    "power, so an induction generator's frequency may be out by a hertz; check the "
                    'result with simulation.mode = "waveform"'
                )
                yield text, is_off
            return
        yield (
            Caution(
                "a step of {:.0f} us is too long for a rectifier, and may make false voltage "
                "spikes; give the ballast no step of its own, and the plant a short one",
                1e6 * self.dt,
                affects=(ThreePhase,),
            ),
            self.takes_every_step,
        )

    def ratings(self) -> Ratings:
        yield from super().ratings()
        yield "rated_power", Rating("terminal", notches=True)
