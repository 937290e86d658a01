"""Runs a plant in waveforms and in phasors, and compares the signals of some of its components.

Both runs are averaged over the same short windows. A signal that alternates is compared by the RMS
phasor of its fundamental, and a port's current by its angle to that port's voltage too.
"""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cosim.component.declarations import Angle
from cosim.component.ports import ThreePhase
from cosim.equations.tracing import trace
from cosim.phasors.form import phasor_form
from cosim.simulation.batch import BatchSimulation
from cosim.support.arrays import Array
from cosim.system.plant import Plant
from cosim.system.signals import Signal

WINDOW = 0.1
"""Seconds. So long a Hann window leaves 0.1 % of a ripple of 80 Hz or more in a mean."""
TRANSIENT = 0.1
"""Phasor mode promises nothing for this many seconds after an event."""
LONGEST = 5.0
"""The runs end at most this many seconds after the first event."""
STILL = 2e-3
"""A signal is steady if it moves by less than this fraction of its size from window to window."""

_AXIS = np.array([1, -0.28, -0.72])
"""The weights of the phases in the reference voltage, which no ordinary fault makes zero."""

Columns = Mapping[str, NDArray[Any]]
"""The time, and the signals of one component by their variables' names."""


@dataclass(frozen=True)
class Difference:
    component: str
    is_steady: bool
    share: float
    """The difference, as a fraction of the signal's size."""
    text: str


@dataclass(frozen=True)
class Comparison:
    differences: list[Difference]
    """Each signal's largest in a steady state, and its largest at other times."""
    cautions: list[str]
    """The warnings that only the run in phasors has."""


def compare_modes(waveform: Plant, phasor: Plant, components: Sequence[str]) -> Comparison:
    """The `components` must have equations. Raises CosimError if either run fails."""
    signals = dict(each for name in components for each in _signals(waveform, name))
    first = min((event.time for event in waveform.events), default=waveform.experiment.start)
    stop = min(waveform.experiment.stop, first + LONGEST)
    parts = [replace(s, variable=s.variable + part) for s, own in signals.items() for part in own]
    envelopes, cautions = _run(phasor, parts, stop)
    waves, usual = _run(waveform, [*signals], stop)
    windows = [*_windows(waveform, stop)]
    differences: list[Difference] = []
    for name in components:
        own = [signal for signal in signals if signal.component == name]
        alternating = [signal.variable for signal in own if signals[signal][1:]]
        ports = [p for p, kind in waveform.components[name].ports.items() if kind is ThreePhase]
        analytic = {**envelopes[name]}
        analytic |= {v: analytic[f"{v}.re"] + 1j * analytic[f"{v}.im"] for v in alternating}
        expected, found = (
            np.array([_read(each, window, own, alternating, ports) for window in windows]).T
            for each in (waves[name], analytic)
        )
        times = np.mean(windows, axis=1)
        differences += _differences(waveform, own, times, times < first, expected, found)
    no_digits = dict.fromkeys(b"0123456789.-+e")
    known = {each.translate(no_digits) for each in usual}
    return Comparison(differences, [w for w in cautions if w.translate(no_digits) not in known])


def _signals(plant: Plant, name: str) -> Iterator[tuple[Signal, tuple[str, ...]]]:
    """Each public variable but angles, with the suffixes of its outputs in phasor mode."""
    variant = plant.traces[name].variant
    outputs = phasor_form(trace(replace(variant, in_phasors=True))).dae.outputs
    for each in variant.variables.values():
        if each.name in outputs and not isinstance(each.declaration, Angle):
            parts = (".re", ".im") if f"{each.name}.re" in outputs else ("",)
            yield Signal(name, each.name, each.unit), parts


def _run(plant: Plant, signals: list[Signal], stop: float) -> tuple[dict[str, Columns], list[str]]:
    recorded, blocks = {signal.path: signal for signal in signals}, []
    changed = plant.with_experiment(recorded=recorded, record_every=1, stop=stop, limits=None)
    with BatchSimulation(changed) as simulation:
        simulation.sink = lambda rows: blocks.append(rows.copy())
        for _ in simulation.blocks():
            pass
    time, *values = np.vstack(blocks).T
    columns: dict[str, dict[str, Array]] = {s.component: {"time": time} for s in signals}
    for signal, own in zip(signals, values, strict=True):
        columns[signal.component][signal.variable] = own
    return {**columns}, simulation.warnings


