"""Steady-state initialisation: find the state that repeats from one cycle to the next.

This is the shooting method, with a Newton-Krylov solver. A product with the Jacobian costs one more
simulated cycle, and the number of products depends on how many slow modes the plant has and not on
its size.

Newton steps are damped by pseudo-transient continuation: each moves the state about as far as the
plant itself would in `pseudo_step` cycles. The pseudo-time step grows while the Newton steps are
small and keep their direction.

If no state repeats, the plant is left to settle instead, which takes far longer.
"""

from dataclasses import dataclass, replace

import numpy as np

from cosim.initialisation.period_detector import NoOscillation
from cosim.initialisation.poincare_map import (
    LONGEST_PSEUDO_STEP,
    KrylovJacobian,
    MapEvaluation,
    PoincareMap,
)
from cosim.initialisation.settling import NoSteadyState, settle
from cosim.instances.base import CallFailed
from cosim.master.loop import Loop, StepFailed
from cosim.support.arrays import Array

TOLERANCE, WARN_ABOVE, FAIL_ABOVE = 1e-7, 1e-4, 5e-3
"""Relative distances from the steady state."""
FIRST_PSEUDO_STEP = 20.0
LARGEST_STATE_CHANGE, LARGEST_PERIOD_CHANGE = 0.5, 0.15
"""The largest relative changes of a state and of the period in one Newton step."""
MOST_ITERATIONS, MOST_REVERSALS = 80, 5
STANDSTILL = 0.1  # rad/s
NEAR, MOST_ITERATIONS_NEAR = 0.1, 25
"""The relative change of the period, and the iterations, of a search near its initial guess."""


class _Strayed(Exception):
    """A search that was to stay near its initial guess would have to go further."""


@dataclass(frozen=True)
class _Solution:
    """The best evaluation so far, and its relative distance from a steady state."""

    poincare_map: PoincareMap
    evaluation: MapEvaluation
    distance: float
    worst_component: str


def find_steady_state(loop: Loop) -> list[str]:
    """Bring the loop to its steady state, with phase A of its first live node at its peak.

    Returns warnings.
    """
    initial_guess = loop.get_vector()
    if (warnings := search(loop)) is not None:
        return warnings
    loop.set_vector(initial_guess)
    return settle_to_peak(loop)


def search(loop: Loop, *, stays_near: bool = False) -> list[str] | None:
    """The shooting method alone. Returns warnings, or None if it finds no steady state.

    With a governor's states hidden, the steady state may be at any frequency. A search that
    `stays_near` gives up before it hands the FMUs such values.
    """
    try:
        found = _shoot(loop, stays_near)
    except (StepFailed, _Strayed):
        return None
    return _finish(found) if found and found.distance <= FAIL_ABOVE else None


def settle_to_peak(loop: Loop) -> list[str]:
    """Settling alone, from the loop's present state. Returns warnings."""
    warnings = settle(loop)
    poincare_map = PoincareMap(loop)
    try:
        # The first may not be a whole cycle, and the second then starts a little off its crossing.
        evaluation = poincare_map.next(poincare_map.next(poincare_map.first()))
        return warnings + _finish(_Solution(poincare_map, evaluation, 0, ""))
    except NoOscillation:
        raise NoSteadyState("its voltage", "keeps rising and collapsing") from None


def _shoot(loop: Loop, stays_near: bool) -> _Solution | None:
    # The voltage may collapse or build up on the way. The solver then starts again.
    dc_solution = None
    for _ in range(6):
        poincare_map = PoincareMap(loop)
        if dc_solution and not poincare_map.alternates:
            return dc_solution
        try:
            found = _converge(poincare_map, stays_near)
        except NoOscillation:
            dc_solution = None
            continue
        if poincare_map.alternates:
            return found
        dc_solution = found
        loop.set_vector(found.evaluation.end)
    return None


