"""Getting past a step that an imported FMU has discarded, and that its adapter cannot repeat.

To repeat a step, FMI 2 needs a state that was saved before it. Saving at every step would slow all
runs for the sake of a few. So the first discard fails, and the engine repeats the run up to that
step with new instances. From there the FMU's state is saved before each step. If the FMU cannot
save its state, its steps are divided into parts instead, which are shorter at each attempt.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

from cosim.instances.base import Instance
from cosim.system.plant import Plant

SHORTENING, MOST_ATTEMPTS = 4, 5
BEFORE_THE_START = -1
NO_STEP_HELPS = ", and much shorter steps did not help; check its inputs and parameters"


class Precaution(NamedTuple):
    """After so many `steps` of the run, the component's steps are no longer than `longest`."""

    steps: int
    name: str
    longest: float


def next_precaution(
    instances: Mapping[str, Instance], taken: list[Precaution], steps: int
) -> Precaution | None:
    """What to try after a failure. None if no step was discarded, or shorter ones did not help."""
    for name, instance in instances.items():
        attempts = sum(each.name == name for each in taken)
        if instance.discarded_step and attempts < MOST_ATTEMPTS:
            return Precaution(steps, name, instance.discarded_step / SHORTENING)
    return None


def advice(plant: Plant, precaution: Precaution) -> str:
    """The keys that give the component steps of the length that worked."""
    step, name, longest = plant.experiment.step, precaution.name, precaution.longest
    every = plant.components[name].every
    if every * step / longest > every:
        step /= math.ceil(step / longest * (1 - 1e-9))
    keys = [f'simulation.step = "{step:.15g} s"'] * (step < plant.experiment.step)
    keys += [f'{name}.step = "{math.floor(longest / step + 1e-9) * step:.15g} s"'] * (every > 1)
    return f"; set {' and '.join(keys)}, which it accepts"
