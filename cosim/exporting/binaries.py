"""Compile an exported FMU, for this machine or for others."""

import os
import struct
import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from cosim.errors import InputError, nearest
from cosim.exporting.codegen import Sources
from cosim.fmi.package import HOST
from cosim.support import c_compiler, cache

PLATFORMS = {
    "linux": {"x86_64-linux": "x86_64-linux-gnu.2.17"},
    "windows": {"x86_64-windows": "x86_64-windows-gnu"},
    "macos": {"x86_64-darwin": "x86_64-macos", "aarch64-darwin": "aarch64-macos"},
}
"""Each folder of FMI 3, with Zig's name for its target."""
_SYSTEMS = {
    "linux": ("linux64", ".so"),
    "windows": ("win64", ".dll"),
    "darwin": ("darwin64", ".dylib"),
}
_ALIGNMENT = 14  # Each part of a universal binary starts on a page of 2^14 bytes.


def targets_of(platforms: Sequence[str]) -> dict[str, str | None]:
    """With no platform, it is this machine's, by its own compiler."""
    targets: dict[str, str | None] = {}
    for name in (name.strip().lower() for given in platforms for name in given.split(",")):
        if name not in (*PLATFORMS, "all"):
            raise InputError(f"--platform {name}: is unknown; {nearest(name, [*PLATFORMS, 'all'])}")
        for chosen in PLATFORMS if name == "all" else [name]:
            targets |= PLATFORMS[chosen]
    return targets or {HOST: None}


def compile_binaries(
    sources: Sources, identifier: str, version: int, targets: dict[str, str | None]
) -> dict[str, bytes]:
    """By their paths in the archive."""
    built: dict[str, list[bytes]] = {}
    with tempfile.TemporaryDirectory(prefix="cosim-") as scratch:
        folder = Path(scratch)
        for name, text in sources.files.items():
            (folder / name).parent.mkdir(exist_ok=True)
            (folder / name).write_bytes(text)
        for platform, target in targets.items():
            old, suffix = _SYSTEMS[platform.partition("-")[2]]
            binary = folder / platform / (identifier + suffix)
            binary.parent.mkdir()
            c_compiler.compile_library(
                _objects(sources, folder, target), binary, ["-s"] * bool(target), target
            )
            place = f"binaries/{platform if version == 3 else old}/{binary.name}"
            built.setdefault(place, []).append(binary.read_bytes())
    return {place: _universal(each) if each[1:] else each[0] for place, each in built.items()}


def _objects(sources: Sources, folder: Path, target: str | None) -> list[Path]:
    def cached(name: str) -> Path:
        key = cache.digest(sources.units[name], c_compiler.identity(), target or "")
        return (
            cache.entry(
                f"object-{key}",
                lambda to: c_compiler.compile_object(folder / name, to / "unit.o", target),
            )
            / "unit.o"
        )

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return [*pool.map(cached, sources.units)]


def _universal(binaries: list[bytes]) -> bytes:
    """FMI 2 has one folder for macOS, so its two processors share a file."""
    head, body, page = struct.pack(">II", 0xCAFEBABE, len(binaries)), b"", 2**_ALIGNMENT
    for binary in binaries:
        processor = struct.unpack_from("<II", binary, 4)
        body += bytes(-len(body) % page)
        head += struct.pack(">5I", *processor, page + len(body), len(binary), _ALIGNMENT)
        body += binary
    return head.ljust(page, b"\0") + body
