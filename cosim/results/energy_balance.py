"""The energy balance, which the solver does not enforce and which therefore tests it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

SUSPICIOUS = 0.01
BOND = "power bond"


@dataclass(frozen=True)
class CouplingEnergy:
    """Joules. `made` is what the parts took from a coupling, less what they gave to it."""

    name: str
    kind: str
    passed: float
    made: float

    @property
    def share(self) -> float:
        return abs(self.made) / max(self.passed, 1e-9)


@dataclass(frozen=True)
class Balance:
    """Joules over the run. `stored` is the gain in stored energy."""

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
        """The size of `unexplained`, over the energy that passed through the plant."""
        return abs(self.unexplained) / max(self.turnover, 1e-3)


def balances(terms: Mapping[str, Mapping[str, float]]) -> tuple[Balance, dict[str, Balance]]:
    """Of the plant, and of each component that took part. A component's counts its ports too."""
    parts = {name: _balance(**own) for name, own in terms.items() if any(own.values())}
    names = ("supplied", "delivered", "lost", "stored")
    return _balance(0, *(sum(own[name] for own in terms.values()) for name in names)), parts


def energy_warnings(
    plant: Balance, parts: Mapping[str, Balance], couplings: Sequence[CouplingEnergy]
) -> list[str]:
    """A warning if too much is unexplained, and one for each bond that made too much."""
    warnings = [
        f"the bond {bond.name} {'made' if bond.made > 0 else 'lost'} {bond.share:.1%} of the "
        'energy that crossed it; shorten the step, or try algorithm = "energy"'
        for bond in couplings
        if bond.kind == BOND and bond.share > SUSPICIOUS
    ]
    if plant.unexplained_share > SUSPICIOUS:
        sizes = {name: abs(component.unexplained) for name, component in parts.items()}
        sizes |= {node.name: abs(node.made) for node in couplings if node.kind != BOND}
        worst = max(sizes, key=sizes.__getitem__)
        remedy = ", and if that does not help, check that model's equations and energy()"
        warnings.append(
            f"{plant.unexplained_share:.1%} of the energy is unexplained, most of it in {worst}; "
            f"shorten the step{remedy if worst in parts else ''}"
        )
    return warnings


def _balance(
    taken: float, supplied: float, delivered: float, lost: float, stored: float
) -> Balance:
    return Balance(supplied, delivered, lost, stored, taken + supplied - delivered - lost - stored)
