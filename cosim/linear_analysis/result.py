"""What `cosim.stability` returns."""

from dataclasses import dataclass, field

import numpy as np

from cosim.html.notebook import table_html
from cosim.linear_analysis import findings
from cosim.linear_analysis.modes import Modes


@dataclass(frozen=True, repr=False, kw_only=True)
class Stability(Modes):
    """The modes of a scenario's operating point, and the verdict on them."""

    title: str
    warnings: list[str] = field(default_factory=list)
    """Those of the scenario and of its steady start."""

    @property
    def eigenvalues(self) -> "np.ndarray[tuple[int], np.dtype[np.complex128]]":
        """In 1/s, with both members of each conjugate pair. The least stable comes first."""
        return np.array([value for mode in self.modes for value in mode.eigenvalues], complex)

    def __repr__(self) -> str:
        return f"<Stability: {findings.headline(self)}>"

    def _repr_html_(self) -> str:
        notes = [*self.caveats, *(f"Warning: {text}" for text in self.warnings)]
        rows = findings.rows(self.modes)
        return table_html(findings.headline(self), findings.HEADINGS, rows, notes)
