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
from collections.abc import Mapping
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
    return sorted(discover().examples)


def run_in(tool: str, file: Path, interval: float) -> pd.DataFrame:
    """The tool's results by time, with the signals named as the FMUs name them."""
    programs, out = Path(shutil.which("OMSimulator") or "").parent, file.with_name("theirs.csv")
    command: list[str | Path] = [programs / "OMSimulator", f"--resultFile={out.name}", file.name]
    if tool == "PyFMI":
        script = Path(__file__).with_name("run_in_pyfmi.py")
        command = [programs / "python3", "-I", script, file.name, str(interval), out.name]
    out.unlink(missing_ok=True)
    done = subprocess.run(command, cwd=file.parent, capture_output=True, text=True)
    if done.returncode or "error:" in done.stdout + done.stderr:
        raise RuntimeError(f"{tool} failed on {file.name}:\n{done.stdout}{done.stderr}")
    rows = pd.read_csv(out, skipinitialspace=True)
    if tool == "OMSimulator":  # It puts the model, the system and the component before each name.
        rows = rows.rename(columns=lambda name: re.sub(r"^(\w+\.){3}", "", name))
    # A signal between two FMUs is listed for both. They agree in the last row at each time.
    return rows.loc[:, ~rows.columns.duplicated()].drop_duplicates("time", keep="last")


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
    ours, errors = cosim.run(example, set=overrides), {}
    for suffix in LIMITS:
        cosim.export(example, file := folder / f"{example}{suffix}", set=overrides)
        for tool in TOOLS:
            theirs = run_in(tool, file, ours.time[1] - ours.time[0])
            errors[suffix, tool] = largest_error(theirs, ours)
    return errors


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
