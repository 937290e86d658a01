"""A periodic linear system, written as a discrete one whose step is a whole cycle.

This is called lifting. The cycle is divided into segments. An input is constant in each
segment, and an output is its mean over each. So the model knows when in the cycle things happen,
and frequencies above half the supply's do not fold.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from cosim.support.arrays import Array

Complex = NDArray[np.complex128]

LOWEST = 1e-4  # Hz
NEGLIGIBLE = 1e-8
"""A gain from an input to an output, each over its usual size."""


@dataclass(frozen=True)
class Lifted:
    """x' = a x + b u and y = c x + d u, where u and y hold the segments of each signal in turn."""

    a: Array
    b: Array
    c: Array
    d: Array
    edges: Array
    """The times at which the segments begin, and the end of the last."""
    cycles: int
    """The supply's cycles in that time. A controller that samples slowly may need several."""

    @property
    def highest(self) -> float:
        """The frequency in Hz up to which the model holds: the supply's, if the segments allow."""
        return float(min(self.cycles / self.period, 1 / (8 * np.diff(self.edges).max())))

    @property
    def period(self) -> float:
        return float(self.edges[-1])

    def with_feedback(self, gains: Array) -> "Lifted":
        """The model once `gains` times the outputs are added to the inputs."""
        feedback = np.kron(gains, np.eye(len(self.edges) - 1))
        through = np.linalg.inv(np.eye(len(feedback)) - feedback @ self.d)
        b, d = self.b @ through, self.d @ through
        from_state = feedback @ self.c
        return Lifted(
            self.a + b @ from_state, b, self.c + d @ from_state, d, self.edges, self.cycles
        )

    def reduced(self) -> "Lifted":
        """The same, without the states that matter to no output or that no input moves.

        This is balanced truncation. Modes that do not die away are set aside first, and all kept.
        """
        from scipy import linalg

        if not len(self.a):
            return self
        t, q, n = linalg.schur(self.a, sort=lambda re, im: np.hypot(re, im) < 1 - 1e-5)
        if not n:
            return self
        stable, lasting, b, c = t[:n, :n], t[n:, n:], q.T @ self.b, self.c @ q
        if len(lasting):
            mixing = linalg.solve_sylvester(stable, -lasting, -t[:n, n:])
            b[:n] -= mixing @ b[n:]
            c[:, n:] += c[:, :n] @ mixing
        moved, seen = _gramian_root(stable, b[:n]), _gramian_root(stable.T, c[:, :n].T)
        u, sizes, v = np.linalg.svd(seen.T @ moved, full_matrices=False)
        kept = sizes > NEGLIGIBLE
        left, right = (x[:, kept] / np.sqrt(sizes[kept]) for x in (seen @ u, moved @ v.T))
        a = linalg.block_diag(left.T @ stable @ right, lasting)
        b, c = np.vstack([left.T @ b[:n], b[n:]]), np.hstack([c[:, :n] @ right, c[:, n:]])
        return replace(self, a=a, b=b, c=c)

    def transfer(self, frequencies: Array) -> Complex:
        """For each frequency in Hz, the matrix from the inputs' segments to the outputs'."""
        found, eye = np.empty((len(frequencies), *self.d.shape), complex), np.eye(len(self.a))
        for k, z in enumerate(np.exp(2j * np.pi * self.period * frequencies)):
            found[k] = self.c @ np.linalg.solve(z * eye - self.a, self.b) + self.d
        return found

    def wave(self, rates: Complex) -> Complex:
        """For each rate s, the values of exp(s t) in the middles of the segments."""
        return np.exp(np.multiply.outer(rates, (self.edges[1:] + self.edges[:-1]) / 2))

    def projection(self, rates: Complex) -> Complex:
        """For each rate s, the weights of the segments that give a signal's part in exp(s t)."""
        return self.wave(-rates) * np.diff(self.edges) / self.period

    def response(self, frequencies: Array) -> Complex:
        """Each output's part at the frequency of a sine wave at each input."""
        s, count = 2j * np.pi * frequencies.astype(complex), len(self.edges) - 1
        shape = (len(s), len(self.c) // count, count, -1, count)
        matrices = self.transfer(frequencies).reshape(shape)
        return np.asarray(np.einsum("fi,foiuj,fj->fou", self.projection(s), matrices, self.wave(s)))

    def rates(self) -> Complex:
        """The modes in 1/s, with folded frequencies, other than those that vanish in a cycle."""
        multipliers = np.linalg.eigvals(self.a).astype(complex)
        return np.asarray(np.log(multipliers[np.abs(multipliers) > 1e-3]) / self.period)

    def frequencies(self, highest: float) -> Array:
        """From well under the slowest mode, with more of them at each lightly damped mode."""
        rates = self.rates() / (2 * np.pi)
        slowest = np.abs(rates[np.abs(rates) > LOWEST]).min(initial=highest)
        lowest = min(max(slowest / 30, LOWEST), 0.01, highest / 1000)
        even = np.geomspace(lowest, highest, round(25 * np.log10(highest / lowest)))
        sharp = rates[np.abs(rates.real) < 0.1 * np.abs(rates.imag)]
        folded = (sharp.imag + np.outer([-1, 0.1, 1], sharp.real)).ravel() % (1 / self.period)
        peaks = np.add.outer(folded, np.arange(self.cycles) / self.period).ravel()
        return np.unique([*even, *peaks[(lowest < peaks) & (peaks < highest)]])


def _gramian_root(a: Array, b: Array) -> Array:
    """A matrix whose product with its transpose is the Gramian, by Smith's method of doubling."""
    for _ in range(22):
        b = np.transpose(np.linalg.qr(np.hstack([b, a @ b]).T, mode="r"))
        if np.abs(a := a @ a).max() < 1e-16:
            break
    return b
