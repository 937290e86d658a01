"""Estimates the size of a run's rows before the run, and warns if they are large."""

import math

from cosim.system.plant import Plant

CSV_BYTES, BINARY_BYTES = 15, 8
"""The size of one value. In a CSV file it has twelve digits, a point, a comma and often a sign."""
LARGE, LARGE_IF_ASKED = 150e6, 2e9
"""The sizes that draw a warning, without and with `record.every`. The first is below 200 MB by
the most that the estimate can fall short, which is when every value has an exponent."""
_SUGGESTED = 20e6


def size_warnings(
    plant: Plant, where: str = "to results.csv", *, value_bytes: int = CSV_BYTES, runs: int = 1
) -> list[str]:
    """One warning, with the size and the remedy, if `runs` of the plant write much to disk."""
    experiment, signals = plant.experiment, len(plant.experiment.recorded)
    size = runs * experiment.most_rows * (1 + signals) * value_bytes
    is_asked = "every" in plant.origin.raw.get("record", {}) and not plant.lead_up
    if size < (LARGE_IF_ASKED if is_asked else LARGE):
        return []
    interval = experiment.record_every * experiment.step
    amount = f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{round(size / 1e6, -1):.0f} MB"
    # The shortest of 1, 2, 5, 10, ... ms that is a whole number of steps and makes the rows small.
    least = min(interval * size / _SUGGESTED, max(experiment.stop - experiment.start, interval))
    power = 10.0 ** math.floor(math.log10(least))
    wanted = next(digit * power for digit in (1, 2, 5, 10) if digit * power >= least)
    every = math.ceil(wanted / experiment.step - 1e-6) * experiment.step
    subject = f"the {runs:,} runs" if runs > 1 else "the run"
    remedy = f'set record.every, as in --set "record.every={every:.10g} s"'
    remedy = "shorten the rerun with --rerun-for" if plant.lead_up else remedy
    return [
        f"{subject} will write about {amount} {where}, with {signals:,} signals every "
        f"{interval:g} s; to write less, {remedy}, or list fewer record.signals"
    ]
