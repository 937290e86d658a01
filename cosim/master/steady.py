"""Find the state that repeats from one cycle to the next.

This is shooting, by the Newton-Krylov method. The components stay black boxes: a product with the
Jacobian is one more simulated cycle, and the number of products depends on how many slow modes
the plant has, not on its size. Each Newton step is damped so that it leaps only `horizon` cycles
along the plant's own course. The horizon grows while the leaps are short and keep their direction.
"""

import numpy as np

from cosim.fmi.instance import CallFailed
from cosim.master.cycle import Quiet
from cosim.master.loop import Array, Loop, StepFailed
from cosim.master.shooting import LAST_HORIZON, CycleMap, Shot, Tangent

TOLERANCE = 1e-7
FIRST_HORIZON = 20.0
LONGEST_LEAP, LONGEST_STRETCH = 0.5, 0.15  # Relative changes of a state, and of the period.
MOST_LEAPS = 80
STANDSTILL = 0.1  # rad/s


class NoSteadyState(Exception):
    """The arguments are the component at fault, and what it does."""


def settle(loop: Loop) -> None:
    """Bring the loop to its steady state, with phase A of its first live node at its peak."""
    # A plant may fall quiet or come alive on its way, and is then taken up afresh.
    quiet: tuple[CycleMap, Shot, str | None] | None = None
    for _ in range(6):
        cycles = CycleMap(loop)
        if quiet and not cycles.alternates:
            return _finish(*quiet)
        try:
            shot, restless = _converge(cycles)
        except Quiet:
            quiet = None
            continue
        if cycles.alternates:
            return _finish(cycles, shot, restless)
        quiet = cycles, shot, restless
        loop.restore(shot.end)
    raise NoSteadyState("its voltage", "keeps rising and collapsing")


def _converge(cycles: CycleMap) -> tuple[Shot, str | None]:
    """The last shot, and if it is not steady, the component that changes most."""
    shot, horizon = cycles.first(), FIRST_HORIZON
    last = np.zeros(len(cycles.entries))
    for _ in range(MOST_LEAPS):
        tangent = Tangent(cycles, shot)
        if np.abs(tangent.leap(LAST_HORIZON)[0]).max(initial=0) < TOLERANCE:
            return _land(tangent, LAST_HORIZON), None

        # A leap that would undo the last one has jumped across a limit or a kink.
        size = np.where(cycles.is_state, np.maximum(tangent.scale, 0.5), np.inf)
        ahead, behind = tangent.leap(horizon)[0] * tangent.scale / size, last / size
        horizon *= 0.2 if ahead @ behind < -0.5 * (behind @ behind) else 5
        horizon = min(max(horizon, 1), LAST_HORIZON, tangent.safe_horizon())
        while (landed := _try(tangent, horizon, size)) is None and horizon > 1:
            horizon /= 2
        shot = landed or cycles.next(shot)
        last = tangent.leap(horizon)[0] * tangent.scale

    # Rounding can keep a very slow mode from meeting the tolerance, though nothing moves.
    motion = np.abs(tangent.residual)
    if motion.max() < 1e-9:
        return shot, None
    return shot, cycles.owners[np.argmax(motion * np.where(cycles.is_state, 1, 1e-6))]


def _try(tangent: Tangent, horizon: float, size: Array) -> Shot | None:
    """None if the leap is too long for the tangent to be trusted, or if it fails."""
    leap, stretch = tangent.leap(horizon)
    if (
        np.abs(leap * tangent.scale / size).max() > LONGEST_LEAP
        or np.abs(stretch).max() > LONGEST_STRETCH
    ):
        return None
    try:
        return _land(tangent, horizon)
    except (Quiet, StepFailed, CallFailed):
        return None


def _land(tangent: Tangent, horizon: float) -> Shot:
    """Leap, let one cycle absorb the fast errors of the leap, and time the next."""
    cycles, shot = tangent.cycles, tangent.shot
    leap, stretch = tangent.leap(horizon)
    state = shot.end.copy()
    state[cycles.entries] += leap * tangent.scale - cycles.change(shot.start, shot.end)
    return cycles.next(cycles.next(shot, state, stretch))


def _finish(cycles: CycleMap, shot: Shot, restless: str | None) -> None:
    if restless:
        raise NoSteadyState(restless, "keeps changing")
    loop = cycles.loop
    cycles.clocks[0].stop_at_peak(shot.end, shot.laps[0])
    if not cycles.alternates and cycles.is_angle.any():
        before, dt = loop.save(), loop.plan.plant.step
        loop.shoot(dt, 1)
        turned = 2 * np.sin((loop.save() - before)[cycles.entries[cycles.is_angle]] / 2)
        if np.abs(turned).max() < STANDSTILL * dt:
            owner = cycles.owners[np.argmax(cycles.is_angle)]
            raise NoSteadyState(owner, "stalls: nothing drives it hard enough to keep it turning")