def _windows(plant: Plant, stop: float) -> Iterator[tuple[float, float]]:
    """They end at the events and at `stop`. One before the first event may be shorter."""
    start = plant.experiment.start
    edges = [start, *sorted({e.time for e in plant.events if start < e.time < stop}), stop]
    yield max(start, edges[1] - WINDOW), edges[1]
    for begin, end in itertools.pairwise(edges[1:]):
        for k in range(int((end - begin - TRANSIENT) / WINDOW + 1e-6), 0, -1):
            yield end - k * WINDOW, end - (k - 1) * WINDOW


def _read(
    columns: Columns,
    window: tuple[float, float],
    signals: list[Signal],
    alternating: list[str],
    ports: list[str],
) -> list[complex]:
    """Each signal's mean, or its RMS phasor. Only a port's current keeps an angle."""
    inside = slice(*np.searchsorted(columns["time"], window))
    time = columns["time"][inside]
    weights = np.sin(np.pi * (time - window[0]) / (window[1] - window[0])) ** 2
    weights /= weights.sum()
    kernels = {}
    for port in ports:
        voltages = [columns[v][inside] for v in alternating if v.startswith(f"{port}.v")]
        if voltages:
            kernels[port] = _kernel(time, weights, np.dot(_AXIS[: len(voltages)], voltages))
    found = []
    for signal in signals:
        values, (port, _, variable) = (
            columns[signal.variable][inside],
            signal.variable.partition("."),
        )
        if signal.variable not in alternating or not kernels:
            found.append(weights @ values)
        elif port in kernels and variable.startswith("i"):
            found.append(kernels[port] @ values)
        else:
            found.append(max(abs(kernel @ values) for kernel in kernels.values()))
    return found


def _kernel(time: Array, weights: Array, voltage: NDArray[Any]) -> NDArray[Any]:
    """What gives a signal's RMS phasor at the voltage's frequency, referred to the voltage."""
    count, is_wave = 32 * len(time), not np.iscomplexobj(voltage)
    spectrum = np.fft.fft(weights * voltage, count)
    k = int(np.abs(spectrum[: count // 2] if is_wave else spectrum).argmax())
    angles = 2 * np.pi * k * np.arange(len(time)) / count + np.angle(spectrum[k])
    kernel: NDArray[Any] = weights * np.exp(-1j * angles) * (2**0.5 if is_wave else 1)
    return kernel


def _differences(
    plant: Plant,
    signals: list[Signal],
    times: Array,
    is_undisturbed: NDArray[np.bool_],
    expected: NDArray[Any],
    found: NDArray[Any],
) -> Iterator[Difference]:
    """A signal's size is its peak, or a tenth of the largest in its unit if that is more."""
    peaks = np.maximum(np.abs(expected), np.abs(found)).max(axis=1)
    for signal, peak, wanted, got in zip(signals, peaks, expected, found, strict=True):
        largest = max(each for s, each in zip(signals, peaks, strict=True) if s.unit == signal.unit)
        size = max(peak, largest / 10, 1e-3)
        moves = np.maximum(*(np.abs(np.diff(each, prepend=np.inf)) for each in (wanted, got)))
        is_still, shares = is_undisturbed | (moves < STILL * size), np.abs(got - wanted) / size
        # A switching by the plant itself has a transient too, so a difference must last.
        neighbours = np.maximum(np.append(shares[1:], 0), np.append(0, shares[:-1]))
        lasting = np.where(is_still, shares, np.minimum(shares, neighbours))
        for is_steady in {*is_still.tolist()}:
            k = int(np.where(is_still == is_steady, lasting, -1).argmax())
            text = (
                f"{plant.written_path(signal)} is {_shown(got[k], signal.unit)} in phasors and "
                f"{_shown(wanted[k], signal.unit)} in waveforms at {times[k]:.3g} s"
                f"{', where it is steady' * is_steady}: they differ by {shares[k]:.1%} of its size"
            )
            yield Difference(signal.component, is_steady, float(lasting[k]), text)


def _shown(value: complex, unit: str) -> str:
    unit = "" if unit == "1" else f" {unit}"
    if not value.imag:
        return f"{value.real:.5g}{unit}"
    return f"{abs(value):.5g}{unit} at {np.angle(value, deg=True):.1f} degrees"
