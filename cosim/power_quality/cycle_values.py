"""Measures three phase voltages cycle by cycle, as a power-quality instrument does."""

import abc

import numpy as np

from cosim.master.zero_crossings import rising_crossings
from cosim.power_quality.time_series import TimeSeries
from cosim.support.arrays import Array
from cosim.system.experiment import HARMONICS, HIGHEST_HARMONIC, Limits, is_three_phase
from cosim.system.signals import Signal

LONGEST, SHORTEST = 3, 0.25
"""The limits on a cycle's length, in nominal periods. A longer one counts as a dead supply."""
DEAD = 0.01
"""A swing smaller than this, per unit of the nominal voltage, makes no zero crossing."""
FREQUENCY_CYCLES = 5
"""The frequency is a mean over this many cycles, since a phase jump distorts a single cycle."""

_PHASE_ROTATION = np.exp(2j * np.pi / 3 * np.arange(3))
AXIS = np.array([1, -0.5 + 3**0.5 / 8, -0.5 - 3**0.5 / 8]) * 2 / 3
"""The weights of the phases in the waveform whose zero crossings are found.

The axis lies along no phase or pair of phases, so no ordinary fault makes that waveform zero.
"""


class CycleReadings(abc.ABC):
    """The frequency, the RMS voltage and the readings `names` of each cycle, all per unit.

    The cycles are those of the first node. The voltage has a column for each pair of conductors at
    each node, and the other readings are the worst of them all.
    """

    signals: list[Signal]

    def __init__(self, limits: Limits, names: list[str]) -> None:
        self._period, self._names = 1 / limits.frequency, names
        self._base = np.repeat(limits.phase_voltages, 3)
        self._pairs = [np.array([*map(_weights, pairs)]) for pairs in limits.across]
        self._three_phase = [k for k, own in enumerate(limits.across) if is_three_phase(own)] or [0]
        self.blocks: list[Array] = []
        """A row for each cycle: its begin and end, whether it was live, the readings `names`, and
        the mean square of each pair of conductors in each half of the cycle."""

    @abc.abstractmethod
    def add(self, time: Array, values: Array) -> None:
        """`values` has a column for each of the `signals`."""

    def readings(self) -> dict[str, TimeSeries]:
        """Frequency and voltage are deviations from nominal.

        Each reading has the time at which its cycle ends.
        """
        names, pairs = self._names, sum(map(len, self._pairs))
        read = np.vstack([np.empty((0, 3 + len(names) + 2 * pairs)), *self.blocks])
        begin, end, live = read[:, :3].T
        cycles, durations = (_last_sums(each, FREQUENCY_CYCLES) for each in (live, end - begin))
        # With each column in one piece, NumPy compares the columns many times as fast.
        halves = np.asfortranarray(read[:, -2 * pairs :].reshape(-1, pairs))
        times = np.column_stack([(begin + end) / 2, end]).ravel()
        return {
            "frequency": TimeSeries(end, (cycles / durations * self._period - 1)[:, None]),
            "voltage": TimeSeries(times[1:], np.sqrt((halves[1:] + halves[:-1]) / 2) - 1),
            **{name: TimeSeries(end, read[:, k, None]) for k, name in enumerate(names, start=3)},
        }


