"""Turbines known by their efficiency at part load and by their runaway speed."""

from cosim.component import (
    Conditions,
    Equations,
    Expr,
    Faults,
    Parameter,
    g,
    limit,
    maximum,
    rho,
    vector,
    where,
)

from .turbine import SimilarityLawTurbine


def torque_shape(n: Expr, jet: Expr, runaway: Expr) -> Expr:
    """Torque at a fixed opening, per unit, for speed `n` and water speed `jet`.

    Power is a parabola on each side of its peak at n = jet. It is zero at standstill, where the
    torque is twice rated, and at n = runaway * jet.
    """
    beyond = maximum(n - jet, 0) / (runaway - 1)
    return jet * where(n > jet, (jet**2 - beyond**2) / maximum(n, 1e-3), 2 * jet - n)


class PartLoadTurbine(SimilarityLawTurbine):
    """A turbine whose flow follows the opening and the head, and does not depend on the speed."""

    rated_power = Parameter("W", "Shaft power at rated speed, head and opening", gt=0)
    runaway = Parameter("1", "Runaway speed, per unit of the rated speed", gt=1)

    def part_load(self, q: Expr) -> Expr:
        """The efficiency at rated head and speed, to any scale, for a per-unit flow in (0, 1]."""
        raise NotImplementedError

    def relative_efficiency(self, q: Expr) -> Expr:
        return maximum(self.part_load(limit(q, 0, 1)), 0) / self.part_load(vector(1))

    def equations(self) -> Equations:
        gate = self.opening * self.relative_efficiency(self.opening)
        rated_torque = self.rated_power / self.rated_speed

        yield from super().equations()
        yield "gate", self.flow_ratio == self.opening * self._jet
        yield (
            "runner",
            self.torque == rated_torque * gate * torque_shape(self.n, self._jet, self.runaway),
        )

    def validity(self) -> Conditions:
        yield from super().validity()
        yield "the opening is beyond rated, where the efficiency is not known", self.opening < 1.2
        if self.inlet.connected:
            water = rho * g * self.rated_head * self.rated_flow
            best = self.relative_efficiency(vector(*(k / 20 for k in range(1, 21))))
            yield (
                "the part-load curve would take the efficiency above 95 %; lower rated_power",
                best * self.rated_power < 0.95 * water,
            )

    def check(self) -> Faults:
        yield from self.check_efficiency(self.rated_power)
