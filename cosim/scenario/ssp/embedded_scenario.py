"""The scenario that cosim stores in an SSP that it exports, so that it reads back without loss."""

import hashlib
import json
from pathlib import Path
from typing import Any

from cosim.fmi.archive import digest
from cosim.inputs.error_list import ErrorList
from cosim.registry.plugins import Registry
from cosim.scenario import file_references
from cosim.scenario.ssp.files import MAIN, Location

FOLDER = "extra/org.microhydro-cosim"
FILE = f"{FOLDER}/scenario.json"
FORMAT = 1


def text(raw: dict[str, Any], folder: Path) -> str:
    """The contents of `FILE`. `folder` holds the rest of the SSP, with the files of `raw`."""
    tables = {"format": FORMAT, "seal": _checksum(folder), "scenario": raw}
    return json.dumps(
        tables,
        indent=1,
        default=lambda v: (
            v.tolist() if hasattr(v, "tolist") and not hasattr(v, "units") else f"{v:D}"
        ),
    )


def read(location: Location, registry: Registry, problems: ErrorList) -> dict[str, Any] | None:
    """The stored tables, or None if there are none or they no longer match the rest of the SSP."""
    if not (location.folder / FILE).is_file():
        return None
    try:
        tables = json.loads((location.folder / FILE).read_bytes())
        raw: dict[str, Any] = tables["scenario"]
        components = [*raw["components"].values()]
        not_installed = sorted(
            {each["model"] for each in components if "model" in each} - registry.providers.keys()
        )
        for uri in file_references.files_of(raw) if not not_installed else ():
            location.resolve(uri)
        if tables["format"] != FORMAT:
            cause = "a later version of cosim wrote it"
        elif tables["seal"] != _checksum(location.folder):
            cause = "it has been changed since cosim wrote it"
        elif not_installed:
            cause = f'the model "{not_installed[0]}" is not installed'
        else:
            return raw
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        cause = f"{FILE} in it is damaged"
    problems.warn(f"the FMUs of this SSP are run, and not the scenario that it came from: {cause}")
    return None


def _checksum(folder: Path) -> str:
    files = [folder / MAIN, *sorted(folder.glob("resources/*.fmu"))]
    return hashlib.sha256(
        " ".join(digest(path) for path in files if path.is_file()).encode()
    ).hexdigest()
