"""Site files on disk: finding one, and changing it without losing what else it holds."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from cosim.errors import InputError, nearest
from cosim.inputs import toml_table
from cosim.inputs.error_list import ErrorList
from cosim.site.schema import Site, override, read_site
from cosim.support import atomic_files

EXAMPLES = Path(__file__).with_name("examples")


def find(name: str | os.PathLike[str], suffix: str = ".toml") -> Path:
    """A file takes precedence over an example of the same name."""
    path = Path(name)
    if os.path.isfile(path):  # noqa: PTH113 (unlike Path.is_file, it never raises)
        return path
    examples = {each.stem: each for each in EXAMPLES.glob(f"*{suffix}")}
    if str(name) not in examples:
        remedy = "check the path" if path.suffix else nearest(str(name), examples)
        raise InputError(f"{name}: there is no such file or example; {remedy}")
    return examples[str(name)]


def open_site(
    name: str | os.PathLike[str], settings: Mapping[str, object] | None, shown: str = ""
) -> tuple[Site, ErrorList]:
    path, problems = find(name), ErrorList(shown or os.fspath(name))
    raw = toml_table.read(path)
    if "components" in raw or "rivers" in raw:
        command = "run" if "components" in raw else "site river"
        raise InputError(f"{name}: is no site file; try: cosim {command} {name}")
    for key, value in (settings or {}).items():
        with problems.at(f"--set {key}"):
            override(raw, key, value)
    return read_site(raw, path, problems), problems


def save(path: Path, content: bytes, check: Callable[[Path], Any] | None = None) -> None:
    """It appears whole or not at all, and only if `check` accepts the draft."""
    try:
        with atomic_files.replacing(path) as draft:
            draft.write_bytes(content)
            if check:
                try:
                    check(draft)
                except InputError as error:
                    raise InputError(
                        *(p.replace(str(draft), path.name) for p in error.problems)
                    ) from None
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}; it is as it was") from None
