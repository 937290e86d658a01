"""What the waveform form of a model has in common with its phasor form.

The two are different traces. Variables are matched by their names, and derivatives and delays by
the expressions of those names that they act on.
"""

from dataclasses import dataclass, replace

import casadi as ca

from cosim.component.expression import SX
from cosim.equations.symbols import expand
from cosim.equations.tracing import Trace, trace


@dataclass(frozen=True)
class Counterparts:
    """Each dictionary gives the name in the phasor form, by that in the waveform form."""

    variables: dict[str, str]
    derivatives: dict[str, str]
    delays: dict[str, str]

    @classmethod
    def of(cls, waveform: Trace) -> "Counterparts":
        """A sampled value that the phasor form only sets to a constant has no counterpart."""
        phasor = trace(replace(waveform.variant, in_phasors=True))
        unused = {name for name, update in phasor.updates.items() if update.is_constant()}
        return cls(
            {name: name for name in waveform.variant.variables if name not in unused},
            _matched(derivatives_of(waveform), derivatives_of(phasor)),
            _matched(delays_of(waveform), delays_of(phasor)),
        )


def derivatives_of(traced: Trace) -> dict[str, str]:
    """The symbol of each derivative, with the text of the quantity that is differentiated."""
    return {s.name(): _written(traced, q) for s, q in traced.operators.derivatives}


def delays_of(traced: Trace) -> dict[str, str]:
    lines = traced.operators.delays
    return {d.symbol.name(): _written(traced, ca.vertcat(d.value, d.seconds)) for d in lines}


def _written(traced: Trace, value: SX) -> str:
    """The forms number their operators differently, so each becomes a function of its argument."""
    operators = traced.operators
    arguments = {s.name(): ca.sign(each) for s, each in operators.conditions}
    arguments |= {s.name(): ca.erf(each) for s, each in operators.derivatives}
    return str(expand(value, arguments))


def _matched(own: dict[str, str], others: dict[str, str]) -> dict[str, str]:
    symbols = {written: name for name, written in others.items()}
    return {name: symbols[written] for name, written in own.items() if written in symbols}
