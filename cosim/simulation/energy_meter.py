"""The energy that each part and each coupling has counted since the start."""

from dataclasses import dataclass

from cosim.master.loop import Loop
from cosim.results.energy_balance import BOND, CouplingEnergy

_TERMS = ("supplied", "delivered", "lost", "stored")


@dataclass(frozen=True)
class EnergyTotals:
    parts: dict[str, dict[str, float]]
    """The terms of `Energy`, and "taken": the net energy into the ports."""
    couplings: list[CouplingEnergy]


class EnergyMeter:
    def __init__(self, loop: Loop) -> None:
        self._loop = loop
        self._opening = self._read()

    def accounts(self) -> EnergyTotals:
        """A foreign FMU delivers what it takes, and supplies what it gives."""
        plant = self._loop.plan.plant
        counted = {
            name: {term: value - self._opening[name][term] for term, value in terms.items()}
            for name, terms in self._read().items()
        }
        parts = {}
        for name, terms in counted.items():
            taken = sum(terms[f"taken.{port}"] for port in plant.components[name].ports)
            assumed = {"supplied": max(-taken, 0), "delivered": max(taken, 0)}
            parts[name] = {"taken": taken} | {t: terms.get(t, assumed.get(t, 0)) for t in _TERMS}
        couplings = []
        for node in plant.nodes:
            taken_by = [counted[component][f"taken.{port}"] for component, port in node.ports]
            passed = sum(map(abs, taken_by)) / 2
            couplings.append(
                CouplingEnergy(node.name, f"{node.kind.kind} node", passed, sum(taken_by))
            )
        for bond, tally in zip(plant.bonds, self._loop.c.bonds[: len(plant.bonds)], strict=True):
            couplings.append(CouplingEnergy(bond.name, BOND, tally.passed, tally.made))
        return EnergyTotals(parts, couplings)

    def _read(self) -> dict[str, dict[str, float]]:
        read = {}
        for name in self._loop.plan.plant.components:
            unit = self._loop.plan.units[name]
            terms = [f"taken.{port}" for port in unit.component.ports]
            terms += _TERMS if unit.component.capabilities.reports_energy else ()
            values = unit.instance.get(*(f"coupling.{term}" for term in terms))
            read[name] = dict(zip(terms, values, strict=True))
        return read
