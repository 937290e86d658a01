"""Temporary folders."""

import os
import shutil
import tempfile
import weakref
from pathlib import Path


class TempDir:
    """A temporary `folder`, which lasts as long as this object."""

    def __init__(self) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="cosim-")).resolve()
        weakref.finalize(self, _remove, self.folder, os.getpid())


def _remove(folder: Path, owner: int) -> None:
    if os.getpid() == owner:  # A forked child must leave it to its parent.
        shutil.rmtree(folder, ignore_errors=True)
