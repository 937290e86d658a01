"""Finds the signals that `[record]` asks for."""

from cosim.inputs.error_list import ErrorList
from cosim.scenario.names import Names
from cosim.scenario.schema import RecordTable
from cosim.system.signals import Signal


def recorded_signals(record: RecordTable, names: Names, problems: ErrorList) -> dict[str, Signal]:
    """The signals to record. The default is every node's efforts and every component's outputs."""
    recorded: dict[str, Signal] = {}
    for path in record.signals or ():
        with problems.at("record.signals"):
            recorded |= names.signals(path)
    if record.signals is None:
        for name, each in names.connectors.items():
            if each.connector.is_outermost and each.connector.source:
                recorded |= names.signals(name)
        for name, node in [*names.nodes.items()]:
            if name not in names.inner_nodes:
                recorded |= names.signals(f"{name}.v") if node.line else names.signals_of(name)
        for name, builder in [*names.builders.items()]:
            own = {} if name in names.added_meters else {v.name: v for v in builder.usual_signals()}
            prefix = name if name in names.aliases.interiors else builder.label
            recorded |= {f"{prefix}.{key}": builder.signal(v) for key, v in own.items()}
            for path in names.aliases.own_paths(name, "outputs"):
                with problems.at(builder.label):
                    recorded |= names.signals(path)
    return recorded
