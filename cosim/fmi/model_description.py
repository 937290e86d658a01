"""Reads the modelDescription.xml of an imported FMU, in FMI 1.0, 2.0 or 3.0.

FMPy refuses a description that breaks the standard, though many such FMUs run well. So this reader
takes what it can, and FMPy's validator is used only for a warning.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from cosim.errors import InputError
from cosim.fmi.archive import Element, read_xml, truth
from cosim.fmi.unit_definitions import UnitDefinition, UnitDefinitions

INTEGERS = {f"Int{n}": (-(2 ** (n - 1)), 2 ** (n - 1) - 1) for n in (8, 16, 32, 64)}
INTEGERS |= {f"UInt{n}": (0, 2**n - 1) for n in (8, 16, 32, 64)}
TYPES = ("Float64", "Float32", *INTEGERS, "Boolean", "String", "Binary")
PERIODIC = ("constant", "fixed", "tunable")
_CLOCK_KINDS = (*PERIODIC, "changing", "countdown", "triggered")


@dataclass(frozen=True)
class ClockAttributes:
    variability: str
    """FMI's intervalVariability."""
    interval: float
    """The declared interval of a periodic clock, in seconds, or zero."""
    shift: float
    priority: float


@dataclass(frozen=True)
class FmuVariable:
    """A variable. Its type has its FMI 3 name, and its values are in its own unit."""

    name: str
    reference: int
    type: str
    causality: str
    variability: str
    settable: bool
    """Whether the variable can be given a start value."""
    starts: tuple[str, ...]
    unit: UnitDefinition
    bounds: tuple[float, float]
    nominal: float
    dimensions: tuple[int | str, ...] = ()
    """Each is a size, or the name of the variable that gives the size."""
    items: dict[str, int] = field(default_factory=dict)
    """The value of each item, if the variable is an enumeration."""
    negated: bool = False
    """Whether it is a negated alias, which FMI 1.0 allows."""
    description: str = ""
    clock: ClockAttributes | None = None
    """What it declares if it is a clock. Its type is then Boolean."""
    clocks: tuple[str, ...] = ()
    """The clocks that it belongs to, if it is a clocked variable."""

    @property
    def continuous(self) -> bool:
        return self.type.startswith("Float") and self.variability == "continuous"

    @property
    def is_trigger(self) -> bool:
        """Whether it is a triggered input clock."""
        return bool(self.clock and self.clock.variability == "triggered") and (
            self.causality == "input"
        )


@dataclass(frozen=True)
class Interface:
    """What the FMU declares for co-simulation, model exchange or scheduled execution."""

    identifier: str
    flags: frozenset[str]
    """The capability flags that are true, in lower case, since FMI versions differ in case."""
    internal_step: float | None
    sources: tuple[str, ...]

    def can(self, flag: str) -> bool:
        return flag.lower() in self.flags


@dataclass(frozen=True)
class ModelDescription:
    version: int
    name: str
    token: str
    cosimulation: Interface | None
    model_exchange: Interface | None
    variables: dict[str, FmuVariable]
    dependencies: dict[str, set[str]]
    """The direct feedthrough of each output. An output that is absent may depend on anything."""
    initial_dependencies: dict[str, set[str]]
    states: list[str]
    """The name of each continuous state's derivative."""
    has_angle: bool
    """Whether some state is in radians."""
    indicators: list[str]
    experiment: dict[str, float]
    clocks: list[str]
    """The names of the clocks, without their aliases."""
    scheduled_execution: Interface | None = None
    tool: str = ""
    """The tool that made the FMU."""
    omits_outputs: bool = False
    """Whether its ModelStructure leaves out some outputs."""
    has_modelica_clock: bool = False
    """Whether OpenModelica made it from a model that uses Modelica's synchronous `Clock`.

    Such a clock announces no time events, so it does not tick in model exchange. In co-simulation
    it ticks from t = 0 whatever the start time, and makes up at once for the ticks that it missed.
    """
    ignores_time: bool = False
    """Whether its sources show that no equation reads the time. They are read only for a Clock."""

    @property
    def suits_model_exchange(self) -> bool:
        return self.model_exchange is not None and not self.has_modelica_clock

    @property
    def is_from_openmodelica(self) -> bool:
        return self.tool.startswith("OpenModelica")

    @property
    def restoring_spoils_parameters(self) -> bool:
        """OpenModelica 1.27 saves the address of each real parameter in place of its value."""
        kinds = ((v.type, v.causality.lower()) for v in self.variables.values())
        has_any = any(kind == "Float64" and role.endswith("parameter") for kind, role in kinds)
        return self.is_from_openmodelica and bool(re.search(r"\bv?1\.27\.", self.tool)) and has_any

    @property
    def rolls_back_whole(self) -> bool:
        """Whether it can be set back in co-simulation, as if the later steps had not been taken.

        OpenModelica's saved states lack the memory of events, samples and delays.
        """
        declared = self.cosimulation is not None and self.cosimulation.can("canGetAndSetFMUstate")
        return declared and not self.is_from_openmodelica


