"""Try points of a search: each is a run of every scenario, and none is run twice."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from cosim.studies.execution.executor import Pool
from cosim.studies.execution.job import Record, Task
from cosim.studies.paths import Meaning
from cosim.studies.ranges import Range

Point = tuple[float, ...]
"""For each unknown, the share of its range."""


@dataclass(frozen=True)
class Unknown:
    path: str
    span: Range
    meaning: Meaning


@dataclass(frozen=True)
class Trial:
    point: Point
    case: dict[str, object]
    records: list[Record]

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
class Trials:
    """Values are rounded to `digits`, so that the scenario written is the one that was run."""

    unknowns: list[Unknown]
    pool: Pool
    sources: int
    digits: int
    on_trial: Callable[[int], object]
    done: dict[tuple[object, ...], Trial] = field(default_factory=dict)

    def case(self, point: Iterable[float]) -> dict[str, object]:
        pairs = zip(self.unknowns, point, strict=True)
        return {u.path: u.span.at(share, self.digits, whole=u.meaning.whole) for u, share in pairs}

    def run(self, points: Iterable[Iterable[float]]) -> list[Trial]:
        wanted = [tuple(map(float, point)) for point in points]
        keys = [tuple(self.case(point).values()) for point in wanted]
        new = [*{k: p for k, p in zip(keys, wanted, strict=True) if k not in self.done}.items()]
        tasks = [
            Task(number, self.case(point), source)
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
        shares = (
            -1 if u.meaning.value is None else u.span.share_of(u.meaning.value)
            for u in self.unknowns
        )
        return [share if 0 <= share <= 1 else 0.5 for share in shares]

    def scattered(self, count: int) -> list[list[float]]:
        """The present point, and a Latin hypercube."""
        from scipy.stats import qmc

        return [self.present(), *qmc.LatinHypercube(len(self.unknowns), seed=0).random(count - 1)]
