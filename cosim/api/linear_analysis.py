"""The call that finds whether a plant is stable."""

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from cosim.inputs.sources import TomlSource, path_argument
from cosim.scenario.load import load_plant

if TYPE_CHECKING:
    from cosim.linear_analysis.result import Stability


def stability(
    scenario: TomlSource,
    *,
    set: Mapping[str, object] | None = None,
    out: str | os.PathLike[str] | None = None,
    models: Mapping[str, type[Any]] | None = None,
) -> "Stability":
    """Find the steady state before any event, and its modes: how small disturbances die or grow.

    The arguments are those of `cosim.run`. The folder `out` gets `eigenvalues.csv` and
    `report.html`. An unstable plant is a result and not an error. Raises InputError for bad input,
    and if there is no steady state.
    """
    from cosim.linear_analysis import report
    from cosim.linear_analysis.result import Stability
    from cosim.simulation.linearisation import analyse, modes_analysis

    folder = None if out is None else path_argument("out", out)
    plant = load_plant(scenario, set, models)
    found, warnings = analyse(plant, modes_analysis(plant))
    result = Stability(**vars(found), title=plant.origin.title, warnings=warnings)
    if folder:
        report.write(result, plant, folder)
    return result
