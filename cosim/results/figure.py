"""Recorded signals as a Plotly figure."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any

import numpy as np

from cosim.html.notation import unit_text
from cosim.results.decimation import MinMaxDecimator
from cosim.support.arrays import Array
from cosim.system.plant import EventLabel

MOST_PANELS, MOST_EVENTS = 12, 50
_COLOURS = ("#0072b2", "#d55e00", "#009e73")


def group_by_plot(
    names: Iterable[str], units: Mapping[str, str]
) -> dict[tuple[str, str], list[str]]:
    """The names, by the title and unit of their plot. The phases of a signal go in one plot."""
    found = defaultdict(list)
    for name in names:
        found[re.sub(r"_[abc]$", "", name), units[name]].append(name)
    return {
        (title if members[1:] else members[0], unit): members
        for (title, unit), members in found.items()
    }


def figure(
    title: str,
    time: Array,
    columns: Mapping[str, Array],
    units: Mapping[str, str],
    events: Sequence[EventLabel],
) -> Any:
    """A panel for each signal, on one time axis. Text is escaped, since Plotly interprets tags."""
    from plotly.subplots import make_subplots

    panels = [*group_by_plot(columns, units).items()]
    if not panels or not len(time):
        raise KeyError("there is nothing to plot, since no numbers were recorded or kept")
    if panels[MOST_PANELS:]:
        title += f" (the first {MOST_PANELS} of {len(panels)} plots)"
    panels = panels[:MOST_PANELS]
    subplots = make_subplots(
        rows=len(panels),
        shared_xaxes=True,
        vertical_spacing=0.22 / len(panels),
        subplot_titles=[_escaped(name) for (name, _), _ in panels],
    )
    for row, ((_, unit), names) in enumerate(panels, start=1):
        for name, colour in zip(names, _COLOURS, strict=False):
            decimator = MinMaxDecimator(1)
            decimator.add(np.column_stack([time, columns[name]]))
            x, y = decimator.curve(0)
            line = {"color": colour, "width": 1.3}
            style = {"mode": "lines", "line": line, "showlegend": len(names) > 1}
            subplots.add_scatter(x=x, y=y, name=_escaped(name), row=row, col=1, **style)
        subplots.update_yaxes(title_text=_escaped(unit_text(unit)), exponentformat="SI", row=row)
    subplots.update_xaxes(title_text="time, s", row=len(panels))
    times = [event.time for event in events if time[0] <= event.time <= time[-1]][:MOST_EVENTS]
    dotted = {"color": "#5a6672", "width": 1, "dash": "dot"}
    subplots.update_layout(
        title_text=_escaped(title),
        template="plotly_white",
        height=160 + 200 * len(panels),
        shapes=[
            {"type": "line", "x0": t, "x1": t, "yref": "paper", "y0": 0, "y1": 1, "line": dotted}
            for t in times
        ],
    )
    return subplots


def _escaped(text: str) -> str:
    return escape(text, quote=False)
