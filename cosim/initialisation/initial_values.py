"""Pass values along the wires into foreign FMUs that are being initialised."""

from collections.abc import Mapping, Sequence

import numpy as np

from cosim.instances.factory import Unit
from cosim.instances.imported.instance import ImportedInstance
from cosim.master.algorithm_setup import FLOOR, nominal
from cosim.master.loop import StepFailed
from cosim.master.schedule import chained
from cosim.support.arrays import Array
from cosim.support.graphs import strongly_connected_components
from cosim.system.plant import Connection, Plant

TOLERANCE, SINGLE_PRECISION = 1e-9, 1e-6
MOST_ROUNDS = 50


def propagate(plant: Plant, units: Mapping[str, Unit]) -> None:
    """In the order of the declared dependencies. One that is not declared is assumed."""
    connections = [
        connection
        for connection in plant.connections
        if isinstance(guest := units[connection.target.component].instance, ImportedInstance)
        and guest.initialising
    ]
    links = [
        (a, b)
        for a, b, direct in chained(plant, connections, initially=True)
        if direct is not False
    ]
    looped = {a for a, b in links if a == b}
    for ring in strongly_connected_components(connections, links):
        if ring[1:] or ring[0] in looped:
            _Ring(plant, units, ring).solve()
        else:
            pass_on(units, ring[0])


def pass_on(units: Mapping[str, Unit], connection: Connection) -> float:
    """Returns the value of the source."""
    (value,) = units[connection.source.component].instance.get(connection.source.variable)
    _give(units, connection, value)
    return value


def _give(units: Mapping[str, Unit], connection: Connection, value: float) -> None:
    units[connection.target.component].instance.set(
        {connection.target.variable: connection.transform(value)}
    )


class _Ring:
    """Wires that depend on one another."""

    def __init__(
        self, plant: Plant, units: Mapping[str, Unit], connections: Sequence[Connection]
    ) -> None:
        self.units, self.connections = units, connections
        self.smooth = [w for w in connections if w.source.kind == w.target.kind == "continuous"]
        self.floors = np.array(
            [FLOOR * nominal(plant, connection.source) for connection in self.smooth]
        )

    def solve(self) -> None:
        """Substitution does if the loop is only assumed. Discrete values are always substituted."""
        known: list[float] = []
        first = None
        for _ in range(len(self.connections) + 1):
            before, known = (
                known,
                [pass_on(self.units, connection) for connection in self.connections],
            )
            if known == before:
                return
            if first is None:
                first = np.array(
                    [known[self.connections.index(connection)] for connection in self.smooth]
                )
            if max(map(abs, known)) > 1e6 * (1 + np.abs(first).max(initial=0)):
                break  # It diverges, and may soon take an FMU out of its range.
        assert first is not None
        rough = [connection for connection in self.connections if connection not in self.smooth]
        for _ in range(MOST_ROUNDS):
            before = [pass_on(self.units, connection) for connection in rough]
            if (first := self._root(first)) is None:
                break
            if before == [pass_on(self.units, connection) for connection in rough]:
                return
        names = ", ".join(w.source.path for w in self.connections[:6])
        raise StepFailed(
            self.connections[0].source.component,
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
        for connection, value in zip(self.smooth, values, strict=True):
            _give(self.units, connection, value)
        read = [
            self.units[w.source.component].instance.get(w.source.variable)[0] for w in self.smooth
        ]
        return np.array(read, np.float64) - values
