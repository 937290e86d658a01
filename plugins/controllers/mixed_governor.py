"""The gate's half of mixed control."""

from cosim.component import Equations, Input, Parameter

from .servo import Servo


class MixedGovernor(Servo):
    """Mixed gate and ballast control: it trims the gate until the ballast holds only a reserve.

    A load controller holds the frequency, and takes each step of load at once. This slow loop
    then saves the water that the ballast would waste. A step larger than the reserve must wait
    for the gate.
    """

    gain = Parameter("1", "Opening for an error of duty", default=0.3, gt=0)
    integral_time = Parameter("s", "Of the PI law", default=1.5, gt=0)
    reserve = Input("1", "The ballast's duty to aim for", default=0.25, gt=0, lt=1)
    duty = Input("1", "From the load controller")

    def equations(self) -> Equations:
        yield from self.drive(self.gain * (self.reserve - self.duty), self.integral_time)
