"""The energy that each component and each coupling has counted since the start."""

from cosim.component.ports import Neutral, ThreePhase
from cosim.master.c import lib
from cosim.master.loop import Loop
from cosim.results.energy_balance import BOND, TERMS, CouplingEnergy, EnergyTotals
from cosim.system.plant import node_member
from cosim.system.signals import Signal


class EnergyMeter:
    def __init__(self, loop: Loop) -> None:
        self._loop, self._stepped = loop, loop.plan.plant
        self._plant = self._stepped.unfused or self._stepped
        self._at_start = self._read()

    def totals(self) -> EnergyTotals:
        """A component that reports no energy delivers what it takes, and supplies what it gives."""
        plant, bonds = self._plant, self._stepped.bonds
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
        structs = (lib.Bond * len(bonds)).from_address(self._loop.c.bonds)
        couplings += (
            CouplingEnergy(bond.name, BOND, struct.transferred_energy, struct.residual_energy)
            for bond, struct in zip(bonds, structs, strict=True)
        )
        return EnergyTotals(components, couplings)

    def _read(self) -> dict[str, dict[str, float]]:
        read = {}
        for name, component in self._plant.components.items():
            terms = [f"taken.{port}" for port in component.ports]
            terms += TERMS if component.capabilities.reports_energy else ()
            read[name] = {
                term: self._value(Signal(name, f"coupling.{term}", "J")) for term in terms
            }
        for node in self._plant.nodes if self._plant.experiment.mode == "phasor" else ():
            if node.kind in (ThreePhase, Neutral):  # Its leakage counts as its first component's.
                (name, port), leaked = (
                    node.ports[0],
                    Signal(node_member(node.name), "coupling.lost", "J"),
                )
                for term in (f"taken.{port}", "lost"):
                    read[name][term] += self._value(leaked)
        return read

    def _value(self, signal: Signal) -> float:
        stepped = self._stepped.stepped(signal)
        return self._loop.plan.instances[stepped.component].get(stepped.variable)[0]
