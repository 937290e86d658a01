"""The phasor form of a model: a DAE whose unknowns are harmonics.

A quantity that alternates has its fundamental, as NAME.re and NAME.im. An even one that depends on
waves, such as a current on the d axis, has its mean and its second harmonic, which carries the
unbalance. Speeds, water, signals and sampled values have only their means.
"""

from dataclasses import dataclass, replace

import casadi as ca

from cosim.compiler.fused.dae import (
    COMPARISON,
    DT,
    RUNNING,
    ZERO,
    Dae,
    Derivative,
    Sample,
    Terminal,
    Unknown,
    dae_of,
)
from cosim.component.expression import SX
from cosim.component.ports import Neutral, ThreePhase
from cosim.equations import symbols
from cosim.equations.graph import rewrite
from cosim.equations.symbols import column, names_in, reach
from cosim.equations.tracing import Assertion, Trace
from cosim.errors import ModelError
from cosim.phasors.harmonics import (
    FUNDAMENTAL,
    MEAN,
    SECOND,
    Constant,
    Evaluator,
    Terms,
    Turning,
    Wave,
    rate,
    terms,
)
from cosim.phasors.samples import continuous_limit, with_timer_watch
from cosim.phasors.symmetry import Symmetry

SUFFIXES = ("", ".re", ".im", ".re2", ".im2")
"""What is added to a variable's name for each of its terms."""
FEW_POINTS, MANY_POINTS = 3, 12
"""The numbers of angles in half a cycle, for most models and for those that distort a wave."""


@dataclass(frozen=True)
class Area:
    """The part of a model that has one frequency."""

    ports: list[str]
    speed: SX
    """The symbol of its frame's angular frequency."""
    angle: SX | None
    """The unknown by which the first of its turning angles leads the frame, if it has one."""


@dataclass(frozen=True, eq=False)
class PhasorForm:
    """An electrical terminal has the real and imaginary part of each conductor's peak value.

    An output that alternates is its RMS value, and has its RMS phasor as NAME.re and NAME.im.
    """

    dae: Dae
    areas: list[Area]
    varying: frozenset[str]
    """The outputs that vary within a cycle, so that only their RMS value or mean is known."""


def phasor_form(trace: Trace) -> PhasorForm:
    """Raises ModelError, with a remedy, if the model cannot be converted."""
    dae = _without_spare_samples(continuous_limit(dae_of(trace)))
    ports = trace.variant.ports.items()
    alternating = [name for name, port in ports if isinstance(port, ThreePhase | Neutral)]
    try:
        if dae.operators and not alternating:
            raise ModelError("cycle_mean() and quadrature() need an electrical port")
        return _Conversion(dae, alternating).form()
    except ModelError as error:
        raise ModelError(
            f"{dae.name} cannot run in phasor mode: {error}; run this plant with "
            'simulation.mode = "waveform", or give the model a second form under '
            "`if self.in_phasors:`"
        ) from None


def _without_spare_samples(dae: Dae) -> Dae:
    """Leave out each `previous` that only the equations read, since they now use a derivative."""
    assertions = [
        part for each in dae.validity + dae.conclusions for part in (each.holds, each.values)
    ]
    roots = column([*assertions, *(each.update for each in dae.samples if each.kind != "previous")])
    uses = {each.symbol.name(): names_in(each.update) for each in dae.samples}
    read = reach(names_in(roots) | {line.source for line in dae.delays}, uses)
    kept = [each for each in dae.samples if each.kind != "previous" or each.symbol.name() in read]
    return replace(dae, samples=kept)


