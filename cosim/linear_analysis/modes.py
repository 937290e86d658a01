"""The modes of a plant, as plain data."""

import math
from dataclasses import dataclass, field

NO_MARGIN = 1e-4
"""A rate of growth or decay, in 1/s, that is too slow to tell from zero. It takes three hours."""
SMALLEST_SHARE = 0.03
"""A component with less participation than this is not named."""


@dataclass(frozen=True)
class Mode:
    """A motion of the plant after a small disturbance, which goes as exp(eigenvalue * t)."""

    eigenvalue: complex
    """In 1/s. Of a conjugate pair, it is the member with the positive imaginary part."""
    participation: dict[str, float]
    """The share of each component that takes part, largest first. The shares add up to 1."""
    error: float = 0.0
    """An estimate, in 1/s, of how far switching or a limit may have put the eigenvalue off."""
    is_overtone: bool = False
    """Whether it is a higher standing wave of a delay line, as in a penstock.

    These die away at about one rate, so their damping ratios fall without end as their frequencies
    rise. They do not count for the least damping.
    """
    is_resonance: bool = False
    """Whether it is a fast ringing of water or of a circuit, which dies away with no controller."""

    @property
    def counts(self) -> bool:
        """Whether it counts for the least damping. Every mode that does not die away does."""
        return not (self.is_overtone or self.is_resonance)

    @property
    def eigenvalues(self) -> list[complex]:
        """Both members of a conjugate pair, or the one real eigenvalue."""
        return [self.eigenvalue, self.eigenvalue.conjugate()][: 1 + bool(self.eigenvalue.imag)]

    @property
    def rate(self) -> float:
        """The rate of growth in 1/s, which is negative if the mode dies away."""
        return self.eigenvalue.real

    @property
    def frequency(self) -> float:
        """In Hz. It is zero if the mode does not oscillate."""
        return self.eigenvalue.imag / (2 * math.pi)

    @property
    def damping(self) -> float:
        """The damping ratio: 1 for a plain decay, 0 for a lasting swing, negative for growth."""
        return -self.rate / abs(self.eigenvalue) if abs(self.rate) > NO_MARGIN else 0.0

    @property
    def grows(self) -> bool:
        return self.rate > NO_MARGIN

    @property
    def components(self) -> list[str]:
        """The components that take the most part, four at most."""
        least = min(SMALLEST_SHARE, max(self.participation.values()))
        return [name for name, share in self.participation.items() if share >= least][:4]


@dataclass(frozen=True)
class Modes:
    """The modes of a plant at one operating point."""

    modes: list[Mode]
    """The least stable comes first, which is the one with the largest rate."""
    caveats: list[str] = field(default_factory=list)
    """What a user must know beside the verdict. The `doubts` come first."""
    doubts: list[str] = field(default_factory=list)
    """The caveats because of which the plant cannot be judged."""
    idle: list[str] = field(default_factory=list)
    """The components whose inputs have no effect, such as a controller on its limit."""
    unseen: list[str] = field(default_factory=list)
    """The co-simulation FMUs that are in no loop. The verdict is on the rest of the plant."""
    peak_voltage: float = 0.0
    """The highest in the plant. A machine that has lost its excitation is stable, but useless."""

    @property
    def is_stable(self) -> bool | None:
        """Whether no mode grows. None if that cannot be judged."""
        return None if self.doubts else not any(mode.grows for mode in self.modes)

    @property
    def least_damped(self) -> Mode | None:
        counted = (mode for mode in self.modes if mode.counts)
        return min(counted, key=lambda mode: mode.damping, default=None)

    @property
    def least_damping(self) -> float:
        """The smallest damping ratio. It is 1 if nothing oscillates or grows."""
        return self.least_damped.damping if self.least_damped else 1.0
