"""The tank at the head of a penstock."""

from cosim.component import (
    Component,
    Conditions,
    Energy,
    Equations,
    Input,
    Output,
    Parameter,
    State,
    Water,
    der,
    g,
    maximum,
    rho,
)


class Forebay(Component):
    """Forebay tank, filled by a canal and spilling over a weir. It is full in a start from rest."""

    area = Parameter("m^2", "Area of the water's surface", gt=0)
    crest = Parameter("m", "Height of the spillway's crest above the datum")
    crest_length = Parameter("m", "Length of the spillway", gt=0)
    weir_coefficient = Parameter(
        "m^0.5/s", "C in the weir formula Q = C L h^1.5", default=1.7, gt=0
    )
    depth = Parameter("m", "Depth of the penstock's mouth below the crest", gt=0)
    inflow = Input("m^3/s", "Discharge from the canal", ge=0)

    outlet = Water()

    level = State("m", "Height of the surface above the datum", start=crest)
    spill = Output("m^3/s", "Discharge over the weir")

    def equations(self) -> Equations:
        over = maximum(self.level - self.crest, 0)
        yield "weir", self.spill == self.weir_coefficient * self.crest_length * over**1.5
        yield "volume", self.outlet.flow == self.area * der(self.level) + self.spill - self.inflow
        yield self.level == self.outlet.head

    def energy(self) -> Energy:
        weight = rho * g * self.level
        return Energy(
            supplied=weight * (self.inflow - self.spill),
            stored=weight * self.level * self.area / 2,
        )

    def validity(self) -> Conditions:
        yield (
            "the forebay is empty and the penstock would draw air: the inflow is too small",
            self.level > self.crest - self.depth,
        )
