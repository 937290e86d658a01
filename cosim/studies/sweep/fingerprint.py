"""What tells one study's inputs from another's.

Sweep folders hold it, so the same inputs must give the same fingerprint in every later release.
"""

import contextlib
import inspect
import json
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import cosim
from cosim.inputs import toml_table
from cosim.registry import model_files
from cosim.registry.plugins import discover
from cosim.scenario.load import is_tables
from cosim.studies.execution.job import Job, LoadedScenario
from cosim.studies.ranges import as_text
from cosim.support import cache

_DISTRIBUTION = "microhydro-cosim"


def fingerprints(subject: LoadedScenario, job: Job) -> tuple[str, str]:
    """Of all that is the user's, and of our own models and version.

    A scenario's comments, title, `[sweep]` and `[tune]` are no part of either.
    """
    (source,), contents = job.sources, dict(job.files)
    if is_tables(subject.path):
        tables = toml_table.read(subject.path).items()
        kept = {key: value for key, value in tables if key not in ("title", "sweep", "tune")}
        contents[source.place] = json.dumps(kept, default=str).encode()
    settings = json.dumps({k: as_text(v) for k, v in source.settings.items()}, sort_keys=True)

    entries = discover().entries.values()
    ours = {"cosim", *(e.module for e in entries if e.dist and e.dist.name == _DISTRIBUTION)}
    installed = {entry.module.partition(".")[0] for entry in entries}
    plant = subject.plant
    models = {m for each in plant.components.values() if (m := each.implementation.model_class)}
    code: Mapping[bool, set[str]] = {True: {cosim.__version__}, False: set()}
    for model in models:
        package = model.__module__.partition(".")[0]
        if not package.startswith(model_files.PREFIX):  # That one is among the files.
            code[package in ours].add(cache.digest(*_code(model, package in installed)))
    theirs = cache.digest(settings, *contents.values(), *sorted(code[False]))
    return theirs, cache.digest(*sorted(code[True]))


def _code(model: type[Any], is_installed: bool) -> Iterator[str | bytes]:
    """All of a plugin's package, and of any other model its classes."""
    top = sys.modules.get(model.__module__.partition(".")[0])
    if is_installed and top and top.__file__:
        path = Path(top.__file__)
        files = sorted(path.parent.rglob("*.py")) if path.stem == "__init__" else [path]
        yield from (file.read_bytes() for file in files)
        return
    for base in (base for base in model.__mro__[:-1] if not base.__module__.startswith("cosim.")):
        for name, member in vars(base).items():
            if inspect.isfunction(member):
                text: str | bytes = (
                    member.__code__.co_code + repr(_plain(member.__code__.co_consts)).encode()
                )
                with contextlib.suppress(OSError):
                    text = inspect.getsource(member)
                yield text
            elif not name.startswith("__"):
                given = [member, *(getattr(member, key, None) for key in ("default", "start"))]
                yield f"{name} {_plain(given)}"


def _plain(values: Any) -> list[object]:
    return [value for value in values if isinstance(value, int | float | str)]
