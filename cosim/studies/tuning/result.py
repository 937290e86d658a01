"""What `cosim.tune` returns, and how it is shown in a terminal and in Jupyter."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from cosim.html import notebook
from cosim.html.notation import unit_text
from cosim.power_quality import formatting
from cosim.power_quality.verdict import Verdict
from cosim.studies.columns import to_dataframe
from cosim.system.experiment import Limits


@dataclass(frozen=True)
class TuningDetails:
    """What is needed to show a result. It is plain data, so that a result can be pickled."""

    title: str
    headline: str
    value_rows: list[list[str]]
    limits: list[tuple[str, Limits]]
    """The name and the limits of each scenario that has a verdict."""
    trials: Mapping[str, NDArray[Any]]
    units: Mapping[str, str]
    """The unit of each column of numbers in `trials`."""


@dataclass(frozen=True)
class TuningResult:
    """The values that `tune` found. Numbers are in SI."""

    values: dict[str, float]
    settings: dict[str, object]
    """The same values with their units, in the form that the argument `set` takes."""
    met: bool | None
    """Whether every scenario meets its limits with these values. It is None after a fit, and
    if they meet all but the limits that phasor mode cannot judge."""
    verdicts: list[Verdict]
    """The verdict of each scenario. The list is empty after a fit."""
    errors: dict[str, float]
    """After a fit, the standard error of each value."""
    residuals: dict[str, float]
    """After a fit, the RMS difference from each measured signal."""
    runs: int
    scenarios: list[Path]
    """The tuned scenario files that were written."""
    warnings: list[str]
    _details: TuningDetails = field(repr=False, compare=False)

    def to_pandas(self) -> Any:
        """The table of `trials.csv` as a DataFrame, with the units in `attrs["units"]`.

        It has a row for each trial, which is one run of every scenario.
        """
        return to_dataframe(self._details.trials, self._details.units)

    def _repr_html_(self) -> str:
        headings, *rows = value_rows(self)
        notes = [f"{headline(self)}.", *(f"Warning: {text}" for text in self.warnings)]
        notes[1:1] = [
            prefix + note
            for verdict, limits, prefix in verdicts_with_limits(self)
            for note in (formatting.headline(verdict, limits), *formatting.footnotes(limits))
        ]
        return notebook.table_html(title(self), headings, rows, notes + residual_lines(self))


def title(tuning: TuningResult) -> str:
    """The title of the first scenario."""
    return tuning._details.title


def headline(tuning: TuningResult) -> str:
    return f"After {tuning.runs} runs, {tuning._details.headline}"


def value_rows(tuning: TuningResult) -> list[list[str]]:
    """A row of headings, and then a row for each value that was found."""
    return tuning._details.value_rows


def residual_lines(tuning: TuningResult) -> list[str]:
    units = tuning._details.units
    return [
        f"RMS residual of {name}: {size:.3g} {unit_text(units[f'{name}.residual'])}"
        for name, size in tuning.residuals.items()
    ]


def verdicts_with_limits(tuning: TuningResult) -> list[tuple[Verdict, Limits, str]]:
    """Each verdict, its limits, and a prefix that names the scenario if there are several."""
    return [
        (verdict, limits, f"{name}: " * (len(tuning.verdicts) > 1))
        for verdict, (name, limits) in zip(tuning.verdicts, tuning._details.limits, strict=True)
    ]
