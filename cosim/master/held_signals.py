"""A warning that a loop through the fused FMU is too fast for the step at which it is exchanged.

The signals that close such a loop are held during each step, so they arrive up to a step late.
That is nothing beside the 50 us of waveforms, but phasor mode's step is 200 times as long.
"""

import math

from cosim.master.c import lib
from cosim.master.plan import Plan
from cosim.system.plant import FUSED
from cosim.system.signals import Signal

FAST = 0.1
"""The share of a signal's range above which its change in one step counts as fast."""
NOTICEABLE = 0.01
"""A range below this fraction of the signal's size counts as none."""


def add_held_signals(plan: Plan) -> None:
    held = [
        lib.HeldSignal(slot=plan.slots[signal], last=math.nan, least=math.inf, most=-math.inf)
        for signal in _held_signals(plan)
    ]
    plan.struct.n_held, plan.struct.held = len(held), plan.arena.table(lib.HeldSignal, held)


def fast_loops(plan: Plan) -> list[str]:
    """The warnings for the run so far."""
    signals, step, warnings = _held_signals(plan), plan.plant.experiment.step, []
    structs = (lib.HeldSignal * len(signals)).from_address(plan.struct.held) if signals else ()
    for signal, held in zip(signals, structs, strict=True):
        extent = held.most - held.least
        if extent > NOTICEABLE * max(held.most, -held.least) and held.pace > FAST * extent:
            warnings.append(
                f"{signal.path} crossed {held.pace / extent:.0%} of its range in one step at "
                f"t = {plan.grid.time(held.fastest):.9g} s, and it reaches the plant up to a step "
                f"late, so the results may be off there; shorten simulation.step, or set "
                f'{signal.component}.step = "{1e3 * step:g} ms" if it is meant to be sampled so'
            )
    return warnings


def _held_signals(plan: Plan) -> list[Signal]:
    """A component that keeps a step of its own is sampled in the same way in waveforms."""
    schedule, experiment = plan.schedule, plan.plant.experiment
    if FUSED not in plan.instances or experiment.master.algorithm.control != "fixed":
        return []
    (group,) = (each for each in schedule.groups if FUSED in each)
    sources = (each.source for each in plan.connections.get(FUSED, ()))
    return [
        signal
        for signal in dict.fromkeys(sources)
        if signal.component in group and group not in schedule.iterated()
        if signal.kind == "continuous"
        if experiment.own_steps.get(signal.component, 0) < experiment.step
    ]
