"""`cosim schema`."""

import json

import typer

import cosim


def schema() -> None:
    """Print a JSON Schema of scenario files, for completion in an editor."""
    typer.echo(json.dumps(cosim.schema(), indent=1))
