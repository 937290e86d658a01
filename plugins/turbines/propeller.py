"""The propeller turbine."""

from cosim.component import Expr, Parameter

from .part_load import PartLoadTurbine
from .turbine import Submerged


class Propeller(Submerged, PartLoadTurbine):
    """Propeller turbine with fixed blades. Its efficiency falls quickly below full flow.

    The flow does not depend on the speed, though a real one's rises towards runaway. The part-load
    curve is that of CANMET 2004, scaled to `rated_power`; it was made for larger plants.
    """

    runaway = Parameter("1", "Speed with no load, over the rated speed", default=2.2, gt=1)

    def part_load(self, q: Expr) -> Expr:
        return 1 - 1.25 * (1 - q) ** 1.13
