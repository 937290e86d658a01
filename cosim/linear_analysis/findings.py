"""The modes in words and as a table, for the terminal, the report and a notebook."""

import math
from collections.abc import Sequence

from cosim.linear_analysis.modes import NO_MARGIN, Mode, Modes

HEADINGS = ["rate, 1/s", "frequency, Hz", "damping", "halves in", "takes part"]
POOR_DAMPING = 0.05
"""The damping ratio under which a swing is commonly thought too lasting in a power system."""
QUICK_DECAY = 2.0
"""In 1/s. A swing that dies away faster than this is harmless, however many turns it makes."""


def headline(found: Modes) -> str:
    """The answer, in a sentence or two."""
    if found.is_stable is None:
        return "The stability of this plant cannot be judged."
    plant = f"Apart from {listed(found.unseen)}, the plant" if found.unseen else "The plant"
    if not found.modes:
        return f"{plant} is stable: it has no mode that outlasts a cycle."
    if not found.is_stable:
        return f"The plant is unstable: {described(found.modes[0])}."
    if found.modes[0].damping == 0:
        return f"The plant is on the edge of stability: {described(found.modes[0])}."
    if lasting := poorly_damped(found):
        return f"{plant} is stable, but poorly damped: {described(lasting[0])}."
    return f"{plant} is stable. In its slowest mode, {described(found.modes[0])}."


def poorly_damped(found: Modes) -> list[Mode]:
    slow = (mode for mode in found.modes if mode.rate > -QUICK_DECAY and mode.counts)
    return [mode for mode in slow if mode.damping < POOR_DAMPING]


def listed(names: Sequence[str]) -> str:
    *first, last = names
    return " and ".join(filter(None, [", ".join(first), last]))


def described(mode: Mode) -> str:
    """Such as "a swing at 35 Hz, mainly of meter and ballast, doubles every 0.1 s"."""
    if abs(mode.rate) <= NO_MARGIN:
        return f"{motion(mode)}, neither grows nor dies away"
    change = "doubles" if mode.grows else "halves"
    return f"{motion(mode)}, {change} every {_halving_time(mode)}"


def motion(mode: Mode) -> str:
    kind = f"a swing at {mode.frequency:.3g} Hz" if mode.frequency else "a deviation"
    return f"{kind}, mainly of {listed(mode.components)}"


def rows(modes: list[Mode]) -> list[list[str]]:
    return [
        [
            f"{mode.rate:+.4g}",
            f"{mode.frequency:.4g}",
            f"{100 * mode.damping:.3g} %"
            + (", overtone" if mode.is_overtone else ", resonance" * mode.is_resonance),
            "grows" if mode.grows else _halving_time(mode) if mode.damping else "never",
            ", ".join(f"{n} {100 * mode.participation[n]:.0f} %" for n in mode.components),
        ]
        for mode in modes
    ]


def _halving_time(mode: Mode) -> str:
    return f"{float(f'{math.log(2) / abs(mode.rate):.2g}'):g} s"
