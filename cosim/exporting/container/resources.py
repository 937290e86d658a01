"""The files that an export holds for its inner FMUs: the FMUs unpacked, CVODE, and the licences."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from importlib import metadata
from pathlib import Path, PurePosixPath

from cosim.errors import InputError
from cosim.exporting.binaries import PLATFORMS
from cosim.exporting.container.inner_fmus import inner_fmus
from cosim.fmi import archive
from cosim.fmi.import_settings import ImportSettings
from cosim.fmi.package import HOST, SUFFIXES, own_binary, platform_folders
from cosim.instances.imported.cvode import LIBRARIES
from cosim.support import c_compiler
from cosim.system.plant import Plant

LICENCES = "documentation/licenses"
_LICENCE = re.compile(r"(?i)licen[cs]e|copying|copyright|notice")
_LIBRARY = re.compile(r"\.dylib$|\.so(\.\d+)*$")

Binaries = dict[str, list[str]]
"""For each platform, the paths under resources/ of the libraries to load."""


@dataclass(frozen=True)
class InnerFiles:
    """One imported file. Several components may be instances of it."""

    name: str
    folder: str
    """Where it is unpacked, under resources/."""
    components: list[str]
    about: dict[str, str]
    """The attributes at the top of its model description."""
    licences: list[str]
    """The paths of its licence files, under documentation/."""


@dataclass
class Resources:
    files: dict[str, bytes] = field(default_factory=dict)
    """By their paths in the export."""
    fmus: list[InnerFiles] = field(default_factory=list)
    binaries: dict[str, Binaries] = field(default_factory=dict)
    """Those of each component. Its own comes first, and may need the others."""
    sundials: Binaries = field(default_factory=dict)


def supported_targets(
    plant: Plant, targets: Mapping[str, str | None], warnings: list[str]
) -> dict[str, str | None]:
    """Those that every inner FMU has. Raises InputError if that leaves a system with none."""
    having: dict[str, Collection[str]] = {
        f"{name} ({settings.archive.name})": _binaries(settings, _member_names(settings)).keys()
        for name, settings in inner_fmus(plant).items()
    }
    if solved := [name for name, each in inner_fmus(plant).items() if each.solver == "cvode"]:
        having[f"CVODE, which integrates {solved[0]},"] = _sundials(targets.keys() | {HOST}).keys()
    common = {platform for platform in targets if all(platform in own for own in having.values())}
    for system, processors in PLATFORMS.items():
        for who, own in having.items():
            if not (
                lacking := [each for each in processors if each in targets and each not in own]
            ):
                continue
            if common.isdisjoint(processors):
                usable = [name for name, each in PLATFORMS.items() if common & each.keys()]
                remedy = f"give --platform {','.join(usable)}" if usable else "leave out --platform"
                raise InputError(
                    f"{plant.source}: --platform: {who} has no binary for {system} "
                    f"({' or '.join(lacking)}), only for {', '.join(own)}; {remedy}, or use an FMU "
                    f"that was exported for {system} too"
                )
            warnings.append(f"the FMU will not run on {lacking[0]}, since {who} has no such binary")
    return {platform: target for platform, target in targets.items() if platform in common}


def gather_resources(plant: Plant, platforms: Collection[str]) -> Resources:
    """An inner FMU's sources, and its binaries for other platforms, are left out."""
    resources, fmus = Resources(), inner_fmus(plant)
    sharing: dict[Path, dict[str, ImportSettings]] = {}
    for name, settings in fmus.items():
        sharing.setdefault(settings.folder, {})[name] = settings
    for number, users in enumerate(sharing.values(), start=1):
        _add_fmu(resources, number, users, platforms)
    if any(each.solver == "cvode" for each in fmus.values()):
        for platform, paths in _sundials(platforms).items():
            resources.sundials[platform] = [f"sundials/{platform}/{path.name}" for path in paths]
            for name, path in zip(resources.sundials[platform], paths, strict=True):
                resources.files[f"resources/{name}"] = path.read_bytes()
        # FMPy's licence file has the terms of the libraries that it ships.
        licence = next(file for file in metadata.files("FMPy") or () if file.name == "LICENSE.txt")
        resources.files[f"{LICENCES}/sundials.txt"] = licence.read_binary()
    if listed := [name for name in resources.files if name.startswith(LICENCES)]:
        lines = ["This FMU holds the work of others. These files have their terms:", ""]
        lines += (name.removeprefix(f"{LICENCES}/") for name in listed)
        resources.files[f"{LICENCES}/license.txt"] = "".join(f"{x}\n" for x in lines).encode()
    return resources


