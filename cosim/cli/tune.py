"""`cosim tune`."""

from pathlib import Path
from typing import Annotated

import typer

from cosim.cli.common import Overrides, Scheduler, Workers, columns, complain, overrides, say
from cosim.cli.progress import progress_bar
from cosim.cli.verdict import say_checks


def tune(
    scenarios: Annotated[
        list[str], typer.Argument(metavar="SCENARIO...", help="One or more files or examples.")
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
            help="Make this as small as the limits allow.",
            show_default="leave most to spare",
        ),
    ] = None,
    targets: Annotated[
        list[Path] | None,
        typer.Option("--target", metavar="CSV", help="Fit to this measurement. One per scenario."),
    ] = None,
    headings: Annotated[
        list[str] | None,
        typer.Option("--column", metavar="SIGNAL=HEADING", help="Which signal a column is."),
    ] = None,
    runs: Annotated[
        int | None,
        typer.Option(metavar="N", help="About this many trials.", show_default="80 for each path"),
    ] = None,
    assignments: Overrides = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where it all goes.", show_default="results/NAME-tuned"),
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Find the values that meet the limits, or that fit a measurement, and write the scenario."""
    from cosim.html.notation import unit_text
    from cosim.studies.base_case import BaseCase
    from cosim.studies.execution.executor import ExecutorSettings
    from cosim.studies.tuning.problem import read_problem
    from cosim.studies.tuning.report import headline, value_rows
    from cosim.studies.tuning.run import run_tune

    given = {"vary": overrides(vary, "--vary") or None, "smallest": smallest, "runs": runs}
    given["columns"] = overrides(headings, "--column") or None
    executor_settings, settings = ExecutorSettings(workers, scheduler), overrides(assignments)
    goal = read_problem(
        [BaseCase.of(name, settings, None) for name in scenarios], given, targets or ()
    )
    out = out or Path("results", f"{Path(scenarios[0]).stem}-tuned")
    with progress_bar("Tuning") as progress:
        found = run_tune(goal, executor_settings, out, progress)

    say(goal.subjects[0].plant.origin.title)
    say(f"After {found.runs} runs, {headline(goal, found.met)}:\n")
    columns(rows := value_rows(goal, found.settings, found.errors), "<" * len(rows[0]))
    say()
    for (name, size), trace in zip(found.residuals.items(), goal.traces, strict=True):
        say(f"RMS residual of {name}: {size:.3g} {unit_text(trace.unit)}")
    for subject, verdict in zip(goal.subjects, found.verdicts, strict=False):
        assert subject.plant.experiment.limits
        say_checks(
            verdict,
            subject.plant.experiment.limits,
            f"{subject.plant.source}: " * (len(scenarios) > 1),
        )
    say(f"Wrote {', '.join(map(str, found.scenarios))}\nReport: {out / 'report.html'}")
    complain("warning", *found.warnings)
    if found.met is False:
        raise typer.Exit(3)
