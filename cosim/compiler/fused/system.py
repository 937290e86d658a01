"""Numbers the unknowns of all the members of a fused FMU, and lays out their memory."""

import functools
import itertools
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from cosim.compiler.fused.dae import Dae
from cosim.compiler.fused.kernels import Change, DaeKernels
from cosim.compiler.master_interface import Coupling
from cosim.compiler.memory_layout import RING_SIZE

# The segments of which each member has a part. Those of one tuple have parts of the same sizes.
PARTS = (
    *(("PARAMETERS",), ("INPUTS",), ("OUTPUTS",), ("CONSTANTS",), ("DELAYS", "DELAYED")),
    *(("Q", "Q_NEW", "Q_OLD", "PAST"), ("Z", "Z_NEW"), ("POWER_NEW", "POWER", "ENERGY")),
    *(("RELATIONS_NEW", "RELATIONS"), ("INVALID", "WARNED"), ("UNCONCLUDED",)),
    *(("QUOTED",), ("QUOTED_AT_END",), ("PERIODS",)),
)
# All the segments, in the order on which `fmi2.c` and `c/stepper.c` rely.
SEGMENTS = (
    *("PARAMETERS", "INPUTS", "STEP", "RESTART", "MODE", "HALVED", "EFFORTS"),
    *("COMPANION", "UNCONVERGED", "EFFORT_GUESSES", "OUTPUTS", "SWITCHED", "WANTED_DT", "ENERGY"),
    *("W_OLD", "W_OLDER", "Q_OLD", "PAST", "W", "Q", "Z", "POWER", "W_NEW", "Q_NEW", "Z_NEW"),
    *("POWER_NEW", "RELATIONS", "RELATIONS_NEW", "FROZEN", "SLOPES"),
    *("INVALID", "UNCONCLUDED", "WARNED", "QUOTED", "QUOTED_AT_END"),
    *("DELAYS", "PERIODS", "CONSTANTS", "LONGEST"),  # These follow from the parameters.
    *("DELAYED", "RINGS", "CHANGES", "POINT", "ROWS", "ENTRIES"),
    *("SIZES", "PEAKS", "A0", "DT", "TIME", "CONTROL", "SOLVER"),
)
_SCALARS = (
    "STEP",
    "RESTART",
    "MODE",
    "HALVED",
    "UNCONVERGED",
    "SWITCHED",
    "FROZEN",
    "CHANGES",
    "LONGEST",
    "WANTED_DT",
    "A0",
    "DT",
    "TIME",
)
CONTROL_SIZE = 20


@dataclass(frozen=True)
class SharedUnknowns:
    """The efforts of a node, or any other unknowns that several members read."""

    key: Hashable
    owner: str
    """The node or the component that messages name."""
    is_angle: bool = False


@dataclass(frozen=True)
class Member:
    name: str
    """The first part of its variables' names."""
    owner: str
    dae: Dae
    nodes: dict[str, SharedUnknowns] = field(default_factory=dict)
    """What each of its terminals is joined to."""
    admittance: float = 0.0
    """It is not zero if the member stands for other FMUs on a node. See `c/outer_nodes.c`."""


@dataclass(frozen=True)
class Link:
    """After each step, an input takes an unknown or a sample, times a gain plus an offset."""

    member: str
    input: str
    source: SharedUnknowns | tuple[str, str]
    """A sample is given by the names of its member and of its symbol."""
    gain: float = 1.0
    offset: float = 0.0


@dataclass(frozen=True)
class Column:
    """One unknown of the whole system."""

    owner: str
    name: str
    group: tuple[Hashable, ...]
    is_angle: bool


