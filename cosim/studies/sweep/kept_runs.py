"""The CSV file of each run of a sweep, which `--keep` saves."""

import contextlib
from collections.abc import Iterator, Mapping
from pathlib import Path

from cosim.errors import RunError
from cosim.studies.sweep.cases import Cases, overrides_of
from cosim.studies.sweep.store import key_of
from cosim.support import atomic_files, cache

FOLDER = "runs"


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise RunError(f"{path}: cannot be written: {error.strerror}; free some space") from None


class KeptRuns:
    """Each file is named for its run's number and a hash of its case.

    When the plan changes, the files are renumbered. A case that is no longer in the plan gets the
    number 0.
    """

    def __init__(self, out: Path, cases: Cases, *, restart: bool) -> None:
        self._folder = out / FOLDER
        found = [*self._folder.glob("[0-9]*-" + "[0-9a-f]" * 8 + ".csv")]
        numbers = {
            self._tag(overrides_of(case)): k for k, case in enumerate(cases if found else ())
        }
        with writing(self._folder):
            for path in found:
                number, _, tag = path.stem.partition("-")
                if restart:
                    path.unlink()
                elif tag in numbers and not self._is_current(number, tag, cases):
                    path.replace(self._folder / f"{numbers[tag] + 1:04}-{tag}.csv")
                elif tag not in numbers:
                    path.replace(self._folder / f"0000-{tag}.csv")

    def has(self, number: int, case: Mapping[str, object]) -> bool:
        return self._path(number, case).is_file()

    def put(self, number: int, case: Mapping[str, object], csv: bytes | None) -> None:
        path = self._path(number, case)
        # `atomic_files.replacing` waits for the disk, which would slow a sweep of short runs.
        with writing(path), atomic_files.stage_in(self._folder) as stage:
            (staged_file := stage / path.name).write_bytes(csv or b"time\n")
            staged_file.replace(path)

    def _is_current(self, number: str, tag: str, cases: Cases) -> bool:
        known = number.isdecimal() and 0 < int(number) <= len(cases)
        return known and self._tag(overrides_of(cases[int(number) - 1])) == tag

    def _tag(self, case: Mapping[str, object]) -> str:
        return cache.digest(key_of(case))[:8]

    def _path(self, number: int, case: Mapping[str, object]) -> Path:
        return self._folder / f"{number + 1:04}-{self._tag(case)}.csv"
