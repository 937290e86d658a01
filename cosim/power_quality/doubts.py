"""Finds the checks that depend on a model which was outside its range."""

from collections.abc import Iterable
from dataclasses import replace

from cosim.component.caution import kinds_of_port
from cosim.component.ports import Shaft, ThreePhase, Water
from cosim.power_quality.verdict import Check
from cosim.system.experiment import Limits
from cosim.system.out_of_range import OutOfRange
from cosim.system.plant import Plant, subsystems
from cosim.system.signals import Signal


def with_doubts(checks: list[Check], plant: Plant, warnings: Iterable[str]) -> list[Check]:
    """A warning bears on a check if it affects that kind of port, in the same subsystem.

    A violation still fails, with a note if the warning came first. A model may stay outside its
    range after its one warning, so a warning from before `limits.start` counts too. A warning at
    the stop time may be about the whole run.
    """
    doubts = sorted((w for w in warnings if isinstance(w, OutOfRange)), key=lambda w: w.time)
    limits = plant.experiment.limits
    if not doubts or not limits:
        return checks
    groups = subsystems(plant.components, plant.nodes, plant.connections)

    def doubted(check: Check) -> Check:
        kinds, signals = _subject(check.name, limits, plant)
        owners = {signal.component for signal in signals}
        joined = {name for group in groups if owners.intersection(group) for name in group}
        joined |= {node.name for node in plant.nodes if node.ports[0][0] in joined} | {""}
        first = next((w for w in doubts if w.affects & kinds and w.component in joined), None)
        if first is None or check.status == "not judged":
            return check
        note = f"see the warning of {first.component} at {first.time:.3g} s"
        if not first.component:
            note = "see the warning that the plant is unstable"
        if is_conclusion := first.time >= plant.experiment.stop - plant.experiment.step / 2:
            note = f"{first.component} was outside its model's range"
        if check.status != "fail":
            return replace(check, status="in doubt", note=note)
        if is_conclusion or check.time is None or first.time <= check.time:
            return replace(check, note="; ".join(filter(None, [check.note, note])))
        return check

    return [*map(doubted, checks)]


def _subject(key: str, limits: Limits, plant: Plant) -> tuple[frozenset[str], list[Signal]]:
    """The kinds of port that a limit is about, and the signals that it is measured from.

    A limit on a signal is about its port, or else its component's ports, or else every kind.
    """
    if key == "overspeed":
        return kinds_of_port([Shaft]), [*limits.speeds]
    if key == "pressure":
        return kinds_of_port([Water]), limits.pressures
    if key in limits.bounds:
        return kinds_of_port([ThreePhase]), limits.phases
    signal = next(found for name, (found, _) in limits.signals.items() if ".".join(name) == key)
    ports = plant.components[signal.component].ports
    own = ports.get(signal.variable.partition(".")[0])
    return kinds_of_port([own] if own else [*ports.values()] or None), [signal]
