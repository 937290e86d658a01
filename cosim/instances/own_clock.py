"""What the start can do with a component that keeps a time of its own, as an imported FMU does."""

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Protocol

from cosim.support.arrays import Array


@dataclass(frozen=True)
class StartRecord:
    """What the start did to an FMU. The defaults say that it starts from its own start values."""

    settling_steps: int = 0
    """For how many of the simulation's steps it ran with the plant before the start."""
    time_offset: float = 0.0
    """The seconds by which its clock is ahead of the plant's in the run."""
    carried_states: tuple[float, ...] = ()
    """The continuous states that it was given as it left initialisation mode, if any."""
    coarse: tuple[int, int] = (0, 1)
    """The `steps` and the `stride` of the call of `step_coarsely` with which the settling began."""


class StartValues(Protocol):
    """`imported/start_values.py` describes each of these."""

    @property
    def parameters(self) -> list[str]: ...
    @property
    def settable_states(self) -> list[str]: ...
    def read(self) -> dict[str, float]: ...
    def give(self, values: Mapping[str, float]) -> None: ...


class OwnClock(Protocol):
    """`imported/own_clock.py` describes each of these."""

    step: float
    record: StartRecord
    running_offset: float | None

    @property
    def start_values(self) -> StartValues: ...
    @property
    def is_held(self) -> bool: ...
    @property
    def last_error(self) -> str: ...
    def withholding_warnings(self) -> AbstractContextManager[None]: ...
    def save_values(self) -> dict[int, float]: ...
    def renew(self, shift: float = 0.0, longer: float = 0.0) -> None: ...
    def leave_initialisation(self, carries_states: bool) -> None: ...
    def hold_time(self, *, carries_states: bool = False) -> None: ...
    def begin_settling(self, steps: int, time_offset: float, *, carries_states: bool) -> None: ...
    def extend_settling(self, steps: int) -> None: ...
    def step_alone(
        self, steps: int, outputs: Sequence[tuple["OwnClock", str]], stride: int
    ) -> Array: ...
