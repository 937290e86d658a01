"""Which ends of the ranges to run, alone and in combinations, and which estimates count.

A *usage* is the fraction of a limit that a run uses, so it is above 1 if the limit is violated.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from cosim.power_quality.verdict import Check
from cosim.results.estimates import ShownEstimate

EXCURSIONS = ("frequency_dip", "frequency_rise", "voltage_dip", "voltage_rise")
MECHANICAL = ("overspeed", "pressure")
"""These take the place of `EXCURSIONS` in a plant with no electrical node."""
BANDS = {"frequency_band": "frequency_deviation", "voltage_band": "voltage_deviation"}
"""The limits that have two sides, each with the measure that tells which side a run is on."""
NEAR = 0.5
"""A limit is near if the estimates together are predicted to bring its usage to this."""
NOISE = 1e-5
"""A smaller change of a usage or of a dip is taken for numerical noise."""
LEAST_EXCURSION = 0.01
"""A change of a dip or a rise is weighed against the dip or rise itself, but at least this."""
MOST_ASKED, LEAST_SHARE, LEAST_OF_LARGEST = 3, 0.01, 0.1


@dataclass(frozen=True)
class Run:
    label: str
    case: dict[str, Any]
    """The estimates that are overridden."""
    outcome: str
    """The verdict, or "done" if there are no limits, or "failed"."""
    checks: dict[str, Check]
    excursions: dict[str, float]
    reason: str = ""
    deviations: dict[str, float] = field(default_factory=dict)
    """The signed deviation within each of the `BANDS`."""

    def usage(self, limit: str) -> float:
        """NaN if the run failed, or was too short to give the value."""
        check = self.checks.get(limit)
        is_known = check and (check.value is not None or check.status == "fail")
        return check.usage if check and is_known else math.nan

    def figure(self, limit: str) -> float:
        """The usage, or NaN if there is no value behind it, as when a recovery never comes."""
        check = self.checks.get(limit)
        return check.usage if check and check.value is not None else math.nan

    def excursion(self, name: str) -> float:
        return self.excursions.get(name, math.nan)

    @property
    def excess(self) -> float:
        """The sum over the violated limits of the fraction by which each is violated."""
        violated = (check for check in self.checks.values() if check.status == "fail")
        return sum(check.usage - 1 for check in violated) if self.checks else math.nan


Ends = Mapping[str, Sequence[Run]]
"""For each estimate, the runs in which it alone is at an end of its range."""


@dataclass(frozen=True)
class Effect:
    """What one estimate does at that end of its range which most threatens the verdict."""

    run: Run
    measure: str
    """The limit, dip or rise that it moves most. It is "" if it moves none."""
    share: float
    """The fraction of that limit's margin that it takes, or of the excess that it removes.

    With no limits, it is the change of a dip or a rise as a fraction of its size.
    """
    changes_outcome: bool
    """Whether the run has another verdict. A run that is merely too short decides nothing."""


def singles(estimates: Mapping[str, ShownEstimate]) -> dict[str, dict[str, dict[str, object]]]:
    """For each estimate with a range, the cases in which it alone is at an end."""
    return {path: cases for path, each in estimates.items() if (cases := dict(_ends(path, each)))}


def combinations(nominal: Run, ends: Ends) -> Iterator[tuple[str, dict[str, object]]]:
    """Yield a label and a case for each combination of ends that may change the verdict.

    An end at which the plant failed to run is in none, since it would hide the other estimates.
    """

    def raising(measure: Callable[[Run], float]) -> dict[str, object]:
        return {k: v for run in _raising(nominal, ends, measure) for k, v in run.case.items()}

    if nominal.outcome == "fail":
        yield "the best ends for all limits", raising(lambda run: -run.excess)
    for name, check in nominal.checks.items():

        def usage(run: Run, name: str = name) -> float:
            return run.usage(name)

        if check.status == "fail":
            yield f"the best ends for {name}", raising(lambda run: -usage(run))
        if _predicted(usage(nominal), [*map(usage, _raising(nominal, ends, usage))]) >= NEAR:
            yield f"the worst ends for {name}", raising(usage)
            # Those ends may pull to opposite sides of a band, and so cancel.
            for side, sign in (("top", 1), ("bottom", -1)) if name in nominal.deviations else ():

                def deviation(run: Run, name: str = name, sign: int = sign) -> float:
                    return sign * run.deviations.get(name, math.nan)

                yield f"the worst ends for the {side} of {name}", raising(deviation)
    # A time of recovery is zero until a dip leaves the band, so no single end may move it.
    for name in nominal.excursions:

        def excursion(run: Run, name: str = name) -> float:
            return run.excursion(name)

        yield f"the worst ends for {name}", raising(excursion)


def most_combinations(limits: int) -> int:
    """The most that `combinations` can yield for that number of limits."""
    return 1 + 2 * limits + 2 * len(BANDS) + len(EXCURSIONS)


def ranked(nominal: Run, ends: Ends) -> dict[str, Effect]:
    """The effect of each estimate, the largest first. Those that change the outcome lead."""
    violated = [check for check in nominal.checks.values() if check.status == "fail"]
    if all(check.value is None for check in violated or nominal.checks.values()):
        return _ranked(nominal, ends, _on_excursions)
    # Where no margin moves, the order is that of the effects on the dips and rises.
    ends = {path: ends[path] for path in _ranked(nominal, ends, _on_excursions)}
    return _ranked(nominal, ends, _on_excess if nominal.outcome == "fail" else _on_margins)


def worth_asking(effects: Mapping[str, Effect], *, holds: bool) -> list[str]:
    """The first few estimates, as long as each has an effect that is not dwarfed by another."""
    largest = max((min(effect.share, 1) for effect in effects.values()), default=0)
    least = max(LEAST_SHARE, LEAST_OF_LARGEST * largest)
    found = [path for path, e in effects.items() if e.changes_outcome or e.share >= least]
    return (found if found or holds else [*effects])[:MOST_ASKED]


def _ends(path: str, estimate: ShownEstimate) -> Iterator[tuple[str, dict[str, object]]]:
    for name, end in (("low", estimate.low), ("high", estimate.high)):
        if end is not None and end != estimate.value:
            yield f"{path} {name}", {path: end}


def _raising(nominal: Run, ends: Ends, measure: Callable[[Run], float]) -> list[Run]:
    """For each estimate that can raise the measure, the run in which it does so most."""
    least = measure(nominal) + NOISE
    higher = ([run for run in runs if measure(run) > least] for runs in ends.values())
    return [max(runs, key=measure) for runs in higher if runs]


def _predicted(nominal: float, singles: Sequence[float]) -> float:
    """The usage with all the ends at once, if their effects add, or if they multiply."""
    added = nominal + sum(each - nominal for each in singles)
    return max(added, nominal * math.prod(x / nominal for x in singles)) if nominal > 0 else added


_Shares = Callable[[Run, Run], Iterator[tuple[float, str]]]


def _ranked(nominal: Run, ends: Ends, shares: _Shares) -> dict[str, Effect]:
    def effect(run: Run) -> Effect:
        share, name = max((s for s in shares(nominal, run) if s[0] > NOISE), default=(0.0, ""))
        is_undecided = run.outcome == "too short" or (
            nominal.outcome == "too short" and run.outcome in ("pass", "not judged")
        )
        return Effect(run, name, share, run.outcome != nominal.outcome and not is_undecided)

    def size(effect: Effect) -> tuple[bool, float]:
        """An end at which the plant does not run is the gravest."""
        return effect.changes_outcome, math.inf if effect.run.reason else effect.share

    effects = {path: max(map(effect, runs), key=size) for path, runs in ends.items()}
    return dict(sorted(effects.items(), key=lambda item: size(item[1]), reverse=True))


def _on_margins(nominal: Run, run: Run) -> Iterator[tuple[float, str]]:
    for name in nominal.checks:
        if (change := run.figure(name) - nominal.figure(name)) > NOISE:
            yield change / max(1 - nominal.figure(name), NOISE), name


def _on_excess(nominal: Run, run: Run) -> Iterator[tuple[float, str]]:
    """A limit that has no figure in one of the two runs counts as unchanged."""
    before = {name: max(nominal.figure(name) - 1, 0) for name in nominal.checks}
    before = {name: excess for name, excess in before.items() if not math.isnan(excess)}
    gains = [
        (excess - max(run.figure(name) - 1, 0), name)
        for name, excess in before.items()
        if not math.isnan(run.figure(name))
    ]
    if gains and max(gains)[0] > NOISE:
        yield sum(gain for gain, _ in gains) / sum(before.values()), max(gains)[1]


def _on_excursions(nominal: Run, run: Run) -> Iterator[tuple[float, str]]:
    """A dip and a rise of one quantity are both weighed against the larger of them."""
    for name, value in nominal.excursions.items():
        quantity = name.partition("_")[0]
        sizes = [size for key, size in nominal.excursions.items() if key.startswith(quantity)]
        yield abs(run.excursion(name) - value) / max(*sizes, LEAST_EXCURSION), name
