"""The calls that write FMUs and SSP files."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from cosim.errors import wrong_type
from cosim.inputs.sources import TomlSource, path_argument


def export(
    what: TomlSource,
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
    tool: str | None = None,
) -> list[str]:
    """Write a model or a scenario to `out`, an `.fmu` or `.ssp` file, and return the warnings.

    `what` is a model's name, a scenario file, an example's name, or a mapping with the structure of
    a scenario file. `platforms` may hold "linux", "windows" and "macos"; by default the binary is
    for this machine. For a scenario that becomes one FMU, `group` picks one of its `[groups]`, and
    `inputs`, `outputs` and `parameters` name the FMU's variables. For one model, `inputs` may name
    the effort or the flow of a port, and `tool="openmodelica"` fits the FMU to that tool's
    `importFMU`. Raises InputError.
    """
    from cosim.exporting import export as exporter
    from cosim.exporting.binaries import targets_of
    from cosim.exporting.from_plant import Selection
    from cosim.scenario.overrides import checked_overrides

    if not isinstance(group, str | None):
        raise wrong_type("group", group, "the name of one of the scenario's [groups]")
    options = exporter.Options(fmi, targets_of(_names("platforms", platforms)), models, tool)
    chosen = Selection(
        _names("inputs", inputs), _names("outputs", outputs), _names("parameters", parameters)
    )
    return exporter.export(
        what, path_argument("out", out), checked_overrides(set), group, chosen, options
    )


def export_all(
    out: str | os.PathLike[str] = "fmus",
    *,
    fmi: int = 2,
    platforms: Sequence[str] = (),
    models: Mapping[str, type[Any]] | None = None,
    tool: str | None = None,
) -> list[str]:
    """Write every installed model into a folder. Returns a warning for each that was left out."""
    from cosim.exporting import export as exporter
    from cosim.exporting.binaries import targets_of

    options = exporter.Options(fmi, targets_of(_names("platforms", platforms)), models, tool)
    return exporter.export_all(path_argument("out", out), options)


def _names(argument: str, given: object) -> tuple[str, ...]:
    """One name may be given without a list."""
    names = tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else (given,)
    for name in names:
        if not isinstance(name, str):
            raise wrong_type(argument, name, "a name or a list of names")
    return tuple(map(str, names))
