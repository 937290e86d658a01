"""A turbine in the open stream."""

from cosim.component import (
    Assignments,
    Component,
    Energy,
    Equations,
    Expr,
    Input,
    Output,
    Parameter,
    Shaft,
    pi,
    rho,
)

from .part_load import torque_shape


class InStream(Component):
    """Hydrokinetic turbine in the open stream, with no head: P = Cp rho A v^3 / 2 at best.

    Power falls as a parabola on each side of the best tip-speed ratio, to zero at standstill and
    at runaway.
    """

    diameter = Parameter("m", "Diameter of the rotor", gt=0)
    power_coefficient = Parameter("1", "Best Cp, under Betz's limit", default=0.35, gt=0, le=0.593)
    tip_speed_ratio = Parameter("1", "Tip speed over stream speed at the best Cp", default=4, gt=0)
    runaway = Parameter("1", "Runaway speed, per unit of the best speed", default=1.8, gt=1)
    stream_speed = Input("m/s", "Speed of the water", ge=0)

    shaft = Shaft()

    torque = Output("N*m", "Torque given to the shaft")
    power = Output("W", "Power given to the shaft")

    @property
    def advance_per_radian(self) -> Expr:
        """How far the stream moves while the rotor turns one radian at its best speed."""
        return self.diameter / (2 * self.tip_speed_ratio)

    def equations(self) -> Equations:
        scale = self.power_coefficient * rho * pi * self.diameter**2 / 8 * self.advance_per_radian
        shape = torque_shape(
            self.shaft.speed * self.advance_per_radian, self.stream_speed, self.runaway
        )

        yield "rotor", self.torque == scale * shape
        yield self.shaft.torque == -self.torque
        yield self.power == self.torque * self.shaft.speed

    def guess(self) -> Assignments:
        yield self.shaft.speed, self.stream_speed / self.advance_per_radian

    def energy(self) -> Energy:
        return Energy(supplied=self.power)
