"""The call that finds whether a plant is stable."""

import functools
import operator
import os
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from cosim.inputs.sources import TomlSource, path_argument
from cosim.scenario.load import load_plant

if TYPE_CHECKING:
    from cosim.linear_analysis.result import Stability


def stability(
    scenario: TomlSource,
    *,
    vary: Mapping[str, object] | Sequence[str] | str | None = None,
    set: Mapping[str, object] | None = None,
    out: str | os.PathLike[str] | None = None,
    models: Mapping[str, type[Any]] | None = None,
    loops: str | Sequence[str] = (),
    inputs: str | Sequence[str] = (),
    outputs: str | Sequence[str] = (),
    progress: Callable[[float], object] | None = None,
) -> "Stability":
    """Find the steady state before any event, and its modes: how small disturbances die or grow.

    `set`, `out` and `models` are those of `cosim.run`. The folder `out` gets `eigenvalues.csv` and
    `report.html`. An unstable plant is a result and not an error. Raises InputError for bad input,
    and if there is no steady state.

    - `loops` names controllers, or signals that enter or leave them. The result's `loops` then have
      their frequency responses and margins, and `out` gets `bode.csv`.
    - `inputs` and `outputs` name signals, between which the result's `state_space` is a linear
      model. An input that a signal feeds is disconnected from that signal.
    - `vary` maps paths to ranges or lists, as for `cosim.sweep`, or is a path to search outward
      from its own value. Each path is varied by itself, and gets a root locus in the result's
      `loci` and in `root_locus.csv`. `progress` is called with the fraction of that which is done.
    """
    from cosim.linear_analysis import report
    from cosim.linear_analysis.chosen_signals import choose
    from cosim.linear_analysis.control_loops import with_loops
    from cosim.linear_analysis.result import Stability
    from cosim.simulation.linearisation import analyse, modes_analysis
    from cosim.studies.stability_limits import locus_searches, root_loci

    folder = None if out is None else path_argument("out", out)
    plant = load_plant(scenario, set, models, every_reading=bool(outputs))
    chosen = choose(plant, loops, inputs, outputs)
    searches = [] if vary is None else locus_searches(vary, scenario, set, models, plant)
    analysis = functools.partial(with_loops, find_modes=modes_analysis(plant), chosen=chosen)
    (found, by_name, model), warnings = analyse(plant, analysis, operator.itemgetter(0))
    result = Stability(
        **vars(found),
        title=plant.origin.title,
        warnings=warnings,
        loops=by_name,
        state_space=model,
        loci=root_loci(searches, found, progress),
    )
    if folder:
        report.write(result, plant, folder)
    return result
