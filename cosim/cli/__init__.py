"""The `cosim` command. Each module imports the engine only when its command runs."""

import atexit
import gc
import os
import sys
from typing import Annotated

import typer

import cosim
from cosim.cli import (
    check,
    components,
    example,
    export,
    new_plugin,
    run,
    schema,
    sensitivity,
    site_tools,
    stability,
    sweep,
    tune,
)
from cosim.cli.common import complain, print_logged_warnings, warn_unless_said
from cosim.errors import InputError, RunError
from cosim.support.atomic_files import NO_ROOM

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["--help", "-h"]},
)
app.command(cls=run.RunCommand)(run.run)
app.command()(check.check)
app.command()(stability.stability)
app.command()(sensitivity.sensitivity)
app.command()(sweep.sweep)
app.command()(tune.tune)
app.command()(components.components)
app.command()(example.example)
app.command()(export.export)
app.command()(new_plugin.new_plugin)
app.command()(schema.schema)
app.add_typer(site_tools.app, name="site")


def _version(wanted: bool) -> None:
    if wanted:
        print(f"cosim {cosim.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Simulate micro-hydropower plants. Try: cosim run village"""
    print_logged_warnings()


def main() -> None:
    """Exit status: 0 done, 1 a failed run, 2 bad input, 3 a limit violated, 130 interrupted."""
    # Start-up is most of a short run. Imports make little garbage, and our matrices are too small
    # for threads.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):  # A console may lack a title's characters.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        app(prog_name="cosim")
    except SystemExit as exit_request:
        if "unexpected extra argument" in str(exit_request.__context__):
            complain("hint", 'put a value with a space in quotes: --set "simulation.stop=5 s"')
        raise
    except InputError as error:
        warn_unless_said(error.warnings)
        complain("error", *error.problems)
        sys.exit(2)
    except RunError as error:
        complain("error", str(error))
        sys.exit(1)
    except OSError as error:
        if error.errno not in NO_ROOM:
            raise
        complain("error", f"{error.strerror}; free some space for the cache and temporary files")
        sys.exit(1)
