"""`cosim check`."""

import textwrap
from typing import TYPE_CHECKING

from cosim.cli.common import Overrides, Scenario, columns, complain, overrides, say
from cosim.cli.progress import progress_bar
from cosim.cli.verdict import WIDTH, say_wrapped

if TYPE_CHECKING:
    from cosim.system.plant import Plant


def check(scenario: Scenario, assignments: Overrides = None) -> None:
    """Validate a scenario, show its estimates, and check its start and stability, without a run."""
    from cosim.api.running import check_plant
    from cosim.scenario.load import load_plant

    plant = load_plant(scenario, overrides(assignments))
    _say_estimates(plant)  # First, since one of them may be why the plant does not start.
    with progress_bar("Checking stability") as progress:
        warnings, stability = check_plant(plant, progress)
    complain("warning", *warnings)
    if stability:
        say_wrapped(stability)
    say(f"{scenario}: ready to run")


def _say_estimates(plant: "Plant") -> None:
    """Sources are sentences that several estimates may share, so they follow as numbered notes."""
    from cosim.results.estimates import estimates_of, how_to_override, replaced_parts

    if not (estimates := estimates_of(plant)):
        return
    sources = [*dict.fromkeys(estimate.source for estimate in estimates.values())]
    rows = [
        [path, each.text(), each.range_text(), f"[{sources.index(each.source) + 1}]"]
        for path, each in estimates.items()
    ]
    say("The scenario leaves these values out, so cosim supplies them:")
    columns([["estimate", "value", "range", "source"], *rows], "<><>")
    say()
    for number, source in enumerate(sources, start=1):
        indent = f"[{number}] ".rjust(7)
        say(textwrap.fill(source, WIDTH, initial_indent=indent, subsequent_indent=" " * 7))
    say()
    say_wrapped(f"{how_to_override(estimates)} {replaced_parts(plant)}")
    say()