def read_description(folder: Path, shown: str) -> ModelDescription:
    if not (folder / "modelDescription.xml").is_file():
        raise InputError(
            f"{shown}: has no modelDescription.xml at its top, so it is not an FMU; if it was "
            "zipped by hand, zip the folder's contents and not the folder"
        )
    shown = f"{shown}: modelDescription.xml"
    root = read_xml(folder / "modelDescription.xml", shown)
    major = root.get("fmiVersion", "").strip().partition(".")[0]
    if major not in ("1", "2", "3"):
        raise InputError(
            f'{shown}: fmiVersion is "{root.get("fmiVersion", "")}", expected 1.0, 2.0 or 3.0'
        )
    try:
        description = _DescriptionReader(root, int(major)).description()
    except ValueError as error:
        raise InputError(f"{shown}: {error}; export it again") from None
    if _has_modelica_clock(description, folder):
        return replace(description, has_modelica_clock=True, ignores_time=_ignores_time(folder))
    return description


def _ignores_time(folder: Path) -> bool:
    """OpenModelica quotes each equation in a comment. A `sample` there is not that of a Clock."""
    sources = (path.read_bytes() for path in folder.glob("sources/*.c") if path.is_file())
    equations = [
        part.partition(b"*/")[0] for text in sources for part in text.split(b"equation index:")[1:]
    ]
    return bool(equations) and not any(re.search(rb"\btime\b|\bsample\(", e) for e in equations)


def _has_modelica_clock(description: ModelDescription, folder: Path) -> bool:
    """The description shows only a clock that has states. The sources, if any, show every one."""
    if not description.is_from_openmodelica:
        return False
    sources = (path for path in folder.glob("sources/*_15syn.c") if path.is_file())
    return any(name.startswith("previous(") for name in description.variables) or any(
        b"baseClocks[0]" in path.read_bytes() for path in sources
    )


def flaws(folder: Path) -> list[str]:
    """The ways in which a description breaks the standard, according to FMPy.

    Call `read_description` first, since it refuses XML entities, which FMPy would expand.
    """
    import fmpy

    try:
        fmpy.read_model_description(str(folder), validate=True, validate_model_structure=True)
    except Exception as error:  # FMPy raises nothing narrower.
        return [*getattr(error, "problems", [f"{type(error).__name__}: {error}"])]
    return []


def number(text: str | None, default: float = math.nan) -> float:
    try:
        return float(text or "")
    except ValueError:
        return default


def _whole(element: Element, key: str, default: int) -> int:
    text = element.get(key, "").strip() or str(default)
    if not re.fullmatch(r"[-+]?[0-9]{1,20}", text):
        raise ValueError(
            f'line {element.sourceline}: {key} is "{text[:60]}", expected a whole number'
        )
    return int(text)


