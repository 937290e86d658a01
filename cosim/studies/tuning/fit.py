"""Fit values to measured traces, by least squares."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize

from cosim.studies.ranges import in_si
from cosim.studies.tuning.evaluator import Evaluator, Trial
from cosim.support.arrays import Array

NUDGE = 1e-3
"""Of a range. It stands well clear of the tolerance of a steady start."""
FAILED = 1e3


@dataclass(frozen=True)
class Measurement:
    """One measured signal of one scenario."""

    source: int
    column: int
    name: str
    unit: str
    times: Array
    values: Array

    def simulated(self, trial: Trial) -> Array:
        samples = trial.records[self.source].samples
        assert samples is not None
        return samples[:, self.column]

    def residual(self, trial: Trial) -> Array:
        return self.values - self.simulated(trial)


@dataclass(frozen=True)
class FitResult:
    best: Trial
    errors: dict[str, float]
    """The standard error of each value, in SI."""
    warnings: list[str]


def rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


def fit(trials: Evaluator, traces: list[Measurement], budget: int) -> FitResult:
    """Each trace is weighted by its spread at first, and then by the size of its residual."""
    scales = [float(np.std(t.values) or np.abs(t.values).max() or 1) for t in traces]
    count, size = len(trials.unknowns), sum(len(trace.values) for trace in traces)

    def misfit(trial: Trial) -> Array:
        if trial.failure:
            return np.full(size, FAILED)
        return np.concatenate([t.residual(trial) / s for t, s in zip(traces, scales, strict=True)])

    def slopes(point: Array) -> Array:
        steps = np.where(point + NUDGE > 1, -NUDGE, NUDGE)
        here, *near = trials.run([point, *(point + np.diag(steps))])
        columns = [(misfit(each) - misfit(here)) * (not each.failure) for each in near]
        return np.transpose(columns) / steps

    best = min(trials.run(trials.scattered(4 + 4 * count)), key=lambda t: rms(misfit(t)))
    if best.failure:
        return FitResult(best, {}, [])
    for again in range(1 + (len(traces) > 1)):
        if again:
            pairs = zip(traces, scales, strict=True)
            scales = [max(rms(trace.residual(best)), 1e-6 * scale) for trace, scale in pairs]
        found = optimize.least_squares(
            lambda point: misfit(trials.one(point)),
            best.point,
            slopes,
            bounds=(0, 1),
            xtol=1e-5,
            ftol=1e-7,
            max_nfev=max(2, (budget - len(trials.done)) // (count + 1)),
        )
        best = trials.one(found.x)
    if not (rounded := replace(trials, digits=6).one(best.point)).failure:
        best = rounded

    spread = np.sqrt(np.sum(misfit(best) ** 2) / max(size - count, 1))
    _, singular, axes = np.linalg.svd(found.jac, full_matrices=False)
    floor = max(singular.max() * 1e-9, 1e-30)
    fractions = spread * np.linalg.norm(axes / np.maximum(singular, floor)[:, None], axis=0)
    errors, warnings = {}, []
    for k, (unknown, fraction) in enumerate(zip(trials.unknowns, fractions, strict=True)):
        ends = [in_si(unknown.span.at(best.point[k] + side * NUDGE)) or 0 for side in (-1, 1)]
        errors[unknown.path] = float(fraction * (ends[1] - ends[0]) / (2 * NUDGE))
        if fraction > 0.2 or not found.jac[:, k].any():
            warnings.append(f"the measurement hardly determines {unknown.path}; fit fewer values")
    if found.status == 0:
        warnings.append("the fit stopped before it had converged; allow it more --runs")
    return FitResult(
        best, errors, warnings + [w for trace in traces for w in _patterned(trace, best)]
    )


def _patterned(trace: Measurement, best: Trial) -> list[str]:
    left = trace.residual(best)
    if rms(left) < 1e-3 * np.std(trace.values) or left[1:] @ left[:-1] <= 0.6 * (left @ left):
        return []
    return [
        f"the residual of {trace.name} is not noise, so the model misses something or the noise is "
        "filtered, and the standard errors are too small"
    ]
