"""FMUs that other tools made: PythonFMU (FMI 2), PythonFMU3 and CasADi (FMI 3, sources only)."""

import contextlib
import subprocess
import sys
import zipfile

import casadi
import numpy as np
import pytest
from scipy.integrate import solve_ivp

from mock_fmu import fmu_table, run

TANK = """
import math, pathlib
from {package} import Fmi{n}Causality as Is, Fmi{n}Variability as Varies
from {package} import Fmi{n}Slave, String, {real}

class Tank{n}(Fmi{n}Slave):
    def __init__(self, **keywords):
        super().__init__(**keywords)
        self.time, self.inflow, self.level, self.label = 0.0, 0.0, 0.0, "none"
        if {n} == 3:
            self.register_variable({real}("time", causality=Is.independent))
        self.register_variable({real}("inflow", causality=Is.input))
        self.register_variable({real}("level", causality=Is.output))
        self.register_variable(String("label", causality=Is.parameter, variability=Varies.fixed))

    def do_step(self, time, step):
        lag = float(pathlib.Path(self.resources, self.label).read_text())
        self.level += (self.inflow - self.level) * -math.expm1(-step / lag)
        return True
"""


def test_two_kinds_of_python_fmu_run_together_and_read_their_resources(tmp_path, couple):
    folder = tmp_path / "a b+{c} ø"
    folder.mkdir()
    (folder / "lag").write_text("0.5")
    for n, package, real in ((2, "pythonfmu", "Real"), (3, "pythonfmu3", "Float64")):
        (folder / f"tank{n}.py").write_text(TANK.format(n=n, package=package, real=real))
        build = [sys.executable, "-m", package, "build", "-f", f"tank{n}.py", "lag"]
        subprocess.run(build, cwd=folder, check=True, capture_output=True)
    upper, lower = (fmu_table(folder / f"Tank{n}.fmu", label="lag") for n in (2, 3))
    results = couple(
        {"lower": lower, "upper": upper | {"inflow": 1}},
        signals={"lower.inflow": "upper.level"},
        step=0.01,
        extrapolation=1,
    )
    t = results.time
    assert results["upper.level"] == pytest.approx(1 - np.exp(-2 * t))
    # An input that is held at its value in mid-step leaves an error of the second order.
    assert results["lower.level"] == pytest.approx(1 - (1 + 2 * t) * np.exp(-2 * t), abs=1e-4)


def test_a_source_fmu_of_casadi_is_compiled_and_integrated(tmp_path):
    model = casadi.DaeBuilder("swing")
    model.add("t", "independent")
    damping = model.add("damping", "parameter", "tunable", {"start": 1})
    push = model.add("push", "input", {"start": 0})
    angle = model.add("angle", "output", {"start": 1, "initial": "exact"})
    speed = model.add("speed", "output", {"start": 0, "initial": "exact"})
    model.eq(model.der(angle), speed)
    model.eq(model.der(speed), push - damping * speed - 9 * casadi.sin(angle))
    with contextlib.chdir(tmp_path), zipfile.ZipFile("swing.fmu", "w") as archive:
        for file, name in model.export_fmu({"no_warning": True}).items():
            archive.write(file, name)
    settings = {"damping": 0.3, "push": 2, "simulation.stop": 3, "tolerance": 1e-8}
    results = run(tmp_path / "swing.fmu", set=settings)

    def rates(_, x):
        return [x[1], 2 - 0.3 * x[1] - 9 * np.sin(x[0])]

    true = solve_ivp(rates, (0, 3.001), [1, 0], t_eval=results.time, rtol=1e-10, atol=1e-10)
    assert results["angle"] == pytest.approx(true.y[0], abs=1e-5)
