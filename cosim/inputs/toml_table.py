"""Reads TOML files as tables, and validates tables as sections."""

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
    """The base of a table's schema. The description of a required key says how to give it."""

    model_config = pydantic.ConfigDict(extra="forbid", defer_build=True)


S = TypeVar("S", bound=Section)


def section(section_type: type[S], raw: object, prefix: str, problems: ErrorList) -> S:
    """The validated section. An invalid key is reported under `prefix`, and then left out.

    So the result may lack a required key, but only if an error has been recorded.
    """
    try:
        return section_type.model_validate(raw)
    except pydantic.ValidationError as error:
        errors = error.errors()
    for detail in errors:
        key = str(detail["loc"][0]) if detail["loc"] else ""
        if detail["type"] == "extra_forbidden":
            known = (field.alias or name for name, field in section_type.model_fields.items())
            message = f"unknown key; {nearest(key, known)}"
        elif detail["type"] == "missing":
            message = f"is missing; {section_type.model_fields[key].description}"
        elif detail["type"] == "list_type" and (hint := _description(section_type, key)):
            message = f"expected a list; {hint}"
        else:
            value = (
                raw[key] if isinstance(raw, dict) and len(detail["loc"]) == 1 else detail["input"]
            )
            message = validation.explain(detail, value)
        problems.add(
            f"{prefix}.{key}".strip("."),
            message,
            "missing" if detail["type"] == "missing" else "invalid",
        )
    partial = section_type.model_construct()
    invalid = {detail["loc"][0] for detail in errors if detail["loc"]}
    for key, value in raw.items() if isinstance(raw, dict) else ():
        if key not in invalid and key in section_type.model_fields:
            section_type.__pydantic_validator__.validate_assignment(partial, key, value)
    return partial


def _description(section_type: type[Section], key: str) -> str | None:
    """The description of an optional key, which says how to write its list."""
    field = section_type.model_fields.get(key)
    return field.description if field and not field.is_required() else None


def read(path: Path) -> dict[str, Any]:
    """The tables of a TOML file. A syntax error raises InputError with its likely remedy."""
    text = read_text(path, largest=20)
    if deep := _DEEP_KEY.search(text):
        row = text.count("\n", 0, deep.start()) + 1
        raise InputError(f"{path}: line {row}: a key has over 100 parts; is it the right file?")
    try:
        return tomllib.loads(text + "\n")  # So that an error in the last line has its number.
    except RecursionError:
        raise InputError(f"{path}: brackets are nested too deeply; is it the right file?") from None
    except ValueError as error:
        # Before Python 3.14, tomllib gives the line's number only in its message.
        number = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1].strip()[:200] if number else ""
        remedy = "check its quotes and brackets"
        if _is_valid_alone(line):
            remedy = "give each key and each table once, and close every bracket above this line"
        elif "\xa0" in line and _is_valid_alone(line.replace("\xa0", " ")):
            remedy = "replace the no-break space in this line with an ordinary space"
        elif re.search(r"[\u201c\u201d\u2018\u2019]", line):
            remedy = 'use straight quotes (")'
        elif re.search(r"=\s*[-+.\d]+,\d", line):
            remedy = "write numbers with a decimal point, and no commas"
        elif re.search(r"[=\[,]\s*[-+.\d]+\s*[^\W\d]", line):
            remedy = 'put a number with a unit in quotes, as in "10 s"'
        shown = f"\n    {line}" if line else ""
        raise InputError(f"{path}: is not valid TOML: {error}; {remedy}{shown}") from None


def _is_valid_alone(line: str) -> bool:
    """A line that is valid alone, but not in its file, repeats a key or follows an open list."""
    try:
        return bool(tomllib.loads(line))
    except (ValueError, RecursionError):
        return False


def flatten(
    table: Mapping[str, Any], prefix: str = "", leaf: str = ""
) -> Iterator[tuple[str, Any]]:
    """Each value with its dotted key, so that such a key means the same with or without quotes.

    A nested table that has the key `leaf` counts as a value.
    """
    for key, value in table.items():
        nested = isinstance(value, dict) and value and prefix.count(".") < 40
        if nested and not (leaf and leaf in value and "." in prefix + key):
            yield from flatten(value, f"{prefix}{key}.", leaf)
        else:
            yield prefix + key, value
