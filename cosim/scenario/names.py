"""Finds the port, input or signal that a dotted path names."""

from collections.abc import Mapping, Sequence

from cosim.equations.variant import ModelVariable
from cosim.errors import nearest
from cosim.inputs.error_list import AlreadyReported
from cosim.scenario import paths
from cosim.scenario.components.builder import ComponentBuilder
from cosim.system.plant import Converter, Node
from cosim.system.signals import Signal


class Names:
    """The components and nodes of a plant. `invalid` names those that already have an error."""

    def __init__(self, builders: dict[str, ComponentBuilder], invalid: set[str]) -> None:
        self.builders = builders
        self.invalid = invalid
        self.nodes: dict[str, Node] = {}
        self._signals: dict[str, dict[str, Signal]] = {}

    def full_path(self, path: str) -> str:
        """In a plant of one component, a variable may be named without its component."""
        if len(self.builders) != 1:
            return path
        (only,) = self.builders.values()
        return paths.qualify(path, only.name, only.find, {*self.nodes, *self.invalid})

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
        builder, name = self._component(path)
        found = builder.find(name)
        if found and (
            found[0].role == "input" or (at_start and builder.takes_signal_at_start(found[0]))
        ):
            return builder, found
        inputs = {
            f"{builder.name}.{v.owner}" for v in builder.variables.values() if v.role == "input"
        }
        if found or builder.is_choice(name):
            what = {"parameter": "is fixed for the whole run", "effort": "is set by its node"}.get(
                found[0].role if found else "parameter", "is computed by the model"
            )
            listed = f"the inputs of {builder.name} are: {', '.join(sorted(inputs)[:30])}"
            remedy = listed if inputs else f"{builder.name} has no inputs"
            raise ValueError(f'"{path}" {what}; {remedy}')
        raise ValueError(f'there is no input "{path}"; {nearest(path, inputs)}')

    def signals(self, path: str) -> dict[str, Signal]:
        """The signal called `path`, or its phases or elements, by their full names."""
        owner, name = paths.split(path)
        owned = self.signals_of(owner)
        elements = self.builders[owner].find(name) if owner in self.builders else ()
        arrayed = [f"{owner}.{v.name}" for v in elements if v.name.endswith("]")]
        for group in ([path], [f"{path}_{phase}" for phase in "abc"], arrayed):
            if group and all(each in owned for each in group):
                return {each: owned[each] for each in group}
        if owner in self.invalid:
            raise AlreadyReported
        if elements and elements[0].role == "parameter":
            raise ValueError(f'there is no signal "{path}"; it is a parameter, which never changes')
        if owned and not name:
            raise ValueError(f'there is no signal "{path}"; {nearest("", owned)}')
        known = owned or [
            name for o in [*self.nodes, *self.builders] for name in self.signals_of(o)
        ]
        raise ValueError(f'there is no signal "{path}"; {nearest(path, known)}')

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
        signals = [builder.signal(variable) for variable in inputs]
        if self._driven.intersection(signals):
            raise ValueError("a signal feeds this input; remove its line from [signals]")
        if signals[0].is_text:
            return signals, lambda value: self._as_texts(builder.convert(inputs, value))
        return signals, builder.converter(inputs)

    def _as_texts(self, numbers: Sequence[float]) -> list[bytes]:
        texts = [*self._texts]
        return [texts[int(number)] for number in numbers]
