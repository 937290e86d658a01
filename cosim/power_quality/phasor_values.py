"""Measures phasors cycle by cycle, to give the readings that their waveforms would give."""

import numpy as np

from cosim.power_quality.cycle_values import AXIS, DEAD, LONGEST, CycleReadings, unbalance_of
from cosim.support.arrays import Array
from cosim.system.experiment import Limits
from cosim.system.plant import node_member
from cosim.system.signals import Signal


class PhasorValues(CycleReadings):
    """A cycle ends where the first node's waveform would cross zero. There is no distortion.

    A row stands for the whole step that it ends, since an event acts from the start of a step.
    """

    def __init__(self, limits: Limits) -> None:
        super().__init__(limits, ["unbalance"])
        members = [*map(node_member, limits.nodes)]
        parts = [f"v_{phase}.{part}" for phase in "abc" for part in ("re", "im")]
        self.signals = [Signal(members[0], "frame_frequency", "Hz")]
        self.signals += (Signal(member, part, "V") for member in members for part in parts)
        self._rows = np.empty((1 + len(self.signals), 0))
        """From the last row before the present cycle on. It has a column for each row."""
        self._turns: float | None = None
        """The cycles from the start of the present one to the first of those rows."""

    def add(self, time: Array, values: Array) -> None:
        rows = np.hstack([self._rows, np.vstack([time, values.T])])
        time, frame = rows[:2]
        phasors = (rows[2::2] + 1j * rows[3::2]) / self._base[:, None]
        reference = AXIS @ phasors[:3]
        if self._turns is None:
            self._turns = (np.angle(reference[0]) / (2 * np.pi) + 0.25) % 1 - 1
        steps, live = self._turns_of_steps(time, frame, reference)
        turns = self._turns + np.concatenate([[0], np.cumsum(steps)])
        whole = max(int(turns[-1]), 0)
        if whole:
            edges = np.interp(np.arange(whole + 1), turns, time)
            self.blocks.append(self._measure(time, phasors, live, edges))
        first = max(int(np.searchsorted(turns, whole, "right")) - 1, 0)
        self._rows, self._turns = rows[:, first:].copy(), turns[first] - whole

    def _turns_of_steps(self, time: Array, frame: Array, reference: Array) -> tuple[Array, Array]:
        """The cycles in each step, and whether the supply is live in it.

        A dead supply is cut into nominal periods.
        """
        live = (2**0.5 * np.abs(reference) > DEAD) & (frame * self._period * LONGEST > 1)
        live, lengths = live[1:] & live[:-1], np.diff(time)
        slip = np.angle(reference[1:] * reference[:-1].conj()) / (2 * np.pi)
        turns = np.maximum(lengths * (frame[1:] + frame[:-1]) / 2 + slip, 0)
        return np.where(live, turns, lengths / self._period), live.astype(float)

    def _measure(self, time: Array, phasors: Array, live: Array, edges: Array) -> Array:
        lengths = np.diff(time)

        def means(values: Array, ends: Array) -> Array:
            areas = np.concatenate([[0], np.cumsum(lengths * values)])
            found: Array = np.diff(np.interp(ends, time, areas)) / np.diff(ends)
            return found

        halves = np.interp(np.arange(2 * len(edges) - 1) / 2, np.arange(len(edges)), edges)
        unbalance = np.zeros(len(lengths))
        squares: list[Array] = []
        for node, pairs in enumerate(self._pairs):
            own = phasors[3 * node : 3 * node + 3, 1:]
            squares += (means(each.real**2 + each.imag**2, halves) for each in pairs @ own)
            if node in self._three_phase:
                unbalance = np.maximum(unbalance, unbalance_of(own.T))
        is_live = means(live, edges) > 0.5
        by_half = [each[half::2] for half in (0, 1) for each in squares]
        found = [edges[:-1], edges[1:], is_live, is_live * means(unbalance, edges), *by_half]
        return np.array(found).T
