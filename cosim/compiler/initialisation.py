"""How a compiled model behaves while the master initialises the plant.

A trace holds a model's physical equations. Two things in the compiled model differ from them
before the run begins, and this module alone chooses both:

- The steady-state search converges sooner with less inertia, and needs a state that repeats
  exactly from cycle to cycle. So it scales the marked inertias, replaces each delay by a lag, and
  replaces periodic sampling by relaxation. None of these moves a constant steady state.
- While a start from rest is made consistent, each delay gives its `start` value.
"""

from dataclasses import dataclass

import casadi as ca

from cosim.compiler.master_interface import Mode
from cosim.component.expression import SX
from cosim.equations.symbols import expand
from cosim.equations.tracing import Trace

INERTIA_SCALE = 0.01
"""The factor on each `scalable_inertia` during the steady-state search."""
DELAY_OVER_LAG = 20
"""The ratio of a delay time to the time constant of the lag that replaces it in initialisation."""


@dataclass(frozen=True)
class DelayLine:
    """One delay, as `c/delays.c` carries it out."""

    output: SX
    """The symbol of the delayed value that the C code supplies."""
    seconds: SX
    source: int
    """The index of the line's input in `trace.operators.previous`."""


class InitialisableModel:
    """A model whose `trace` depends on the symbol `mode`, and in `Mode.RUNNING` is the original.

    The new trace has no `delay` operators. Their `delay_lines` take their place.
    """

    def __init__(self, physical: Trace) -> None:
        operators = physical.operators
        self.mode = ca.SX.sym("mode#")
        self.seeking = self.mode == int(Mode.STEADY_STATE)
        starting = self.mode == int(Mode.CONSISTENT_START)
        definitions = {
            operators.seeking.name(): self.seeking,
            operators.inertia_scale.name(): ca.if_else(self.seeking, INERTIA_SCALE, 1),
        }

        lines, inputs, dt = [], [], physical.dt
        for k, delay in enumerate(operators.delays):
            last, output = ca.SX.sym(f"delay_input#{k}"), ca.SX.sym(f"delay_output#{k}")
            lag = last + dt / (delay.seconds / DELAY_OVER_LAG + dt) * (delay.value - last)
            value = ca.if_else(starting, delay.start, ca.if_else(self.seeking, lag, delay.value))
            inputs.append((last, value))
            lines.append((output, delay.seconds))
            definitions[delay.symbol.name()] = ca.if_else(starting, delay.start, output)

        def rewrite(expression: SX) -> SX:
            return expand(expression, definitions)

        self.trace = physical.rewritten(rewrite)
        self.trace.operators.delays.clear()
        self.trace.operators.previous += [(last, rewrite(value)) for last, value in inputs]
        self.delay_lines = [
            DelayLine(output, rewrite(seconds), source)
            for source, (output, seconds) in enumerate(lines, start=len(operators.previous))
        ]

    def periodic_update(self, running: SX, now: SX, target: SX, period: SX, *, switch: bool) -> SX:
        """The next value of a variable that is sampled every `period`. In a run it is `running`.

        The sampling period need not divide the supply's cycle, so the samples would never repeat.
        In steady-state initialisation the value therefore relaxes from `now` towards `target` at
        the same mean rate, which has the same fixed point. A switch has no values in between, and
        jumps.
        """
        fraction = ca.fmin(1, self.trace.dt / period)
        relaxed = target if switch else now + fraction * (target - now)
        return ca.if_else(self.seeking, relaxed, running)
