"""Which connections depend directly on which, through the components between them."""

from collections import defaultdict
from collections.abc import Sequence

from cosim.system.plant import Connection, Plant


def feedthrough_pairs(
    plant: Plant, connections: Sequence[Connection], *, initially: bool = False
) -> list[tuple[Connection, Connection, bool | None]]:
    """Each connection into a component, with each one out of it, and the feedthrough between."""
    leaving = defaultdict(list)
    for connection in connections:
        leaving[connection.source.component].append(connection)
    return [
        (
            connection,
            out,
            plant.components[connection.target.component].implementation.feedthrough(
                connection.target.variable, out.source.variable, initially=initially
            ),
        )
        for connection in connections
        for out in leaving[connection.target.component]
    ]
