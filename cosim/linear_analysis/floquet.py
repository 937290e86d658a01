"""From the Jacobian of a cycle map to modes, with their true frequencies and their participants."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cosim.linear_analysis.cycle_map import NO_EFFECT, CycleMap, affected
from cosim.linear_analysis.modes import NO_MARGIN, Mode
from cosim.support.arrays import Array
from cosim.support.graphs import strongly_connected_components

SMALLEST_MULTIPLIER = 0.01
"""A mode that shrinks to less than this in one window is too fast to be measured."""
ALTERNATING_WEIGHT = 1e-3
WAVE_SHARE = 0.8
"""A mode is a standing wave if delay lines have this much of its participation."""


def floquet_modes(cycle_map: CycleMap) -> Iterator[Mode]:
    jacobian, states, window = cycle_map.jacobian, cycle_map.states, cycle_map.window
    matrix = cycle_map.without_phase(jacobian)
    # The two sides of a kink are bounds, but two estimates of a rough map are only samples.
    error = np.subtract(*cycle_map.jacobians) / 2 * (3 if cycle_map.is_rough else 1)
    # A delay line has modes without end, but its samples resolve only the lowest.
    highest_wave = np.pi / max((line.seconds for line in states.delays), default=1e-9)
    waves: list[Mode] = []
    for block in _blocks(matrix, np.flatnonzero(states.is_root).tolist()):
        own = matrix[np.ix_(block, block)]
        multipliers, right = np.linalg.eig(own)
        for multiplier, vector in zip(multipliers.astype(complex), right.T, strict=True):
            if abs(multiplier.imag) < NO_EFFECT:  # Rounding can split two that are equal.
                multiplier = complex(multiplier.real)
            if multiplier.imag < 0 or abs(multiplier) < SMALLEST_MULTIPLIER:
                continue
            eigenvalue = np.log(multiplier) / window
            shape, left = np.zeros((2, len(matrix)), complex)
            shape[block], left[block] = vector, _left_vector(own, multiplier, vector)
            factors = left * shape
            participation = _by_component(states.owners, factors)
            # Each column of the Jacobian has an error of its own.
            spread = float(np.linalg.norm(left @ error * shape) / abs(multiplier) / window)
            if abs(eigenvalue) <= NO_MARGIN:
                if _is_undetermined(cycle_map, factors):
                    yield Mode(0j, participation)
                continue
            if spread > abs(eigenvalue.real) / 4 and abs(multiplier) < 0.5:
                continue  # Errors and limits scatter the many multipliers of zero.
            # The shift of phase that goes with the mode is put back, so that its shape repeats.
            shape += cycle_map.drift @ (cycle_map.phase @ jacobian @ shape) / (multiplier - 1)
            eigenvalue = _unfolded(cycle_map, eigenvalue, shape, factors)
            # To first order, its window is the mean of the windows of those that take part.
            stretch = factors @ cycle_map.windows / window
            eigenvalue /= stretch if multiplier.imag else stretch.real
            mode = Mode(complex(eigenvalue.real, abs(eigenvalue.imag)), participation, spread)
            is_wave = abs(factors[states.is_delayed].sum()) > WAVE_SHARE and mode.frequency
            if not is_wave or mode.rate >= -NO_MARGIN:
                yield mode
            elif mode.eigenvalue.imag < highest_wave:
                waves.append(mode)
    with_fundamental = set()
    for mode in sorted(waves, key=lambda mode: mode.frequency):
        yield replace(mode, is_overtone=mode.components[0] in with_fundamental)
        with_fundamental.add(mode.components[0])


def _blocks(matrix: Array, roots: list[int]) -> list[list[int]]:
    """The groups of entries that affect one another, other than those that affect no root.

    Each group has modes of its own, so that equal eigenvalues of different groups do not mix.
    """
    kept = affected(matrix.T, roots)
    links = np.argwhere(np.abs(matrix[np.ix_(kept, kept)]) > NO_EFFECT).tolist()
    return strongly_connected_components(kept, [(kept[j], kept[i]) for i, j in links])


def _left_vector(matrix: Array, multiplier: complex, right: Array) -> Array:
    """By inverse iteration, since the many multipliers of zero have no basis of eigenvectors."""
    shifted = matrix.T - multiplier * (1 + 1e-11) * np.eye(len(matrix))
    left = np.linalg.solve(shifted, right.conj())
    return np.array(left / (left @ right))


def _by_component(owners: list[str], factors: Array) -> dict[str, float]:
    """The sum over a component's entries does not depend on how the component defines them."""
    sums: dict[str, complex] = defaultdict(complex)
    for owner, factor in zip(owners, factors.tolist(), strict=True):
        sums[owner] += factor
    total = sum(map(abs, sums.values()))
    shares = sorted(((abs(value) / total, name) for name, value in sums.items()), reverse=True)
    return {name: share for share, name in shares if share > 1e-6}


def _is_undetermined(cycle_map: CycleMap, factors: Array) -> bool:
    """Whether a mode that stands still is more than an angle, a held value or one integrator."""
    states = cycle_map.states
    shares = _by_component(states.owners, factors)
    physical = np.abs(factors[states.is_continuous & ~states.is_angle].sum())
    return bool(physical > 0.5 and sum(share > 0.01 for share in shares.values()) > 1)


def _unfolded(cycle_map: CycleMap, eigenvalue: complex, shape: Array, factors: Array) -> complex:
    """The map cannot tell frequencies apart that differ by whole turns in a window.

    So the mode is followed through a window, and takes the frequency that is the strongest in the
    entries that take part. An alternating entry shows it only as sidebands, and counts for little.
    """
    states, times, steady = cycle_map.states, cycle_map.times, cycle_map.steady
    size = cycle_map.perturbation / np.abs(shape).max()
    motion = np.zeros(steady.shape, complex)
    for unit, part in ((1, shape.real), (1j, shape.imag)):
        if part.any():
            motion += unit * states.change(steady, cycle_map.trajectory(size * part)[1])
    harmonics = np.fft.fftfreq(len(times), cycle_map.window / len(times))
    rates = eigenvalue + 2j * np.pi * harmonics
    spectra = np.abs(np.exp(-np.outer(rates, times)) @ motion) ** 2
    is_constant = states.is_angle | (np.ptp(steady, axis=0) < 0.5 * cycle_map.scale)
    weights = np.abs(factors) * np.where(is_constant, 1, ALTERNATING_WEIGHT)
    for line in states.delays:  # A ring's samples stay in their places, so its input speaks for it.
        in_ring = (line.ring <= states.entries) & (states.entries < line.samples.stop)
        weights[states.entries == line.source] += weights[in_ring].sum()
        weights[in_ring] = 0
    return complex(rates[np.argmax(spectra / np.maximum(spectra.sum(axis=0), 1e-300) @ weights)])
