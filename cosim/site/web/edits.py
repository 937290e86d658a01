"""Change a few keys of a TOML file or cells of a CSV file, and keep all else that it holds now."""

import codecs
import csv
import io
import re
import tomllib
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import tomlkit

from cosim.errors import InputError
from cosim.inputs import toml_table
from cosim.inputs.encoding import decode, read_bytes
from cosim.results.csv_writer import is_formula
from cosim.site import files
from cosim.site.design import catalogue

Changes = Mapping[Sequence[str], object]
"""By the keys that lead to each value. None takes it away."""


def edit_toml(path: Path, changes: Changes, check: Callable[[dict[str, Any]], object]) -> None:
    """`check` sees the tables as they would be, and raises InputError to refuse them."""
    data = read_bytes(path, largest=20) if path.exists() else b""
    wanted = toml_table.read(path) if data else {}
    edited = tomlkit.parse(decode(data, path)[0])
    for tables in (wanted, edited):
        for (*parents, key), value in changes.items():
            table: Any = tables
            for name in parents:
                table = table.get(name, {}) if value is None else table.setdefault(name, {})
                if not isinstance(table, dict):
                    raise InputError(f"{path.name}: {name}: is no table; mend the file")
            if value is None:
                table.pop(key, None)
            else:
                table[key] = value
    text = tomlkit.dumps(edited)
    try:
        faithful = _pruned(tomllib.loads(text)) == _pruned(wanted)
    except ValueError:
        faithful = False
    if not faithful:
        raise InputError(f"{path.name}: its layout cannot be kept with this change; edit the file")
    check(wanted)
    files.save(path, _encoded(text, data, path))


def edit_catalogue(folder: Path, name: str | None, changes: Mapping[str, str] | None) -> None:
    """Without a `name` a plant is added, and without `changes` it is removed.

    The first edit copies the built-in catalogue into the folder.
    """
    source = catalogue.catalogue_of(folder)
    sheet, names = catalogue.open_catalogue(source)
    data = read_bytes(source, largest=20)
    lines = decode(data, source)[0].rstrip("\n").split("\n")
    known = [text.removeprefix("'") for text in sheet.column(names["name"]).cells]
    if name is not None and name not in known:
        raise InputError(f'{catalogue.FILE}: it no longer has "{name}"; reload the page')
    if any(line.count('"') % 2 for line in lines):
        raise InputError(f"{catalogue.FILE}: a cell runs over several lines; edit the file itself")

    at = len(lines) if name is None else sheet.lines[known.index(name)] - 1
    old = "".join(lines[at : at + 1])
    row = next(csv.reader([old], delimiter=sheet.separator, skipinitialspace=True), [])
    row += [""] * (max(sheet.places.values()) + 1 - len(row))
    commas = any(re.fullmatch(r"\d+,\d+", text) for c in sheet.columns.values() for text in c.cells)
    for heading, text in (changes or {}).items():
        if heading not in sheet.places:
            raise InputError(f'{catalogue.FILE}: it has no column "{heading}"; reload the page')
        text = " ".join(text.split())
        if re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+", text):
            raise InputError(f'{heading}: the comma in "{text}" may mark thousands; leave it out')
        text = text.replace(".", ",") if commas and re.fullmatch(r"\d*\.\d+", text) else text
        row[sheet.places[heading]] = "'" * is_formula(text.encode(errors="replace")) + text
    csv.writer(written := io.StringIO(), delimiter=sheet.separator, lineterminator="").writerow(row)
    lines[at : at + 1] = [] if changes is None else [written.getvalue()]
    text = "\n".join(lines) + "\n"
    files.save(folder / catalogue.FILE, _encoded(text, data, source), catalogue.read_catalogue)


def _pruned(tables: Any) -> Any:
    """A table that only led to others need not be written once they are gone."""
    if not isinstance(tables, dict):
        return tables
    return {key: kept for key, value in tables.items() if (kept := _pruned(value)) != {}}


def _encoded(text: str, before: bytes, path: Path) -> bytes:
    """With the line ends that it had, and in its code page, which may have been misnamed.

    Otherwise it is UTF-8. Excel needs the mark for anything but ASCII.
    """
    text = text.replace("\n", "\r\n") if b"\r" in before else text
    if (encoding := decode(before, path)[1]).startswith("Windows"):
        try:
            return text.encode(encoding)
        except UnicodeEncodeError:
            raise InputError(
                f"{path.name}: its code page lacks a letter; save it as UTF-8"
            ) from None
    mark = before.startswith(codecs.BOM_UTF8) or (path.suffix == ".csv" and not text.isascii())
    return codecs.BOM_UTF8 * mark + text.encode(errors="replace")
