"""`cosim check`."""

import cosim
from cosim.cli.common import Overrides, Scenario, complain, overrides, say


def check(scenario: Scenario, assignments: Overrides = None) -> None:
    """Validate a scenario and initialise the plant, without running it."""
    complain("warning", *cosim.check(scenario, set=overrides(assignments)))
    say(f"{scenario}: ready to run")
