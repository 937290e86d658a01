"""`cosim stability`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import cosim
from cosim.cli.common import Overrides, Scenario, columns, overrides, say, warn_unless_said
from cosim.cli.progress import progress_bar
from cosim.cli.verdict import say_footnotes, say_wrapped

if TYPE_CHECKING:
    from cosim.linear_analysis.result import Stability

MOST_MODES = 10


def stability(
    scenario: Scenario,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PATH[=FROM..TO]",
            help="Find the value at which stability is lost, with a root locus. May be repeated.",
        ),
    ] = None,
    assignments: Overrides = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="The output folder.", show_default="results/NAME-stability"
        ),
    ] = None,
    loops: Annotated[
        list[str] | None,
        typer.Option(
            "--loop",
            metavar="NAME",
            help="Add the Bode plot and the margins of this controller, or of the loop through "
            "this signal. May be repeated.",
        ),
    ] = None,
    strict: Annotated[
        bool,
        typer.Option("--strict", help="Exit with 3 if the plant is unstable or cannot be judged."),
    ] = False,
) -> None:
    """Find whether the steady state is stable, and write eigenvalues.csv and report.html."""
    out = out or Path("results", f"{Path(scenario).stem}-stability")
    varied = overrides([text + "=" * ("=" not in text) for text in vary or ()], "--vary")
    with progress_bar("Analysing") as progress:
        result = cosim.stability(
            scenario,
            vary={path: values or None for path, values in varied.items()} or None,
            set=overrides(assignments),
            out=out,
            loops=loops or (),
            progress=progress,
        )
    say(result.title)
    _say_modes(result)
    _say_loops(result)
    _say_loci(result)
    say(f"Report: {out / 'report.html'}")
    warn_unless_said(result.warnings)
    if strict and not result.is_stable:
        raise typer.Exit(3)


def _say_modes(result: "Stability") -> None:
    from cosim.linear_analysis import findings

    for text in [findings.headline(result), *result.caveats]:
        say_wrapped(text)
    say()
    if result.modes:
        columns([findings.HEADINGS, *findings.rows(result.modes[:MOST_MODES])], ">>>><")
        if faster := result.modes[MOST_MODES:]:
            say(f"  and {len(faster)} more that die away faster")
        say()


def _say_loops(result: "Stability") -> None:
    from cosim.linear_analysis import loop_findings

    for loop in result.loops.values():
        say_wrapped(" ".join([loop_findings.headline(loop), *loop.notes]))
        columns(loop_findings.rows(loop), "<<")
        say()


def _say_loci(result: "Stability") -> None:
    from cosim.linear_analysis import root_locus

    for locus in result.loci.values():
        for text in root_locus.sentences(locus):
            say_wrapped(text)
        say()
        columns([root_locus.HEADINGS, *root_locus.rows(locus)], ">><<")
        say_footnotes(locus.caveats)
        say()
