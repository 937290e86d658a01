"""The `[nodes]` and `[signals]` tables, and the names by which signals are known."""

from typing import Any

from cosim.component import units
from cosim.component.base import declarations
from cosim.component.declarations import Input
from cosim.component.form import Variable
from cosim.component.ports import Port
from cosim.errors import nearest
from cosim.scenario.document import flatten
from cosim.scenario.parts import Draft, check_name
from cosim.scenario.plant import Node, Signal, Wire
from cosim.scenario.problems import AlreadyReported, Problems


class Names:
    """Looks up dotted names. `broken` are the components and nodes already found faulty."""

    def __init__(self, drafts: dict[str, Draft], broken: set[str]) -> None:
        self.drafts = drafts
        self.broken = broken
        self.nodes: dict[str, Node] = {}

    def port(self, path: str) -> tuple[Draft, str]:
        draft, name = self._component(path)
        if name not in draft.form.ports:
            declared = declarations(draft.form.model).items()
            ports = [f"{draft.name}.{key}" for key, port in declared if isinstance(port, Port)]
            raise ValueError(f'there is no port "{path}"; {nearest(path, ports)}')
        return draft, name

    def inputs(self, path: str) -> tuple[Draft, list[Variable]]:
        """The input called `path`: one variable, or three if it has phases."""
        draft, name = self._component(path)
        found = _variables(draft, name)
        if found and found[0].role == "input":
            return draft, found
        inputs = {
            f"{draft.name}.{v.owner}" for v in draft.form.variables.values() if v.role == "input"
        }
        if found or name in dict(draft.form.choices):
            settled = not found or found[0].role == "parameter"
            what = "is fixed for the whole run" if settled else "is computed by the model"
            listed = ", ".join(sorted(inputs)) or "none"
            raise ValueError(f'"{path}" {what}; the inputs of {draft.name} are: {listed}')
        raise ValueError(f'there is no input "{path}"; {nearest(path, inputs)}')

    def signals(self, path: str) -> dict[str, Signal]:
        """The signal called `path`, or its three phases, by their full names."""
        owner = path.partition(".")[0]
        offered = self.offered(owner)
        if path in offered:
            return {path: offered[path]}
        phases = [f"{path}_{phase}" for phase in "abc"]
        if all(phase in offered for phase in phases):
            return {phase: offered[phase] for phase in phases}
        if owner in self.broken:
            raise AlreadyReported
        known = offered or [name for o in [*self.nodes, *self.drafts] for name in self.offered(o)]
        raise ValueError(f'there is no signal "{path}"; {nearest(path, known)}')

    def offered(self, owner: str) -> dict[str, Signal]:
        """Every signal of one node or component."""
        if node := self.nodes.get(owner):
            part, port = min(node.ports, key=lambda port: self.drafts[port[0]].every)
            return {
                f"{owner}.{name}": Signal(part, f"{port}.{name}", node.kind.effort_unit)
                for name in node.kind.effort_names
            }
        variables = self.drafts[owner].form.variables.values() if owner in self.drafts else ()
        return {
            f"{owner}.{v.name}": Signal(owner, v.name, v.unit)
            for v in variables
            if v.public and v.role != "parameter"
        }

    def _component(self, path: str) -> tuple[Draft, str]:
        owner, _, name = path.partition(".")
        if owner in self.drafts:
            return self.drafts[owner], name
        if owner in self.broken:
            raise AlreadyReported
        raise ValueError(
            f'"{path}": there is no component "{owner}"; {nearest(owner, self.drafts)}'
        )


def _variables(draft: Draft, name: str) -> list[Variable]:
    variables = draft.form.variables
    return [variables[name]] if name in variables else draft.form.elements(name)


def read_nodes(table: dict[str, Any], names: Names, problems: Problems) -> None:
    """Fills `names.nodes`."""
    node_of: dict[str, str] = {}
    faults = len(problems.found)
    for name, paths in table.items():
        with problems.at(f"nodes.{name}"):
            check_name(name)
            if name in names.drafts:
                raise ValueError("a component has this name too; rename one of them")
            if not (isinstance(paths, list) and paths and all(isinstance(p, str) for p in paths)):
                raise ValueError(
                    'expected a list of ports, as in ["turbine.shaft", "generator.shaft"]'
                )
            kinds: dict[type[Port], str] = {}
            ports = []
            for path in paths:
                with problems.at(f"nodes.{name}"):
                    draft, port = names.port(path)
                    if path in node_of:
                        raise ValueError(f'"{path}" is on "{node_of[path]}" already; list it once')
                    node_of[path] = name
                    kinds.setdefault(type(draft.form.ports[port]), path)
                    ports.append((draft.name, port))
            if len(kinds) > 1:
                mixed = " and ".join(f'"{path}" is a {k.kind} port' for k, path in kinds.items())
                raise ValueError(f"{mixed}; a node joins ports of one kind")
            if ports:
                names.nodes[name] = Node(name, next(iter(kinds)), ports)
    names.broken |= table.keys() - names.nodes.keys()

    if len(problems.found) == faults:  # Otherwise a port that seems loose may just be misspelt.
        for draft in names.drafts.values():
            for path in (f"{draft.name}.{port}" for port in draft.form.ports):
                if path not in node_of:
                    remedy = "list it under [nodes], alone on a node if it is to be left open"
                    problems.add(path, f"this port is on no node; {remedy}")


def read_wires(
    table: dict[str, Any], names: Names, problems: Problems
) -> tuple[list[Wire], set[Signal]]:
    """The wires, and every input that one was meant for."""
    wires: list[Wire] = []
    driven: set[Signal] = set()
    for path, source in flatten(table):
        with problems.at(f'signals."{path}"'):
            draft, inputs = names.inputs(path)
            targets = [draft.signal(variable) for variable in inputs]
            if driven.intersection(targets):
                raise ValueError("this input has a signal already; an input takes only one")
            driven.update(targets)
            if not isinstance(source, str):
                raise ValueError(
                    f"got {units.show(source)}, expected the name of a signal; "
                    f"a constant goes under [components.{draft.name}]"
                )
            sources, gain = [*names.signals(source).values()], 1.0
            if len(sources) > len(targets):
                raise ValueError(f'"{source}" has three phases; choose one, as in "{source}_a"')
            if not units.same(sources[0].unit, targets[0].unit) or (
                (sources[0].unit == "1") != (targets[0].unit == "1")
            ):
                raise ValueError(
                    f'"{source}" is {_in(sources[0].unit)}, but the input is '
                    f"{_in(targets[0].unit)}; connect a signal of the same kind"
                )
            if len(sources) < len(targets):
                assert isinstance(inputs[0].declaration, Input)
                sources, gain = sources * len(targets), inputs[0].declaration.share
            wires += (Wire(s, t, gain) for s, t in zip(sources, targets, strict=True))
            if draft.given.intersection(variable.name for variable in inputs):
                problems.warn(f"{path} follows {source}, so its own value is not used")
    return wires, driven


def _in(unit: str) -> str:
    return "a plain number" if unit == "1" else f"in {unit}"
