"""Find the state that repeats from one cycle to the next.

This is shooting, by the Newton-Krylov method. The components stay black boxes: a product with the
Jacobian is one more simulated cycle, and the number of products depends on how many slow modes
the plant has, not on its size. Each Newton step is damped so that it leaps only `horizon` cycles
along the plant's own course. The horizon grows while the leaps are short and keep their direction.
"""

from dataclasses import dataclass, replace

import numpy as np

from cosim.component.ports import ThreePhase
from cosim.initialisation.hidden_states import hidden_ac_warning
from cosim.initialisation.period_detector import Quiet
from cosim.initialisation.poincare_map import LAST_HORIZON, CycleMap, Shot, Tangent
from cosim.instances.base import CallFailed
from cosim.master.loop import Loop, StepFailed
from cosim.support.arrays import Array

TOLERANCE, NOTICEABLE, ROUGH = 1e-7, 1e-4, 5e-3
FIRST_HORIZON = 20.0
LONGEST_LEAP, LONGEST_STRETCH = 0.5, 0.15  # Relative changes of a state, and of the period.
MOST_LEAPS, MOST_TURNS = 80, 5
STANDSTILL = 0.1  # rad/s


class NoSteadyState(Exception):
    """The arguments are the component at fault, and what it does."""


@dataclass(frozen=True)
class _Found:
    """The best shot of a search: its relative distance from a steady state, and who moves most."""

    cycles: CycleMap
    shot: Shot
    distance: float
    restless: str


def settle(loop: Loop) -> list[str]:
    """Bring the loop to its steady state, with phase A of its first live node at its peak.

    Returns warnings.
    """
    # A plant may fall quiet or come alive on its way, and is then taken up afresh.
    quiet = None
    for _ in range(6):
        cycles = CycleMap(loop)
        if quiet and not cycles.alternates:
            return _finish(quiet)
        try:
            found = _converge(cycles)
        except Quiet:
            quiet = None
            continue
        if cycles.alternates:
            return _finish(found)
        quiet = found
        loop.restore(found.shot.end)
    raise NoSteadyState("its voltage", "keeps rising and collapsing")


def _converge(cycles: CycleMap) -> _Found:
    shot, horizon = cycles.first(), FIRST_HORIZON
    last, best, turns = np.zeros(len(cycles.entries)), _Found(cycles, shot, np.inf, ""), 0
    for _ in range(MOST_LEAPS):
        tangent = Tangent(cycles, shot)
        newton = np.abs(tangent.leap(LAST_HORIZON)[0])
        if newton.max(initial=0) < TOLERANCE:
            return _Found(cycles, _land(tangent, LAST_HORIZON), 0, "")

        size = np.where(cycles.is_state, np.maximum(tangent.scale, 0.5), np.inf)
        ahead, behind = tangent.leap(horizon)[0] * tangent.scale / size, last / size

        # Switching within the cycle makes the map rough. The search then goes to and fro without
        # meeting the tolerance, and its best shot has to do. A one-way drift is no such case.
        weights = np.where(cycles.is_state | ~cycles.is_state.any(), 1, 1e-3)
        distance = float((newton * weights).max())
        if distance < best.distance or best.distance > ROUGH:
            restless = cycles.owners[np.argmax(newton * weights)]
            best, turns = _Found(cycles, shot, distance, restless), 0
        elif (turns := turns + bool(ahead @ behind < 0)) == MOST_TURNS:
            return best

        # A leap that would undo the last one has jumped across a limit or a kink.
        horizon *= 0.2 if ahead @ behind < -0.5 * (behind @ behind) else 5
        horizon = min(max(horizon, 1), LAST_HORIZON, tangent.safe_horizon())
        while (landed := _try(tangent, horizon, size)) is None and horizon > 1:
            horizon /= 2
        shot = landed or cycles.next(shot)
        last = tangent.leap(horizon)[0] * tangent.scale
    return best if turns or best.distance < NOTICEABLE else replace(best, distance=np.inf)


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


def _finish(found: _Found) -> list[str]:
    if found.distance > ROUGH:
        raise NoSteadyState(found.restless, "keeps changing")
    cycles, shot, loop = found.cycles, found.shot, found.cycles.loop
    cycles.clocks[0].stop_at_peak(shot.end, shot.laps[0])
    if not cycles.alternates and cycles.is_angle.any():
        before, dt = loop.save(), loop.plan.plant.experiment.step
        loop.shoot(dt, 1)
        turned = 2 * np.sin((loop.save() - before)[cycles.entries[cycles.is_angle]] / 2)
        if np.abs(turned).max() < STANDSTILL * dt:
            owner = cycles.owners[np.argmax(cycles.is_angle)]
            raise NoSteadyState(owner, "stalls: nothing drives it hard enough to keep it turning")
    for unit in loop.plan.units.values() if not cycles.alternates else ():
        if (
            unit.component.implementation.mapped_conductors
            and ThreePhase in unit.component.ports.values()
        ):
            return [hidden_ac_warning(unit.component)] * (loop.plan.plant.experiment.start >= 0)
    if found.distance < NOTICEABLE:
        return []
    return [f"the start is steady only to about {found.distance:.2%}: {found.restless} is restless"]
