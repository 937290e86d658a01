"""A plant with an imported governor, exported as one FMU and run in three other tools."""

import fmpy
import numpy as np
import pytest

import cosim
from openmodelica import fault, needs_openmodelica, omsimulator, run_pyfmi

pytestmark = needs_openmodelica

ROW, STOP = 0.01, 2
PYFMI = f"""
import numpy, pyfmi
result = pyfmi.load_fmu("one.fmu").simulate(final_time={STOP}, options={{"ncp": {STOP / ROW:.0f}}})
numpy.savetxt("pyfmi.txt", result["meter.frequency"])
"""


@pytest.mark.parametrize("name", ["village-governor", "limiter.toml"])
def test_it_repeats_the_run_and_starts_steady_with_another_load(name, tmp_path):
    """One governor is FMI 3 model exchange from CasADi, and the other is from OpenModelica."""
    plant, out = fault(name, tmp_path) if name.endswith(".toml") else name, tmp_path / "one.fmu"
    settings = {"simulation.stop": STOP, "record.every": ROW}
    cosim.export(plant, out, set=settings, parameters=["houses.power"])
    ours = cosim.run(plant, set=settings)["meter.frequency"]
    assert ours.min() < 49.5

    # The code is the same, so only the digits that each tool writes to its file set a limit.
    assert fmpy.simulate_fmu(str(out))["meter.frequency"] == pytest.approx(ours, rel=1e-12)
    run_pyfmi(PYFMI, tmp_path)
    assert np.loadtxt(tmp_path / "pyfmi.txt") == pytest.approx(ours, rel=1e-12)
    rows = omsimulator(out, tmp_path)
    (column,) = (each for each in rows if each.endswith("meter.frequency"))
    theirs = np.interp(ROW * np.arange(len(ours)), rows.index, rows[column])
    assert theirs == pytest.approx(ours, rel=1e-9)

    # The export settles by its own method, until a second changes it by 1e-6.
    lighter = cosim.run(plant, set=settings | {"houses.power": 3000})["meter.frequency"]
    values = {f"houses.power_{phase}": 1000 for phase in "abc"}
    rows = fmpy.simulate_fmu(str(out), start_values=values)
    assert rows["meter.frequency"][:90] == pytest.approx(lighter[:90], rel=1e-4)
    assert rows["meter.frequency"].min() == pytest.approx(lighter.min(), rel=1e-3)
