"""Pass initial values along the connections, into FMUs that are in initialisation mode."""

from collections.abc import Mapping, Sequence

import numpy as np

from cosim.instances.base import Instance
from cosim.master.algorithm_setup import error_floor
from cosim.master.loop import StepFailed
from cosim.support.arrays import Array
from cosim.system.feedthrough import initial_order
from cosim.system.plant import Connection, Plant

TOLERANCE, SINGLE_PRECISION = 1e-9, 1e-6
MOST_ROUNDS = 50


def propagate(plant: Plant, instances: Mapping[str, Instance]) -> None:
    connections = [
        connection
        for connection in plant.connections
        if instances[connection.target.component].is_initialising
    ]
    for group, is_loop in initial_order(plant, connections):
        if is_loop:
            _AlgebraicLoop(plant, instances, group).solve()
        else:
            pass_on(instances, group[0])


def pass_on(instances: Mapping[str, Instance], connection: Connection) -> float:
    """Set the connection's input from its source, and return the source's value."""
    (value,) = instances[connection.source.component].get(connection.source.variable)
    _set_input(instances, connection, value)
    return value


def _set_input(instances: Mapping[str, Instance], connection: Connection, value: float) -> None:
    instances[connection.target.component].set(
        {connection.target.variable: connection.transform(value)}
    )


class _AlgebraicLoop:
    """Connections that depend on one another."""

    def __init__(
        self, plant: Plant, instances: Mapping[str, Instance], connections: Sequence[Connection]
    ) -> None:
        self.instances, self.connections = instances, connections
        self.continuous = [
            each for each in connections if each.source.kind == each.target.kind == "continuous"
        ]
        self.floors = np.array(
            [error_floor(plant, connection.source) for connection in self.continuous]
        )

    def solve(self) -> None:
        """Try fixed-point iteration, and then a root finder for the continuous signals.

        Fixed-point iteration is enough for discrete signals, and for a loop that exists only
        because an undeclared dependency was assumed.
        """
        known: list[float] = []
        first = None
        for _ in range(len(self.connections) + 1):
            before, known = (
                known,
                [pass_on(self.instances, connection) for connection in self.connections],
            )
            if known == before:
                return
            if first is None:
                first = np.array(
                    [known[self.connections.index(connection)] for connection in self.continuous]
                )
            if max(map(abs, known)) > 1e6 * (1 + np.abs(first).max(initial=0)):
                break  # It diverges, and may soon take an FMU out of its range.
        assert first is not None
        discrete = [
            connection for connection in self.connections if connection not in self.continuous
        ]
        for _ in range(MOST_ROUNDS):
            before = [pass_on(self.instances, connection) for connection in discrete]
            if (first := self._root(first)) is None:
                break
            if before == [pass_on(self.instances, connection) for connection in discrete]:
                return
        names = ", ".join(each.source.path for each in self.connections[:6])
        raise StepFailed(
            self.connections[0].source.component,
            f"no solution was found to the algebraic loop of {names}; give their inputs start "
            "values nearer to one, or break the loop with a lag",
        )

    def _root(self, guess: Array) -> Array | None:
        from scipy.optimize import root

        if not self.continuous:
            return guess
        best, least = guess, np.inf
        for method in ("hybr", "lm"):
            for perturbation in (1e-14, 1e-8):  # Squared steps. 1e-8 suits single precision.
                options = {"xtol": 1e-13, "eps": perturbation}
                found = root(self._residual, guess, method=method, options=options).x
                if (error := self._error(found)) < least:
                    best, least = found, error
                if error < TOLERANCE:
                    return best
        return best if self._error(best) < SINGLE_PRECISION else None

    def _error(self, values: Array) -> float:
        return float(np.max(np.abs(self._residual(values)) / (self.floors + np.abs(values))))

    def _residual(self, values: Array) -> Array:
        for connection, value in zip(self.continuous, values, strict=True):
            _set_input(self.instances, connection, value)
        read = [
            self.instances[each.source.component].get(each.source.variable)[0]
            for each in self.continuous
        ]
        return np.array(read, np.float64) - values
