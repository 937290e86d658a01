"""Which parts belong together, and in what order they step."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from typing import TypeVar

from cosim.scenario.plant import Plant

T = TypeVar("T", bound=Hashable)


def clusters(items: Sequence[T], links: Iterable[Sequence[T]]) -> list[list[T]]:
    """The items in groups that the links join, keeping their order."""
    leader = {item: item for item in items}

    def find(item: T) -> T:
        while leader[item] != item:
            leader[item] = leader[leader[item]]
            item = leader[item]
        return item

    for link in links:
        for other in link[1:]:
            leader[find(other)] = find(link[0])
    groups = defaultdict(list)
    for item in items:
        groups[find(item)].append(item)
    return [*groups.values()]


def islands(plant: Plant) -> list[list[str]]:
    """The parts in groups that share no node and no signal."""
    links = [[part for part, _ in node.ports] for node in plant.nodes]
    links += [[wire.source.part, wire.target.part] for wire in plant.wires]
    return clusters([*plant.parts], links)


def step_order(plant: Plant, names: Sequence[str], coupled: Sequence[str]) -> list[str]:
    """Each part after the sources of its signals. The `coupled` parts step as one.

    A loop of signals is cut where it enters the coupled parts, or else its first part in the file.
    That signal arrives one step late.
    """
    together = set(coupled)
    vertex = {name: "" if name in together else name for name in names}
    sinks: dict[str, list[str]] = defaultdict(list)
    for wire in plant.wires:
        if wire.source.part in vertex:
            sinks[vertex[wire.source.part]].append(vertex[wire.target.part])

    finished: list[str] = []
    seen: set[str] = set()
    for root in ["", *vertex.values()]:
        stack = [] if root in seen else [(root, iter(sinks[root]))]
        seen.add(root)
        while stack:
            sink = next((sink for sink in stack[-1][1] if sink not in seen), None)
            if sink is None:
                finished.append(stack.pop()[0])
            else:
                seen.add(sink)
                stack.append((sink, iter(sinks[sink])))
    return [name for done in reversed(finished) for name in ([done] if done else coupled)]
