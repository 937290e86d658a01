"""Build C into a shared library, with the system's compiler if it works and else with Zig's."""

import importlib.util
import os
import platform
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterator, Sequence
from importlib import resources
from pathlib import Path

from cosim.errors import RunError
from cosim.support.atomic_files import NO_ROOM

SUFFIX = {"win32": ".dll", "darwin": ".dylib"}.get(sys.platform, ".so")

# No fused multiply-add and no fast maths, so that compilers agree on results and NaN survives.
_FLAGS = (
    *("-std=c11", "-O3", "-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math"),
    *("-fPIC", "-fvisibility=hidden"),
)


def flags() -> list[str]:
    """The compiler flags. COSIM_CFLAGS adds more, such as those for warnings or sanitizers."""
    return [*_FLAGS, *shlex.split(os.environ.get("COSIM_CFLAGS", ""))]


def identity() -> str:
    """All that a binary depends on, other than its sources."""
    return f"{sys.platform} {platform.machine()} {sys.maxsize} {flags()}"


def files_of(package: str, *suffixes: str) -> list[Path]:
    folder = Path(str(resources.files(package)))
    return sorted(path for path in folder.iterdir() if path.suffix in suffixes)


def compile_library(
    sources: Sequence[Path], output: Path, more: Sequence[str] = (), target: str | None = None
) -> None:
    """The flags `more` follow the usual ones. `target` is Zig's name for another platform."""
    _compile([*flags(), "-shared", *more, *map(str, sources), "-lm"], output, target)


def compile_object(source: Path, output: Path, target: str | None = None) -> None:
    _compile([*flags(), "-c", str(source)], output, target)


def fmi_headers() -> Path:
    return package_folder("fmpy") / "c-code"


def _compile(arguments: list[str], output: Path, target: str | None) -> None:
    errors = []
    for compiler in _compilers(target):
        try:
            done = subprocess.run(
                [*compiler, *arguments, f"-I{fmi_headers()}", "-o", str(output)],
                capture_output=True,
                text=True,
                errors="replace",
                stdin=subprocess.DEVNULL,
            )
        except OSError as error:
            errors.append(f"{shlex.join(compiler)}: {error}")
            continue
        if done.returncode == 0 and output.exists():
            return
        errors.append(f"{shlex.join(compiler)}: {done.stderr.strip()[-1500:]}")
    details, remedy = "\n".join(errors), "reinstall ziglang, or set CC to a compiler"
    if any(os.strerror(number) in details for number in NO_ROOM):
        remedy = "free some space for the cache and temporary files"
    raise RunError(f"no C compiler could build {output.name}; {remedy}\n{details}")


def package_folder(name: str) -> Path:
    """Where a dependency is installed, found without the cost of importing it."""
    spec = importlib.util.find_spec(name)
    if spec is None or spec.origin is None:
        raise RunError(f"the package {name} is missing; reinstall cosim with its dependencies")
    return Path(spec.origin).parent


def _compilers(target: str | None) -> Iterator[list[str]]:
    chosen = shlex.split(os.environ.get("CC", ""), posix=os.name == "posix") or ["cc"]
    if not target and shutil.which(chosen[0]):
        yield chosen
    # Zig would otherwise tune for this processor, and a cache may be shared between machines.
    zig = [sys.executable, "-m", "ziglang", "cc", "-mcpu=baseline", "-g0"]
    yield [*zig, "-target", target] if target else zig
