"""The rigid water column."""

from cosim.component import Conditions, Energy, Equations, der, g, rho, where

from .pipe import Pipe


class Penstock(Pipe):
    """Incompressible water in an inelastic pipe.

    It holds for changes much slower than a pressure wave's return, 2 L / a. For faster ones, use
    `elastic_penstock`.
    """

    def equations(self) -> Equations:
        Q = self.inlet.flow
        # A steady state does not depend on the inertia, and is found sooner with little of it.
        inertia = self.length / (g * self.area) * where(self.seeking, 0.01, 1)
        drop = self.inlet.head - self.outlet.head

        yield "continuity", self.outlet.flow == -Q
        yield "momentum", inertia * der(Q) == drop - self.resistance * Q * abs(Q)
        yield from self.readings()

    def energy(self) -> Energy:
        return Energy(
            lost=rho * g * self.resistance * abs(self.flow) * self.flow**2,
            stored=rho * self.length / self.area * self.flow**2 / 2,
        )

    def validity(self) -> Conditions:
        yield from self.stays_liquid(self.outlet.head - self.outlet_elevation)
