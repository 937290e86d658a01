"""What `cosim.sweep` returns, and how it is shown in a terminal and in Jupyter."""

import math
from array import array
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, NoReturn

import numpy as np

from cosim.errors import nearest
from cosim.html import notebook
from cosim.html.notation import unit_text
from cosim.power_quality import formatting
from cosim.results.run_summary import IN_PHASORS
from cosim.studies.columns import column_of, text_column, to_dataframe
from cosim.studies.execution.messages import RunResult
from cosim.studies.ranges import as_text
from cosim.studies.sweep.cases import LABEL, Cases
from cosim.support.dataframes import ColumnTable
from cosim.system.plant import Plant

NOT_RUN = "not run"
MOST_ROWS, MOST_MEASURES, MOST_MESSAGES = 20, 3, 3
"""How much of a summary a terminal or a notebook shows."""
_TEXT_COLUMNS = ("status", "verdict", "missed", "reason", "warnings")


class SweepSummary(ColumnTable):
    """The columns of `summary.csv` by name. Numbers are in SI, and a missing number is NaN."""

    units: dict[str, str]
    """The unit of each column of numbers."""
    varied: list[str]
    """The names of the columns that hold the varied paths."""
    warnings: list[str]
    """Warnings about the whole sweep. Each run's own warnings are in the column "warnings"."""
    reused: int
    """How many runs were already in the folder."""

    def __init__(
        self,
        plant: Plant,
        cases: Cases,
        results: Iterable[RunResult | None],
        path_units: Mapping[str, str],
        warnings: list[str],
        reused: int,
    ) -> None:
        self._title, self._cases, self._limits = plant.origin.title, cases, plant.experiment.limits
        self.units, self.varied, self.warnings, self.reused = {"run": "1"}, [], warnings, reused
        given: dict[str, list[object]] = {path: [] for path in cases[0]}
        texts: dict[str, list[str]] = {name: [] for name in _TEXT_COLUMNS}
        numbers: dict[str, array[float]] = {}
        interned: dict[str, str] = {}  # A text that many runs have is held only once.
        for row, (case, result) in enumerate(zip(cases, results, strict=True)):
            run = result or RunResult(NOT_RUN)
            for path, value in case.items():
                given[path].append(value)
            missed, run_warnings = " ".join(run.missed), " | ".join(run.warnings)
            run_texts = (run.status, run.verdict, missed, run.reason, run_warnings)
            for column, text in zip(texts.values(), run_texts, strict=True):
                column.append(interned.setdefault(text, " ".join(text.split())))
            for name in [name for name in run.values if name not in numbers]:
                numbers[name], self.units[name] = array("d", [math.nan] * row), run.units[name]
            for name, values in numbers.items():
                values.append(run.values.get(name, math.nan))

        self._has_phasors = "phasor" in given.get("simulation.mode", [plant.experiment.mode])
        columns: dict[str, Any] = {"run": np.arange(1, len(cases) + 1)}
        for path, listed in given.items():
            name = f"set.{path}" if path in ("run", *_TEXT_COLUMNS, *numbers) else path
            unit = path_units.get(path, "")
            columns[name] = column_of(listed, unit) if path != LABEL else text_column(listed)
            self.varied += [name] * (path != LABEL)
            if columns[name].dtype != object:
                self.units[name] = unit
        leading = ["status", *["verdict", "missed"] * any(texts["verdict"])]
        columns |= {name: text_column(texts[name]) for name in leading}
        columns |= {name: np.frombuffer(values) for name, values in numbers.items()}
        columns |= {name: text_column(texts[name]) for name in ("reason", "warnings")}
        super().__init__(columns)

    def to_pandas(self) -> Any:
        """A DataFrame with a row for each run, and with the units in `attrs["units"]`."""
        return to_dataframe(self, self.units)

    def __missing__(self, name: str) -> NoReturn:
        raise KeyError(f"there is no column {name}; {nearest(str(name), self)}")

    def __repr__(self) -> str:
        return f"<SweepSummary: {len(self['run'])} runs, with {', '.join(self)}>"

    def _repr_html_(self) -> str:
        headings, *rows = first_rows(self)
        for k in range(len(headings) - len(_shown_columns(self)), len(headings)):
            unit = unit_text(self.units.get(headings[k], ""))
            headings[k] += f" [{unit}]" * bool(unit)
        notes = [outcome_counts(self, with_reused=True) + ".", *footnotes(self)]
        if len(rows) < len(self._cases):
            notes.append(f"The table shows the first {len(rows)} runs. to_pandas() has them all.")
        notes += (f"Warning: {text}" for text in [*self.warnings, *run_messages(self)])
        return notebook.table_html(self._title, headings, rows, notes)


