"""The base class of master algorithms, and the view of the plant that an algorithm gets."""

from collections.abc import MutableMapping, Sequence
from typing import ClassVar, Literal, Protocol


class System(Protocol):
    """The plant during one communication step."""

    @property
    def time(self) -> float:
        """The time at the start of the step, s."""

    @property
    def dt(self) -> float:
        """The length of the step, s."""

    @property
    def groups(self) -> Sequence[tuple[str, ...]]:
        """The components in dependency order.

        The components that are on nodes form one group, and so do model-exchange FMUs that are
        solved together. Every other component is a group of one.
        """

    @property
    def signals(self) -> MutableMapping[str, float]:
        """The newest value of each signal that feeds an input, by `COMPONENT.variable`."""

    def step(self, group: tuple[str, ...]) -> None:
        """Give a group its inputs from `signals`, step it, and put its outputs into `signals`.

        The inputs are constant during the step, unless the scenario sets `extrapolation`.
        """

    def rewind(self) -> None:
        """Roll every component back to the start of the step. The algorithm must set `rewinds`."""


class Algorithm:
    """A master algorithm. This base class is Gauss-Seidel with a fixed step.

    A subclass may combine the options below, which the step loop in C carries out, or override
    `step`.
    """

    parallel: ClassVar[bool] = False
    """Whether every component takes the signals of the previous step, as in Jacobi's method."""
    iterates: ClassVar[bool] = False
    """Whether each algebraic loop is rolled back and repeated until its signals converge."""
    control: ClassVar[Literal["fixed", "error", "energy"]] = "fixed"
    """The kind of step-size control."""
    rewinds: ClassVar[bool] = False
    """Whether `step` may call `system.rewind()`."""
    tolerance: ClassVar[float] = 1e-6
    """The default of `simulation.tolerance`."""

    def step(self, system: System) -> None:
        """Step every group once. Each run has its own instance of the algorithm."""
        for group in system.groups:
            system.step(group)


def is_in_python(algorithm: type[Algorithm]) -> bool:
    """Whether the algorithm overrides `step`, so that the step loop must call into Python."""
    return algorithm.step is not Algorithm.step
