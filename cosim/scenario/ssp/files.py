"""The documents of an SSP, and the files that they refer to."""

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
class Place:
    """Where a document is. What is in an archive may not refer to anything outside its `fence`."""

    folder: Path
    fence: Path | None
    shown: str
    opened: list[Path]
    """Every file outside an archive that has been asked for, by any document."""
    units: tuple[Element, ...] = ()

    @property
    def measures(self) -> UnitDefinitions:
        return UnitDefinitions([*self.units])

    def resolve(self, uri: str) -> Path:
        """Raises ValueError."""
        parts = urlsplit(uri)
        if parts.scheme not in ("", "file") or parts.netloc not in ("", "localhost"):
            raise ValueError(
                f'"{uri}" is not a local file, and nothing is downloaded; copy it here'
            )
        spelled = url2pathname(parts.path) if parts.scheme else unquote(parts.path)
        path = Path(os.path.normpath(self.folder / spelled.replace("\\", "/")))
        if self.fence and not path.is_relative_to(self.fence):
            raise ValueError(f'"{uri}" lies outside the archive; put it under resources/')
        if not os.path.isfile(path):  # noqa: PTH113 (unlike Path.is_file, it never raises)
            raise ValueError(f'there is no file "{uri}"; add it, or mend the name')
        if not self.fence:
            self.opened.append(path)
        return path

    def open(self, uri: str) -> tuple[Element, "Place"]:
        """A document that this one refers to."""
        path, shown = self.resolve(uri), f"{self.shown}: {uri}"
        root = read_xml(path, shown)
        return root, replace(self, folder=path.parent, shown=shown).with_units(root)

    def with_units(self, element: Element) -> "Place":
        return replace(self, units=(*self.units, *element.iterfind("Units/Unit")))


def open_structure(
    path: Path,
    fence: Path | None,
    shown: str,
    held: list[object],
    opened: list[Path],
    name: str = "",
) -> tuple[Element, Place]:
    """Of an `.ssd` file, or of the one called `name` in an `.ssp`. `held` keeps its files."""
    if path.suffix.lower() == ".ssp":
        held.append(unpacked := Unpacked(path))
        found = [
            member for member in unpacked.names if member.endswith(".ssd") and "/" not in member
        ]
        name = name or (found[0] if len(found) == 1 else MAIN)
        if name not in found:
            raise InputError(
                f"{shown}: has no {name} at its top; if it was zipped by hand, zip the folder's "
                "contents and not the folder"
            )
        fence, path, shown = unpacked.folder, unpacked.folder / name, f"{shown}: {name}"
    root = read_xml(path, shown)
    if root.tag != "SystemStructureDescription" or root.find("System") is None:
        raise InputError(f"{shown}: is not a system structure description with a System in it")
    return root, Place(path.parent.absolute(), fence, shown, opened).with_units(root)
