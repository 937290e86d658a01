"""Speed and memory of the example `village-day`. Run: python -m benchmarks.day (Linux or macOS)."""

import cosim
from benchmarks.figures import show
from benchmarks.speed import command

DAY, SAMPLE, REPEATS = 86400, 20, 3
"""The waveform run covers SAMPLE seconds, since each of its steps costs about the same."""
WAVEFORMS = {"simulation.mode": "waveform", "simulation.stop": SAMPLE}


def main() -> None:
    print("| Measure | Median | Range |\n| --- | --- | --- |")
    # First, while this process is small: a child's peak memory counts what it was forked from.
    command("--set=simulation.stop=1 h", scenario="village-day")
    (seconds, one), (_, three) = (
        command(f"--set=simulation.stop={days * DAY}", scenario="village-day") for days in (1, 3)
    )
    show("The whole command", [seconds], " s")
    show("Peak memory of three days relative to one", [three / one])
    for name, limits in (("as it is", {}), ("with limits", {"limits.preset": "en-50160-island"})):
        times, ratios = [], []
        for _ in range(REPEATS):
            sample = cosim.run("village-day", set=limits | WAVEFORMS)
            times.append(cosim.run("village-day", set=limits).stepping_seconds)
            ratios.append(sample.stepping_seconds * DAY / SAMPLE / times[-1])
        show(f"Stepping the day {name}", times, " s")
        show(f"Speed of stepping relative to waveforms, {name}", ratios)


if __name__ == "__main__":
    main()
