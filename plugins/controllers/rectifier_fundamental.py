"""The fundamental current of a diode bridge that feeds a resistor and a capacitor in parallel.

The supply is a stiff sine wave, sin(t). While the diodes conduct, they carry G sin(t) + B cos(t).
They block when that reaches zero, or when the next pair takes over. The capacitor then discharges
through the resistor until the next pulse of the supply meets its voltage.
"""

import functools
from math import atan2, cos, exp, pi, sin

SHARES = [(k / 24) ** 2 for k in range(25)]
"""The values of G / (G + B) in the tables. They are closest where the curves bend most."""


@functools.cache
def bridge_tables(pulses: int) -> list[list[float]]:
    """At each of `SHARES`: the conductance over G, the susceptance over G + B, and the mean DC
    voltage over the supply's RMS voltage. The bridge has 2 or 6 `pulses` in a cycle."""
    rows = [_bridge(max(share, 1e-9), 2 * pi / pulses) for share in SHARES]
    return [[*column] for column in zip(*rows, strict=True)]


def _bridge(G: float, width: float) -> tuple[float, float, float]:
    B = max(1 - G, 1e-9)
    end = min(pi - atan2(B, G), (pi + width) / 2)
    start, late = (pi - width) / 2, pi / 2
    for _ in range(50):
        middle = (start + late) / 2
        is_blocked = sin(middle) < sin(end) * exp(-G / B * (width + middle - end))
        start, late = (middle, late) if is_blocked else (start, middle)

    # These are twice the integrals of sin^2, cos^2 and sin cos over the time of conduction.
    swing = (sin(2 * end) - sin(2 * start)) / 2
    sines, cosines = end - start - swing, end - start + swing
    mixed = sin(end) ** 2 - sin(start) ** 2
    area = cos(start) - cos(end) + B / G * (sin(end) - sin(start))
    return (sines + B / G * mixed) / width, (G * mixed + B * cosines) / width, 2**0.5 * area / width
