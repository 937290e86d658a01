"""Finds the port, input or signal that a dotted path names."""

import copy
from collections.abc import Callable, Mapping, Sequence

from cosim.component.ports import ThreePhase
from cosim.component.rating import Rating
from cosim.equations.variant import ModelVariable
from cosim.errors import nearest
from cosim.inputs.error_list import AlreadyReported
from cosim.scenario import paths
from cosim.scenario.aliases import Aliases
from cosim.scenario.components.builder import ComponentBuilder
from cosim.scenario.components.near_misses import meant_path
from cosim.scenario.system_connectors import ConnectorBuilder
from cosim.system.plant import Converter, Node
from cosim.system.signals import Signal

READINGS = ("frequency", "voltage", "phase_voltage")
"""The RMS readings that every electrical node has."""


class Names:
    """The components and nodes of a plant. `invalid` names those that already have an error."""

    def __init__(self, builders: dict[str, ComponentBuilder], invalid: set[str]) -> None:
        self.builders = builders
        self.invalid = invalid
        self.nodes: dict[str, Node] = {}
        self.inner_nodes: set[str] = set()
        """The nodes that lie inside assemblies."""
        self.added_meters: set[str] = set()
        """The components that were added to make the readings of nodes."""
        self.connectors: dict[str, ConnectorBuilder] = {}
        """The connectors of an SSP's systems, by their dotted names."""
        self.aliases = Aliases()
        self.meter_on: Callable[[str], str] | None = None
        """Gives the name of the component that makes a node's readings."""
        self._signals: dict[str, dict[str, Signal]] = {}

    def copy(self) -> "Names":
        """The components and nodes as they are now."""
        names = Names(dict(self.builders), set(self.invalid))
        names.nodes = dict(self.nodes)
        return names

    def without_aliases(self) -> "Names":
        """The same plant, for paths that already name the parts of assemblies."""
        names = copy.copy(self)
        names.aliases = Aliases()
        return names

    def ratings(
        self, values: Mapping[str, Mapping[str, float]] | None = None
    ) -> dict[str, list[tuple[str, Rating]]]:
        """What each component declares, if `values` replace the start values of those variables."""
        return {name: b.ratings((values or {}).get(name)) for name, b in self.builders.items()}

    def node_of(self) -> dict[tuple[str, str], str]:
        """The node of each port, by the names of the component and the port."""
        return {port: node.name for node in self.nodes.values() for port in node.ports}

    def full_path(self, path: str) -> str:
        """In a plant of one component, a variable may be named without its component."""
        if len(self.builders) != 1 or self.connector(path):
            return path
        (only,) = self.builders.values()
        return paths.qualify(path, only.name, only.find, {*self.nodes, *self.invalid})

    def connector(self, path: str) -> ConnectorBuilder | None:
        """The connector of an SSP's system that `path` names, whole or by one element."""
        found = self.connectors.get(path) or self.connectors.get(paths.without_index(path))
        return found if found and found.find(path) else None

    def port(self, path: str) -> tuple[ComponentBuilder, str]:
        builder, name = self._component(path)
        if name not in builder.ports:
            ports = [f"{builder.name}.{key}" for key in builder.port_names()]
            remedy = builder.how_to_add_port(name) or nearest(path, ports)
            raise ValueError(f'there is no port "{path}"; {remedy}')
        return builder, name

    def inputs(
        self, path: str, *, at_start: bool = False
    ) -> tuple[ComponentBuilder, list[ModelVariable]]:
        """The input called `path`: one variable, or its phases or elements.

        With `at_start`, a parameter that a signal can set during initialisation counts too.
        """
        if connector := self.connector(path):
            connector.check_settable()
            return connector, connector.find(path)
        builder, name = self._component(self.aliases.resolve(path))
        found = builder.find(name)
        if found and (
            found[0].role == "input" or (at_start and builder.takes_signal_at_start(found[0]))
        ):
            return builder, found
        inputs = {
            f"{builder.name}.{v.owner}" for v in builder.variables.values() if v.role == "input"
        }
        inputs.update(self.settable_connectors())
        inputs.update(self.aliases.own_paths(builder.name, "inputs"))
        if found or builder.is_choice(name) or path in self.aliases.own_paths(builder.name, "keys"):
            what = {"parameter": "is fixed for the whole run", "effort": "is set by its node"}.get(
                found[0].role if found else "parameter", "is computed by the model"
            )
            listed = f"the inputs of {builder.name} are: {', '.join(sorted(inputs)[:30])}"
            remedy = listed if inputs else f"{builder.name} has no inputs"
            raise ValueError(f'"{path}" {what}; {remedy}')
        raise ValueError(f'there is no input "{path}"; {meant_path(path, inputs)}')

    def settable_connectors(self) -> list[str]:
        return [name for name, each in self.connectors.items() if not each.connector.source]

    def signals(self, path: str) -> dict[str, Signal]:
        """The signal called `path`, or its phases or elements, by their full names."""
        if connector := self.connector(path):
            return {v.name: connector.reading(v) for v in connector.find(path)}
        inner = self.aliases.resolve(path)
        owner, name = paths.split(inner)
        node = self.nodes.get(owner)
        if node and node.kind is ThreePhase and self.meter_on:
            if name in READINGS or name in (f"phase_voltage_{phase}" for phase in "abc"):
                inner = f"{self.meter_on(owner)}.{name.removesuffix(f'_{node.line}')}"
            elif name == "v" and node.line:
                path, inner = f"{path}_{node.line}", f"{inner}_{node.line}"
        found = self._signals_at(inner, path)
        return {path + each.removeprefix(inner): signal for each, signal in found.items()}

    def _signals_at(self, path: str, written: str) -> dict[str, Signal]:
        owner, name = paths.split(path)
        owned = self.signals_of(owner)
        elements = self.builders[owner].find(name) if owner in self.builders else ()
        arrayed = [f"{owner}.{v.name}" for v in elements if v.name.endswith("]")]
        for group in ([path], [f"{path}_{phase}" for phase in "abc"], arrayed):
            if group and all(each in owned for each in group):
                return {each: owned[each] for each in group}
        if owner in self.invalid:
            raise AlreadyReported
        unknown = f'there is no signal "{written}"'
        is_key = written in self.aliases.own_paths(owner, "keys")
        if is_key or (elements and elements[0].role == "parameter"):
            parts = (b.label for b in self.builders.values() if self._reads(b, owner, name))
            remedy = next((f'; for the reading, record "{part}.{name}"' for part in parts), "")
            raise ValueError(f"{unknown}; it is a parameter, which never changes{remedy}")
        if owner in self.builders and self.builders[owner].needs_three_phases(name):
            raise ValueError(f"{unknown}; it exists only with three phases, and {owner} has one")
        owners = [owner] if owned else [*self.nodes, *self.builders]
        known = [name for each in owners for name in self.known_signals(each)]
        known += self.connectors
        raise ValueError(f"{unknown}; {meant_path(written if name or not owned else '', known)}")

    @staticmethod
    def _reads(part: ComponentBuilder, assembly: str, name: str) -> bool:
        """Whether it is a part of the assembly, and computes something of this name."""
        is_part = part.label.startswith(f"{assembly}.")
        return is_part and any(v.role == "unknown" for v in part.find(name))

    def known_signals(self, owner: str) -> list[str]:
        is_electrical = owner in self.nodes and self.nodes[owner].kind is ThreePhase
        readings = (f"{owner}.{name}" for name in READINGS if is_electrical)
        own = self.aliases.own_paths(owner, "inputs") + self.aliases.own_paths(owner, "outputs")
        is_later_part = owner in self.builders and owner not in self.aliases.interiors
        label = self.builders[owner].label if is_later_part else owner
        of_owner = (label + path.removeprefix(owner) for path in self.signals_of(owner))
        return [*of_owner, *readings, *own]

    def signals_of(self, owner: str) -> dict[str, Signal]:
        """Every signal of one node or component."""
        if node := self.nodes.get(owner):
            component, port = min(node.ports, key=lambda port: self.builders[port[0]].every)
            return {
                f"{owner}.{name}": Signal(component, f"{port}.{name}", node.kind.effort_unit)
                for name in node.kind.effort_names
            }
        if owner not in self._signals and (builder := self.builders.get(owner)):
            shown = filter(builder.is_recordable, builder.variables.values())
            self._signals[owner] = {f"{owner}.{v.name}": builder.signal(v) for v in shown}
        return self._signals.get(owner, {})

    def _component(self, path: str) -> tuple[ComponentBuilder, str]:
        owner, name = paths.split(path)
        if owner in self.builders:
            return self.builders[owner], name
        if owner in self.invalid:
            raise AlreadyReported
        if self.connectors:
            known = [*self.connectors, *self.builders]
            raise ValueError(f'there is no connector or component "{path}"; {nearest(path, known)}')
        remedy = nearest(owner, self.builders)
        if owner in self.nodes:
            remedy = f'"{owner}" is a node, so name one of the components on it'
        raise ValueError(f'"{path}": there is no component "{owner}"; {remedy}')


