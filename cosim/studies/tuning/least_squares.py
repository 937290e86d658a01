"""Fit parameters to measured signals by least squares."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize

from cosim.studies.ranges import in_si
from cosim.studies.tuning.evaluator import Evaluator, Trial
from cosim.support.arrays import Array

DIFFERENCE_STEP = 1e-3
"""The finite-difference step, as a fraction of the range.

It is large enough that the tolerance of the steady-state initialisation does not disturb it.
"""
FAILED = 1e3
"""The residual of a trial that failed to run."""


@dataclass(frozen=True)
class Measurement:
    """One measured signal of one scenario."""

    scenario_index: int
    column: int
    name: str
    unit: str
    times: Array
    values: Array

    def simulated(self, trial: Trial) -> Array:
        samples = trial.results[self.scenario_index].samples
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


def fit(evaluator: Evaluator, measurements: list[Measurement], budget: int) -> FitResult:
    """Each signal is weighted by its standard deviation in a first pass.

    With several signals, a second pass weights each by its RMS residual from the first.
    """
    scales = [float(np.std(m.values) or np.abs(m.values).max() or 1) for m in measurements]
    count, size = len(evaluator.variables), sum(len(m.values) for m in measurements)

    def weighted_residuals(trial: Trial) -> Array:
        if trial.failure:
            return np.full(size, FAILED)
        return np.concatenate(
            [m.residual(trial) / s for m, s in zip(measurements, scales, strict=True)]
        )

    def jacobian(point: Array) -> Array:
        steps = np.where(point + DIFFERENCE_STEP > 1, -DIFFERENCE_STEP, DIFFERENCE_STEP)
        here, *near = evaluator.run([point, *(point + np.diag(steps))])
        columns = [
            (weighted_residuals(each) - weighted_residuals(here)) * (not each.failure)
            for each in near
        ]
        return np.transpose(columns) / steps

    best = min(
        evaluator.run(evaluator.initial_points(4 + 4 * count)),
        key=lambda t: rms(weighted_residuals(t)),
    )
    if best.failure:
        return FitResult(best, {}, [])
    for is_second_pass in range(1 + (len(measurements) > 1)):
        if is_second_pass:
            pairs = zip(measurements, scales, strict=True)
            scales = [max(rms(m.residual(best)), 1e-6 * scale) for m, scale in pairs]
        solution = optimize.least_squares(
            lambda point: weighted_residuals(evaluator.run_one(point)),
            best.point,
            jacobian,
            bounds=(0, 1),
            xtol=1e-5,
            ftol=1e-7,
            max_nfev=max(2, (budget - len(evaluator.done)) // (count + 1)),
        )
        best = evaluator.run_one(solution.x)
    if not (rounded := replace(evaluator, digits=6).run_one(best.point)).failure:
        best = rounded

    spread = np.sqrt(np.sum(weighted_residuals(best) ** 2) / max(size - count, 1))
    _, singular, axes = np.linalg.svd(solution.jac, full_matrices=False)
    floor = max(singular.max() * 1e-9, 1e-30)
    fractions = spread * np.linalg.norm(axes / np.maximum(singular, floor)[:, None], axis=0)
    errors, warnings = {}, []
    for k, (variable, fraction) in enumerate(zip(evaluator.variables, fractions, strict=True)):
        ends = [
            in_si(variable.bounds.at(best.point[k] + side * DIFFERENCE_STEP)) or 0
            for side in (-1, 1)
        ]
        errors[variable.path] = float(fraction * (ends[1] - ends[0]) / (2 * DIFFERENCE_STEP))
        if fraction > 0.2 or not solution.jac[:, k].any():
            warnings.append(f"the measurement hardly determines {variable.path}; fit fewer values")
    if solution.status == 0:
        warnings.append("the fit stopped before it had converged; raise --runs")
    warnings += (
        f"the residual of {measurement.name} is not random noise, so the standard errors are too "
        "small; the model may lack an effect, or the measurement may have been filtered"
        for measurement in measurements
        if _is_autocorrelated(measurement, best)
    )
    return FitResult(best, errors, warnings)


def _is_autocorrelated(measurement: Measurement, best: Trial) -> bool:
    """Whether the residual is significant, and its lag-one autocorrelation is above 0.6."""
    residual = measurement.residual(best)
    if rms(residual) < 1e-3 * np.std(measurement.values):
        return False
    return bool(residual[1:] @ residual[:-1] > 0.6 * (residual @ residual))
