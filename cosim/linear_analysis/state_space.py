"""A continuous-time state-space model of modest order, from a lifted model.

Its poles are the plant's own modes, and a few fast ones that stand for delays and for modes beyond
its band. A least-squares fit to the frequency response gives C and D. Every pole that the fit can
do without is left out.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cosim.linear_analysis.lifted import Complex, Lifted
from cosim.linear_analysis.modes import NO_MARGIN
from cosim.support.arrays import Array

BAND = 0.8
"""The highest frequency of the fit, over the supply's."""
TOLERANCE = 0.005
NOISE = 1e-5
"""A gain from one signal to another, each over its usual size, that counts as none."""
WEIGHT_BEYOND = 0.01
"""Frequencies beyond the band count a little, so that the model does nothing wild there."""
FAST_POLES = 1.5 * np.exp(1j * np.pi * (0.5 + np.arange(1, 8, 2) / 16))
"""Over the band's end: those of a Butterworth filter of the eighth order."""


@dataclass(frozen=True, eq=False)
class StateSpace:
    """dx/dt = A x + B u and y = C x + D u, for departures from the operating point, in SI.

    It unpacks as its four matrices: `scipy.signal.StateSpace(*model)` or `control.ss(*model)`.
    """

    A: Array = field(repr=False)
    B: Array = field(repr=False)
    C: Array = field(repr=False)
    D: Array = field(repr=False)
    inputs: Sequence[str]
    outputs: Sequence[str]
    units: dict[str, str]
    operating_point: dict[str, float]
    """The mean of each input and output over a cycle."""
    valid_up_to: float
    """The frequency in Hz up to which its response is within 1 % of the plant's."""

    def __iter__(self) -> Iterator[Array]:
        return iter((self.A, self.B, self.C, self.D))


class _Pole(NamedTuple):
    """A real state, or a complex one that is two real states: dx/dt = rate x + gains u."""

    rate: complex
    gains: Complex
    share: float
    """The most that it adds to any response, relative to the size of that response."""

    def matrices(self) -> tuple[Array, Array]:
        re, im, order = self.rate.real, self.rate.imag, 2 if self.rate.imag else 1
        a, b = np.array([[re, -im], [im, re]]), np.array([self.gains.real, self.gains.imag])
        return a[:order, :order], b[:order]

    def states(self, s: Complex) -> Complex:
        """Their responses, by frequency, input and state."""
        a, b = self.matrices()
        return np.asarray(np.linalg.solve(s[:, None, None] * np.eye(len(a)) - a, b[None]).mT)


def fit(lifted: Lifted) -> tuple[Array, Array, Array, Array, float]:
    """A, B, C, D, and the frequency up to which they hold."""
    from scipy.linalg import block_diag

    band = BAND * lifted.highest
    within = lifted.frequencies(band)
    frequency = np.append(within, band * np.geomspace(1.1, 6, 14))
    s, response = 2j * np.pi * frequency.astype(complex), lifted.response(frequency)
    size, (_, n_outputs, n_inputs) = _envelope(frequency, response), response.shape
    weights = np.where(frequency <= band, 1, WEIGHT_BEYOND)[:, None, None] / size

    poles = sorted(_modes(lifted, s[: len(within)], size[: len(within)]), key=lambda p: p.share)
    edge = 2 * np.pi * band
    gains: Complex = np.diag(np.full(n_inputs, edge, complex))
    poles[:0] = [_Pole(edge * p, u, 0) for p in FAST_POLES for u in gains]
    states = [pole.states(s) for pole in poles]
    direct = np.broadcast_to(np.eye(n_inputs), (len(s), n_inputs, n_inputs))

    def solve(kept: list[int]) -> tuple[Array, Array]:
        """C and D side by side, and the error at each frequency."""
        basis, rows = np.concatenate([*(states[k] for k in kept), direct], axis=2), []
        for output in range(n_outputs):
            left = (basis * weights[:, output, :, None]).reshape(-1, basis.shape[2])
            right, norms = (response * weights)[:, output].ravel(), np.linalg.norm(left, axis=0)
            matrix, target = (np.concatenate([x.real, x.imag]) for x in (left / norms, right))
            rows.append(np.linalg.lstsq(matrix, target, rcond=1e-9)[0] / norms)
        errors = np.abs((basis @ np.transpose(rows)).mT - response) * weights
        return np.array(rows), errors.max(axis=(1, 2))

    kept = [*range(len(poles))]
    allowed = np.maximum(TOLERANCE, 1.2 * solve(kept)[1])
    allowed[len(within) :] = allowed[len(within) :].max()
    for k, pole in enumerate(poles):
        fewer = [other for other in kept if other != k]
        if pole.rate.real <= NO_MARGIN and (solve(fewer)[1] <= allowed).all():
            kept = fewer
    kept.sort(key=lambda k: abs(poles[k].rate))
    rows, errors = solve(kept)
    blocks = [(np.zeros((0, 0)), np.zeros((0, n_inputs))), *(poles[k].matrices() for k in kept)]
    a, b = block_diag(*(a for a, _ in blocks)), np.vstack([b for _, b in blocks])
    is_good = np.logical_and.accumulate(errors[: len(within)] <= 2 * TOLERANCE)
    return a, b, rows[:, : len(a)], rows[:, len(a) :], float(within[is_good].max(initial=0))


def _envelope(frequency: Array, response: Complex) -> Array:
    """The size against which an error is measured. It bridges notches, where a relative error has
    no meaning, and falls no faster than the response of a first-order lag."""
    ratio = frequency[:, None] / frequency
    reach = np.minimum(np.sqrt(ratio), 1 / ratio)[:, :, None, None]
    return np.asarray((reach * np.abs(response)).max(axis=1, initial=NOISE))


def _modes(lifted: Lifted, s: Complex, size: Array) -> Iterator[_Pole]:
    """The modes that show in the response. Each may do so at several multiples of the supply's
    frequency from its own, and its residue at each says how much."""
    multipliers, vectors = np.linalg.eig(lifted.a)
    seen, driven = (lifted.c @ vectors).T, np.linalg.solve(vectors, lifted.b)
    for multiplier, c, b in zip(multipliers.astype(complex), seen, driven, strict=True):
        for turns in range(2 * lifted.cycles + 1) if abs(multiplier) > 1e-3 else ():
            rate = (np.log(multiplier) + 2j * np.pi * turns) / lifted.period
            wave = lifted.wave(np.array(rate))
            gains = b.reshape(-1, len(wave)) @ wave
            residue = np.outer(c.reshape(-1, len(wave)) @ lifted.projection(np.array(rate)), gains)
            added = np.abs(residue / (lifted.period * multiplier * (s - rate))[:, None, None])
            if rate.imag >= 0 and (share := (added / size).max()) > TOLERANCE / 10:
                gains = gains / gains[np.argmax(np.abs(gains))]
                yield _Pole(rate, gains * max(abs(rate), abs(s[0])), share)
