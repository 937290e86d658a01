"""The base class of both penstocks."""

from cosim.component import (
    Component,
    Conditions,
    Equations,
    Expr,
    Output,
    Parameter,
    Water,
    g,
    pi,
    rho,
)

BOILING_HEAD = -10.1
"""The gauge pressure head at which water boils at 20 C and sea level, m."""


class Pipe(Component):
    """A full round pipe with Darcy friction. Velocity head is left out of the grade line."""

    length = Parameter("m", "Length along the pipe", gt=0)
    bore = Parameter("m", "Inside diameter", gt=0)
    friction = Parameter("1", "Darcy friction factor", default=0.015, ge=0)
    fittings = Parameter("1", "Sum of the loss coefficients of bends and entry", default=0, ge=0)
    outlet_elevation = Parameter("m", "Height of the lower end above the datum", default=0)

    inlet = Water()
    outlet = Water()

    flow = Output("m^3/s", "Discharge out of the lower end")
    pressure = Output("Pa", "Gauge pressure at the lower end")

    @property
    def area(self) -> Expr:
        return pi * self.bore**2 / 4

    @property
    def resistance(self) -> Expr:
        """The head loss divided by the square of the discharge."""
        return (self.friction * self.length / self.bore + self.fittings) / (2 * g * self.area**2)

    def readings(self) -> Equations:
        yield self.flow == -self.outlet.flow
        yield self.pressure == rho * g * (self.outlet.head - self.outlet_elevation)

    def check_vapour_pressure(self, pressure_head: Expr) -> Conditions:
        yield (
            "the pressure has fallen to vapour pressure, so the water column would part; results "
            "from here on are not valid",
            pressure_head > BOILING_HEAD,
        )