def _converge(poincare_map: PoincareMap, stays_near: bool) -> _Solution:
    evaluation, pseudo_step = poincare_map.first(), FIRST_PSEUDO_STEP
    last, best, reversals = (
        np.zeros(len(poincare_map.entries)),
        _Solution(poincare_map, evaluation, np.inf, ""),
        0,
    )
    for iteration in range(MOST_ITERATIONS):
        if stays_near and iteration == MOST_ITERATIONS_NEAR:
            raise _Strayed
        jacobian = KrylovJacobian(poincare_map, evaluation)
        newton = np.abs(jacobian.newton_step(LONGEST_PSEUDO_STEP)[0])
        if newton.max(initial=0) < TOLERANCE:
            return _Solution(poincare_map, _apply_step(jacobian, LONGEST_PSEUDO_STEP), 0, "")

        size = np.where(poincare_map.is_state, np.maximum(jacobian.scale, 0.5), np.inf)
        coming, previous = jacobian.newton_step(pseudo_step)[0] * jacobian.scale / size, last / size

        # Switching within the cycle makes the map noisy. The solver then oscillates without
        # meeting the tolerance, and its best evaluation is accepted. A one-way drift is not.
        weights = np.where(poincare_map.is_state | ~poincare_map.is_state.any(), 1, 1e-3)
        distance = float((newton * weights).max())
        if distance < best.distance or best.distance > FAIL_ABOVE:
            worst_component = poincare_map.owners[np.argmax(newton * weights)]
            best, reversals = _Solution(poincare_map, evaluation, distance, worst_component), 0
        elif (reversals := reversals + bool(coming @ previous < 0)) == MOST_REVERSALS:
            return best

        # A step that would undo the last one has jumped across a limit or a kink.
        pseudo_step *= 0.2 if coming @ previous < -0.5 * (previous @ previous) else 5
        pseudo_step = min(max(pseudo_step, 1), LONGEST_PSEUDO_STEP, jacobian.stable_pseudo_step())
        while (
            applied := _try_step(jacobian, pseudo_step, size, stays_near)
        ) is None and pseudo_step > 1:
            pseudo_step /= 2
        evaluation = applied or poincare_map.next(evaluation)
        last = jacobian.newton_step(pseudo_step)[0] * jacobian.scale
    return best if reversals or best.distance < WARN_ABOVE else replace(best, distance=np.inf)


def _try_step(
    jacobian: KrylovJacobian, pseudo_step: float, size: Array, stays_near: bool
) -> MapEvaluation | None:
    """None if the step is too long for the Jacobian to be trusted, or if it fails."""
    newton_step, period_correction = jacobian.newton_step(pseudo_step)
    if (
        np.abs(newton_step * jacobian.scale / size).max() > LARGEST_STATE_CHANGE
        or np.abs(period_correction).max() > LARGEST_PERIOD_CHANGE
    ):
        return None
    poincare_map, evaluation = jacobian.poincare_map, jacobian.evaluation
    periods = (1 + period_correction) * [cycle.period for cycle in evaluation.cycles]
    first_periods = [detector.first_period for detector in poincare_map.detectors]
    if stays_near and np.abs(np.log(periods / first_periods)).max() > NEAR:
        raise _Strayed
    try:
        return _apply_step(jacobian, pseudo_step)
    except (NoOscillation, StepFailed):
        return None
    except CallFailed as error:
        # After an error, FMI allows no more calls on an instance.
        if clock := poincare_map.loop.plan.instance_of(error.args[0]).own_clock:
            was_held = clock.is_held
            clock.renew()
            poincare_map.loop.set_vector(evaluation.end)
            if was_held:
                clock.hold_time(carries_states=True)
        return None


def _apply_step(jacobian: KrylovJacobian, pseudo_step: float) -> MapEvaluation:
    """Take the Newton step, let one cycle damp its fast errors, and evaluate the next cycle."""
    poincare_map, evaluation = jacobian.poincare_map, jacobian.evaluation
    newton_step, period_correction = jacobian.newton_step(pseudo_step)
    state = evaluation.end.copy()
    state[poincare_map.entries] += newton_step * jacobian.scale - poincare_map.change(
        evaluation.start, evaluation.end
    )
    return poincare_map.next(poincare_map.next(evaluation, state, period_correction))


def _finish(found: _Solution) -> list[str]:
    poincare_map, evaluation, loop = found.poincare_map, found.evaluation, found.poincare_map.loop
    poincare_map.detectors[0].stop_at_peak(evaluation.end, evaluation.cycles[0])
    if not poincare_map.alternates and poincare_map.is_angle.any():
        angles = poincare_map.entries[poincare_map.is_angle]
        before, dt = loop.get_vector()[angles], loop.plan.plant.experiment.step
        loop.step_with_time_held(dt, 1)
        turned = 2 * np.sin((loop.get_vector()[angles] - before) / 2)
        if np.abs(turned).max() < STANDSTILL * dt:
            owner = poincare_map.owners[np.argmax(poincare_map.is_angle)]
            raise NoSteadyState(owner, "stalls: nothing drives it hard enough to keep it turning")
    if found.distance < WARN_ABOVE:
        return []
    return [
        f"the start is steady only to about {found.distance:.2%}: "
        f"{found.worst_component} has the largest residual"
    ]