def _add_fmu(
    resources: Resources, number: int, users: dict[str, ImportSettings], platforms: Collection[str]
) -> None:
    first = next(iter(users.values()))
    stem = f"{number}_{re.sub(r'[^A-Za-z0-9]', '_', first.archive.stem)[:30]}"
    names, folder, files = _member_names(first), f"fmus/{stem}", {}
    kept = set()
    for component, settings in users.items():
        binaries = resources.binaries[component] = {}
        for platform, own in _binaries(settings, names).items():
            if platform not in platforms:
                continue
            place = PurePosixPath(own).parent
            beside = [n for n in names if PurePosixPath(n).parent == place and _LIBRARY.search(n)]
            binaries[platform] = [f"{folder}/{name}" for name in dict.fromkeys([own, *beside])]
            kept.add(place.name)
            if own not in names:
                files[own] = settings.library.read_bytes()

    def is_licence(name: str) -> bool:
        is_code = name.endswith((".c", ".h", ".dll")) or _LIBRARY.search(name)
        return bool(_LICENCE.search(name)) and not is_code

    def is_needed(name: str) -> bool:
        top, *rest = name.split("/")
        return top != "sources" and (top != "binaries" or not rest[1:] or rest[0] in kept)

    unpacked = archive.Unpacked(first.archive, lambda name: is_needed(name) or is_licence(name))
    files |= {name: (unpacked.folder / name).read_bytes() for name in filter(is_needed, names)}
    resources.files |= {f"resources/{folder}/{name}": content for name, content in files.items()}
    licences = {
        f"{LICENCES}/{stem}/{n.removeprefix(f'{LICENCES}/')}": n for n in names if is_licence(n)
    }
    resources.files |= {to: (unpacked.folder / name).read_bytes() for to, name in licences.items()}
    about = archive.read_xml(unpacked.folder / "modelDescription.xml", str(first.archive)).attrib
    linked = [name.removeprefix("documentation/") for name in licences]
    resources.fmus.append(InnerFiles(first.archive.name, folder, [*users], dict(about), linked))


def _member_names(settings: ImportSettings) -> list[str]:
    return archive.Unpacked(settings.archive, lambda _: False).names


def _binaries(settings: ImportSettings, names: Collection[str]) -> dict[str, str]:
    """The FMU's own binary for each platform. This machine's may be compiled from its sources."""
    platforms = dict.fromkeys([*(name for each in PLATFORMS.values() for name in each), HOST])
    found = {each: own_binary(names, settings.interface, each) for each in platforms}
    built = re.sub(r"\W", "_", settings.interface.identifier, flags=re.ASCII) + c_compiler.SUFFIX
    found[HOST] = found[HOST] or f"binaries/{platform_folders(HOST)[0]}/{built}"
    return {platform: name for platform, name in found.items() if name}


def _sundials(platforms: Collection[str]) -> dict[str, list[Path]]:
    """FMPy's libraries, for those of the `platforms` that it has them for."""
    top = c_compiler.package_folder("fmpy") / "sundials"
    found = {
        platform: [
            top / platform / (name + SUFFIXES[platform.partition("-")[2]]) for name in LIBRARIES
        ]
        for platform in sorted(platforms)
    }
    return {platform: paths for platform, paths in found.items() if all(map(Path.is_file, paths))}
