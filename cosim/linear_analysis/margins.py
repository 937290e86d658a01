"""The frequency response of a control loop, and its gain and phase margins.

Both come from the closed loop's lifted model, from a value that is added to a signal to what comes
back round the loop. The open loop is never run, so it may be unstable or have integrators.
"""

import functools
import math
from dataclasses import dataclass, field, replace

import numpy as np

from cosim.linear_analysis.lifted import Complex, Lifted
from cosim.linear_analysis.modes import NO_MARGIN
from cosim.support.arrays import Array

FACTORS = np.geomspace(1e-2, 1e2, 81)
"""The factors on a loop's gain at which the plant's modes are tested. The middle one is 1."""
NO_GAIN = 1e-3
HIGHEST = 0.99
"""Of the supply's frequency. There a cycle's mean is zero, and a constant signal has an alias."""


@dataclass(frozen=True, eq=False)
class ControlLoop:
    """One loop, opened at `signal` while all other loops stay closed. Frequencies are in Hz."""

    name: str
    signal: str
    frequency: Array = field(repr=False, default_factory=lambda: np.zeros(0))
    response: Complex = field(repr=False, default_factory=lambda: np.zeros(0, complex))
    """The open loop's gain L at each `frequency`, with the sign for which 1 + L = 0 is unstable."""
    gain_margin: float = math.nan
    """The factor on the gain above which the loop is unstable. It is infinite if over 100."""
    gain_margin_frequency: float = math.nan
    lower_gain_margin: float = math.nan
    """The factor below which the loop is unstable. It is zero if under 0.01.

    A margin that could not be found is NaN.
    """
    lower_gain_margin_frequency: float = math.nan
    phase_margin: float = math.nan
    """In degrees, the least over all crossovers. It is negative if the loop is unstable."""
    crossover_frequency: float = math.nan
    notes: tuple[str, ...] = ()
    is_stable: bool | None = None
    """The verdict on the whole plant. It is None if there is none, or if the loop has no gain."""

    @property
    def gain_db(self) -> Array:
        return np.asarray(20 * np.log10(np.abs(self.response)))

    @property
    def phase(self) -> Array:
        """In degrees and with no jumps. At the lowest frequency it is between -315 and 45."""
        phase = np.degrees(np.unwrap(np.angle(self.response)))
        return np.asarray(phase - 360 * (phase[:1] > 45))


def loop_gain(closed: Lifted, frequencies: Array) -> Complex:
    """The characteristic locus that belongs to each frequency.

    A periodic loop also returns a sine wave at other frequencies, which go round the loop again.
    So its gain is an eigenvalue of the lifted loop: the one that carries most of the sine wave. For
    a loop with no sampling that is the ordinary transfer function, and behind a meter it is the
    pulse transfer function of sampled-data theory.
    """
    values, vectors = np.linalg.eig(closed.transfer(frequencies))
    s = 2j * np.pi * frequencies.astype(complex)
    shares = np.einsum(
        "fi,fik,fkj,fj->fk", closed.projection(s), vectors, np.linalg.pinv(vectors), closed.wave(s)
    )
    gains = -values / (1 + values)
    chosen = np.argmax(np.abs(gains) * np.minimum(np.abs(shares), 1), axis=1)
    return np.asarray(gains[np.arange(len(gains)), chosen])


