"""TOML files as tables, and tables as validated sections."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, TypeVar

import pydantic
from pydantic import Field

from cosim.component import validation
from cosim.errors import InputError, nearest
from cosim.inputs.encoding import read_text
from cosim.inputs.error_list import ErrorList

Number = Annotated[float, Field(allow_inf_nan=False)]


_DEEP_KEY = re.compile(r"""^[ \t\[]*+(?:(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+') *+\. *+){100}""", re.M)


class Section(pydantic.BaseModel):
    model_config = pydantic.ConfigDict(extra="forbid", defer_build=True)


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
        elif fault["type"] == "list_type" and (hint := _description(shape, key)):
            message = f"expected a list; {hint}"
        else:
            value = raw[key] if isinstance(raw, dict) and len(fault["loc"]) == 1 else fault["input"]
            message = validation.explain(fault, value)
        problems.add(
            f"{prefix}.{key}".strip("."),
            message,
            "missing" if fault["type"] == "missing" else "invalid",
        )
    salvaged = shape.model_construct()
    faulty = {fault["loc"][0] for fault in faults if fault["loc"]}
    for key, value in raw.items() if isinstance(raw, dict) else ():
        if key not in faulty and key in shape.model_fields:
            shape.__pydantic_validator__.validate_assignment(salvaged, key, value)
    return salvaged


def _description(shape: type[Section], key: str) -> str | None:
    """The advice that a list with a default has for a value that is no list."""
    field = shape.model_fields.get(key)
    return field.description if field and not field.is_required() else None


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
