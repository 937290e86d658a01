"""The Poincaré map, from a plant's state to its state one cycle later, and its Jacobian."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cosim.initialisation.period_detector import DEAD_VOLTAGE, Cycle, PeriodDetector
from cosim.initialisation.synchronous_areas import synchronous_areas
from cosim.master.loop import Loop
from cosim.support.arrays import Array

LONGEST_WAIT = 2.0
"""The longest time, in seconds, for which the plant is run to see if a voltage alternates."""
PERTURBATION = 1e-6
SMALLEST_SCALE = 1e-2
MOST_PRODUCTS = 80
LONGEST_PSEUDO_STEP = 1e6
HALF_STEP = 10
"""The pseudo-time step that halves a Newton step towards a state that may be unstable."""


@dataclass(frozen=True)
class MapEvaluation:
    """Each synchronous area's part of `end` is taken after one of that area's own cycles."""

    start: Array
    end: Array
    cycles: list[Cycle]


class PoincareMap:
    """The constructor steps the loop until its voltages alternate, or have proved not to."""

    def __init__(self, loop: Loop) -> None:
        self.loop = loop
        self.detectors: list[PeriodDetector] = []
        detector_of: dict[str, int] = {}
        for names, detector in self._detect_periods():
            detector_of |= dict.fromkeys(names, len(self.detectors))
            self.detectors.append(detector)
        self.alternates = bool(self.detectors)
        self.detectors = self.detectors or [PeriodDetector.dc(loop)]

        owners, entries = loop.owners(), loop.entries(lambda c: c.history) + loop.feedback_entries()
        self.entries = np.array(entries, int)
        self.owners = [owners[entry] for entry in entries]
        self.area = np.array([detector_of.get(owner, 0) for owner in owners])
        self.is_angle = np.isin(entries, loop.entries(lambda c: c.angles))
        self.is_state = ~np.isin(
            entries, loop.entries(lambda c: c.samples) + loop.feedback_entries()
        )
        """Sampled values mostly follow the states, and their relative changes can be very large."""
        self.is_free_angle = self.is_angle & np.array(
            [o not in detector_of for o in self.owners], bool
        )

    def first(self) -> MapEvaluation:
        start = self.loop.get_vector()
        return self.next(self.join(start, [detector.first(start) for detector in self.detectors]))

    def next(
        self,
        evaluation: MapEvaluation,
        start: Array | None = None,
        period_correction: Array | None = None,
    ) -> MapEvaluation:
        """The cycle after `evaluation`, or one like it from `start` with corrected periods."""
        start = evaluation.end if start is None else start
        factors = (
            np.ones(len(self.detectors)) if period_correction is None else 1 + period_correction
        )
        timed = zip(self.detectors, evaluation.cycles, factors, strict=True)
        return self.join(
            start, [each.next(start, cycle.period * f, cycle.steps) for each, cycle, f in timed]
        )

    def repeat(self, evaluation: MapEvaluation, start: Array, factor: float = 1) -> MapEvaluation:
        """From `start`, take the same steps as `evaluation`, each `factor` times as long."""
        timed = zip(self.detectors, evaluation.cycles, strict=True)
        return self.join(
            start,
            [each.integrate(start, cycle.period * factor, cycle.steps) for each, cycle in timed],
        )

    def join(self, start: Array, cycles: list[Cycle]) -> MapEvaluation:
        ends = np.array([cycle.end for cycle in cycles])
        return MapEvaluation(start, ends[self.area, np.arange(len(start))], cycles)

    def change(self, before: Array, after: Array) -> Array:
        """Angles count only up to whole turns, and not at all if no voltage shows them."""
        change: Array = after[self.entries] - before[self.entries]
        change[self.is_angle] = (change[self.is_angle] + np.pi) % (2 * np.pi) - np.pi
        change[self.is_free_angle] = 0
        return change

    def scale(self, evaluation: MapEvaluation) -> Array:
        """The size of each entry over the cycle, since any one instant may be its zero crossing."""
        cycle = evaluation.cycles[0]
        within = self.detectors[0].integrate(
            evaluation.start, cycle.period / cycle.steps * (cycle.steps // 5), cycle.steps // 5
        )
        sizes = np.abs(
            [state[self.entries] for state in (evaluation.start, within.end, evaluation.end)]
        )
        return np.where(self.is_angle, np.pi, sizes.max(axis=0, initial=SMALLEST_SCALE))

    def _detect_periods(self) -> Sequence[tuple[set[str], PeriodDetector]]:
        loop, dt, span = self.loop, max(self.loop.plan.plant.experiment.step, 2e-5), 0.07
        loop.step_with_time_held(loop.plan.plant.experiment.step, 2)
        found = synchronous_areas(loop.plan)
        detected: list[tuple[set[str], PeriodDetector]] = []
        probes = [k for area in found for bus in area.buses for k in bus]
        while probes and span < LONGEST_WAIT:
            waves = loop.step_with_time_held(dt, round(span / dt) + 1, probes)
            wave_of = dict(zip(probes, waves[len(waves) // 8 :].T, strict=True))
            detected, still_changing = [], False
            for area in found:
                samples = [(bus, np.column_stack([wave_of[k] for k in bus])) for bus in area.buses]
                if detector := next(
                    filter(None, (PeriodDetector.detect(loop, *s, dt) for s in samples)), None
                ):
                    detected.append((area.components, detector))
                else:
                    still_changing |= any(
                        np.ptp(phases, axis=0).max() > DEAD_VOLTAGE for _, phases in samples
                    )
            if detected and not still_changing:
                break
            span *= 2
        return detected


class KrylovJacobian:
    """The map's Jacobian at one evaluation, in scaled entries, on its residual's Krylov space."""

    def __init__(self, poincare_map: PoincareMap, evaluation: MapEvaluation) -> None:
        self.poincare_map, self.evaluation, self.scale = (
            poincare_map,
            evaluation,
            poincare_map.scale(evaluation),
        )
        self.area = poincare_map.area[poincare_map.entries]
        self._may_be_unstable = poincare_map.loop.plan.plant.experiment.may_start_unstable
        self.levels = np.array([cycle.level for cycle in evaluation.cycles])
        self.drift, self.slopes = np.zeros_like(self.scale), np.ones(len(evaluation.cycles))
        if poincare_map.alternates:  # How the end moves if the cycle is longer.
            self.drift, self.slopes = self._response(evaluation.start, 1 + PERTURBATION)
        self._period_correction = -self.levels / self.slopes
        self.residual = poincare_map.change(evaluation.start, evaluation.end) / self.scale
        self.residual += self._period_correction[self.area] * self.drift

        self._size = float(np.linalg.norm(self.residual))
        self._basis = [self.residual / self._size] if self._size > 1e-14 else []
        self._period_corrections: list[Array] = []
        self._steps: dict[float, tuple[Array, Array]] = {}
        self._hessenberg = np.zeros((MOST_PRODUCTS + 1, MOST_PRODUCTS))
        while len(self._period_corrections) < min(len(self._basis), MOST_PRODUCTS):
            self._extend()

    def newton_step(self, pseudo_step: float) -> tuple[Array, Array]:
        """The change of state over about `pseudo_step` cycles, and that of the periods.

        This is pseudo-transient continuation. As `pseudo_step` grows, it becomes Newton's method.
        """
        if pseudo_step not in self._steps:
            self._steps[pseudo_step] = self._newton_step(pseudo_step)
        return self._steps[pseudo_step]

    def _newton_step(self, pseudo_step: float) -> tuple[Array, Array]:
        weights, _ = self._solve(LONGEST_PSEUDO_STEP if self._may_be_unstable else pseudo_step)
        if self._may_be_unstable:  # Newton's step is shortened, but does not follow the plant.
            weights *= pseudo_step / (pseudo_step + HALF_STEP)
        state = sum((w * v for w, v in zip(weights, self._basis, strict=False)), 0 * self.scale)
        return state, sum(
            (w * s for w, s in zip(weights, self._period_corrections, strict=True)),
            self._period_correction,
        )

    def stable_pseudo_step(self) -> float:
        """A longer pseudo-time step would go against a growing mode, to an unstable equilibrium."""
        if self._may_be_unstable:
            return LONGEST_PSEUDO_STEP
        k = len(self._period_corrections)
        values, vectors = np.linalg.eig(self._hessenberg[:k, :k])
        uncertainty = np.abs(self._hessenberg[k, :k] @ vectors)
        growth = values.real[(values.imag == 0) & (values.real - 1 > 1e-5 + 3 * uncertainty)] - 1
        return float(0.6 / growth.max()) if growth.size else LONGEST_PSEUDO_STEP

    def _response(self, start: Array, factor: float = 1) -> tuple[Array, Array]:
        perturbed = self.poincare_map.repeat(self.evaluation, start, factor)
        change = self.poincare_map.change(self.evaluation.end, perturbed.end) / self.scale
        return change / PERTURBATION, (
            np.array([cycle.level for cycle in perturbed.cycles]) - self.levels
        ) / PERTURBATION

    def _extend(self) -> None:
        """One step of Arnoldi's method. Each period is corrected to end on the crossing again."""
        k = len(self._period_corrections)
        start = self.evaluation.start.copy()
        start[self.poincare_map.entries] += PERTURBATION * self._basis[k] * self.scale
        product, levels = self._response(start)
        self._period_corrections.append(-levels / self.slopes)
        product += self._period_corrections[k][self.area] * self.drift
        for j, vector in enumerate(self._basis):
            self._hessenberg[j, k] = vector @ product
            product -= self._hessenberg[j, k] * vector
        self._hessenberg[k + 1, k] = length = np.linalg.norm(product)
        if length > 1e-7 and self._solve(LONGEST_PSEUDO_STEP)[1] > 1e-4 * self._size:
            self._basis.append(product / length)

    def _solve(self, pseudo_step: float) -> tuple[Array, float]:
        """The step in the Krylov basis, and the size of the residual that it leaves."""
        k = len(self._period_corrections)
        matrix = np.eye(k + 1, k) - pseudo_step / (1 + pseudo_step) * self._hessenberg[: k + 1, :k]
        target = np.eye(k + 1)[0] * self._size
        weights = np.linalg.lstsq(matrix, target)[0] if k else np.zeros(0)
        return weights, float(np.linalg.norm(matrix @ weights - target))
