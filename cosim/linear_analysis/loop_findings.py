"""A control loop's margins in words, and its data for a Bode plot."""

import csv
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from cosim.linear_analysis.margins import FACTORS, ControlLoop

BODE = "bode.csv"
GOOD_GAIN_MARGIN, GOOD_PHASE_MARGIN = 2, 30
"""The least that textbooks commonly advise, as a factor and in degrees."""


def headline(loop: ControlLoop) -> str:
    text = f"The loop of {loop.name}" + (
        f", opened at {loop.signal}," if loop.signal != loop.name else ""
    )
    if not loop.response.size:
        return f"{text} has no Bode plot."
    unstable = f"{text} is unstable: its gain must"
    if loop.gain_margin < 1:
        return f"{unstable} fall to under {loop.gain_margin:.3g} times its value."
    if loop.lower_gain_margin > 1:
        return f"{unstable} rise to over {loop.lower_gain_margin:.3g} times its value."
    if loop.is_stable is False:
        return f"{text} cannot make the plant stable at any gain."
    return f"{text} has {'ample' if has_ample_margins(loop) else 'small'} margins."


def summary(loop: ControlLoop) -> str:
    margins = (f"{name.capitalize()}: {text}." for name, text in rows(loop))
    return " ".join([headline(loop), *loop.notes, *margins])


def has_ample_margins(loop: ControlLoop) -> bool:
    return (
        loop.gain_margin >= GOOD_GAIN_MARGIN
        and not loop.lower_gain_margin > 1 / GOOD_GAIN_MARGIN
        and loop.phase_margin >= GOOD_PHASE_MARGIN
    )


def rows(loop: ControlLoop) -> list[list[str]]:
    def gain(factor: float, frequency: float, otherwise: str) -> str:
        if math.isnan(frequency):
            return "not known" if math.isnan(factor) else otherwise
        return f"{factor:.3g} times ({20 * math.log10(factor):+.1f} dB), at {frequency:.3g} Hz"

    if math.isnan(loop.gain_margin):
        return []
    phase = f"{loop.phase_margin:.1f} degrees, at {loop.crossover_frequency:.3g} Hz"
    return [
        [
            "gain margin",
            gain(loop.gain_margin, loop.gain_margin_frequency, f"over {FACTORS[-1]:g} times"),
        ],
        [
            "lower gain margin",
            gain(
                loop.lower_gain_margin,
                loop.lower_gain_margin_frequency,
                f"under {FACTORS[0]:g} times",
            ),
        ],
        [
            "phase margin",
            "none, since the gain never passes 1"
            if math.isnan(loop.crossover_frequency)
            else phase,
        ],
    ]


def plot(loop: ControlLoop) -> dict[str, Any]:
    """What `loops.js` draws."""
    gains = loop.gain_margin_frequency, loop.lower_gain_margin_frequency
    return {
        "frequency": loop.frequency.tolist(),
        "gain": loop.gain_db.tolist(),
        "phase": loop.phase.tolist(),
        "gain_margins": [f for f in gains if loop.frequency[0] <= f <= loop.frequency[-1]],
        "crossover": loop.crossover_frequency if math.isfinite(loop.crossover_frequency) else None,
    }


def write_table(loops: Iterable[ControlLoop], path: Path) -> None:
    """A name that a spreadsheet could take for a formula stands after a word."""
    with path.open("w", encoding="utf-8", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(["loop", "frequency", "gain_db", "phase_degrees", "real", "imaginary"])
        for loop in loops:
            name = loop.name if loop.name[0].isalnum() else f"loop {loop.name}"
            columns = (
                loop.frequency,
                loop.gain_db,
                loop.phase,
                loop.response.real,
                loop.response.imag,
            )
            table.writerows([name, *(f"{x:.7g}" for x in row)] for row in np.transpose(columns))
