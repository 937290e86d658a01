"""Change what the inputs of a loop's components receive, for a while."""

import contextlib
import ctypes
from collections.abc import Iterable, Iterator, Sequence

from cosim.master.loop import Loop
from cosim.system.plant import Connection


@contextlib.contextmanager
def rescaled(
    loop: Loop, connections: Sequence[Connection], factor: float, shifts: Iterable[float]
) -> Iterator[None]:
    """Each connection passes on `factor` times its signal plus a shift, in the signal's unit."""

    def write(connection: Connection, factor: float, shift: float) -> None:
        plan, name = loop.plan, connection.target.component
        instance = plan.c_instances[plan.schedule.position[name]]
        at = 8 * plan.connections[name].index(connection)
        gain, offset = factor * connection.gain, connection.offset + shift * connection.gain
        ctypes.c_double.from_address(instance.gains + at).value = gain
        ctypes.c_double.from_address(instance.offsets + at).value = offset

    for connection, shift in zip(connections, shifts, strict=True):
        write(connection, factor, shift)
    try:
        yield
    finally:
        for connection in connections:
            write(connection, 1, 0)
