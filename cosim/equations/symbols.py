"""Small operations on CasADi's expression graphs."""

from collections.abc import Iterable, Mapping

import casadi as ca

from cosim.component.expression import SX


def column(values: Iterable[SX]) -> SX:
    """The values stacked as one dense column, which may be empty."""
    return ca.densify(ca.vertcat(ca.SX(0, 1), *values))


def names_in(expression: SX) -> set[str]:
    return {symbol.name() for symbol in ca.symvar(ca.SX(expression))}


def replace(expression: SX, values: Mapping[str, SX]) -> SX:
    """`expression` with each named symbol replaced, once."""
    old = [symbol for symbol in ca.symvar(expression) if symbol.name() in values]
    if not old:
        return expression
    return ca.substitute(expression, column(old), column(values[s.name()] for s in old))


def expand(expression: SX, definitions: Mapping[str, SX]) -> SX:
    """Replace until no defined symbol is left. The definitions must not form a cycle."""
    while not names_in(expression).isdisjoint(definitions):
        expression = replace(expression, definitions)
    return expression


def reach(names: Iterable[str], uses: Mapping[str, set[str]]) -> set[str]:
    """The transitive closure of `names` under `uses`."""
    found, waiting = set(), list(names)
    while waiting:
        name = waiting.pop()
        if name not in found:
            found.add(name)
            waiting.extend(uses.get(name, ()))
    return found


def magnitude(expression: SX, leaves: Mapping[str, SX]) -> SX:
    """The size that a scalar would have if no terms cancelled, by which its residual is scaled.

    `leaves` gives the size of particular symbols.
    """
    known: dict[int, SX] = {}
    alive = []  # A hash is an address, so the nodes must outlive `known`.

    def size(node: SX) -> SX:
        key = node.element_hash()
        if key not in known:
            alive.append(node)
            known[key] = measure(node)
        return known[key]

    def measure(node: SX) -> SX:
        if node.is_symbolic() and node.name() in leaves:
            return leaves[node.name()]
        if node.is_op(ca.OP_ADD) or node.is_op(ca.OP_SUB):
            return size(node.dep(0)) + size(node.dep(1))
        if node.is_op(ca.OP_MUL):
            return size(node.dep(0)) * size(node.dep(1))
        if node.is_op(ca.OP_DIV):
            return size(node.dep(0)) / ca.fabs(node.dep(1))
        if node.is_op(ca.OP_NEG):
            return size(node.dep(0))
        if node.is_op(ca.OP_IF_ELSE_ZERO):
            return ca.if_else(node.dep(0), size(node.dep(1)), 0)
        return ca.fabs(node)

    return size(expression)
