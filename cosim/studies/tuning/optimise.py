"""Find the values that meet the limits best, or the smallest that meets them at all."""

import numpy as np
from scipy import optimize

from cosim.studies.tuning.evaluator import Evaluator, Trial
from cosim.support.arrays import Array

SCAN = 9
PRECISION = 0.005
"""Of the smallest value, as a share of it."""
FAILED = 1e6


def score(trial: Trial) -> float:
    """Under 1 if it passes. Lower is better, on either side."""
    if trial.failure:
        return FAILED
    return min(trial.usage, 1) if trial.passes else 1 + 1e-3 + max(trial.usage - 1, 0)


def best_margin(trials: Evaluator, budget: int) -> Trial:
    if len(trials.unknowns) > 1:
        _evolve(trials, budget, None)
    else:
        _refine(trials, trials.run([fraction] for fraction in np.linspace(0, 1, SCAN)))
    return min(trials.done.values(), key=score)


def smallest(trials: Evaluator, which: int, budget: int) -> Trial:
    """The others are searched too. If nothing passes, it is the trial that comes nearest."""
    if len(trials.unknowns) > 1:
        _evolve(trials, budget, which)
    else:
        scan = trials.run([fraction] for fraction in np.linspace(0, 1, SCAN))
        if not any(trial.passes for trial in scan):  # A narrow window may lie between two points.
            scan = trials.run([fraction] for fraction in np.linspace(0, 1, 4 * SCAN - 3))
        if not any(trial.passes for trial in scan):
            _refine(trials, scan)
    best = min(trials.done.values(), key=lambda trial: _size(trial, which))
    if best.passes:
        _narrow(trials, best, which)
    return min(trials.done.values(), key=lambda trial: _size(trial, which))


def _size(trial: Trial, which: int) -> float:
    return trial.point[which] if trial.passes else score(trial)


def _evolve(trials: Evaluator, budget: int, which: int | None) -> None:
    """Differential evolution needs no slopes, which a recovery time does not have."""

    def scores(points: Array) -> list[float]:
        return [score(t) if which is None else _size(t, which) for t in trials.run(points.T)]

    size = 4 + 4 * len(trials.unknowns)
    optimize.differential_evolution(
        scores,
        [(0, 1)] * len(trials.unknowns),
        init=np.array(trials.scattered(size)),
        maxiter=max(0, budget // size - 1),
        tol=2e-3,
        seed=0,
        polish=False,
        vectorized=True,
        updating="deferred",
    )


def _refine(trials: Evaluator, scan: list[Trial]) -> None:
    """Around the best point of a scan."""
    k = min(range(len(scan)), key=lambda k: score(scan[k]))
    if not scan[k].failure:
        bounds = scan[max(k - 1, 0)].point[0], scan[min(k + 1, len(scan) - 1)].point[0]
        options = {"xatol": 2e-3, "maxiter": 12}
        optimize.minimize_scalar(lambda u: score(trials.one([u])), bounds=bounds, options=options)


def _narrow(trials: Evaluator, best: Trial, which: int) -> None:
    """Bisect between it and the next smaller value that does not pass."""

    def at(fraction: float) -> Trial:
        return trials.one([*best.point[:which], fraction, *best.point[which + 1 :]])

    def others(trial: Trial) -> tuple[float, ...]:
        return trial.point[:which] + trial.point[which + 1 :]

    high, span = best.point[which], trials.unknowns[which].span
    line = [t.point[which] for t in trials.done.values() if others(t) == others(best)]
    low = max((fraction for fraction in line if fraction < high), default=0)
    least = 1e-4 * (span.high - span.low)
    while not at(low).passes:
        lower, upper = span.number(low), span.number(high)
        if upper - lower <= max(PRECISION * abs(upper), 0 if span.log else least):
            return
        middle = (low + high) / 2
        low, high = (low, middle) if at(middle).passes else (middle, high)
