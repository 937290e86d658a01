"""Finds the inputs on which each output of an exported FMU depends directly, with no state between.

A master orders its FMUs by these dependencies, and takes a cycle of them for an algebraic loop.
They follow from the structure of the whole plant's equations. Each unknown is matched with an
equation, and depends on the other symbols in it. A dependency is listed wherever there is doubt.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace as replace_fields

import casadi as ca
import numpy as np

from cosim.equations.symbols import column, names_in, reach, replace
from cosim.equations.tracing import Trace
from cosim.exporting.specification import ExportSpec
from cosim.support.graphs import strongly_connected_components
from cosim.system.plant import Connection, Plant

Dependencies = dict[str, list[str]]
"""For each output, the names of the variables on which it depends. One may be left out if that is
not known."""


def output_dependencies(spec: ExportSpec) -> tuple[Dependencies, Dependencies]:
    """The dependencies of the outputs during the run, and those during initialisation."""
    inputs, plant = spec.having("input"), spec.plant
    if inputs and any(c.ports and name not in plant.traces for name, c in plant.components.items()):
        return {}, {}
    graph = _Graph(plant) if inputs else None
    settles = plant.experiment.start_from == "steady"
    running, starting = {}, {}
    for output in spec.having("output"):
        assert output.signal
        now, first = graph.sources(output.signal.path) if graph else (set(), set())
        running[output.name] = [v.name for v in inputs if any(t.path in now for t in v.targets)]
        starting[output.name] = [
            v.name
            for v in spec.having("first_value", "parameter", "input")
            if v.role != "input"
            or (settles and not v.fed_back)
            or any(target.path in first for target in v.targets)
        ]
    return running, starting


def within_system(
    spec: ExportSpec, connections: Iterable[Connection], fmu_of: Mapping[str, str]
) -> ExportSpec:
    """Mark the inputs that close a loop of FMUs, among which `fmu_of` shares the components.

    If each FMU of a loop sought a steady state for the other's outputs, the start would be an
    algebraic loop. Cosim has solved it already, so these inputs leave the start as it was exported.
    """
    links = {
        c.target: (fmu_of[c.source.component], fmu_of[c.target.component]) for c in connections
    }
    loops = strongly_connected_components([*dict.fromkeys(fmu_of.values())], links.values())
    closing = {s for s, link in links.items() if any({*link} <= {*loop} for loop in loops)}
    variables = [
        replace_fields(v, fed_back=v.role == "input" and v.signal in closing)
        for v in spec.variables
    ]
    return replace_fields(spec, variables=variables)


class _Graph:
    """The symbols of a plant, named as COMPONENT.SYMBOL, and what each is computed from."""

    def __init__(self, plant: Plant) -> None:
        self.uses: dict[str, set[str]] = defaultdict(set)
        self.start_uses: dict[str, set[str]] = defaultdict(set)
        """What the first values of states and samples are computed from."""
        self.rows: list[set[str]] = []
        self.unknowns: set[str] = set()
        self.rate_of: dict[str, str] = {}
        for name, trace in plant.traces.items():
            self._add_equations(name, trace, plant.components[name].values)
        for node in plant.nodes:
            for effort, flow in zip(node.kind.effort_names, node.kind.flow_names, strict=True):
                first, *others = (f"{name}.{port}.{effort}" for name, port in node.ports)
                self.rows += ({first, other} for other in others)
                self.rows.append({f"{name}.{port}.{flow}" for name, port in node.ports})
        for connection in plant.connections:
            self.uses[connection.target.path].add(connection.source.path)
        self._black_boxes = {
            name: each for name, each in plant.components.items() if name not in plant.traces
        }
        self._solve()

    def sources(self, symbol: str) -> tuple[set[str], set[str]]:
        """All that a symbol depends on in the run, and all that it depends on at the start."""
        return self._reach(symbol, initially=False), self._reach(symbol, initially=True)

    def _reach(self, symbol: str, *, initially: bool) -> set[str]:
        found, waiting = set(), [symbol]
        while waiting:
            if (path := waiting.pop()) in found:
                continue
            found.add(path)
            waiting += self.uses.get(path, ())
            waiting += self.start_uses.get(path, ()) if initially else ()
            name, _, output = path.partition(".")
            if (box := self._black_boxes.get(name)) and output not in box.values:
                depends = box.implementation.feedthrough
                waiting += (
                    f"{name}.{given}"
                    for given in box.values
                    if depends(given, output, initially=initially) is not False
                )
        return found

    def _add_equations(self, component: str, trace: Trace, values: Mapping[str, float]) -> None:
        operators = trace.operators

        def paths(expression: ca.SX) -> set[str]:
            return {f"{component}.{name}" for name in names_in(expression)}

        rows = column(left - right for _, left, right in trace.equations)
        rows = replace(rows, operators.values_in_a_run)
        self.rows += map(paths, ca.vertsplit(rows)) if rows.numel() else ()
        self.unknowns |= {
            f"{component}.{v.name}" for v in trace.having("unknown", "effort", "flow")
        }
        for symbol, comparison in operators.conditions:
            self.uses[f"{component}.{symbol.name()}"] |= paths(comparison)

        numbers = {v.name: ca.SX(values[v.name]) for v in trace.having("parameter")}
        may_vanish = {v.name for v in trace.having("input", "sampled")}
        may_vanish |= {symbol.name() for symbol, _ in operators.conditions}
        starts = paths(column(trace.starts.values()))
        for symbol, stored in operators.derivatives:
            rate, state = f"{component}.{symbol.name()}", f"{component}.state of {symbol.name()}"
            self.unknowns.add(rate)
            # A quantity is no state while its rate has no coefficient, as in a pure resistance.
            coefficients = replace(column([ca.jacobian(rows, symbol)]), numbers)
            if any(
                not each.is_zero() and may_vanish.isdisjoint(names_in(each))
                for each in ca.vertsplit(coefficients)
            ):
                self.rows.append(paths(stored) | {state})
                self.rate_of[state], self.start_uses[state] = rate, starts
        first = [(trace.symbols[name], value) for name, value in trace.starts.items()]
        first += [*operators.previous, *((delay.symbol, delay.start) for delay in operators.delays)]
        for symbol, value in first:
            self.start_uses[f"{component}.{symbol.name()}"] |= paths(value)

    def _solve(self) -> None:
        """Fill in `uses` for the unknowns, by Dulmage and Mendelsohn's decomposition.

        Where states constrain each other, as two inertias on a shaft do, some unknowns have too
        many equations and others too few. In those two parts, all the symbols of an equation are
        taken to depend on each other.
        """
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import maximum_bipartite_matching

        names = sorted(self.unknowns)
        index = {name: k for k, name in enumerate(names)}
        within = [sorted(index[name] for name in row & self.unknowns) for row in self.rows]
        ends = np.cumsum([0, *map(len, within)], dtype=np.int32)
        columns = np.array([k for row in within for k in row], np.int32)
        matrix = csr_array((np.ones(len(columns)), columns, ends), (len(within), len(names)))
        matched = maximum_bipartite_matching(matrix, perm_type="row")
        row_of = {name: int(row) for name, row in zip(names, matched, strict=True) if row >= 0}

        users = defaultdict(set)
        for name, k in row_of.items():
            self.uses[name] |= self.rows[k]
            for other in self.rows[k] & self.unknowns:
                users[other].add(name)
        too_few = reach(self.unknowns - row_of.keys(), users)
        spare = [self.rows[k] for k in {*range(len(self.rows))} - {*row_of.values()}]
        solved_from = {name: self.rows[row] & self.unknowns for name, row in row_of.items()}
        too_many = reach({name for row in spare for name in row & self.unknowns}, solved_from)
        for part, rows in ((too_few, []), (too_many, spare)):
            for row in [*rows, *(self.rows[row_of[name]] for name in part & row_of.keys())]:
                for name in row & part:
                    self.uses[name] |= row

        # The missing equations are the derivatives of the constraints between the states.
        for row in self.rows:
            for state in row & self.rate_of.keys():
                if self.rate_of[state] in too_few:
                    tied = reach(row, self.uses)
                    rates = {self.rate_of[each] for each in tied & self.rate_of.keys()}
                    self.uses[self.rate_of[state]] |= tied | rates
