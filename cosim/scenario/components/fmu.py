"""Reads the `[components.NAME]` tables that name an imported FMU."""

import math
from collections.abc import Collection
from dataclasses import replace
from typing import Any

from cosim.errors import nearest
from cosim.fmi import unit_definitions
from cosim.fmi.import_settings import ImportSettings, Solver
from cosim.fmi.model_description import Interface, ModelDescription
from cosim.fmi.package import Package, open_package
from cosim.inputs.error_list import AlreadyReported, ErrorList
from cosim.inputs.toml_table import flatten, section
from cosim.scenario import paths
from cosim.scenario.components.builder import check_name, whole_steps
from cosim.scenario.components.fmu_arrays import arrays_of
from cosim.scenario.components.fmu_builder import FmuBuilder, FmuKeys, ReadContext
from cosim.scenario.components.fmu_ports import map_ports
from cosim.scenario.components.fmu_start_values import read_starts, scalars_of, shape_of
from cosim.scenario.components.fmu_terminals import Terminals
from cosim.scenario.overrides import OverrideText
from cosim.system.component import without_modelica_clock


def read_fmu(
    name: str, table: dict[str, Any], joined: Collection[str], context: ReadContext
) -> FmuBuilder | None:
    """`joined` names the ports that are on a node. Returns None after recording an error."""
    problems = context.problems
    with problems.at(f"components.{name}"):
        check_name(name)
        keys, starts = _split(name, table, problems)
        with problems.at(f"{name}.fmu"):
            if keys.fmu.lower().endswith(".mo"):
                raise ValueError(
                    f'"{keys.fmu}" is Modelica source, not an FMU; export it first, with File > '
                    'Export > FMU in OMEdit or buildModelFMU(NAME, version = "2.0", '
                    'fmuType = "me_cs") in omc, and give the .fmu file that this writes'
                )
            package = open_package(context.folder / keys.fmu)
            context.packages.append(package)
            return _builder(name, package, keys, starts, joined, context)
    return None


def _split(name: str, table: dict[str, Any], problems: ErrorList) -> tuple[FmuKeys, dict[str, Any]]:
    """Separate the keys that cosim defines from the start values of the FMU's variables."""
    own_keys: dict[str, Any] = {}
    starts: dict[str, Any] = {}
    for key, value in flatten(table):
        head, rest = paths.split(key)
        if head == "start" and rest:
            starts[rest] = value
            continue
        plain = value.value if isinstance(value, OverrideText) else value
        if head == "units" and rest:
            own_keys.setdefault(head, {})[rest] = (
                str(value) if isinstance(value, OverrideText) else value
            )
        elif head == "ports" and paths.split(rest).name:
            port, quantity = paths.split(rest)
            own_keys.setdefault(head, {}).setdefault(port, {})[quantity] = plain
        elif key in FmuKeys.model_fields:
            own_keys[key] = plain
        else:
            starts[key] = value
    known_errors = problems.count
    keys = section(FmuKeys, own_keys, name, problems)
    if problems.count > known_errors:
        raise AlreadyReported
    return keys, starts


def _builder(
    name: str,
    package: Package,
    keys: FmuKeys,
    given: dict[str, Any],
    joined: Collection[str],
    context: ReadContext,
) -> FmuBuilder:
    problems = context.problems
    description = _with_units(name, package.description, keys.units, problems)
    solver, interface = _interface(description, keys, bool(joined))
    _warn_of_limitations(name, package, keys, solver, problems)

    variables = description.variables
    structural = {
        key
        for key in given
        if key in variables and variables[key].causality == "structuralParameter"
    }
    starts = read_starts(
        name, {key: given[key] for key in structural}, scalars_of(variables, {}), problems
    )
    scalars = scalars_of(variables, starts)
    starts |= read_starts(
        name, {k: v for k, v in given.items() if k not in structural}, scalars, problems
    )
    terminals = Terminals(name, package, scalars, problems)
    ports, conductors = map_ports(name, keys.ports, joined, scalars, terminals, problems)

    def count(names: list[str]) -> int:
        return sum(
            math.prod(shape_of(variables[n], variables, starts)) if n in variables else 1
            for n in names
        )

    settings = ImportSettings(
        archive=package.path,
        folder=package.folder,
        library=package.library(interface),
        description=description,
        interface=interface,
        solver=solver,
        tolerance=keys.tolerance or _usable(description.experiment.get("tolerance", 0)),
        starts=starts,
        scalars=scalars,
        conductors=conductors,
        states=count(description.states) if solver != "own" else 0,
        indicators=count(description.indicators) if solver != "own" else 0,
    )
    if description.clocks and not settings.clocks:
        other = f'set {name}.solver = "cvode", or ' * bool(description.model_exchange)
        problems.warn(
            f"{name}: its clocks never tick, because it does not declare hasEventMode, as FMI "
            f"requires of an FMU with clocks: {', '.join(description.clocks[:6])}; {other}export "
            "it again with event mode"
        )
    builder = FmuBuilder(name, keys, settings, ports, context)
    builder.terminals = terminals.names() if ports.keys() != set(joined) else []
    if context.step:
        with problems.at(f"{name}.step"):
            builder.every = _every(name, settings, keys.step, context.step, problems)
    return builder


