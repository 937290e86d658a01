"""The page that describes an exported FMU, `documentation/index.html`."""

from collections import defaultdict
from pathlib import Path

import cosim
from cosim.component.declarations import Flag
from cosim.exporting.container.inner_fmus import can_save
from cosim.exporting.container.resources import Resources
from cosim.exporting.specification import ExportSpec
from cosim.html.pages import template
from cosim.results.estimates import ShownEstimate, estimates_of
from cosim.scenario import paths
from cosim.system.plant import Plant
from cosim.system.signals import Signal
from cosim.system.trajectories import InputChange

MOST_EVENTS = 200


def render_manual(spec: ExportSpec, version: int, resources: Resources) -> bytes:
    fixed = []
    if spec.causality:
        equations = spec.causality.equations
        fixed = [f"{key} = {choice}" for key, choice in equations.trace.variant.choices]
        fixed += (f"{name} = 0" for name in equations.zeros)
    elif spec.manual:  # A lone assembly.
        (table,) = spec.whole.origin.raw["components"].values()
        fixed = [f"{key} = {value}" for key, value in table.items() if key != "model"]
    page = template(Path(__file__).with_name("manual.html")).render(
        spec=spec,
        version=version,
        cosim=cosim.__version__,
        fixed=fixed,
        resources=resources,
        can_save=can_save(spec.plant),
        estimates=_estimates(spec),
        events=_events(spec.plant),
        most_events=MOST_EVENTS,
        ramped=[variable.name for variable in spec.variables if variable.ramped],
    )
    return str(page).encode(errors="replace")


def _estimates(spec: ExportSpec) -> dict[str, ShownEstimate]:
    """Those of the components that the FMU holds."""
    found = estimates_of(spec.whole).items()
    return {path: each for path, each in found if paths.split(path).owner in spec.plant.components}


def _events(plant: Plant) -> list[tuple[float, list[str]]]:
    """The changes of inputs that the FMU holds, by their times."""
    events = defaultdict(list)
    for trajectory in plant.trajectories:
        for change in trajectory.changes:
            events[change.at].append(_describe(plant, trajectory.target, change))
    return sorted(events.items())


def _describe(plant: Plant, target: Signal, change: InputChange) -> str:
    path = plant.written_path(target)
    if len(change.times) > 1 or not (change.is_ramp or change.times[0] == change.at):
        first, last = change.times[0], change.times[-1]
        return f"{path} follows a time series from {first:g} s to {last:g} s"
    if target.is_text:
        return f'{path} = "{plant.texts[int(change.values[0])].decode(errors="replace")}"'
    trace = plant.traces.get(target.component)
    if trace and isinstance(trace.variant.variables[target.variable].declaration, Flag):
        return f"{path} = {'true' if change.values[0] else 'false'}"
    unit = "" if target.unit in ("", "1") else f" {target.unit}"
    ramp = f", over {change.times[0] - change.at:g} s" if change.is_ramp else ""
    return f"{path} = {change.values[0]:g}{unit}{ramp}"
