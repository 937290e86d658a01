"""The `[components.NAME]` tables that name an FMU of another tool."""

import itertools
import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from cosim.component import form, schema
from cosim.component.declarations import Output
from cosim.errors import nearest
from cosim.fmi import measures
from cosim.fmi.description import Description, Interface, Variable, number
from cosim.fmi.package import Package, open_package
from cosim.fmi.setup import Scalar, Setup, Solver, Value
from cosim.scenario.document import Duration, Section, Tolerance, Typed, flatten, section
from cosim.scenario.draft import Draft, check_name, whole_steps
from cosim.scenario.literals import is_bare, literal
from cosim.scenario.mapping import map_ports
from cosim.scenario.plant import Kind, Part, Signal
from cosim.scenario.problems import AlreadyReported, Problems

MOST_ELEMENTS = 10**6
_NOTHING = Output("1", "")


@dataclass
class Surroundings:
    """What the FMUs of one scenario share. `step` is None if it was refused."""

    folder: Path
    step: float | None
    problems: Problems
    texts: dict[bytes, int] = field(default_factory=lambda: {b"": 0})
    packages: list[object] = field(default_factory=list)


class Keys(Section):
    """Ours. Any other key is the name of a variable."""

    fmu: str
    step: Duration | None = None
    solver: Literal["own", "cvode", "euler"] | None = None
    tolerance: Tolerance | None = None
    start: dict[str, Any] = Field(default={})
    units: dict[str, str] = Field(default={})
    ports: dict[str, dict[str, Any]] = Field(default={})


class FmuDraft(Draft):
    is_foreign = True

    def __init__(
        self, name: str, keys: Keys, setup: Setup, ports: Any, around: Surroundings
    ) -> None:
        fed = {
            setup.scalars[c.effort if c.takes_effort else c.flow].variable.name
            for c in setup.conductors
        }
        variables = {}
        for key, scalar in setup.scalars.items():
            v = scalar.variable
            role = "effort" if v.name in fed else _role(v)
            variables[key] = form.Variable(key, role, v.measure.si, v.name, _NOTHING)
        for conductor in setup.conductors:
            kind = ports[conductor.port]
            for key, unit in (
                (conductor.effort, kind.effort_unit),
                (conductor.flow, kind.flow_unit),
            ):
                variables[key] = replace(variables[key], unit=unit, owner=key)
        super().__init__(name, setup.archive.name, variables, ports)
        self.keys, self.setup, self.around = keys, setup, around
        for key, variable in variables.items():
            if variable.role in ("input", "effort"):
                self.values[key] = self._first_value(setup.scalars[key])
        self.given = {v.name for name in setup.starts for v in self.find(name)}

    def signal(self, variable: form.Variable) -> Signal:
        v = self.setup.scalars[variable.name].variable
        kinds: dict[str, Kind] = {"String": "text", "Binary": "binary"}
        kinds["Float64"] = kinds["Float32"] = "continuous" if v.continuous else "discrete"
        return Signal(self.name, variable.name, variable.unit, kinds.get(v.type, "whole"))

    def convert(self, inputs: Sequence[form.Variable], given: object) -> tuple[float, ...]:
        scalars = [self.setup.scalars[each.name] for each in inputs]
        values = _literals(self.name, scalars[0].variable, len(inputs), given, self.around.problems)
        return tuple(map(self._in_si, scalars, values))

    def is_recordable(self, variable: form.Variable) -> bool:
        return True

    def takes_signal_at_start(self, variable: form.Variable) -> bool:
        return self.setup.scalars[variable.name].variable.causality == "parameter"

    def usual_signals(self) -> list[form.Variable]:
        """Its outputs. If it has none, whatever else changes."""
        own = [(v, self.setup.scalars[v.name].variable) for v in self.variables.values()]
        own = [(v, of) for v, of in own if v.owner == of.name]
        changing = [
            v
            for v, of in own
            if of.causality == "local" and of.variability in ("continuous", "discrete")
        ]
        return [v for v, of in own if of.causality == "output"] or changing

    def part(self) -> Part:
        return Part(self.name, self.model, self.ports, self.values, self.every, self.setup)

    def resolved(self) -> dict[str, Any]:
        def shown(name: str, value: Value) -> Any:
            if isinstance(value, float):
                return self.setup.description.variables[name].measure.to_si(value)
            return value.hex() if isinstance(value, bytes) else value

        starts = {
            n: [shown(n, value) for value in values] for n, values in self.setup.starts.items()
        }
        return {
            "fmu": self.keys.fmu,
            "solver": self.setup.solver,
            **self.keys.model_dump(include={"tolerance", "units", "ports"}, exclude_defaults=True),
            "start": {name: values if values[1:] else values[0] for name, values in starts.items()},
        }

    def _first_value(self, scalar: Scalar) -> float:
        v = scalar.variable
        values = self.setup.starts.get(v.name) or _declared(v, len(scalar.siblings))
        return self._in_si(scalar, values[scalar.element])

    def _in_si(self, scalar: Scalar, value: Value) -> float:
        if isinstance(value, str | bytes):
            texts = self.around.texts
            return texts.setdefault(value.encode() if isinstance(value, str) else value, len(texts))
        return value * scalar.factor + scalar.offset


