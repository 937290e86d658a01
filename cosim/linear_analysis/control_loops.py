"""The loops and the state-space model that a user has asked for, from a plant's cycle maps."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from cosim.errors import InputError
from cosim.linear_analysis import margins
from cosim.linear_analysis.analysis import cycle_maps
from cosim.linear_analysis.chosen_signals import ChosenSignals, Point
from cosim.linear_analysis.cycle_map import CycleMap
from cosim.linear_analysis.injection import Injection
from cosim.linear_analysis.margins import ControlLoop
from cosim.linear_analysis.modes import Modes
from cosim.linear_analysis.state_space import StateSpace, fit
from cosim.master.loop import Loop

HIDDEN = (
    "{} is an FMU for co-simulation, whose states cannot be seen; give an FMU for model exchange "
    "in its place"
)


def with_loops(
    loop: Loop, find_modes: Callable[[Loop], Modes], chosen: ChosenSignals
) -> tuple[Modes, dict[str, ControlLoop], StateSpace | None]:
    """The modes of a loop after a steady start, and what is `chosen` besides."""
    modes, model = find_modes(loop), None
    if not (chosen.loops or chosen.inputs):
        return modes, {}, None
    with cycle_maps(loop, chosen.read) as maps:
        loops = {name: _control_loop(name, at, maps, modes) for name, at in chosen.loops.items()}
        if chosen.inputs:
            model, caveats = _state_space(chosen, maps)
            modes = replace(modes, caveats=[*modes.caveats, *caveats])
    return modes, loops, model


def _control_loop(
    name: str, points: Sequence[Point], maps: list[CycleMap], modes: Modes
) -> ControlLoop:
    """The loop at whichever of the points has the most gain."""
    found = [_opened_at(point, name, maps, modes) for point in points]
    best = max(found, key=lambda each: np.abs(each.response).max(initial=0))
    if others := [each.signal for each in found if each is not best and each.response.size]:
        note = f"The loop through {' and '.join(others)} stays closed; name that input to open it."
        return replace(best, notes=(*best.notes, note))
    return best


def _opened_at(point: Point, name: str, maps: list[CycleMap], modes: Modes) -> ControlLoop:
    ends = [end.component for c in point.connections for end in (c.source, c.target)]
    if hidden := [each for each in ends if not _map_of(each, maps)]:
        note = f"The loop cannot be analysed: {HIDDEN.format(hidden[0])}."
        return ControlLoop(name, point.path, notes=(note,))
    cycle_map = _map_of(ends[0], maps)
    assert cycle_map
    injection = Injection(cycle_map, [point])
    loop = margins.analyse(name, point.path, injection.lifted, modes.is_stable is False)
    value = f"{point.path} is {injection.steady[0].mean():.4g} {point.signal.unit}".removesuffix(
        " 1"
    ).strip()
    notes = []
    if not loop.response.size:
        notes.append(
            f"It has no gain at this operating point, where {value}. Either the controller "
            "is on a limit or in a dead band, so that it is not regulating, or it has no effect on "
            "what it measures."
        )
    elif side := injection.one_sided.get(point.path):
        notes.append(
            f"The loop is at the edge of a limit, where {value}. The margins are for a {side}."
        )
    if loop.response.size and modes.doubts:
        notes.append("The plant's stability cannot be judged, so these margins are in doubt too.")
    return replace(loop, notes=(*notes, *loop.notes))


def _state_space(chosen: ChosenSignals, maps: list[CycleMap]) -> tuple[StateSpace, list[str]]:
    """The model, and what a user must know of it. Raises InputError."""
    points, count = chosen.inputs, len(chosen.inputs)
    signals = [(p.path, p.signal) for p in points] + [*chosen.outputs.items()]
    cycle_map = _map_of(points[0].signal.component, maps)
    for path, signal in signals:
        if not (own := _map_of(signal.component, maps)):
            raise InputError(f"{chosen.source}: {path}: {HIDDEN.format(signal.component)}")
        if own is not cycle_map:
            raise InputError(
                f"{chosen.source}: no node and no signal leads from {points[0].path} to {path}; "
                "ask for a model of each part of the plant"
            )
    assert cycle_map
    injection = Injection(cycle_map, points, [*chosen.outputs.values()])
    steady, sizes = injection.steady, injection.sizes
    fundamentals = np.abs(np.fft.rfft(steady)[:, cycle_map.cycles]) / steady.shape[1]
    for (path, _), fundamental, size in zip(signals, fundamentals, sizes, strict=True):
        if cycle_map.alternates and fundamental > 0.2 * size:
            raise InputError(
                f"{chosen.source}: {path} alternates, so it has no steady value to depart from; "
                "choose a meter's reading, such as an RMS value"
            )

    # Taking away what feeds an input disconnects it.
    opened = injection.lifted.with_feedback(-np.eye(count, len(signals)))
    first = count * (len(opened.edges) - 1)
    a, b, c, d, band = fit(replace(opened, c=opened.c[first:], d=opened.d[first:]))
    into, out = sizes[:count], sizes[count:, None]
    paths = [path for path, _ in signals]
    model = StateSpace(
        *(a, b / into, out * c, out * d / into),
        inputs=paths[:count],
        outputs=paths[count:],
        units={path: signal.unit for path, signal in signals},
        operating_point=dict(zip(paths, steady.mean(axis=1).tolist(), strict=True)),
        valid_up_to=band,
    )
    return model, [
        f"{path} is at the edge of a limit, so the state-space model holds only for a {side}"
        for path, side in injection.one_sided.items()
    ]


def _map_of(component: str, maps: list[CycleMap]) -> CycleMap | None:
    return next((each for each in maps if component in each.loop.plan.instances), None)
