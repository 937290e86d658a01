"""Puts into words what a scenario's limits leave out."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import replace

from cosim.equations.tracing import trace
from cosim.equations.variant import ModelVariant
from cosim.errors import ModelError
from cosim.phasors.form import phasor_form
from cosim.scenario.components.model import ModelBuilder
from cosim.scenario.names import Names
from cosim.support import cache
from cosim.system.experiment import HARMONICS, HIGHEST_HARMONIC, NOT_ELECTRICAL, Limits

MOST_NAMES = 5
_NOT_LIMITS = ("_averaging", "_span")


def not_judged(limits: Limits, other_nodes: Sequence[str], step: float | None) -> Iterator[str]:
    """`other_nodes` are the nodes with consumers at which nothing is measured."""
    keys = [key for key in limits.bounds if not key.endswith(_NOT_LIMITS)]
    electrical = [key for key in keys if key not in NOT_ELECTRICAL]
    has_harmonics = any(key.startswith(("distortion", "harmonic")) for key in keys)
    units = {signal.unit for signal, _ in limits.signals.values()}

    unlimited = []
    if limits.node or other_nodes:
        for name, unit in (("frequency", "Hz"), ("voltage", "V"), ("unbalance", None)):
            if not any(key.startswith(name) for key in keys) and unit not in units:
                unlimited += [name] * (name != "unbalance" or limits.has_unbalance)
        unlimited += ["distortion"] * (not has_harmonics)
    unlimited += ["overspeed"] * bool(
        limits.speeds and "overspeed" not in keys and "rad/s" not in units
    )
    unlimited += ["pressure"] * bool(
        limits.pressures and "pressure" not in keys and "Pa" not in units
    )
    if unlimited:
        yield f"{_listed(unlimited)}, for which no limit is given"
    if electrical and other_nodes:
        yield f"the consumers at node{'s' * (len(other_nodes) > 1)} {_listed(other_nodes)}"
    if electrical and not limits.has_unbalance:
        yield "unbalance, since the consumers do not use three phases"
    if has_harmonics and limits.node and step:
        if (highest := highest_harmonic(limits.frequency, step)) < HIGHEST_HARMONIC:
            yield f"harmonics above order {highest}, for which the step is too long"
        yield "harmonics that the models leave out, as an averaged ballast or converter does"
    if electrical:
        yield "flicker"
        yield "spikes shorter than a cycle"
    if "pressure" in keys:
        yield "the pressure along a pipe, other than at its lower end"
    if "damping" in keys:
        yield "the damping after any event"
        yield "the damping of fast water hammer and of electrical resonances, if they die away"
    if limits.start > 0:
        yield f"the time before {limits.start:g} s"


def for_phasors(limits: Limits, names: Names) -> Limits:
    """The limits, with those marked that phasor mode cannot judge."""
    harmonic = (key for key in limits.bounds if key.startswith(("distortion", "harmonic")))
    unjudged = dict.fromkeys(harmonic, "phasors have no harmonics")
    varying = functools.cache(_varying_outputs)
    for key, (signal, _) in limits.signals.items():
        builder = names.builders.get(signal.component)
        if isinstance(builder, ModelBuilder) and signal.variable in varying(builder.variant):
            unjudged[".".join(key)] = "it varies within a cycle, and phasors do not have its peaks"
    return replace(limits, has_waves=False, unjudged=unjudged)


@cache.memoised
def _varying_outputs(variant: ModelVariant) -> frozenset[str]:
    """A second form may give only the mean of an output that its declaration says pulsates."""
    declared = (v.name for v in variant.variables.values() if getattr(v.declaration, "pulsates", 0))
    try:
        return phasor_form(trace(replace(variant, in_phasors=True))).varying.union(declared)
    except ModelError:  # The build reports it.
        return frozenset()


def highest_harmonic(frequency: float, step: float) -> int:
    """The highest order that has more than two steps in its period."""
    return int(0.5 / (frequency * step) - 1e-6)


def unresolved_harmonics(frequency: float, step: float) -> list[str]:
    """The keys of the harmonics that cannot be measured at this step."""
    return [key for key, order in HARMONICS.items() if order > highest_harmonic(frequency, step)]


def _listed(names: Sequence[str]) -> str:
    if len(names) > MOST_NAMES + 1:
        names = [*names[:MOST_NAMES], f"{len(names) - MOST_NAMES} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
