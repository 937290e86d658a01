"""Lay out the plant's one-line diagram: components as boxes, and nodes as upright bars."""

import itertools
from collections import defaultdict, deque
from dataclasses import dataclass

from cosim.scenario.plant import Plant

MOST_PARTS = 80
WIDTH, HEIGHT = 150, 46
COLUMN, ROW = 135, 78
MARGIN = 34


@dataclass(frozen=True)
class Shape:
    """A box is placed by its centre. A bar runs down from `y` to `bottom`."""

    name: str
    kind: str
    x: float
    y: float
    bottom: float


@dataclass(frozen=True)
class Line:
    path: str
    kind: str
    label: str


@dataclass(frozen=True)
class Diagram:
    width: float
    height: float
    boxes: list[Shape]
    bars: list[Shape]
    lines: list[Line]


def lay_out(plant: Plant) -> Diagram | None:
    """None if the plant is too large for a picture to help."""
    if len(plant.parts) > MOST_PARTS:
        return None
    shapes = _place(plant)
    lines = [
        Line(_conductor(shapes[part], shapes[node.name]), node.kind.kind, f"{part}.{port}")
        for node in plant.nodes
        for part, port in node.ports
    ]
    signals = defaultdict(list)
    for wire in plant.wires:
        signals[wire.source.part, wire.target.part].append(
            f"{wire.target.part}.{wire.target.variable} = {wire.source.part}.{wire.source.variable}"
        )
    lines += (
        Line(_arrow(shapes[source], shapes[target]), "signal", "\n".join(labels))
        for (source, target), labels in signals.items()
    )
    return Diagram(
        width=max(shape.x for shape in shapes.values()) + WIDTH / 2 + MARGIN,
        height=max(shape.bottom for shape in shapes.values()) + HEIGHT / 2 + MARGIN,
        boxes=[shapes[name] for name in plant.parts],
        bars=[shapes[node.name] for node in plant.nodes],
        lines=lines,
    )


def _place(plant: Plant) -> dict[str, Shape]:
    """Each physical network is a tree from left to right. Parts with no ports go in a row below."""
    near = defaultdict(list)
    for node in plant.nodes:
        for part, _ in node.ports:
            near[node.name].append(part)
            near[part].append(node.name)
    kinds = {name: part.model for name, part in plant.parts.items()}
    kinds |= {node.name: node.kind.kind for node in plant.nodes}
    shapes: dict[str, Shape] = {}
    children: dict[str, list[str]] = {}
    rows = itertools.count()

    def put(name: str, column: int, first: int, last: int) -> None:
        x, top = MARGIN + WIDTH / 2 + column * COLUMN, MARGIN + HEIGHT / 2
        shapes[name] = Shape(name, kinds[name], x, top + first * ROW, top + last * ROW)

    def descend(name: str, column: int) -> int:
        spread = [descend(child, column + 1) for child in children[name]] or [next(rows)]
        put(name, column, spread[0], spread[0] if name in plant.parts else spread[-1])
        return spread[0]

    for root in sorted((name for name in plant.parts if near[name]), key=lambda n: len(near[n])):
        if root not in children:
            children[root], waiting = [], deque([root])
            while waiting:
                parent = waiting.popleft()
                children[parent] = [n for n in dict.fromkeys(near[parent]) if n not in children]
                children |= {child: [] for child in children[parent]}
                waiting += children[parent]
            descend(root, 0)
    base = next(rows)
    for k, name in enumerate(name for name in plant.parts if not near[name]):
        put(name, 2 * (k % 4), base + k // 4, base + k // 4)
    return shapes


def _conductor(box: Shape, bar: Shape) -> str:
    side = 1 if bar.x > box.x else -1
    edge, level = box.x + side * WIDTH / 2, min(max(box.y, bar.y), bar.bottom)
    return f"M{edge},{box.y} h{side * 18} V{level} H{bar.x}"


def _arrow(source: Shape, target: Shape) -> str:
    """It leaves right of a box's middle and arrives left of it, so a pair does not overlap."""
    leave = 1 if target.y >= source.y else -1
    arrive = -leave if target.y != source.y else leave
    x0, y0 = source.x + 25 * leave, source.y + leave * HEIGHT / 2
    x1, y1 = target.x - 25 * arrive, target.y + arrive * (HEIGHT / 2 + 2)
    return f"M{x0},{y0} C{x0},{y0 + leave * 34} {x1},{y1 + arrive * 34} {x1},{y1}"
