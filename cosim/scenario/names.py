"""The dotted names by which ports, inputs and signals are known."""

from collections.abc import Mapping, Sequence

from cosim.equations.variant import ModelVariable
from cosim.errors import nearest
from cosim.inputs.error_list import AlreadyReported
from cosim.scenario import paths
from cosim.scenario.components.builder import ComponentBuilder
from cosim.system.plant import Converter, Node
from cosim.system.signals import Signal


class Names:
    """`broken` are the components and nodes already found faulty."""

    def __init__(self, drafts: dict[str, ComponentBuilder], broken: set[str]) -> None:
        self.drafts = drafts
        self.broken = broken
        self.nodes: dict[str, Node] = {}
        self._offers: dict[str, dict[str, Signal]] = {}

    def full_path(self, path: str) -> str:
        """In a plant of one component, a variable may be named without its component."""
        if len(self.drafts) != 1:
            return path
        (only,) = self.drafts.values()
        return paths.qualify(path, only.name, only.find, {*self.nodes, *self.broken})

    def port(self, path: str) -> tuple[ComponentBuilder, str]:
        draft, name = self._component(path)
        if name not in draft.ports:
            ports = [f"{draft.name}.{key}" for key in draft.port_names()]
            remedy = nearest(path, ports)
            if not ports and draft.is_foreign:
                remedy = f'map one, as in ports.{name} = {{ speed = "w", torque = "tau" }}'
            raise ValueError(f'there is no port "{path}"; {remedy}')
        return draft, name

    def inputs(
        self, path: str, *, at_start: bool = False
    ) -> tuple[ComponentBuilder, list[ModelVariable]]:
        """The input called `path`: one variable, or its phases or elements.

        With `at_start`, a parameter that can take a signal counts too.
        """
        draft, name = self._component(path)
        found = draft.find(name)
        if found and (
            found[0].role == "input" or (at_start and draft.takes_signal_at_start(found[0]))
        ):
            return draft, found
        inputs = {f"{draft.name}.{v.owner}" for v in draft.variables.values() if v.role == "input"}
        if found or draft.is_choice(name):
            what = {"parameter": "is fixed for the whole run", "effort": "is set by its node"}.get(
                found[0].role if found else "parameter", "is computed by the model"
            )
            listed = ", ".join(sorted(inputs)[:30]) or "none"
            raise ValueError(f'"{path}" {what}; the inputs of {draft.name} are: {listed}')
        raise ValueError(f'there is no input "{path}"; {nearest(path, inputs)}')

    def signals(self, path: str) -> dict[str, Signal]:
        """The signal called `path`, or its phases or elements, by their full names."""
        owner, name = paths.split(path)
        offered = self.offered(owner)
        elements = self.drafts[owner].find(name) if owner in self.drafts else ()
        arrayed = [f"{owner}.{v.name}" for v in elements if v.name.endswith("]")]
        for group in ([path], [f"{path}_{phase}" for phase in "abc"], arrayed):
            if group and all(each in offered for each in group):
                return {each: offered[each] for each in group}
        if owner in self.broken:
            raise AlreadyReported
        known = offered or [name for o in [*self.nodes, *self.drafts] for name in self.offered(o)]
        raise ValueError(f'there is no signal "{path}"; {nearest(path, known)}')

    def offered(self, owner: str) -> dict[str, Signal]:
        """Every signal of one node or component."""
        if node := self.nodes.get(owner):
            component, port = min(node.ports, key=lambda port: self.drafts[port[0]].every)
            return {
                f"{owner}.{name}": Signal(component, f"{port}.{name}", node.kind.effort_unit)
                for name in node.kind.effort_names
            }
        if owner not in self._offers and (draft := self.drafts.get(owner)):
            shown = filter(draft.is_recordable, draft.variables.values())
            self._offers[owner] = {f"{owner}.{v.name}": draft.signal(v) for v in shown}
        return self._offers.get(owner, {})

    def _component(self, path: str) -> tuple[ComponentBuilder, str]:
        owner, name = paths.split(path)
        if owner in self.drafts:
            return self.drafts[owner], name
        if owner in self.broken:
            raise AlreadyReported
        raise ValueError(
            f'"{path}": there is no component "{owner}"; {nearest(owner, self.drafts)}'
        )


class ProgramNames:
    """The `NameResolver` of a plant. `driven` are the inputs that signals feed."""

    def __init__(self, names: Names, driven: set[Signal], texts: Mapping[bytes, int]) -> None:
        self._names, self._driven, self._texts = names, driven, texts

    def readable(self, path: str) -> list[Signal]:
        return [*self._names.signals(self._names.full_path(path)).values()]

    def settable(self, path: str) -> tuple[list[Signal], Converter]:
        draft, inputs = self._names.inputs(self._names.full_path(path))
        signals = [draft.signal(variable) for variable in inputs]
        if self._driven.intersection(signals):
            raise ValueError("a signal feeds this input; remove its line from [signals]")
        if signals[0].is_text:
            return signals, lambda value: self._as_texts(draft.convert(inputs, value))
        return signals, lambda value: draft.convert(inputs, value)

    def _as_texts(self, numbers: Sequence[float]) -> list[bytes]:
        texts = [*self._texts]
        return [texts[int(number)] for number in numbers]