class CycleValues(CycleReadings):
    """The readings of waveforms, which include the THD and the harmonics that have limits."""

    def __init__(self, limits: Limits, step: float) -> None:
        self._orders = {key: order for key, order in HARMONICS.items() if key in limits.bounds}
        super().__init__(limits, ["unbalance", "distortion", *self._orders])
        self.signals, self._step = limits.phases, step
        steps = self._period / step
        self._points = int(2 ** np.clip(np.ceil(np.log2(steps)), 4, 10))
        self._harmonics = max(2, min(HIGHEST_HARMONIC, int(steps / 2), self._points // 2 - 1))
        window = np.hanning(2 * int(steps / 12) + 3)[1:-1]  # It filters out notches.
        self._window = window / window.sum()
        self._rows = np.empty((0, 1 + len(limits.phases)))
        self._edge: float | None = None
        self._on_crossing = False

    def add(self, time: Array, values: Array) -> None:
        rows = np.vstack([self._rows, np.column_stack([time, values / self._base])])
        self._rows = rows
        if len(rows) <= len(self._window):
            return
        if spans := self._complete_cycles(rows):
            self.blocks.append(self._measure(rows, np.array(spans)))
        first = int(np.searchsorted(rows[:, 0], self._edge or 0)) - len(self._window) - 2
        self._rows = rows[max(0, first) :]

    def _complete_cycles(self, rows: Array) -> list[tuple[float, float, bool]]:
        """The begin and end of each new cycle, and whether the supply was live in it.

        A dead supply is cut into nominal periods.
        """
        half = len(self._window) // 2
        time = rows[half : len(rows) - half, 0]
        wave = np.convolve(rows[:, 1:4] @ AXIS, self._window, "valid")
        crossings = np.interp(rising_crossings(wave, DEAD), np.arange(len(time)), time)

        spans, edge = [], float(time[0]) if self._edge is None else self._edge
        for k, reached in enumerate([*crossings.tolist(), float(time[-1])]):
            while reached - edge > LONGEST * self._period:
                spans.append((edge, edge + self._period, False))
                edge, self._on_crossing = edge + self._period, False
            if k < len(crossings) and reached - edge > SHORTEST * self._period:
                if self._on_crossing:
                    spans.append((edge, reached, True))
                edge, self._on_crossing = reached, True
        self._edge = edge
        return spans

    def _measure(self, rows: Array, spans: Array) -> Array:
        begin, end, live = spans.T
        instants = (
            begin[:, None] + np.outer(end - begin, np.arange(self._points) + 0.5) / self._points
        )
        # Linear interpolation between steps weakens each harmonic by this factor.
        orders = np.arange(1, self._harmonics + 1)
        gain = np.sinc(np.minimum(np.outer(self._step / (end - begin), orders), 0.5)) ** 2
        unbalance, worst = np.zeros(len(spans)), np.zeros((len(spans), 1 + len(self._orders)))
        squares = []
        for node, pairs in enumerate(self._pairs):
            phases = rows[:, 1 + 3 * node : 4 + 3 * node].T
            waves = np.stack([np.interp(instants, rows[:, 0], each) for each in phases], axis=1)
            halves = (pairs @ waves).reshape(len(spans), len(pairs), 2, -1)
            squares.append((halves**2).mean(axis=3).transpose(0, 2, 1) / gain[:, :1, None] ** 2)
            spectrum = np.fft.rfft(waves)[..., orders] * (2**0.5 / self._points) / gain[:, None]
            worst = np.maximum(worst, self._distortion(np.abs(pairs @ spectrum)))
            if node in self._three_phase:
                unbalance = np.maximum(unbalance, unbalance_of(spectrum[..., 0]))
        by_half = np.concatenate(squares, axis=2).reshape(len(spans), -1)
        return np.column_stack([begin, end, live, live * unbalance, live[:, None] * worst, by_half])

    def _distortion(self, sizes: Array) -> Array:
        """The worst pair's THD and limited harmonics. `sizes` is by cycle, pair and order."""
        fundamental = sizes[..., :1]
        ratios = np.where(fundamental > 10 * DEAD, sizes / np.maximum(fundamental, DEAD), 0)
        single = (ratios[..., k - 1 : k].max(axis=(1, 2), initial=0) for k in self._orders.values())
        return np.column_stack([np.linalg.norm(ratios[..., 1:], axis=2).max(axis=1), *single])


def unbalance_of(phasors: Array) -> Array:
    positive, negative = (
        np.abs(phasors @ turn) / 3 for turn in (_PHASE_ROTATION, _PHASE_ROTATION.conj())
    )
    ratio: Array = negative / np.maximum(positive, DEAD)
    return ratio


def _weights(pair: str) -> Array:
    """The weights of the phase voltages in the voltage across a pair, per unit of its nominal."""
    weights = np.array([(phase == pair[0]) - (phase == pair[1]) for phase in "abc"], float)
    return weights if "n" in pair else weights / 3**0.5


def _last_sums(values: Array, count: int) -> Array:
    return np.convolve(values, np.ones(count))[: len(values)] if len(values) else values
