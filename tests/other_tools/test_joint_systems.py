"""OpenModelica's model-exchange FMUs, solved together. Run with `-s` to see the differences."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import cosim
from mock_fmu import pack
from openmodelica import fault, modelica_fmu, needs_openmodelica, omsimulator

pytestmark = needs_openmodelica


def exchange(model, **keys):
    return {"fmu": str(modelica_fmu(model)), "solver": "cvode", "tolerance": 1e-8, **keys}


def test_an_algebraic_loop_agrees_with_its_closed_form_and_with_omsimulator(tmp_path):
    """The loop gives 3 y_p = x_p + 2 x_q and 3 y_q = x_q - x_p. Both tools integrate to 1e-6."""
    system = fault("loop.ssd", tmp_path)
    exact = expm(np.array([[-4, 1], [1, -1]]) / 3) @ [1, 1] @ [1 / 3, 2 / 3]
    text = system.read_text().replace("Stage.fmu", "resources/Stage.fmu")
    files = {"SystemStructure.ssd": text, "resources/Stage.fmu": modelica_fmu("Stage").read_bytes()}
    ours, theirs = cosim.run(system), omsimulator(pack(tmp_path / "loop.ssp", files), tmp_path)
    found = [ours["p.y"][-1], theirs["m.root.p.y"].iloc[-1]]
    print(f"exact {exact:.8f}, cosim {found[0]:.8f}, OMSimulator {found[1]:.8f}")
    assert (found, ours.warnings) == (pytest.approx([exact, exact], abs=1e-5), [])


@pytest.mark.parametrize("step", [0.01, 1])
def test_a_limiter_within_an_algebraic_loop_lets_go_at_its_instant(couple, step):
    def rates(_, x):
        first = min((x[0] + 2 * x[1]) / 3, 0.9)
        return [x[1] - first - x[0], first - x[1]]

    components = {"p": exchange("Stage", d=2, limit=0.9), "q": exchange("Stage", d=-1)}
    results = couple(components, signals={"p.u": "q.y", "q.u": "p.y"}, step=step, stop=2)
    x = solve_ivp(rates, (0, 2), [1, 1], t_eval=results.time, rtol=1e-11, atol=1e-11).y
    assert results["p.y"] == pytest.approx(np.minimum((x[0] + 2 * x[1]) / 3, 0.9), abs=1e-6)


@pytest.mark.parametrize("step", [0.013, 1])
def test_a_sampled_governor_reads_its_plant_at_each_instant_within_a_step(couple, step):
    """Between two samples the gate and the plant are linear, so each period is an exponential."""
    components = {
        "governor": exchange("GovD"),
        "plant": exchange("Stage", a=0.5, units={"y": "Hz"}),
    }
    signals = {"plant.u": "governor.gate", "governor.f": {"from": "plant.y", "gain": 50}}
    results = couple(components, signals=signals, step=step, stop=2)
    period = expm(0.02 * np.array([[-0.5, 1, 0], [0, -10, 10], [0, 0, 0]]))
    speed, gate, integral = 1, 0.6, 0.6
    for _ in range(100):
        demand = np.clip(integral + 3 * (1 - speed), 0, 1)
        integral += 0.02 * (demand - integral) / 2.5
        speed, gate, _ = period @ [speed, gate, demand]
    found = [results["plant.y"][-1], results["governor.gate"][-1]]
    assert found == pytest.approx([speed, gate], abs=1e-6)
