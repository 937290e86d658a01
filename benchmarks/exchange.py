"""The master algorithms on a quarter car. Run: python -m benchmarks.exchange.

The chassis and the wheel are two FMI 2.0 co-simulation FMUs, exported from the equations below.
"""

import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import expm

import cosim
from cosim.component import Component, Equations, Input, Output, State, der

CHASSIS, WHEEL, SPRING, TYRE, DAMPER, ROAD = 400, 40, 15e3, 150e3, 1e3, 0.1

SCENARIO = """
simulation = { stop = 4, step = 1e-3 }
components.chassis.fmu = "chassis.fmu"
components.wheel.fmu = "wheel.fmu"
signals = { "chassis.force" = "wheel.force", "wheel.top_speed" = "chassis.speed" }
bonds.suspension = ["chassis.force", "chassis.speed"]
record.signals = ["chassis.position"]
"""
METHODS: dict[str, dict[str, object]] = {
    "Gauss-Seidel, the default": {},
    "Gauss-Seidel, `extrapolation = 0`": {"extrapolation": 0},
    "Gauss-Seidel, `extrapolation = 2`": {"extrapolation": 2},
    "Jacobi": {"algorithm": "jacobi"},
    "Jacobi, `extrapolation = 0`": {"algorithm": "jacobi", "extrapolation": 0},
    "Iterative": {"algorithm": "iterative"},
    "Gauss-Seidel, 10 ms": {"step": 0.01},
    "Adaptive, up to 10 ms": {"algorithm": "adaptive", "step": 0.01},
    "Energy, up to 10 ms": {"algorithm": "energy", "step": 0.01},
}


class Chassis(Component):
    force = Input("N", "The force from the suspension")
    position, speed = State("m", ""), State("m/s", "")

    def equations(self) -> Equations:
        yield der(self.position) == self.speed
        yield CHASSIS * der(self.speed) == self.force


class Wheel(Component):
    top_speed = Input("m/s", "The speed of the chassis")
    force = Output("N", "The force on the chassis")
    top, position, speed = State("m", ""), State("m", ""), State("m/s", "")

    def equations(self) -> Equations:
        yield der(self.top) == self.top_speed
        yield der(self.position) == self.speed
        yield WHEEL * der(self.speed) == TYRE * (ROAD - self.position) - self.force
        yield self.force == SPRING * (self.position - self.top) + DAMPER * (
            self.speed - self.top_speed
        )


def exact(times: NDArray[np.float64]) -> NDArray[np.float64]:
    """The position of the chassis, by the matrix exponential."""
    force = np.array([-SPRING, -DAMPER, SPRING, DAMPER])
    matrix = np.array(
        [[0, 1, 0, 0], force / CHASSIS, [0, 0, 0, 1], -(force + np.array([0, 0, TYRE, 0])) / WHEEL]
    )
    return np.array([ROAD - (expm(matrix * t) @ [ROAD, 0, ROAD, 0])[0] for t in times])


def main() -> None:
    print("| Method | Steps | Largest error | `--verify` says | Residual energy of the bond |")
    print("| --- | --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        models: dict[str, type[Component]] = {"chassis": Chassis, "wheel": Wheel}
        for name in models:
            cosim.export(
                name, Path(folder, f"{name}.fmu"), set={"simulation.step": 1e-5}, models=models
            )
        Path(folder, "car.toml").write_text(SCENARIO)
        for name, settings in METHODS.items():
            given = {f"simulation.{key}": value for key, value in settings.items()}
            run = cosim.run(Path(folder, "car.toml"), set=given, verify=True)
            error = abs(run["chassis.position"] - exact(run.time)).max()
            estimate = (run.errors or {})["chassis.position"]
            print(
                f"| {name} | {run.steps:,} | {1e3 * error:.2g} mm | {1e3 * estimate:.2g} mm "
                f"| {run.couplings['suspension']:.2g} J |"
            )


if __name__ == "__main__":
    main()
