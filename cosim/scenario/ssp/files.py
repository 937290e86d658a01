"""Opens the documents of an SSP, and finds the files that they refer to."""

import contextlib
import os
from dataclasses import dataclass, replace
from pathlib import Path
from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

from cosim.errors import InputError
from cosim.fmi.archive import Element, Unpacked, read_xml
from cosim.fmi.unit_definitions import UnitDefinitions

MAIN = "SystemStructure.ssd"
VARIANT = "simulation.variant"
"""The override that chooses among the SSD files of an SSP."""


@dataclass(frozen=True)
class Location:
    """Where a document is, and the units that are defined for it."""

    folder: Path
    archive_root: Path | None
    """The top of the archive that holds the document, which may refer to nothing outside it."""
    shown: str
    """The document's name in messages."""
    opened: list[Path]
    """Every file outside an archive that any document has referred to."""
    units: tuple[Element, ...] = ()
    is_default: bool = True
    """False for an SSD that is another variant than that of `MAIN`."""

    @property
    def unit_definitions(self) -> UnitDefinitions:
        return UnitDefinitions([*self.units])

    def resolve(self, uri: str) -> Path:
        """The local file that `uri` refers to. Raises ValueError with the remedy."""
        parts = urlsplit(uri)
        if parts.scheme not in ("", "file") or parts.netloc not in ("", "localhost"):
            raise ValueError(
                f'"{uri}" is not a local file, and nothing is downloaded; copy it here'
            )
        decoded = url2pathname(parts.path) if parts.scheme else unquote(parts.path)
        path = Path(os.path.normpath(self.folder / decoded.replace("\\", "/")))
        if self.archive_root and not path.is_relative_to(self.archive_root):
            raise ValueError(f'"{uri}" lies outside the archive; put it under resources/')
        if not os.path.isfile(path):  # noqa: PTH113 (unlike Path.is_file, it never raises)
            raise ValueError(f'there is no file "{uri}"; add it, or correct the name')
        if not self.archive_root:
            self.opened.append(path)
        return path

    def open(self, uri: str) -> tuple[Element, "Location"]:
        """Read a document that this one refers to."""
        path, shown = self.resolve(uri), f"{self.shown}: {uri}"
        root = read_xml(path, shown)
        return root, replace(self, folder=path.parent, shown=shown).with_units(root)

    def with_units(self, element: Element) -> "Location":
        return replace(self, units=(*self.units, *element.iterfind("Units/Unit")))


def open_structure(
    path: Path,
    archive_root: Path | None,
    shown: str,
    temp_dirs: list[object],
    opened: list[Path],
    name: str = "",
) -> tuple[Element, Location]:
    """Read an `.ssd` file, or the one called `name` in an `.ssp` file.

    The owner of any unpacked files is added to `temp_dirs`.
    """
    if path.suffix.lower() == ".ssp":
        temp_dirs.append(unpacked := Unpacked(path))
        name = _variant(unpacked, name, shown)
        archive_root, path, shown = unpacked.folder, unpacked.folder / name, f"{shown}: {name}"
    root = read_xml(path, shown)
    if root.tag != "SystemStructureDescription" or root.find("System") is None:
        raise InputError(f"{shown}: is not a system structure description with a System in it")
    location = Location(path.parent.absolute(), archive_root, shown, opened, (), name in ("", MAIN))
    return root, location.with_units(root)


def _variant(unpacked: Unpacked, wanted: str, shown: str) -> str:
    """The SSD at the top of an SSP that has this file name, or this name within it."""
    found = sorted(n for n in unpacked.names if n.lower().endswith(".ssd") and "/" not in n)
    if not found:
        raise InputError(
            f"{shown}: has no {MAIN} at its top; if it was zipped by hand, zip the folder's "
            "contents and not the folder"
        )
    name = wanted or (found[0] if len(found) == 1 else MAIN)
    for file in (name, f"{name}.ssd"):
        if file in found:
            return file
    titles = dict.fromkeys(found, "")
    for file in found:
        with contextlib.suppress(InputError):  # It is reported if that file is chosen.
            titles[file] = read_xml(unpacked.folder / file, file).get("name", "")
    if len(named := [file for file in found if titles[file] == name]) == 1:
        return named[0]
    listed = ", ".join(f'{file} ("{title}")' if title else file for file, title in titles.items())
    raise InputError(
        f'{shown}: has {"more than one" if named else "no"} variant "{name}"; it has {listed}'
        + f". Choose one, as in --set {VARIANT}={found[0]}" * (not wanted)
    )
