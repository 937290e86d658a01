"""New files, which appear whole and together."""

import contextlib
import errno
from collections.abc import Mapping
from pathlib import Path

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


def refusal(error: OSError, folder: Path) -> str:
    """Why `write_new` failed, with the remedy."""
    remedy = "free some space" if error.errno in NO_ROOM else "move it, or choose another --out"
    return f"{error.filename or folder}: {error.strerror}; {remedy}"
