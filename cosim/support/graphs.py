"""The connected components and the strongly connected components of a graph."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TypeVar

T = TypeVar("T", bound=Hashable)


def connected_components(items: Sequence[T], links: Iterable[Sequence[T]]) -> list[list[T]]:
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


def strongly_connected_components(
    roots: Sequence[T], links: Iterable[tuple[T, T]]
) -> list[list[T]]:
    """The strongly connected groups, each after those that link to it.

    A group begins with the item by which a search from the `roots`, in their order, entered it.
    """
    sinks: dict[T, list[T]] = defaultdict(list)
    sources: dict[T, list[T]] = defaultdict(list)
    for source, sink in links:
        sinks[source].append(sink)
        sources[sink].append(source)
    seen: set[T] = set()
    order = [item for root in roots for item in _reached(root, sinks, seen)][::-1]
    rank = {item: k for k, item in enumerate(order)}
    seen.clear()
    groups = (_reached(root, sources, seen) for root in order)
    return [sorted(group, key=rank.__getitem__) for group in groups if group]


def _reached(root: T, links: Mapping[T, list[T]], seen: set[T]) -> list[T]:
    """A depth-first search from `root`. Returns the items not yet `seen`, in post-order."""
    finished = []
    stack = [] if root in seen else [(root, iter(links[root]))]
    seen.add(root)
    while stack:
        for item in stack[-1][1]:
            if item not in seen:
                seen.add(item)
                stack.append((item, iter(links[item])))
                break
        else:
            finished.append(stack.pop()[0])
    return finished
