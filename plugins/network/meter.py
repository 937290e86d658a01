"""A power-quality meter."""

from cosim.component import (
    Equations,
    Expr,
    Output,
    Rating,
    Ratings,
    State,
    ThreePhase,
    cos,
    cycle_mean,
    maximum,
    pi,
    quadrature,
    sin,
    sqrt,
    total,
    vector,
    where,
)

from ..common.cycle_readings import lag_behind, rms
from .voltmeter import NOISE_FLOOR, Voltmeter

TURNS = (2 * pi / 3, -2 * pi / 3, 0)
"""The angle from one phase to the next in the positive, negative and zero sequence."""


def _three_phase(unit: str, doc: str) -> Output:
    return Output(unit, doc, three_phase_only=True)


class Meter(Voltmeter):
    """Meter of RMS values, frequency, power and unbalance, from 5 Hz to 500 Hz.

    With `terminal` alone on a node it is a voltmeter. To read currents and powers, connect
    `outlet` to a second node that has the load to be measured. The meter has no impedance.

    Each reading covers the last whole cycle of the voltage, whatever its length, and is renewed
    every half cycle. Reactive power and sequence components are those of the fundamental. After
    a start from rest the readings are zero until a whole cycle has passed. If the voltage has
    not crossed zero for 0.1 s, the frequency reads zero and RMS values are instantaneous ones.

    With one phase, `voltage` and `phase_voltage` are both the voltage between the two wires. The
    sequence components and the unbalance then do not exist.

    The frequency also reads zero under 1 V. As in a real instrument, a phase jump from a fault or
    an out-of-phase closing disturbs the frequency reading for a cycle or two.

    A thyristor's notch moves a zero crossing that lies near it. So while the voltage has notches,
    the frequency is read through a second filter, which delays the reading by about 2 ms. A meter
    with a longer `step` than the plant's misses parts of the notches, and then gives a warning.

    In phasor mode the readings move smoothly, with the same mean delay of three quarters of a
    cycle. RMS values are those of the fundamental, without harmonics or a decaying offset.
    """

    terminal = ThreePhase("The supply's side")
    outlet = ThreePhase("The load's side", optional=True)

    # They are repeated so that they come first among the recorded signals.
    frequency, voltage = Voltmeter.frequency, Voltmeter.voltage
    phase_voltage = Voltmeter.phase_voltage
    positive_voltage = _three_phase("V", "Positive-sequence voltage, phase-to-neutral RMS")
    negative_voltage = _three_phase("V", "Negative-sequence voltage, phase-to-neutral RMS")
    zero_voltage = _three_phase("V", "Zero-sequence voltage, phase-to-neutral RMS")
    voltage_unbalance = _three_phase("1", "Negative-sequence over positive-sequence voltage")
    current = Output("A", "RMS line current", per_phase=True)
    neutral_current = Output("A", "RMS of the sum of the line currents")
    positive_current = _three_phase("A", "Positive-sequence RMS current")
    negative_current = _three_phase("A", "Negative-sequence RMS current")
    zero_current = _three_phase("A", "Zero-sequence RMS current")
    current_unbalance = _three_phase("1", "Negative-sequence over positive-sequence current")
    active_power = Output("W", "Mean power from terminal to outlet")
    reactive_power = Output("var", "Reactive power, positive when the current lags")
    power_factor = Output("1", "P / sqrt(P^2 + Q^2); 1 when nothing flows")

    _sequence_volts = State("V", "In phasors, the sequence voltages as they are read", size=3)
    _amperes = State("A", "In phasors, the line and sequence currents as they are read", size=6)
    _watts = State("W", "In phasors, the active and reactive power as they are read", size=2)

    @property
    def integrands(self) -> dict[str, Expr]:
        v, i = self.terminal.voltage, -self.outlet.current
        if not self.outlet.connected:
            return super().integrands
        neutral = {"neutral_current": total(i) ** 2} if len(i) == 3 else {}
        return super().integrands | {"current": i**2} | neutral | {"power": total(v * i)}

    @property
    def waves(self) -> Expr:
        v = self.terminal.voltage
        if self.outlet.connected:
            return vector(v, -self.outlet.current)
        return v if len(v) == 3 else vector()

    def equations(self) -> Equations:
        if self.outlet.connected:
            yield "no drop", self.outlet.voltage == self.terminal.voltage
        yield "no burden", self.terminal.current == -self.outlet.current
        yield from self.phasor_readings() if self.in_phasors else self.readings()

    def readings(self) -> Equations:
        means, n = self.means, len(self.terminal.voltage)
        re, im = (2**0.5 * vector(means[part], [0] * 2 * n) for part in ("re", "im"))
        v_re, v_im, i_re, i_im = re[:n], im[:n], re[n : 2 * n], im[n : 2 * n]

        yield from super().readings()
        yield self.current == self.rms("current")
        yield self.neutral_current == self.rms("neutral_current", "current")
        yield from self._powers(means.get("power", vector(0)), total(v_im * i_re - v_re * i_im))
        if not self.single_phase:
            yield from self._unbalance(_sequences(v_re, v_im), _sequences(i_re, i_im))

    def phasor_readings(self) -> Equations:
        v, i, n = self.terminal.voltage, -self.outlet.current, len(self.current)
        volts, amperes, watts = self._sequence_volts, vector(*[0] * 6), vector(0, 0)
        lagged = [] if self.single_phase else [(volts, rms(_sequence_waves(v)))]
        if self.outlet.connected:
            currents = rms(i if self.single_phase else vector(i, _sequence_waves(i)))
            amperes, watts = self._amperes[: len(currents)], self._watts
            powers = cycle_mean(vector(total(v * i), total(quadrature(v) * i)))
            lagged += [(amperes, currents), (watts, powers)]

        yield from super().phasor_readings()
        for reading, true in lagged:
            yield "reading", lag_behind(reading, self.delay) == true - reading
        amperes = maximum(amperes, 0)
        yield self.current == amperes[:n]
        yield self.neutral_current == n * amperes[-1]
        yield from self._powers(*watts)
        if not self.single_phase:
            yield from self._unbalance(maximum(volts, 0), amperes[3:])

    def _powers(self, P: Expr, Q: Expr) -> Equations:
        S = sqrt(P**2 + Q**2)
        yield self.active_power == P
        yield self.reactive_power == Q
        yield self.power_factor == where(S > NOISE_FLOOR, P / S, 1)

    def _unbalance(self, voltages: Expr, currents: Expr) -> Equations:
        (v_1, v_2, v_0), (i_1, i_2, i_0) = voltages, currents
        yield self.positive_voltage == v_1
        yield self.negative_voltage == v_2
        yield self.zero_voltage == v_0
        yield self.voltage_unbalance == v_2 / maximum(v_1, NOISE_FLOOR)
        yield self.positive_current == i_1
        yield self.negative_current == i_2
        yield self.zero_current == i_0
        yield self.current_unbalance == i_2 / maximum(i_1, NOISE_FLOOR)

    def ratings(self) -> Ratings:
        yield "terminal", Rating("terminal", leads_to="outlet" if self.outlet.connected else None)


def _sequences(re: Expr, im: Expr) -> Expr:
    """The magnitudes of the positive, negative and zero sequence of three phasors."""

    def size(turn: float) -> Expr:
        angles = vector(0, turn, 2 * turn)
        x, y = cos(angles), sin(angles)
        return sqrt(total(x * re - y * im) ** 2 + total(x * im + y * re) ** 2) / 3

    return vector(*map(size, TURNS))


def _sequence_waves(x: Expr) -> Expr:
    """In phasors, the positive, negative and zero sequence of three waves, as in phase a."""
    behind, angles = quadrature(x), (vector(0, turn, 2 * turn) for turn in TURNS)
    return vector(*(total(cos(each) * x - sin(each) * behind) / 3 for each in angles))
