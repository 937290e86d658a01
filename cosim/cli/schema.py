"""`cosim schema`."""

import json

import typer

import cosim


def schema() -> None:
    """Print a JSON Schema with which an editor can check and complete a scenario's keys."""
    typer.echo(json.dumps(cosim.schema(), indent=1))
