"""Observers receive rows as a run proceeds. Each has its own signals and its own interval."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from cosim.master.plan import Recording
from cosim.support.arrays import Array
from cosim.system.signals import DerivedSignal, Signal, underlying


@dataclass(frozen=True)
class Observer:
    """`add` is given blocks of rows, which hold the time and then the `signals`.

    A block stays valid until the next but one. The last row of a run is always given.
    """

    signals: Sequence[Signal]
    every: int
    """The interval between its rows, as a multiple of the step."""
    add: Callable[[Array], object]


class Observers:
    """`recording` is what the step loop must record in order to serve all of them."""

    def __init__(self, observers: Sequence[Observer]) -> None:
        signals = [*dict.fromkeys(underlying(s) for each in observers for s in each.signals)]
        self.recording = Recording(signals, math.gcd(*(each.every for each in observers)))
        places = {signal: k for k, signal in enumerate(signals, start=1)}
        self._observers = [
            (
                each,
                [0, *(places[underlying(signal)] for signal in each.signals)],
                {k: s for k, s in enumerate(each.signals, 1) if isinstance(s, DerivedSignal)},
            )
            for each in observers
        ]
        self.rows_seen = 0

    def add(self, rows: Array, is_last: bool) -> None:
        for observer, columns, derived in self._observers:
            own = rows
            if (stride := observer.every // self.recording.every) > 1:
                due = (self.rows_seen + np.arange(len(rows))) % stride == 0
                due[-1:] |= is_last
                own = rows[due]
            if derived or columns != [*range(rows.shape[1])]:
                own = own.take(columns, axis=1)
            for k, signal in derived.items():
                own[:, k] = signal.scaling.of_all(own[:, k])
            observer.add(own)
        self.rows_seen += len(rows)
