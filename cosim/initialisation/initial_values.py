"""Pass values along the wires into foreign FMUs that are being initialised."""

from collections.abc import Mapping, Sequence

import numpy as np

from cosim.instances.factory import Unit
from cosim.instances.imported.instance import Guest
from cosim.master.algorithm_setup import FLOOR, nominal
from cosim.master.loop import StepFailed
from cosim.master.schedule import chained
from cosim.support.arrays import Array
from cosim.support.graphs import in_order
from cosim.system.plant import Plant, Wire

TOLERANCE, SINGLE_PRECISION = 1e-9, 1e-6
MOST_ROUNDS = 50


def propagate(plant: Plant, units: Mapping[str, Unit]) -> None:
    """In the order of the declared dependencies. One that is not declared is assumed."""
    wires = [
        wire
        for wire in plant.wires
        if isinstance(guest := units[wire.target.part].instance, Guest) and guest.initialising
    ]
    links = [
        (a, b) for a, b, direct in chained(plant, wires, initially=True) if direct is not False
    ]
    looped = {a for a, b in links if a == b}
    for ring in in_order(wires, links):
        if ring[1:] or ring[0] in looped:
            _Ring(plant, units, ring).solve()
        else:
            pass_on(units, ring[0])


def pass_on(units: Mapping[str, Unit], wire: Wire) -> float:
    """Returns the value of the source."""
    (value,) = units[wire.source.part].instance.get(wire.source.variable)
    _give(units, wire, value)
    return value


def _give(units: Mapping[str, Unit], wire: Wire, value: float) -> None:
    units[wire.target.part].instance.set({wire.target.variable: wire.carry(value)})


class _Ring:
    """Wires that depend on one another."""

    def __init__(self, plant: Plant, units: Mapping[str, Unit], wires: Sequence[Wire]) -> None:
        self.units, self.wires = units, wires
        self.smooth = [w for w in wires if w.source.kind == w.target.kind == "continuous"]
        self.floors = np.array([FLOOR * nominal(plant, wire.source) for wire in self.smooth])

    def solve(self) -> None:
        """Substitution does if the loop is only assumed. Discrete values are always substituted."""
        known: list[float] = []
        first = None
        for _ in range(len(self.wires) + 1):
            before, known = known, [pass_on(self.units, wire) for wire in self.wires]
            if known == before:
                return
            if first is None:
                first = np.array([known[self.wires.index(wire)] for wire in self.smooth])
            if max(map(abs, known)) > 1e6 * (1 + np.abs(first).max(initial=0)):
                break  # It diverges, and may soon take an FMU out of its range.
        assert first is not None
        rough = [wire for wire in self.wires if wire not in self.smooth]
        for _ in range(MOST_ROUNDS):
            before = [pass_on(self.units, wire) for wire in rough]
            if (first := self._root(first)) is None:
                break
            if before == [pass_on(self.units, wire) for wire in rough]:
                return
        names = ", ".join(f"{w.source.part}.{w.source.variable}" for w in self.wires[:6])
        raise StepFailed(
            self.wires[0].source.part,
            f"no solution was found to the algebraic loop of {names}; give their inputs start "
            "values nearer to one, or break the loop with a lag",
        )

    def _root(self, guess: Array) -> Array | None:
        from scipy.optimize import root

        if not self.smooth:
            return guess
        best, least = guess, np.inf
        for method in ("hybr", "lm"):
            for nudge in (1e-14, 1e-8):  # Squared. The second suits single precision.
                options = {"xtol": 1e-13, "eps": nudge}
                found = root(self._residual, guess, method=method, options=options).x
                if (misfit := self._misfit(found)) < least:
                    best, least = found, misfit
                if misfit < TOLERANCE:
                    return best
        return best if self._misfit(best) < SINGLE_PRECISION else None

    def _misfit(self, values: Array) -> float:
        return float(np.max(np.abs(self._residual(values)) / (self.floors + np.abs(values))))

    def _residual(self, values: Array) -> Array:
        for wire, value in zip(self.smooth, values, strict=True):
            _give(self.units, wire, value)
        read = [self.units[w.source.part].instance.get(w.source.variable)[0] for w in self.smooth]
        return np.array(read, np.float64) - values
