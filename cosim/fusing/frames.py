"""The frames of a plant's phasors. Each electrical node's phasors turn with one frame.

Any frame gives the same equations, but only in one that follows the node's own frequency do the
phasors change slowly enough for long steps. A network with one source has one frame. Where it has
more, a breaker may part them at any time, so each node between two sources has a frame of its own.
A branch with no source shares the frame of the node that feeds it.
"""

import functools
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import casadi as ca

from cosim.compiler.fused.dae import RUNNING, STARTING, ZERO, Dae, Derivative, Terminal
from cosim.compiler.fused.system import Member, SharedUnknowns
from cosim.component.expression import SX
from cosim.component.ports import Neutral, Shaft, ThreePhase
from cosim.equations.symbols import column
from cosim.fusing.collapse import with_collapse_checks, with_slip_check
from cosim.fusing.members import on_nodes, unknowns_of
from cosim.phasors.form import PhasorForm
from cosim.support.graphs import connected_components
from cosim.system.plant import Plant, node_member

LEAKAGE = 1e-9
"""Siemens from each conductor to the neutral. A network with no other path to the neutral then
takes the voltages of least norm, as it does in waveforms."""
PROPORTIONAL_GAIN, INTEGRAL_GAIN = 30.0, 300.0
"""Those of the phase-locked loop that a frame follows, in 1/s and 1/s^2."""
DEAD_VOLTAGE, LEAST_SPEED = 0.1, 2 * math.pi * 5
"""Under this voltage a frame keeps its speed. It turns no slower than this, in rad/s."""
USUAL_FREQUENCY = 50.0
STIFFNESS = 1e3
"""In 1/s, how firmly the angle between two islands is stopped before the run."""


def members_in_frames(plant: Plant, forms: Mapping[str, PhasorForm]) -> list[Member]:
    """The components, followed by a member for each electrical node and those of each frame."""
    return _Frames(plant, forms).members()


def first_frequencies(plant: Plant) -> dict[str, float]:
    """The rated frequencies, from which the frames start."""
    values = {name: each.values.get("rated_frequency") for name, each in plant.components.items()}
    return {name: value for name, value in values.items() if value}


class _Frames:
    """A frame has the name of the node that it follows."""

    def __init__(self, plant: Plant, forms: Mapping[str, PhasorForm]) -> None:
        self.plant, self.forms = plant, forms
        self.nodes = {node.name: node for node in plant.nodes if node.kind in (ThreePhase, Neutral)}
        self.node_of = {port: name for name, node in self.nodes.items() for port in node.ports}
        self.sources: dict[str, list[tuple[str, int]]] = defaultdict(list)
        """At each node, the components that can set its frequency, with the index of their area."""
        self.links = links = list[list[str]]()
        for name, form in forms.items():
            kinds = plant.components[name].ports
            for k, area in enumerate(form.areas):
                own = [self.node_of[name, port] for port in area.ports if kinds[port] is ThreePhase]
                links.append(own)
                if own and (area.angle is not None or Shaft in kinds.values()):
                    self.sources[own[0]].append((name, k))
        buses = [name for name, node in self.nodes.items() if node.kind is ThreePhase]
        self.networks = connected_components(buses, links)
        self.frame_of = _frames_of(buses, links, set(self.sources))
        for (name, port), node in self.node_of.items():
            if isinstance(declared := plant.traces[name].variant.ports[port], Neutral):
                self.frame_of[node] = self.frame_of[self.node_of[name, declared.of]]
        self.leaders: set[tuple[str, int]] = set()
        """The sources with whose own angles their frames turn."""

    def members(self) -> list[Member]:
        added = [member for network in self.networks for member in self._of_network(network)]
        leakage = functools.cache(_leakage)
        for name, node in self.nodes.items():
            joined = {"node": unknowns_of(node), "speed": _speed(self.frame_of[name])}
            can_slip = node.kind is ThreePhase and self.frame_of[name] != name
            added.append(
                Member(node_member(name), name, leakage(node.kind.effort_names, can_slip), joined)
            )
        framed = functools.cache(_in_frames)
        members = on_nodes({name: form.dae for name, form in self.forms.items()}, self.plant.nodes)
        for k, member in enumerate(members):
            name, form, nodes, turned = member.name, self.forms[member.name], {**member.nodes}, []
            for area in form.areas:
                frames = {port: self.frame_of[self.node_of[name, port]] for port in area.ports}
                *_, own = frames.values()
                nodes[area.speed.name()] = _speed(own)
                for port, frame in frames.items():
                    if frame != own:
                        turned.append(port)
                        nodes |= {f"{port}#frame": _angle(frame), f"{port}#own_frame": _angle(own)}
            leads = (*(n for n in range(len(form.areas)) if (name, n) in self.leaders),)
            is_machine = Shaft in self.plant.components[name].ports.values()
            members[k] = replace(
                member, dae=framed(form, (*turned,), leads, is_machine), nodes=nodes
            )
        return members + added

    def _of_network(self, network: Sequence[str]) -> Iterator[Member]:
        frames = [*dict.fromkeys(self.frame_of[node] for node in network)]
        sources = [source for node in network for source in self.sources.get(node, ())]
        rated = first_frequencies(self.plant)
        on_network = (name for node in network for name, _ in self.nodes[node].ports)
        names = [*(name for name, _ in sources), *on_network]
        frequency = next((rated[name] for name in names if name in rated), USUAL_FREQUENCY)
        if len(sources) == 1 and self.forms[sources[0][0]].areas[sources[0][1]].angle is not None:
            self.leaders.add(sources[0])
            return
        loop, angle = _phase_locked_loop(2 * math.pi * frequency), _frame_angle()
        for frame in frames:
            joined = {"speed": _speed(frame), "node": unknowns_of(self.nodes[frame])}
            yield Member(f"{node_member(frame)}.loop", frame, loop, joined)
        for frame, last in self._spanning_tree(frames[0]) if frames[1:] else ():
            joined = {"angle": _angle(frame), "speed": _speed(frame)}
            joined |= {"last_angle": _angle(last), "last_speed": _speed(last)}
            dae = _first_angle() if frame == last else angle
            yield Member(f"{node_member(frame)}.angle", frame, dae, joined)

    def _spanning_tree(self, first: str) -> Iterator[tuple[str, str]]:
        """Each frame of the network, with its neighbour on the way to the first frame."""
        found = [first]
        yield first, first
        for last in found:
            for link in self.links:
                frames = dict.fromkeys(self.frame_of[node] for node in link)
                for frame in (each for each in frames if last in frames and each not in found):
                    found.append(frame)
                    yield frame, last


