"""Files that appear whole or not at all: each is written in a hidden folder, and then moved.

A fault is an OSError, for the caller to put into words, unless a docstring says otherwise.
"""

import contextlib
import errno
import os
import shutil
import tempfile
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path

from cosim.errors import InputError

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextlib.contextmanager
def stage_in(folder: Path) -> Iterator[Path]:
    """A hidden folder, which goes with all that is left in it. `folder` is made if need be."""
    folder.mkdir(parents=True, exist_ok=True)
    stage = Path(tempfile.mkdtemp(prefix=".unfinished-", dir=folder))
    try:
        yield stage
    finally:
        shutil.rmtree(stage, ignore_errors=True)


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft to write. If the block succeeds, it takes the place and the permissions of `path`."""
    target = Path(os.path.realpath(path))  # A link stays a link. Path.resolve may raise on a loop.
    if target.is_dir():
        raise IsADirectoryError(errno.EISDIR, "a folder has that name")
    if target.exists() and not target.is_file():
        raise OSError(errno.EINVAL, "it is no ordinary file")
    with stage_in(target.parent) as stage:
        yield (draft := stage / path.name)
        with draft.open("r+b") as file:
            os.fsync(file.fileno())
        if target.exists():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)


@contextlib.contextmanager
def replacing_together(
    folder: Path, names: Sequence[str], outdated: Collection[str] = ()
) -> Iterator[Path]:
    """A stage on which to write `names`. If the block succeeds, they replace the old.

    The `outdated` files then go too. Old and new files never stand side by side, and the last of
    the `names` is there only with a whole set.
    """
    for name in names:
        if (folder / name).is_dir():
            raise IsADirectoryError(errno.EISDIR, f"{name} in it is a folder")
    with stage_in(folder) as stage, contextlib.ExitStack() as undo:
        yield stage
        old = dict.fromkeys([*reversed(names), *outdated])
        moves = [(folder / name, stage / f"old-{name}") for name in old if (folder / name).exists()]
        moves += [(stage / name, folder / name) for name in names]
        for source, target in moves:
            source.rename(target)
            undo.callback(target.rename, source)
        undo.pop_all()


def write_new(contents: Mapping[Path, bytes]) -> None:
    """After a fault it leaves none of them, and no folder that it made. No file is overwritten."""
    for path in contents:
        if path.exists() or path.is_symlink():
            raise FileExistsError(errno.EEXIST, "File exists", str(path))
    with contextlib.ExitStack() as undo, contextlib.ExitStack() as stages:
        drafts = {}
        for path, content in contents.items():
            for folder in [each for each in reversed(path.parents) if not each.exists()]:
                undo.callback(_remove_if_empty, folder)
            drafts[path] = stages.enter_context(stage_in(path.parent)) / path.name
            drafts[path].write_bytes(content)
        for path, draft in drafts.items():
            _place_new(draft, path)
            undo.callback(path.unlink)
        undo.pop_all()


def copy_new(sources: Sequence[Path], folder: Path) -> list[Path]:
    """As `write_new`, but it raises InputError. Returns the copies."""
    try:
        write_new({folder / source.name: source.read_bytes() for source in sources})
    except OSError as error:
        remedy = "free some space" if error.errno in NO_ROOM else "move it, or choose another --out"
        raise InputError(f"{error.filename or folder}: {error.strerror}; {remedy}") from None
    return [folder / source.name for source in sources]


def _place_new(draft: Path, path: Path) -> None:
    """Unlike a rename, it fails if the name has been taken."""
    try:
        path.hardlink_to(draft)
    except OSError:  # It is taken, or there are no hard links, as on FAT.
        path.touch(exist_ok=False)  # This claims it. A kill just now leaves only an empty file.
        with contextlib.ExitStack() as undo:
            undo.callback(path.unlink)
            draft.replace(path)
            undo.pop_all()


def _remove_if_empty(folder: Path) -> None:
    with contextlib.suppress(OSError):
        folder.rmdir()
