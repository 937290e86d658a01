"""`cosim new-plugin`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

import cosim
from cosim.cli.common import say


def new_plugin(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="A new folder. The model takes its name.")
    ],
) -> None:
    """Write a package with one model, an example and tests, to make your own."""
    model = cosim.new_plugin(folder)
    say(f'Wrote {folder}, with the model "{model}". Install it and test it:\n')
    say(f"  cd {shlex.quote(str(folder))}")
    say('  pip install -e ".[test]"')
    say("  pytest")
