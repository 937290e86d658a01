"""The scenario that one of our own SSP files carries, by which it is read back without loss."""

import hashlib
import json
from pathlib import Path
from typing import Any

from cosim.fmi.archive import digest
from cosim.inputs.error_list import ErrorList
from cosim.registry.plugins import Registry
from cosim.scenario import file_references
from cosim.scenario.ssp.files import MAIN, Place

FOLDER = "extra/org.microhydro-cosim"
FILE = f"{FOLDER}/scenario.json"
FORMAT = 1


def text(raw: dict[str, Any], folder: Path) -> str:
    """`folder` holds all the rest of the SSP. Paths in `raw` are relative to it."""
    tables = {"format": FORMAT, "seal": _seal(folder), "scenario": raw}
    return json.dumps(
        tables,
        indent=1,
        default=lambda v: (
            v.tolist() if hasattr(v, "tolist") and not hasattr(v, "units") else f"{v:D}"
        ),
    )


def read(place: Place, registry: Registry, problems: ErrorList) -> dict[str, Any] | None:
    """None if there is none, or if it no longer says what the SSP itself says."""
    if not (place.folder / FILE).is_file():
        return None
    try:
        tables = json.loads((place.folder / FILE).read_bytes())
        raw: dict[str, Any] = tables["scenario"]
        parts = [*raw["components"].values()]
        lacking = sorted(
            {part["model"] for part in parts if "model" in part} - registry.offers.keys()
        )
        for uri in file_references.files_of(raw) if not lacking else ():
            place.resolve(uri)
        if tables["format"] != FORMAT:
            cause = "a later version of cosim wrote it"
        elif tables["seal"] != _seal(place.folder):
            cause = "it has been changed since cosim wrote it"
        elif lacking:
            cause = f'the model "{lacking[0]}" is not installed'
        else:
            return raw
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        cause = f"{FILE} in it is damaged"
    problems.warn(f"the FMUs of this SSP are run, and not the scenario that it came from: {cause}")
    return None


def _seal(folder: Path) -> str:
    files = [folder / MAIN, *sorted(folder.glob("resources/*.fmu"))]
    return hashlib.sha256(
        " ".join(digest(path) for path in files if path.is_file()).encode()
    ).hexdigest()
