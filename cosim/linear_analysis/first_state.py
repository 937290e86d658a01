"""The state from which a cycle map begins: at a zero crossing, and near the fixed point."""

import numpy as np

from cosim.initialisation.periodic_steady_state import search
from cosim.initialisation.poincare_map import MapEvaluation, PoincareMap
from cosim.linear_analysis.rescaling import rescaled
from cosim.linear_analysis.window import DC_CYCLE
from cosim.master.loop import Loop
from cosim.support.arrays import Array

HUNTING = 0.01
"""The relative change of a state in one cycle that shows a plant to be far from its fixed point."""
REDUCED_GAIN, SEARCHES = 0.1, 3
AVERAGING, MOST_SAMPLES = 2.0, 500
"""The seconds over which a hunting plant's measurements are averaged, and the samples taken."""


def at_zero_crossing(loop: Loop) -> tuple[Array, list[tuple[float, int]], Array]:
    """The state, the period and the steps of each area's cycle, and each entry's area."""
    poincare_map, evaluation = _one_cycle(loop)
    change = poincare_map.change(evaluation.start, evaluation.end) / poincare_map.scale(evaluation)
    if np.abs(change[poincare_map.is_state]).max(initial=0) > HUNTING:
        poincare_map, evaluation = _with_less_gain(loop) or (poincare_map, evaluation)
    cycles = [(cycle.period, cycle.steps) for cycle in evaluation.cycles]
    return evaluation.end, cycles * poincare_map.alternates, poincare_map.area


def _one_cycle(loop: Loop) -> tuple[PoincareMap, MapEvaluation]:
    poincare_map = PoincareMap(loop)
    if not poincare_map.alternates:  # A longer one would let an unstable plant get away.
        poincare_map.detectors[0].first_period = DC_CYCLE
    evaluation = poincare_map.first()
    # The first may not be a whole cycle, and the second then starts a little off its crossing.
    for _ in range(2 * poincare_map.alternates):
        evaluation = poincare_map.next(evaluation)
    return poincare_map, evaluation


def _with_less_gain(loop: Loop) -> tuple[PoincareMap, MapEvaluation] | None:
    """A very unstable plant swings from one limit to the other, and Newton's method is lost there.

    So each measurement is passed on with less gain about a centre, which calms the plant. Once the
    centres equal the measurements, its steady state is that of the plant as it is.
    """
    plan, step = loop.plan, loop.plan.plant.experiment.step
    measured = [
        each
        for each in plan.schedule.connections
        if each.source.kind == "continuous" and plan.plant.components[each.source.component].ports
    ]
    slots = [plan.slots[each.source] for each in measured]

    def means(seconds: float) -> Array:
        samples = []
        for _ in range(MOST_SAMPLES):
            loop.step_with_time_held(step, max(round(seconds / MOST_SAMPLES / step), 1))
            samples.append(plan.signals[slots])
        return np.array(np.average(samples, axis=0, weights=np.hanning(MOST_SAMPLES)))

    centres, found = means(AVERAGING), None
    for _ in range(SEARCHES if measured else 0):
        shifts = (1 - REDUCED_GAIN) * centres
        with rescaled(loop, measured, REDUCED_GAIN, shifts):
            if search(loop) is None:
                break
            centres = shifts + REDUCED_GAIN * means(AVERAGING / 20)
            found = _one_cycle(loop)
    return found
