"""`report.html`: one page that needs no network."""

import base64
import re
from collections import defaultdict
from pathlib import Path
from typing import Any

import cosim
from cosim.compiler.toolchain import package_folder
from cosim.master.loop import Array
from cosim.quality import wording
from cosim.results import diagram, notation
from cosim.results.outcome import Outcome
from cosim.results.pages import template

MOST_SIGNALS = 300
MOST_MARKS = 200


def write(outcome: Outcome, path: Path) -> None:
    marks = [mark for mark in outcome.plant.marks if mark.time <= outcome.time]
    page = template(Path(__file__).with_name("report.html")).stream(
        run=outcome,
        version=cosim.__version__,
        diagram=diagram.lay_out(outcome.plant),
        box=(diagram.WIDTH, diagram.HEIGHT),
        wording=wording,
        marks=marks[:MOST_MARKS],
        unmarked=max(0, len(marks) - MOST_MARKS),
        unplotted=max(0, len(outcome.numeric()) - MOST_SIGNALS),
        plots=_plots(outcome),
        plotly=(package_folder("plotly") / "package_data" / "plotly.min.js").read_text("utf-8"),
    )
    page.dump(str(path), encoding="utf-8", errors="replace")


def _plots(outcome: Outcome) -> list[dict[str, Any]]:
    """One plot for each signal, with the phases of a signal together."""
    recorded = outcome.plant.recorded
    families = defaultdict(list)
    for name, k in [*outcome.numeric().items()][:MOST_SIGNALS]:
        times, values = outcome.envelope.curve(k)
        curve = {"name": name, "x": _packed(times), "y": _packed(values)}
        families[re.sub(r"_[abc]$", "", name), recorded[name].unit].append(curve)
    return [
        {
            "title": family if len(curves) > 1 else curves[0]["name"],
            "unit": notation.unit_text(unit),
            "curves": curves,
        }
        for (family, unit), curves in families.items()
    ]


def _packed(values: Array) -> str:
    return base64.b64encode(values.astype("<f8").tobytes()).decode()
