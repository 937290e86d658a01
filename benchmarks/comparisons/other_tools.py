"""Every example, exported and run in OMSimulator and PyFMI, beside cosim's own run.

Run: python -m benchmarks.comparisons.other_tools [EXAMPLE ...]
OpenModelica's folder of programs must be on the path, and its `python3` must have PyFMI.

The error is the largest difference of any recorded signal in any recorded row, over the largest
magnitude of that signal in cosim's run. Rows are compared at the same time, with no allowance for a
shift. OMSimulator gets the file alone, so it takes the times and the step that the export states.
"""

import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import cosim
from cosim.registry.plugins import discover

LIMITS = {".fmu": 1e-3, ".ssp": 1e-2}
TOOLS = ("OMSimulator", "PyFMI")


class Error(NamedTuple):
    size: float
    signal: str
    time: float


def examples() -> list[str]:
    """A day in phasors is left out, since it exports as one FMU only."""
    return sorted(discover().examples.keys() - {"village-day"})


def run_in(tool: str, folder: Path, files: list[str], interval: float) -> Iterator[pd.DataFrame]:
    """The tool's results for each file, with the signals named as the FMUs name them."""
    programs = Path(shutil.which("OMSimulator") or "").parent
    script = Path(__file__).with_name("run_in_pyfmi.py")
    commands: list[list[str | Path]] = [[programs / "python3", "-I", script, str(interval), *files]]
    if tool == "OMSimulator":
        commands = [[programs / tool, f"--resultFile={file}.csv", file] for file in files]
    for command in commands:
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        if done.returncode or "error:" in done.stdout + done.stderr:
            raise RuntimeError(f"{tool} failed:\n{(done.stdout + done.stderr)[-2000:]}")
    for out in (folder / f"{file}.csv" for file in files):
        rows = pd.read_csv(out, skipinitialspace=True)
        out.unlink()
        if tool == "OMSimulator":  # It begins each name with the model, system and component.
            rows = rows.rename(columns=lambda name: re.sub(r"^(\w+\.){3}", "", name))
        # A signal between two FMUs is listed for both. They agree in the last row at each time.
        yield rows.loc[:, ~rows.columns.duplicated()].drop_duplicates("time", keep="last")


def largest_error(theirs: pd.DataFrame, ours: cosim.Results) -> Error:
    times = theirs["time"].to_numpy()
    slack = 1e-4 * (ours.time[1] - ours.time[0])  # The tools add up their steps, with rounding.
    rows = np.searchsorted(times, ours.time - slack).clip(max=len(times) - 1)
    if abs(times[rows] - ours.time).max() > slack:
        raise RuntimeError("the tool has no row at one of the recorded times")
    errors = []
    for name in ours:
        differences = np.nan_to_num(abs(theirs[name].to_numpy()[rows] - ours[name]), nan=np.inf)
        size = differences.max() / max(abs(ours[name]).max(), sys.float_info.min)
        errors.append(Error(size, name, ours.time[differences.argmax()]))
    return max(errors)


def compare(
    example: str, folder: Path, overrides: Mapping[str, object] | None = None
) -> dict[tuple[str, str], Error]:
    """The error of each kind of file in each tool."""
    ours, files = cosim.run(example, set=overrides), [example + suffix for suffix in LIMITS]
    for file in files:
        cosim.export(example, folder / file, set=overrides)
    interval = ours.time[1] - ours.time[0]
    theirs = {tool: [*run_in(tool, folder, files, interval)] for tool in TOOLS}
    return {
        (suffix, tool): largest_error(theirs[tool][k], ours)
        for k, suffix in enumerate(LIMITS)
        for tool in TOOLS
    }


def main() -> None:
    if not shutil.which("OMSimulator"):
        sys.exit("OMSimulator is not on the path; install OpenModelica and PyFMI as .ci/run does")
    headings = [f"{suffix[1:].upper()} in {tool}" for suffix in LIMITS for tool in TOOLS]
    print(f"| Example | {' | '.join(headings)} | Largest in |\n" + "| --- " * 6 + "|")
    for example in sys.argv[1:] or examples():
        with tempfile.TemporaryDirectory() as folder:
            try:
                errors = compare(example, Path(folder))
            except (cosim.InputError, RuntimeError) as error:
                print(f"| `{example}` | {' '.join(str(error).split())} |", flush=True)
                continue
        cells = [
            f"{100 * error.size:.2g} %" + " (missed)" * int(error.size > LIMITS[suffix])
            for (suffix, _), error in errors.items()
        ]
        worst = max(errors.values())
        where = f"`{worst.signal}` at {worst.time:g} s"
        print(f"| `{example}` | {' | '.join(cells)} | {where} |", flush=True)


if __name__ == "__main__":
    main()
