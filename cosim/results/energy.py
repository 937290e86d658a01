"""The energy balance, which the solver does not enforce and which therefore tests it."""

from collections.abc import Mapping
from dataclasses import dataclass

SUSPICIOUS = 0.01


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


def doubt(plant: Balance, parts: Mapping[str, Balance]) -> list[str]:
    """A warning if too much is unexplained."""
    if plant.unexplained_share <= SUSPICIOUS:
        return []
    worst = max(parts, key=lambda name: abs(parts[name].unexplained))
    return [
        f"{plant.unexplained_share:.1%} of the energy is unexplained, most of it in {worst}; "
        "shorten the step, and if that does not help, check that model's equations and energy()"
    ]


def _balance(
    taken: float, supplied: float, delivered: float, lost: float, stored: float
) -> Balance:
    return Balance(supplied, delivered, lost, stored, taken + supplied - delivered - lost - stored)
