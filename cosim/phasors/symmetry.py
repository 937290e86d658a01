"""Which variables of a model alternate, and which of them share a frequency.

Half a cycle later, a quantity that alternates has the opposite sign, and any other quantity has the
same. They are called odd and even. The voltages and currents of electrical ports are odd. A sum
needs terms of one parity, and the parity of a product is the sum of its factors' modulo two. So the
equations give linear conditions on the parities, which are solved here. A set of variables is held
as the bits of an integer, and bit 0 stands for the constant "odd".
"""

from collections.abc import Iterable, Iterator

import casadi as ca

from cosim.compiler.fused.dae import Dae
from cosim.component.expression import SX
from cosim.equations.graph import Graph, Node
from cosim.errors import ModelError
from cosim.support.graphs import connected_components

ODD = 1
_SUMS = {ca.OP_ADD, ca.OP_SUB}
_LINEAR = {ca.OP_NEG, ca.OP_TWICE}
_ODD_FUNCTIONS = {ca.OP_INV, ca.OP_TAN, ca.OP_TANH}
_POLYNOMIAL = {*_SUMS, *_LINEAR, ca.OP_MUL, ca.OP_SQ, ca.OP_IF_ELSE_ZERO}
MOST_DEGREE = 4
"""Three points in half a cycle give the fundamental of a polynomial of up to this degree."""


