"""All that a worker needs, with no file shared: the scenarios, their files and their models."""

import contextlib
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import cosim
from cosim.component.declarations import Declaration
from cosim.errors import InputError
from cosim.registry import model_files
from cosim.scenario.file_references import files_of
from cosim.scenario.load import is_tables
from cosim.studies.ranges import plain_value
from cosim.support import cache
from cosim.system.plant import Plant

MOST_BYTES = 2 * 10**9


@dataclass(frozen=True)
class JobScenario:
    """One scenario. Places are relative to the top of the job's files."""

    shown: str
    place: str
    places: dict[str, str]
    """Of each file, by the name that the scenario gives it."""
    settings: dict[str, object]
    reference_case: dict[str, object]
    """A case that can be read, and the `model_hash` that its models then have."""
    model_hash: str
    times: NDArray[np.float64] | None = None
    """If given, the signals are wanted at these."""


@dataclass(frozen=True)
class Job:
    sources: list[JobScenario]
    files: dict[str, bytes]
    top: str
    """Where the files came from, for messages."""
    models: dict[str, type[Any]]
    orders: dict[type[Any], list[str]]
    """Of the declarations of each class. One that is sent by value arrives with them sorted."""


@dataclass(frozen=True)
class RunRequest:
    number: int
    case: dict[str, object]
    source: int = 0
    curves: bool = False
    table: bool = False


@dataclass
class RunResult:
    """What came of one run. Only one that is "done" has values."""

    status: str
    reason: str = ""
    warnings: list[str] = field(default_factory=list)
    values: dict[str, float] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    verdict: str = ""
    missed: list[str] = field(default_factory=list)
    curves: dict[str, list[str]] = field(default_factory=dict)
    """The times and the values of each, packed."""
    whole: Any = None
    """The `Verdict`. It is not stored, and nor are the two below."""
    table: bytes | None = None
    samples: NDArray[np.float64] | None = None


@dataclass(frozen=True)
class LoadedScenario:
    """A scenario as the client has read it, with the values of its `reference_case`."""

    path: Path
    plant: Plant
    settings: Mapping[str, object]
    reference_case: dict[str, object]
    more_files: Sequence[str] = ()
    """Those that other cases name."""
    times: NDArray[np.float64] | None = None


def model_hash(plant: Plant) -> str:
    variants = {trace.variant: trace for trace in plant.traces.values()}
    return cache.digest(cosim.__version__, *(trace.fingerprint() for trace in variants.values()))


def make_job(subjects: Sequence[LoadedScenario], models: Mapping[str, type[Any]] | None) -> Job:
    named = [_named_files(subject) for subject in subjects]
    paths = [subject.path for subject in subjects]
    paths += (path for subject in subjects if (o := subject.plant.origin) for path in o.files)
    paths += (path for files in named for path in files.values() if path.is_file())
    paths += [
        other for path in paths if path.suffix == ".py" for other in model_files.companions(path)
    ]
    top = _common_folder(paths)

    def place(path: Path) -> str:
        whole = Path(os.path.normpath(path.absolute()))
        return whole.relative_to(top if whole.is_relative_to(top) else whole.anchor).as_posix()

    files = _contents({place(path): path for path in paths})
    sources = [
        JobScenario(
            shown=subject.plant.source,
            place=place(subject.path),
            places={name: place(path) for name, path in own.items()},
            settings={key: plain_value(value) for key, value in subject.settings.items()},
            reference_case=subject.reference_case,
            model_hash=model_hash(subject.plant),
            times=subject.times,
        )
        for subject, own in zip(subjects, named, strict=True)
    ]
    orders = {
        base: [name for name, member in vars(base).items() if isinstance(member, Declaration)]
        for model in (models or {}).values()
        for base in model.__mro__
    }
    return Job(sources, files, str(top), dict(models or {}), orders)


def _named_files(subject: LoadedScenario) -> dict[str, Path]:
    origin = subject.plant.origin
    assert origin
    if not is_tables(subject.path):
        return {}
    return {name: origin.folder / name for name in [*files_of(origin.raw), *subject.more_files]}


def _common_folder(paths: Iterable[Path]) -> Path:
    folders = [os.path.normpath(path.absolute().parent) for path in paths]
    with contextlib.suppress(ValueError):  # They are on several drives.
        return Path(os.path.commonpath(folders))
    return Path(folders[0])


def _contents(paths: Mapping[str, Path]) -> dict[str, bytes]:
    path = Path()
    try:
        if sum((path := each).stat().st_size for each in paths.values()) > MOST_BYTES:
            raise InputError(f"{path}: a study's files may have 2 GB in all; make them smaller")
        return {place: (path := each).read_bytes() for place, each in sorted(paths.items())}
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}; check the path") from None
