"""What `cosim.stability` returns."""

from dataclasses import dataclass, field

import numpy as np

from cosim.html.notebook import table_html
from cosim.linear_analysis import findings, loop_findings
from cosim.linear_analysis.margins import ControlLoop
from cosim.linear_analysis.modes import Modes
from cosim.linear_analysis.root_locus import RootLocus, sentences
from cosim.linear_analysis.state_space import StateSpace


@dataclass(frozen=True, repr=False, kw_only=True)
class Stability(Modes):
    """The modes of a scenario's operating point, and the verdict on them."""

    title: str
    warnings: list[str] = field(default_factory=list)
    """Those of the scenario and of its steady start."""
    loops: dict[str, ControlLoop] = field(default_factory=dict)
    """The frequency response and the margins of each loop that was asked for."""
    state_space: StateSpace | None = None
    """The linear model between the inputs and the outputs, if any were asked for."""
    loci: dict[str, RootLocus] = field(default_factory=dict)
    """The root locus of each path that was varied."""

    @property
    def eigenvalues(self) -> "np.ndarray[tuple[int], np.dtype[np.complex128]]":
        """In 1/s, with both members of each conjugate pair. The least stable comes first."""
        return np.array([value for mode in self.modes for value in mode.eigenvalues], complex)

    def __repr__(self) -> str:
        return f"<Stability: {findings.headline(self)}>"

    def _repr_html_(self) -> str:
        notes = [*self.caveats, *(f"Warning: {text}" for text in self.warnings)]
        notes += map(loop_findings.summary, self.loops.values())
        notes += (text for each in self.loci.values() for text in sentences(each) + each.caveats)
        rows = findings.rows(self.modes)
        return table_html(findings.headline(self), findings.HEADINGS, rows, notes)
