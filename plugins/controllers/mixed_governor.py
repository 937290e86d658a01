"""The governor of a plant that also has an electronic load controller."""

from cosim.component import Equations, Input, Parameter

from .servo import Servo


class MixedGovernor(Servo):
    """Governor for use with an ELC: it trims the gate until the ballast takes only a reserve.

    The electronic load controller (ELC) holds the frequency, and takes each step of load at once.
    This slow loop then saves the water that the ballast would waste. After a load step larger than
    the reserve, the frequency recovers only as fast as the gate opens.
    """

    gain = Parameter("1", "Proportional gain: opening per unit of duty error", default=0.3, gt=0)
    integral_time = Parameter("s", "Integral time of the PI controller", default=1.5, gt=0)
    reserve = Input("1", "Setpoint of the ballast's duty", default=0.25, gt=0, lt=1)
    duty = Input("1", "The ballast's duty, from the ELC")

    def equations(self) -> Equations:
        yield from self.drive(self.gain * (self.reserve - self.duty), self.integral_time)
