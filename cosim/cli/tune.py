"""`cosim tune`."""

from pathlib import Path
from typing import Annotated

import typer

import cosim
from cosim.cli.common import Overrides, Scheduler, Workers, columns, complain, overrides, say
from cosim.cli.progress import progress_bar
from cosim.cli.verdict import say_checks


def tune(
    scenarios: Annotated[
        list[str],
        typer.Argument(metavar="SCENARIO...", help="One or more scenario files or examples."),
    ],
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PATH=LOW..HIGH",
            help="A value to find, and its range. May be repeated.",
            show_default="the first scenario's tune table",
        ),
    ] = None,
    smallest: Annotated[
        str | None,
        typer.Option(
            metavar="PATH",
            help="Make the value at PATH as small as the limits allow.",
            show_default="find the largest margin",
        ),
    ] = None,
    targets: Annotated[
        list[Path] | None,
        typer.Option(
            "--target", metavar="CSV", help="Fit to this measurement. Give one for each scenario."
        ),
    ] = None,
    headings: Annotated[
        list[str] | None,
        typer.Option(
            "--column", metavar="SIGNAL=HEADING", help="Say which signal a measured column holds."
        ),
    ] = None,
    runs: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="The approximate number of trials.", show_default="80 for each path"
        ),
    ] = None,
    assignments: Overrides = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The output folder.", show_default="results/NAME-tuned"),
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Find the values that meet the limits, or that fit a measurement, and write the scenario."""
    from cosim.studies.tuning import result

    out = out or Path("results", f"{Path(scenarios[0]).stem}-tuned")
    with progress_bar("Tuning") as progress:
        tuning = cosim.tune(
            scenarios,
            overrides(vary, "--vary") or None,
            smallest=smallest,
            target=targets or (),
            columns={k: str(v) for k, v in overrides(headings, "--column").items()} or None,
            runs=runs,
            set=overrides(assignments),
            out=out,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )

    say(result.title(tuning))
    say(f"{result.headline(tuning)}:\n")
    columns(rows := result.value_rows(tuning), "<" * len(rows[0]))
    say()
    for line in result.residual_lines(tuning):
        say(line)
    for verdict, limits, prefix in result.verdicts_with_limits(tuning):
        say_checks(verdict, limits, prefix)
    say(f"Wrote {', '.join(map(str, tuning.scenarios))}\nReport: {out / 'report.html'}")
    complain("warning", *tuning.warnings)
    if tuning.met is False:
        raise typer.Exit(3)
