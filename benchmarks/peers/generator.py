"""A generator at constant torque, a load, and a second load switched on, in cosim and in DPsim.

The machine is the 555 MVA set of Kundur, Power System Stability and Control, example 3.1.
"""

import cmath
import contextlib
import math
import os
import time
from collections.abc import Iterator
from pathlib import Path

import dpsimpy
import numpy as np

import cosim
from benchmarks.figures import REPEATS, show
from cosim.component import Component, Energy, Equations, Parameter, Shaft

POWER, VOLTAGE, FREQUENCY, H = 555e6, 24e3, 60, 3.7
RS, LL, LMD, LMQ = 0.003, 0.15, 1.6599, 1.61
WINDINGS = {"fd": (6e-4, 0.1648), "kd": (0.0284, 0.1713)}
WINDINGS |= {"kq1": (0.0062, 0.7252), "kq2": (0.0237, 0.125)}
LOAD, EXTRA, SWITCHED, STOP, STEP = 0.54, 0.05, 1.0, 30.0, 50e-6
SPEED, SHAFT_POWER = math.tau * FREQUENCY, POWER * (LOAD + RS * LOAD**2)


class Drive(Component):
    torque = Parameter("N*m", "")
    shaft = Shaft()

    def equations(self) -> Equations:
        yield self.shaft.torque == -self.torque

    def energy(self) -> Energy:
        return Energy(supplied=self.torque * self.shaft.speed)


def measure(work: Path) -> None:
    (work / "generator.toml").write_text(_scenario())
    for logged, name in ((False, "with nothing written"), (True, "with every step in CSV")):
        trials = np.array([[*_ours(work, logged), *_dpsim(work, logged)] for _ in range(REPEATS)])
        whole, running, speed, theirs, their_speed = trials.T
        np.testing.assert_allclose(speed - 1, their_speed - 1, rtol=1e-3)
        show(
            f"Generator {name}: speed relative to DPsim, from the first step to the last",
            theirs / running,
        )
        show(f"Generator {name}: the same, for our whole call", theirs / whole)


def _scenario() -> str:
    parameters = {"xd": LL + LMD, "xq": LL + LMQ, "ra": RS, "xl": LL, "x0": LL}
    for axis, mutual, windings in (("d", LMD, ("fd", "kd")), ("q", LMQ, ("kq1", "kq2"))):
        for kind, winding in zip(("transient", "subtransient"), windings, strict=True):
            resistance, leakage = WINDINGS[winding]
            parameters[f"t{axis}0_{kind}"] = (mutual + leakage) / (SPEED * resistance)
            mutual = 1 / (1 / mutual + 1 / leakage)
            parameters[f"x{axis}_{kind}"] = LL + mutual
    behind = 1 + complex(RS, LL + LMQ) * LOAD
    parameters["excitation"] = abs(behind) + (LMD - LMQ) * LOAD * math.sin(cmath.phase(behind))
    parameters |= {"rated_power": POWER, "rated_voltage": VOLTAGE, "rated_frequency": FREQUENCY}
    parameters |= {"pole_pairs": 1, "inertia": 2 * H * POWER / SPEED**2}
    load = f'model = "load", rated_voltage = {VOLTAGE}, power'
    return f"""
simulation = {{ stop = {STOP}, step = {STEP}, start_from = "steady" }}
nodes.shaft = ["drive.shaft", "generator.shaft"]
nodes.bus = ["generator.terminal", "base.terminal", "extra.terminal"]
events = [{{ at = {SWITCHED}, set = {{ "extra.connected" = true }} }}]
record.signals = ["shaft.speed", "generator.i_a", "generator.i_b", "generator.i_c"]
[components]
drive = {{ model = "drive", torque = {SHAFT_POWER / SPEED} }}
base = {{ {load} = {LOAD * POWER} }}
extra = {{ {load} = {EXTRA * POWER}, connected = false }}
generator = {{ model = "synchronous", {", ".join(f"{k} = {v}" for k, v in parameters.items())} }}
"""


def _ours(work: Path, logged: bool) -> tuple[float, float, float]:
    """Seconds of the whole call and of its steps and rows, and the final speed per unit."""
    times = [time.perf_counter()]
    results = cosim.run(
        work / "generator.toml",
        set={"record.every": STEP if logged else STOP},
        out=work / "ours" if logged else None,
        models={"drive": Drive},
        progress=lambda _: times.append(time.perf_counter()),
    )
    whole = time.perf_counter() - times[0]
    return whole, times[-1] - times[1], results["shaft.speed"][-1] / SPEED


@contextlib.contextmanager
def _silence() -> Iterator[None]:
    """DPsim prints from C++, whatever its log level."""
    kept = {stream: os.dup(stream) for stream in (1, 2)}
    with Path(os.devnull).open("w") as nowhere:
        for stream in kept:
            os.dup2(nowhere.fileno(), stream)
    try:
        yield
    finally:
        for stream, copy in kept.items():
            os.dup2(copy, stream)
            os.close(copy)


def _dpsim(work: Path, logged: bool) -> tuple[float, float]:
    with contextlib.chdir(work), _silence():
        models, off, peak = dpsimpy.emt.ph3, dpsimpy.LogLevel.off, VOLTAGE * math.sqrt(2 / 3)
        bus, ground = dpsimpy.emt.SimNode("bus", dpsimpy.PhaseType.ABC), dpsimpy.emt.SimNode.gnd
        bus.set_initial_voltage(-1j * VOLTAGE)
        machine = models.SynchronGeneratorDQTrapez("generator", off)
        windings = [value for pair in WINDINGS.values() for value in pair]
        start = LOAD * POWER, 0, peak, -math.pi / 2, SHAFT_POWER
        machine.set_parameters_fundamental_per_unit(
            POWER, VOLTAGE, FREQUENCY, 2, 1300, RS, LL, LMD, LMQ, *windings, H, *start
        )
        base, extra = models.SeriesResistor("base", off), models.SeriesSwitch("extra", off)
        base.set_parameters(VOLTAGE**2 / (LOAD * POWER))
        extra.set_parameters(1e9, VOLTAGE**2 / (EXTRA * POWER), False)
        machine.connect([bus])
        base.connect([ground, bus])
        extra.connect([ground, bus])
        simulation = dpsimpy.Simulation("generator", off)
        simulation.set_system(dpsimpy.SystemTopology(FREQUENCY, [bus], [machine, base, extra]))
        simulation.set_domain(dpsimpy.Domain.EMT)
        simulation.set_time_step(STEP)
        simulation.set_final_time(STOP)
        simulation.add_event(dpsimpy.event.SwitchEvent(SWITCHED, extra, True))
        if logged:
            logger = dpsimpy.Logger("generator")
            logger.log_attribute("speed", "w_r", machine)
            logger.log_attribute("i", "i_intf", machine)
            simulation.add_logger(logger)
        began = time.perf_counter()
        simulation.run()
        return time.perf_counter() - began, machine.attr("w_r").get()
