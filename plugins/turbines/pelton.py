"""The Pelton turbine."""

from cosim.component import Equations, Faults, Input, Parameter

from .turbine import SimilarityLawTurbine


class Pelton(SimilarityLawTurbine):
    """Pelton turbine, with a needle and a deflector. Its torque falls linearly with speed.

    The needle (`opening`) sets the flow. The deflector turns part of the jet away from the runner
    without changing the flow, so it sheds power with no water hammer. Efficiency does not depend
    on the opening. Runaway is at 1 / `speed_ratio` times the rated speed.

    Source: El Hamdaouy et al. 2019, equation 6.
    """

    rated_power = Parameter("W", "Shaft power at rated speed, head and opening", gt=0)
    speed_ratio = Parameter(
        "1", "Bucket speed over jet speed at the rated point", default=0.47, gt=0, lt=1
    )
    deflector = Input("1", "Fraction of the jet that is deflected", default=0, ge=0, le=1)

    def equations(self) -> Equations:
        k = self.speed_ratio
        stall = self.rated_power / self.rated_speed / (1 - k) * (1 - self.deflector)

        yield from super().equations()
        yield "nozzle", self.flow_ratio == self.opening * self._jet
        yield "buckets", self.torque == stall * self.flow_ratio * (self._jet - k * self.n)

    def check(self) -> Faults:
        yield from self.check_efficiency(
            self.rated_power / (4 * self.speed_ratio * (1 - self.speed_ratio))
        )
