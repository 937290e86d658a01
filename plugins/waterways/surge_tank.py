"""A surge tank."""

from cosim.component import (
    Assignments,
    Component,
    Conditions,
    Energy,
    Equations,
    Faults,
    Parameter,
    State,
    Water,
    der,
    g,
    rho,
)


class SurgeTank(Component):
    """Open surge tank of constant cross-section, with a throttle at its foot.

    It is half full in a start from rest.
    """

    area = Parameter("m^2", "Area of the water's surface", gt=0)
    bottom = Parameter("m", "Height of the floor above the datum")
    top = Parameter("m", "Height of the rim above the datum")
    throttle = Parameter(
        "s^2/m^5", "Head loss divided by the square of the inflow", default=0, ge=0
    )

    foot = Water()

    level = State("m", "Height of the surface above the datum")

    def equations(self) -> Equations:
        Q = self.foot.flow
        yield "volume", self.area * der(self.level) == Q
        yield "throttle", self.foot.head == self.level + self.throttle * Q * abs(Q)

    def initial(self) -> Assignments:
        yield self.level, (self.bottom + self.top) / 2

    def energy(self) -> Energy:
        return Energy(
            lost=rho * g * self.throttle * abs(self.foot.flow) * self.foot.flow**2,
            stored=rho * g * self.area * self.level**2 / 2,
        )

    def validity(self) -> Conditions:
        yield (
            "the surge tank would overflow; results from here on are not valid",
            self.level < self.top,
        )
        yield (
            "the surge tank is empty; results from here on are not valid",
            self.level > self.bottom,
        )

    def check(self) -> Faults:
        if self.top <= self.bottom:
            yield "top", f"must be above the bottom, which is at {self.bottom:g} m"
