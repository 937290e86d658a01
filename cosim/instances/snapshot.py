"""The whole state of one of our own units, to be carried into another loop or process."""

import ctypes
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cosim.instances.factory import Unit


@dataclass(frozen=True)
class Snapshot:
    memory: NDArray[np.float64]
    efforts: NDArray[np.float64]
    companion: NDArray[np.float64]


def memory_of(unit: Unit) -> NDArray[np.float64]:
    """A view of it. The shell keeps it at the address of the instance."""
    memory = (ctypes.c_double * unit.coupling.memory).from_address(unit.instance.handle)
    return np.ctypeslib.as_array(memory)


def take(unit: Unit) -> Snapshot:
    return Snapshot(memory_of(unit).copy(), unit.efforts.copy(), unit.companion.copy())


def restore(unit: Unit, snapshot: Snapshot) -> None:
    """Into a unit of the same form, which thereby leaves initialisation."""
    unit.instance.exit_initialisation()
    memory_of(unit)[:] = snapshot.memory
    unit.efforts[:], unit.companion[:] = snapshot.efforts, snapshot.companion