def read_fmu(
    name: str, table: dict[str, Any], joined: Collection[str], around: Surroundings
) -> FmuDraft | None:
    """`joined` names the ports that are on a node."""
    problems = around.problems
    with problems.at(f"components.{name}"):
        check_name(name)
        keys, starts = _split(name, table, problems)
        with problems.at(f"{name}.fmu"):
            package = open_package(around.folder / keys.fmu)
            around.packages.append(package)
            return _draft(name, package, keys, starts, joined, around)
    return None


def _split(name: str, table: dict[str, Any], problems: Problems) -> tuple[Keys, dict[str, Any]]:
    """Our keys, and the values for variables."""
    ours: dict[str, Any] = {}
    starts: dict[str, Any] = {}
    for key, value in flatten(table):
        head, _, rest = key.partition(".")
        if head == "start" and rest:
            starts[rest] = value
            continue
        plain = value.value if isinstance(value, Typed) else value
        if head == "units" and rest:
            ours.setdefault(head, {})[rest] = str(value) if isinstance(value, Typed) else value
        elif head == "ports" and "." in rest:
            port, _, quantity = rest.partition(".")
            ours.setdefault(head, {}).setdefault(port, {})[quantity] = plain
        elif key in Keys.model_fields:
            ours[key] = plain
        else:
            starts[key] = value
    faults = len(problems.found)
    keys = section(Keys, ours, name, problems)
    if len(problems.found) > faults:
        raise AlreadyReported
    return keys, starts


