"""What a sweep of the estimates found, in the words of the terminal, the report and Jupyter."""

import functools
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from cosim.power_quality import formatting
from cosim.power_quality.verdict import MEASURES, Check
from cosim.results.estimates import ShownEstimate, counted, estimates_of, listed, replaced_parts
from cosim.studies.sensitivity import effects
from cosim.studies.sensitivity.effects import Effect, Ends, Run
from cosim.studies.sweep.summary import SweepSummary
from cosim.system.plant import Plant

CANNOT_PROVE = (
    "This is a test and not a proof. It tries only the ends of each range, alone and in the "
    "combinations that the single runs point to, so it can miss a worst case between the ends or "
    "in another combination. A real machine may lie outside a range. The figures that you gave, "
    "the models' own defaults and the models themselves are taken as right."
)
ALONE = "The best and the worst may take several estimates together. A named one is changed alone."
_OUTCOMES = {
    "pass": "passes",
    "not judged": "meets the limits that phasor mode can judge",
    "fail": "violates a limit",
    "in doubt": "is in doubt",
    "too short": "is not run long enough to check",
    "failed": "fails to run",
}
"""What the plant does in a run with each outcome."""


@dataclass(frozen=True)
class Findings:
    plant: Plant
    estimates: dict[str, ShownEstimate]
    runs: list[Run]
    """In the order of `summary`. The first has every estimate at its own value."""
    ends: Ends
    summary: SweepSummary

    @property
    def nominal(self) -> Run:
        return self.runs[0]

    @property
    def verdict(self) -> str | None:
        return self.nominal.outcome if self.nominal.checks else None

    @property
    def differing(self) -> dict[int, Run]:
        """The runs, by number, whose outcome is not that of the first. A failed run is one."""
        numbered = enumerate(self.runs, start=1)
        return {k: run for k, run in numbered if run.outcome != self.nominal.outcome}

    @property
    def holds(self) -> bool | None:
        return not self.differing if self.verdict else None

    @functools.cached_property
    def effects(self) -> dict[str, Effect]:
        return effects.ranked(self.nominal, self.ends)

    @property
    def worth_asking(self) -> list[str]:
        return effects.worth_asking(self.effects, holds=not self.differing)

    def record(self) -> dict[str, object]:
        """What `sweep.json` holds of the findings."""
        shares = {path: effect.share for path, effect in self.effects.items()}
        known = {"verdict": self.verdict, "holds": self.holds, "worth_asking": self.worth_asking}
        return known | {"effects": shares}

    def headline(self) -> str:
        others, count = len(self.differing), len(self.runs)
        ranges = f"the range{'s' * (len(self.ends) > 1)} of {counted(len(self.ends), 'estimate')}"
        if not self.verdict:
            text = "The scenario has no [limits], so there is no verdict to test."
            if others:
                text += f" The plant fails to run in {others} of {count} runs over {ranges}."
            measures = listed([*self.nominal.excursions])
            return text + f" The estimates are ranked by their effect on {measures}." * bool(
                self.ends and measures
            )
        text = f"As estimated, the plant {_OUTCOMES[self.verdict]}."
        if not self.ends:
            return f"{text} That rests on no estimate that has a range."
        if not others:
            return f"{text} The verdict is the same in all {count} runs over {ranges}."
        counts = Counter(run.outcome for run in self.differing.values())
        found = [f"{words} in {counts[key]}" for key, words in _OUTCOMES.items() if counts[key]]
        text += f" That is not certain: of {count} runs over {ranges}, it {listed(found)}."
        return text + " A later simulation.stop may decide the short runs." * (
            "too short" in counts
        )

    def spread_rows(self, *, brief: bool = False) -> list[list[str]]:
        """Headings, and then each limit, or else each dip and rise, at its best and its worst.

        The `brief` table leaves out the limits that no run comes near, and the worst run's name.
        """
        rows = [["limit" if self.verdict else "measure", "as estimated", "best", "worst"]]
        rows[0] += [*["allowed"] * bool(self.verdict), "moved most by", "worst in"]
        for name in self.measures:
            if brief and self.verdict and not self._is_near(name):
                continue
            known = [run for run in self.runs if not math.isnan(self.level(run, name))]
            order = functools.partial(self.level, name=name)
            best, worst = (pick(known or self.runs, key=order) for pick in (min, max))
            row = [name, *(self.reading(run, name) for run in (self.nominal, best, worst))]
            if check := self.nominal.checks.get(name):
                row.append(_cell(check, "allowed"))
            rows.append(
                [*row, self._mover(name), f"run {self.runs.index(worst) + 1}, {worst.label}"]
            )
        return [row[:-1] for row in rows] if brief else rows

    def spread_note(self) -> str:
        return ALONE * any(len(run.case) > 1 for run in self.runs)

    def _is_near(self, name: str) -> bool:
        return any(run.usage(name) >= effects.NEAR for run in self.runs)

    def _mover(self, name: str) -> str:
        """The estimate that by itself gives the measure its widest range, with that range."""

        def figure(run: Run) -> float:
            return run.figure(name) if self.verdict else run.excursion(name)

        widest, text = effects.NOISE, ""
        for path, ends in self.ends.items():
            runs = sorted(
                (r for r in (self.nominal, *ends) if not math.isnan(figure(r))), key=figure
            )
            if runs and (width := figure(runs[-1]) - figure(runs[0])) > widest:
                best, worst = (self.reading(run, name) for run in (runs[0], runs[-1]))
                widest, text = width, f"{path}, {best} to {worst}" * (best != worst)
        return text

    def differences(self) -> Iterator[str]:
        for number, run in self.differing.items():
            yield f"Run {number}, {self.description(run)}: {self.outcome(run)}"

    def advice(self) -> str:
        """The sentence that leads to `asked_rows`."""
        if not self.worth_asking:
            measure = "any margin" if self.verdict else "any of these measures"
            least = f"{100 * effects.LEAST_SHARE:g} %"
            return f"No estimate changes {measure} by {least} of it, so none is worth asking for."
        if self.holds and self.verdict == "fail":
            return "No run passes. These figures from the maker could help most:"
        if self.holds:
            return "The verdict needs no figure from the maker. These would narrow it most:"
        return "Ask the maker for:"

    def asked_rows(self) -> list[list[str]]:
        rows = [["estimate", "value", "range", "effect"]]
        for path in self.worth_asking:
            estimate = self.estimates[path]
            rows.append([path, estimate.text(), estimate.range_text(), self._effect(path)])
        return rows

    def meanings(self) -> list[str]:
        """What the figures to ask for are, since a maker does not know our keys."""
        return [f"{path}: {self.estimates[path].meaning}." for path in self.worth_asking]

    def notes(self) -> list[str]:
        notes = [CANNOT_PROVE] if self.ends else []
        if self.ends and (followers := [path for path in self.estimates if path not in self.ends]):
            notes.append(
                f"Each run works out anew the values that have no range: {listed(followers)}. So "
                "a gain or a capacitor suits every run, as if it were set on site. To hold one "
                "fixed, give it in the scenario."
            )
        if self.ends and not (self.plant.events or self.plant.trajectories):
            notes.append("The scenario has no event, so only its steady state was tested.")
        return [*filter(None, [*notes, replaced_parts(self.plant)])]

    @property
    def measures(self) -> list[str]:
        return [*(self.nominal.checks or self.nominal.excursions)]

    def level(self, run: Run, name: str) -> float:
        """The usage of a limit, or the size of a dip or a rise. More is worse."""
        return run.usage(name) if self.verdict else run.excursion(name)

    def reading(self, run: Run, name: str) -> str:
        if check := run.checks.get(name):
            return _cell(check, "worst") or ("violated" if check.status == "fail" else "?")
        if math.isnan(value := run.excursion(name)):
            return "?"
        return _cell(Check(name, "pass", value, 0, MEASURES[name], None, 0), "worst")

    def description(self, run: Run) -> str:
        if len(run.case) != 1:
            return run.label
        ((path, value),) = run.case.items()
        return f"{path} = {self.estimates[path].text(value)}"

    def outcome(self, run: Run) -> str:
        if run.outcome == "failed":
            return f"fails to run: {run.reason}"
        words = {"fail": "violates", "in doubt": "is in doubt about", "too short": "cannot check"}
        if run.outcome not in words:
            return _OUTCOMES[run.outcome] if self.verdict else "runs"
        details = (
            f"{name} ({'; '.join(filter(None, [_cell(check, 'worst'), check.note]))})"
            for name, check in run.checks.items()
            if check.status == run.outcome
        )
        longer = "; a later simulation.stop may decide it" * (run.outcome == "too short")
        return f"{words[run.outcome]} {listed([*details])}{longer}"

    def _effect(self, path: str) -> str:
        effect, estimate = self.effects[path], self.estimates[path]
        run, at = effect.run, f"at {estimate.text(effect.run.case[path])}"
        if run.outcome == "failed":
            return f"{at}, the plant fails to run"
        changes = []
        if name := effect.measure:
            before, after = (self.reading(each, name) for each in (self.nominal, run))
            changes += [f"{name} goes from {before} to {after}"] * (before != after)
        if effect.changes_outcome:
            violated = [key for key, check in run.checks.items() if check.status == "fail"]
            others = f" ({listed(violated)})" if violated and name not in violated else ""
            changes.append(f"the plant {_OUTCOMES[run.outcome]}{others}")
        return f"{at}, {' and '.join(changes)}" if changes else "none by itself"


def planned_runs(plant: Plant) -> str:
    """A sentence that says how many runs the sweep will make."""
    singles, limits = effects.singles(estimates_of(plant)), plant.experiment.limits
    text = f"This takes {counted(1 + sum(map(len, singles.values())), 'run')}"
    if len(singles) > 1:
        most = effects.most_combinations(len(limits.bounds) + len(limits.signals) if limits else 0)
        text += f", and then up to {most} that combine the ends of the ranges"
    return f"{text}."


def _cell(check: Check, heading: str) -> str:
    return formatting.check_row(check)[formatting.CHECK_HEADINGS.index(heading)]
