"""`cosim example`."""

from pathlib import Path
from typing import Annotated

import typer

import cosim
from cosim.cli.common import columns, say


def example(
    name: Annotated[
        str | None, typer.Argument(help="The example to copy. Leave it out to list them.")
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to copy it into.")] = Path(),
) -> None:
    """List the examples, or copy one into a folder so that you can edit it."""
    if name is None:
        columns([*cosim.examples().items()], "<<")
        say("\nTo run one: cosim run NAME. To get a copy to edit: cosim example NAME")
    else:
        path = cosim.example(name, out)
        say(f"Wrote {path}. Edit it, then: cosim run {path}")
