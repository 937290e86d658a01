"""The shape of a scenario file, and the overrides of `--set`."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

import pydantic
from pydantic import Field, StrictBool

from cosim.component import validation
from cosim.errors import InputError, nearest
from cosim.inputs.encoding import read_text
from cosim.inputs.error_list import ErrorList
from cosim.system.experiment import MOST_THREADS

Duration = Annotated[float, Field(gt=0), validation.quantity("s")]
Instant = Annotated[float, Field(ge=0), validation.quantity("s")]
Tolerance = Annotated[float, Field(gt=0, lt=1), validation.quantity("1")]
Number = Annotated[float, Field(allow_inf_nan=False)]
_DEEP_KEY = re.compile(r"""^[ \t\[]*+(?:(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+') *+\. *+){100}""", re.M)


class Section(pydantic.BaseModel):
    model_config = pydantic.ConfigDict(extra="forbid", defer_build=True)


class Document(Section):
    title: str = ""
    files: list[str] = Field(default=[])
    simulation: dict[str, Any] = Field(default={})
    components: dict[str, Any] = Field(description="add a [components.NAME] table")
    nodes: dict[str, Any] = Field(default={})
    signals: dict[str, Any] = Field(default={})
    bonds: dict[str, Any] = Field(default={})
    groups: dict[str, Any] = Field(default={})
    events: list[Any] = Field(default=[])
    record: dict[str, Any] = Field(default={})
    limits: dict[str, Any] | None = None
    sweep: dict[str, Any] | None = None
    tune: dict[str, Any] | None = None


class SimulationTable(Section):
    stop: Duration = Field(description='give the length of the run, as in stop = "10 s"')
    step: Duration = 50e-6
    start_from: Literal["steady", "rest"] = "steady"
    start: Annotated[float, validation.quantity("s")] = 0.0
    algorithm: str | None = None
    extrapolation: Annotated[int, Field(ge=0, le=2, strict=True)] | None = None
    tolerance: Tolerance | None = None
    min_step: Duration | None = None
    threads: Annotated[int, Field(ge=1, le=MOST_THREADS, strict=True)] | None = None
    timeout: Duration = 60.0


class ConnectionTable(Section):
    """The long form of a line in `[signals]`."""

    source: str = Field(alias="from")
    gain: Annotated[float, validation.quantity("1")] | None = None
    offset: Any = 0
    replace: list[tuple[Number, Number]] = Field(default=[])


class EventTable(Section):
    at: Instant | None = None
    set: dict[str, Any] | None = None
    ramp: Instant = 0.0
    series: str | None = None
    columns: dict[str, Any] | None = None
    hold: StrictBool = False


class RecordTable(Section):
    every: Duration | None = None
    signals: list[str] | None = None


S = TypeVar("S", bound=Section)


def section(shape: type[S], raw: object, prefix: str, problems: ErrorList) -> S:
    """The validated section. A faulty key is reported and then left out.

    So a required key may be absent from the result, but only if there are problems.
    """
    try:
        return shape.model_validate(raw)
    except pydantic.ValidationError as error:
        faults = error.errors()
    for fault in faults:
        key = str(fault["loc"][0]) if fault["loc"] else ""
        if fault["type"] == "extra_forbidden":
            known = (field.alias or name for name, field in shape.model_fields.items())
            message = f"unknown key; {nearest(key, known)}"
        elif fault["type"] == "missing":
            message = f"is missing; {shape.model_fields[key].description}"
        elif shape is Document and key == "events":
            message = "expected a list; begin each event with [[events]], in double brackets"
        else:
            value = raw[key] if isinstance(raw, dict) and len(fault["loc"]) == 1 else fault["input"]
            message = validation.explain(fault, value)
        problems.add(f"{prefix}.{key}".strip("."), message)
    salvaged = shape.model_construct()
    faulty = {fault["loc"][0] for fault in faults if fault["loc"]}
    for key, value in raw.items() if isinstance(raw, dict) else ():
        if key not in faulty and key in shape.model_fields:
            shape.__pydantic_validator__.validate_assignment(salvaged, key, value)
    return salvaged


def read(path: Path) -> dict[str, Any]:
    text = read_text(path, largest=20)
    if deep := _DEEP_KEY.search(text):
        row = text.count("\n", 0, deep.start()) + 1
        raise InputError(f"{path}: line {row}: a key has over 100 parts; is it the right file?")
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path}: brackets are nested too deeply for a scenario") from None
    except ValueError as error:
        number = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1].strip()[:200] if number else ""
        remedy = "check its quotes and brackets"
        if re.search(r"[\u201c\u201d\u2018\u2019]", line):
            remedy = 'use straight quotes (")'
        elif re.search(r"=\s*[-+.\d]+,\d", line):
            remedy = "write numbers with a decimal point, and no commas"
        elif re.search(r"[=\[,]\s*[-+.\d]+\s*[^\W\d]", line):
            remedy = 'put a number with a unit in quotes, as in "10 s"'
        elif re.search("overwrite|twice", str(error)):
            remedy = "give each key and each table once"
        shown = f"\n    {line}" if line else ""
        raise InputError(f"{path}: is not valid TOML: {error}; {remedy}{shown}") from None


def flatten(
    table: Mapping[str, Any], prefix: str = "", leaf: str = ""
) -> Iterator[tuple[str, Any]]:
    """Dotted keys mean the same with quotes as without. A table with the key `leaf` is a value."""
    for key, value in table.items():
        nested = isinstance(value, dict) and value and prefix.count(".") < 40
        if nested and not (leaf and leaf in value and "." in prefix + key):
            yield from flatten(value, f"{prefix}{key}.", leaf)
        else:
            yield prefix + key, value


def override(raw: dict[str, Any], path: str, value: object) -> None:
    """Set `NAME.key`, `SECTION.key` or `events.N.key`. Raises ValueError."""
    head, _, key = path.partition(".")
    components = raw["components"] if isinstance(raw.get("components"), dict) else {}
    if not key:
        raise ValueError("expected a dotted path, such as generator.inertia or simulation.stop")
    if head in ("simulation", "record"):
        table = raw.setdefault(head, {})
    elif head in components:
        table = components[head]
    elif head == "components" and key.partition(".")[0] in components:
        raise ValueError(f'leave out "components.", as in {key}')
    elif head == "limits":
        table = raw.setdefault(head, {})
    elif head == "events":
        events = raw["events"] if isinstance(raw.get("events"), list) else []
        number, _, key = key.partition(".")
        if not (number.isdecimal() and 1 <= int(number) <= len(events) and key):
            raise ValueError(f"expected events.N.KEY, with N from 1 to {len(events)}")
        table = events[int(number) - 1]
        if key.startswith("set.") and isinstance(table, dict):
            given = table.get("set", {})
            table["set"] = dict(flatten(given)) if isinstance(given, dict) else given
            table, key = table["set"], key.removeprefix("set.")
    else:
        known = [*components, "simulation", "record", "events", "limits"]
        raise ValueError(f'there is no component "{head}"; {nearest(head, known)}')
    if isinstance(table, dict):  # Anything else is reported when the document is validated.
        table.pop(key, None)  # It goes last, and so prevails over another spelling of the key.
        table[key] = (
            OverrideText(value) if isinstance(value, str) and "fmu" in table else _given(value)
        )


class OverrideText(str):
    """Text from `--set` for an FMU. What it means depends on the type of the variable."""

    @property
    def value(self) -> object:
        return read_value(str(self))


def _given(value: object) -> object:
    return read_value(value) if isinstance(value, str) else value


def read_value(text: str) -> object:
    """Read as TOML if it can be, and otherwise taken as text."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        if listed := re.fullmatch(r"\[([^\[\]]*)\]", text):  # The shell may have eaten the quotes.
            return [read_value(item.strip()) for item in listed[1].split(",")]
        return {"True": True, "False": False}.get(text, text)
