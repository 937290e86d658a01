"""Reads ZIP archives and XML files that may be damaged or malicious."""

import hashlib
import lzma
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from cosim.errors import InputError
from cosim.support.temp_dirs import TempDir

MOST_BYTES = 4 * 10**9
MOST_FILES = 100_000
MOST_XML_BYTES = 500 * 10**6

Element = Any
"""An lxml element."""


class Unpacked(TempDir):
    """A temporary folder with the `wanted` members of an archive. `names` lists all the members."""

    def __init__(self, path: Path, wanted: Callable[[str], bool] = lambda _: True) -> None:
        try:
            super().__init__()
            with zipfile.ZipFile(path) as archive:
                members = _members(archive, path)
                self.names = [*members]
                for name in filter(wanted, members):
                    _extract(archive, members[name], self.folder / name)
        except (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, ValueError) as error:
            raise InputError(
                f"{path}: is not a ZIP archive, or is damaged ({error}); copy or export it again"
            ) from None
        except (NotImplementedError, RuntimeError) as error:
            raise InputError(
                f"{path}: is encrypted or packed in an unusual way ({error}); zip it again "
                "with no password and standard compression"
            ) from None
        except OSError as error:
            raise InputError(
                f"{path}: cannot be unpacked: {error.strerror or error}; check the file, and that "
                f"there is room in {tempfile.gettempdir()}"
            ) from None


def digest(path: Path) -> str:
    """A hash of the file's contents."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: is not a file; give the archive itself")
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:32]
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(f"{path}: cannot be read: {cause}; check the path") from None


def read_xml(path: Path, shown: str) -> Element:
    """The root element, with the namespaces removed from all tags. Errors call the file `shown`."""
    from lxml import etree

    parser = etree.XMLParser(
        resolve_entities=False, no_network=True, remove_comments=True, remove_pis=True
    )
    try:
        with path.open("rb") as file:
            data = file.read(min(path.stat().st_size, MOST_XML_BYTES) + 1)
        if len(data) > MOST_XML_BYTES:
            raise InputError(f"{shown}: is larger than the limit of {MOST_XML_BYTES // 10**6} MB")
        root = etree.fromstring(data.lstrip(b" \t\r\n") if data[1:2] != b"\0" else data, parser)
    except OSError as error:
        raise InputError(f"{shown}: cannot be read: {error.strerror}; check the path") from None
    except etree.XMLSyntaxError as error:
        raise InputError(f"{shown}: is not valid XML: {error.msg}; export it again") from None
    declared = root.getroottree().docinfo
    if declared.system_url or (
        declared.internalDTD is not None and declared.internalDTD.entities()
    ):
        raise InputError(
            f"{shown}: declares XML entities, which are not loaded; remove its DOCTYPE"
        )
    for element in root.iter("{*}*"):
        if "}" in element.tag:
            element.tag = element.tag.rpartition("}")[2]
    return root


def truth(text: str | None) -> bool:
    """Read an XML boolean."""
    return (text or "").strip().lower() in ("true", "1")


def _members(archive: zipfile.ZipFile, path: Path) -> dict[str, zipfile.ZipInfo]:
    """The archive's files by their normalised names.

    The sizes that the archive states can be trusted, since zipfile reads no further than those.
    """
    listed = archive.infolist()
    if len(listed) > MOST_FILES or sum(member.file_size for member in listed) > MOST_BYTES:
        raise InputError(
            f"{path}: would unpack to more than the limit of {MOST_BYTES // 10**9} GB or "
            f"{MOST_FILES:,} files; is it the right file?"
        )
    members = {}
    for member in listed:
        name = member.filename.replace("\\", "/")
        parts = [part for part in name.split("/") if part not in ("", ".")]
        if name.startswith("/") or any(re.fullmatch(r"\.\.[. ]*|[A-Za-z]:.*", p) for p in parts):
            raise InputError(
                f'{path}: its member "{name}" would be written outside its folder, so the archive '
                "is refused; export it again"
            )
        if parts and not name.endswith("/"):
            members["/".join(parts)] = member
    return members


def _extract(archive: zipfile.ZipFile, member: zipfile.ZipInfo, to: Path) -> None:
    """A symbolic link is written as a plain file, so that nothing can be written through it."""
    to.parent.mkdir(parents=True, exist_ok=True)
    with archive.open(member) as source, to.open("wb") as file:
        shutil.copyfileobj(source, file)
    if member.external_attr >> 16 & 0o100:
        to.chmod(0o700)
