"""Reads how OMSimulator is to solve a system, from its `SimulationInformation`."""

import math
from dataclasses import dataclass

from cosim.fmi.archive import Element
from cosim.fmi.import_settings import Solver
from cosim.fmi.model_description import number
from cosim.inputs.error_list import ErrorList

TYPE = "org.openmodelica"

_PLACES = (
    f"Annotations/Annotation[@type='{TYPE}']/Annotations/SimulationInformation/*",
    f"Annotations/Annotation[@type='{TYPE}']/SimulationInformation/*",
    "SimulationInformation/*",
)
"""From the newest form to the oldest, which is that of the drafts of SSP 1.0."""
_STEP_KEYS = {
    "FixedStepMaster": "stepSize",
    "VariableStepMaster": "maximumStepSize",
    "FixedStepSolver": "stepSize",
    "VariableStepSolver": "maximumStepSize",
}


@dataclass(frozen=True)
class SystemSolver:
    """A master steps co-simulation FMUs, and a solver integrates model-exchange FMUs."""

    solver: Solver
    step: float | None
    """The step, or the longest one if it varies."""
    tolerance: float | None
    is_adaptive: bool
    """Whether a master is to vary its step."""


def system_solver(system: Element, problems: ErrorList) -> SystemSolver | None:
    found = (each for place in _PLACES for each in system.iterfind(place) if each.tag in _STEP_KEYS)
    if (element := next(found, None)) is None:
        return None
    key = _STEP_KEYS[element.tag]
    if not (step := positive(element, key)) and key in element.attrib:
        problems.warn(
            f'the {key} of the system "{system.get("name")}" is not used, since it is '
            f'"{element.get(key, "")[:20]}"; give it a positive number of seconds'
        )
    solver: Solver = "own"
    if element.tag.endswith("Solver"):
        solver = "euler" if step and element.get("description") == "euler" else "cvode"
    tolerance = positive(element, "relativeTolerance")
    tolerance = tolerance if tolerance and tolerance < 1 else None
    return SystemSolver(solver, step, tolerance, element.tag == "VariableStepMaster")


def positive(element: Element, key: str) -> float | None:
    value = number(element.get(key))
    return value if 0 < value < math.inf else None
