"""Make governor.fmu for village-governor.toml, with the FMI export of CasADi.

The FMU takes the place of one that you would export from Simulink or OpenModelica. It is for
FMI 3.0 model exchange, and holds C sources but no binary.
"""

import contextlib
import tempfile
import zipfile
from pathlib import Path

import casadi as ca


def governor() -> ca.DaeBuilder:
    """A PI controller that drives a rate-limited servomotor."""
    model = ca.DaeBuilder("governor")
    model.add("time", "independent")
    frequency = model.add("f", "input", "continuous", {"start": 50})
    starts = {"f_ref": 50, "kp": 2, "ti": 2.5, "t_servo": 0.1, "stroke_time": 4}
    f_ref, kp, ti, t_servo, stroke_time = (
        model.add(name, "parameter", "tunable", {"start": start}) for name, start in starts.items()
    )
    integral, position = (
        model.add(name, {"start": 0.6, "initial": "exact"}) for name in ("integral", "position")
    )
    gate = model.add("gate", "output")

    error = kp * (1 - frequency / f_ref)
    demand = ca.fmin(ca.fmax(integral + error, 0), 1)
    speed = (demand - position) / t_servo
    model.eq(model.der(integral), (demand - integral) / ti)  # This form has no windup.
    model.eq(model.der(position), ca.tanh(speed * stroke_time) / stroke_time)
    model.eq(gate, position)
    return model


if __name__ == "__main__":
    target = Path("governor.fmu").absolute()
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        files = governor().export_fmu({"no_warning": True})
        with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
            for file, name in files.items():
                archive.write(file, name)
