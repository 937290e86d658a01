"""`cosim export`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

import cosim
from cosim.cli.common import Overrides, complain, overrides, say
from cosim.errors import InputError

Names = list[str] | None


def export(
    what: Annotated[
        str | None,
        typer.Argument(
            help="The name of a model, a scenario file or an example.", metavar="MODEL_OR_SCENARIO"
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="The .fmu or .ssp file to write. With --all, the folder to fill.",
            show_default="NAME.fmu, or fmus",
        ),
    ] = None,
    fmi: Annotated[int, typer.Option(metavar="2|3", help="The version of FMI.")] = 2,
    platform: Annotated[
        Names,
        typer.Option(
            metavar="NAME",
            help="Build for linux, windows, macos or all. May be repeated.",
            show_default="this machine",
        ),
    ] = None,
    everything: Annotated[
        bool, typer.Option("--all", help="Export every installed model.")
    ] = False,
    assignments: Overrides = None,
    group: Annotated[
        str | None, typer.Option(metavar="NAME", help="Export only this group of the scenario.")
    ] = None,
    inputs: Annotated[
        Names,
        typer.Option(
            "--input", metavar="PATH", help="Make this an input of the FMU. May be repeated."
        ),
    ] = None,
    outputs: Annotated[
        Names,
        typer.Option(
            "--output",
            metavar="PATH",
            help="Make this signal an output. May be repeated.",
            show_default="the recorded signals",
        ),
    ] = None,
    parameters: Annotated[
        Names,
        typer.Option(
            "--parameter", metavar="PATH", help="Make this a parameter of the FMU. May be repeated."
        ),
    ] = None,
    tool: Annotated[
        str | None,
        typer.Option(
            "--for", metavar="openmodelica", help="Fit a model's FMU to OpenModelica's importFMU."
        ),
    ] = None,
) -> None:
    """Write a model or a scenario as an FMU, or a scenario as an SSP, for other tools."""
    if platform and sys.stderr.isatty():
        say("The first build for a platform can take a few minutes. Later ones are quick.")
    if everything:
        if what or assignments or group or inputs or outputs or parameters:
            raise InputError(
                "--all goes only with --out, --fmi, --platform and --for; leave out the rest"
            )
        folder = out or Path("fmus")
        complain("warning", *cosim.export_all(folder, fmi=fmi, platforms=platform or (), tool=tool))
        say(f"Wrote the FMUs into {folder}")
        return
    if what is None:
        raise InputError("give a model or a scenario, as in: cosim export village, or use --all")
    out = out or Path(f"{Path(group or what.rpartition(':')[2]).stem}.fmu")
    warnings = cosim.export(
        what,
        out,
        fmi=fmi,
        platforms=platform or (),
        set=overrides(assignments),
        group=group,
        inputs=inputs or (),
        outputs=outputs or (),
        parameters=parameters or (),
        tool=tool,
    )
    complain("warning", *warnings)
    say(f"Wrote {out}")
