"""Writes the files of an assessment: `report.html` and `assessment.json`."""

import dataclasses
import json
from pathlib import Path
from typing import Any

from cosim.html.pages import write_page
from cosim.results.folder import REPORT, staged
from cosim.site.assessment import Assessment
from cosim.site.design.annual_energy import KWH
from cosim.site.hydrology.statistics import MONTHS
from cosim.site.report import formatting

JSON_FILE = "assessment.json"
FORMAT = 1


def as_json(result: Any, *, ascii_only: bool = False) -> str:
    return json.dumps(
        {"format": FORMAT} | dataclasses.asdict(result), indent=2, ensure_ascii=ascii_only
    )


def write(assessment: Assessment, out: Path) -> None:
    with staged(out, [REPORT, JSON_FILE]) as stage:
        page = Path(__file__).with_name("report.html")
        context = {
            "headline": formatting.headline(assessment),
            "tables": formatting.assessment_tables(assessment),
        }
        write_page(page, stage / REPORT, assessment=assessment, data=_plots(assessment), **context)
        (stage / JSON_FILE).write_text(as_json(assessment) + "\n", "utf-8", "replace")


def _plots(assessment: Assessment) -> list[dict[str, Any]]:
    """The data for `site.js`. A plot has lines or bars, and may mark the design flow."""
    plots: list[dict[str, Any]] = []
    plant, energy, flows = assessment.plant, assessment.energy, assessment.flows
    if flows:
        curve = {"river": [*flows.duration.values()]}
        plots.append(
            {
                "title": "Flow duration",
                "x": [*flows.duration],
                "x_title": "time exceeded, %",
                "y_title": "m³/s",
                "lines": curve,
                "horizontal_line": plant and plant.flow,
            }
        )
    if energy:
        monthly = [each and each / KWH for each in energy.monthly]
        plots.append(
            {
                "title": "Energy by month",
                "x": MONTHS,
                "x_title": "",
                "y_title": "kWh",
                "bars": monthly,
            }
        )
    if plant and assessment.trials[1:]:
        axis = {
            "x": [trial.flow for trial in assessment.trials],
            "x_title": "design flow, m³/s",
            "vertical_line": plant.flow,
        }
        lines = {"generated": [trial.yearly_energy / KWH for trial in assessment.trials]}
        if energy and energy.demand_met is not None:
            lines["used"] = [trial.useful_energy / KWH for trial in assessment.trials]
        plots.append(
            {"title": "Energy against design flow", "y_title": "kWh a year", "lines": lines, **axis}
        )
        if assessment.money and assessment.trials[0].net_present_value is not None:
            values = {"value": [trial.net_present_value for trial in assessment.trials]}
            plots.append(
                {
                    "title": "Net present value against design flow",
                    "y_title": assessment.money.currency,
                    "lines": values,
                    **axis,
                }
            )
    return plots
