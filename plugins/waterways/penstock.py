"""The rigid water column."""

from cosim.component import (
    Assignments,
    Conditions,
    Energy,
    Equations,
    Sampled,
    der,
    g,
    maximum,
    rho,
    scalable_inertia,
    where,
)

from .pipe import Pipe

WAVE_SPEED = 1000.0  # m/s: typical of steel, and used only for the warning


class Penstock(Pipe):
    """Penstock as a rigid water column: incompressible water in an inelastic pipe.

    The model is valid for changes that are much slower than the return time of a pressure wave, 2 L
    / a. For faster changes, use `elastic_penstock`.
    """

    _peak = Sampled("m^3/s", "The largest discharge so far")

    def equations(self) -> Equations:
        Q = self.inlet.flow
        inertia = scalable_inertia(self.length / (g * self.area))
        drop = self.inlet.head - self.outlet.head

        yield "continuity", self.outlet.flow == -Q
        yield "momentum", inertia * der(Q) == drop - self.resistance * Q * abs(Q)
        yield from self.readings()

    def update(self) -> Assignments:
        yield self._peak, maximum(abs(self.flow), where(self.seeking, 0, self._peak))

    def energy(self) -> Energy:
        return Energy(
            lost=rho * g * self.resistance * abs(self.flow) * self.flow**2,
            stored=rho * self.length / self.area * self.flow**2 / 2,
        )

    def validity(self) -> Conditions:
        yield from self.check_vapour_pressure(self.outlet.head - self.outlet_elevation)
        Q = self.inlet.flow
        yield (
            "the flow is being stopped faster than a pressure wave returns, so the pressure is "
            "overstated; use elastic_penstock",
            (Q * der(Q) >= 0) | (abs(der(Q)) * 2 * self.length / WAVE_SPEED < self._peak + 1e-6),
        )
