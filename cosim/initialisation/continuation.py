"""The steady state of a fused FMU that exchanges nothing with other components.

Phasors are constant in the steady state, so no cycle need be found. With its time held, the FMU
takes backward Euler steps that grow as its state settles, which is pseudo-transient continuation.
"""

import numpy as np

from cosim.initialisation.periodic_steady_state import FAIL_ABOVE, WARN_ABOVE
from cosim.initialisation.poincare_map import SMALLEST_SCALE
from cosim.initialisation.settling import NoSteadyState
from cosim.master.loop import Loop

LONG_ENOUGH = 1e5
"""Seconds. A pond takes hours to find its level."""
ATTEMPTS = 4


def settle_in_long_steps(loop: Loop) -> list[str]:
    """Returns warnings."""
    entries = loop.entries(lambda coupling: coupling.history)
    loop.step_with_time_held(LONG_ENOUGH, 1)
    for _ in range(ATTEMPTS):
        before = loop.get_vector()[entries]
        loop.step_with_time_held(LONG_ENOUGH, 1)
        change = np.abs(loop.get_vector()[entries] - before) / (np.abs(before) + SMALLEST_SCALE)
        if change.max(initial=0) < WARN_ABOVE:
            return []
    owner = loop.owners()[entries[change.argmax()]]
    if change.max() > FAIL_ABOVE:
        raise NoSteadyState(owner, "keeps changing")
    return [
        f"the start is steady only to about {change.max():.2%}: {owner} has the largest residual"
    ]
