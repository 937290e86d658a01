"""A relay and a sampled governor from OpenModelica, whose FMUs cannot save their state."""

import pytest

from mock_fmu import fmu_table
from openmodelica import modelica_fmu, needs_openmodelica

pytestmark = needs_openmodelica


def test_a_relay_opens_at_its_own_instant(couple):
    """The frequency falls by 1 Hz/s. So it passes the pickup at 0.63 s, and the relay waits 0.2 s.

    OpenModelica's relations have a hysteresis, of about 1e-6 of the values that they compare.
    """
    relay = {"fmu": str(modelica_fmu("LoadShedding")), "solver": "cvode", "pickup": 49.37}
    source = fmu_table(g1="50 - t", units={"y1": "Hz"})
    components = {"source": source, "relay": relay, "timer": fmu_table(f1="u1")}
    results = couple(components, signals={"relay.f": "source.y1", "timer.u1": "relay.closed"})
    assert results["timer.x1"][-1] == pytest.approx(0.83, abs=1e-4)


def test_a_sampled_governor_gives_the_same_with_a_step_that_does_not_fit_its_period(couple):
    """Each sample is rounded to a millionth of the step, and there are 50 of them."""
    governor = {"fmu": str(modelica_fmu("GovD")), "solver": "cvode"}
    source = fmu_table(g1="50 - t*t", units={"y1": "Hz"})
    components = {"source": source, "governor": governor, "water": fmu_table(f1="u1")}
    signals = {"governor.f": "source.y1", "water.u1": "governor.demand"}
    fitting, other = (couple(components, signals=signals, step=h) for h in (0.01, 1 / 7))
    assert other["water.x1"][-1] == pytest.approx(fitting["water.x1"][-1], rel=1e-6)
