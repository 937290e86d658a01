"""The calls that write FMUs and SSP files."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from cosim.api.arguments import as_tuple
from cosim.results.results import Results as Results


def export(
    what: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    fmi: int = 2,
    platforms: Sequence[str] = (),
    set: Mapping[str, object] | None = None,
    group: str | None = None,
    inputs: Sequence[str] = (),
    outputs: Sequence[str] = (),
    parameters: Sequence[str] = (),
    models: Mapping[str, type[Any]] | None = None,
) -> list[str]:
    """Write a model or a scenario to `out`, an `.fmu` or `.ssp` file, and return the warnings.

    `platforms` may hold "linux", "windows" and "macos"; by default the binary is for this machine.
    For a scenario as one FMU, `group` picks one of its `[groups]`, and `inputs`, `outputs` and
    `parameters` name the FMU's variables. Raises InputError.
    """
    from cosim.exporting import binaries, from_plant
    from cosim.exporting import export as writing

    options = writing.Options(fmi, binaries.targets_of(as_tuple(platforms)), models)
    chosen = from_plant.Selection(*map(as_tuple, (inputs, outputs, parameters)))
    return writing.export(os.fspath(what), Path(out), set or {}, group, chosen, options)


def export_all(
    out: str | os.PathLike[str] = "fmus",
    *,
    fmi: int = 2,
    platforms: Sequence[str] = (),
    models: Mapping[str, type[Any]] | None = None,
) -> list[str]:
    """Write every installed model into a folder. Returns a warning for each that was left out."""
    from cosim.exporting import binaries
    from cosim.exporting import export as writing

    options = writing.Options(fmi, binaries.targets_of(as_tuple(platforms)), models)
    return writing.export_all(Path(out), options)
