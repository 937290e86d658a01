"""A speed change between two shafts."""

from cosim.component import (
    Assignments,
    Component,
    Energy,
    Equations,
    Output,
    Parameter,
    Shaft,
    maximum,
)

from ..common.smooth import direction


class Gear(Component):
    """Belt or gear: rigid, with no slip, and losing a fixed share of the power either way."""

    ratio = Parameter("1", "Speed of the driven shaft over that of the driver", gt=0)
    efficiency = Parameter("1", "Power out over power in", default=0.97, gt=0, le=1)

    driver = Shaft()
    driven = Shaft()

    loss = Output("W", "Heat")

    def equations(self) -> Equations:
        sense = direction(self.driver.speed)
        forward = self.driver.torque * sense
        drag = sense * maximum((1 - self.efficiency) * forward, (1 - 1 / self.efficiency) * forward)

        yield "speeds", self.driven.speed == self.ratio * self.driver.speed
        yield "torques", self.driven.torque == (drag - self.driver.torque) / self.ratio
        yield self.loss == drag * self.driver.speed

    def guess(self) -> Assignments:
        yield self.driven.speed, self.driver.speed * self.ratio
        yield self.driver.speed, self.driven.speed / self.ratio

    def energy(self) -> Energy:
        return Energy(lost=self.loss)
