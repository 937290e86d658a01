"""What the modes of a plant do not show, and when they cannot be trusted."""

from collections.abc import Mapping

import numpy as np

from cosim.linear_analysis.cycle_map import NO_EFFECT, PROBE, CycleMap, affected
from cosim.linear_analysis.findings import listed, motion
from cosim.linear_analysis.modes import NO_MARGIN, Mode
from cosim.linear_analysis.rescaling import rescaled
from cosim.linear_analysis.window import MOST_CYCLES
from cosim.master.loop import Loop, StepFailed
from cosim.system.component import ComponentSpec

UNSTEADY = 0.01
"""The relative distance from the fixed point, beyond which a state is no operating point."""
LARGE_INPUT = 0.1
SMALL_ERROR = 0.02
"""In 1/s. Curvature alone can give a smooth map's estimate of error this size."""
_AVERAGE_IT = 'To judge a switched ballast, use an elc with switching = "averaged".'
_RUN_IT = "Run it with a small step of load, and see whether the swing dies away."


def is_hidden_source(component: ComponentSpec) -> bool:
    return component.implementation.sets_ac_phase(component.ports)


class Caveats:
    """`doubts` forbid a verdict, and `notes` go with one. `labels` has the names to show."""

    def __init__(self, labels: Mapping[str, str]) -> None:
        self._labels = labels
        self.doubts: list[str] = []
        self.notes: list[str] = []
        self.idle: list[str] = []
        self.unseen: list[str] = []

    def note_fmus(self, loop: Loop) -> None:
        plant, instances = loop.plan.plant, loop.plan.instances.values()
        is_all_hidden = all(e.own_clock and not e.component.capabilities.solver for e in instances)
        for name in (name for name, each in loop.plan.instances.items() if each.own_clock):
            component, label = plant.components[name], self._labels[name]
            acts = any(each.source.component == name for each in plant.connections)
            listens = any(each.target.component == name for each in plant.connections)
            hidden = f"{label} is an FMU for co-simulation, so the states inside it cannot be seen"
            if is_hidden_source(component):
                self.doubts.append(
                    f"{label} is an FMU that makes an AC voltage, and its phase cannot be seen. So "
                    f"the modes of all that is joined to it are missing. {_RUN_IT}"
                )
            elif component.capabilities.solver:
                self.notes.append(
                    f"{label} is an FMU for model exchange. Its continuous states are seen, but "
                    "any delay or sampling inside it is not."
                )
            elif component.ports or (acts and listens) or is_all_hidden:
                held = "its states" if component.ports else "its outputs"
                way = f'set {name}.solver = "cvode"' * component.capabilities.offers_derivatives
                self.doubts.append(
                    f"{hidden}. The modes are those of the plant with {held} held still. To "
                    f"include it, {way or 'export it for model exchange'}."
                )
            else:
                self.unseen.append(label)
                self.notes.append(
                    f"{hidden}, and they may be unstable by themselves. They cannot change the "
                    "other modes, since it is in no closed loop."
                )

    def note_map(self, cycle_map: CycleMap) -> bool:
        """Returns whether the map is about an operating point, so that it has modes."""
        states, distance = cycle_map.states, cycle_map.distance
        is_steady, doubts = distance.max(initial=0) < UNSTEADY, len(self.doubts)
        for name in states.controllers:
            self._note_inputs(cycle_map, name, is_steady)
        if not states.window.fits:
            self.doubts.append(
                f"The sampling periods, steps and delays do not fit into {MOST_CYCLES} cycles or "
                f"fewer, so the slowest of them is misrepresented. {_RUN_IT}"
            )
        if not is_steady and len(self.doubts) == doubts:
            self.doubts.append(
                f"No state was found that repeats from cycle to cycle: "
                f"{self._labels[states.owners[np.argmax(distance)]]} keeps moving. The plant may "
                "hunt, as a ballast in steps always does, so run it to see. "
                f"{_AVERAGE_IT}"
            )
        elif cycle_map.is_rough and len(self.doubts) == doubts:
            self.notes.append(
                "Something switches within each cycle, as a thyristor does, or is close to a "
                "limit. So the modes are those of disturbances of about 0.2 %, and are less exact."
            )
        return bool(is_steady)

    def note_modes(self, modes: list[Mode]) -> None:
        unsure = [mode for mode in modes if mode.error > max(abs(mode.rate), SMALL_ERROR)]
        if unsure and not any(mode.grows and mode not in unsure for mode in modes):
            self.doubts.append(
                f"Switching or a limit leaves it open whether {motion(unsure[0])}, grows or dies "
                f"away. {_RUN_IT} {_AVERAGE_IT}"
            )
        for mode in (mode for mode in modes if abs(mode.eigenvalue) <= NO_MARGIN):
            self.notes.append(
                f"Nothing restores the balance of {listed(mode.components)} after a disturbance, "
                "so it can wander. Two controllers that hold one quantity need a droop to share it."
            )

    def _note_inputs(self, cycle_map: CycleMap, name: str, is_steady: bool) -> None:
        """Test a component whose inputs come from others, for a loop that is open or hidden."""
        instance, label = cycle_map.loop.plan.instances[name], self._labels[name]
        component = instance.component
        is_python = component.capabilities.is_black_box and not instance.own_clock
        deviation = PROBE * cycle_map.random_deviation()
        if is_python and cycle_map.continuation_error(name, deviation) > 1e-6 * PROBE:
            self.doubts.append(
                f"{label} remembers something that is not declared as a State, or acts by the "
                "clock, and the modes leave that out. Declare what it remembers as a State, and "
                "give it a `step` in place of a timer."
            )
        elif any(_acts(cycle_map, name, sign * cycle_map.perturbation) for sign in (1, -1)):
            return
        elif all(_acts(cycle_map, name, sign * LARGE_INPUT) for sign in (1, -1)):
            self.doubts.append(
                f"{label} answers large changes of its inputs but not small ones, as with a dead "
                "band or a ballast in steps. The modes are those of the plant with it held still, "
                f"and it may hunt between two steps. {_RUN_IT} {_AVERAGE_IT}"
            )
        elif is_steady:
            self.idle.append(label)
            text = f"{label} does not answer small changes of its inputs, so it is on a limit"
            if component.capabilities.is_black_box:
                self.doubts.append(
                    f"{text}, or acts at sampling times that are not seen. {_RUN_IT}"
                )
            else:
                self.notes.append(
                    f"{text} or switched off. The modes are those of the plant without its action, "
                    "and will differ once it acts."
                )


def _acts(cycle_map: CycleMap, name: str, size: float) -> bool:
    """Whether a relative change of the component's inputs reaches its outputs or others' states."""
    plan = cycle_map.loop.plan
    inputs = [each for each in plan.connections[name] if each.source.kind == "continuous"]
    values = np.abs([plan.signals[plan.slots[each.source]] for each in inputs])
    shifts = size * np.maximum(values, 0.1) * 0.7 ** np.arange(len(inputs))  # So no two cancel.
    try:
        with rescaled(cycle_map.loop, inputs, 1, shifts):
            moved = np.abs(cycle_map.evaluate(0 * cycle_map.scale)) > NO_EFFECT * abs(size)
    except StepFailed:
        return True
    owners, is_signal = cycle_map.states.owners, cycle_map.states.is_signal
    reached = affected(cycle_map.jacobian, np.flatnonzero(moved).tolist())
    return any(owners[k] != name or is_signal[k] for k in reached) or {*owners} <= {name}
