"""Changes keys of a TOML file or cells of a CSV file, and leaves the rest of the file as it is."""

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
"""The new values, by the keys that lead to each. None removes a key."""


def edit_toml(path: Path, changes: Changes, check: Callable[[dict[str, Any]], object]) -> None:
    """`check` is given the edited tables, and raises InputError to refuse the change."""
    data = read_bytes(path, largest=20) if path.exists() else b""
    wanted = toml_table.read(path) if data else {}
    edited = tomlkit.parse(decode(data, path)[0])
    for tables in (wanted, edited):
        for (*parents, key), value in changes.items():
            table: Any = tables
            for name in parents:
                table = table.get(name, {}) if value is None else table.setdefault(name, {})
                if not isinstance(table, dict):
                    raise InputError(f"{path.name}: {name}: is not a table; correct the file")
            if value is None:
                table.pop(key, None)
            else:
                table[key] = value
    text = tomlkit.dumps(edited)
    try:
        is_intact = _without_empty_tables(tomllib.loads(text)) == _without_empty_tables(wanted)
    except ValueError:
        is_intact = False
    if not is_intact:
        raise InputError(
            f"{path.name}: this change would damage the file's layout; edit the file itself"
        )
    check(wanted)
    files.save(path, _encoded(text, data, path))


def edit_catalogue(folder: Path, name: str | None, changes: Mapping[str, str] | None) -> None:
    """Change the plant `name`. With no `name`, add a plant. With no `changes`, remove it.

    The first edit copies the built-in catalogue into the folder.
    """
    source = catalogue.default_catalogue(folder)
    table, names = catalogue.open_catalogue(source)
    data = read_bytes(source, largest=20)
    lines = decode(data, source)[0].rstrip("\n").split("\n")
    known = [text.removeprefix("'") for text in table.column(names["name"]).cells]
    if name is not None and name not in known:
        raise InputError(f'{catalogue.FILE}: no longer lists "{name}"; reload the page')
    if any(line.count('"') % 2 for line in lines):
        raise InputError(f"{catalogue.FILE}: a cell runs over several lines; edit the file itself")

    index = len(lines) if name is None else table.lines[known.index(name)] - 1
    old = "".join(lines[index : index + 1])
    row = next(csv.reader([old], delimiter=table.separator, skipinitialspace=True), [])
    row += [""] * (max(table.places.values()) + 1 - len(row))
    commas = any(re.fullmatch(r"\d+,\d+", text) for c in table.columns.values() for text in c.cells)
    for heading, text in (changes or {}).items():
        if heading not in table.places:
            raise InputError(f'{catalogue.FILE}: has no column "{heading}"; reload the page')
        text = " ".join(text.split())
        if re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+", text):
            raise InputError(f'{heading}: the comma in "{text}" may mark thousands; leave it out')
        text = text.replace(".", ",") if commas and re.fullmatch(r"\d*\.\d+", text) else text
        row[table.places[heading]] = "'" * is_formula(text.encode(errors="replace")) + text
    csv.writer(written := io.StringIO(), delimiter=table.separator, lineterminator="").writerow(row)
    lines[index : index + 1] = [] if changes is None else [written.getvalue()]
    text = "\n".join(lines) + "\n"
    files.save(folder / catalogue.FILE, _encoded(text, data, source), catalogue.read_catalogue)


def _without_empty_tables(tables: Any) -> Any:
    """Drop empty tables, which tomlkit may leave out when their last key is removed."""
    if not isinstance(tables, dict):
        return tables
    return {
        key: kept for key, value in tables.items() if (kept := _without_empty_tables(value)) != {}
    }


def _encoded(text: str, before: bytes, path: Path) -> bytes:
    """Encode the text with the line endings and Windows code page that the file had `before`.

    Any other file becomes UTF-8. Excel needs a byte order mark to read a CSV file that is not
    ASCII.
    """
    text = text.replace("\n", "\r\n") if b"\r" in before else text
    if (encoding := decode(before, path)[1]).startswith("Windows"):
        try:
            return text.encode(encoding)
        except UnicodeEncodeError:
            raise InputError(
                f"{path.name}: the file's encoding cannot store this text; save the file as UTF-8"
            ) from None
    needs_bom = before.startswith(codecs.BOM_UTF8) or (path.suffix == ".csv" and not text.isascii())
    return codecs.BOM_UTF8 * needs_bom + text.encode(errors="replace")
