"""Opens the documents of an SSP, and finds the files that they refer to."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

from cosim.errors import InputError
from cosim.fmi.archive import Element, Unpacked, read_xml
from cosim.fmi.unit_definitions import UnitDefinitions

MAIN = "SystemStructure.ssd"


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
        found = [
            member for member in unpacked.names if member.endswith(".ssd") and "/" not in member
        ]
        name = name or (found[0] if len(found) == 1 else MAIN)
        if name not in found:
            raise InputError(
                f"{shown}: has no {name} at its top; if it was zipped by hand, zip the folder's "
                "contents and not the folder"
            )
        archive_root, path, shown = unpacked.folder, unpacked.folder / name, f"{shown}: {name}"
    root = read_xml(path, shown)
    if root.tag != "SystemStructureDescription" or root.find("System") is None:
        raise InputError(f"{shown}: is not a system structure description with a System in it")
    return root, Location(path.parent.absolute(), archive_root, shown, opened).with_units(root)
