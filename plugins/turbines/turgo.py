"""The Turgo turbine."""

from cosim.component import Expr, Parameter

from .part_load import PartLoadTurbine


class Turgo(PartLoadTurbine):
    """Turgo turbine. Its efficiency is nearly constant from a third of the flow upward.

    The part-load curve is that of CANMET 2004, scaled to `rated_power`. It is the Pelton curve less
    0.03. The peak is fixed at 0.864, because CANMET's formula for the peak exceeds 0.98 on small
    streams.
    """

    runaway = Parameter("1", "Runaway speed, per unit of the rated speed", default=1.9, gt=1)
    jets = Parameter("1", "Number of jets", default=1, ge=1, le=6, whole=True)

    def part_load(self, q: Expr) -> Expr:
        best = 0.662 + 0.001 * self.jets
        drop = (1.31 + 0.025 * self.jets) * abs(1 - q / best) ** (5.6 + 0.4 * self.jets)
        return 0.864 * (1 - drop) - 0.03
