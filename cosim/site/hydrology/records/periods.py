"""The time that each value of a record stands for."""

import numpy as np
from numpy.typing import NDArray

Times = NDArray[np.datetime64]
DAY = 86400


def periods(times: Times, order: str) -> tuple[Times, Times, str]:
    """The begin and the end of each, and the kind of record. `times` are in order and differ."""
    months = times.astype("M8[M]")
    day = (times.astype("M8[D]") - months).astype(int) + 1
    steps = np.diff(times).astype(np.int64)
    usual = float(np.median(steps)) if steps.size else DAY

    def calendar(unit: str, kind: str) -> tuple[Times, Times, str]:
        begin = times.astype(f"M8[{unit}]")
        return begin.astype("M8[s]"), (begin + 1).astype("M8[s]"), kind

    def alone(keys: NDArray[np.generic]) -> bool:
        return len(np.unique(keys)) == len(times)

    is_regular = len(np.unique(np.minimum(day, 28))) <= 3
    if order == "y" or (usual > 360 * DAY and is_regular and alone(times.astype("M8[Y]"))):
        return calendar("Y", "yearly")
    if "d" not in order or (27 * DAY < usual < 32 * DAY and alone(months)):
        return calendar("M", "monthly")
    counted = (
        day.max() == 3 and len(times) > 6 and alone(times.astype("M8[D]"))
    )  # 1, 2, 3 in each month.
    third = day - 1 if counted else np.minimum((day - 1) // 10, 2)
    if counted or (
        7.5 * DAY < usual < 12 * DAY and is_regular and alone(3 * months.astype(int) + third)
    ):
        begin = months.astype("M8[D]") + 10 * third
        end = np.where(third == 2, (months + 1).astype("M8[D]"), begin + 10)
        return begin.astype("M8[s]"), end.astype("M8[s]"), "ten-day"
    if alone(times.astype("M8[D]")) and np.mean(steps < 1.5 * DAY) > 0.3:
        return calendar("D", "daily")

    lengths = np.append(steps, usual)
    lengths = np.where(lengths > max(2.5 * usual, 3600), usual, lengths)
    every = f"{usual / DAY:.3g} days" if usual >= DAY else f"{usual / 60:.4g} min"
    return (
        times,
        times + lengths.astype("m8[s]"),
        f"about every {every}, each lasting until the next",
    )
