"""An FMU on a node is kept within its range, and a trial that it objects to is not the end."""

import re

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import cosim
from mock_fmu import fmu_table, members, mock, pack

PIPE = {"model": "penstock", "length": 100, "bore": 0.3, "friction": 0}
INERTANCE = 100 / (9.81 * np.pi * 0.15**2)


def nozzle_on_pipe(couple, fmu, law, solver="cvode", events=(), keys=None, **settings):
    """The lake is 25 m above the nozzle, which has the head u1 and the flow y1."""
    nozzle = fmu_table(fmu, solver=solver, g1=law, k=0.02, u1=20) | (keys or {})
    nozzle |= {"ports": {"inlet": {"head": "u1", "flow": "y1"}}}
    nozzle |= {"units": {"u1": "m", "y1": "m^3/s"}}
    return couple(
        {"lake": {"model": "reservoir", "level": 25}, "pipe": PIPE, "nozzle": nozzle},
        nodes={"top": ["lake.outlet", "pipe.inlet"], "foot": ["pipe.outlet", "nozzle.inlet"]},
        events=[*events],
        step=1e-3,
        **settings,
    )


def flow_after_opening(results, first, k, least=0):
    """With Q = k sqrt(H - least) from 0.1 s on, and `first` until then."""
    times = (results.time - 0.1).clip(0)

    def rate(t, flow):
        return (25 - least - (flow / k) ** 2) / INERTANCE

    return solve_ivp(rate, (0, 1), [first], dense_output=True, rtol=1e-8, atol=1e-10).sol(times)[0]


OPENING = [{"at": 0.1, "set": {"nozzle.k": 0.2}}]


@pytest.mark.parametrize("solver", ["cvode", "own"])
class TestSquareRoot:
    """This FMU fails for good at a negative head, since it allows no second instance."""

    def test_it_starts_from_rest(self, couple, solver):
        fmu, keys = mock(flags="objects once"), {"u1": 0}
        results = nozzle_on_pipe(couple, fmu, "k*root(u1)", solver, keys=keys, start_from="rest")
        true = 0.1 * np.tanh(results.time * 25 / 0.1 / INERTANCE)
        assert results["pipe.flow"] == pytest.approx(true, abs=3e-4)

    def test_it_opens_tenfold_at_once(self, couple, solver):
        """The head falls to a hundredth, and a whole Newton step would take it to -20 m."""
        results = nozzle_on_pipe(couple, mock(flags="objects once"), "k*root(u1)", solver, OPENING)
        true = flow_after_opening(results, 0.1, 0.2)
        assert results["pipe.flow"] == pytest.approx(true, abs=3e-4)


def test_the_search_does_not_give_it_the_zero_head_of_an_empty_pipe(couple):
    results = nozzle_on_pipe(couple, mock(flags="objects once"), "k*root(u1) + 0*root(u1 - 9)")
    assert results["pipe.flow"] == pytest.approx(0.1)


def test_a_head_may_go_below_zero_if_the_plant_does(couple):
    events = [{"at": 0.1, "set": {"nozzle.u2": 1}}]
    results = nozzle_on_pipe(couple, mock(flags=""), "k*u1/5 + u2/5", events=events)
    since = (results.time - 0.1).clip(0)
    true = 25 - 50 * np.exp(-since / (INERTANCE * 0.004)) * (since > 1e-9)
    assert results["foot.head"] == pytest.approx(true, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "solver"),
    [("", "cvode"), ("discards", "cvode"), ("objects", "cvode"), ("objects rollback", "own")],
)
def test_a_trial_retreats_from_a_limit_that_is_not_declared(couple, flags, solver):
    """The first FMU gives NaN. The third needs a new instance, and the last its saved state."""
    results = nozzle_on_pipe(couple, mock(flags=flags), "k*root(u1 - 16)", solver, OPENING)
    assert results["pipe.flow"] == pytest.approx(
        flow_after_opening(results, 0.06, 0.2, 16), abs=1e-4
    )
    renewed = [each for each in results.warnings if "a new instance has taken over" in each]
    assert len(renewed) == (flags == "objects")


@pytest.mark.parametrize("solver", ["cvode", "own"])
def test_where_the_plant_leaves_the_range_the_error_gives_the_values(couple, solver):
    """The lake falls through 16 m at 0.9 s."""
    events = [{"at": 0, "ramp": 1, "set": {"lake.level": 15}}]
    with pytest.raises(cosim.RunError) as raised:
        nozzle_on_pipe(
            couple, mock(flags="objects"), "k/100 + 0*root(u1 - 16) + u1/1e6", solver, events
        )
    pattern = r"nozzle at t = 0.90\d* s: it returned an error .*; it was given u1 = (\S+) m"
    assert float(re.search(pattern, str(raised.value))[1]) == pytest.approx(15.99, abs=0.011)


@pytest.mark.slow
def test_a_declared_limit_is_kept_in_trials_and_its_crossing_gets_a_warning(couple, tmp_path):
    files = members(2, "objects once")
    start = r'(name="u1".*?<Real start=)"0"'
    xml = re.sub(start, r'\1"20" min="16"', files["modelDescription.xml"], count=1, flags=re.S)
    fmu = pack(tmp_path / "bounded.fmu", files | {"modelDescription.xml": xml})
    results = nozzle_on_pipe(couple, fmu, "k*root(u1 - 16)", events=OPENING)
    assert results["pipe.flow"] == pytest.approx(
        flow_after_opening(results, 0.06, 0.2, 16), abs=1e-4
    )
    results = nozzle_on_pipe(couple, fmu, "k*root(u1)", events=OPENING)
    assert results["pipe.flow"] == pytest.approx(flow_after_opening(results, 0.1, 0.2), abs=3e-4)
    (warning,) = [each for each in results.warnings if "nozzle" in each]
    assert re.search(r"inlet.head is 0.2\d* m, but .* must be at least 16 m", warning)
