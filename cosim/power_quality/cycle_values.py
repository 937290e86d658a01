"""Measures three phase voltages cycle by cycle, as a power-quality instrument does."""

import numpy as np

from cosim.master.zero_crossings import rising_crossings
from cosim.power_quality.time_series import TimeSeries
from cosim.support.arrays import Array

LONGEST, SHORTEST = 3, 0.25
"""The limits on a cycle's length, in nominal periods. A longer one counts as a dead supply."""
DEAD = 0.01
"""A swing smaller than this, per unit of the nominal voltage, makes no zero crossing."""
FREQUENCY_CYCLES = 5
"""The frequency is a mean over this many cycles, since a phase jump distorts a single cycle."""
HARMONICS = 40

_PHASE_ROTATION = np.exp(2j * np.pi / 3 * np.arange(3))
_AXIS = np.array([1, -0.5 + 3**0.5 / 8, -0.5 - 3**0.5 / 8]) * 2 / 3
"""The weights of the phases in the waveform whose zero crossings are found.

The axis lies along no phase or pair of phases, so no ordinary fault makes that waveform zero.
"""


class CycleValues:
    """The frequency, RMS voltage, unbalance and THD of each cycle, all per unit."""

    def __init__(self, frequency: float, voltage: float, step: float) -> None:
        self._period, self._base = 1 / frequency, voltage / 3**0.5
        steps = self._period / step
        self._points = int(2 ** np.clip(np.ceil(np.log2(steps)), 4, 10))
        self._harmonics = max(2, min(HARMONICS, int(steps / 2), self._points // 2 - 1))
        window = np.hanning(2 * int(steps / 12) + 3)[1:-1]  # It filters out notches.
        self._window = window / window.sum()
        self._rows = np.empty((0, 4))
        self._edge: float | None = None
        self._on_crossing = False
        self._readings: list[Array] = []

    def add(self, time: Array, phases: Array) -> None:
        rows = np.vstack([self._rows, np.column_stack([time, phases / self._base])])
        self._rows = rows
        if len(rows) <= len(self._window):
            return
        if spans := self._complete_cycles(rows):
            self._readings.append(self._measure(rows, np.array(spans)))
        first = int(np.searchsorted(rows[:, 0], self._edge or 0)) - len(self._window) - 2
        self._rows = rows[max(0, first) :]

    def readings(self) -> dict[str, TimeSeries]:
        """Frequency and voltage are deviations from nominal.

        Each reading has the time at which its cycle ends.
        """
        read = np.vstack([np.empty((0, 11)), *self._readings])
        begin, end, live, unbalance, distortion = read[:, :5].T
        cycles, durations = (_last_sums(each, FREQUENCY_CYCLES) for each in (live, end - begin))
        halves = read[:, 5:].reshape(-1, 3)
        times = np.column_stack([(begin + end) / 2, end]).ravel()
        return {
            "frequency": TimeSeries(end, (cycles / durations * self._period - 1)[:, None]),
            "voltage": TimeSeries(times[1:], np.sqrt((halves[1:] + halves[:-1]) / 2) - 1),
            "unbalance": TimeSeries(end, unbalance[:, None]),
            "distortion": TimeSeries(end, distortion[:, None]),
        }

    def _complete_cycles(self, rows: Array) -> list[tuple[float, float, bool]]:
        """The begin and end of each new cycle, and whether the supply was live in it.

        A dead supply is cut into nominal periods.
        """
        half = len(self._window) // 2
        time = rows[half : len(rows) - half, 0]
        wave = np.convolve(rows[:, 1:] @ _AXIS, self._window, "valid")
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
        """A row for each cycle: begin, end, live, unbalance, THD, and six mean squares.

        The mean squares are those of the three phases in each half of the cycle.
        """
        begin, end, live = spans.T
        instants = (
            begin[:, None] + np.outer(end - begin, np.arange(self._points) + 0.5) / self._points
        )
        waves = np.stack([np.interp(instants, rows[:, 0], rows[:, k]) for k in (1, 2, 3)], axis=1)
        squares = (waves**2).reshape(len(spans), 3, 2, -1).mean(axis=3).transpose(0, 2, 1)
        spectrum = np.fft.rfft(waves)[..., 1 : self._harmonics + 1] * 2**0.5 / self._points
        fundamental = spectrum[..., 0]
        positive, negative = (
            np.abs(fundamental @ _PHASE_ROTATION) / 3,
            np.abs(fundamental @ _PHASE_ROTATION.conj()) / 3,
        )
        unbalance = live * negative / np.maximum(positive, DEAD)
        harmonics = np.linalg.norm(spectrum[..., 1:], axis=2)
        ratios = np.where(
            np.abs(fundamental) > 10 * DEAD, harmonics / np.maximum(np.abs(fundamental), DEAD), 0
        )
        return np.column_stack(
            [begin, end, live, unbalance, live * ratios.max(axis=1), squares.reshape(-1, 6)]
        )


def _last_sums(values: Array, count: int) -> Array:
    return np.convolve(values, np.ones(count))[: len(values)] if len(values) else values
