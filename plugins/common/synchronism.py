"""Detects pole slip, and the closing of a breaker between voltages that are out of step."""

import math

from cosim.component import (
    Assignments,
    Caution,
    Component,
    Conditions,
    Expr,
    Rating,
    Ratings,
    Sampled,
    ThreePhase,
    atan2,
    pi,
    previous,
    quadrature,
    total,
    vector,
    where,
)

from .poles import Switched
from .transforms import clarke
from .zero_crossings import low_pass

OPPOSED_TIME = 0.01
"""Half a cycle, s. The DC offset of a fault opposes a voltage for only a quarter of a cycle."""
CLOSING_ANGLE = 20
"""The largest angle in degrees at which IEEE 1547 lets a small generator be connected."""
QUADRATURE_TIME = 1 / (2 * math.pi * 55)
"""The time constant, s, of the filters that give a single phase a space vector. That vector traces
a circle at 55 Hz, and is within 0.5 % of one at 50 and 60 Hz."""


def compare(first: Expr, second: Expr) -> tuple[Expr, Expr]:
    """The dot and the cross product of two space vectors, or of those of three phases."""
    (a, b, *_), (c, d, *_) = (clarke(x) if len(x) == 3 else x for x in (first, second))
    return a * c + b * d, b * c - a * d


class TwoEnds(Component):
    """A component that compares the angles of two voltages, of three phases or of one."""

    _filtered = Sampled("V", "With one phase, both voltages after each of two filters", size=4)

    @property
    def compared_voltages(self) -> tuple[Expr, Expr] | None:
        """The two voltages, or None if the model compares them by its own means."""
        return None

    @property
    def ends(self) -> tuple[Expr, Expr]:
        """The two voltages, in the form that `compare` takes.

        A single phase has no space vector of its own. The outputs of a band-pass and an all-pass
        filter serve as one, since they are 90 degrees apart at every frequency.
        """
        assert self.compared_voltages
        first, second = self.compared_voltages
        if len(first) == 3:
            return first, second
        if self.in_phasors:
            first, second = (0.5**0.5 * vector(v, quadrature(v)) for v in (first, second))
            return first, second
        once, twice = self._filter()
        alpha, beta = 2**0.5 * (once - twice), 2**0.5 * (once - vector(first, second) / 2)
        return vector(alpha[0], beta[0]), vector(alpha[1], beta[1])

    def update(self) -> Assignments:
        yield from super().update()
        if self.compared_voltages and len(self.compared_voltages[0]) == 1 and not self.in_phasors:
            yield self._filtered, vector(*self._filter())

    def _filter(self) -> tuple[Expr, Expr]:
        assert self.compared_voltages
        v, once, twice = vector(*self.compared_voltages), self._filtered[:2], self._filtered[2:]
        now = low_pass(once, previous(v), v, QUADRATURE_TIME, self.dt)
        return now, low_pass(twice, once, now, QUADRATURE_TIME, self.dt)


class SeriesImpedance(TwoEnds):
    """A component that has a voltage at each end of an impedance, and watches for pole slip.

    When two sources slip a pole, the voltage passes through zero at one point between them, which
    is called the electrical centre. The voltages at the two ends of the impedance that holds this
    point are then in opposition. So every machine, line and grid tests its own impedance.
    """

    _opposed = Sampled("s", "Time for which the voltages at the two ends have been in opposition")

    def end_voltages(self) -> tuple[Expr, Expr]:
        """The dot and the cross product of the two voltages, or zeros if no current can pass."""
        return compare(*self.ends)

    def update(self) -> Assignments:
        dot, cross = self.end_voltages()
        is_opposed = (dot + abs(cross) < -1) & ~self.seeking  # They are over 135 degrees apart.
        yield from super().update()
        yield self._opposed, where(is_opposed, self._opposed + self.dt, 0)

    def validity(self) -> Conditions:
        yield from super().validity()
        yield (
            "synchronism is lost: a generator is slipping a pole, and a real set would have to "
            "trip; look for too little excitation, too much turbine power, a weak connection or a "
            "breaker that closed out of step",
            self._opposed < OPPOSED_TIME,
        )


class Tie(TwoEnds, Switched):
    """A switched connection between two nodes, either of which may be live while it is open."""

    outlet = ThreePhase()

    _products = Sampled("V^2", "Dot and cross product of the two sides, if both are live", size=2)

    @property
    def compared_voltages(self) -> tuple[Expr, Expr]:
        return self.terminal.voltage, self.outlet.voltage

    def update(self) -> Assignments:
        near, far = self.ends
        dot, cross = compare(near, far)
        # The product of the magnitudes is this large if the lesser is over a third of the greater.
        sizes = compare(near, near)[0] + compare(far, far)[0] + 100
        are_live = (dot**2 + cross**2 > (0.3 * sizes) ** 2) & ~self.seeking
        yield from super().update()
        yield self._products[0], where(are_live, dot, 0)
        yield self._products[1], where(are_live, cross, 0)

    def validity(self) -> Conditions:
        dot, cross = self._products
        closes = (total(self._conducting) < 0.5) & (total(self.in_contact) > 0.5)
        angle = abs(atan2(cross, dot)) * (180 / pi)
        yield from super().validity()
        yield (
            Caution(
                "it has closed with its two sides {:.0f} degrees out of step, which can wreck a "
                f"machine; close it when they are within {CLOSING_ANGLE} degrees",
                angle,
            ),
            ~closes | (abs(cross) <= math.tan(math.radians(CLOSING_ANGLE)) * dot),
        )

    def ratings(self) -> Ratings:
        yield "connected", Rating("terminal", leads_to="outlet", closed=any(self.connected))
