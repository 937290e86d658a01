"""The RMS readings of electrical nodes, such as `bus.frequency`, which come from a meter."""

from dataclasses import replace

from cosim.inputs.error_list import ErrorList
from cosim.registry.plugins import Registry
from cosim.scenario.components.checks import check_models
from cosim.scenario.components.model import ModelBuilder, model_builder
from cosim.scenario.names import Names

METER = "cosim_plugins:voltmeter"
"""The model that makes the readings. One that inherits from it, as `meter` does, serves too."""


class Meters:
    """Finds the meter on a node. If there is none, it adds one to each plant that has the node."""

    def __init__(self, registry: Registry, *plants: Names, uses_parts: bool = True) -> None:
        """With `uses_parts`, the meter of an assembly makes the readings of its node too."""
        self._uses_parts = uses_parts
        self._registry, self._plants = registry, plants
        self.is_closed = False
        """Whether it is too late to add a meter, because the plant has been built."""

    def on(self, node_name: str) -> str:
        """The name of the node's meter. Raises ValueError if it cannot have one."""
        names, model = self._plants[0], self._registry.model(METER)
        node = names.nodes[node_name]
        between = node.two_lines or "all"
        for name, port in node.ports:
            builder = names.builders[name]
            if (
                isinstance(builder, ModelBuilder)
                and issubclass(builder.variant.model, model)
                # A meter with a breaker in it does not read the far side of that breaker.
                and (port == "terminal" or not hasattr(builder.variant.model, "connected"))
                and (self._uses_parts or builder.label == name)
                and builder.line == node.line
                and ("between", between) in builder.variant.choices
            ):
                return name
        if self.is_closed:
            raise ValueError(f'"{node_name}" has no meter; list the reading under record.signals')
        name, problems = f"{node_name}_meter", ErrorList(METER)
        while name in names.builders or name in names.nodes:
            name += "_"
        table = {"model": "voltmeter", "between": between}
        table |= {"phases": "1", "phase": node.line} if node.line else {}
        meter = model_builder(name, table, model, ["terminal"], None, problems)
        check_models([meter], set(), set(), problems)
        problems.raise_any()
        for plant in self._plants:
            if own := plant.nodes.get(node_name):
                plant.builders[name] = meter
                plant.nodes[node_name] = replace(own, ports=[*own.ports, (name, "terminal")])
        names.added_meters.add(name)
        return name
