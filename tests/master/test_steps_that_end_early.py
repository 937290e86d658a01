"""An FMU that ends the run within a step, and one that discards a step."""

import re

import numpy as np
import pytest

import cosim
from mock_fmu import fmu_table, mock, scenario
from timed_fmu import no_worker, timed  # noqa: F401


@pytest.mark.parametrize("kind", ["fmi2", "own", "cvode"])
def test_the_last_row_is_where_the_fmu_ended_the_run(couple, kind):
    results = couple({"p": timed(kind, u=1, end=0.53)})
    assert results.time[-2:].tolist() == pytest.approx([0.5, 0.53], abs=1e-12)
    assert results["p.x"][-1] == pytest.approx(0.53)
    assert results.warnings == ["p at t = 0.53 s: it ended the run"]


@pytest.mark.parametrize(
    ("ending", "more"),
    [
        ({"kind": "fmi2"}, {}),  # This takes the fast path.
        ({"kind": "fmi2"}, {"start": -0.2}),
        ({"kind": "fmi2"}, {"algorithm": "jacobi"}),
        ({"kind": "fmi2", "step": 0.4}, {"record": {"every": 0.5}}),
        ({"kind": "own", "early": True}, {}),
        ({"kind": "cvode"}, {}),
    ],
)
def test_the_other_components_end_there_too(couple, ending, more):
    """One that has stepped past the end is interpolated, which is exact for these ramps."""
    plain = fmu_table(mock(2, ""), g1="t", f1="u2")
    components = {"before": plain, "p": timed(**ending, end=0.53), "after": plain}
    signals = {"p.u": "before.y1", "after.u1": "p.x"}
    events = [{"at": 0.55, "set": {"after.u2": 1}}] * ("start" in more)
    results = couple(components, signals=signals, events=events, **more)
    assert results.time[-1] == pytest.approx(0.53, abs=1e-12)
    assert [results["before.y1"][-1], results["after.y1"][-1]] == pytest.approx([0.53, 0.53])


def test_a_later_component_steps_only_as_far_as_the_end(couple):
    components = {"p": timed("fmi2", u=1, end=0.53), "after": fmu_table(mock(2, ""), g1="u1*t*t")}
    results = couple(components, signals={"after.u1": "p.x"})
    assert results["after.y1"][-1] == pytest.approx(0.53**3, rel=1e-12)


def test_rows_are_not_taken_back_for_an_fmu_with_a_longer_step(couple):
    results = couple({"p": timed("fmi2", end=0.53, step=0.4), "other": fmu_table(g1="t")})
    assert results["other.y1"] == pytest.approx(results.time)
    assert results.time[-1] == pytest.approx(0.7)


@pytest.mark.parametrize(("kind", "rollback"), [("fmi2", True), ("fmi2", False), ("own", False)])
def test_a_discarded_step_is_taken_again_in_parts(couple, kind, rollback):
    fussy = timed(kind, rollback=rollback, longest=0.003, fussy_from=0.35, u=1)
    components = {"p": fussy, "sink": fmu_table(mock(2, ""), g1="u1")}
    results = couple(components, signals={"sink.u1": "p.x"})
    assert results["sink.y1"] == pytest.approx(np.linspace(0, 1, 11))
    assert results["p.discards"][-1] <= 6  # The length that worked is remembered.
    assert not results.warnings


@pytest.mark.parametrize("rollback", [True, False])
def test_so_it_is_while_the_plant_settles_before_the_start(couple, rollback):
    """The FMU integrates the error of a lag, which it has to bring to 2."""
    fussy = timed("fmi2", rollback=rollback, longest=0.004)
    signals = {"p.u": {"from": "lag.y", "gain": -2, "offset": 4}, "lag.u": "p.x"}
    components = {"p": fussy, "lag": {"model": "lag", "tau": 0.1}}
    results = couple(components, signals=signals, step=0.01)
    assert results["p.x"] == pytest.approx(2, rel=1e-3)
    assert not results.warnings


def test_so_it_is_when_a_program_steps_the_plant(tmp_path):
    fussy = timed("fmi2", rollback=True, longest=0.003, fussy_from=0.35)
    with cosim.Simulation(scenario(tmp_path, {"p": fussy})) as plant:
        plant["p.u"] = 2
        plant.advance_to(1)
        assert plant["p.x"] == pytest.approx(2)


@pytest.mark.parametrize("own_step", [{}, {"step": 0.5}])
def test_an_fmu_that_cannot_vary_its_step_is_told_one_that_works(tmp_path, own_step):
    fussy = timed("fmi2", varies=False, longest=0.03, fussy_from=0.35, u=1) | own_step
    path = scenario(tmp_path, {"p": fussy})
    with pytest.raises(cosim.RunError, match="status Discard in a step of") as caught:
        cosim.run(path)
    advised = dict(re.findall(r'([\w.]+) = "([^"]+)"', str(caught.value)))
    assert cosim.run(path, set=advised)["p.x"][-1] == pytest.approx(1)


@pytest.mark.parametrize(("kind", "rollback"), [("fmi2", True), ("fmi2", False), ("own", False)])
def test_no_step_is_advised_if_none_helps(couple, kind, rollback):
    with pytest.raises(cosim.RunError, match=r"p at t = 0\.4 s: .* not help; check its") as caught:
        couple({"p": timed(kind, rollback=rollback, longest=0, fussy_from=0.35, u=1)})
    assert caught.value.results["p.x"] == pytest.approx([0, 0.1, 0.2, 0.3])
