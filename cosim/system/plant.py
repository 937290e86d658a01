"""A validated scenario. Every number is in SI, and every name refers to something that exists."""

import functools
import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Protocol

from cosim.component.ports import Port
from cosim.equations.tracing import Trace
from cosim.support.graphs import connected_components
from cosim.system.component import ComponentSpec
from cosim.system.experiment import WAVEFORM_STEP, Experiment
from cosim.system.nameplates import AssemblySpec, EstimatedValue
from cosim.system.signals import FUSED as FUSED
from cosim.system.signals import Scaling, Signal
from cosim.system.trajectories import InputTrajectory


def node_member(node: str) -> str:
    """The member of the fused FMU that has a node's phasors, and the frequency of their frame."""
    return f"({node})"


@dataclass(frozen=True)
class Node:
    """Ports that share one effort, and whose flows sum to zero."""

    name: str
    kind: type[Port]
    ports: list[tuple[str, str]]
    """Each is the name of a component and the name of its port."""
    line: str | None = None
    """The one line, "a", "b" or "c", of an electrical node that has a single-phase supply."""
    two_lines: str | None = None
    """The lines, "ab", "bc" or "ca", of an electrical node that is fed on just two."""


@dataclass(frozen=True)
class Connection:
    """A signal that feeds an input."""

    source: Signal
    target: Signal
    gain: float = 1.0
    offset: float = 0.0
    pairs: tuple[tuple[float, float], ...] = ()
    """Values of the source, each with the value that replaces it."""
    once: bool = False
    """Whether it sets a parameter, and so acts only during initialisation."""
    is_through_master: bool = False
    """Whether it stays outside the fused FMU, even if it joins two members."""

    def transform(self, value: float) -> float:
        return Scaling(self.gain, self.offset, self.pairs).of(value)


def subsystems(
    components: Iterable[str], nodes: Iterable[Node], connections: Iterable[Connection]
) -> list[list[str]]:
    """The components in groups that share no node and no signal."""
    links = [[component for component, _ in node.ports] for node in nodes]
    links += [[each.source.component, each.target.component] for each in connections]
    return connected_components([*components], links)


@dataclass(frozen=True)
class Bond:
    """A power bond. The product of its two signals is the power into the target of `into`."""

    name: str
    into: Connection
    out: Connection
    sign: float


@dataclass(frozen=True)
class EventLabel:
    """An event as reports show it."""

    time: float
    label: str


Converter = Callable[[object], Sequence[float | bytes]]
"""Turns a user's value into one value for each scalar input: a number in SI, or a text's bytes."""


class NameResolver(Protocol):
    """Looks up the dotted names that a program uses. Errors are ValueErrors with a remedy."""

    def readable(self, path: str) -> list[Signal]:
        """The signal called `path`, or its phases or elements."""

    def settable(self, path: str) -> tuple[list[Signal], Converter]:
        """The input called `path`, or its phases or elements, and the converter of its values."""


@dataclass(frozen=True)
class Origin:
    """What is known of the scenario that a plant was read from. Stepping needs none of it."""

    title: str = ""
    raw: dict[str, Any] = field(default_factory=dict)
    """The tables as they were read."""
    resolved: dict[str, Any] = field(default_factory=dict)
    """The tables with overrides and defaults filled in."""
    warnings: Sequence[str] = ()
    folder: Path = Path()
    """The folder in which the scenario's file names are looked up."""
    files: Sequence[Path] = ()
    """Every file that was read, other than the scenario itself."""
    temp_dirs: Sequence[object] = ()
    """The owners of unpacked files, which are deleted when their owner is collected."""
    names: NameResolver | None = None
    arguments: Sequence[str] = ()
    """The scenario and the `--set` options of a command that loads this plant, if one can."""
    estimates: dict[str, EstimatedValue] = field(default_factory=dict)
    """The estimates, by the paths that would override them."""
    assemblies: dict[str, AssemblySpec] = field(default_factory=dict)
    inner_nodes: frozenset[str] = frozenset()
    """The nodes that lie inside assemblies."""
    added_meters: frozenset[str] = frozenset()
    """The components that were added to make the readings of nodes."""
    connectors: dict[str, list[Connection]] = field(default_factory=dict)
    """For each connector of an SSP's systems, its way to each input that setting it sets."""
    outer_connectors: dict[str, str] = field(default_factory=dict)
    """The kind of each of them that belongs to the top system, such as "input" or "parameter"."""


