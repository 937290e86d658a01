"""Replace the files of a results folder together, or not at all."""

import contextlib
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from cosim.errors import InputError, RunError

TABLE, REPORT, RECORD = "results.csv", "report.html", "run.json"
_FILES = (TABLE, REPORT, RECORD)


@contextlib.contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """A hidden folder to write in. If the block succeeds, its files take the place of the old."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name in _FILES:
            if (folder / name).is_dir():
                raise IsADirectoryError(0, f"{name} in it is a folder")
        stage = Path(tempfile.mkdtemp(prefix=".unfinished-", dir=folder))
    except OSError as error:
        cause = "a file has that name" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(
            f"{folder}: cannot hold the results: {cause}; choose another --out"
        ) from None
    try:
        yield stage
        _swap(stage, folder)
    except OSError as error:
        raise RunError(
            f"{folder}: the results could not be written: {error.strerror}; any earlier ones are "
            "as they were. Free some space, or close programs that have them open"
        ) from None
    finally:
        shutil.rmtree(stage, ignore_errors=True)


def _swap(stage: Path, folder: Path) -> None:
    """Old and new files never stand side by side, and run.json is there only with a whole set."""
    moves = [(folder / n, stage / f"old-{n}") for n in reversed(_FILES) if (folder / n).exists()]
    moves += [(stage / name, folder / name) for name in _FILES]
    with contextlib.ExitStack() as undo:
        for source, target in moves:
            source.rename(target)
            undo.callback(target.rename, source)
        undo.pop_all()
