"""The report of a sweep: the map, measures against parameters, and the curves overlaid."""

from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from cosim.html.notation import unit_text
from cosim.html.pages import packed_numbers, write_page
from cosim.studies.execution.job import RunResult
from cosim.studies.ranges import as_text, in_si
from cosim.studies.sweep.cases import LABEL, Cases
from cosim.studies.sweep.summary import SweepSummary
from cosim.support import units
from cosim.system.plant import Plant

MOST_POINTS, MOST_MEASURES, MOST_ROWS = 20_000, 120, 200


def outcomes(summary: SweepSummary) -> list[str]:
    """Of each run: its verdict if it has one, and else its status."""
    verdicts = summary.get("verdict", summary["status"])
    return [verdict or status for verdict, status in zip(verdicts, summary["status"], strict=True)]


def tally(summary: SweepSummary) -> str:
    words = {"fail": "miss a limit", "too short": "too short to judge", "failed": "failed to run"}
    counts = Counter(outcomes(summary))
    order = [name for name in ("done", "pass", *words, "not run") if counts[name]]
    listed = ", ".join(f"{counts[name]:,} {words.get(name, name)}" for name in order)
    return f"{len(summary['run']):,} runs: {listed}"


def commonest(summary: SweepSummary, column: str, most: int) -> list[tuple[int, int, str]]:
    """Texts of a column, each with the first run that has it and the number of those like it."""
    groups: dict[str, list[tuple[int, str]]] = {}
    for run, texts in enumerate(summary[column], start=1):
        for text in filter(None, texts.split(" | ")):
            groups.setdefault(text.translate(dict.fromkeys(b"0123456789.-")), []).append(
                (run, text)
            )
    largest = sorted(groups.values(), key=len, reverse=True)[:most]
    return [(group[0][0], len(group), group[0][1]) for group in largest]


def write(
    plant: Plant,
    cases: Cases,
    summary: SweepSummary,
    runs: Mapping[int, RunResult | None],
    path: Path,
) -> None:
    count = len(cases)
    shown = np.sort(np.random.default_rng(0).permutation(count)[:MOST_POINTS])
    measures = [name for name in summary.units if name not in ("run", *summary.varied)]
    measures, ended = measures[:MOST_MEASURES], np.array(outcomes(summary), object)
    curves: dict[str, list[dict[str, Any]]] = {}
    for number, record in runs.items():
        for name, (x, y) in record.curves.items() if record else ():
            curves.setdefault(name, []).append({"run": number + 1, "x": x, "y": y})
    pairs = zip(cases.paths, summary.varied, strict=True)
    data = {
        "runs": (shown + 1).tolist(),
        "outcomes": ended[shown].tolist(),
        "parameters": [_parameter(cases, path, name, summary, shown) for path, name in pairs],
        "measures": [
            {
                "name": n,
                "unit": unit_text(summary.units[n]),
                "values": packed_numbers(summary[n][shown]),
            }
            for n in measures
        ],
        "labels": {number + 1: _label(cases[number]) for number in runs},
        "curves": [
            {"name": name, "unit": unit_text(summary.units.get(f"{name}.min", "")), "lines": lines}
            for name, lines in curves.items()
        ],
    }
    write_page(
        Path(__file__).with_name("sweep.html"),
        path,
        plant=plant,
        tally=tally(summary),
        summary=summary,
        data=data,
        count=count,
        judged="verdict" in summary,
        reasons=commonest(summary, "reason", 10),
        cautions=commonest(summary, "warnings", 10),
        given=[[*map(as_text, cases[k].values())] for k in range(min(count, MOST_ROWS))],
        headings=[*cases[0]],
        outcomes=ended[:MOST_ROWS],
        measures=measures[:36],
    )


def _label(case: Mapping[str, object]) -> str:
    return as_text(case[LABEL]) if LABEL in case else ", ".join(map(as_text, case.values()))


def _parameter(
    cases: Cases, path: str, name: str, summary: SweepSummary, shown: Any
) -> dict[str, Any]:
    """Numbers are shown in the unit in which the first was written."""
    values = summary[name][shown]
    if values.dtype == object:
        return {"name": name, "unit": "", "values": values.tolist()}
    _, unit = units.split(as_text(cases.values(path)[0])) or (0, "")
    zero, one = (in_si(f"{k} {unit}") or 0 for k in (0, 1))
    numbers = [float(f"{value:.10g}") for value in (values - zero) / (one - zero)]
    return {"name": name, "unit": unit_text(unit or summary.units[name]), "values": numbers}
