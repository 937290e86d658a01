"""`cosim run`."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand

import cosim
from cosim.cli.common import (
    Overrides,
    Scenario,
    Strict,
    columns,
    complain,
    overrides,
    say,
    warn_unless_said,
)
from cosim.cli.progress import progress_bar
from cosim.cli.verdict import say_verdict, say_wrapped
from cosim.errors import Interrupted, RunError, no_limits

if TYPE_CHECKING:
    from cosim.results.run_summary import RunSummary

MOST_SIGNALS = 12


class RunCommand(TyperCommand):
    """Typer has no option whose value may be left out, so the default factor is put in here."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        following = [*args[1:], ""]
        args = [
            "--real-time=1"
            if word == "--real-time" and not re.match(r"-?[\d.,]+(e-?\d+|x)?$", after)
            else word
            for word, after in zip(args, following, strict=False)
        ]
        return super().parse_args(ctx, args)


def run(
    scenario: Scenario,
    assignments: Overrides = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="The folder for the results.", show_default="results/NAME"
        ),
    ] = None,
    inputs: Annotated[
        Path | None,
        typer.Option("--input", metavar="CSV", help="A time series, with a column for each input."),
    ] = None,
    verify: Annotated[
        bool,
        typer.Option("--verify", help="Repeat at half the step, and estimate each signal's error."),
    ] = False,
    formats: Annotated[
        list[str] | None,
        typer.Option(
            "--format", metavar="parquet|mat", help="Also write the results in this format."
        ),
    ] = None,
    real_time: Annotated[
        float | None,
        typer.Option(
            metavar="[FACTOR]",
            help="Pace the run to the clock, and report overruns. A factor of 2 is twice as fast.",
            show_default="as fast as possible",
        ),
    ] = None,
    rerun_at: Annotated[
        str | None,
        typer.Option(
            metavar="TIME", help='Rerun a moment of a phasor run as waveforms, as in "7 h".'
        ),
    ] = None,
    rerun_for: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="The length of that rerun.", show_default="10 s"),
    ] = None,
    strict: Strict = False,
) -> None:
    """Simulate a scenario, and write results.csv, run.json and report.html."""
    from cosim.power_quality.verdict import REJECTED
    from cosim.results.rerun_hint import rerun_hint
    from cosim.results.results import summary_of
    from cosim.scenario.load import load_plant

    settings = overrides(assignments)
    if strict and not load_plant(scenario, settings, inputs=inputs).experiment.limits:
        raise no_limits(scenario, "--strict")
    moment = "" if rerun_at is None else "-at-" + re.sub(r"[^\w.]", "", rerun_at)[:40]
    out = out or Path("results", Path(scenario).stem + moment)
    try:
        with progress_bar("Simulating") as progress:
            results = cosim.run(
                scenario,
                set=settings,
                out=out,
                progress=progress,
                inputs=inputs,
                verify=verify,
                formats=formats or (),
                real_time=real_time,
                keep_rows=False,
                rerun_at=rerun_at,
                rerun_for=rerun_for,
            )
    except (RunError, Interrupted) as error:
        if (results := error.results) is None:
            raise
    summary = summary_of(results)
    _summarise(summary, out)
    warn_unless_said(summary.warnings)
    if hint := rerun_hint(summary.plant, summary.warnings):
        say(hint)
    if summary.error:
        separator = "\n" if "\n" in summary.error else ". "
        complain("error", f"{summary.error}{separator}The rows so far are in {out / 'results.csv'}")
        raise typer.Exit(130 if summary.status == "interrupted" else 1)
    if strict and summary.verdict and any(c.status in REJECTED for c in summary.verdict.checks):
        raise typer.Exit(3)


def _summarise(summary: "RunSummary", out: Path) -> None:
    from cosim.html.notation import percent, prefixed, unit_text
    from cosim.results.energy_balance import BOND, TERMS
    from cosim.results.estimates import reliance

    span = summary.time - summary.plant.experiment.start
    speed = span / max(summary.stepping_seconds, 1e-9)
    say(summary.plant.origin.title)
    if summary.plant.lead_up:
        moment = summary.plant.experiment.start
        say(f"Rerun in waveforms, from the state of the phasor run at t = {moment:.12g} s")
    say(f"{span:.6g} s in {summary.steps:,} steps, {float(f'{speed:.2g}'):g} times real time")
    if notes := summary.mode_notes():
        say_wrapped(" ".join(notes))
    units = summary.units
    rows = [
        [name, *(f"{value:.5g}" for value in values), unit_text(units[name])]
        for name, values in summary.extremes().items()
    ]
    headings, shown = ["signal", "minimum", "maximum", "final", ""], MOST_SIGNALS
    if summary.errors:
        relative, shown = summary.relative_errors(), len(rows)
        headings += ["estimated error", "of the peak"]
        rows = [[*row, f"{summary.errors[row[0]]:.2g}", percent(relative[row[0]])] for row in rows]
    if rows:
        say()
        columns([headings, *rows[:shown]], "<>>><>>"[: len(headings)])
        if rows[shown:]:
            say(f"  and {len(rows) - shown} more")
    say()
    if (energy := summary.energy) and summary.energy_by_component:
        supplied, delivered, lost, stored = (prefixed(getattr(energy, term), "J") for term in TERMS)
        where = f" ({largest})" if (largest := summary.largest_loss()) else ""
        say(
            f"Energy: {supplied} in, {delivered} delivered, {lost} lost{where}, {stored} stored; "
            f"{percent(energy.unexplained_share)} unexplained"
        )
    for bond in (each for each in summary.couplings if each.kind == BOND):
        residual, transferred = prefixed(bond.residual, "J"), prefixed(bond.transferred, "J")
        say(f"Bond {bond.name}: a residual energy of {residual}, of {transferred} that crossed it")
    if paced := summary.real_time:
        count = f"{paced.overruns:,} overrun{'s' * (paced.overruns != 1)}"
        say(f"Paced at {paced.factor:g} times real time, with {count}")
    if summary.verdict and summary.plant.experiment.limits:
        say_verdict(summary.verdict, summary.plant.experiment.limits)
    if line := reliance(summary.plant):
        say(line)
    say(f"Report: {out / 'report.html'}")
