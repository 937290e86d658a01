"""Works out the interval of time that each value of a record covers."""

import numpy as np
from numpy.typing import NDArray

Times = NDArray[np.datetime64]
DAY = 86400


def periods(times: Times, order: str) -> tuple[Times, Times, str]:
    """Return each interval's beginning and end, and a description such as "daily".

    `times` must be strictly increasing. `order` is that of `Dates`.
    """
    months = times.astype("M8[M]")
    day = (times.astype("M8[D]") - months).astype(int) + 1
    steps = np.diff(times).astype(np.int64)
    typical_step = float(np.median(steps)) if steps.size else DAY

    def calendar(unit: str, kind: str) -> tuple[Times, Times, str]:
        begin = times.astype(f"M8[{unit}]")
        return begin.astype("M8[s]"), (begin + 1).astype("M8[s]"), kind

    def all_differ(keys: NDArray[np.generic]) -> bool:
        return len(np.unique(keys)) == len(times)

    is_regular = len(np.unique(np.minimum(day, 28))) <= 3
    if order == "y" or (
        typical_step > 360 * DAY and is_regular and all_differ(times.astype("M8[Y]"))
    ):
        return calendar("Y", "yearly")
    if "d" not in order or (27 * DAY < typical_step < 32 * DAY and all_differ(months)):
        return calendar("M", "monthly")
    is_numbered_by_thirds = day.max() == 3 and len(times) > 6 and all_differ(times.astype("M8[D]"))
    third = day - 1 if is_numbered_by_thirds else np.minimum((day - 1) // 10, 2)
    if is_numbered_by_thirds or (
        7.5 * DAY < typical_step < 12 * DAY
        and is_regular
        and all_differ(3 * months.astype(int) + third)
    ):
        begin = months.astype("M8[D]") + 10 * third
        end = np.where(third == 2, (months + 1).astype("M8[D]"), begin + 10)
        return begin.astype("M8[s]"), end.astype("M8[s]"), "ten-day"
    if all_differ(times.astype("M8[D]")) and np.mean(steps < 1.5 * DAY) > 0.3:
        return calendar("D", "daily")

    lengths = np.append(steps, typical_step)
    lengths = np.where(lengths > max(2.5 * typical_step, 3600), typical_step, lengths)
    every = (
        f"{typical_step / DAY:.3g} days" if typical_step >= DAY else f"{typical_step / 60:.4g} min"
    )
    return (
        times,
        times + lengths.astype("m8[s]"),
        f"about every {every}, each lasting until the next",
    )
