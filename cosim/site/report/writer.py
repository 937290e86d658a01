"""The files of an assessment: `report.html` and `assessment.json`."""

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

RECORD = "assessment.json"
FORMAT = 1


def as_json(result: Any, *, ascii_only: bool = False) -> str:
    return json.dumps(
        {"format": FORMAT} | dataclasses.asdict(result), indent=2, ensure_ascii=ascii_only
    )


def write(found: Assessment, out: Path) -> None:
    with staged(out, [REPORT, RECORD]) as stage:
        page = Path(__file__).with_name("report.html")
        context = {"headline": formatting.headline(found), "blocks": formatting.blocks(found)}
        write_page(page, stage / REPORT, found=found, data=_plots(found), **context)
        (stage / RECORD).write_text(as_json(found) + "\n", "utf-8", "replace")


def _plots(found: Assessment) -> list[dict[str, Any]]:
    """Each has lines or bars, and maybe a level or a place that is marked."""
    plots: list[dict[str, Any]] = []
    plant, energy, flows = found.plant, found.energy, found.flows
    if flows:
        curve = {"river": [*flows.duration.values()]}
        plots.append(
            {
                "title": "Flow duration",
                "x": [*flows.duration],
                "across": "share of the time, %",
                "up": "m³/s",
                "lines": curve,
                "level": plant and plant.flow,
            }
        )
    if energy:
        monthly = [each and each / KWH for each in energy.monthly]
        plots.append(
            {"title": "Energy by month", "x": MONTHS, "across": "", "up": "kWh", "bars": monthly}
        )
    if plant and found.trials[1:]:
        axis = {
            "x": [trial.flow for trial in found.trials],
            "across": "design flow, m³/s",
            "place": plant.flow,
        }
        lines = {"generated": [trial.yearly_energy / KWH for trial in found.trials]}
        if energy and energy.demand_met is not None:
            lines["used"] = [trial.useful_energy / KWH for trial in found.trials]
        plots.append(
            {"title": "Energy against design flow", "up": "kWh a year", "lines": lines, **axis}
        )
        if found.money and found.trials[0].net_present_value is not None:
            values = {"value": [trial.net_present_value for trial in found.trials]}
            plots.append(
                {
                    "title": "Net present value against design flow",
                    "up": found.money.currency,
                    "lines": values,
                    **axis,
                }
            )
    return plots
