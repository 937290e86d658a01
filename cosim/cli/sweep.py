"""`cosim sweep`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cosim.cli.common import (
    Overrides,
    Scenario,
    Scheduler,
    Workers,
    columns,
    complain,
    overrides,
    say,
)
from cosim.cli.progress import progress_bar
from cosim.errors import no_limits

if TYPE_CHECKING:
    from cosim.studies.sweep.cases import Cases
    from cosim.studies.sweep.summary import SweepSummary

MOST_ROWS, MOST_MEASURES = 20, 3


def sweep(
    scenario: Scenario,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PATH=VALUES",
            help='A list A,B,C or a range "1 kW..5 kW:9". Several make a grid.',
            show_default="the scenario's sweep table",
        ),
    ] = None,
    paired: Annotated[
        list[str] | None,
        typer.Option(metavar="PATH=VALUES", help="Like --vary, but these go in step."),
    ] = None,
    cases: Annotated[
        Path | None, typer.Option(metavar="CSV", help="A row for each run, a column for each path.")
    ] = None,
    samples: Annotated[
        int | None, typer.Option(metavar="N", help="Sample the ranges that have no count.")
    ] = None,
    method: Annotated[
        str | None, typer.Option(metavar="latin|sobol", help="How to sample.", show_default="latin")
    ] = None,
    seed: Annotated[
        int | None, typer.Option(metavar="N", help="Of the samples.", show_default="0")
    ] = None,
    assignments: Overrides = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where it all goes.", show_default="results/NAME-sweep"),
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    keep: Annotated[bool, typer.Option("--keep", help="Keep each run's rows too.")] = False,
    retry: Annotated[bool, typer.Option("--retry", help="Repeat the runs that failed.")] = False,
    restart: Annotated[
        bool, typer.Option("--restart", help="Discard the runs that the folder has.")
    ] = False,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit with 3 if a run misses a limit, 1 if one fails.")
    ] = False,
) -> None:
    """Run a scenario for many values, and write summary.csv and report.html."""
    from cosim.studies.base_case import BaseCase
    from cosim.studies.execution.executor import ExecutorSettings
    from cosim.studies.sweep.report import commonest, outcomes, tally
    from cosim.studies.sweep.run import SweepOptions, read_sweep, run_sweep

    given: dict[str, object] = {"vary": overrides(vary, "--vary") or None, "cases": cases}
    given |= {"paired": overrides(paired, "--paired") or None}
    given |= {"samples": samples, "method": method, "seed": seed}
    executor_settings = ExecutorSettings(workers, scheduler)
    plan = read_sweep(BaseCase.of(scenario, overrides(assignments), None), given)
    if strict and not plan.subject.plant.experiment.limits:
        raise no_limits(scenario, "--strict")
    complain("warning", *plan.warnings)
    out = out or Path("results", Path(scenario).stem.removesuffix("-sweep") + "-sweep")
    try:
        with progress_bar(f"{len(plan.cases):,} runs") as progress:
            summary = run_sweep(
                plan, SweepOptions(out, executor_settings, restart, retry, keep, progress)
            )
    except KeyboardInterrupt:
        complain("error", "interrupted. The finished runs are kept, and the same command resumes")
        raise typer.Exit(130) from None

    say(plan.subject.plant.origin.title)
    say(tally(summary) + f" ({summary.reused:,} were there already)" * bool(summary.reused))
    _say_rows(plan.cases, summary, ended := outcomes(summary))
    say(f"Summary: {out / 'summary.csv'}\nReport: {out / 'report.html'}")
    complain("warning", *summary.warnings[len(plan.warnings) :])
    for column, verb in (("warnings", ""), ("reason", " failed")):
        for run, like, text in commonest(summary, column, 3):
            complain("warning", f"run {run}{f' and {like - 1} like it' * (like > 1)}{verb}: {text}")
    if strict and "fail" in ended:
        raise typer.Exit(3)
    if ended.count("failed") == len(ended) or (strict and "failed" in ended):
        raise typer.Exit(1)


def _say_rows(cases: "Cases", summary: "SweepSummary", ended: list[str]) -> None:
    from cosim.studies.ranges import as_text

    shown = [name for name in summary if name.endswith(".final")][:MOST_MEASURES]
    shown = ["limit_usage", "missed"] if "verdict" in summary else shown
    rows = [["run", *cases[0], "outcome", *shown]]
    for k in range(min(len(cases), MOST_ROWS)):
        found = (summary[name][k] for name in shown)
        cells = [v if isinstance(v, str) else f"{v:.5g}" if v == v else "" for v in found]
        rows.append([str(k + 1), *map(as_text, cases[k].values()), ended[k], *cells])
    say()
    columns(rows, "".join("<" if name in ("outcome", "missed") else ">" for name in rows[0]))
    if len(cases) > MOST_ROWS:
        say(f"  and {len(cases) - MOST_ROWS:,} more")
    say()
