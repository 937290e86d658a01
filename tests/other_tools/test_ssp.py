"""SSP files that pass between cosim and OMSimulator."""

import zipfile

import numpy as np
import pytest

import cosim
from bench import MODELS
from cosim.exporting.fmu import zipped
from openmodelica import needs_openmodelica, omsimulator

pytestmark = needs_openmodelica

SCRIPT = """
oms_newModel("m")
oms_addSystem("m.root", oms_system_wc)
oms_addSystem("m.root.inner", oms_system_sc)
oms_addSubModel("m.root.a", "lag.fmu")
oms_addSubModel("m.root.inner.b", "lag.fmu")
for _, system in ipairs({"m.root", "m.root.inner"}) do
  oms_addConnector(system .. ".demand", oms_causality_input, oms_signal_type_real)
  oms_addConnector(system .. ".out", oms_causality_output, oms_signal_type_real)
end
oms_addConnector("m.root.lag", oms_causality_parameter, oms_signal_type_real)
oms_addConnection("m.root.demand", "m.root.a.u")
oms_addConnection("m.root.lag", "m.root.a.tau")
oms_addConnection("m.root.a.y", "m.root.inner.demand")
oms_addConnection("m.root.inner.demand", "m.root.inner.b.u")
oms_addConnection("m.root.inner.b.y", "m.root.inner.out")
oms_addConnection("m.root.inner.out", "m.root.out")
oms_setReal("m.root.demand", 2)
oms_setReal("m.root.lag", 0.5)
oms_setReal("m.root.a.tau", 7)
oms_setFixedStepSize("m.root", 0.001)
oms_setStopTime("m", 2)
oms_export("m", "made.ssp")
oms_instantiate("m")
oms_setResultFile("m", "result.csv")
oms_initialize("m")
oms_simulate("m")
oms_terminate("m")
oms_delete("m")
"""


def test_an_ssp_that_omsimulator_wrote(tmp_path):
    """Two lags in a row. The first takes 0.5 s from the system's parameter, and not its own 7 s."""
    cosim.export("lag", tmp_path / "lag.fmu", models=MODELS)
    (tmp_path / "make.lua").write_text(SCRIPT)
    theirs, ours = omsimulator("make.lua", tmp_path), cosim.run(tmp_path / "made.ssp")
    exact = 2 * (1 - np.exp(-ours.time)) ** 2
    assert (len(ours.time), ours.time[-1]) == (2001, 2)
    assert ours["out"] == pytest.approx(exact, abs=1e-3)  # A step of 1 ms, at a slope below 1.
    assert theirs["m.root.out"].iloc[-1] == pytest.approx(ours["out"][-1], abs=1e-3)


def test_odd_names_gains_and_a_late_start_run_in_omsimulator(tmp_path):
    """OMSimulator takes only identifiers, and ignores a connection's LinearTransformation."""
    lag = {"model": "lag", "tau": 0.1}
    scenario = {
        "title": "Río & <co>",
        "simulation": {"start": 0.1, "stop": 0.6, "step": 1e-3, "start_from": "rest"},
        "components": {"válve-1": lag | {"u": 1}, "válve_1": lag, "_x": lag},
        "signals": {
            "válve_1.u": {"from": "válve-1.y", "gain": -3, "offset": 0.5},
            "_x.u": "válve_1.y",
        },
        "events": [{"at": 0.3, "set": {"válve-1.u": 0}}],
        "record": {"every": 0.01, "signals": ["_x.y", "_x.u", "válve_1.u"]},
    }
    ours = cosim.run(scenario, models=MODELS)
    file = tmp_path / "2-valves.ssp"
    assert cosim.export(scenario, file, models=MODELS) == []
    theirs = omsimulator(file, tmp_path)
    assert theirs.index.to_numpy() == pytest.approx(ours.time)
    # The later FMUs lack the two Euler steps after the event, whose error is h^2 y''. Here
    # y'' is under 500/s^2. A delay of one step would show as h y' = 1e-2.
    assert theirs["x2_valves.root.x_x._x.y"].to_numpy() == pytest.approx(ours["_x.y"], abs=5e-4)

    with zipfile.ZipFile(file) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    file.write_bytes(zipped(files | {"SystemStructure.ssd": files["WithOutputs.ssd"]}))
    theirs = omsimulator(file, tmp_path)
    for name, connector in {"_x.y": "x_x_y", "_x.u": "x_x_u", "válve_1.u": "valve_1_u"}.items():
        column = theirs[f"x2_valves_with_outputs.root.{connector}"].to_numpy()
        assert column == pytest.approx(ours[name], abs=5e-4)