class _Conversion:
    def __init__(self, dae: Dae, alternating: list[str]) -> None:
        self.dae, self.alternating = dae, alternating
        self.symmetry = symmetry = Symmetry(dae, alternating)
        self.rates = {each.symbol.name(): each for each in dae.derivatives}
        self.derivatives: list[Derivative] = []
        self.operators: dict[str, Wave] = {}
        self.turning: dict[str, tuple[str, int]] = {}
        count = MANY_POINTS if symmetry.distorts() else FEW_POINTS
        shown = [*dae.outputs.values(), *dae.energy.values()]
        shown += [each.holds for each in dae.validity + dae.conclusions]
        is_symmetric = symmetry.is_symmetric(shown)
        shown_count = MANY_POINTS if symmetry.distorts() else FEW_POINTS
        self._find_areas()
        self.variables: dict[str, Wave] = {}
        arguments = symmetry.graph, self.variables, self._operator
        self.solved = Evaluator(*arguments, count)
        self.shown = Evaluator(*arguments, shown_count, whole=not is_symmetric)

    def form(self) -> PhasorForm:
        dae = self.dae
        places = [self._places(each) for each in dae.unknowns]
        parts = [
            self._declare(each.symbol, at) for each, at in zip(dae.unknowns, places, strict=True)
        ]
        efforts = {
            port: [
                part
                for effort in dae.terminals[port].efforts
                for part in self._declare(effort, FUNDAMENTAL)
            ]
            for port in self.alternating
        }
        converted = replace(
            dae,
            unknowns=self._unknowns(places, parts),
            terminals={
                port: self._terminal(each, efforts.get(port))
                for port, each in dae.terminals.items()
            },
            samples=[*map(self._sample, dae.samples)],
            operators={},
            outputs={
                name + suffix: value
                for name, each in dae.outputs.items()
                for suffix, value in self._output(each).items()
            },
            energy={name: self.shown.harmonics(each, MEAN)[0] for name, each in dae.energy.items()},
            validity=[*map(self._assertion, dae.validity)],
            conclusions=[*map(self._assertion, dae.conclusions)],
        )
        angles = [each.symbol for each in dae.unknowns if self.symmetry.turns(each.symbol.name())]
        areas = [
            Area(
                [name for name in group if name in self.alternating],
                speed,
                next((a for a in angles if a.name() in group), None),
            )
            for group, speed in zip(self.groups, self.speeds, strict=True)
        ]
        waves = {name: self.shown.wave(each) for name, each in dae.outputs.items()}
        varying = frozenset(name for name, wave in waves.items() if not isinstance(wave, Constant))
        converted = replace(converted, derivatives=self.derivatives, turning=self.turning)
        return PhasorForm(with_timer_watch(converted), areas, varying)

    def _find_areas(self) -> None:
        self.groups = self.symmetry.areas() if self.alternating else []
        self.speeds = [ca.SX.sym(f"frame_speed#{k}") for k in range(len(self.groups))]
        self.area_of = {name: k for k, group in enumerate(self.groups) for name in group}
        for port in self.alternating:
            self.area_of |= {e.name(): self.area_of[port] for e in self.dae.terminals[port].efforts}
        rippling = (
            u
            for u in self.dae.unknowns
            if u.kind == "state" and u.symbol.name() not in self.area_of
        )
        self.uses = {each.symbol.name(): names_in(each.residual) for each in rippling}
        self.uses |= {name: names_in(each.of) for name, each in self.rates.items()}
        self.uses |= {
            name: names_in(argument)
            for name, argument in self.dae.operators.items()
            if name.startswith("quadratures#")
        }

    def _areas_in(self, scalar: SX) -> set[int]:
        """The areas whose waves make the scalar vary within a cycle."""
        return {self.area_of[n] for n in reach(names_in(scalar), self.uses) if n in self.area_of}

    def _places(self, unknown: Unknown) -> list[int]:
        if unknown.kind != "angle" and self.symmetry.is_odd(unknown.symbol):
            return FUNDAMENTAL
        ripples = unknown.kind == "state" and len(self._areas_in(unknown.symbol)) == 1
        return MEAN + SECOND if ripples else MEAN

    def _declare(self, symbol: SX, places: list[int]) -> list[SX]:
        """The symbols of a variable's terms. Its mean keeps the variable's own symbol."""
        name = symbol.name()
        parts = [ca.SX.sym(name + SUFFIXES[k]) if k else symbol for k in places]
        if self.symmetry.turns(name):
            self.variables[name] = Turning(symbol, 1)
        elif places != MEAN:
            self.variables[name] = terms(places, parts)
        if name in self.variables:
            self._note_frame(name, symbol, self.variables[name])
        return parts

    def _note_frame(self, name: str, value: SX, wave: Wave) -> None:
        if areas := self._areas_in(value):
            self.turning[name] = self.speeds[min(areas)].name(), getattr(wave, "turns", 0)

    def _start(self, value: SX, count: int) -> list[SX]:
        """Terms that give a start value when the frame's angle is zero."""
        waves = (e.name() for port in self.alternating for e in self.dae.terminals[port].efforts)
        return [symbols.replace(value, dict.fromkeys(waves, ZERO)), *[ZERO] * (count - 1)]

    def _unknowns(self, places: list[list[int]], parts: list[list[SX]]) -> list[Unknown]:
        unknowns, residuals = [], []
        for unknown, at, own in zip(self.dae.unknowns, places, parts, strict=True):
            starts = self._start(unknown.start, len(own))
            unknowns += [
                replace(unknown, symbol=s, start=x) for s, x in zip(own, starts, strict=True)
            ]
            is_odd, residual = self.symmetry.is_odd(unknown.residual), unknown.residual
            if unknown.kind == "angle" and not self.symmetry.turns(unknown.symbol.name()):
                # It has no steady value, so it keeps its start value until the run begins.
                (held,) = (
                    d.symbol
                    for d in self.rates.values()
                    if d.of.is_symbolic() and d.of.name() == unknown.symbol.name()
                )
                residual = ca.if_else(RUNNING, residual, held)
            even = MEAN if at == MEAN else MEAN + SECOND
            residuals += self.solved.harmonics(residual, FUNDAMENTAL if is_odd else even)
        if len(residuals) != len(unknowns):
            raise ModelError(
                "it defines the values on turning axes by those of the phases, where phasors need "
                "the reverse, as in `currents == f(i_d, i_q, angle)`"
            )
        return [replace(each, residual=r) for each, r in zip(unknowns, residuals, strict=True)]

    def _terminal(self, terminal: Terminal, efforts: list[SX] | None) -> Terminal:
        places = FUNDAMENTAL if efforts else MEAN
        flows = [part for flow in terminal.flows for part in self.solved.harmonics(flow, places)]
        guesses = [part for guess in terminal.guesses for part in self._start(guess, len(places))]
        return Terminal(efforts or terminal.efforts, flows, guesses)

    def _operator(self, name: str) -> Wave:
        if name not in self.operators:
            self.operators[name] = (
                self._derivative(name) if name in self.rates else self._of_cycle(name)
            )
        return self.operators[name]

    def _of_cycle(self, name: str) -> Wave:
        if name.startswith("means#"):
            return Constant(*self.solved.harmonics(self.dae.operators[name], MEAN))
        re, im = self.solved.harmonics(self.dae.operators[name], FUNDAMENTAL)
        return terms(FUNDAMENTAL, [im, -re])

    def _derivative(self, name: str) -> Wave:
        derivative = self.rates[name]
        wave, areas = self.solved.wave(derivative.of), self._areas_in(derivative.of)
        places = (
            MEAN + SECOND if len(areas) == 1 and not isinstance(wave, Constant | Turning) else MEAN
        )
        if self.symmetry.is_odd(derivative.of):
            places = FUNDAMENTAL
        values = self.solved.harmonics(derivative.of, places)
        rates = [ca.SX.sym(name + SUFFIXES[k]) for k in places]
        starts = self._start(derivative.start, len(places))
        self.derivatives += map(Derivative, rates, values, starts)
        self._note_frame(name, derivative.of, wave)
        if isinstance(wave, Turning):
            return Constant(rates[0] + wave.turns * self.speeds[min(areas)])
        if places == MEAN:
            return Constant(rates[0])
        return Terms(
            rate(terms(places, values).value, terms(places, rates).value, self.speeds[min(areas)])
        )

    def _sample(self, sample: Sample) -> Sample:
        """An update whose conditions vary within the cycle is made at each angle in turn."""
        compared: list[SX] = []
        rewrite(sample.update, lambda op, args: compared.extend(args if op == COMPARISON else ()))
        waves = [self.solved.wave(each) for each in compared]
        (start,) = self._start(sample.start, 1)
        if all(isinstance(each, Constant) for each in waves):
            return replace(
                sample, start=start, update=self.solved.harmonics(sample.update, MEAN)[0]
            )
        updates, value = (
            ca.vertsplit(self.solved.points(self.solved.wave(sample.update))),
            sample.symbol,
        )
        for update in updates[: None if sample.period is None else 1]:
            value = symbols.replace(
                update, {sample.symbol.name(): value, DT.name(): DT / len(updates)}
            )
        return replace(sample, start=start, update=value)

    def _output(self, value: SX) -> dict[str, SX]:
        if value.is_symbolic() and any(
            u.kind == "angle" and u.symbol.name() == value.name() for u in self.dae.unknowns
        ):
            return {"": ca.atan2(ca.sin(value), ca.cos(value))}
        if not self.symmetry.is_odd(value):
            return {"": self.shown.harmonics(value, MEAN)[0]}
        re, im = (part * 0.5**0.5 for part in self.shown.harmonics(value, FUNDAMENTAL))
        return {"": ca.sqrt(re**2 + im**2), ".re": re, ".im": im}

    def _assertion(self, assertion: Assertion) -> Assertion:
        holds = ca.logic_all(self.shown.points(self.shown.wave(assertion.holds)))
        values = (self._output(value)[""] for value in ca.vertsplit(assertion.values))
        return replace(assertion, holds=holds, values=column(values))
