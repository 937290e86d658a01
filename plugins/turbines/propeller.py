"""The propeller turbine."""

from cosim.component import Expr, Parameter

from .part_load import PartLoadTurbine
from .turbine import DraftTubeTurbine


class Propeller(DraftTubeTurbine, PartLoadTurbine):
    """Propeller turbine with fixed blades. Its efficiency falls quickly below full flow.

    The flow does not depend on the speed, though in a real turbine it rises towards runaway. The
    part-load curve is that of CANMET 2004, scaled to `rated_power`. That curve was derived for
    larger plants.
    """

    runaway = Parameter("1", "Runaway speed, per unit of the rated speed", default=2.2, gt=1)

    def part_load(self, q: Expr) -> Expr:
        return 1 - 1.25 * (1 - q) ** 1.13
