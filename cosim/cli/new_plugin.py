"""`cosim new-plugin`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

import cosim
from cosim.cli.common import say


def new_plugin(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="A new folder, after which the model is named.")
    ],
) -> None:
    """Write a plugin package with one model, an example and tests, as a start for your own."""
    model = cosim.new_plugin(folder)
    say(f'Wrote {folder}, with the model "{model}". Install it and test it:\n')
    say(f"  cd {shlex.quote(str(folder))}")
    say('  pip install -e ".[test]"')
    say("  pytest")
