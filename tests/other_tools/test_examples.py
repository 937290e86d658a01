"""Every example, as one FMU and as an SSP, in OMSimulator and PyFMI.

To save time, each run ends just after its first event. `benchmarks/comparisons/other_tools.py` runs
the examples whole, and defines the error.
"""

import pytest

from benchmarks.comparisons import other_tools
from cosim.scenario.load import load_plant
from openmodelica import needs_openmodelica

pytestmark = needs_openmodelica
AFTER_EVENT = 0.1


@pytest.mark.parametrize("example", other_tools.examples())
def test_an_exported_example_repeats_our_run(example, tmp_path):
    plant = load_plant(example)
    stop = min(event.time + AFTER_EVENT for event in plant.events) if plant.events else AFTER_EVENT
    errors = other_tools.compare(example, tmp_path, {"simulation.stop": stop})
    assert len(errors) == 4
    assert {k: e for k, e in errors.items() if not e.size < other_tools.LIMITS[k[0]]} == {}
