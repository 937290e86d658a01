"""Find the values that meet the limits with the largest margin, or the smallest value that does."""

import numpy as np
from scipy import optimize

from cosim.studies.tuning.evaluator import Evaluator, Trial
from cosim.support.arrays import Array

SCAN_POINTS = 9
PRECISION = 0.005
"""The relative tolerance to which the smallest value is found."""
FAILED = 1e6
"""The objective of a trial that failed to run."""


def objective(trial: Trial) -> float:
    """Lower is better. It is at most 1 for a trial that passes, and above 1 for any other."""
    if trial.failure:
        return FAILED
    return min(trial.usage, 1) if trial.passes else 1 + 1e-3 + max(trial.usage - 1, 0)


def best_margin(evaluator: Evaluator, budget: int) -> Trial:
    if len(evaluator.variables) > 1:
        _evolve(evaluator, budget, None)
    else:
        _refine(evaluator, evaluator.run([fraction] for fraction in np.linspace(0, 1, SCAN_POINTS)))
    return min(evaluator.done.values(), key=objective)


def smallest(evaluator: Evaluator, index: int, budget: int) -> Trial:
    """Minimise variable `index` subject to the limits. The other variables are searched too.

    If no trial passes, the trial that comes nearest is returned.
    """
    if len(evaluator.variables) > 1:
        _evolve(evaluator, budget, index)
    else:
        scan = evaluator.run([fraction] for fraction in np.linspace(0, 1, SCAN_POINTS))
        if not any(trial.passes for trial in scan):  # A narrow window may lie between two points.
            scan = evaluator.run([fraction] for fraction in np.linspace(0, 1, 4 * SCAN_POINTS - 3))
        if not any(trial.passes for trial in scan):
            _refine(evaluator, scan)
    best = min(evaluator.done.values(), key=lambda trial: _size_objective(trial, index))
    if best.passes:
        _bisect(evaluator, best, index)
    return min(evaluator.done.values(), key=lambda trial: _size_objective(trial, index))


def _size_objective(trial: Trial, index: int) -> float:
    return trial.point[index] if trial.passes else objective(trial)


def _evolve(evaluator: Evaluator, budget: int, index: int | None) -> None:
    """Use differential evolution, since measures such as a recovery time have no gradient."""

    def objectives(points: Array) -> list[float]:
        return [
            objective(t) if index is None else _size_objective(t, index)
            for t in evaluator.run(points.T)
        ]

    size = 4 + 4 * len(evaluator.variables)
    optimize.differential_evolution(
        objectives,
        [(0, 1)] * len(evaluator.variables),
        init=np.array(evaluator.initial_points(size)),
        maxiter=max(0, budget // size - 1),
        tol=2e-3,
        seed=0,
        polish=False,
        vectorized=True,
        updating="deferred",
    )


def _refine(evaluator: Evaluator, scan: list[Trial]) -> None:
    """Refine the best point of a scan by Brent's method."""
    k = min(range(len(scan)), key=lambda k: objective(scan[k]))
    if not scan[k].failure:
        bounds = scan[max(k - 1, 0)].point[0], scan[min(k + 1, len(scan) - 1)].point[0]
        options = {"xatol": 2e-3, "maxiter": 12}
        optimize.minimize_scalar(
            lambda u: objective(evaluator.run_one([u])), bounds=bounds, options=options
        )


def _bisect(evaluator: Evaluator, best: Trial, index: int) -> None:
    """Bisect between the value of `best` and the next smaller value that does not pass."""

    def at(fraction: float) -> Trial:
        return evaluator.run_one([*best.point[:index], fraction, *best.point[index + 1 :]])

    def others(trial: Trial) -> tuple[float, ...]:
        return trial.point[:index] + trial.point[index + 1 :]

    high, bounds = best.point[index], evaluator.variables[index].bounds
    line = [t.point[index] for t in evaluator.done.values() if others(t) == others(best)]
    low = max((fraction for fraction in line if fraction < high), default=0)
    least = 1e-4 * (bounds.high - bounds.low)
    while not at(low).passes:
        lower, upper = bounds.number(low), bounds.number(high)
        if upper - lower <= max(PRECISION * abs(upper), 0 if bounds.log else least):
            return
        middle = (low + high) / 2
        low, high = (low, middle) if at(middle).passes else (middle, high)
