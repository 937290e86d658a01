"""Rows of the tables in docs/performance.md."""

import statistics
from collections.abc import Iterable

REPEATS = 5


def show(name: str, measured: Iterable[float], unit: str = "") -> None:
    values = sorted(measured)
    middle = statistics.median(values)
    print(f"| {name} | {middle:.3g}{unit} | {values[0]:.3g} to {values[-1]:.3g} |", flush=True)
