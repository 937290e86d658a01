"""Times the assessment of a century of daily flows. Run: python -m benchmarks.century."""

import csv
import datetime
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.figures import show
from benchmarks.speed import REPEATS
from cosim import site

DAYS = 36_525


def plain_mean(path: Path) -> float:
    """The baseline: read the file in its known format with the standard library, and average."""
    with path.open(encoding="utf-8") as file:
        rows = [*csv.reader(file, delimiter=";")][1:]
    flows = {datetime.datetime.strptime(day, "%d.%m.%Y"): float(flow) for day, flow in rows}
    return sum(flows.values()) / len(flows)


def main() -> None:
    noise = np.random.default_rng(0).normal(0, 0.4, DAYS)
    flows = 0.1 * np.exp(np.sin(2 * np.pi * np.arange(DAYS) / 365.25) + noise)
    days = (datetime.date(1920, 1, 1) + datetime.timedelta(k) for k in range(DAYS))
    lines = (f"{day:%d.%m.%Y};{flow:.4f}\n" for day, flow in zip(days, flows, strict=True))
    with tempfile.TemporaryDirectory() as folder:
        record = Path(folder, "record.csv")
        record.write_text("date;flow [m3/s]\n" + "".join(lines), encoding="utf-8")
        site.example(folder)
        text = Path(folder, "hill-stream.toml").read_text("utf-8")
        start, end = text.index("monthly"), text.index("catchment")
        (path := Path(folder, "site.toml")).write_text(
            f'{text[:start]}record = "record.csv"\n{text[end:]}'
        )

        command = [sys.executable, "-m", "cosim", "site", "assess", str(path), "--out", folder]
        site.assess(path)
        command_times, call_times, ratios = [], [], []
        for _ in range(REPEATS):
            began = time.perf_counter()
            subprocess.run(command, check=True, capture_output=True)
            ran = time.perf_counter()
            assessment, called = site.assess(path), time.perf_counter()
            assert assessment.flows
            assert abs(plain_mean(record) / assessment.flows.mean - 1) < 1e-9
            command_times.append(ran - began)
            call_times.append(called - ran)
            ratios.append(call_times[-1] / (time.perf_counter() - called))
    print("| Measure | Median | Range |\n| --- | --- | --- |")
    show("Whole command, with its report", command_times, " s")
    show("The call in Python", call_times, " s")
    show("The call, relative to only reading the file with `csv` and `strptime`", ratios, "")


if __name__ == "__main__":
    main()