def title(summary: SweepSummary) -> str:
    """The title of the scenario."""
    return summary._title


def footnotes(summary: SweepSummary) -> list[str]:
    """The mode, what the verdicts leave out, and where their limits come from."""
    notes = [IN_PHASORS] * summary._has_phasors
    return notes + (formatting.footnotes(summary._limits) if summary._limits else [])


def outcomes(summary: SweepSummary) -> list[str]:
    """The outcome of each run, which is its verdict if it has one and otherwise its status."""
    verdicts = summary.get("verdict", summary["status"])
    return [verdict or status for verdict, status in zip(verdicts, summary["status"], strict=True)]


def outcome_counts(summary: SweepSummary, *, with_reused: bool = False) -> str:
    """A line such as "6 runs: 4 pass, 2 violate a limit"."""
    words = {
        "not judged": "meet only the limits that phasor mode can judge",
        "fail": "violate a limit",
        "in doubt": "in doubt",
        "too short": "too short to check",
        "failed": "failed to run",
    }
    counts = Counter(outcomes(summary))
    order = [name for name in ("done", "pass", *words, NOT_RUN) if counts[name]]
    listed = ", ".join(f"{counts[name]:,} {words.get(name, name)}" for name in order)
    reused = f" ({summary.reused:,} were there already)" if with_reused and summary.reused else ""
    return f"{len(summary['run']):,} runs: {listed}{reused}"


def first_rows(summary: SweepSummary) -> list[list[str]]:
    """A row of headings, and then the first runs with their values as the user wrote them."""
    cases, shown, run_outcomes = summary._cases, _shown_columns(summary), outcomes(summary)
    rows = [["run", *cases[0], "outcome", *shown]]
    for k in range(min(len(cases), MOST_ROWS)):
        values = (summary[name][k] for name in shown)
        cells = [v if isinstance(v, str) else "" if math.isnan(v) else f"{v:.5g}" for v in values]
        rows.append([str(k + 1), *map(as_text, cases[k].values()), run_outcomes[k], *cells])
    return rows


def run_messages(summary: SweepSummary, *, with_failures: bool = True) -> list[str]:
    """The commonest warnings of the runs, and then the commonest reasons for failure."""
    return [
        f"run {run}{f' and {count - 1} like it' * (count > 1)}{verb}: {text}"
        for column, verb in [("warnings", ""), *[("reason", " failed")] * with_failures]
        for run, count, text in commonest_messages(summary, column, MOST_MESSAGES)
    ]


def commonest_messages(summary: SweepSummary, column: str, most: int) -> list[tuple[int, int, str]]:
    """Group the messages that differ only in their numbers, and return the largest groups.

    Each group is given as its first run, its size and its first message.
    """
    groups: dict[str, list[tuple[int, str]]] = {}
    no_digits = dict.fromkeys(b"0123456789.-")
    for run, texts in enumerate(summary[column], start=1):
        for text in filter(None, texts.split(" | ")):
            groups.setdefault(text.translate(no_digits), []).append((run, text))
    largest = sorted(groups.values(), key=len, reverse=True)[:most]
    return [(group[0][0], len(group), group[0][1]) for group in largest]


def _shown_columns(summary: SweepSummary) -> list[str]:
    if "verdict" in summary:
        return [*["damping"] * ("damping" in summary), "limit_usage", "missed"]
    return [name for name in summary if name.endswith(".final")][:MOST_MEASURES]
