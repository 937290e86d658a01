"""Which connections depend directly on which, through the components between them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from cosim.support.graphs import strongly_connected_components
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


def initial_order(
    plant: Plant, connections: Sequence[Connection]
) -> Iterator[tuple[list[Connection], bool]]:
    """Groups in the order of the declared dependencies, each with whether it is an algebraic loop.

    A dependency that is not declared is assumed.
    """
    links = [
        (a, b)
        for a, b, direct in feedthrough_pairs(plant, connections, initially=True)
        if direct is not False
    ]
    looped = {a for a, b in links if a == b}
    for group in strongly_connected_components(connections, links):
        yield group, bool(group[1:]) or group[0] in looped
