"""The results of a run as Python sees them."""

from collections.abc import Iterator, Mapping

import numpy as np

from cosim.errors import nearest
from cosim.power_quality.verdict import Verdict
from cosim.results.energy_balance import Balance
from cosim.results.run_summary import RunSummary
from cosim.support.arrays import Array


class Results(Mapping[str, Array]):
    """Each recorded signal by name, as a NumPy array in SI units. Texts are arrays of objects."""

    time: Array
    """The time of each row, s."""
    units: dict[str, str]
    """The unit of each signal, and of "time". A plain number has the unit "1"."""
    energy: Balance | None
    """`supplied`, `delivered`, `lost`, `stored` and `unexplained`, J. None if the run failed."""
    couplings: dict[str, float]
    """The energy that each node and each power bond made, J. It is negative if it was lost."""
    errors: dict[str, float] | None
    """With `verify`, the estimated largest error of each signal."""
    verdict: Verdict | None
    """What the `[limits]` came to, if the scenario has any."""
    warnings: list[str]
    steps: int
    stepping_seconds: float

    def __init__(self, outcome: RunSummary, rows: Array) -> None:
        self.units, self.energy, self.warnings = outcome.units, outcome.energy, outcome.warnings
        self.steps, self.stepping_seconds = outcome.steps, outcome.stepping_seconds
        self.couplings = {each.name: each.made for each in outcome.couplings}
        self.errors, self.verdict = outcome.errors, outcome.verdict
        self._columns: dict[str, Array] = dict(zip(self.units, rows.T, strict=True))
        self.time = self._columns.pop("time")
        for name, signal in outcome.plant.experiment.recorded.items():
            if signal.is_text:
                texts = [
                    t if signal.kind == "binary" else t.decode(errors="replace")
                    for t in outcome.texts
                ]
                self._columns[name] = np.array(texts, object)[self._columns[name].astype(int)]

    def __getitem__(self, name: str) -> Array:
        if name == "time":
            raise KeyError("time is no signal; use results.time")
        if name not in self._columns:
            raise KeyError(f"{name} was not recorded; {nearest(str(name), self._columns)}")
        return self._columns[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    def __repr__(self) -> str:
        return f"<Results: {len(self.time)} rows of {', '.join(self)}>"