def _draft(
    name: str,
    package: Package,
    keys: Keys,
    given: dict[str, Any],
    joined: Collection[str],
    around: Surroundings,
) -> FmuDraft:
    problems = around.problems
    description = _with_units(name, package.description, keys.units, problems)
    solver, interface = _interface(description, keys)
    _warn_of_oddities(name, package, keys, problems)

    variables = description.variables
    sizing = {
        key
        for key in given
        if key in variables and variables[key].causality == "structuralParameter"
    }
    starts = _starts(name, {key: given[key] for key in sizing}, _scalars(variables, {}), problems)
    scalars = _scalars(variables, starts)
    starts |= _starts(name, {k: v for k, v in given.items() if k not in sizing}, scalars, problems)
    ports, conductors = map_ports(name, keys.ports, joined, scalars, problems)

    def count(names: list[str]) -> int:
        return sum(
            math.prod(_shape(variables[n], variables, starts)) if n in variables else 1
            for n in names
        )

    setup = Setup(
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
    draft = FmuDraft(name, keys, setup, ports, around)
    if around.step:
        with problems.at(f"{name}.step"):
            draft.every = _every(name, setup, keys.step, around.step, problems)
    return draft


def _usable(tolerance: float) -> float | None:
    return tolerance if 0 < tolerance < 1 else None


def _interface(description: Description, keys: Keys) -> tuple[Solver, Interface]:
    solver: Solver = keys.solver or ("own" if description.cosimulation else "cvode")
    if interface := description.cosimulation if solver == "own" else description.model_exchange:
        return solver, interface
    if description.cosimulation or description.model_exchange:
        kind, other = ("co-simulation", "cvode") if solver == "own" else ("model exchange", "own")
        raise ValueError(f'the FMU is not for {kind}; use solver = "{other}"')
    raise ValueError(
        "the FMU is of a kind that cosim does not run (FMI 1.0 model exchange, or scheduled "
        "execution); export it for co-simulation, or for model exchange in FMI 2.0 or 3.0"
    )


def _warn_of_oddities(name: str, package: Package, keys: Keys, problems: Problems) -> None:
    description = package.description
    if package.flaws:
        more = f" (and {len(package.flaws) - 1} more)" if package.flaws[1:] else ""
        first = " ".join(str(package.flaws[0]).split())[:300]
        problems.warn(f"{package.path.name} has a flawed description, but is run: {first}{more}")
    if description.clocks:
        problems.warn(
            f"{name}: its input clocks are never ticked: {', '.join(description.clocks[:6])}"
        )
    for key in keys.model_fields_set & description.variables.keys() - {"fmu"}:
        problems.warn(
            f"{name}.{key} is taken as cosim's own key; to set the FMU's variable of that name, "
            f"put it under [components.{name}.start]"
        )


def _with_units(
    name: str, description: Description, given: dict[str, str], problems: Problems
) -> Description:
    variables = dict(description.variables)
    for key, unit in given.items():
        with problems.at(f"{name}.units.{key}"):
            reals = [n for n, v in variables.items() if v.type.startswith("Float")]
            if key not in reals:
                raise ValueError(f"the FMU has no such real variable; {nearest(key, reals)}")
            if not (measure := measures.named(unit)):
                raise ValueError(f'"{unit}" is not a known unit (case matters: kW, MW, rpm)')
            variables[key] = replace(variables[key], measure=measure)
    return replace(description, variables=variables)


def _shape(
    v: Variable, variables: dict[str, Variable], starts: dict[str, list[Value]]
) -> list[int]:
    def size(of: int | str) -> float:
        if isinstance(of, int):
            return of
        declared = variables[of].starts if of in variables else ()
        return number(str(next(iter(starts.get(of) or declared), "")))

    sizes = [size(dimension) for dimension in v.dimensions]
    if not all(size >= 0 for size in sizes) or not math.prod(sizes) <= MOST_ELEMENTS:
        raise ValueError(
            f'the array "{v.name}" has no size, or more than {MOST_ELEMENTS:,} elements'
        )
    return [*map(int, sizes)]


def _scalars(variables: dict[str, Variable], starts: dict[str, list[Value]]) -> dict[str, Scalar]:
    """The elements of an array are `y[1]` or `A[1,2]`, row by row."""
    scalars: dict[str, Scalar] = {}
    for name, v in variables.items():
        indices = itertools.product(*(range(1, size + 1) for size in _shape(v, variables, starts)))
        names = tuple(f"{name}[{','.join(map(str, at))}]" if at else name for at in indices)
        factor = -v.measure.factor if v.negated else v.measure.factor
        scalars |= {n: Scalar(v, k, names, factor, v.measure.offset) for k, n in enumerate(names)}
    return scalars


def _starts(
    owner: str, given: dict[str, Any], scalars: dict[str, Scalar], problems: Problems
) -> dict[str, list[Value]]:
    starts: dict[str, list[Value]] = {}
    arrays = {s.variable.name: s for s in scalars.values() if s.element == 0}
    for key, value in given.items():
        with problems.at(f"{owner}.{key}"):
            if not (scalar := scalars.get(key) or arrays.get(key)):
                known = [name for name, s in arrays.items() if s.variable.settable]
                clash = "give either a model or an fmu" if key == "model" else ""
                raise ValueError(
                    f"the FMU has no such variable; {clash or nearest(key, [*known, 'step'])}"
                )
            v, size = scalar.variable, len(scalar.siblings)
            if not v.settable:
                raise ValueError("is a constant, or is computed by the FMU; it cannot be set")
            values = _literals(owner, v, size if key == v.name else 1, value, problems)
            if v.negated:
                values = [not x if isinstance(x, bool) else -x for x in values]  # type: ignore[operator]
            if key == v.name:
                starts[key] = values
            else:
                starts.setdefault(v.name, _declared(v, size))[scalar.element] = values[0]
    return starts


def _literals(
    owner: str, v: Variable, count: int, given: object, problems: Problems
) -> list[Value]:
    """One value serves for every element. The rows of a matrix may be lists of their own."""

    def flat(item: Any) -> list[object]:
        item = schema.plain(item)
        if isinstance(item, Typed) and v.dimensions:
            item = item.value
        return (
            [x for each in item for x in flat(each)] if isinstance(item, list | tuple) else [item]
        )

    items = flat(given) if v.dimensions else [given]
    if len(items) not in (1, count):
        raise ValueError(f"got {len(items)} values, expected {count}")
    if (v.measure.factor, v.measure.offset) != (1, 0) and any(map(is_bare, items)):
        problems.warn(
            f"{owner}.{v.name}: a bare number is taken as {v.measure.si}, though the FMU counts in "
            f"{v.measure.name}; write the unit to be sure"
        )
    return [literal(v, item) for item in items] * (count // len(items))


def _declared(v: Variable, size: int) -> list[Value]:
    """Its start values in the description. One that is missing or unreadable counts as zero."""

    def read(text: str) -> Value:
        try:
            return literal(
                replace(v, measure=measures.Measure(), bounds=(-math.inf, math.inf), items={}), text
            )
        except ValueError:
            return {"String": "", "Binary": b""}.get(v.type, 0)  # type: ignore[return-value]

    return [read(text) for text in itertools.islice(itertools.cycle(v.starts or [""]), size)]


def _role(v: Variable) -> form.Role:
    if v.causality == "input" or (v.causality, v.variability) == ("parameter", "tunable"):
        return "input"
    return "parameter" if v.causality.lower().endswith("parameter") else "unknown"


def _every(name: str, setup: Setup, given: float | None, step: float, problems: Problems) -> int:
    """An FMU with a fixed internal step is not stepped more often than that, unless it is asked."""
    inner = setup.interface.internal_step if setup.solver == "own" else None
    every = whole_steps(given, step) if given else 1
    if inner and not given and inner > step and math.isclose(inner / step, round(inner / step)):
        every = round(inner / step)
    if inner and not math.isclose(every * step / inner, round(every * step / inner)):
        problems.warn(
            f"{name} takes steps of {inner:g} s inside, which do not fit its step of "
            f"{every * step:g} s here, so its outputs may lag"
        )
    return every
