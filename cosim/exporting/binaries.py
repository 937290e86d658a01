"""Compiles an exported FMU, for this machine or for other platforms."""

import os
import struct
import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from cosim.errors import InputError, nearest
from cosim.exporting.c_text import Sources
from cosim.fmi.package import HOST
from cosim.support import c_compiler, cache

PLATFORMS = {
    "linux": {"x86_64-linux": "x86_64-linux-gnu.2.17"},
    "windows": {"x86_64-windows": "x86_64-windows-gnu"},
    "macos": {"x86_64-darwin": "x86_64-macos", "aarch64-darwin": "aarch64-macos"},
}
"""For each value of `--platform`, the FMI 3 names of its platforms and Zig's names for them."""
_SYSTEMS = {
    "linux": ("linux64", ".so"),
    "windows": ("win64", ".dll"),
    "darwin": ("darwin64", ".dylib"),
}
"""For each operating system, its platform name in FMI 2 and the suffix of its libraries."""
_ALIGNMENT = 14  # Each slice of a universal binary starts on a page of 2^14 bytes.


def targets_of(platforms: Sequence[str]) -> dict[str, str | None]:
    """Zig's target for each platform. The default is this machine, with the target None."""
    targets: dict[str, str | None] = {}
    for name in (name.strip().lower() for given in platforms for name in given.split(",")):
        if name not in (*PLATFORMS, "all"):
            remedy = nearest(name, [*PLATFORMS, "all"])
            raise InputError(f"--platform {name}: there is no such platform; {remedy}")
        for chosen in PLATFORMS if name == "all" else [name]:
            targets |= PLATFORMS[chosen]
    return targets or {HOST: None}


def compile_binaries(
    sources: Sources, identifier: str, version: int, targets: dict[str, str | None]
) -> dict[str, bytes]:
    """The shared libraries, by their paths in the FMU."""
    built: dict[str, list[bytes]] = {}
    with tempfile.TemporaryDirectory(prefix="cosim-") as scratch:
        folder = Path(scratch)
        for name, text in sources.files.items():
            (folder / name).parent.mkdir(exist_ok=True)
            (folder / name).write_bytes(text)
        for platform, target in targets.items():
            fmi2_platform, suffix = _SYSTEMS[platform.partition("-")[2]]
            binary = folder / platform / (identifier + suffix)
            binary.parent.mkdir()
            c_compiler.compile_library(
                _objects(sources, folder, target), binary, ["-s"] * bool(target), target
            )
            path = f"binaries/{platform if version == 3 else fmi2_platform}/{binary.name}"
            built.setdefault(path, []).append(binary.read_bytes())
    return {path: _universal_binary(each) if each[1:] else each[0] for path, each in built.items()}


def _objects(sources: Sources, folder: Path, target: str | None) -> list[Path]:
    def cached(name: str) -> Path:
        key = cache.digest(sources.translation_units[name], c_compiler.identity(), target or "")
        return (
            cache.entry(
                f"object-{key}",
                lambda to: c_compiler.compile_object(folder / name, to / "object.o", target),
            )
            / "object.o"
        )

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return [*pool.map(cached, sources.translation_units)]


def _universal_binary(binaries: list[bytes]) -> bytes:
    """One macOS library for several processors, since FMI 2 has only one folder for macOS."""
    head, body, page = struct.pack(">II", 0xCAFEBABE, len(binaries)), b"", 2**_ALIGNMENT
    for binary in binaries:
        processor = struct.unpack_from("<II", binary, 4)
        body += bytes(-len(body) % page)
        head += struct.pack(">5I", *processor, page + len(body), len(binary), _ALIGNMENT)
        body += binary
    return head.ljust(page, b"\0") + body
