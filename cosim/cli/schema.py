"""`cosim schema`."""

import json

import typer

import cosim


def schema() -> None:
    """Print a JSON Schema of scenario files, by which an editor checks their keys."""
    typer.echo(json.dumps(cosim.schema(), indent=1))
