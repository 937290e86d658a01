"""The hydropower models. They reach the engine through the same hook as anyone else's."""

from cosim.component import Component, hookimpl

from .generators.synchronous import Synchronous
from .generators.synchronous_circuit import SynchronousCircuit
from .loads.load import Load
from .network.meter import Meter
from .turbines.pelton import Pelton


@hookimpl
def cosim_models() -> dict[str, type[Component]]:
    return {
        "load": Load,
        "meter": Meter,
        "pelton": Pelton,
        "synchronous": Synchronous,
        "synchronous_circuit": SynchronousCircuit,
    }
