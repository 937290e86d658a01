"""`cosim components`."""

import sys
from typing import Annotated

import typer

import cosim
from cosim.cli.common import columns, complain, say


def components(
    name: Annotated[str | None, typer.Argument(help="The model to describe.")] = None,
) -> None:
    """List the installed models, or describe one."""
    if name is None:
        from cosim.registry import discover

        columns([*cosim.components().items()], "<<")
        say("\nFor the keys and signals of one: cosim components NAME")
        complain("warning", *discover().failures)
    elif sys.stdout.isatty():
        from rich.console import Console
        from rich.markdown import Markdown

        Console().print(Markdown(cosim.describe(name)))
    else:
        say(cosim.describe(name))
