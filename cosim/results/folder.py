"""Replace the files of a results folder together, or not at all."""

import contextlib
import json
import shutil
import tempfile
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

from cosim.errors import InputError, RunError

TABLE, REPORT, RECORD = "results.csv", "report.html", "run.json"


@contextlib.contextmanager
def staged(folder: Path, names: Sequence[str], outdated: Collection[str] = ()) -> Iterator[Path]:
    """A hidden folder in which to write `names`. If the block succeeds, they replace the old.

    The `outdated` files then go too.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name in names:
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
        _swap(stage, folder, names, outdated)
    except OSError as error:
        raise RunError(
            f"{folder}: the results could not be written: {error.strerror}; any earlier ones are "
            "as they were. Free some space, or close programs that have them open"
        ) from None
    finally:
        shutil.rmtree(stage, ignore_errors=True)


def listed(folder: Path, among: Collection[str]) -> list[str]:
    """Those that the run in the folder wrote. A file of the same name may be the user's own."""
    try:
        written = json.loads((folder / RECORD).read_bytes())["files"]
        return [name for name in among if name in written]
    except (OSError, ValueError, LookupError, TypeError):
        return []


def _swap(stage: Path, folder: Path, names: Sequence[str], outdated: Collection[str]) -> None:
    """Old and new files never stand side by side, and the last is there only with a whole set."""
    old = [
        name for name in dict.fromkeys([*reversed(names), *outdated]) if (folder / name).exists()
    ]
    moves = [(folder / name, stage / f"old-{name}") for name in old]
    moves += [(stage / name, folder / name) for name in names]
    with contextlib.ExitStack() as undo:
        for source, target in moves:
            source.rename(target)
            undo.callback(target.rename, source)
        undo.pop_all()
