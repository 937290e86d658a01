"""The results of a run as Python and Jupyter see them."""

import math
from collections.abc import Iterator
from typing import Any, NoReturn

import numpy as np

from cosim.errors import nearest
from cosim.html.notation import percent, unit_text
from cosim.html.notebook import table_html
from cosim.power_quality import formatting
from cosim.power_quality.verdict import Verdict
from cosim.results.energy_balance import Balance
from cosim.results.estimates import ShownEstimate, estimates_of, reliance
from cosim.results.rerun_hint import rerun_hint
from cosim.results.run_summary import RealTime, RunSummary
from cosim.support.arrays import Array
from cosim.support.dataframes import ColumnTable, require_pandas


class Results(ColumnTable):
    """Each recorded signal by name, as a NumPy array in SI units. Texts are arrays of objects."""

    time: Array
    """The time of each row, in seconds."""
    units: dict[str, str]
    """The unit of each signal, and of "time". A plain number has the unit "1"."""
    energy: Balance | None
    """`supplied`, `delivered`, `lost`, `stored` and `unexplained`, J. None if the run failed."""
    couplings: dict[str, float]
    """The residual energy of each node and each power bond, J. It is negative for a loss."""
    errors: dict[str, float] | None
    """With `verify`, the estimated largest error of each signal."""
    verdict: Verdict | None
    """The result of checking the `[limits]`, if the scenario has any."""
    estimates: dict[str, ShownEstimate]
    """What cosim supplied, by path. Each has `value`, `low`, `high`, `unit` and `source`, in SI."""
    real_time: RealTime | None
    """For a paced run: its `factor`, its number of `overruns`, and the `lost_seconds`."""
    warnings: list[str]
    steps: int
    stepping_seconds: float
    mode: str
    """The `simulation.mode`. In phasor mode, a signal that alternates is its RMS value."""

    def __init__(self, summary: RunSummary, rows: Array | None) -> None:
        """`rows` is None if they were not kept."""
        plant = summary.plant
        self._summary: RunSummary | None = summary
        self._title, self._events, self._has_rows = (
            plant.origin.title,
            plant.events,
            rows is not None,
        )
        self.units, self.energy, self.warnings = summary.units, summary.energy, summary.warnings
        self.steps, self.stepping_seconds = summary.steps, summary.stepping_seconds
        self.couplings = {each.name: each.residual for each in summary.couplings}
        self.errors, self.verdict, self.real_time = (
            summary.errors,
            summary.verdict,
            summary.real_time,
        )
        self._notes = [f"The run did not finish: {summary.error}"] if summary.error else []
        self.mode = plant.experiment.mode
        self._notes += summary.mode_notes()
        if summary.verdict and plant.experiment.limits:
            self._notes.append(formatting.headline(summary.verdict, plant.experiment.limits))
            self._notes += formatting.remedies(summary.verdict)
            self._notes += formatting.footnotes(plant.experiment.limits)
        self.estimates = estimates_of(plant)
        self._notes += filter(None, [reliance(plant), rerun_hint(plant, summary.warnings)])
        self.time = np.empty(0) if rows is None else rows[:, 0]
        super().__init__(() if rows is None else _columns(summary, rows))

    def to_pandas(self) -> Any:
        """A DataFrame with a column for each signal, indexed by time. `attrs` has the units."""
        pandas = require_pandas()
        # Rounding to 14 digits lets `frame.loc[0.3]` find the row at 0.30000000000000004 s.
        digits = 14 - math.ceil(math.log10(np.abs(self.time).max(initial=0) or 1))
        frame = pandas.DataFrame({**self}, index=pandas.Index(self.time.round(digits), name="time"))
        frame.attrs["units"] = dict(self.units)
        return frame

    def plot(self, *names: str) -> Any:
        """A Plotly figure of the named signals against time, or by default of all of them.

        A name such as "bus.v" stands for its three phases. Long runs are decimated; peaks are kept.
        """
        from cosim.results.figure import figure

        numeric = [name for name, values in self.items() if values.dtype != object]
        chosen = [each for name in names for each in self._expand(name)] or numeric
        if texts := [name for name in chosen if name not in numeric]:
            raise KeyError(f"{texts[0]} is text, which cannot be plotted")
        columns = {name: self[name] for name in chosen}
        title = self._title + " (phasor mode: RMS values)" * (self.mode == "phasor")
        return figure(title, self.time, columns, self.units, self._events)

    def __missing__(self, name: str) -> NoReturn:
        if name == "time":
            raise KeyError("time is not a signal; use results.time")
        if not self._has_rows:
            raise KeyError(
                f"{name}: the rows were not kept; read results.csv, or set keep_rows=True"
            )
        raise KeyError(f"{name} was not recorded; {nearest(str(name), self)}")

    def __getstate__(self) -> dict[str, Any]:
        """The summary holds the models' equations, which cannot be pickled."""
        return vars(self) | {"_summary": None}

    def __repr__(self) -> str:
        return f"<Results: {len(self.time)} rows of {', '.join(self)}>"

    def _repr_html_(self) -> str:
        rows = [
            [name, *(f"{v:.5g}" for v in (x.min(), x.max(), x[-1])), unit_text(self.units[name])]
            for name, x in self.items()
            if x.dtype != object and len(x)
        ]
        notes = [*self._notes, *(f"Warning: {text}" for text in self.warnings)]
        if self.energy and self.energy.turnover:
            notes.append(f"Unexplained energy: {percent(self.energy.unexplained_share)}")
        span = f", from {self.time[0]:.6g} s to {self.time[-1]:.6g} s" if len(self.time) else ""
        title = f"{self._title}: {len(self.time):,} rows{span}"
        return table_html(title, ["signal", "minimum", "maximum", "final", "unit"], rows, notes)

    def _expand(self, name: str) -> list[str]:
        phases = [f"{name}_{phase}" for phase in "abc"]
        if name not in self and all(each in self for each in phases):
            return phases
        return [name] if name in self else self.__missing__(name)


def _columns(summary: RunSummary, rows: Array) -> Iterator[tuple[str, Array]]:
    recorded = summary.plant.experiment.recorded
    for (name, signal), values in zip(recorded.items(), rows.T[1:], strict=True):
        if signal.is_text:
            as_text = signal.kind == "text"
            texts = [text.decode(errors="replace") if as_text else text for text in summary.texts]
            values = np.array(texts, object)[values.astype(int)]
        yield name, values


def summary_of(results: Results) -> RunSummary:
    """The summary that the command line prints. Results lose it when they are pickled."""
    assert results._summary
    return results._summary
