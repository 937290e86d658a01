"""Warnings that the plant has reached a state in which phasors cannot be trusted.

They are conditions of validity, which are added to the DAEs of machines and of nodes.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import casadi as ca

from cosim.compiler.fused.dae import DT, RUNNING, Dae, Sample, node_name
from cosim.component.caution import MOST_VALUES, kinds_of_port
from cosim.component.expression import SX
from cosim.equations.symbols import column
from cosim.equations.tracing import Assertion

LOW = 0.5
"""Under this fraction of its normal value, a voltage or a frequency has collapsed."""
OF_HIGHEST = 0.75
"""A normal value is that of the steady start, or this fraction of the highest if that is more."""
RISING_TIME = 0.5
"""A normal value rises with a lag of so many seconds, so that an impulse does not raise it."""
LIVE_VOLTAGE = 30.0
"""A machine that has never given so many volts has not been excited."""
FAST_SLIP = 5.0
"""In Hz. At the shortest step, a phasor that turns so fast has an error of 0.04 Hz in frequency."""
LASTING, LASTING_SLIP = 0.05, 0.2
"""A state counts after so many seconds, so that the transient of a switching does not."""
MOTORING_TIME, LEAST_POWER = 5.0, 1.0
"""A machine is a motor if its power, with a lag of so many seconds, is over so many watts."""
_REMEDY = (
    ", and phasors cannot be trusted in this state; rerun this moment in waveforms, with --rerun-at"
)


def with_collapse_checks(dae: Dae, port: str, speed: SX) -> Dae:
    """The DAE of a machine, which warns if it is a generator and its supply collapses.

    A line that is switched off has no generator, and a motor that runs down on it does not warn.
    """
    terminal, samples = dae.terminals[port], [*dae.samples]
    voltages, taken = column(terminal.efforts), ca.SX.sym("collapse#taken")
    power = ca.dot(voltages, column(terminal.flows)) / 2
    lagged = taken + (power - taken) * DT / (MOTORING_TIME + DT)
    samples.append(Sample(taken, ca.if_else(RUNNING, lagged, power), kind="watched"))
    voltage, frequency = ca.norm_2(voltages) * 0.5**0.5, speed / (2 * math.pi)
    normal, usual = _normal("voltage", voltage, samples), _normal("frequency", frequency, samples)
    generates = ca.logic_and(taken < LEAST_POWER, normal > LIVE_VOLTAGE)
    is_dead, is_slow = voltage < LOW * normal, frequency < LOW * usual
    holds = _is_brief(ca.logic_and(generates, ca.logic_or(is_dead, is_slow)), LASTING, samples)
    text = f'the supply at node "{node_name(port)}" has collapsed, to %.0f V and %.0f Hz'
    validity = [*dae.validity, _assertion(text, holds, voltage, frequency)]
    return replace(dae, samples=samples, validity=validity)


def with_slip_check(dae: Dae, voltages: Sequence[SX]) -> Dae:
    """The DAE of a node, which warns if the node is live at a frequency far from its frame's."""
    now, before = column(voltages), ca.SX.sym("slip#before", len(voltages))
    samples = [Sample(before[k], each, kind="previous") for k, each in enumerate(voltages)]
    cross, size = ca.dot(before[::2], now[1::2]) - ca.dot(before[1::2], now[::2]), ca.sumsqr(now)
    voltage, slip = ca.sqrt(size / 2), ca.fabs(cross) / (2 * math.pi * DT * (size + 1e-9))
    is_live = voltage > ca.fmax(LOW * _normal("voltage", voltage, samples), LIVE_VOLTAGE)
    holds = _is_brief(ca.logic_and(is_live, slip > FAST_SLIP), LASTING_SLIP, samples)
    text = "the frequency at this node is %.0f Hz away from that of the source that phasors follow"
    return replace(dae, samples=samples, validity=[_assertion(text, holds, slip)])


def _normal(name: str, value: SX, samples: list[Sample]) -> SX:
    normal = ca.SX.sym(f"normal#{name}")
    rise = ca.fmax(OF_HIGHEST * value - normal, 0) * DT / (RISING_TIME + DT)
    update = ca.if_else(RUNNING, normal + rise, value)
    samples.append(Sample(normal, update, kind="watched"))
    return normal


def _is_brief(condition: SX, seconds: float, samples: list[Sample]) -> SX:
    timer = ca.SX.sym("collapse#timer")
    samples.append(Sample(timer, update := ca.logic_and(RUNNING, condition) * (timer + DT)))
    return update < seconds


def _assertion(text: str, holds: SX, *values: SX) -> Assertion:
    padded = column([*values, *[0] * (MOST_VALUES - len(values))])
    return Assertion(text + _REMEDY, holds, padded, kinds_of_port())
