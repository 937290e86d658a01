"""The Francis turbine."""

from cosim.component import Conditions, Expr, Parameter, maximum, sqrt

from .part_load import PartLoadTurbine
from .turbine import DraftTubeTurbine

LOWEST_HEAD = 16.0  # m: below it the curve's exponent falls under 1, and at 8.8 m under 0


class Francis(DraftTubeTurbine, PartLoadTurbine):
    """Francis turbine. Its efficiency peaks near 80 % of the flow.

    The flow does not depend on the speed. The part-load curve is that of CANMET 2004, scaled to
    `rated_power`. It depends on `rated_head`, and under 16 m the curve for 16 m is used.
    """

    rated_head = Parameter("m", "Rated net head", gt=0)
    runaway = Parameter("1", "Runaway speed, per unit of the rated speed", default=1.8, gt=1)

    def part_load(self, q: Expr) -> Expr:
        specific_speed = 600 / sqrt(maximum(self.rated_head, LOWEST_HEAD))
        best = 0.65 * specific_speed**0.05
        below = 1.25 * maximum(1 - q / best, 0) ** (3.94 - 0.0195 * specific_speed)
        above = 0.0072 * specific_speed**0.4 * (maximum(q - best, 0) / (1 - best)) ** 2
        return 1 - below - above

    def validity(self) -> Conditions:
        yield from super().validity()
        yield (
            "rated_head is under 16 m, outside the part-load curve's range; that for 16 m is used",
            self.rated_head >= LOWEST_HEAD,
        )
