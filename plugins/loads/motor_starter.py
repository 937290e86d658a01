"""The three lines of a motor, and the starter that lies in them."""

from functools import cached_property

from cosim.component import (
    Assignments,
    Caution,
    Choice,
    Conditions,
    Equations,
    Expr,
    Parameter,
    Sampled,
    Switch,
    der,
    given,
    limit,
    maximum,
    minimum,
    previous,
    sqrt,
    total,
    vector,
    where,
)

from ..common.overcurrent import Overcurrent
from ..common.poles import Switched
from ..common.transforms import clarke, inverse_clarke, quarter_turn
from .motor_cage import Cage

# These are assumed.
DROP_OUT, DROP_OUT_TIME = 0.2, 0.02  # A starter resets below this voltage, after this many seconds.
LIMIT_TIME = 0.03  # s: the time constant of a soft starter's current limit
EARLY = 0.7  # Under this share of rated speed a motor draws nearly its current at standstill.
NEARLY_RUNNING = 0.85
LONG_AGO = 1e3  # s


class Starter(Cage, Switched, Overcurrent):
    """A three-phase motor's connection to its supply.

    The circuit is that of the motor as it runs. In star its windings get 1 / sqrt(3) of that
    voltage, 30 degrees earlier. A soft starter is averaged: its thyristors lose no power and pass
    the motor's own current, so at the supply's frequency they are a reactance in each line.
    """

    starter = Choice(
        "How a three-phase motor is started",
        *("direct", "star_delta", "soft"),
        default="direct",
        aliases={
            **dict.fromkeys(("DOL", "D.O.L.", "direct on line", "across the line"), "direct"),
            **dict.fromkeys(("star/delta", "wye delta", "Y delta", "Y/D", "YD"), "star_delta"),
            **dict.fromkeys(("Y/Δ", "YΔ", "wye/delta"), "star_delta"),
            **dict.fromkeys(("soft start", "soft starter", "thyristor"), "soft"),
        },
    )
    changeover_time = Parameter(
        "s",
        "Star-delta: time in star",
        default=10,
        gt=0,
        unless="changeover_speed",
        usual=(0.2, 60),
    )
    changeover_speed = Parameter(
        "1",
        "Star-delta: speed at which star ends, per unit of rated speed",
        default=0.9,
        gt=0,
        le=1,
        unless="changeover_time",
    )
    transition_time = Parameter(
        "s", "Star-delta: pause between star and delta", default=0.05, gt=0, usual=(0.01, 1)
    )
    initial_voltage = Parameter(
        "1", "Soft starter: first voltage, per unit of the supply's", default=0.4, ge=0.1, le=1
    )
    ramp_time = Parameter(
        "s", "Soft starter: time to full voltage", default=5, gt=0, usual=(0.2, 60)
    )
    current_limit = Parameter(
        "1",
        "Soft starter: most current, per unit of rated current",
        default=3.5,
        ge=1,
        le=15,
        usual=(1.5, 7),
    )

    _held_for = Sampled("s", "Time for which the starter would stay in if the supply were lost")
    _starting_for = Sampled("s", "Time since the start began")
    _started_for = Sampled("s", "Time since star ended, or since the thyristors were bypassed")
    _in_delta = Switch("1", "Whether the windings are in delta")
    _changing = Switch("1", "Whether the star and the delta contactor are both open")
    _reactance = Sampled("1", "Reactance that stands for the thyristors")

    @property
    def has_star(self) -> bool:
        return self.starter == "star_delta" and not self.single_phase

    @property
    def switched_on(self) -> Expr:
        """Whether enough lines are connected for a current to flow."""
        return total(self.connected) > len(self.connected) / 2

    @property
    def in_contact(self) -> Expr:
        return self.connected & ~self._changing if self.has_star else self.connected

    @property
    def knee_square(self) -> Expr:
        # No sheet gives the leakage at a lower voltage, so star keeps the textbook's third.
        knee = super().knee_square
        return knee * where(self._in_delta, 1, 1 / 3) if self.has_star else knee

    @cached_property
    def root_inductance(self) -> Expr:
        """The square root of a soft starter's inductance. Changing it then takes no energy."""
        return sqrt(self.henries(self._reactance))

    def line_equations(self) -> Equations:
        u, i = self.stator_voltage, self._i
        if self.starter == "star_delta":
            u = where(self._in_delta, u, 1.5 * u - 0.75**0.5 * quarter_turn(u))
            i = where(self._in_delta, i, 0.5 * i - 12**-0.5 * quarter_turn(i))
        elif self.starter == "soft":
            u += self.warping * self.root_inductance * der(self.root_inductance * i)
        lines = inverse_clarke(i[0], i[1], 0)
        # Where the poles give a path, the voltages must balance. Elsewhere the current is zero.
        excess = self.through_poles(self.terminal.voltage - inverse_clarke(u[0], u[1], 0) - lines)
        yield "stator", vector(*clarke(excess)[:2]) + i == 0
        yield self.i == self.through_poles(lines)

    @property
    def starter_energy(self) -> Expr | float:
        return self.root_inductance**2 * total(self._i**2) / 2 if self.starter == "soft" else 0

    def starter_update(self) -> Assignments:
        if self.starter == "direct":
            return
        alpha, beta, _ = clarke(self.terminal.voltage)
        live = alpha**2 + beta**2 > (DROP_OUT * self.rated_voltage) ** 2
        held_for = where(live, DROP_OUT_TIME, maximum(self._held_for - self.dt, 0))
        yield self._held_for, where(self.seeking, 0, held_for)
        supplied = (held_for > 0) | self.seeking
        if self.starter == "soft":
            on = supplied & (total(self.closed) > 1.5)
            ended = (self._reactance <= 0) & (self.relative_speed > NEARLY_RUNNING)
        else:
            on, ended = supplied & self.switched_on, self._star_has_ended()
        started_for = where(ended | (self._started_for > 0), self._started_for + self.dt, 0)
        started_for = where(on, where(self.seeking, LONG_AGO, started_for), 0)
        yield self._starting_for, self.timer(self._starting_for, on)
        yield self._started_for, started_for
        if self.starter == "soft":
            reactance = where(on, self._next_reactance(), self._first_reactance)
            yield self._reactance, where(started_for > 0, 0, reactance)
        else:
            yield from self._contactors(started_for)

    def _star_has_ended(self) -> Expr:
        ended = vector(0)
        if given(self.changeover_time):
            ended |= self._starting_for + 1.5 * self.dt > self.changeover_time
        if given(self.changeover_speed):
            ended |= self.relative_speed >= self.changeover_speed
        return ended

    def _contactors(self, started_for: Expr) -> Assignments:
        """The windings are reconnected only once their current has stopped."""
        wanted = started_for > 0
        stopped = total(self.closed) < 1.5
        stopped |= total(self._i**2) < (1e-3 * self.full_load_current) ** 2
        in_delta = where(stopped | self.seeking, wanted, self._in_delta)
        pausing = wanted & (started_for < self.transition_time + 0.5 * self.dt)
        yield self._in_delta, in_delta
        yield self._changing, pausing | where(wanted, ~in_delta, in_delta)

    @cached_property
    def _most_current(self) -> Expr:
        """The soft starter's limit, per unit of the circuit's current."""
        return self.current_limit * self.plate_current / self.full_load_current

    def _current_at(self, voltage: Expr) -> Expr:
        return self.circuit.steady(vector(1), voltage)[0]

    @cached_property
    def _first_reactance(self) -> Expr:
        current = minimum(self._current_at(self.initial_voltage), self._most_current)
        return self.circuit.series_reactance(current)

    def _next_reactance(self) -> Expr:
        """That which gives the ramp's voltage at standstill, or more if the limit needs it."""
        left = maximum(1 - self._starting_for / self.ramp_time, 0)
        voltage = 1 - (1 - self.initial_voltage) * left
        ramp = where(left > 0, self.circuit.series_reactance(self._current_at(voltage)), 0)
        most = self._most_current * self.apparent_power / self.rated_voltage
        excess = limit(total(self._i**2) / most**2 - 1, -1, 1) / 2
        rate = excess * (self._reactance + 1 / self.sheet.starting_current) / LIMIT_TIME
        return maximum(ramp, self._reactance + rate * self.dt)

    def initial(self) -> Assignments:
        if self.starter == "soft" and not self.single_phase:
            yield self._reactance, self._first_reactance

    def starter_guess(self) -> Assignments:
        if self.starter == "soft":
            yield self._reactance, where(self.switched_on, 0, self._first_reactance)
        elif self.starter == "star_delta":
            yield self._in_delta, self.switched_on

    def starter_validity(self) -> Conditions:
        if self.starter == "star_delta":
            text = (
                "the starter leaves star at only {:.0f} % of rated speed, so the motor draws "
                "nearly its direct-on-line current; it has a third of its torque in star, so start "
                "it with less loading, or give it a later changeover"
            )
            is_first = self._started_for < 1.5 * self.dt
            if self.in_phasors:  # The steps vary, so their length does not tell which is the first.
                is_first = previous(self._started_for) <= 0
            changing = (self._started_for > 0) & is_first
            caution = Caution(text, 100 * self.relative_speed, affects=())
            yield caution, ~changing | (self.relative_speed > EARLY)

    @cached_property
    def still_starting(self) -> Expr:
        """Whether a starter has begun a start and has not finished it."""
        if self.starter == "direct" or self.single_phase:
            return vector(0)
        unfinished = (self._starting_for > 0) & (self._started_for <= 0)
        slow = self.relative_speed < NEARLY_RUNNING
        return unfinished & slow if self.starter == "soft" else unfinished

    def starter_conclusion(self) -> Conditions:
        percent, slow = 100 * self.relative_speed, self.relative_speed < NEARLY_RUNNING
        if self.starter == "soft":
            text = (
                "the soft start has reached only {:.0f} % of rated speed at the end of the run: "
                "the motor cannot accelerate its load, or is still starting; its torque goes with "
                "the square of its current, so see current_limit, ramp_time and loading"
            )
            yield Caution(text, percent, affects=()), ~self.still_starting
        elif self.starter == "star_delta":
            text = (
                "the motor is still in star at the end of the run, at {:.0f} % of rated speed: it "
                "cannot accelerate its load on a third of its torque, or is still starting; see "
                "its voltage, loading and starting_torque ({:.2g} of rated in star)"
            )
            caution = Caution(text, percent, self.sheet.starting_torque / 3, affects=())
            yield caution, ~(self.still_starting & slow)
            text = (
                "the motor is still in star at the end of the run, at {:.0f} % of rated speed, so "
                "the run misses the surge of the change to delta; run for longer, or lower "
                "changeover_time or changeover_speed"
            )
            yield Caution(text, percent, affects=()), ~self.still_starting | slow
