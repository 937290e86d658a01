"""The times and the step of an SSP. SSP itself has no step, so tools give one in annotations."""

import contextlib
from collections.abc import Sequence
from typing import Any

from cosim.component import validation
from cosim.fmi.archive import Element
from cosim.fmi.model_description import number
from cosim.inputs.error_list import ErrorList
from cosim.scenario import paths
from cosim.scenario.single_fmu import fill_experiment
from cosim.scenario.ssp.solver_annotations import SystemSolver, positive
from cosim.scenario.ssp.tree import FmuElement, SystemTree
from cosim.support import units
from cosim.support.graphs import strongly_connected_components


def add_experiment(
    raw: dict[str, Any], root: Element, tree: SystemTree, name: str, problems: ErrorList
) -> None:
    """Add what the overrides have left out of `[simulation]` and `[record]`."""
    times = {
        key: number(e.get(key)) for e in root.iterfind("DefaultExperiment") for key in e.attrib
    }
    # The Open Simulation Platform and ecos use the same attribute.
    for element in root.iterfind("DefaultExperiment/Annotations//*[@baseStepSize]"):
        times["stepSize"] = number(element.get("baseStepSize"))
    for key in ("startTime", "stopTime", "stepSize"):
        if not abs(times.get(key, 0)) < 1e300:
            problems.warn(f"the {key} of {name} is not used; give it a plain number of seconds")
    times = {key: value for key, value in times.items() if abs(value) < 1e300}
    stated = [times.get("stepSize", 0), *(solver.step or 0 for solver in tree.solvers.values())]
    times["stepSize"] = min((step for step in stated if step > 0), default=0)

    simulation, fmus = raw.setdefault("simulation", {}), [*tree.fmus.values()]
    is_guess = "step" not in simulation and not times["stepSize"]
    fill_experiment(simulation, times, [fmu.description for fmu in fmus])
    if (top := tree.solvers.get(())) and top.is_adaptive:
        is_guess |= not _adapt_step(simulation, top, fmus) and simulation.get("step") == top.step
    if is_guess and "step" in simulation and "algorithm" not in simulation:
        _warn_of_guess(raw, fmus, name, problems)
    for element in root.iterfind("DefaultExperiment/Annotations//*[@loggingInterval]"):
        with contextlib.suppress(ValueError):  # A bad step is reported when the table is read.
            step = units.to_si(validation.plain(simulation.get("step", 0)), "s")
            every = (positive(element, "loggingInterval") or 0) / step if step > 0 else 0
            if 1.5 < every < 1e12:
                raw.setdefault("record", {}).setdefault("every", round(every) * step)


def _adapt_step(
    simulation: dict[str, Any], solver: SystemSolver, fmus: Sequence[FmuElement]
) -> bool:
    """Choose the adaptive algorithm, and return whether the FMUs allow it."""
    needed = ("canGetAndSetFMUstate", "canHandleVariableCommunicationStepSize")
    interfaces = [fmu.description.cosimulation for fmu in fmus]
    if any(fmu.solver not in (None, "own") for fmu in fmus) or not all(
        interface and interface.can(flag) for interface in interfaces for flag in needed
    ):
        return False
    if "algorithm" not in simulation:
        simulation["algorithm"] = "adaptive"
        if solver.tolerance:
            simulation.setdefault("tolerance", solver.tolerance)
    return True


def _warn_of_guess(
    raw: dict[str, Any], fmus: Sequence[FmuElement], name: str, problems: ErrorList
) -> None:
    """A step that an FMU prefers suits that FMU and its inputs, but need not suit a loop."""
    links = [
        (paths.split(line["from"]).owner, paths.split(target).owner)
        for target, line in raw["signals"].items()
    ]
    groups = strongly_connected_components([fmu.name for fmu in fmus], links)
    has_loop = len(groups) < len(fmus) or any(first == last for first, last in links)
    step = raw["simulation"]["step"]
    is_preferred = any(fmu.description.experiment.get("stepSize") == step for fmu in fmus)
    if has_loop or (links and not is_preferred):
        problems.warn(
            f"{name} fixes no step, so {step:g} s is a guess. The FMUs exchange their signals only "
            "once a step, and the results are wrong if that is too seldom; give a step, as in "
            f'--set "simulation.step={step / 100:.3g} s", and check it with --verify'
        )