class ProgramNames:
    """The `NameResolver` of a plant. `driven` are the inputs that signals feed."""

    def __init__(self, names: Names, driven: set[Signal], texts: Mapping[bytes, int]) -> None:
        self._names, self._driven, self._texts = names, driven, texts

    def readable(self, path: str) -> list[Signal]:
        return [*self._names.signals(self._names.full_path(path)).values()]

    def settable(self, path: str) -> tuple[list[Signal], Converter]:
        builder, inputs = self._names.inputs(self._names.full_path(path))
        if isinstance(builder, ConnectorBuilder):
            return self._through(builder, inputs)
        signals = [builder.signal(variable) for variable in inputs]
        if self._driven.intersection(signals):
            raise ValueError("a signal feeds this input; remove its line from [signals]")
        if signals[0].is_text:
            return signals, lambda value: self._as_texts(builder.convert(inputs, value))
        return signals, builder.converter(inputs)

    def _through(
        self, connector: ConnectorBuilder, elements: list[ModelVariable]
    ) -> tuple[list[Signal], Converter]:
        """The inputs that a system's connector feeds, and the converter that gives their values."""
        signals = [each.target for v in elements for each in connector.connections(v)]

        def convert(given: object) -> Sequence[float | bytes]:
            pairs = zip(elements, connector.convert(elements, given), strict=True)
            values = [passed for pair in pairs for passed in connector.passed_on(*pair)]
            return self._as_texts(values) if signals[0].is_text else values

        return signals, convert

    def _as_texts(self, numbers: Sequence[float]) -> list[bytes]:
        texts = [*self._texts]
        return [texts[int(number)] for number in numbers]
