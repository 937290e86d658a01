"""Evaluate points for an optimiser. A trial runs every scenario, and no trial is run twice."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np

from cosim.studies.execution.executor import Executor
from cosim.studies.execution.messages import RunRequest, RunResult
from cosim.studies.parameter_info import ParameterInfo
from cosim.studies.ranges import Range

Point = tuple[float, ...]
"""For each decision variable, its position in its range, from 0 to 1."""


@dataclass(frozen=True)
class DecisionVariable:
    path: str
    bounds: Range
    info: ParameterInfo


@dataclass(frozen=True)
class Trial:
    point: Point
    case: dict[str, object]
    results: list[RunResult]

    @property
    def failure(self) -> str:
        return next((result.reason for result in self.results if result.status != "done"), "")

    @property
    def passes(self) -> bool:
        """Whether it meets every limit that its mode can judge."""
        return all(result.verdict in ("pass", "not judged") for result in self.results)

    @property
    def usage(self) -> float:
        """The largest fraction of any limit that is used. Above 1, that limit is violated."""
        return max(result.values.get("limit_usage", float("nan")) for result in self.results)

    @property
    def damping(self) -> float:
        """The least of the scenarios that have a limit on it, or NaN if one of them gave none."""
        found = [result.values["damping"] for result in self.results if "damping" in result.values]
        return math.nan if self.failure else float(np.min(found))


@dataclass
class Evaluator:
    """Values are rounded to `digits`, so that the scenario written is exactly the one run."""

    variables: list[DecisionVariable]
    executor: Executor
    scenario_count: int
    digits: int
    on_trial: Callable[[int], object]
    done: dict[tuple[object, ...], Trial] = field(default_factory=dict)

    def case(self, point: Iterable[float]) -> dict[str, object]:
        pairs = zip(self.variables, point, strict=True)
        return {
            v.path: v.bounds.at(fraction, self.digits, is_integer=v.info.is_integer)
            for v, fraction in pairs
        }

    def run(self, points: Iterable[Iterable[float]]) -> list[Trial]:
        requested = [tuple(map(float, point)) for point in points]
        keys = [tuple(self.case(point).values()) for point in requested]
        new = [*{k: p for k, p in zip(keys, requested, strict=True) if k not in self.done}.items()]
        requests = [
            RunRequest(number, self.case(point), scenario)
            for number, (_, point) in enumerate(new)
            for scenario in range(self.scenario_count)
        ]
        ended = {
            (request.number, request.scenario_index): result
            for request, result in self.executor.run(requests)
        }
        for number, (key, point) in enumerate(new):
            results = [ended[number, scenario] for scenario in range(self.scenario_count)]
            self.done[key] = Trial(point, self.case(point), results)
        self.on_trial(len(self.done))
        return [self.done[key] for key in keys]

    def run_one(self, point: Iterable[float]) -> Trial:
        return self.run([point])[0]

    def current_point(self) -> list[float]:
        """The scenario's own values. The middle of a range replaces a value that is outside it."""
        fractions = (
            -1 if v.info.value is None else v.bounds.fraction_of(v.info.value)
            for v in self.variables
        )
        return [fraction if 0 <= fraction <= 1 else 0.5 for fraction in fractions]

    def initial_points(self, count: int) -> list[list[float]]:
        """The current point, followed by a Latin hypercube sample."""
        from scipy.stats import qmc

        return [
            self.current_point(),
            *qmc.LatinHypercube(len(self.variables), seed=0).random(count - 1),
        ]
