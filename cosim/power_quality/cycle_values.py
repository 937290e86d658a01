"""Read three phase voltages cycle by cycle, as a power-quality instrument does."""

import numpy as np

from cosim.power_quality.time_series import TimeSeries
from cosim.support.arrays import Array

LONGEST, SHORTEST = 3, 0.25
"""Of a cycle, in nominal periods. With no crossing for longer, the supply is not alternating."""
DEAD = 0.01
"""Of the nominal voltage. A smaller swing makes no crossing."""
FREQUENCY_CYCLES = 5
"""The frequency is a mean over these, since a jump of phase upsets any single one."""
HARMONICS = 40

_TURN = np.exp(2j * np.pi / 3 * np.arange(3))
_AXIS = np.array([1, -0.5 + 3**0.5 / 8, -0.5 - 3**0.5 / 8]) * 2 / 3
"""It lies on no phase or pair of phases, so that no ordinary fault silences it."""


class CycleValues:
    """Voltages are taken per unit of the nominal phase voltage, and readings are per unit too."""

    def __init__(self, frequency: float, voltage: float, step: float) -> None:
        self._period, self._base = 1 / frequency, voltage / 3**0.5
        steps = self._period / step
        self._points = int(2 ** np.clip(np.ceil(np.log2(steps)), 4, 10))
        self._harmonics = max(2, min(HARMONICS, int(steps / 2), self._points // 2 - 1))
        window = np.hanning(2 * int(steps / 12) + 3)[1:-1]  # It smooths notches away.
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
        if spans := self._divide(rows):
            self._readings.append(self._read(rows, np.array(spans)))
        first = int(np.searchsorted(rows[:, 0], self._edge or 0)) - len(self._window) - 2
        self._rows = rows[max(0, first) :]

    def courses(self) -> dict[str, TimeSeries]:
        """Frequency and voltage are deviations from nominal. Each reading ends at its time."""
        read = np.vstack([np.empty((0, 11)), *self._readings])
        begin, end, live, unbalance, distortion = read[:, :5].T
        counted, lasted = (_last_sums(each, FREQUENCY_CYCLES) for each in (live, end - begin))
        halves = read[:, 5:].reshape(-1, 3)
        times = np.column_stack([(begin + end) / 2, end]).ravel()
        return {
            "frequency": TimeSeries(end, (counted / lasted * self._period - 1)[:, None]),
            "voltage": TimeSeries(times[1:], np.sqrt((halves[1:] + halves[:-1]) / 2) - 1),
            "unbalance": TimeSeries(end, unbalance[:, None]),
            "distortion": TimeSeries(end, distortion[:, None]),
        }

    def _divide(self, rows: Array) -> list[tuple[float, float, bool]]:
        """The cycles that are now complete. A dead supply is cut into nominal periods."""
        half = len(self._window) // 2
        time = rows[half : len(rows) - half, 0]
        wave = np.convolve(rows[:, 1:] @ _AXIS, self._window, "valid")
        rises = np.flatnonzero((wave[:-1] < 0) & (wave[1:] >= 0))
        armed = np.unique(np.searchsorted(rises, np.flatnonzero(wave < -DEAD)))
        at = rises[armed[armed < len(rises)]]
        crossings = time[at] + (time[at + 1] - time[at]) * wave[at] / (wave[at] - wave[at + 1])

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

    def _read(self, rows: Array, spans: Array) -> Array:
        begin, end, live = spans.T
        instants = (
            begin[:, None] + np.outer(end - begin, np.arange(self._points) + 0.5) / self._points
        )
        waves = np.stack([np.interp(instants, rows[:, 0], rows[:, k]) for k in (1, 2, 3)], axis=1)
        squares = (waves**2).reshape(len(spans), 3, 2, -1).mean(axis=3).transpose(0, 2, 1)
        spectrum = np.fft.rfft(waves)[..., 1 : self._harmonics + 1] * 2**0.5 / self._points
        first = spectrum[..., 0]
        positive, negative = np.abs(first @ _TURN) / 3, np.abs(first @ _TURN.conj()) / 3
        unbalance = live * negative / np.maximum(positive, DEAD)
        harmonics = np.linalg.norm(spectrum[..., 1:], axis=2)
        shares = np.where(np.abs(first) > 10 * DEAD, harmonics / np.maximum(np.abs(first), DEAD), 0)
        return np.column_stack(
            [begin, end, live, unbalance, live * shares.max(axis=1), squares.reshape(-1, 6)]
        )


def _last_sums(values: Array, count: int) -> Array:
    return np.convolve(values, np.ones(count))[: len(values)] if len(values) else values