class Symmetry:
    """The parities in a DAE whose terminals `alternating` are electrical.

    Raises ModelError if the equations treat the two half waves differently.
    """

    def __init__(self, dae: Dae, alternating: Iterable[str]) -> None:
        self._dae, self._ports = dae, [*alternating]
        arguments = dae.operators | {each.symbol.name(): each.of for each in dae.derivatives}
        self.graph = Graph(arguments)
        self._bits = {each.symbol.name(): 2 << k for k, each in enumerate(dae.unknowns)}
        self._angles = {each.symbol.name() for each in dae.unknowns if each.kind == "angle"}
        self._efforts = {
            e.name(): port for port in self._ports for e in dae.terminals[port].efforts
        }
        self._parities: list[int] = []
        self._turns: list[tuple[int, int]] = []
        """For a sum of angles: all of them, and those that it has an odd number of times."""
        self._pivots: dict[int, int] = {}
        self._check_essentials()

    def is_odd(self, scalar: SX) -> bool:
        return self._value(self._parity(scalar)) == ODD

    def is_symmetric(self, scalars: Iterable[SX]) -> bool:
        """Whether half a cycle shows all of these. Any conflict in them is no error."""
        for scalar in scalars:
            self.graph.add(scalar)
        return not any(map(self._value, [*self._new_conditions()]))

    def turns(self, name: str) -> bool:
        """Whether the unknown is an angle that turns once in each cycle."""
        return name in self._angles and self._value(self._bits[name]) == ODD

    def areas(self) -> list[list[str]]:
        """The electrical ports, odd unknowns and turning angles, in groups of one frequency.

        Two waves have one frequency if they are added or multiplied. Each group begins with a port.
        """
        carriers: list[str] = []
        links: list[list[str]] = []
        for node, parity, (_, angles) in zip(
            self.graph.nodes, self._parities, self._turns, strict=True
        ):
            own = [carriers[k] for k in node.operands if carriers[k]]
            links.append(own := own or [self._efforts.get(node.name, node.name)])
            carriers.append(own[0] if self._value(parity) or self._value(angles) else "")
        for port in self._ports:
            flows = self._dae.terminals[port].flows
            links.append([port, *filter(None, (carriers[self.graph.add(f)] for f in flows))])
        names = [*dict.fromkeys([*self._ports, *filter(None, carriers)])]
        groups = connected_components(names, (link for link in links if link[1:]))
        with_ports = [group for group in groups if group[0] in self._ports]
        with_ports[0] += [name for group in groups if group not in with_ports for name in group]
        return with_ports

    def distorts(self) -> bool:
        """Whether a single wave passes through a function that three points cannot follow."""
        waves: list[frozenset[str]] = []
        degrees: list[int] = []
        for node, parity in zip(self.graph.nodes, self._parities, strict=True):
            if node.name or any(self._turns[k][0] for k in node.operands):
                waves.append(frozenset([node.name or "angle"] if self._value(parity) else []))
                degrees.append(len(waves[-1]))
                continue
            waves.append(frozenset().union(*(waves[k] for k in node.operands)))
            own = [degrees[k] for k in node.operands]
            is_product = node.operation in (ca.OP_MUL, ca.OP_SQ)
            degrees.append(own[0] + own[-1] if is_product else max(own, default=0))
            is_division = node.operation == ca.OP_DIV and not own[1]
            if node.operation not in _POLYNOMIAL and not is_division:
                bent = (k for k in node.operands if degrees[k])
                if any(len(waves[k]) == 1 or self._value(self._parities[k]) for k in bent):
                    return True
            if len(waves[-1]) == 1 and degrees[-1] > MOST_DEGREE:
                return True
        return False

    def _check_essentials(self) -> None:
        dae = self._dae
        for port, terminal in dae.terminals.items():
            for flow in terminal.flows:
                self._require(f"the flow of {port}", flow, ODD if port in self._ports else 0)
        for unknown in dae.unknowns:
            self._require(f"the equation of {unknown.symbol.name()}", unknown.residual, None)
        for sample in dae.samples:
            name = "previous() or delay()" if sample.kind == "previous" else sample.symbol.name()
            self._require(f"the update of {name}", sample.update, 0)
        # A Park transform and its inverse allow either parity, but their angle turns.
        for node in self.graph.nodes if self._ports else ():
            if node.operation in (ca.OP_SIN, ca.OP_COS):
                for angle in _bits_of(self._turns[node.operands[0]][0]):
                    self._holds(angle ^ ODD)

    def _require(self, label: str, scalar: SX, parity: int | None) -> None:
        root = self.graph.add(scalar)
        conditions = [*self._new_conditions(), self._turns[root][0]]
        if parity is not None and not scalar.is_zero():
            conditions.append(self._parities[root] ^ parity)
        if not all(map(self._holds, conditions)):
            raise ModelError(
                f"{label} depends on the shape or the sign of a wave, which phasors do not have"
            )

    def _holds(self, condition: int) -> bool:
        """Make a sum of parities even, if the earlier conditions allow that."""
        while condition.bit_length() in self._pivots:
            condition ^= self._pivots[condition.bit_length()]
        if condition > ODD:
            self._pivots[condition.bit_length()] = condition
        return condition != ODD

    def _value(self, parity: int) -> int:
        """Variables whose parity nothing fixes are even."""
        while parity > ODD:
            top = parity.bit_length()
            parity ^= self._pivots.get(top, 1 << top - 1)
        return parity

    def _parity(self, scalar: SX) -> int:
        root = self.graph.add(scalar)
        for _ in self._new_conditions():
            pass
        return self._parities[root]

    def _new_conditions(self) -> Iterator[int]:
        """Work out the parities of the new nodes. Yields the sums of parities that must be even."""
        for node in self.graph.nodes[len(self._parities) :]:
            turns = self._turns_of(node)
            parity, conditions = (0, []) if turns[0] else self._parity_of(node)
            self._turns.append(turns)
            self._parities.append(parity)
            yield from conditions
            if turns[0]:  # Whatever else is in a sum of angles must be even.
                yield from (self._parities[k] for k in node.operands)
            elif node.operation not in (ca.OP_SIN, ca.OP_COS) and not node.name:
                angles = (self._turns[k][0] for k in node.operands)
                yield from (bit for each in angles for bit in _bits_of(each))

    def _turns_of(self, node: Node) -> tuple[int, int]:
        if node.name in self._angles:
            return self._bits[node.name], self._bits[node.name]
        own = [self._turns[k] for k in node.operands]
        if node.operation in _SUMS:
            return own[0][0] | own[1][0], own[0][1] ^ own[1][1]
        if node.operation in _LINEAR:
            return own[0][0], own[0][1] * (node.operation == ca.OP_NEG)
        return 0, 0

    def _parity_of(self, node: Node) -> tuple[int, list[int]]:
        own, operation = [self._parities[k] for k in node.operands], node.operation
        if node.name.startswith("means#"):
            return 0, own
        if node.name.startswith("quadratures#"):
            return ODD, [own[0] ^ ODD]
        if not own:
            return ODD if node.name in self._efforts else self._bits.get(node.name, 0), []
        if node.name or operation in _LINEAR | _ODD_FUNCTIONS:
            return own[0], []
        if operation in (ca.OP_SIN, ca.OP_COS):
            return self._turns[node.operands[0]][1] ^ own[0] * (operation == ca.OP_SIN), []
        if operation in _SUMS:
            return own[0], [own[0] ^ own[1]]
        if operation in (ca.OP_MUL, ca.OP_DIV):
            return own[0] ^ own[1], []
        if operation in (ca.OP_SQ, ca.OP_FABS):
            return 0, []
        if operation == ca.OP_IF_ELSE_ZERO:
            return own[1], [own[0]]
        last = self.graph.nodes[node.operands[-1]].value
        if operation in (ca.OP_POW, ca.OP_CONSTPOW) and last.is_integer():
            return own[0] * (int(last) % 2), []
        if operation == ca.OP_FMAX and self._is_negative_bound(node):
            return own[0], [own[1]]
        if operation == ca.OP_FMIN and self._completes_clipping(node):
            return own[0], [own[1]]
        return 0, own

    def _completes_clipping(self, node: Node) -> bool:
        """Whether the node is `limit(x, -a, a)`, which keeps the parity of x."""
        inner, high = (self.graph.nodes[k] for k in node.operands)
        if inner.operation != ca.OP_FMAX:
            return False
        low = self.graph.nodes[inner.operands[1]].value
        return bool(ca.is_equal(low, -high.value, 4) or (low + high.value).is_zero())

    def _is_negative_bound(self, node: Node) -> bool:
        """Whether the node is the inner half of such a `limit`."""
        outer = (each for each in self.graph.nodes if each.operation == ca.OP_FMIN)
        return any(
            self.graph.nodes[each.operands[0]] is node and self._completes_clipping(each)
            for each in outer
        )


def _bits_of(bits: int) -> Iterator[int]:
    return (1 << k for k in range(bits.bit_length()) if bits >> k & 1)