def _frames_of(buses: list[str], links: list[list[str]], sources: set[str]) -> dict[str, str]:
    """Each node with no source and only one neighbour joins that neighbour, until none is left."""
    neighbours: dict[str, set[str]] = {bus: set() for bus in buses}
    for link in links:
        for bus in link:
            neighbours[bus] |= {*link} - {bus}
    frame_of, joined, waiting = {bus: bus for bus in buses}, [], [*buses]
    while waiting:
        if (bus := waiting.pop()) not in sources and len(neighbours[bus]) == 1:
            joined.append((bus, feeding := neighbours[bus].pop()))
            neighbours[feeding].remove(bus)
            waiting.append(feeding)
    for network in connected_components(buses, links):
        if len(own := [bus for bus in network if bus in sources]) < 2:  # It may have a ring.
            frame_of |= dict.fromkeys(network, (own or network)[0])
    for bus, feeding in reversed(joined):
        frame_of[bus] = frame_of[feeding]
    return frame_of


def _speed(frame: str) -> SharedUnknowns:
    return SharedUnknowns(("speed", frame), frame)


def _angle(frame: str) -> SharedUnknowns:
    """The angle by which a frame leads the first of its network."""
    return SharedUnknowns(("angle", frame), frame, is_angle=True)


def _read(*efforts: SX) -> Terminal:
    return Terminal([*efforts], [ZERO] * len(efforts), [ZERO] * len(efforts))


def _phasors(conductors: Sequence[str]) -> list[SX]:
    return [ca.SX.sym(f"{name}.{part}") for name in conductors for part in ("re", "im")]


def _turned(phasors: Sequence[SX], angle: SX) -> list[SX]:
    cos, sin, pairs = ca.cos(angle), ca.sin(angle), zip(phasors[::2], phasors[1::2], strict=True)
    return [part for re, im in pairs for part in (re * cos - im * sin, re * sin + im * cos)]


