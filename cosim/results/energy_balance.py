"""The energy balance, which the solver does not enforce and which therefore tests the solver."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

WARNING_FRACTION = 0.01
BOND = "power bond"
TERMS = ("supplied", "delivered", "lost", "stored")


@dataclass(frozen=True)
class CouplingEnergy:
    """The energy of a node or a power bond, in joules.

    `residual` is the energy that the components took from it, minus the energy that they gave it.
    """

    name: str
    kind: str
    transferred: float
    residual: float

    @property
    def residual_fraction(self) -> float:
        return abs(self.residual) / max(self.transferred, 1e-9)


@dataclass(frozen=True)
class EnergyTotals:
    components: dict[str, dict[str, float]]
    """The `TERMS` of each component, and "taken", which is the net energy into its ports."""
    couplings: list[CouplingEnergy]


@dataclass(frozen=True)
class Balance:
    """An energy balance over the whole run, in joules. `stored` is the gain in stored energy."""

    supplied: float
    delivered: float
    lost: float
    stored: float
    unexplained: float

    @property
    def turnover(self) -> float:
        return max(abs(self.supplied), abs(self.delivered) + abs(self.lost), abs(self.stored))

    @property
    def unexplained_share(self) -> float:
        """The size of `unexplained`, as a fraction of the energy that passed through the plant."""
        return abs(self.unexplained) / max(self.turnover, 1e-3)


def balances(terms: Mapping[str, Mapping[str, float]]) -> tuple[Balance, dict[str, Balance]]:
    """The plant's balance, and that of each component, which counts the energy at its ports too."""
    components = {name: _balance(**own) for name, own in terms.items() if any(own.values())}
    return _balance(0, *(sum(own[name] for own in terms.values()) for name in TERMS)), components


def energy_warnings(
    plant: Balance,
    components: Mapping[str, Balance],
    couplings: Sequence[CouplingEnergy],
    control: str,
) -> list[str]:
    """A warning if too much energy is unexplained, and one for each bond with a large residual.

    `control` is the algorithm's kind of step-size control.
    """
    remedy = 'shorten the step, or try algorithm = "energy"'
    if control == "energy":
        remedy = "make simulation.tolerance and simulation.min_step smaller"
    warnings = [
        f"the bond {bond.name} {'gained' if bond.residual > 0 else 'lost'} a residual energy of "
        f"{bond.residual_fraction:.1%} of the energy that crossed it; {remedy}"
        for bond in couplings
        if bond.kind == BOND and bond.residual_fraction > WARNING_FRACTION
    ]
    if plant.unexplained_share > WARNING_FRACTION:
        sizes = {name: abs(component.unexplained) for name, component in components.items()}
        sizes |= {node.name: abs(node.residual) for node in couplings if node.kind != BOND}
        worst = max(sizes, key=sizes.__getitem__)
        remedy = ", and if that does not help, check that model's equations and energy()"
        warnings.append(
            f"{plant.unexplained_share:.1%} of the energy is unexplained, most of it in {worst}; "
            f"shorten the step{remedy if worst in components else ''}"
        )
    return warnings


def _balance(
    taken: float, supplied: float, delivered: float, lost: float, stored: float
) -> Balance:
    return Balance(supplied, delivered, lost, stored, taken + supplied - delivered - lost - stored)
