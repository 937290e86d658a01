"""The automatic voltage regulator."""

from cosim.component import (
    Assignments,
    Conditions,
    Equations,
    Faults,
    Input,
    Output,
    Parameter,
    State,
    der,
    given,
    limit,
    vector,
)

from .pi import ProportionalIntegral


class VoltageRegulator(ProportionalIntegral):
    """Voltage regulator: PI control through a first-order exciter with a floor and a ceiling.

    If `frequency` is connected, the target falls in proportion below `knee`, down to a tenth.
    Without that, an overloaded or starting plant can stick at a low speed under full excitation.
    Generators in parallel need `droop`, with their reactive power.
    """

    gain = Parameter("1", "Excitation for a relative error of voltage", default=10, gt=0)
    integral_time = Parameter("s", "Of the PI law", default=0.4, gt=0)
    exciter_time = Parameter("s", "Time constant of the exciter", default=0.02, gt=0)
    floor = Parameter("1", "Least excitation", default=0)
    ceiling = Parameter("1", "Most excitation", default=5, gt=0)
    knee = Parameter("Hz", "Frequency under which the target falls", default=47, gt=0)
    droop = Parameter("1", "Relative fall of voltage at rated_power, reactive", ge=0, optional=True)
    rated_power = Parameter("VA", "Of the generator, for the droop", gt=0)
    no_load_field_voltage = Parameter(
        "V", "For `field_voltage`: what excitation 1 is", default=1, gt=0
    )
    setpoint = Input("V", "The target, line-to-line RMS", gt=0)
    voltage = Input("V", "From a meter")
    frequency = Input(
        "Hz", "From a meter or the generator; left open, there is no knee", default=1000
    )
    reactive_power = Input("var", "From a meter in the generator's line, for the droop")

    excitation = State("1", "For `synchronous`")
    field_voltage = Output("V", "For `synchronous_circuit`")

    def equations(self) -> Equations:
        error = limit(self.frequency / self.knee, 0.1, 1) - self.voltage / self.setpoint
        if given(self.droop):
            error -= self.droop * self.reactive_power / self.rated_power
        command = self.command(self.gain * error, self.floor, self.ceiling)

        yield "exciter", self.exciter_time * der(self.excitation) == command - self.excitation
        yield from self.integral(command, self.integral_time)
        yield self.field_voltage == self.no_load_field_voltage * self.excitation

    def guess(self) -> Assignments:
        yield vector(self.excitation, self._reset), 1

    def conclusion(self) -> Conditions:
        yield (
            "the exciter is at its ceiling at the end, so it is not regulating",
            self.excitation < 0.999 * self.ceiling,
        )

    def check(self) -> Faults:
        if self.floor >= self.ceiling:
            yield "floor", f"must be less than the ceiling, which is {self.ceiling:g}"
