"""`cosim components`."""

import sys
from typing import Annotated

import typer

import cosim
from cosim.cli.common import columns, complain, say


def components(
    name: Annotated[str | None, typer.Argument(help="The model to describe.")] = None,
) -> None:
    """List the installed models, or describe one of them."""
    if name is None:
        from cosim.registry.plugins import discover

        summaries, origins = cosim.components(), cosim.origins()
        for origin in dict.fromkeys(origins.values()):
            advice = " (choose one with PLUGIN:NAME)" * (" and " in origin)
            say(f"From {origin}{advice}:")
            columns([[n, text] for n, text in summaries.items() if origins[n] == origin], "<<")
            say()
        say("To see a model's ports, parameters and signals, run: cosim components NAME")
        complain("warning", *discover().failures)
        return
    page = cosim.describe(name)
    page += f"\nFrom {origin}.\n" if (origin := cosim.origins().get(name, "")) else ""
    if sys.stdout.isatty():
        from rich.console import Console
        from rich.markdown import Markdown

        Console().print(Markdown(page))
    else:
        say(page)
