"""`cosim example`."""

from pathlib import Path
from typing import Annotated

import typer

import cosim
from cosim.cli.common import columns, say


def example(
    name: Annotated[str | None, typer.Argument(help="The example to copy.")] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to copy it into.")] = Path(),
) -> None:
    """List the examples, or copy one out to edit."""
    if name is None:
        columns([*cosim.examples().items()], "<<")
        say("\nRun one: cosim run NAME. Copy it out to edit: cosim example NAME")
    else:
        path = cosim.example(name, out)
        say(f"Wrote {path}. Edit it, then: cosim run {path}")
