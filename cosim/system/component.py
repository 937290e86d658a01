"""One component of a plant, and the interface behind which its three kinds look alike.

A component is implemented by equations, by a Python class or by an imported FMU. The engine never
asks which. It reads the component's `Capabilities` and calls the methods of `Implementation`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from cosim.component.ports import Port
from cosim.equations.tracing import Trace
from cosim.fmi.import_settings import Conductor

Ports = Mapping[str, type[Port]]


@dataclass(frozen=True, kw_only=True)
class Capabilities:
    """What the master may do with a component. The defaults are those of a compiled model."""

    can_roll_back: bool = True
    """Its state can be saved and restored (FMI's canGetAndSetFMUstate)."""
    saves_whole_state: bool = True
    """Its saved states are not known to lack anything, such as the memory of events."""
    can_vary_step: bool = True
    """It accepts communication steps of any length."""
    internal_step: float | None = None
    """The fixed step, in seconds, of a solver inside it that the master does not control."""
    solver: str | None = None
    """The solver with which cosim integrates its states, if it only gives their derivatives."""
    offers_derivatives: bool = False
    """It could be given such a solver, as an FMU for model exchange can."""
    has_events: bool = False
    """It can leave its events to the master, which ends the plant's step at them."""
    has_clocks: bool = False
    has_modelica_clock: bool = False
    """It has a clock that the master cannot see, which ticks from t = 0 whatever the start time."""
    ignores_time: bool = False
    """It has such a clock, and is known to do nothing else at set times."""
    returns_early: bool = False
    """It may stop short of the end of a step (FMI's early return)."""
    steps_implicitly: bool = True
    """It takes the value that each input has at the end of the step, so it needs no derivatives."""
    states_visible: bool = True
    """Steady-state initialisation can read and change every state that it has."""
    has_state_events: bool = False
    """Whether it declares event indicators, and so may have discrete states."""
    has_initialisation_mode: bool = False
    """It cannot step with time held. It follows its inputs in FMI's initialisation mode instead."""
    reports_energy: bool = True
    """It reports the energy that it supplies, delivers, loses and stores."""
    is_black_box: bool = False
    """It is someone's own code, so an error in it is not taken for a failure of the solver."""
    needs_isolation: bool = False
    """It is native code from elsewhere that may crash, so the plant runs in a worker process."""
    once_per_process: bool = False
    """A process that has run it must not run it again."""

    @property
    def can_repeat_steps(self) -> bool:
        """Whether the master can take a step back before it has begun the next one."""
        return self.can_roll_back or bool(self.solver)

    @property
    def needs_tentative_steps(self) -> bool:
        """Whether a step can be taken back only if it was announced as tentative."""
        return bool(self.solver) and not (self.can_roll_back and self.saves_whole_state)


class Implementation:
    """What computes a component's outputs. The defaults are those of a compiled model."""

    @property
    def capabilities(self) -> Capabilities:
        return _DEFAULTS

    @property
    def equations(self) -> Trace | None:
        """Its symbolic equations, which compiling, exporting and analysis need, if it has any."""
        return None

    @property
    def model_class(self) -> type[Any] | None:
        """The Python class that its author wrote, if there is one."""
        return None

    @property
    def mapped_conductors(self) -> Sequence[Conductor]:
        """The conductors whose effort and flow are an ordinary input and output of the FMU."""
        return ()

    @property
    def triggers(self) -> Sequence[str]:
        """Its triggered input clocks."""
        return ()

    def feedthrough(self, given: str, output: str, *, initially: bool = False) -> bool | None:
        """Whether `output` depends directly on the input `given`. None if that is not declared."""
        return None

    def has_feedthrough(self, given: str) -> bool:
        """Whether some output is declared to depend directly on the input `given`."""
        return False

    def interpolates(self, given: str) -> bool:
        """Whether it accepts derivatives of the input `given`, and follows them within a step."""
        return False

    def nominal(self, variable: str) -> float:
        """The typical size of a variable, in SI."""
        return 1.0

    def setting(self, key: str) -> tuple[str, bool]:
        """The SI unit of a parameter or input ("" if unknown), and whether it is a whole number."""
        return "", False

    def is_continuous_input(self, given: str) -> bool:
        """Whether `given` is an imported FMU's input that may take any real value at any time."""
        return False

    def sets_ac_phase(self, ports: Ports) -> bool:
        """Whether it makes an AC voltage whose phase the steady-state search cannot see."""
        return False

    @property
    def how_to_start_steady(self) -> str:
        """What a user can do if states that are hidden in it drift after the start."""
        return "give it start values that fit the plant"

    def how_to_show_states(self, name: str) -> str | None:
        """What a user can do so that the steady-state search sees the states of `name`."""
        return None

    def how_to_try_steps(self, name: str) -> str | None:
        """What a user can do if the port outputs of the component `name` are only predicted."""
        return None

    def with_tighter_tolerance(self) -> "Implementation":
        """The same, with a tenth of the tolerance for any solver inside it."""
        return self


_DEFAULTS = Capabilities()


@dataclass(frozen=True)
class ComponentSpec:
    name: str
    model: str
    """The name of its model, or of its FMU's file."""
    implementation: Implementation
    ports: dict[str, type[Port]]
    values: dict[str, float]
    """The start value of each input, and each parameter that the master must set, by name."""
    every: int = 1
    """Its communication step, as a multiple of the simulation's step."""

    @property
    def capabilities(self) -> Capabilities:
        return self.implementation.capabilities

    @property
    def is_slow(self) -> bool:
        """Whether it keeps to a step of its own, whatever steps the other components take."""
        return self.every > 1 or not self.capabilities.can_vary_step


def without_modelica_clock(name: str) -> str:
    """The remedy for all that an FMU cannot do because it `has_modelica_clock`."""
    return f"export {name} again with `when sample(...)` in place of its Clock"
