"""An overhead line or a cable."""

import math
from collections.abc import Iterator

from cosim.component import (
    Assignments,
    Caution,
    Conditions,
    Energy,
    Equations,
    Estimate,
    Expr,
    Faults,
    Flag,
    Neutral,
    OneOrThreePhases,
    Output,
    Parameter,
    State,
    Switch,
    ThreePhase,
    der,
    given,
    previous,
    sqrt,
    total,
    vector,
    where,
)

from ..common.overcurrent import Overcurrent
from ..common.synchronism import SeriesImpedance, Tie, compare
from ..common.zero_crossings import keeps_its_sign
from .conductor_names import ConductorName
from .conductors import CONDUCTORS, earth_path

RESISTANCE, INDUCTANCE = (1e-5, 0.05), (1e-8, 1e-5)  # The usual ranges, per metre.
MOST_HEAT = 200
"""Watts for each metre. It is assumed, as twice what a large cable sheds at its rated current."""
MEAN_RADIUS = 3e-3
"""The assumed geometric mean radius of a wire that is not named, m."""
NO_WIRE = "none"


class Feeder(SeriesImpedance, Tie, Overcurrent, OneOrThreePhases):
    """Overhead line or cable: three phases or one, and a neutral, with resistance and inductance.

    Name the `conductor`, or give its `resistance`. The voltages at each end are measured from the
    neutral at that end. The whole return current flows in the neutral wire, unless the network has
    an `earth_electrode` on each side of the line. `inductance` is the positive-sequence value, and
    so includes the mutual inductance. There is no capacitance.
    """

    length = Parameter("m", "Length of the line", gt=0, usual=(10, 1e5))
    conductor = ConductorName("The phase wires, which gives their impedance and rating")
    neutral_conductor = ConductorName(
        f'The neutral, if it differs: any `conductor`, or "{NO_WIRE}" for a three-wire line',
        NO_WIRE,
    )
    resistance = Parameter(
        "ohm/m",
        "Resistance of a phase wire, per length, if no conductor is named",
        gt=0,
        usual=RESISTANCE,
        estimated=True,
    )
    inductance = Parameter(
        "H/m",
        "Inductance of a phase wire, per length",
        default=3e-7,
        ge=0,
        usual=INDUCTANCE,
        estimated=True,
    )
    neutral_resistance = Parameter(
        "ohm/m",
        "Resistance of the neutral, if it differs from a phase's",
        ge=0,
        optional=True,
        usual=RESISTANCE,
        estimated=True,
    )
    neutral_inductance = Parameter(
        "H/m",
        "Inductance of the neutral, if it differs from a phase's",
        ge=0,
        optional=True,
        usual=INDUCTANCE,
    )
    earth_resistance = Parameter(
        "ohm/m",
        "Resistance of the path through the earth, without its electrodes",
        ge=0,
        usual=RESISTANCE,
        estimated=True,
    )
    earth_inductance = Parameter(
        "H/m", "Inductance of the path through the earth", ge=0, usual=INDUCTANCE, estimated=True
    )
    rated_current = Parameter(
        "A",
        "Current above which the wires overheat; the conductor's if left out",
        gt=0,
        optional=True,
        usual=(1, 5000),
    )
    neutral_connected = Flag("Whether the neutral wire is unbroken", default=True)

    terminal = ThreePhase("The supply's end, where the breaker is")
    outlet = ThreePhase("The far end")
    terminal_neutral = Neutral("Is joined by itself in an earthed network", of="terminal")
    outlet_neutral = Neutral("Is joined by itself in an earthed network", of="outlet")

    i = State("A", "Line current, towards the far end", per_phase=True, alternates=True)
    neutral_current = Output("A", "Instantaneous current back along the neutral", pulsates=True)
    earth_current = Output("A", "Instantaneous current back through the earth", pulsates=True)
    neutral_voltage = Output(
        "V", "Instantaneous voltage of the far neutral relative to the near one", pulsates=True
    )
    loss = Output("W", "Heat in the wires, and in the earth beneath them", pulsates=True)

    _neutral_conducting = Switch("1", "Whether the neutral wire is still carrying current")

    @property
    def is_earthed(self) -> bool:
        return self.terminal_neutral.connected and self.outlet_neutral.connected

    @property
    def neutral_wire(self) -> tuple[Expr, Expr]:
        """The resistance and the inductance of the neutral, per length."""
        R, L = self.resistance, self.inductance
        if own := CONDUCTORS.get(self.neutral_conductor):
            R = vector(own.resistance().value)
            L = L + own.extra_inductance(CONDUCTORS.get(self.conductor, own))
        return (
            self.neutral_resistance if given(self.neutral_resistance) else R,
            self.neutral_inductance if given(self.neutral_inductance) else L,
        )

    def paths(self) -> tuple[Expr, Expr, Expr]:
        """Resistance, inductance and current of each phase wire, the neutral and the earth."""
        earth = (self.earth_resistance, self.earth_inductance) if self.is_earthed else (0, 0)
        R, L = (
            self.length * vector(*[phase] * len(self.i), self.neutral_wire[k], earth[k])
            for k, phase in enumerate((self.resistance, self.inductance))
        )
        return R, L, vector(self.i, total(self.i) - self.earth_current, self.earth_current)

    def equations(self) -> Equations:
        R, L, i = self.paths()
        n, rates = len(self.i), der(self.i)
        earth_rate = der(self.earth_current) if self.is_earthed else 0
        drop = R * i + L * vector(rates, total(rates) - earth_rate, earth_rate)
        back = self.neutral_voltage + drop[n + 1]  # Round the loop of the neutral and the earth.
        excess = drop[:n] + back - (self.terminal.voltage - self.outlet.voltage)
        conducts = (self.neutral_connected | self._neutral_conducting) * self.has_neutral_wire

        if self.is_earthed:
            yield (
                self.neutral_voltage == self.outlet_neutral.voltage - self.terminal_neutral.voltage
            )
        else:
            yield self.earth_current == 0
            conducts = conducts | (total(self.closed) < 0.5)  # Or nothing would fix its voltage.
        for port, sign in ((self.terminal_neutral, 1), (self.outlet_neutral, -1)):
            if port.connected:
                yield port.current == sign * self.earth_current

        yield "loops", where(self.closed, excess, self.i) == 0
        yield "neutral", where(conducts, drop[n] - back, i[n]) == 0
        yield self.terminal.current == self.i
        yield self.outlet.current == -self.i
        yield self.neutral_current == i[n]
        yield self.loss == total(R * i**2)

    @property
    def has_neutral_wire(self) -> bool:
        return self.neutral_conductor != NO_WIRE

    @property
    def most_current(self) -> Expr | float | None:
        if given(self.rated_current):
            return self.rated_current
        return CONDUCTORS[self.conductor].rated_current if self.conductor in CONDUCTORS else None

    def update(self) -> Assignments:
        yield from super().update()
        # Like a pole, a wire that breaks draws an arc until its current passes through zero.
        arcs: Expr | float = 0
        if not self.in_phasors:
            flowing_on = keeps_its_sign(previous(self.neutral_current), self.neutral_current)
            arcs = self._neutral_conducting & flowing_on
        yield self._neutral_conducting, self.neutral_connected | arcs
        if self.most_current is not None:
            yield from self.watch(self.i, vector(self.most_current))

    def end_voltages(self) -> tuple[Expr, Expr]:
        dot, cross = compare(*self.ends)
        return where(self.all_closed, dot, 0), cross

    def energy(self) -> Energy:
        _, L, i = self.paths()
        return Energy(lost=self.loss, stored=total(L * i**2) / 2)

    def validity(self) -> Conditions:
        yield from super().validity()
        if not (self.has_neutral_wire or self.is_earthed or self.single_phase):
            # The sum of three balanced squares is 1.5 times the square of their peak.
            squares = total(self.terminal.voltage**2) + total(self.outlet.voltage**2)
            yield (
                "the line has no neutral wire and its network no earth_electrode, so the current "
                "of a load or a fault from one line to the neutral cannot return; add the wire, or "
                "an electrode at each end",
                (self.neutral_voltage**2 < 0.1 * squares + 100) | self.seeking,
            )

    def conclusion(self) -> Conditions:
        if self.most_current is None:
            text = (
                "the wires make {:.0f} W of heat for each metre at the end of the run, so they "
                "would overheat; use thicker ones"
            )
            yield Caution(text, self.loss / self.length), self.loss < MOST_HEAT * self.length
        else:
            text = (
                "a wire carries {:.0f} A at the end of the run, where {:.0f} A is rated, so it "
                "would overheat; use a thicker one"
            )
            caution = Caution(text, sqrt(self.highest_square), self.most_current)
            yield caution, ~self.has_lasted(self._overloaded_for)

    def estimates(self) -> Iterator[tuple[str, Estimate]]:
        supply = self.terminal.rating
        if wire := CONDUCTORS.get(self.conductor):
            yield "resistance", wire.resistance()
            yield "inductance", wire.inductance(supply.effort)
        else:
            source = "that of insulated cores; bare wires on poles have about 1 mH/km"
            yield "inductance", Estimate(3e-7, source, low=2.2e-7, high=1.3e-6)
        if neutral := CONDUCTORS.get(self.neutral_conductor):
            yield "neutral_resistance", neutral.resistance()
        if self.is_earthed:
            frequency = 50 if math.isnan(supply.frequency) else supply.frequency
            radius = wire.mean_radius if wire else MEAN_RADIUS
            resistance, inductance = earth_path(frequency, radius, self.inductance)
            yield "earth_resistance", resistance
            yield "earth_inductance", inductance

    def plausibility(self) -> Faults:
        if self.single_phase and not (self.has_neutral_wire or self.is_earthed):
            yield (
                "neutral_conductor",
                f'is "{NO_WIRE}", so no current can return; for a single wire with earth return, '
                "put an earth_electrode at each end",
            )
