"""What the author of a master algorithm sees."""

from collections.abc import MutableMapping, Sequence
from typing import ClassVar, Literal, Protocol


class System(Protocol):
    """The plant during one communication step."""

    @property
    def time(self) -> float:
        """The start of the step, s."""

    @property
    def dt(self) -> float:
        """Its length, s."""

    @property
    def groups(self) -> Sequence[tuple[str, ...]]:
        """The components in dependency order. Those on nodes are one group, and others alone."""

    @property
    def signals(self) -> MutableMapping[str, float]:
        """The newest value of each signal that feeds an input, by `COMPONENT.variable`."""

    def step(self, group: tuple[str, ...]) -> None:
        """Give a group its inputs from `signals`, step it, and put its outputs there.

        The inputs are held through the step, unless the scenario sets `extrapolation`.
        """

    def rewind(self) -> None:
        """Take everything back to the start of the step. The algorithm must set `rewinds`."""


class Algorithm:
    """A master algorithm. As it stands it is Gauss-Seidel with a fixed step.

    A subclass may combine the settings below, which the loop in C carries out, or replace `step`.
    """

    parallel: ClassVar[bool] = False
    """Whether every component takes the signals of the step before."""
    iterates: ClassVar[bool] = False
    """Whether each loop of signals repeats its step until they agree."""
    control: ClassVar[Literal["fixed", "error", "energy"]] = "fixed"
    """What chooses the length of a step."""
    rewinds: ClassVar[bool] = False
    """Whether `step` may call `system.rewind()`."""
    tolerance: ClassVar[float] = 1e-6
    """The default of `simulation.tolerance`."""

    def step(self, system: System) -> None:
        """Leave every group stepped once. There is one instance for each run."""
        for group in system.groups:
            system.step(group)


def is_in_python(algorithm: type[Algorithm]) -> bool:
    return algorithm.step is not Algorithm.step
