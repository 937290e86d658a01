"""The speed governor."""

from cosim.component import Equations, Input, Parameter

from .servo import Servo


class Governor(Servo):
    """Gate governor: PI control of frequency through a rate-limited servo, with droop.

    In the steady state the frequency is `setpoint * (1 - droop * (opening - reference_opening))`,
    so sets with droop share a load. The defaults suit a water starting time Tw under 0.5 s and a
    mechanical one Tm over 3 s. Otherwise try a gain of Tm / (2.5 Tw) and an integral time of 5 Tw.
    """

    gain = Parameter("1", "Opening for a relative error of frequency", default=2, gt=0)
    integral_time = Parameter("s", "Of the PI law", default=2.5, gt=0)
    droop = Parameter("1", "Relative fall of frequency for the rated opening", default=0, ge=0)
    reference_opening = Input("1", "The opening at which droop has no effect", default=0.5)
    setpoint = Input("Hz", "The target", default=50, gt=0, like="rated_frequency")
    frequency = Input("Hz", "From a meter or a generator")

    def equations(self) -> Equations:
        error = (
            1
            - self.frequency / self.setpoint
            - self.droop * (self.opening - self.reference_opening)
        )
        yield from self.drive(self.gain * error, self.integral_time)
