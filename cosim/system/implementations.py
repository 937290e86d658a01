"""The kinds of component. Only the code that reads, instantiates or exports a kind imports it."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from cosim.component.base import declared_setting
from cosim.component.ports import ThreePhase
from cosim.equations.tracing import Trace
from cosim.fmi.import_settings import CVODE_TOLERANCE, Conductor, ImportSettings
from cosim.system.component import Capabilities, Implementation, Ports, without_modelica_clock


@dataclass(frozen=True)
class EquationModel(Implementation):
    """A model written as equations."""

    trace: Trace

    @property
    def equations(self) -> Trace:
        return self.trace

    @property
    def model_class(self) -> type[Any]:
        return self.trace.variant.model

    def setting(self, key: str) -> tuple[str, bool]:
        return declared_setting(self.model_class, key)


@dataclass(frozen=True)
class CompiledModel(Implementation):
    """An `EquationModel` after compilation. Unlike equations, it can go to another process."""

    folder: Path
    """The unpacked FMU."""


@dataclass(frozen=True)
class FusedModel(CompiledModel):
    """The equations of many components, compiled into one FMU that takes steps of its own."""

    driven: frozenset[str]
    """The inputs that signals from other components drive. They are held during each step."""
    has_ports: bool
    """Whether it shares nodes with other FMUs. It then takes one implicit step at a time."""

    @property
    def capabilities(self) -> Capabilities:
        return Capabilities(steps_implicitly=self.has_ports)

    def interpolates(self, given: str) -> bool:
        return given not in self.driven


@dataclass(frozen=True)
class PythonModel(Implementation):
    """A Python class with a `step` method."""

    model: type[Any]
    settings: dict[str, Any]
    """The parameters, as the class's code sees them."""
    elements: dict[str, list[str]]
    """The names of the scalar variables of each input, output and state."""

    @property
    def capabilities(self) -> Capabilities:
        return Capabilities(states_visible=False, is_black_box=True)

    @property
    def model_class(self) -> type[Any]:
        return self.model

    def setting(self, key: str) -> tuple[str, bool]:
        return declared_setting(self.model, key)

    @property
    def how_to_start_steady(self) -> str:
        return "declare what it remembers as a State"


@dataclass(frozen=True)
class ImportedFmu(Implementation):
    """An FMU that another tool made."""

    settings: ImportSettings

    @functools.cached_property
    def capabilities(self) -> Capabilities:
        interface, is_model_exchange = self.settings.interface, self.settings.solver != "own"
        return Capabilities(
            can_roll_back=interface.can("canGetAndSetFMUstate")
            and not self.settings.description.restoring_spoils_parameters,
            saves_whole_state=not self.settings.description.is_from_openmodelica,
            can_vary_step=self.settings.can_vary_step,
            internal_step=None if is_model_exchange else interface.internal_step,
            solver=self.settings.solver if is_model_exchange else None,
            offers_derivatives=self.settings.description.suits_model_exchange,
            has_modelica_clock=self.settings.description.has_modelica_clock,
            ignores_time=self.settings.description.ignores_time,
            has_events=self.settings.has_events,
            has_clocks=bool(self.settings.clocks),
            returns_early=self.settings.returns_early,
            steps_implicitly=False,
            states_visible=is_model_exchange,
            has_state_events=bool(self.settings.indicators),
            has_initialisation_mode=True,
            reports_energy=False,
            is_black_box=True,
            needs_isolation=True,
            once_per_process=interface.can("canBeInstantiatedOnlyOncePerProcess"),
        )

    @property
    def mapped_conductors(self) -> Sequence[Conductor]:
        scalars = self.settings.scalars
        return [each for each in self.settings.conductors if not scalars[each.effort].is_absent]

    @property
    def triggers(self) -> Sequence[str]:
        return [each.name for each in self.settings.clocks if each.is_trigger]

    def feedthrough(self, given: str, output: str, *, initially: bool = False) -> bool | None:
        scalars, description = self.settings.scalars, self.settings.description
        cause, effect = scalars[given].variable, scalars[output].variable
        if effect.causality in ("input", "parameter"):
            return cause.name == effect.name
        listed = description.initial_dependencies if initially else description.dependencies
        return cause.name in listed[effect.name] if effect.name in listed else None

    def has_feedthrough(self, given: str) -> bool:
        variable = self.settings.scalars[given].variable.name
        return any(variable in each for each in self.settings.description.dependencies.values())

    def interpolates(self, given: str) -> bool:
        return self.settings.interpolates and self.settings.is_plain_input(given)

    def nominal(self, variable: str) -> float:
        scalar = self.settings.scalars[variable]
        return scalar.variable.nominal * abs(scalar.factor)

    def setting(self, key: str) -> tuple[str, bool]:
        if not (scalar := self.settings.scalars.get(key.removeprefix("start."))):
            return "", False
        return scalar.variable.unit.si, not scalar.variable.type.startswith("Float")

    def is_continuous_input(self, given: str) -> bool:
        variable = self.settings.scalars[given].variable
        return variable.continuous and variable.causality == "input"

    def sets_ac_phase(self, ports: Ports) -> bool:
        settings = self.settings
        phases = [each for each in settings.conductors if ports[each.port] is ThreePhase]
        if phases and settings.description.has_angle:  # A rotor's angle never repeats.
            return True
        return not (settings.states or all(each.takes_effort for each in phases))

    def how_to_show_states(self, name: str) -> str | None:
        description = self.settings.description
        can_show = self.settings.solver == "own" and description.suits_model_exchange
        return f'set {name}.solver = "cvode"' if can_show and description.states else None

    def how_to_try_steps(self, name: str) -> str | None:
        if self.settings.tries_steps or not self.settings.conductors:
            return None
        if self.settings.solver != "own":
            return f"make the inputs of the ports of {name} continuous"
        if self.settings.description.has_modelica_clock:
            return without_modelica_clock(name)
        if self.settings.description.model_exchange:
            return f'set {name}.solver = "cvode"'
        return f"export {name} for model exchange"

    def with_tighter_tolerance(self) -> Implementation:
        settings = self.settings
        tolerance = settings.tolerance or (CVODE_TOLERANCE if settings.solver == "cvode" else None)
        return ImportedFmu(replace(settings, tolerance=tolerance / 10)) if tolerance else self
