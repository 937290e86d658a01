"""`cosim run`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cosim.cli.common import Overrides, Scenario, Strict, columns, complain, overrides, say
from cosim.cli.progress import progress_bar
from cosim.cli.verdict import say_verdict
from cosim.errors import no_limits

if TYPE_CHECKING:
    from cosim.results.run_summary import RunSummary

MOST_SIGNALS = 12


def run(
    scenario: Scenario,
    assignments: Overrides = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where the results go.", show_default="results/NAME"),
    ] = None,
    inputs: Annotated[
        Path | None,
        typer.Option("--input", metavar="CSV", help="Inputs against time, a column for each."),
    ] = None,
    verify: Annotated[
        bool,
        typer.Option("--verify", help="Repeat at half the step, and estimate each signal's error."),
    ] = False,
    formats: Annotated[
        list[str] | None,
        typer.Option("--format", metavar="parquet|mat", help="Write the results in this too."),
    ] = None,
    strict: Strict = False,
) -> None:
    """Simulate a scenario, and write results.csv, run.json and report.html."""
    from cosim.scenario.load import load_plant
    from cosim.simulation.run_to_end import run_to_end

    plant = load_plant(scenario, overrides(assignments), inputs=inputs)
    if strict and not plant.experiment.limits:
        raise no_limits(scenario, "--strict")
    out = out or Path("results", Path(scenario).stem)
    with progress_bar("Simulating") as progress:
        outcome = run_to_end(plant, out, progress, verify=verify, formats=formats or ())
    _summarise(outcome, out)
    complain("warning", *outcome.warnings)
    if outcome.error:
        joint = "\n" if "\n" in outcome.error else ". "
        complain("error", f"{outcome.error}{joint}The rows so far are in {out / 'results.csv'}")
        raise typer.Exit(130 if outcome.status == "interrupted" else 1)
    if strict and outcome.verdict and outcome.verdict.status == "fail":
        raise typer.Exit(3)


def _summarise(outcome: "RunSummary", out: Path) -> None:
    from cosim.html.notation import percent, prefixed, unit_text
    from cosim.results.energy_balance import BOND

    span = outcome.time - outcome.plant.experiment.start
    pace = span / max(outcome.stepping_seconds, 1e-9)
    say(outcome.plant.origin.title)
    say(f"{span:.6g} s in {outcome.steps:,} steps, {float(f'{pace:.2g}'):g} times real time")
    units = outcome.units
    rows = [
        [name, *(f"{value:.5g}" for value in values), unit_text(units[name])]
        for name, values in outcome.extremes().items()
    ]
    headings, shown = ["signal", "minimum", "maximum", "final", ""], MOST_SIGNALS
    if outcome.errors:
        shares, shown = outcome.error_shares(), len(rows)
        headings += ["estimated error", "of the peak"]
        rows = [[*row, f"{outcome.errors[row[0]]:.2g}", percent(shares[row[0]])] for row in rows]
    if rows:
        say()
        columns([headings, *rows[:shown]], "<>>><>>"[: len(headings)])
        if rows[shown:]:
            say(f"  and {len(rows) - shown} more")
    say()
    if (energy := outcome.energy) and outcome.energy_by_part:
        terms = {"in": energy.supplied, "delivered": energy.delivered}
        terms |= {"lost": energy.lost, "stored": energy.stored}
        listed = ", ".join(f"{prefixed(joules, 'J')} {name}" for name, joules in terms.items())
        say(f"Energy: {listed}; {percent(energy.unexplained_share)} unexplained")
    for bond in (each for each in outcome.couplings if each.kind == BOND):
        verb, amount = "made" if bond.made > 0 else "lost", prefixed(abs(bond.made), "J")
        say(
            f"Bond {bond.name}: {verb} {amount} of the {prefixed(bond.passed, 'J')} that crossed it"
        )
    if outcome.verdict and outcome.plant.experiment.limits:
        say_verdict(outcome.verdict, outcome.plant.experiment.limits)
    say(f"Report: {out / 'report.html'}")