def _clock_attributes(name: str, causality: str, given: dict[str, str]) -> ClockAttributes:
    """A time may be a decimal, or a counter over a resolution, which is the more exact."""
    variability = given.get("intervalVariability", "triggered").strip()
    if variability not in _CLOCK_KINDS:
        raise ValueError(f'the clock "{name}" has the intervalVariability "{variability[:60]}"')

    def seconds(stem: str) -> float:
        counter, resolution = number(given.get(f"{stem}Counter")), number(given.get("resolution"))
        decimal = number(given.get(f"{stem}Decimal"), 0)
        value = counter / resolution if counter > 0 and resolution > 0 else decimal
        if not 0 <= value < math.inf:
            raise ValueError(f'the clock "{name}" has the {stem} {value:g}')
        return value if variability in PERIODIC and causality == "input" else 0

    priority = number(given.get("priority"), 0)
    return ClockAttributes(variability, seconds("interval"), seconds("shift"), priority)


class _DescriptionReader:
    def __init__(self, root: Element, version: int) -> None:
        self.root, self.version = root, version
        self.units = UnitDefinitions(root.findall("UnitDefinitions/Unit"))
        self.types = {
            element.get("name"): next(iter(element), element) if version < 3 else element
            for element in root.iterfind("TypeDefinitions/*")
        }
        self.elements = root.findall("ModelVariables/*")
        self.names: dict[str, str] = {  # By the key that ModelStructure uses.
            element.get("valueReference") if version == 3 else str(k): element.get("name")
            for k, element in enumerate(self.elements, start=1)
        }

    def description(self) -> ModelDescription:
        root, before_3 = self.root, self.version < 3
        variables: dict[str, FmuVariable] = {}
        for element in self.elements:
            for variable in self._variables(element):
                variables.setdefault(variable.name, variable)
        experiment = {k: v for e in root.iterfind("DefaultExperiment") for k, v in e.items()}
        output_list = "Outputs/Unknown" if before_3 else "Output"
        dependencies = self._dependencies(output_list)
        outputs = {e.get("name") for e in self.elements if e.get("causality") == "output"}
        indicators = self._listed("EventIndicator")
        if before_3:
            indicators = [""] * min(_whole(root, "numberOfEventIndicators", 0), 10**6)
        rates = (rate for e in self.elements for rate in e.iter() if "derivative" in rate.attrib)
        states = [self.names.get(rate.get("derivative"), "") for rate in rates]
        return ModelDescription(
            version=self.version,
            name=root.get("modelName", ""),
            tool=root.get("generationTool", ""),
            token=root.get("guid" if before_3 else "instantiationToken", ""),
            cosimulation=self._interface(
                "Implementation/*/Capabilities" if self.version == 1 else "CoSimulation"
            ),
            model_exchange=self._interface("ModelExchange"),
            variables=variables,
            dependencies=dependencies,
            omits_outputs=not outputs <= {*self._listed(output_list)},
            initial_dependencies=self._dependencies(
                "InitialUnknowns/Unknown" if before_3 else "InitialUnknown"
            ),
            states=self._listed("Derivatives/Unknown" if before_3 else "ContinuousStateDerivative"),
            has_angle=any(variables[n].unit.si == "rad" for n in states if n in variables),
            indicators=indicators,
            experiment={k: number(v) for k, v in experiment.items() if math.isfinite(number(v))},
            clocks=[
                name
                for name in dict.fromkeys(e.get("name") for e in self.elements if e.tag == "Clock")
                if name in variables and variables[name].clock
            ],
            scheduled_execution=None if before_3 else self._interface("ScheduledExecution"),
        )

    def _interface(self, path: str) -> Interface | None:
        element = self.root.find(path)
        if element is None:
            return None
        step = number(element.get("fixedInternalStepSize"), 0)
        return Interface(
            identifier=element.get("modelIdentifier") or self.root.get("modelIdentifier", ""),
            flags=frozenset(key.lower() for key, value in element.items() if truth(value)),
            internal_step=step if 0 < step < math.inf else None,
            sources=tuple(file.get("name", "") for file in element.iterfind("SourceFiles/File")),
        )

    def _variables(self, element: Element) -> Iterator[FmuVariable]:
        """The variable that `element` declares, and its aliases."""
        renamed = {"Real": "Float64", "Integer": "Int32"}
        renamed["Enumeration"] = "Int64" if self.version == 3 else "Int32"
        renamed |= {"Clock": "Boolean"} if self.version == 3 else {}
        candidates = [element] if self.version == 3 else element
        typed = next((e for e in candidates if renamed.get(e.tag, e.tag) in TYPES), None)
        name, reference = element.get("name"), element.get("valueReference", "").strip()
        if typed is None or not name:
            return
        if not re.fullmatch(r"[0-9]{1,20}", reference):
            raise ValueError(f'the variable "{name}" has no valueReference')
        declared = self.types.get(typed.get("declaredType"))
        given = dict(declared.attrib if declared is not None else {}) | dict(typed.attrib)
        kind = renamed.get(typed.tag, typed.tag)

        causality = element.get("causality", "local").replace("internal", "local")
        fixed = causality.lower().endswith("parameter")
        variability = element.get("variability", "fixed" if fixed else "continuous")
        if variability == "parameter":  # FMI 1.
            computed = causality == "output" or "start" not in given
            causality, variability = "calculatedParameter" if computed else "parameter", "fixed"

        is_clock, clocks = typed.tag == "Clock", element.get("clocks", "").split()
        if (is_clock or clocks) and variability == "continuous":
            variability = "discrete"

        starts = [start.get("value", "") for start in element.iterfind("Start")]
        if "start" in given:
            starts = [given["start"]] if kind == "String" else given["start"].split()
        unit = self.units[given.get("unit")] if kind.startswith("Float") else UnitDefinition()
        initial = element.get("initial", "exact" if starts else "calculated")
        items = declared.findall("Item") if declared is not None else []
        variable = FmuVariable(
            name=name,
            reference=int(reference) % 2**32,
            type=kind,
            causality=causality,
            variability=variability,
            settable=variability != "constant"
            and not is_clock
            and (causality in ("input", "parameter") or initial != "calculated"),
            starts=tuple(starts),
            unit=replace(unit, offset=0) if truth(given.get("relativeQuantity")) else unit,
            bounds=(number(given.get("min"), -math.inf), number(given.get("max"), math.inf)),
            nominal=abs(number(given.get("nominal"), 1)) or 1,
            dimensions=tuple(
                _whole(d, "start", 0)
                if "start" in d.attrib
                else self.names.get(d.get("valueReference"), "")
                for d in element.iterfind("Dimension")
            ),
            items={i.get("name"): _whole(i, "value", k) for k, i in enumerate(items, start=1)},
            negated=element.get("alias") == "negatedAlias",
            description=element.get("description", ""),
            clock=_clock_attributes(name, causality, given) if is_clock else None,
            clocks=tuple(self.names[key] for key in clocks if key in self.names),
        )
        yield variable
        if is_clock:
            return
        yield from (replace(variable, name=a.get("name", name)) for a in element.iterfind("Alias"))

    def _listed(self, path: str) -> list[str]:
        """Each variable counts once, though OpenModelica lists some derivatives twice."""
        names = [self._name(unknown) for unknown in self.root.iterfind(f"ModelStructure/{path}")]
        return [*dict.fromkeys(names)] if all(names) and path != "EventIndicator" else names

    def _name(self, unknown: Element) -> str:
        return self.names.get(unknown.get("valueReference" if self.version == 3 else "index"), "")

    def _dependencies(self, path: str) -> dict[str, set[str]]:
        """A list of dependencies that refers to an unknown variable is ignored."""
        dependencies = {
            element.get("name"): {name.text for name in direct}
            for element in self.elements
            for direct in element.iterfind("DirectDependency")
        }
        for unknown in self.root.iterfind(f"ModelStructure/{path}"):
            listed = unknown.get("dependencies", "?").split()
            if all(index in self.names for index in listed):
                dependencies[self._name(unknown)] = {self.names[index] for index in listed}
        return dependencies
