"""The energy that each component and each coupling has counted since the start."""

from cosim.master.c import lib
from cosim.master.loop import Loop
from cosim.results.energy_balance import BOND, TERMS, CouplingEnergy, EnergyTotals


class EnergyMeter:
    def __init__(self, loop: Loop) -> None:
        self._loop = loop
        self._at_start = self._read()

    def totals(self) -> EnergyTotals:
        """A component that reports no energy delivers what it takes, and supplies what it gives."""
        plant = self._loop.plan.plant
        counted = {
            name: {term: value - self._at_start[name][term] for term, value in terms.items()}
            for name, terms in self._read().items()
        }
        components = {}
        for name, terms in counted.items():
            taken = sum(terms[f"taken.{port}"] for port in plant.components[name].ports)
            known = {"supplied": max(-taken, 0), "delivered": max(taken, 0)} | terms
            components[name] = {"taken": taken} | {term: known.get(term, 0) for term in TERMS}
        couplings = []
        for node in plant.nodes:
            taken_by = [counted[name][f"taken.{port}"] for name, port in node.ports]
            transferred, kind = sum(map(abs, taken_by)) / 2, f"{node.kind.kind} node"
            couplings.append(CouplingEnergy(node.name, kind, transferred, sum(taken_by)))
        structs = (lib.Bond * len(plant.bonds)).from_address(self._loop.c.bonds)
        couplings += (
            CouplingEnergy(bond.name, BOND, struct.transferred_energy, struct.residual_energy)
            for bond, struct in zip(plant.bonds, structs, strict=True)
        )
        return EnergyTotals(components, couplings)

    def _read(self) -> dict[str, dict[str, float]]:
        read = {}
        for name, component in self._loop.plan.plant.components.items():
            terms = [f"taken.{port}" for port in component.ports]
            terms += TERMS if component.capabilities.reports_energy else ()
            values = self._loop.plan.instances[name].get(*(f"coupling.{term}" for term in terms))
            read[name] = dict(zip(terms, values, strict=True))
        return read
