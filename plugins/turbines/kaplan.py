"""The Kaplan turbine."""

from cosim.component import Expr, Parameter

from .part_load import PartLoadTurbine
from .turbine import DraftTubeTurbine


class Kaplan(DraftTubeTurbine, PartLoadTurbine):
    """Kaplan turbine, whose blades follow the gate at once and keep the efficiency high.

    The flow does not depend on the speed, though in a real turbine it rises towards runaway. The
    part-load curve is that of CANMET 2004, scaled to `rated_power`. That curve was derived for
    larger plants.
    """

    runaway = Parameter("1", "Runaway speed, per unit of the rated speed", default=2.5, gt=1)

    def part_load(self, q: Expr) -> Expr:
        return 1 - 3.5 * (1 - q / 0.75) ** 6
