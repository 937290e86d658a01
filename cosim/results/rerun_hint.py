"""Tells the user how to see in waveforms what a phasor run has warned of."""

import math
from collections.abc import Iterable

from cosim.component.ports import ThreePhase
from cosim.results.estimates import quoted
from cosim.system.out_of_range import OutOfRange
from cosim.system.plant import Plant

EARLIER = 1.0
"""The rerun begins at least so many seconds before the warning, from a state that was trusted."""


def rerun_hint(plant: Plant, warnings: Iterable[str]) -> str:
    """A line with the command for the first warning that puts the supply in doubt, or ""."""
    times = [w.time for w in warnings if isinstance(w, OutOfRange) and ThreePhase.kind in w.affects]
    if not (times and plant.experiment.mode == "phasor"):
        return ""
    moment = f"{max(math.floor(min(times) - EARLIER), plant.experiment.start):.12g}"
    remedy = f"call cosim.run with the same scenario and rerun_at={moment}"
    if arguments := plant.origin.arguments:
        remedy = f"run: cosim run {' '.join(map(quoted, arguments))} --rerun-at {moment}"
    return f"To see the warning at t = {min(times):.9g} s in waveforms, {remedy}"
