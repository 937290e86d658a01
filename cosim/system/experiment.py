"""How a plant is to be run: the times, the master algorithm, the recording and the limits."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

from cosim.component.algorithm import Algorithm
from cosim.system.signals import Signal

SimulationMode = Literal["waveform", "phasor"]
WAVEFORM_STEP, PHASOR_STEP = 50e-6, 10e-3
"""The communication step of each mode, in seconds, if the scenario leaves it out."""
MOST_THREADS = 64
HIGHEST_HARMONIC = 40
"""The highest order that counts in the total harmonic distortion."""
HARMONICS = {f"harmonic_{order}": order for order in (3, 5, 7, 9, 11, 13)}
"""The keys of `[limits]` that bound one harmonic, with its order."""
NOT_ELECTRICAL = ("overspeed", "pressure", "damping")
"""The keys of `[limits]` that are not measured on the supply."""
STAR, DELTA = ("an", "bn", "cn"), ("ab", "bc", "ca")
"""The pairs of conductors that a three-phase consumer is across."""


def is_three_phase(pairs: Iterable[str]) -> bool:
    given = {*pairs}
    return given.issuperset(STAR) or given.issuperset(DELTA)


@dataclass(frozen=True)
class AlgorithmSettings:
    """The master algorithm. A field that can be None is None if the scenario leaves it out."""

    name: str | None
    algorithm: type[Algorithm]
    extrapolation: int | None
    tolerance: float
    min_step: float
    threads: int | None


@dataclass(frozen=True)
class Limits:
    """The limits that a run is checked against, from the time `start` on."""

    preset: str | None
    bounds: dict[str, float]
    """The value of each limit, by its key in `[limits]`."""
    start: float
    node: str | None
    """The first node at which the supply is measured, and the only one for the frequency."""
    phases: list[Signal]
    """The three voltages of each of `nodes`."""
    frequency: float
    """The nominal frequency."""
    voltages: tuple[float, ...]
    """The nominal voltage of each of `nodes`: between lines, or between one phase's two wires."""
    speeds: dict[Signal, float]
    """The speed of each shaft, with its rated value."""
    pressures: list[Signal]
    signals: dict[tuple[str, str], tuple[Signal, float]]
    """Limits on other signals, by the signal's name and "min" or "max"."""
    further_nodes: tuple[str, ...] = ()
    across: tuple[tuple[str, ...], ...] = (STAR,)
    """For each of `nodes`, the pairs of conductors whose voltage is judged."""
    single_phase: frozenset[str] = frozenset()
    """Those of `nodes` that have one phase."""
    has_unbalance: bool = True
    """Whether the unbalance means anything to the consumers."""
    droops: tuple[float, ...] = ()
    """The droop to which each governor of the supply is set."""
    assumed: frozenset[str] = frozenset()
    """The keys whose values the preset assumes, since its sources do not give them."""
    not_judged: tuple[str, ...] = ()
    """What the limits leave out, in words."""
    has_waves: bool = True
    """False in phasor mode, which has no distortion to measure."""
    unjudged: dict[str, str] = field(default_factory=dict)
    """The limits that phasor mode cannot judge, by the names of their checks, with the reasons."""

    @property
    def judged_signals(self) -> dict[tuple[str, str], tuple[Signal, float]]:
        return {
            key: each for key, each in self.signals.items() if ".".join(key) not in self.unjudged
        }

    @property
    def left_out(self) -> list[str]:
        """`not_judged`, after the limits that are `unjudged`."""
        names = ", ".join(self.unjudged)
        return [*[f"{names}, which phasor mode cannot judge"] * bool(names), *self.not_judged]

    @property
    def nodes(self) -> list[str]:
        return [self.node, *self.further_nodes] if self.node else []

    @property
    def voltage(self) -> float:
        """The nominal voltage of the first node, or zero if there is none."""
        return self.voltages[0] if self.voltages else 0.0

    @property
    def phase_voltages(self) -> list[float]:
        """The nominal voltage from a line to the neutral, at each of `nodes`."""
        pairs = zip(self.nodes, self.voltages, strict=True)
        return [v if node in self.single_phase else v / 3**0.5 for node, v in pairs]


@dataclass(frozen=True)
class Experiment:
    """Times are in seconds."""

    start: float
    stop: float
    step: float
    start_from: Literal["steady", "rest"]
    master: AlgorithmSettings
    timeout: float
    """How long one call of an imported FMU may take."""
    record_every: int
    """The interval between recorded rows, as a multiple of `step`."""
    recorded: dict[str, Signal]
    limits: Limits | None
    may_start_unstable: bool = field(default=False, kw_only=True)
    """Whether the steady start may end at a state that the plant would drift away from."""
    mode: SimulationMode = "waveform"
    is_halved: bool = False
    """Whether the steps that the fused FMU chooses for itself are half as long as usual."""
    own_steps: dict[str, float] = field(default_factory=dict)
    """In phasor mode, the steps that the scenario gives to components, even those it ignores."""

    @property
    def most_rows(self) -> int:
        """This counts the first row, and a last one at a stop that falls between two rows."""
        return int((self.stop - self.start) / self.step / self.record_every) + 3
