"""Built files, kept between runs under a hash of everything that went into them."""

import atexit
import contextlib
import functools
import hashlib
import json
import os
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import ParamSpec, TypeVar, cast

import platformdirs

P = ParamSpec("P")
T = TypeVar("T")

_MANIFEST = "manifest.json"
_memoising = False


def enable_memoisation() -> None:
    """Declare that no model's code will change from now on, as in a study's worker process."""
    global _memoising
    _memoising = True


def memoised(function: Callable[P, T]) -> Callable[P, T]:
    """A decorator that caches results in memory, once `enable_memoisation` has been called."""
    cached = cast(Callable[P, T], functools.lru_cache(256)(function))

    @functools.wraps(function)
    def call(*arguments: P.args, **keywords: P.kwargs) -> T:
        return (cached if _memoising else function)(*arguments, **keywords)

    return call


def digest(*parts: str | bytes) -> str:
    """A short hash of the parts, taken in order."""
    total = hashlib.sha256()
    for part in parts:
        total.update(hashlib.sha256(part.encode() if isinstance(part, str) else part).digest())
    return total.hexdigest()[:20]


def entry(name: str, build: Callable[[Path], object]) -> Path:
    """The folder called `name` in the cache, which `build` fills if it is missing or damaged.

    The folder appears by one rename, so a killed or concurrent build never leaves a partial entry.
    Where the cache cannot be written, the entry lasts as long as the process.
    """
    try:
        return _entry(_root() / name, build)
    except OSError:
        return _entry(_scratch() / name, build)


def find(name: str) -> Path | None:
    """The folder called `name`, if the cache has an intact copy."""
    with contextlib.suppress(LookupError):
        return _found(name)
    return None


@memoised
def _found(name: str) -> Path:
    if not _is_intact(_root() / name):
        raise LookupError(name)
    return _root() / name


class DiskMemo:
    """Results of calls to a slow library, kept on disk so that a later run need not import it.

    `version` returns a hash of all that the results depend on. They must survive a JSON round trip.
    """

    MOST_ENTRIES = 2000

    def __init__(self, name: str, version: Callable[[], str]) -> None:
        self._name, self._version = name, version

    def memoised(self, function: Callable[P, T]) -> Callable[P, T]:
        """A decorator for a function of strings. A call that raises is not stored."""

        @functools.wraps(function)
        def call(*arguments: P.args, **keywords: P.kwargs) -> T:
            key = json.dumps([function.__name__, arguments, keywords])
            if key in self._known:
                return cast(T, self._known[key])
            result = function(*arguments, **keywords)
            if len(key) < 200:
                self._add(key, result)
            return result

        return call

    @functools.cached_property
    def _file(self) -> Path:
        return _root() / f"{self._name}-{self._version()}"

    @functools.cached_property
    def _known(self) -> dict[str, object]:
        with contextlib.suppress(OSError, ValueError):
            checksum, text = self._file.read_text("ascii").split("\n")
            if checksum == digest(text):
                return dict(json.loads(text))
        return {}

    def _add(self, key: str, result: object) -> None:
        """Runs that write at the same time may lose each other's results, which is harmless."""
        if len(self._known) >= self.MOST_ENTRIES:
            self._known.clear()
        self._known[key] = result
        text = json.dumps(self._known.copy())
        with contextlib.suppress(OSError), _staging_folder(self._file.parent) as work:
            Path(work, "new").write_text(f"{digest(text)}\n{text}", "ascii")
            Path(work, "new").replace(self._file)


def _root() -> Path:
    return Path(os.environ.get("COSIM_CACHE") or platformdirs.user_cache_dir("cosim")).absolute()


def _entry(folder: Path, build: Callable[[Path], object]) -> Path:
    if _is_intact(folder):
        return folder
    with _staging_folder(folder.parent) as work:
        staged = Path(work, "new")
        staged.mkdir()
        build(staged)
        files = (path for path in staged.rglob("*") if path.is_file())
        hashes = {path.relative_to(staged).as_posix(): digest(path.read_bytes()) for path in files}
        (staged / _MANIFEST).write_text(json.dumps(hashes), encoding="utf-8")
        try:
            if folder.exists() and not _is_intact(folder):
                folder.rename(Path(work, "damaged"))
            staged.rename(folder)
        except OSError:
            if not _is_intact(folder):  # If it is intact, another process built it first.
                raise
    return folder


def _staging_folder(root: Path) -> tempfile.TemporaryDirectory[str]:
    root.mkdir(parents=True, exist_ok=True)
    return tempfile.TemporaryDirectory(prefix=".building-", dir=root)


def _is_intact(folder: Path) -> bool:
    try:
        hashes = json.loads((folder / _MANIFEST).read_bytes())
        return all(digest((folder / name).read_bytes()) == known for name, known in hashes.items())
    except (OSError, ValueError, AttributeError):
        return False


@functools.cache
def _scratch() -> Path:
    folder = tempfile.mkdtemp(prefix="cosim-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)