def analyse(
    name: str, signal: str, closed: Lifted, highest: float, is_stable: bool | None
) -> ControlLoop:
    """`highest` limits the response's frequencies. `is_stable` is the verdict on the plant."""
    frequency, response = _sweep(closed, highest)
    if np.abs(response).max() < NO_GAIN:
        return ControlLoop(name, signal)

    @functools.cache
    def growing(factor: float) -> int:
        multipliers = np.linalg.eigvals(_scaled(closed, factor).a)
        return int((np.abs(multipliers) > math.exp(NO_MARGIN * closed.period)).sum())

    def edge(inside: int, direction: int, beyond: float) -> tuple[float, float]:
        """The end of the stable range, and the frequency of the mode that then crosses over."""
        while 0 <= inside + direction < len(FACTORS):
            if growing(FACTORS[inside + direction]) > fewest:
                good, bad = FACTORS[inside], FACTORS[inside + direction]
                for _ in range(12):
                    middle = math.sqrt(good * bad)
                    good, bad = (good, middle) if growing(middle) > fewest else (middle, bad)
                return float(bad), _crossing_frequency(closed, good, bad)
            inside += direction
        return beyond, math.nan

    # Another loop may keep some modes unstable. This one is then judged by the modes that it adds.
    fewest, given = min(map(growing, FACTORS)), len(FACTORS) // 2
    best = (k for k, factor in enumerate(FACTORS) if growing(factor) == fewest)
    nearest = min(best, key=lambda k: abs(k - given))
    loop = ControlLoop(name, signal, frequency, response, is_stable=is_stable)
    if fewest and is_stable is False:
        weak, own = (_scaled(closed, k).rates().real.max() for k in (FACTORS[0], 1))
        if weak < own / 2:
            note = "The instability weakens with its gain, so check its sign and its integral time."
            return replace(loop, notes=(note,))
        note = (
            "The cause lies elsewhere, so the margins say only when this loop would add an "
            "instability of its own."
        )
        loop = replace(loop, notes=(note,))
    upper, lower = edge(nearest, 1, math.inf), edge(nearest, -1, 0.0)
    margin, crossover = _phase_margin(frequency, response)
    if nearest != given:
        margin = -margin if math.isfinite(margin) else math.nan
    return replace(
        loop,
        gain_margin=upper[0],
        gain_margin_frequency=upper[1],
        lower_gain_margin=lower[0],
        lower_gain_margin_frequency=lower[1],
        phase_margin=margin,
        crossover_frequency=crossover,
    )


def _scaled(closed: Lifted, factor: float) -> Lifted:
    return closed.with_feedback(np.array([[factor - 1]]))


def _crossing_frequency(closed: Lifted, good: float, bad: float) -> float:
    """A mode's multiplier gives its frequency up to a multiple of the supply's. Its shape within
    the cycle says which multiple."""
    unstable, limit = _scaled(closed, bad), math.exp(NO_MARGIN * closed.period)
    multipliers, vectors = np.linalg.eig(unstable.a)
    before = np.linalg.eigvals(_scaled(closed, good).a)
    was_stable = np.abs(before[np.abs(multipliers[:, None] - before).argmin(axis=1)]) <= limit
    k = np.argmax(np.abs(multipliers) * was_stable)
    half = min(10 * closed.cycles, len(closed.edges) // 2)
    turns = np.angle(multipliers[k]) / (2 * np.pi) + np.arange(-half, half)
    sizes = np.abs(
        closed.projection(2j * np.pi * turns / closed.period) @ unstable.c @ vectors[:, k]
    )
    return float(abs(turns[np.argmax(sizes)]) / closed.period)


def _sweep(closed: Lifted, highest: float) -> tuple[Array, Complex]:
    """The loop's gain, at frequencies that lie closer where it turns or passes a size of 1."""
    frequency = closed.frequencies(HIGHEST * min(closed.highest, highest))
    response = loop_gain(closed, frequency)
    for _ in range(6 if np.abs(response).max() >= NO_GAIN else 0):
        turns = np.abs(np.diff(response)) > 0.15 * np.maximum(np.abs(response[1:]), NO_GAIN)
        coarse = np.flatnonzero(turns | np.diff(np.abs(response) > 1))
        between = np.sqrt(frequency[coarse] * frequency[coarse + 1])
        frequency = np.insert(frequency, coarse + 1, between)
        response = np.insert(response, coarse + 1, loop_gain(closed, between))
    return frequency, response


def _phase_margin(frequency: Array, response: Complex) -> tuple[float, float]:
    """The least change of phase that would take a crossover to -1, and its frequency."""
    excess, found = np.abs(response) - 1, [(math.inf, math.nan)]
    for k in np.flatnonzero(np.diff(excess > 0)):
        share = excess[k] / (excess[k] - excess[k + 1])
        at, value = (x[k] + share * (x[k + 1] - x[k]) for x in (frequency, response))
        found.append((abs(float(np.angle(-value, deg=True))), float(at)))
    return min(found)
