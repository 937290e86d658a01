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
    "it depends on states inside an imported FMU that cannot be seen; export the FMU for model "
    "exchange, or run the plant with a small step"
)
REPEATABLE = 0.3
"""The relative difference between two estimates of a loop's gain, beyond which neither is shown."""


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
    if not (cycle_map := _map_of(ends, maps)):
        return ControlLoop(name, point.path, notes=(f"It cannot be analysed, because {HIDDEN}.",))
    injection, window = Injection(cycle_map, [point]), cycle_map.states.window
    # Above half a controller's sampling rate, its response is only a mirror image.
    periods = [p for end in ends for p in (*window.periods.get(end, ()), window.own_steps.get(end))]
    nyquist = 0.5 / max(filter(None, periods), default=1e-9)

    def analyse(fraction: float) -> ControlLoop:
        closed = injection.lifted(fraction)
        return margins.analyse(name, point.path, closed, nyquist, modes.is_stable)

    loop, unit = analyse(1), "" if point.signal.unit == "1" else point.signal.unit
    value = f"{point.path} is {injection.steady[0].mean():.4g} {unit}".strip()
    if not loop.response.size:
        cause = (
            "Either the controller is on a limit or in a dead band, or this signal has no effect"
        )
        if idle := [label for label in point.labels if label in modes.idle]:
            cause = (
                f"That is because {idle[0]} is on a limit or switched off, and is not regulating"
            )
        note = f"It has no gain at this operating point, where {value}. {cause}."
        return replace(loop, notes=(note,))
    notes = [*loop.notes]
    if side := injection.one_sided.get(point.path):
        notes.append(f"It is at a limit or a corner, where {value}. The margins are for a {side}.")
    if cycle_map.is_rough and not np.isnan(loop.gain_margin):
        loop, note = _where_repeatable(loop, analyse(0.5))
        notes.append(note)
    if modes.doubts and loop.response.size:
        notes.append("The plant's stability cannot be judged, so these margins are in doubt too.")
    return replace(loop, notes=tuple(notes))


def _where_repeatable(loop: ControlLoop, other: ControlLoop) -> tuple[ControlLoop, str]:
    """The loop without the low frequencies at which another estimate differs, and a note.

    Where a loop's gain is high it is found from a small difference, which switching hides.
    """
    is_alike = np.isclose(loop.gain_margin, other.gain_margin, rtol=REPEATABLE)
    if not (is_alike and np.isclose(loop.phase_margin, other.phase_margin, atol=15)):
        return ControlLoop(loop.name, loop.signal), (
            "Switching makes its gain depend on the size of a disturbance, as in a ballast with "
            "steps. Analyse the plant with an averaged ballast, and run it to see if it hunts."
        )
    note = (
        "Switching within the cycle makes the margins rough, and the plot rougher where the gain "
        "is high. With disturbances half as large"
    )
    ratio = np.interp(loop.frequency, other.frequency, other.response) / loop.response
    is_noise = (np.abs(ratio - 1) > REPEATABLE) & (np.abs(loop.response) > 2)
    kept = loop.frequency > loop.frequency[:-2][is_noise[:-2]].max(initial=0)
    note += f", the gain margin is {other.gain_margin:.3g} times and the phase margin "
    note += f"{other.phase_margin:.0f} degrees."
    loop = replace(loop, frequency=loop.frequency[kept], response=loop.response[kept])
    if not kept.all():
        note += f" Under {loop.frequency[0]:.2g} Hz the two disagree, so the response is left out."
    if loop.lower_gain_margin < 1:  # Both estimates can show one that a run does not have.
        loop = replace(loop, lower_gain_margin=np.nan, lower_gain_margin_frequency=np.nan)
    return loop, note


def _state_space(chosen: ChosenSignals, maps: list[CycleMap]) -> tuple[StateSpace, list[str]]:
    """The model, and what a user must know of it. Raises InputError."""
    points, count = chosen.inputs, len(chosen.inputs)
    signals = [(p.path, p.signal) for p in points] + [*chosen.outputs.items()]
    for path, signal in signals:
        if not _map_of([signal.component], maps):
            raise InputError(f"{chosen.source}: {path} has no linear model, because {HIDDEN}")
        if not (cycle_map := _map_of([points[0].signal.component, signal.component], maps)):
            raise InputError(
                f"{chosen.source}: no node and no signal joins {points[0].path} to {path}; ask for "
                "a model of each part of the plant"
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
    opened = injection.lifted().with_feedback(-np.eye(count, len(signals)))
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
    caveats = [
        f"{path} is at a limit or a corner, so the state-space model is for a {side}."
        for path, side in injection.one_sided.items()
    ]
    if cycle_map.is_rough:
        caveats.append(
            "Switching within the cycle makes the state-space model less exact, above all for slow "
            "changes. With an averaged ballast it has no such error."
        )
    return model, caveats


def _map_of(components: list[str], maps: list[CycleMap]) -> CycleMap | None:
    return next((each for each in maps if each.loop.plan.instances.keys() >= {*components}), None)
