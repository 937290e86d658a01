"""Comparisons with other people's measurements and runs, which are not part of the project.

Each function takes the file and returns the worst errors. docs/validation.md names the sources.
"""

import math
import tempfile
from pathlib import Path

import numpy as np

import cosim
from cosim import Results

W = 100 * math.pi


def _run(text: str, **changes: object) -> Results:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "plant.toml").write_text(text, encoding="utf-8")
        return cosim.run(
            Path(folder, "plant.toml"), set={k.replace("__", "."): v for k, v in changes.items()}
        )


def direct_on_line_scenario() -> str:
    """The machine and the pump of the Modelica Standard Library's example."""
    coupling = math.sqrt(1 - 0.0667)
    return f"""
        simulation = {{ stop = 1.5, start_from = "rest" }}
        components.grid = {{ model = "grid", rated_voltage = 100 }}
        components.switch = {{ model = "breaker", connected = false, resistance = 1e-5 }}
        events = [{{ at = 0.1, set = {{ "switch.connected" = true }} }}]
        record = {{ every = "0.5 ms", signals = ["shaft.speed"] }}
        nodes.supply = ["grid.terminal", "switch.terminal"]
        nodes.bus = ["switch.outlet", "motor.terminal"]
        nodes.shaft = ["motor.shaft", "pump.shaft"]

        [components.pump]
        model = "torque_load"
        rated_speed = "1440.45 rpm"
        rated_power = {161.4 * 1440.45 * math.pi / 30}

        [components.motor]
        model = "induction"
        connection = "delta"
        rated_frequency = 50
        pole_pairs = 2
        stator_resistance = 0.03
        rotor_resistance = 0.04
        stator_leakage = {3 * (1 - coupling) / W}
        rotor_leakage = {3 * (1 - coupling) / W}
        magnetising_inductance = {3 * coupling / W}
        inertia = 0.58
    """


def direct_on_line(path: Path) -> float:
    """The largest error of speed, rad/s."""
    results = _run(direct_on_line_scenario())
    times, *_, speeds = np.loadtxt(path, delimiter=",", skiprows=1).T
    return float(abs(np.interp(times, results.time, results["shaft.speed"]) - speeds).max())


def measured_motor(path: Path) -> dict[str, float]:
    """The largest relative errors from quarter load up. Nothing is fitted; no stray loss."""
    scenario = f"""
        simulation.stop = 1e-3
        components.grid = {{ model = "grid", rated_voltage = 400 }}
        components.meter.model = "meter"
        components.brake = {{ model = "torque_load", law = "constant", rated_speed = 1 }}
        nodes.supply = ["grid.terminal", "meter.terminal"]
        nodes.bus = ["meter.outlet", "motor.terminal"]
        nodes.shaft = ["motor.shaft", "brake.shaft"]

        [components.motor]
        model = "induction"
        connection = "delta"
        rated_frequency = 50
        pole_pairs = 2
        stator_resistance = {0.56 * (1 + 0.00392 * 70)}  # Copper, from 20 to 90 C.
        rotor_resistance = {0.42 * (1 + 0.0040 * 70)}  # Aluminium.
        stator_leakage = {1.52 / W}
        rotor_leakage = {2.31 / W}
        magnetising_inductance = {66.4 / W}
        iron_resistance = {3 * 387.9**2 / 410}
        viscous_friction = {180 / (1462 * math.pi / 30) ** 2}
        inertia = 0.12
    """
    errors = []
    for watts, amperes, rpm, factor, _ in np.loadtxt(path, delimiter=",", skiprows=1):
        if watts >= 18_500 / 4:
            speed = rpm * math.pi / 30
            results = _run(scenario, brake__rated_power=watts / speed)
            ours = (results[n][0] for n in ("meter.current_a", "shaft.speed", "meter.power_factor"))
            errors.append([a / b - 1 for a, b in zip(ours, (amperes, speed, factor), strict=True)])
    return dict(zip(("current", "speed", "power factor"), np.abs(errors).max(axis=0), strict=True))