def _usable(tolerance: float) -> float | None:
    return tolerance if 0 < tolerance < 1 else None


def _interface(
    description: ModelDescription, keys: FmuKeys, is_on_node: bool
) -> tuple[Solver, Interface]:
    """A node needs trial steps, and model exchange allows those with no saved state."""
    is_better = is_on_node and description.suits_model_exchange and not description.rolls_back_whole
    is_own = (description.cosimulation and not is_better) or not description.model_exchange
    solver: Solver = keys.solver or ("own" if is_own else "cvode")
    own = description.cosimulation or description.scheduled_execution
    if interface := own if solver == "own" else description.model_exchange:
        return solver, interface
    if own or description.model_exchange:
        kind, other = ("co-simulation", "cvode") if solver == "own" else ("model exchange", "own")
        raise ValueError(f'the FMU is not for {kind}; use solver = "{other}"')
    raise ValueError(
        "the FMU is of a kind that cosim does not run (FMI 1.0 model exchange); export it for "
        "co-simulation, or for model exchange in FMI 2.0 or 3.0"
    )


def _warn_of_limitations(
    name: str, package: Package, keys: FmuKeys, solver: Solver, problems: ErrorList
) -> None:
    description = package.description
    if package.flaws:
        more = f" (and {len(package.flaws) - 1} more)" if package.flaws[1:] else ""
        first = " ".join(str(package.flaws[0]).split())[:300]
        effect = (
            "This does no harm: an output that is not listed is taken to depend on every input"
            if description.omits_outputs and not more
            else "Such flaws seldom matter, but compare a run with one in the tool that made it"
        )
        problems.warn(
            f"{package.path.name} has a flawed description, but is run: {first}{more} {effect}"
        )
    if description.has_modelica_clock and solver != "own":
        own = (
            f'set {name}.solver = "own"'
            if description.cosimulation
            else "export it for co-simulation"
        )
        problems.warn(
            f"{name} uses Modelica's Clock, which does not tick in OpenModelica's model exchange, "
            f"so the results are wrong; {own}, or {without_modelica_clock(name)}"
        )
    for key in keys.model_fields_set & description.variables.keys() - {"fmu"}:
        problems.warn(
            f"{name}.{key} is taken as cosim's own key; to set the FMU's variable of that name, "
            f"put it under [components.{name}.start]"
        )


def _with_units(
    name: str, description: ModelDescription, given: dict[str, str], problems: ErrorList
) -> ModelDescription:
    variables = dict(description.variables)
    for key, unit in given.items():
        with problems.at(f"{name}.units.{key}"):
            reals = [n for n, v in variables.items() if v.type.startswith("Float")]
            named = [key] if key in variables else arrays_of(variables).get(key, [key])
            if named[0] not in reals:
                raise ValueError(f"the FMU has no such real variable; {nearest(key, reals)}")
            if not (definition := unit_definitions.typed(unit)):
                raise ValueError(f'"{unit}" is not a known unit, or is ambiguous, as mw is')
            variables |= {each: replace(variables[each], unit=definition) for each in named}
    return replace(description, variables=variables)


def _every(
    name: str, settings: ImportSettings, given: float | None, step: float, problems: ErrorList
) -> int:
    """The FMU's step as a multiple of the simulation's.

    By default an FMU with a fixed internal step is stepped no more often than that.
    """
    internal = settings.interface.internal_step if settings.solver == "own" else None
    every = whole_steps(given, step) if given else 1
    if (
        internal
        and not given
        and internal > step
        and math.isclose(internal / step, round(internal / step))
    ):
        every = round(internal / step)
    if internal and not math.isclose(every * step / internal, round(every * step / internal)):
        problems.warn(
            f"{name} takes steps of {internal:g} s inside, which do not fit its step of "
            f"{every * step:g} s here, so its outputs may lag"
        )
    return every
