"""The job that each worker receives once: the scenarios, their files and their models.

Workers share no disk with the client, which is the process that started the study.
"""

import contextlib
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import cosim
from cosim.component.declarations import Declaration
from cosim.errors import InputError
from cosim.registry import model_files
from cosim.scenario.file_references import files_of
from cosim.scenario.load import is_toml
from cosim.studies.base_case import LoadedScenario
from cosim.studies.ranges import plain_value
from cosim.support import cache
from cosim.system.plant import Plant

MOST_BYTES = 2 * 10**9


@dataclass(frozen=True)
class JobScenario:
    """One scenario of a job. Locations are relative to the root of the job's files."""

    name: str
    location: str
    mapping: dict[str, Any] | None
    """The tables, if the scenario is not a file. There is then nothing at `location`."""
    file_locations: dict[str, str]
    """The location of each file, by the name that the scenario gives it."""
    settings: dict[str, object]
    models: dict[str, type[Any]]
    reference_case: dict[str, object]
    """A valid case. A worker loads it, and compares its own `model_hash` with the client's."""
    model_hash: str
    times: NDArray[np.float64] | None = None
    """For a fit, the times at which the recorded signals are sampled."""


@dataclass(frozen=True)
class Job:
    scenarios: list[JobScenario]
    files: dict[str, bytes]
    root: str
    """The folder on the client that holds all the files. It is used in messages."""
    declaration_orders: dict[type[Any], list[str]]
    """The order of each class's declarations. A class that is pickled by value loses that order."""


def model_hash(plant: Plant) -> str:
    variants = {trace.variant: trace for trace in plant.traces.values()}
    return cache.digest(cosim.__version__, *(trace.fingerprint() for trace in variants.values()))


def make_job(scenarios: Sequence[LoadedScenario]) -> Job:
    named = [_named_files(loaded) for loaded in scenarios]
    paths = [loaded.base.path for loaded in scenarios if loaded.base.mapping is None]
    paths += (path for loaded in scenarios for path in loaded.plant.origin.files)
    paths += (path for files in named for path in files.values() if path.is_file())
    paths += [
        other for path in paths if path.suffix == ".py" for other in model_files.companions(path)
    ]
    root = _common_folder([*(loaded.base.path for loaded in scenarios), *paths])

    def location(path: Path) -> str:
        absolute = Path(os.path.normpath(path.absolute()))
        start = root if absolute.is_relative_to(root) else absolute.anchor
        return absolute.relative_to(start).as_posix()

    job_scenarios = [
        JobScenario(
            name=loaded.plant.source,
            location=location(loaded.base.path),
            mapping=loaded.base.mapping,
            file_locations={name: location(path) for name, path in files.items()},
            settings={key: plain_value(value) for key, value in loaded.base.settings.items()},
            models=dict(loaded.base.models),
            reference_case=loaded.reference_case,
            model_hash=model_hash(loaded.plant),
            times=loaded.times,
        )
        for loaded, files in zip(scenarios, named, strict=True)
    ]
    declaration_orders = {
        base: [name for name, member in vars(base).items() if isinstance(member, Declaration)]
        for loaded in scenarios
        for model in loaded.base.models.values()
        for base in model.__mro__
    }
    contents = _contents({location(path): path for path in paths})
    return Job(job_scenarios, contents, str(root), declaration_orders)


def _named_files(loaded: LoadedScenario) -> dict[str, Path]:
    if not is_toml(loaded.base.path):
        return {}
    origin = loaded.plant.origin
    return {name: origin.folder / name for name in [*files_of(origin.raw), *loaded.more_files]}


def _common_folder(paths: Iterable[Path]) -> Path:
    folders = [os.path.normpath(path.absolute().parent) for path in paths]
    with contextlib.suppress(ValueError):  # The files are on several drives.
        return Path(os.path.commonpath(folders))
    return Path(folders[0])


def _contents(paths: Mapping[str, Path]) -> dict[str, bytes]:
    path = Path()
    try:
        if sum((path := each).stat().st_size for each in paths.values()) > MOST_BYTES:
            raise InputError(f"{path}: the study's files exceed 2 GB in total; use smaller files")
        return {location: (path := each).read_bytes() for location, each in sorted(paths.items())}
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}; check the path") from None