class FusedSystem:
    def __init__(self, members: Sequence[Member], links: Sequence[Link]) -> None:
        self.members, self.links = members, links
        self.named = {member.name: member for member in members}
        self.outer = [member for member in members if member.admittance]
        self.kinds = {dae: DaeKernels(dae) for dae in dict.fromkeys(m.dae for m in members)}
        self._number_unknowns()
        self._order_matrix()
        self._lay_out()

    def at(self, member: Member | str, segment: str) -> range:
        """The indices in memory of a member's part of a segment."""
        own = self.parts[member if isinstance(member, str) else member.name][_PART_OF[segment]]
        return range(self.starts[segment] + own.start, self.starts[segment] + own.stop)

    def indices(self, segment: str) -> range:
        return range(self.starts[segment], self.starts[segment] + self.sizes[segment])

    def samples(self) -> Iterator[tuple[int, Change]]:
        for member in self.members:
            yield from zip(self.at(member, "Z"), self.kinds[member.dae].changes, strict=True)

    @property
    def coupling(self) -> Coupling:
        switches = {k for k, change in self.samples() if change & Change.RESTARTS}
        owners = {
            k: member.owner
            for member in self.members
            for k in (*self.at(member, "Q"), *self.at(member, "Z"))
            if k not in switches
        }
        efforts = self.indices("EFFORTS")
        entries = itertools.product(range(len(efforts)), [*range(len(efforts)), -1])
        return Coupling(
            efforts=[*efforts],
            companion=[(*at, k) for at, k in zip(entries, self.indices("COMPANION"), strict=True)],
            effort_guesses=[*enumerate(self.indices("EFFORT_GUESSES"))],
            linear=False,
            switches=False,
            memory=self.length,
            history=[*owners],
            samples=[*self.indices("Z")],
            angles=[],
            history_owners=[*owners.values()],
            places={member.name: self._places(member) for member in self.members},
            turning={member.name: member.dae.turning for member in self.members},
        )

    def _places(self, member: Member) -> dict[str, int]:
        dae, at = member.dae, functools.partial(self.at, member)
        first_ring = self.starts["RINGS"] - RING_SIZE * self.starts["DELAYS"]
        listed = (
            (dae.columns.nonzeros(), [self.starts["W"] + k for k in self.numbers[member.name]]),
            ([each.symbol for each in self.kinds[dae].derivatives], at("Q")),
            ([each.symbol for each in dae.samples], at("Z")),
            (dae.having("input").values(), at("INPUTS")),
            ([ln.output for ln in dae.delays], [first_ring + RING_SIZE * k for k in at("DELAYS")]),
        )
        return {str(s): k for symbols, own in listed for s, k in zip(symbols, own, strict=True)}

    def _number_unknowns(self) -> None:
        """The balance of a node's flows is the equation that has the number of its effort."""
        self.columns: list[Column] = []
        self.shared: dict[SharedUnknowns, range] = {}
        self.numbers: dict[str, list[int]] = {}
        """The number of each of a member's `columns`."""

        def added(columns: list[Column]) -> range:
            self.columns += columns
            return range(len(self.columns) - len(columns), len(self.columns))

        for member in self.members:
            own = [
                Column(
                    member.owner,
                    each.symbol.name(),
                    (member.name, each.group),
                    each.kind == "angle",
                )
                for each in member.dae.unknowns
            ]
            self.numbers[member.name] = [*added(own)]
            for port, terminal in member.dae.terminals.items():
                if (node := member.nodes[port]) not in self.shared:
                    names = (effort.name() for effort in terminal.efforts)
                    self.shared[node] = added(
                        [Column(node.owner, n, (node,), node.is_angle) for n in names]
                    )
                self.numbers[member.name] += self.shared[node]

    def _order_matrix(self) -> None:
        """Lay out the Jacobian by columns, and choose an order of elimination with little fill."""
        from scipy.sparse import csc_array
        from scipy.sparse.linalg import splu

        own = [
            (self.numbers[member.name][column], self.numbers[member.name][row])
            for member in self.members
            for row, column in self.kinds[member.dae].entries
        ]
        self.entries = sorted(set(own))
        """The column and the row of each entry of the Jacobian."""
        place = {entry: k for k, entry in enumerate(self.entries)}
        self.places = [place[entry] for entry in own]
        n = len(self.columns)
        columns, rows = (
            np.array([*self.entries, *zip(range(n), range(n), strict=True)], int).reshape(-1, 2).T
        )
        values = np.random.default_rng(0).uniform(1, 2, len(rows))
        values[len(self.entries) :] = 0  # These only give each column a pivot.
        values += 1e-30
        factors = splu(csc_array((values, (rows, columns)), (n, n)), "COLAMD") if n else None
        self.order = np.argsort(factors.perm_c).tolist() if factors else []
        self.most_fill = _most_fill(self.entries, self.order)

    def _lay_out(self) -> None:
        totals = [0] * len(PARTS)
        self.parts: dict[str, list[range]] = {}
        for member in self.members:
            sizes = self.sizes_of(self.kinds[member.dae])
            ends = [
                total + sizes.get(part[0], 0) for total, part in zip(totals, PARTS, strict=True)
            ]
            self.parts[member.name], totals = [*map(range, totals, ends)], ends
        n, self.sizes = len(self.columns), dict.fromkeys(SEGMENTS, 0)
        self.groups = {g: k for k, g in enumerate(dict.fromkeys(c.group for c in self.columns))}
        self.sizes |= {segment: totals[k] for segment, k in _PART_OF.items()}
        self.sizes |= dict.fromkeys(_SCALARS, 1) | dict.fromkeys(
            ("W", "W_NEW", "W_OLD", "W_OLDER"), n
        )
        self.sizes |= dict.fromkeys(("SIZES", "PEAKS"), len(self.groups))
        efforts = 2 * len(self.outer)
        self.sizes |= {"EFFORTS": efforts, "COMPANION": efforts * (efforts + 1)}
        self.sizes["EFFORT_GUESSES"] = len(self.outer)
        for segment in ("POINT", "ROWS", "ENTRIES"):
            self.sizes[segment] = max(self.sizes_of(each)[segment] for each in self.kinds.values())
        self.sizes |= {"SLOPES": self.sizes["INPUTS"], "RINGS": RING_SIZE * self.sizes["DELAYS"]}
        # `c/sparse_lu.c` confirms that this is enough for its struct.
        self.sizes |= {
            "CONTROL": CONTROL_SIZE,
            "SOLVER": len(self.entries) + 2 * self.most_fill + 14 * n + 16,
        }
        ends = [*itertools.accumulate(self.sizes.values())]
        self.starts, self.length = dict(zip(SEGMENTS, [0, *ends], strict=False)), ends[-1]

    @staticmethod
    def sizes_of(kind: DaeKernels) -> dict[str, int]:
        kernels = kind.kernels.values()
        return {s: v.numel() for each in kernels for s, v in (each.reads | each.writes).items()}


_PART_OF = {segment: k for k, part in enumerate(PARTS) for segment in part}


def part_of(segment: str) -> int | None:
    """The index in PARTS of a segment that the members divide among them."""
    return _PART_OF.get(segment)


def _most_fill(entries: list[tuple[int, int]], order: list[int]) -> int:
    """George and Ng's bound on the entries of L and U, whichever rows become the pivots.

    Any row that has an entry in a column may be its pivot, so those rows take on one pattern.
    """
    position = {column: k for k, column in enumerate(order)}
    patterns: dict[int, set[int]] = defaultdict(set)
    for column, row in entries:
        patterns[row].add(position[column])
    beginning: dict[int, list[tuple[int, set[int]]]] = defaultdict(list)
    for pattern in patterns.values():
        beginning[min(pattern)].append((1, pattern))
    fill = 0
    for k in range(len(order)):
        merged = beginning.pop(k, [])
        count, rest = sum(rows for rows, _ in merged), set().union(*(p for _, p in merged)) - {k}
        fill += count + len(rest)
        if rest:  # A column may have no pivot, which leaves all of its rows.
            beginning[min(rest)].append((max(count - 1, 1), rest))
    return fill + len(order)
