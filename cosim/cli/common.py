"""What the commands share: arguments, and the way that they print."""

import logging
import re
from collections.abc import Sequence
from typing import Annotated

import typer

from cosim.errors import InputError

Scenario = Annotated[
    str,
    typer.Argument(
        help="A .toml, .ssp, .ssd or .fmu file, or the name of an example.", metavar="SCENARIO"
    ),
]
Overrides = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="PATH=VALUE",
        help='Override a value, as in --set "simulation.stop=5 s". May be repeated.',
    ),
]
Strict = Annotated[
    bool,
    typer.Option("--strict", help="Exit with 3 if a limit is violated, in doubt or not judged."),
]


Workers = Annotated[
    int | None,
    typer.Option(
        metavar="N", help="How many runs go in parallel.", show_default="one for each core"
    ),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")
]
Retry = Annotated[bool, typer.Option("--retry", help="Repeat the runs that failed.")]
Restart = Annotated[
    bool, typer.Option("--restart", help="Discard the runs that are already in the folder.")
]


def overrides(assignments: list[str] | None, option: str = "--set") -> dict[str, object]:
    found: dict[str, object] = {}
    for assignment in assignments or ():
        path, equals, text = (piece.strip() for piece in assignment.partition("="))
        if not equals:
            raise InputError(f"{option} {assignment}: expected PATH=VALUE, as in simulation.stop=5")
        if path in found and option != "--set":
            raise InputError(f"{option} {path}: is given twice; put all its values in one option")
        found[path] = text
    return found


def say(text: str = "") -> None:
    typer.echo(_printable(text))


def complain(kind: str, *messages: str) -> None:
    label = typer.style(f"{kind}:", fg="red" if kind == "error" else "yellow", bold=True)
    for message in messages:
        typer.echo(f"{label} {_printable(message)}", err=True)


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        complain("warning", record.getMessage())
        _said_early.append(record.getMessage())


_said_early: list[str] = []
"""The warnings of this command that were printed before its results."""
_HANDLER = _Warnings()


def warn_unless_said(warnings: Sequence[str]) -> None:
    """Print those of the warnings that were not printed before the command's results."""
    complain("warning", *(each for each in warnings if each not in _said_early))


def print_logged_warnings() -> None:
    """Print what `errors.warn_now` logs as every other warning is printed."""
    _said_early.clear()
    logging.getLogger("cosim").addHandler(_HANDLER)


def columns(rows: Sequence[Sequence[str]], alignments: str) -> None:
    """Print a table. `alignments` has a < (left) or a > (right) for each column."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (
            f"{c:{side}{width}}" for c, side, width in zip(row, alignments, widths, strict=True)
        )
        say(("  " + "  ".join(cells)).rstrip())


def _printable(text: str) -> str:
    """Replace control characters, so that text from a file cannot control the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text)
