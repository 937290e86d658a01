"""The base classes of turbines that work under a head. n and h are speed and head per unit."""

from cosim.component import (
    Assignments,
    Component,
    Conditions,
    Energy,
    Equations,
    Expr,
    Faults,
    Input,
    Output,
    Parameter,
    Shaft,
    State,
    Water,
    g,
    rho,
    sqrt,
)

from ..common.smooth import signed_square


class Turbine(Component):
    """A runner between a water port and a shaft. Its inertia is included in the generator's."""

    rated_speed = Parameter("rad/s", "Rated speed", gt=0)
    rated_head = Parameter("m", "Rated net head; needed with an inlet", gt=0)
    rated_flow = Parameter("m^3/s", "Rated discharge; needed with an inlet", gt=0)
    elevation = Parameter("m", "Height at which the water leaves, above the datum", default=0)
    opening = Input("1", "Opening of the needle or gate; 1 is rated", default=1, ge=0)
    head_ratio = Input(
        "1", "Net head per unit of the rated head, used if there is no inlet", default=1, ge=0
    )

    inlet = Water("If it is not connected, head_ratio gives the head", optional=True)
    shaft = Shaft()

    torque = Output("N*m", "Torque given to the shaft")
    power = Output("W", "Power given to the shaft")
    flow_ratio = Output("1", "Discharge per unit of the rated discharge")

    @property
    def n(self) -> Expr:
        return self.shaft.speed * (1 / self.rated_speed)

    @property
    def net_head(self) -> Expr:
        return self.inlet.head - self.elevation

    @property
    def h(self) -> Expr:
        return self.net_head * (1 / self.rated_head) if self.inlet.connected else self.head_ratio

    def equations(self) -> Equations:
        yield self.shaft.torque == -self.torque
        yield self.power == self.torque * self.shaft.speed
        if self.inlet.connected:
            yield self.inlet.flow == self.rated_flow * self.flow_ratio

    def guess(self) -> Assignments:
        yield self.shaft.speed, self.rated_speed

    def energy(self) -> Energy:
        if not self.inlet.connected:
            return Energy(supplied=self.power)
        return Energy(
            supplied=-rho * g * self.leaving_head * self.inlet.flow,
            lost=rho * g * self.net_head * self.inlet.flow - self.power,
        )

    @property
    def leaving_head(self) -> Expr | float:
        """The head of the water, if it leaves the plant here."""
        return self.elevation

    def validity(self) -> Conditions:
        yield 'the opening is over twice rated; for a percentage, write "80 %"', self.opening <= 2
        if self.inlet.connected:
            yield "the head is over three times rated; is elevation right?", self.h < 3
        yield (
            "the head across the turbine is negative, which the model does not cover",
            self.h > -0.01,
        )

    def check_efficiency(self, best_power: Expr | float) -> Faults:
        """Check that `best_power`, from the rated head and flow, needs under 100 % efficiency."""
        water = rho * g * self.rated_head * self.rated_flow
        if best_power > water:
            yield (
                "rated_power",
                f"needs a best efficiency of {100 * best_power / water:.0f} %, since rated_head "
                f"and rated_flow give only {water:.4g} W; lower it, or raise one of those",
            )


class DraftTubeTurbine(Turbine):
    """A turbine with a draft tube, which uses the head down to the tailwater."""

    outlet = Water("If it is not connected, the water leaves at elevation", optional=True)

    @property
    def net_head(self) -> Expr:
        return self.inlet.head - self.outlet.head if self.outlet.connected else super().net_head

    @property
    def leaving_head(self) -> Expr | float:
        return 0 if self.outlet.connected else self.elevation

    def equations(self) -> Equations:
        yield from super().equations()
        if self.outlet.connected:
            yield "continuity", self.outlet.flow == -self.inlet.flow

    def check(self) -> Faults:
        yield from super().check()
        if self.outlet.connected and not self.inlet.connected:
            yield "inlet", "must be on a node if the outlet is; connect both, or neither"


class SimilarityLawTurbine(Turbine):
    """A turbine that obeys the similarity laws, in which speeds scale with the root of the head."""

    _jet = State("1", "Square root of the head over the rated head", start=1)

    def equations(self) -> Equations:
        yield from super().equations()
        if self.inlet.connected:
            yield "Torricelli", signed_square(self._jet) == self.h
        else:
            yield "Torricelli", self._jet == sqrt(self.h)
