"""`report.html`: one page that needs no network."""

from pathlib import Path
from typing import Any

from cosim.html import notation
from cosim.html.pages import packed_numbers, write_page
from cosim.power_quality import formatting
from cosim.results.estimates import estimates_of, how_to_override, reliance, replaced_parts
from cosim.results.figure import group_by_plot
from cosim.results.report import diagram
from cosim.results.rerun_hint import rerun_hint
from cosim.results.run_summary import RunSummary

MOST_SIGNALS = 300
MOST_EVENTS = 200


def write(summary: RunSummary, path: Path) -> None:
    events = [event for event in summary.plant.events if event.time <= summary.time]
    plots, times = _plots(summary), [event.time for event in events[:MOST_EVENTS]]
    estimates = estimates_of(summary.plant)
    write_page(
        Path(__file__).with_name("report.html"),
        path,
        run=summary,
        diagram=diagram.lay_out(summary.plant),
        box=(diagram.WIDTH, diagram.HEIGHT),
        formatting=formatting,
        estimates=estimates,
        reliance=reliance(summary.plant),
        rerun_hint=rerun_hint(summary.plant, summary.warnings),
        how_to_override=f"{how_to_override(estimates)} {replaced_parts(summary.plant)}",
        events=events[:MOST_EVENTS],
        unlisted=max(0, len(events) - MOST_EVENTS),
        unplotted=max(0, len(summary.numeric()) - MOST_SIGNALS),
        plots=plots,
        data={
            "plots": plots,
            "events": times,
            "start": summary.plant.experiment.start,
            "end": summary.time,
        },
    )


def _plots(summary: RunSummary) -> list[dict[str, Any]]:
    """One plot for each signal, with the phases of a signal together."""
    places = dict([*summary.numeric().items()][:MOST_SIGNALS])

    def curve(name: str) -> dict[str, str]:
        times, values = summary.decimator.curve(places[name])
        return {"name": name, "x": packed_numbers(times), "y": packed_numbers(values)}

    return [
        {"title": title, "unit": notation.unit_text(unit), "curves": [*map(curve, names)]}
        for (title, unit), names in group_by_plot(places, summary.units).items()
    ]
