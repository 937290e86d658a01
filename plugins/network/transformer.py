"""A two-winding transformer."""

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
    OneOrThreePhases,
    Output,
    Parameter,
    Rating,
    Ratings,
    Sampled,
    State,
    ThreePhase,
    der,
    sqrt,
    total,
    vector,
    where,
)

from ..common import usual
from ..common.checks import check_step_size
from ..common.overcurrent import MEAN_TIME, Overcurrent
from ..common.smooth import first_order_lag
from ..common.synchronism import SeriesImpedance
from ..common.transforms import angular, clarke, inverse_clarke
from . import transformer_estimates as typical
from .vector_groups import SINGLE_PHASE, VECTOR_GROUPS, VectorGroup, VectorGroupName

MOST_CURRENT = 1.1
"""Per unit of rated. Above this a lasting current gets a warning."""
MOST_TAP = 0.3
OFFSET_DECAY = 2
"""The rate, 1/s, at which a steady start removes DC flux. By itself that can take minutes."""
MOST_SHIFT = 0.1
"""Per unit of the phase voltage. A neutral that floats further than this gets a warning."""


class Transformer(SeriesImpedance, Overcurrent, OneOrThreePhases):
    """Two-winding transformer, from its plate, with any usual vector group or with one phase.

    Power may pass either way. Each winding has half of the resistance. The low-voltage winding is
    taken to lie next to the core, so the leakage flux passes outside it. The star point of a
    winding marked N or n is joined to the neutral of its node. Any other winding takes no
    zero-sequence current. The two neutrals are not joined to each other.

    The core is linear, so there is no inrush current and no harmonic. A warning says when the flux
    is so high that a real core would saturate.
    """

    separates_neutrals = True

    rated_power = Parameter("VA", "Rated apparent power", gt=0, usual=(500, 2e7))
    high_voltage = Parameter(
        "V", "Rated voltage of the high-voltage side", gt=0, usual=(100, 1.5e5)
    )
    low_voltage = Parameter(
        "V", "Rated voltage of the low-voltage side, at no load", gt=0, usual=usual.VOLTAGE
    )
    rated_frequency = Parameter(
        "Hz", "Rated frequency", default=50, gt=0, like="rated_frequency", usual=usual.FREQUENCY
    )
    vector_group = VectorGroupName(
        "The windings' connections and phase shift; required with three phases"
    )
    tap = Parameter("1", 'Turns added to the high-voltage winding, as in "-2.5 %"', default=0)
    impedance = Parameter(
        "1", "Short-circuit impedance", gt=0, lt=1, usual=(0.01, 0.2), estimated=True
    )
    load_loss = Parameter("W", "Loss in the windings at rated current", gt=0, estimated=True)
    no_load_current = Parameter(
        "1", "Current at no load, over rated", gt=0, lt=1, usual=(5e-4, 0.3), estimated=True
    )
    no_load_loss = Parameter("W", "Loss in the core at rated voltage", gt=0, estimated=True)
    zero_sequence_resistance = Parameter(
        "1", "Per unit, at a winding with a neutral, the other side open", gt=0, estimated=True
    )
    zero_sequence_reactance = Parameter(
        "1", "Per unit, at a winding with a neutral, the other side open", gt=0, estimated=True
    )

    hv = ThreePhase("The high-voltage side")
    lv = ThreePhase("The low-voltage side")

    hv_current = Output(
        "A", "Line current, into the high-voltage side", per_phase=True, alternates=True
    )
    lv_current = Output(
        "A", "Line current, out of the low-voltage side", per_phase=True, alternates=True
    )
    loss = Output("W", "Heat in the windings and the core", pulsates=True)

    # These are per unit of rated RMS values. Three phases are on the axes alpha, beta and zero of
    # the high-voltage side.
    _high = State("1", "Current into the high-voltage winding", per_phase=True)
    _low = State("1", "Current into the low-voltage winding", per_phase=True)
    _flux = State("1", "Flux in the core", per_phase=True)
    _offset = Sampled("1", "In a steady start, the flux after each of two lags", size=4)
    _shift = Sampled("1", "Mean square of the low side's zero-sequence voltage")

    @property
    def group(self) -> VectorGroup:
        return VECTOR_GROUPS[self.vector_group]

    @property
    def count(self) -> int:
        return 1 if self.single_phase else 3

    @property
    def has_neutral(self) -> bool:
        return not self.single_phase and any(self.group.neutrals)

    @property
    def floats(self) -> bool:
        """Whether the low-voltage side gives its node no neutral."""
        return not self.single_phase and not self.group.neutrals[1]

    @property
    def bases(self) -> tuple[Expr, Expr]:
        """The RMS voltage from a line to the neutral at no load, on each side."""
        scale = self.count**-0.5
        return scale * self.high_voltage * (1 + self.tap), scale * self.low_voltage

    @property
    def series(self) -> tuple[Expr, Expr]:
        """The per-unit resistance and reactance of both windings together."""
        r = self.load_loss / self.rated_power
        return r, (self.impedance**2 - r**2) ** 0.5

    @property
    def shunt(self) -> tuple[Expr, Expr]:
        """The per-unit conductance and susceptance of the core."""
        g = self.no_load_loss / self.rated_power
        return g, sqrt(self.no_load_current**2 - g**2)

    @property
    def zero_shunt(self) -> tuple[Expr, Expr]:
        """What the zero sequence meets beyond half of `series`. A zigzag's is negative."""
        r, x = self.series
        return self.zero_sequence_resistance - r / 2, self.zero_sequence_reactance - x / 2

    def to_axes(self, phases: Expr, lag: float) -> Expr:
        if self.single_phase:
            return phases
        return _turned(vector(*clarke(phases)), lag)

    def to_phases(self, axes: Expr, lag: float) -> Expr:
        return axes if self.single_phase else inverse_clarke(*_turned(axes, -lag))

    @property
    def voltages(self) -> tuple[Expr, Expr]:
        high, low = self.bases
        return (
            self.to_axes(self.hv.voltage * (1 / high), 0),
            self.to_axes(self.lv.voltage * (1 / low), self.group.lag),
        )

    @property
    def main(self) -> slice:
        """The axes whose flux stays in the core."""
        return slice(0, min(self.count, 2))

    def lagged(self, stage: int) -> Expr:
        return self._offset[2 * stage : 2 * stage + 2][self.main]

    def equations(self) -> Equations:
        (r, x), (g, b), main = self.series, self.shunt, self.main
        per_radian = 1 / angular(self.rated_frequency)
        currents, psi = (self._high, self._low), self._flux[main]
        both = self._high + self._low
        offset = 0 if self.in_phasors else where(self.seeking, OFFSET_DECAY * self.lagged(1), 0)
        emf = per_radian * (der(psi) + offset)
        heat = g * total(emf**2) + r / 2 * total(self._high**2 + self._low**2)

        yield "core", both[main] == g * emf + b * psi
        high_v, low_v = (v[main] for v in self.voltages)
        leakage = x * per_radian * der(self._high[main])
        yield "outer winding", high_v == emf + r / 2 * self._high[main] + leakage
        yield "inner winding", low_v == emf + r / 2 * self._low[main]

        if not self.single_phase:
            r0, x0 = self.zero_shunt if self.has_neutral else (0, 0)
            yield "zero-sequence flux", self._flux[2] == x0 * both[2]
            for v, i, has_neutral in zip(self.voltages, currents, self.group.neutrals, strict=True):
                if has_neutral:
                    linked = x / 2 * i[2] + self._flux[2]
                    drop = r / 2 * i[2] + r0 * both[2] + per_radian * der(linked)
                    yield "zero sequence", v[2] == drop
                else:
                    yield "no neutral", i[2] == 0
            heat += r0 * both[2] ** 2

        power, (high, low) = self.rated_power / self.count, self.bases
        yield self.hv_current == power / high * self.to_phases(self._high, 0)
        yield self.lv_current == -power / low * self.to_phases(self._low, self.group.lag)
        yield self.hv.current == self.hv_current
        yield self.lv.current == -self.lv_current
        yield self.loss == power * heat

    def energy(self) -> Energy:
        x, b, main = self.series[1], self.shunt[1], self.main
        twice = total(x * self._high[main] ** 2 + b * self._flux[main] ** 2)
        if self.has_neutral:
            high, low = self._high[2], self._low[2]
            twice += x / 2 * (high**2 + low**2) + self._flux[2] * (high + low)
        scale = self.rated_power / self.count / angular(self.rated_frequency)
        return Energy(lost=self.loss, stored=scale * twice / 2)

    @property
    def compared_voltages(self) -> tuple[Expr, Expr]:
        high, low = (self.bases[1] * self.to_phases(v, 0) for v in self.voltages)
        return high, low

    def update(self) -> Assignments:
        yield from super().update()
        yield from self.watch(self.lv_current, MOST_CURRENT * self.rated_current)
        flux = self._flux[self.main]
        for stage in map(self.lagged, () if self.in_phasors else (0, 1)):
            flux = first_order_lag(stage, flux, MEAN_TIME, self.dt)
            yield stage, flux
        if self.floats:
            square = self.voltages[1][2] ** 2 / 3
            mean = first_order_lag(self._shift, square, MEAN_TIME, self.dt)
            yield self._shift, where(self.seeking, 0, mean)

    @property
    def rated_current(self) -> Expr:
        """On the low-voltage side."""
        return self.rated_power / self.count / self.bases[1]

    def validity(self) -> Conditions:
        yield from super().validity()
        yield from check_step_size(self.rated_frequency, self.dt)
        rated_square = 2 if self.single_phase else 3
        yield (
            Caution(
                f"the flux is over {usual.MOST_FLUX} times rated, as after switching on or at too "
                "high a voltage for the frequency; a real core would saturate and draw an inrush "
                "current, which is not modelled",
                affects=(ThreePhase,),
            ),
            total(self._flux[self.main] ** 2) < rated_square * usual.MOST_FLUX**2,
        )

    def conclusion(self) -> Conditions:
        yield (
            Caution(
                "a low-voltage line carries {:.0f} A at the end of the run, where {:.0f} A is "
                "rated, so the transformer would overheat; use a larger one, or balance the load",
                sqrt(self.highest_square),
                self.rated_current,
            ),
            ~self.has_lasted(self._overloaded_for),
        )
        if self.floats:
            text = (
                "the low-voltage winding has no neutral, and that of its node is {:.0f} V off "
                "centre at the end of the run; single-phase loads need a group such as Dyn11"
            )
            yield Caution(text, sqrt(self._shift) * self.bases[1]), self._shift < MOST_SHIFT**2

    def estimates(self) -> Iterator[tuple[str, Estimate]]:
        yield from typical.short_circuit(self)
        yield from typical.open_circuit(self)
        if self.has_neutral:
            is_possible = self.load_loss < self.impedance * self.rated_power
            yield from typical.zero_sequence(self.group, *(self.series if is_possible else (1, 1)))

    def check(self) -> Faults:
        if self.single_phase and self.vector_group != SINGLE_PHASE:
            yield "vector_group", "is for three phases, but the transformer has one; leave it out"
        if not self.single_phase and self.vector_group == SINGLE_PHASE:
            yield "vector_group", 'is needed for three phases; copy it from the plate, as "Dyn11"'
        if abs(self.tap) > MOST_TAP:
            yield "tap", 'is not the switch\'s position but the change of turns, as in "-2.5 %"'
        if self.high_voltage < self.low_voltage:
            yield (
                "high_voltage",
                f"{self.high_voltage:g} V is below low_voltage, {self.low_voltage:g} V; check "
                'the units, as in "11 kV". To step up, put the generator on the port lv',
            )
        for key, whole in (("load_loss", "impedance"), ("no_load_loss", "no_load_current")):
            part = getattr(self, key) / self.rated_power
            if part >= getattr(self, whole):
                yield (
                    key,
                    f"is {100 * part:.3g} % of rated_power, but must be less than {whole}, "
                    f"{100 * getattr(self, whole):.3g} %, of which it is the resistive part; "
                    "check the three figures and their units",
                )
                return
        if self.has_neutral and all(self.group.neutrals):
            for name, value in zip(("resistance", "reactance"), self.zero_shunt, strict=True):
                if value <= 0:
                    yield (
                        f"zero_sequence_{name}",
                        f"must be over half of the short-circuit {name}; give the figure that is "
                        "measured with the other side open",
                    )

    def ratings(self) -> Ratings:
        ratio = self.low_voltage / self.high_voltage
        yield "high_voltage", Rating("hv", effort=self.high_voltage, leads_to="lv", ratio=ratio)
        yield "low_voltage", Rating("lv", effort=self.low_voltage)
        yield "rated_frequency", Rating("hv", frequency=self.rated_frequency)

    def plausibility(self) -> Faults:
        for key, least, most in (("load_loss", 1e-3, 0.12), ("no_load_loss", 1e-4, 0.05)):
            part = getattr(self, key) / self.rated_power
            if part < least or part > most:
                yield key, f"is {100 * part:.2g} % of rated_power, which is unusual; check its unit"
        if self.has_neutral and (self.group.has_delta or self.group.is_zigzag):
            for key in ("zero_sequence_resistance", "zero_sequence_reactance"):
                if getattr(self, key) > 2 * self.impedance:
                    yield key, 'is over twice the impedance; write a percentage as "4 %"'


def _turned(axes: Expr, angle: float) -> Expr:
    """Alpha and beta turned forward. Half a turn reverses every winding, and so the zero axis."""
    alpha, beta, zero = axes
    cos, sin = round(math.cos(angle), 15), round(math.sin(angle), 15)
    sign = -1 if cos == -1 else 1
    return vector(cos * alpha - sin * beta, sin * alpha + cos * beta, sign * zero)
