"""Finds, opens and saves site files."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from cosim.errors import InputError, nearest
from cosim.inputs import sources, toml_table
from cosim.inputs.error_list import ErrorList
from cosim.scenario.overrides import checked_overrides
from cosim.site.arguments import with_record_as_frame
from cosim.site.schema import Site, override, read_site
from cosim.support import atomic_files

EXAMPLES = Path(__file__).with_name("examples")
MAPPING_NAME = "the site"


def find(name: str | os.PathLike[str], suffix: str = ".toml") -> Path:
    """The path of a file or of an example. A file overrides an example of the same name."""
    path = Path(name)
    if os.path.isfile(path):  # noqa: PTH113 (unlike Path.is_file, it never raises)
        return path
    examples = {each.stem: each for each in EXAMPLES.glob(f"*{suffix}")}
    if str(name) not in examples:
        remedy = "check the path" if path.suffix else nearest(str(name), examples)
        raise InputError(f"{name}: there is no such file or example; {remedy}")
    return examples[str(name)]


def open_site(
    site: sources.TomlSource, overrides: Mapping[str, object] | None, shown: str = ""
) -> tuple[Site, ErrorList]:
    """Read a site and apply the overrides. `shown` replaces its name in messages."""
    source = sources.toml_source(with_record_as_frame(site), MAPPING_NAME)
    if isinstance(source, dict):
        name, path, raw = MAPPING_NAME, None, source
    else:
        name, path = source, find(source)
        raw = toml_table.read(path)
    if "components" in raw or "rivers" in raw:
        command, call = ("run", "run") if "components" in raw else ("site river", "site.river")
        remedy = f"cosim {command} {name}" if path else f"cosim.{call}"
        raise InputError(f"{name}: is not a site file; try: {remedy}")
    errors = ErrorList(shown or name)
    for key, value in checked_overrides(overrides).items():
        plain = _plain_override(key, value)
        with errors.at(key, is_override=True):
            override(raw, key, plain)
    return read_site(raw, path, errors), errors


def _plain_override(key: str, value: object) -> object:
    """The value in the types of a TOML file. None removes a key, also within a table."""
    if isinstance(value, Mapping):
        value = {name: each for name, each in value.items() if each is not None}
    value = with_record_as_frame(value, key)
    return None if value is None else sources.plain_copy(value, "set", (key,))


def save(path: Path, content: bytes, check: Callable[[Path], Any] | None = None) -> None:
    """Replace the file whole or not at all. `check` may refuse the new file with InputError."""
    try:
        with atomic_files.replacing(path) as temporary:
            temporary.write_bytes(content)
            if check:
                try:
                    check(temporary)
                except InputError as error:
                    raise InputError(
                        *(p.replace(str(temporary), path.name) for p in error.problems)
                    ) from None
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written: {error.strerror}; nothing was changed"
        ) from None
