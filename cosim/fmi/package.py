"""An unpacked FMU, and its binary for this platform."""

import platform
import re
import sys
from collections import OrderedDict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath

from cosim.errors import InputError, RunError
from cosim.fmi import archive
from cosim.fmi.model_description import Interface, ModelDescription, flaws, read_description
from cosim.support import c_compiler, cache

_MOST_UNPACKED = 32
_SYSTEM = {"win32": "windows"}.get(sys.platform, sys.platform)
_MACHINE = "aarch64" if platform.machine().lower() in ("arm64", "aarch64") else "x86_64"
HOST = f"{_MACHINE}-{_SYSTEM}"
"""This platform, as FMI 3 names it."""
SUFFIXES = {"linux": ".so", "windows": ".dll", "darwin": ".dylib"}

_opened: OrderedDict[str, "Package"] = OrderedDict()


@dataclass
class Package:
    path: Path
    digest: str
    unpacked: archive.Unpacked = field(repr=False)
    description: ModelDescription = field(repr=False)
    flaws: list[str]

    @property
    def folder(self) -> Path:
        return self.unpacked.folder

    def library(self, interface: Interface) -> Path:
        """The FMU's binary for this platform, compiled from its sources if it has none."""
        if own := own_binary(self.unpacked.names, interface, HOST):
            return self.folder / own
        members = [name.split("/") for name in self.unpacked.names]
        others = sorted({m[1] for m in members if m[0] == "binaries" and m[2:]})
        missing = f"{self.path}: has no binary for this platform, {HOST}"
        missing += f", only for {', '.join(others)}" if others else ""
        remedy = "export it again for this platform, or with its C sources"
        try:
            sources, flags = self._sources_and_flags(interface)
            if sources:
                name = "model" + c_compiler.SUFFIX
                key = cache.digest(self.digest, interface.identifier, c_compiler.identity())
                return (
                    cache.entry(
                        f"imported-{key}",
                        lambda to: c_compiler.compile_library(sources, to / name, flags),
                    )
                    / name
                )
        except (ValueError, RunError) as error:
            output = str(error).split("\n", 1)[-1].replace(f"{self.folder}/", "")[:600]
            raise InputError(
                f"{missing}, and its sources do not compile; {remedy}\n{output}"
            ) from None
        raise InputError(f"{missing}; {remedy}")

    def _sources_and_flags(self, interface: Interface) -> tuple[list[Path], list[str]]:
        top = self.folder / "sources"
        names, includes = [*interface.sources], ["."]
        flags = ["-std=gnu11", "-O2", "-w", "-fvisibility=default", "-fcommon"]
        if sys.platform == "linux":  # Without this, `step` would bind to the C library's function.
            flags.append("-Wl,-Bsymbolic")
        if (top / "buildDescription.xml").is_file():
            root = archive.read_xml(top / "buildDescription.xml", f"{self.path}: buildDescription")
            matching = [
                c for c in root.iterfind("BuildConfiguration") if c.get("platform", HOST) == HOST
            ]
            matching.sort(key=lambda c: c.get("modelIdentifier") != interface.identifier)
            for chosen in matching[:1]:
                names = [file.get("name", "") for file in chosen.iter("SourceFile")]
                includes += (path.get("name", "") for path in chosen.iter("IncludeDirectory"))
                for macro in chosen.iter("PreprocessorDefinition"):
                    if not re.fullmatch(r"\w+", macro.get("name", ""), re.ASCII):
                        raise ValueError(f'"{macro.get("name")}" is not the name of a macro')
                    if not archive.truth(macro.get("optional")):
                        flags.append(f"-D{macro.get('name')}={macro.get('value', '1')}")
        names = names or [p.name for p in [*top.glob("all.c")] or sorted(top.glob("*.c"))]
        paths = {name: (top / name).resolve() for name in [*names, *includes]}
        if outside := [
            name for name, path in paths.items() if not path.is_relative_to(self.folder)
        ]:
            raise ValueError(f'"{outside[0]}" lies outside the FMU')
        sources = [paths[name] for name in names if not name.endswith(".h")]
        return sources, [*flags, *(f"-I{paths[name]}" for name in includes)]


def open_package(path: Path) -> Package:
    """Unpack and read an FMU. The last few stay unpacked, so that a sweep unpacks each only once.

    A copy under another name is unpacked separately, since that is how users give two instances
    their own global variables.
    """
    digest = archive.digest(path)
    key = f"{digest} {path.name}"
    known = _opened.pop(key, None)
    if known is None or not known.folder.is_dir():
        unpacked = archive.Unpacked(path, _is_for_this_machine)
        description = read_description(unpacked.folder, str(path))
        if (built := unpacked.folder / "sources" / "buildDescription.xml").is_file():
            archive.read_xml(built, f"{path}: buildDescription.xml")  # Refuses XML entities.
        known = Package(path, digest, unpacked, description, flaws(unpacked.folder))
    _opened[key] = known
    if len(_opened) > _MOST_UNPACKED:
        _opened.popitem(last=False)
    return replace(known, path=path)


def platform_folders(name: str) -> list[str]:
    """The folders under binaries/ that serve a platform: that of FMI 3, and any of FMI 1 and 2."""
    machine, _, system = name.partition("-")
    old = {"windows": "win64", "darwin": "darwin64"}.get(system, "linux64")
    return [name, old] if machine == "x86_64" or system == "darwin" else [name]


def own_binary(members: Iterable[str], interface: Interface, platform_name: str) -> str | None:
    """Which of an FMU's members is its binary for a platform, if any is."""
    suffix = SUFFIXES.get(platform_name.partition("-")[2], ".so")
    paths = [PurePosixPath(name) for name in members if name.endswith(suffix)]
    for place in platform_folders(platform_name):
        found = sorted(path for path in paths if path.parts[:-1] == ("binaries", place))
        named = [path for path in found if path.stem == interface.identifier]
        if named or len(found) == 1:
            return str((named or found)[0])
    return None


def _is_for_this_machine(name: str) -> bool:
    top, _, rest = name.partition("/")
    return top != "binaries" or "/" not in rest or rest.partition("/")[0] in platform_folders(HOST)
