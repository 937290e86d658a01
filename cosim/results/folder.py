"""Replace the files of a results folder together, or not at all."""

import contextlib
import json
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

from cosim.errors import InputError, RunError
from cosim.support import atomic_files

TABLE, REPORT, RECORD = "results.csv", "report.html", "run.json"


@contextlib.contextmanager
def staged(folder: Path, names: Sequence[str], outdated: Collection[str] = ()) -> Iterator[Path]:
    """Yield a hidden folder in which to write the files `names`.

    If the `with` block succeeds, they replace those in `folder`, and `outdated` files are deleted.
    """
    stage = None
    try:
        with atomic_files.replacing_together(folder, names, outdated) as stage:
            yield stage
    except OSError as error:
        if stage:
            raise RunError(
                f"{folder}: the results could not be written: {error.strerror}; any earlier ones "
                "are unchanged. Free some space, or close programs that have them open"
            ) from None
        cause = "a file has that name" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(
            f"{folder}: cannot hold the results: {cause}; choose another --out"
        ) from None


def listed(folder: Path, among: Collection[str]) -> list[str]:
    """The files in `among` that the folder's run.json lists. Any others may be the user's own."""
    try:
        written = json.loads((folder / RECORD).read_bytes())["files"]
        return [name for name in among if name in written]
    except (OSError, ValueError, LookupError, TypeError):
        return []
