"""The Pelton turbine."""

from cosim.component import (
    Assignments,
    Component,
    Energy,
    Equations,
    Input,
    Output,
    Parameter,
    Shaft,
    sqrt,
)


class Pelton(Component):
    """Pelton turbine under a fixed head: its torque falls in a straight line with speed.

    The runner's inertia belongs in the generator's `inertia`. Runaway is at 1 / `speed_ratio`
    times the rated speed. Energy enters the balance as shaft power.

    Source: El Hamdaouy et al. 2019, equation 6.
    """

    rated_power = Parameter("W", "Shaft power at rated speed, head and opening", gt=0)
    rated_speed = Parameter("rad/s", "Rated speed", gt=0)
    speed_ratio = Parameter("1", "Bucket speed over jet speed, rated", default=0.47, gt=0, lt=1)
    opening = Input("1", "Nozzle area over its rated area", default=1, ge=0)
    head_ratio = Input("1", "Net head over the rated head", default=1, ge=0)

    shaft = Shaft()

    torque = Output("N*m", "Torque given to the shaft")
    power = Output("W", "Power given to the shaft")

    def equations(self) -> Equations:
        k = self.speed_ratio
        n = self.shaft.speed * (1 / self.rated_speed)
        jet = sqrt(self.head_ratio)
        q = self.opening * jet
        rated_torque = self.rated_power / self.rated_speed

        yield "momentum of the jet", self.torque == rated_torque * q / (1 - k) * (jet - k * n)
        yield self.shaft.torque == -self.torque
        yield self.power == self.torque * self.shaft.speed

    def guess(self) -> Assignments:
        yield self.shaft.speed, self.rated_speed

    def energy(self) -> Energy:
        return Energy(supplied=self.power)