@dataclass(frozen=True)
class Plant:
    source: str
    """The scenario's name in messages."""
    components: dict[str, ComponentSpec]
    nodes: list[Node]
    connections: list[Connection]
    bonds: list[Bond]
    groups: dict[str, list[str]]
    trajectories: list[InputTrajectory]
    events: list[EventLabel]
    texts: list[bytes]
    """The values of the text and binary inputs. A signal holds an index into this list."""
    experiment: Experiment
    origin: Origin
    unfused: "Plant | None" = None
    """If the component FUSED stands for others, the plant as it was with those."""
    lead_up: "Plant | None" = None
    """In a rerun, the plant in phasor mode whose state this one takes over at its start."""

    @functools.cached_property
    def traces(self) -> dict[str, Trace]:
        """The equations of each component that has any."""
        found = {name: each.implementation.equations for name, each in self.components.items()}
        return {name: trace for name, trace in found.items() if trace}

    @functools.cached_property
    def isolated(self) -> list[str]:
        """The components that require the plant to run in a worker process."""
        return [name for name, each in self.components.items() if each.capabilities.needs_isolation]

    def written_path(self, signal: Signal) -> str:
        """The shortest path by which users know a signal.

        A first part goes by its assembly's name, unless the assembly itself declares the name.
        """
        if own := self._own_paths.get(signal):
            return own
        assembly = self.origin.assemblies.get(signal.component)
        name = re.sub(r"_[abc]$", "", signal.variable.partition(".")[0])
        is_free = assembly and not hasattr(assembly.model_class, name)
        return signal.path if is_free else f"{self.label(signal.component)}.{signal.variable}"

    def label(self, component: str) -> str:
        """A part's path, such as "generator.avr". A meter that was added has its node's name."""
        return self._labels.get(component, component)

    @functools.cached_property
    def _labels(self) -> dict[str, str]:
        assemblies, added = self.origin.assemblies.values(), self.origin.added_meters
        meters = {name: node.name for node in self.nodes for name, _ in node.ports if name in added}
        return {name: label for each in assemblies for label, name in each.parts.items()} | meters

    @functools.cached_property
    def _own_paths(self) -> dict[Signal, str]:
        """The parts' signals that are the inputs and outputs of their assemblies."""
        assemblies = self.origin.assemblies.values()
        return {signal: path for each in assemblies for path, signal in each.signals.items()}

    def stepped(self, signal: Signal) -> Signal:
        """The signal as the master knows it, which differs for a member of the fused FMU."""
        if signal.component in self.components:
            return signal
        return replace(signal, component=FUSED, variable=signal.path)

    def in_waveforms(self) -> "Plant":
        """The same plant in waveform mode, with the usual step of that mode."""
        experiment = self.experiment
        if experiment.mode == "waveform":
            return self
        ratio = math.ceil(experiment.step / WAVEFORM_STEP - 1e-9)

        def every(each: ComponentSpec) -> int:
            if each.capabilities.is_black_box and each.name in experiment.own_steps:
                return max(round(experiment.own_steps[each.name] / experiment.step * ratio), 1)
            return each.every * ratio if each.is_slow else 1

        components = {n: replace(each, every=every(each)) for n, each in self.components.items()}
        return replace(self, components=components).with_experiment(
            mode="waveform",
            step=experiment.step / ratio,
            record_every=experiment.record_every * ratio,
            limits=experiment.limits and replace(experiment.limits, has_waves=True, unjudged={}),
        )

    def with_experiment(self, **changes: Any) -> "Plant":
        return replace(self, experiment=replace(self.experiment, **changes))
