"""`report.html`: one page that needs no network."""

import re
from collections import defaultdict
from pathlib import Path
from typing import Any

from cosim.html import notation
from cosim.html.pages import packed_numbers, write_page
from cosim.power_quality import formatting
from cosim.results.report import diagram
from cosim.results.run_summary import RunSummary

MOST_SIGNALS = 300
MOST_MARKS = 200


def write(outcome: RunSummary, path: Path) -> None:
    marks = [mark for mark in outcome.plant.events if mark.time <= outcome.time]
    plots, times = _plots(outcome), [mark.time for mark in marks[:MOST_MARKS]]
    write_page(
        Path(__file__).with_name("report.html"),
        path,
        run=outcome,
        diagram=diagram.lay_out(outcome.plant),
        box=(diagram.WIDTH, diagram.HEIGHT),
        formatting=formatting,
        marks=marks[:MOST_MARKS],
        unmarked=max(0, len(marks) - MOST_MARKS),
        unplotted=max(0, len(outcome.numeric()) - MOST_SIGNALS),
        plots=plots,
        data={
            "plots": plots,
            "marks": times,
            "start": outcome.plant.experiment.start,
            "end": outcome.time,
        },
    )


def _plots(outcome: RunSummary) -> list[dict[str, Any]]:
    """One plot for each signal, with the phases of a signal together."""
    recorded = outcome.plant.experiment.recorded
    families = defaultdict(list)
    for name, k in [*outcome.numeric().items()][:MOST_SIGNALS]:
        times, values = outcome.decimator.curve(k)
        curve = {"name": name, "x": packed_numbers(times), "y": packed_numbers(values)}
        families[re.sub(r"_[abc]$", "", name), recorded[name].unit].append(curve)
    return [
        {
            "title": family if len(curves) > 1 else curves[0]["name"],
            "unit": notation.unit_text(unit),
            "curves": curves,
        }
        for (family, unit), curves in families.items()
    ]
