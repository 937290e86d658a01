"""Signs that the coupling of imported FMUs is numerically unstable."""

import numpy as np

from cosim.master.algorithm_setup import error_floor
from cosim.master.coupling_advice import how_to_solve_loop
from cosim.master.loop import Loop
from cosim.master.plan import Plan
from cosim.master.schedule import Schedule
from cosim.master.time_grid import NEVER, TICKS_PER_STEP
from cosim.support.arrays import Array
from cosim.system.signals import Signal

SAMPLES = 12
DIVERGED = 1e12
"""No effort or flow of a real plant is this large in SI units."""


class OscillationCheck:
    """Finds a loop of signals that is unstable, but has not overflowed when the run ends.

    Each feedback signal is read after each of its loop's last steps. `due` is the tick of the next.
    """

    def __init__(self, loop: Loop) -> None:
        self._loop, plan, components = loop, loop.plan, loop.plan.plant.components
        self._ticks: dict[Signal, range] = {}
        for group in plan.schedule.looped():
            members = [components[name] for name in group]
            if all(each.capabilities.steps_implicitly for each in members):
                continue
            for signal in plan.schedule.feedback_signals(set(group)):
                # A wave on a node must not be read at the longer step of some other component.
                pacing = (
                    [components[signal.component]] if any(m.ports for m in members) else members
                )
                step = max(each.every for each in pacing) * TICKS_PER_STEP
                first = (plan.stop // step - SAMPLES + 1) * step
                if signal.kind == "continuous" and first > 0:
                    self._ticks[signal] = range(first, plan.stop + 1, step)
        self._samples: dict[Signal, tuple[float, ...]] = dict.fromkeys(self._ticks, ())
        self.due = min((ticks[0] for ticks in self._ticks.values()), default=NEVER)

    def check(self) -> list[str]:
        """After the last sample, this may return a warning."""
        plan = self._loop.plan
        self._samples = {
            signal: values + (plan.signals[plan.slots[signal]],) * (self.due in self._ticks[signal])
            for signal, values in self._samples.items()
        }
        later = (tick for ticks in self._ticks.values() for tick in ticks if tick > self.due)
        self.due = min(later, default=NEVER)
        if self.due < NEVER:
            return []
        return [
            f"{signal.path} oscillates or grows from step to step: the coupling is numerically "
            f"unstable, so the results cannot be trusted; {_remedy(plan.schedule, signal)}"
            for signal, values in self._samples.items()
            if _is_unstable(np.array(values), error_floor(plan.plant, signal))
        ][:1]

    def before_input_change(self) -> list[str]:
        return []


def divergence_advice(plan: Plan) -> str | None:
    """Advice for a failed run, if its nodes or a loop of its signals have diverged."""
    if advice := _late_ports_advice(plan):
        return advice
    schedule, components = plan.schedule, plan.plant.components

    def has_diverged(signal: Signal) -> bool:
        size = max(1, components[signal.component].implementation.nominal(signal.variable))
        return (
            signal.kind == "continuous" and abs(plan.signals[plan.slots[signal]]) > DIVERGED * size
        )

    def signals_in(group: list[str]) -> list[Signal]:
        connections = schedule.connections + schedule.inner_connections
        return [
            c.source for c in connections if {c.source.component, c.target.component} <= {*group}
        ]

    for group in schedule.groups:
        if all(components[name].capabilities.steps_implicitly for name in group):
            continue
        if not (signal := next(filter(has_diverged, signals_in(group)), None)):
            continue
        if group in schedule.looped():
            return (
                f"The coupling through {signal.path} is numerically unstable, unless the system "
                f"itself is unstable; {how_to_solve_loop(schedule, group)}"
            )
        if components[group[0]].capabilities.solver == "euler":
            keys = " and ".join(f'{name}.solver = "cvode"' for name in group)
            return f"The Euler method may be unstable at this step; set {keys}"
        return (
            f"The equations of {' and '.join(group)} are solved together, so they are unstable "
            "themselves; check the signs and the gains of their signals"
        )
    return None


def _remedy(schedule: Schedule, signal: Signal) -> str:
    return how_to_solve_loop(schedule, next(g for g in schedule.groups if signal.component in g))


def _late_ports_advice(plan: Plan) -> str | None:
    """Advice for a failed run, if its nodes have diverged and one of them has a delayed port."""
    instances = plan.instances.values()
    exchanged = (values for each in instances for values in (each.efforts, each.companion))
    if all((np.abs(values) < DIVERGED).all() for values in exchanged):
        return None
    components = (each.component for each in instances)
    late = {c.name: how for c in components if (how := c.implementation.how_to_try_steps(c.name))}
    if not late:
        return None
    return (
        f"The steps of {' and '.join(late)} cannot be repeated, so the nodes rely on a prediction, "
        f"which can be unstable; {', and '.join(late.values())}"
    )


def _is_unstable(values: Array, floor: float) -> bool:
    """Whether it mostly bends as sharply as a wave of nine steps does, or doubles in two steps."""
    sizes = np.abs([values[:-2], values[1:-1], values[2:]]).max(axis=0)
    bends = np.abs(np.diff(values, 2)) > sizes / 2 + floor
    return bool(bends.mean() > 0.5 or np.mean(sizes[2:] > 2 * sizes[:-2] + floor) > 0.9)