def _in_frames(
    form: PhasorForm, turned: Sequence[str], leads: Sequence[int], is_machine: bool
) -> Dae:
    """The DAE with a terminal for each frame that it reads.

    An area works in the frame of its last port, by which waveform mode times it too. The ports
    `turned` are in other frames. The frame of each of the areas `leads` turns so that the area's
    angle keeps its start value.
    """
    dae, terminals = form.dae, {**form.dae.terminals}
    inner: dict[str, SX] = {}
    if is_machine and form.areas:
        dae = with_collapse_checks(dae, form.areas[0].ports[0], form.areas[0].speed)
    for k, area in enumerate(form.areas):
        terminals[area.speed.name()] = _read(area.speed)
        if k in leads:
            (start,) = (each.start for each in dae.unknowns if each.symbol is area.angle)
            held = ca.SX.sym(f"{area.speed.name()}.slip")
            dae = replace(dae, derivatives=[*dae.derivatives, Derivative(held, area.angle, start)])
            terminals[area.speed.name()] = Terminal([area.speed], [held], [ZERO])
    for port in turned:
        frame, own = ca.SX.sym(f"{port}#frame"), ca.SX.sym(f"{port}#own_frame")
        terminal = terminals[port]
        names = [effort.name() for effort in terminal.efforts]
        efforts = [ca.SX.sym(f"{name}#outer") for name in names]
        inner |= dict(zip(names, _turned(efforts, frame - own), strict=True))
        terminals[port] = Terminal(efforts, _turned(terminal.flows, own - frame), terminal.guesses)
        terminals |= {frame.name(): _read(frame), own.name(): _read(own)}
    return replace(dae, terminals=terminals).substituted(inner)


def _leakage(conductors: Sequence[str], can_slip: bool) -> Dae:
    """Its outputs are the node's RMS phasors, and the frequency of their frame."""
    voltages, speed = _phasors(conductors), ca.SX.sym("speed")
    node = Terminal(voltages, [LEAKAGE * each for each in voltages], [ZERO] * len(voltages))
    outputs = {each.name(): each * 0.5**0.5 for each in voltages}
    outputs["frame_frequency"] = speed * (0.5 / math.pi)
    terminals, lost = (
        {"node": node, "speed": _read(speed)},
        LEAKAGE / 2 * ca.sumsqr(column(voltages)),
    )
    dae = Dae("Node", terminals=terminals, outputs=outputs, energy={"lost": lost})
    return with_slip_check(dae, voltages) if can_slip else dae


def _phase_locked_loop(first_speed: float) -> Dae:
    """The frame follows a voltage that lies on no phase, so no ordinary fault makes it zero."""
    voltages, speed = _phasors(ThreePhase.effort_names), ca.SX.sym("frequency")
    reference = ca.mtimes(ca.reshape(column(voltages), 2, 3), ca.DM([1, -0.28, -0.72]))
    cos, sin = ca.vertsplit(reference / ca.sqrt(ca.sumsqr(reference) + DEAD_VOLTAGE**2))
    rates = [Derivative(ca.SX.sym(f"rate#{k}"), each) for k, each in enumerate((cos, sin))]
    rates.append(Derivative(ca.SX.sym("acceleration"), speed, ca.SX(first_speed)))
    slip = cos * rates[1].symbol - sin * rates[0].symbol
    wanted = PROPORTIONAL_GAIN * slip + INTEGRAL_GAIN * sin
    wanted += PROPORTIONAL_GAIN * 10 * ca.fmax(LEAST_SPEED - speed, 0)
    equation = Terminal(
        [speed], [rates[2].symbol - ca.if_else(STARTING, 0, wanted)], [ca.SX(first_speed)]
    )
    return Dae("Frame", terminals={"speed": equation, "node": _read(*voltages)}, derivatives=rates)


def _first_angle() -> Dae:
    angle = ca.SX.sym("angle")
    return Dae("FirstAngle", terminals={"angle": Terminal([angle], [angle], [ZERO])})


def _frame_angle() -> Dae:
    """Two islands slip for ever. So before the run, the angle between neighbours stops at two
    turns. Only the angle across an open breaker gets so far, and the others keep their meaning."""
    names = "angle", "speed", "last_angle", "last_speed", "rate"
    angle, speed, last_angle, last_speed, rate = map(ca.SX.sym, names)
    slip, lead = rate - (speed - last_speed), angle - last_angle
    stopped = slip + STIFFNESS * (lead - ca.fmax(ca.fmin(lead, 4 * math.pi), -4 * math.pi))
    terminals = {each.name(): _read(each) for each in (speed, last_angle, last_speed)}
    terminals["angle"] = Terminal([angle], [ca.if_else(RUNNING, slip, stopped)], [ZERO])
    return Dae("FrameAngle", terminals=terminals, derivatives=[Derivative(rate, lead)])
