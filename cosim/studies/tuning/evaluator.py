"""Try points of a search: each is a run of every scenario, and none is run twice."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from cosim.studies.execution.executor import Executor
from cosim.studies.execution.job import RunRequest, RunResult
from cosim.studies.paths import PathInfo
from cosim.studies.ranges import Range

Point = tuple[float, ...]
"""For each unknown, the share of its range."""


@dataclass(frozen=True)
class DecisionVariable:
    path: str
    span: Range
    path_info: PathInfo


@dataclass(frozen=True)
class Trial:
    point: Point
    case: dict[str, object]
    records: list[RunResult]

    @property
    def failure(self) -> str:
        return next((record.reason for record in self.records if record.status != "done"), "")

    @property
    def passes(self) -> bool:
        return all(record.verdict == "pass" for record in self.records)

    @property
    def usage(self) -> float:
        """Of the limit that is nearest to being missed."""
        return max(record.values.get("limit_usage", float("nan")) for record in self.records)


@dataclass
class Evaluator:
    """Values are rounded to `digits`, so that the scenario written is the one that was run."""

    unknowns: list[DecisionVariable]
    pool: Executor
    sources: int
    digits: int
    on_trial: Callable[[int], object]
    done: dict[tuple[object, ...], Trial] = field(default_factory=dict)

    def case(self, point: Iterable[float]) -> dict[str, object]:
        pairs = zip(self.unknowns, point, strict=True)
        return {
            u.path: u.span.at(fraction, self.digits, whole=u.path_info.whole)
            for u, fraction in pairs
        }

    def run(self, points: Iterable[Iterable[float]]) -> list[Trial]:
        wanted = [tuple(map(float, point)) for point in points]
        keys = [tuple(self.case(point).values()) for point in wanted]
        new = [*{k: p for k, p in zip(keys, wanted, strict=True) if k not in self.done}.items()]
        tasks = [
            RunRequest(number, self.case(point), source)
            for number, (_, point) in enumerate(new)
            for source in range(self.sources)
        ]
        ended = {(task.number, task.source): record for task, record in self.pool.run(tasks)}
        for number, (key, point) in enumerate(new):
            records = [ended[number, source] for source in range(self.sources)]
            self.done[key] = Trial(point, self.case(point), records)
        self.on_trial(len(self.done))
        return [self.done[key] for key in keys]

    def one(self, point: Iterable[float]) -> Trial:
        return self.run([point])[0]

    def present(self) -> list[float]:
        """The scenario's own values, or the middle of a range that does not hold one."""
        fractions = (
            -1 if u.path_info.value is None else u.span.fraction_of(u.path_info.value)
            for u in self.unknowns
        )
        return [fraction if 0 <= fraction <= 1 else 0.5 for fraction in fractions]

    def scattered(self, count: int) -> list[list[float]]:
        """The present point, and a Latin hypercube."""
        from scipy.stats import qmc

        return [self.present(), *qmc.LatinHypercube(len(self.unknowns), seed=0).random(count - 1)]
