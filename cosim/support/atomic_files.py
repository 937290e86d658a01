"""Files that appear whole or not at all: each is written in a hidden folder, and then moved.

These functions raise OSError, which the caller explains, unless a docstring says otherwise.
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
    """Yield a hidden staging folder in `folder`, and delete it afterwards. `folder` may be new."""
    folder.mkdir(parents=True, exist_ok=True)
    stage = Path(tempfile.mkdtemp(prefix=".unfinished-", dir=folder))
    try:
        yield stage
    finally:
        shutil.rmtree(stage, ignore_errors=True)


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path to write. On success it replaces `path`, keeping the permissions."""
    target = Path(os.path.realpath(path))  # A link stays a link. Path.resolve may raise on a loop.
    if target.is_dir():
        raise IsADirectoryError(errno.EISDIR, "a folder has that name")
    if target.exists() and not target.is_file():
        raise OSError(errno.EINVAL, "it is not an ordinary file")
    with stage_in(target.parent) as stage:
        yield (temporary := stage / path.name)
        with temporary.open("r+b") as file:
            os.fsync(file.fileno())
        if target.exists():
            temporary.chmod(target.stat().st_mode)
        temporary.replace(target)


@contextlib.contextmanager
def replacing_together(
    folder: Path, names: Sequence[str], outdated: Collection[str] = ()
) -> Iterator[Path]:
    """Yield a staging folder in which to write `names`. On success they replace the old files.

    The `outdated` files are then deleted too. `folder` never holds a mixture of old and new files,
    and it holds the last of the `names` only when the set is complete.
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
    """Write all the files, or else leave no new file or folder. No file is overwritten."""
    for path in contents:
        if path.exists() or path.is_symlink():
            raise FileExistsError(errno.EEXIST, "File exists", str(path))
    with contextlib.ExitStack() as undo, contextlib.ExitStack() as stages:
        temporaries = {}
        for path, content in contents.items():
            for folder in [each for each in reversed(path.parents) if not each.exists()]:
                undo.callback(_remove_if_empty, folder)
            temporaries[path] = stages.enter_context(stage_in(path.parent)) / path.name
            temporaries[path].write_bytes(content)
        for path, temporary in temporaries.items():
            _place_new(temporary, path)
            undo.callback(path.unlink)
        undo.pop_all()


def copy_new(sources: Sequence[Path], folder: Path) -> list[Path]:
    """Copy files into `folder` by `write_new`, and return the copies. Raises InputError."""
    try:
        write_new({folder / source.name: source.read_bytes() for source in sources})
    except OSError as error:
        remedy = "free some space" if error.errno in NO_ROOM else "move it, or choose another --out"
        raise InputError(f"{error.filename or folder}: {error.strerror}; {remedy}") from None
    return [folder / source.name for source in sources]


def _place_new(temporary: Path, path: Path) -> None:
    """Put the file at `path`. Unlike a rename, this fails if `path` exists."""
    try:
        path.hardlink_to(temporary)
    except OSError:  # The path exists, or the file system has no hard links, like FAT.
        path.touch(exist_ok=False)  # Claim the name. A kill now leaves only an empty file.
        with contextlib.ExitStack() as undo:
            undo.callback(path.unlink)
            temporary.replace(path)
            undo.pop_all()


def _remove_if_empty(folder: Path) -> None:
    with contextlib.suppress(OSError):
        folder.rmdir()
