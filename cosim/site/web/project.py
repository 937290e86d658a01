"""A folder of site files, as the map page sees it. Every call reads the files afresh."""

import itertools
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from cosim.errors import InputError
from cosim.inputs import toml_table
from cosim.inputs.error_list import ErrorList
from cosim.site import files
from cosim.site import schema as form
from cosim.site.design import catalogue
from cosim.site.hydrology import river_potential
from cosim.site.web.edits import edit_toml

MAPS, RECORDS, DELETED = "maps", "records", "deleted"
PICTURES = {
    ".png": rb"\x89PNG\r\n\x1a\n",
    ".jpg": rb"\xff\xd8\xff",
    ".gif": rb"GIF8[79]a",
    ".webp": rb"RIFF....WEBP",
}
"""By their first bytes. SVG is not among them, since it can hold a script."""

KEYS = {"name", "scheme", "head"} | {
    f"{table}.{key}"
    for table, shape in form.SECTIONS.items()
    for key in shape.model_fields
    if key != "record"  # The page names no file of its own choice.
}


class Project:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def sites(self) -> dict[str, dict[str, Any] | str]:
        """The tables of each site file by its name, or why it cannot be read."""
        found: dict[str, dict[str, Any] | str] = {}
        for path in sorted(self.folder.glob("*.toml")):
            try:
                raw = toml_table.read(path) if path.name != river_potential.FILE else {}
            except InputError as error:
                found[path.stem] = str(error).replace(str(path), path.name)
            else:
                if raw.keys() & {"name", "head", "flow", "map"} and "components" not in raw:
                    found[path.stem] = raw
        return found

    def path_of(self, site: str) -> Path:
        if site not in self.sites():
            raise InputError(f"{site}.toml: there is no such site file any more; reload the page")
        return self.folder / f"{site}.toml"

    def rivers(self) -> dict[str, river_potential.River]:
        path, problems = self.folder / river_potential.FILE, ErrorList(river_potential.FILE)
        found = river_potential.read_rivers(
            toml_table.read(path) if path.exists() else {}, problems
        )
        problems.raise_any()
        return found

    def picture_of(self, river: str) -> tuple[bytes, str]:
        """Its bytes and its suffix. It is served only if it really is a picture."""
        name = self.rivers().get(river, river_potential.River()).map
        try:
            content = (self.folder / (name or "")).read_bytes()
        except (OSError, ValueError):
            raise InputError(
                f"{river_potential.FILE}: the map of {river} cannot be read; add it again"
            ) from None
        return content, _picture_suffix(content)

    def add_site(self, river: str, x: float, y: float) -> str:
        path = self._free(self.folder, river or "site", ".toml", numbered=True)
        name = f"{river or 'Site'} {path.stem.rpartition('-')[2]}"
        edit_toml(path, {("name",): name, ("map",): {"river": river, "x": x, "y": y}}, bool)
        return path.stem

    def change_site(self, site: str, changes: Mapping[str, object]) -> None:
        """A bad value is refused. A fault elsewhere in the file is no reason to refuse."""
        path, values = self.path_of(site), {}
        for key, value in changes.items():
            if key not in KEYS:
                raise InputError(f"{key}: is no key that the page can set; edit the file")
            is_sum = key in ("money.fixed_cost", "money.cost_per_kw")
            if is_sum and re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", str(value).strip()):
                raise InputError(f"{key}: the point may mark thousands; write it without that")
            blank = value is None or (isinstance(value, str) and not value.strip())
            values[tuple(key.split("."))] = None if blank else form.typed(key, value)

        def check(raw: dict[str, Any]) -> None:
            form.read_site(raw, path, problems := ErrorList(""))
            faults = [fault.removeprefix(": ") for fault in problems.found]
            if ours := [fault for fault in faults if fault.partition(":")[0] in changes]:
                raise InputError(*ours)

        edit_toml(path, dict(values.items()), check)

    def delete_site(self, site: str) -> None:
        """Its file is only moved."""
        path = self.path_of(site)
        try:
            (self.folder / DELETED).mkdir(exist_ok=True)
            path.rename(self._free(self.folder / DELETED, site, ".toml"))
        except OSError as error:
            raise InputError(f"{path.name}: cannot be moved: {error.strerror}") from None

    def attach_record(self, site: str, name: str, content: bytes | None) -> None:
        """It is kept as data, under a suffix that nothing runs. None takes the record away."""
        path, place = self.path_of(site), None
        if content is not None:
            suffix = Path(name).suffix.lower()
            suffix = suffix if suffix in (".csv", ".xlsx", ".xls", ".ods") else ".txt"
            files.save(
                target := self._free(self.folder / RECORDS, Path(name).stem, suffix), content
            )
            place = f"{RECORDS}/{target.name}"
        answers: dict[Sequence[str], object] = {
            ("flow", key): None for key in ("unit", "dates", "column", "sheet", "decimal")
        }
        edit_toml(path, {("flow", "record"): place, **answers}, bool)

    def add_river(self, name: str) -> None:
        if not (name.strip() and name.isprintable() and len(name) <= 100):
            raise InputError("a river needs a name, of at most 100 letters")
        if name not in self.rivers():
            edit_toml(self.folder / river_potential.FILE, {("rivers", name): {}}, bool)

    def set_picture(self, river: str, content: bytes) -> None:
        target = self._free(self.folder / MAPS, river, _picture_suffix(content))
        self.add_river(river)
        files.save(target, content)
        edit_toml(
            self.folder / river_potential.FILE,
            {("rivers", river, "map"): f"{MAPS}/{target.name}"},
            bool,
        )

    def catalogue(self) -> dict[str, Any]:
        path = catalogue.catalogue_of(self.folder)
        sheet, names = catalogue.open_catalogue(path)
        try:
            flags, fault = [entry.flag for entry in catalogue.read_catalogue(path)], ""
        except InputError as error:
            flags, fault = [""] * len(sheet.lines), str(error)
        cells = ([c.removeprefix("'") for c in column.cells] for column in sheet.columns.values())
        return {
            "own": path != catalogue.BUILT_IN,
            "columns": [{"name": c.name, "unit": c.unit} for c in sheet.columns.values()],
            "key": [*sheet.columns].index(names["name"]),
            "rows": [*zip(*cells, strict=True)],
            "flags": flags,
            "fault": fault,
        }

    def _free(self, folder: Path, name: str, suffix: str, *, numbered: bool = False) -> Path:
        stem = re.sub(r"[\W_]+", "-", name.lower()).strip("-")[:50] or "site"
        names = (stem if k == 1 and not numbered else f"{stem}-{k}" for k in itertools.count(1))
        return next(path for each in names if not (path := folder / (each + suffix)).exists())


def _picture_suffix(content: bytes) -> str:
    for suffix, start in PICTURES.items():
        if re.match(start, content, re.DOTALL):
            return suffix
    raise InputError("a map must be a PNG, JPEG, GIF or WebP picture")
