"""What every rotating machine has: a rotor on a shaft, and three terminals."""

from cosim.component import (
    Component,
    Energy,
    Equations,
    Expr,
    Output,
    Parameter,
    Shaft,
    ThreePhase,
    der,
    total,
)

from ..common.smooth import direction


class Machine(Component):
    """The mechanics and the power accounts. Outputs are positive when generating."""

    pole_pairs = Parameter("1", "Pairs of poles", ge=1, whole=True)
    inertia = Parameter("kg*m^2", "Moment of inertia, with the turbine's", gt=0)
    viscous_friction = Parameter("N*m*s/rad", "Friction torque over speed", default=0, ge=0)
    dry_friction = Parameter("N*m", "Friction torque at any speed", default=0, ge=0)

    shaft = Shaft()
    terminal = ThreePhase()

    i = Output("A", "Line current, out of the machine", per_phase=True)
    torque = Output("N*m", "Electromagnetic torque, against the rotation")
    electrical_power = Output("W", "Instantaneous power out of the terminals")
    mechanical_power = Output("W", "Power in from the shaft")
    copper_loss = Output("W", "Heat in all the windings")
    friction_loss = Output("W", "Heat from friction")

    def mechanics(self) -> Equations:
        speed = self.shaft.speed
        friction = self.viscous_friction * speed + self.dry_friction * direction(speed)

        yield "rotor", self.shaft.torque == self.inertia * der(speed) + self.torque + friction
        yield self.terminal.current == -self.i
        yield self.electrical_power == total(self.terminal.voltage * self.i)
        yield self.mechanical_power == self.shaft.torque * speed
        yield self.friction_loss == friction * speed

    def balance(
        self, magnetic: Expr, *, supplied: Expr | float = 0, lost: Expr | float = 0
    ) -> Energy:
        """The energy terms, given the magnetic energy and any powers beyond those above."""
        return Energy(
            supplied=supplied,
            lost=lost + self.copper_loss + self.friction_loss,
            stored=magnetic + self.inertia * self.shaft.speed**2 / 2,
        )
