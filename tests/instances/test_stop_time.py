"""Every FMU is told the stop time. The mock refuses to go past it by as much as one bit."""

import math
import os

import pytest

import cosim
from mock_fmu import fmu_table, mock, scenario

KINDS = [(1, "own"), (2, "own"), (2, "cvode"), (3, "own"), (3, "cvode")]


@pytest.mark.parametrize(("version", "solver"), KINDS)
def test_an_fmu_that_needs_the_stop_time_is_told_it(couple, version, solver):
    decay = fmu_table(mock(version, "bounded"), solver=solver, f1="-x1", x1=1)
    results = couple({"p": decay}, stop=1, step=0.1)
    assert results["p.x1"][-1] == pytest.approx(math.exp(-1), abs=1e-5)  # CVODE's tolerance.
    assert results["p.resource"][-1] == pytest.approx(1, abs=1e-8)


@pytest.mark.parametrize(
    ("start", "stop"), [(0, 0.3), (-0.7, 0.35), (0, 0.29999997), (1e5, 100000.3)]
)
def test_rounding_does_not_carry_the_last_step_past_the_stop(couple, start, stop):
    """Three steps of 0.1 s end at 0.30000000000000004 s, and the master rounds to 1e-7 s."""
    fmus = {s: fmu_table(mock(2, "bounded"), solver=s, f1="1") for s in ("own", "cvode")}
    results = couple(fmus, start=start, stop=stop, step=0.1)
    assert results["own.x1"][-1] == pytest.approx(stop - start, abs=1e-7)
    assert results["cvode.x1"][-1] == pytest.approx(stop - start, abs=1e-7)


def test_a_fixed_step_on_a_node_may_end_after_the_stop(couple):
    """Its companion model needs a trial of the whole step, from 0.08 s to 0.12 s."""
    brake = fmu_table(mock(2, "bounded fixed rollback"), g1="u1", step=0.04)
    brake |= {"ports": {"shaft": {"speed": "u1", "torque": "y1"}}}
    results = couple(
        {"brake": brake, "wheel": {"model": "flywheel", "inertia": 2}},
        nodes={"shaft": ["brake.shaft", "wheel.shaft"]},
        stop=0.1,
        step=0.01,
        start_from="rest",
    )
    assert results.time[-1] == pytest.approx(0.1)
    assert results["brake.resource"][-1] == pytest.approx(0.12, abs=1e-8)


def test_a_program_may_step_to_the_stop_in_uneven_steps(tmp_path):
    os.environ.pop("PYTEST_CURRENT_TEST", None)  # A change in it would cost a new worker.
    path = scenario(tmp_path, {"p": fmu_table(mock(3, "bounded"), f1="1")}, stop=0.7)
    with cosim.Simulation(path) as plant:
        for time in (0.13, 0.3, 0.7):
            plant.advance_to(time)
        assert plant["p.x1"] == pytest.approx(0.7)
