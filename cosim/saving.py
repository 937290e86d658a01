"""New files, which appear whole and together."""

import contextlib
import errno
from collections.abc import Mapping, Sequence
from pathlib import Path

from cosim.errors import InputError

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def write_new(contents: Mapping[Path, bytes]) -> None:
    """Raises OSError, and then leaves none of them. No file is overwritten."""
    drafts = {path: path.with_name(f".unfinished-{path.name}") for path in contents}
    for path in contents:
        if path.exists() or path.is_symlink():
            raise FileExistsError(errno.EEXIST, "File exists", str(path))
    with contextlib.ExitStack() as undo:
        for path, draft in drafts.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            undo.callback(draft.unlink, missing_ok=True)
            draft.write_bytes(contents[path])
        for path, draft in drafts.items():
            undo.callback(draft.rename(path).unlink)
        undo.pop_all()


def copy_new(sources: Sequence[Path], folder: Path) -> list[Path]:
    """As `write_new`, but it raises InputError. Returns the copies."""
    try:
        write_new({folder / source.name: source.read_bytes() for source in sources})
    except OSError as error:
        remedy = "free some space" if error.errno in NO_ROOM else "move it, or choose another --out"
        raise InputError(f"{error.filename or folder}: {error.strerror}; {remedy}") from None
    return [folder / source.name for source in sources]
