"""The instantaneous values that the states of a phasor run stand for."""

from collections.abc import Sequence

import numpy as np

from cosim.compiler.master_interface import Coupling
from cosim.compiler.memory_layout import RING_SIZE
from cosim.phasors.form import SUFFIXES
from cosim.support.arrays import Array

_HARMONICS = ((0, 1), (1, 1), (1, 1j), (2, 1), (2, 1j))
"""The order of each of a variable's terms, and the factor that makes it real or imaginary."""


class Waves:
    """`memories` are those of the fused FMU at the `times`, of which the last is the moment.

    Phasors have no absolute angle. So the first frame of each network has the angle zero at the
    moment. Before the first of the `times`, the phasors are as they were then.
    """

    def __init__(
        self, coupling: Coupling, run_start: float, times: Sequence[float], memories: Array
    ) -> None:
        self._coupling, self._places, self._turning = coupling, coupling.places, coupling.turning
        self.run_start, self.moment = run_start, times[-1]
        self._ages, self._memories = np.array(times) - self.moment, memories
        frames = (own for name, own in self._places.items() if name.endswith(").angle"))
        self._leads = {own["speed"]: memories[-1, own["angle"]] for own in frames if "speed" in own}
        """The angle at the moment of each frame but the first, by the index of its speed."""

    def before(self, seconds: float, *, was_steady: bool) -> "Waves | None":
        """The waves up to a moment that is at least so much earlier, if the run had begun by then.

        A run that `was_steady` counts as having been so before its start.
        """
        count = int(np.searchsorted(self._ages, -seconds + 1e-6))
        if not (count or was_steady):
            return None
        times = self.moment + (self._ages[:count] if count else np.array([-seconds]))
        return Waves(self._coupling, self.run_start, times.tolist(), self._memories[: len(times)])

    def turns(self, member: str, name: str) -> bool:
        """Whether the phasors say how the quantity varies within a cycle."""
        return name in self._turning[member]

    def is_discrete(self, member: str, name: str) -> bool:
        return self._places[member].get(name) in self._coupling.samples

    def has(self, member: str, name: str) -> bool:
        return any(name + suffix in self._places[member] for suffix in SUFFIXES)

    def of(self, member: str, name: str, times: Array, *, holds: bool = False) -> Array:
        """The values at `times`, which rise to zero at the moment.

        A value that `holds` is not interpolated. It changes just after the earlier of two states.
        """
        places = self._places[member]
        if holds:
            return self._memories[:, places[name]].take(np.searchsorted(self._ages, times - 1e-9))
        speed, turns = self._turning[member].get(name, ("speed", 0))  # The default suits a node.
        theta = self._angle(places[speed], times) if speed in places else np.zeros(len(times))
        values: Array = turns * theta
        for suffix, (order, factor) in zip(SUFFIXES, _HARMONICS, strict=True):
            if (place := places.get(name + suffix)) is not None:
                values += self._term(place, times) * (factor * np.exp(1j * order * theta)).real
        return values

    def ring(self, member: str, name: str) -> Array:
        """The ring buffer of a delay line at the moment."""
        first = self._places[member][f"{name}.output"]
        return self._memories[-1, first : first + RING_SIZE]

    def _term(self, place: int, times: Array) -> Array:
        return np.interp(times, self._ages, self._memories[:, place])

    def _angle(self, speed: int, times: Array) -> Array:
        speeds = self._term(speed, times)
        turned = np.cumsum(np.append(0, np.diff(times) * (speeds[1:] + speeds[:-1]) / 2))
        return np.asarray(turned - turned[-1] + self._leads.get(speed, 0.0))
