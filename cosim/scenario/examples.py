"""Finds and copies examples.

An example is a scenario file, with any series `NAME.*.csv` beside it. A script `make-NAME.py` may
generate more files for it.
"""

import glob
import shutil
import subprocess
import sys
from pathlib import Path

from cosim.errors import InputError, nearest
from cosim.registry.plugins import Registry
from cosim.support import atomic_files, cache


def find_example(name: str, registry: Registry, what: str = "example") -> list[Path]:
    """The example's files, which are in one folder. The scenario comes first."""
    if name not in registry.examples:
        raise InputError(f"{name}: there is no such {what}; {nearest(name, registry.examples)}")
    scenario = registry.examples[name]
    script = scenario.with_name(f"make-{name}.py")
    if not script.is_file():
        return [scenario, *sorted(scenario.parent.glob(f"{glob.escape(name)}.*.csv"))]

    def make(to: Path) -> None:
        folder = to / "files"
        folder.mkdir()
        for file in (scenario, script):
            shutil.copyfile(file, folder / file.name)
        done = subprocess.run(
            [sys.executable, "-B", script.name], cwd=folder, capture_output=True, errors="replace"
        )
        if done.returncode:
            last = (done.stderr.strip().splitlines() or ["no message"])[-1]
            raise InputError(f"{name}: {script} failed ({last}); tell the example's author")

    key = cache.digest(scenario.read_bytes(), script.read_bytes())
    files = (cache.entry(f"example-{key}", make) / "files").iterdir()
    return sorted(filter(Path.is_file, files), key=lambda file: (file.name != scenario.name, file))


def copy_example(name: str, registry: Registry, out: Path) -> Path:
    """Returns the scenario's path. If any of the files exists in `out` already, none is written."""
    return atomic_files.copy_new(find_example(name, registry), out)[0]
