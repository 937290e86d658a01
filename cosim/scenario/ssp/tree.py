"""The nested systems of an SSP, and the FMUs in them."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias
from urllib.parse import unquote, urlsplit

from cosim.fmi.archive import Element
from cosim.fmi.model_description import ModelDescription
from cosim.fmi.package import open_package
from cosim.inputs.error_list import ErrorList
from cosim.scenario.components.builder import name_from
from cosim.scenario.ssp.files import Location, open_structure
from cosim.scenario.ssp.solver_annotations import SystemSolver, system_solver

MOST_LEVELS, MOST_ELEMENTS = 30, 10_000
_SOLVERS = {"ModelExchange": "cvode", "CoSimulation": "own"}

Address: TypeAlias = tuple[str, ...]
"""The names of the systems that contain an element, then its own name. The top system's is ()."""


@dataclass
class FmuElement:
    """An FMU. `name` is its name in the scenario."""

    name: str
    file: Path
    description: ModelDescription
    solver: str | None
    tolerance: float | None
    starts: dict[str, Any] = field(default_factory=dict)

    def table(self, folder: Path) -> dict[str, Any]:
        table: dict[str, Any] = {"fmu": os.path.relpath(self.file, folder)}
        table |= {"solver": self.solver} if self.solver else {}
        table |= {"tolerance": self.tolerance} if self.tolerance else {}
        return table | ({"start": self.starts} if self.starts else {})


class SystemTree:
    """`elements` lists each element after its contents.

    A component that refers to another SSD or SSP is listed twice: as that file's system, and as
    itself.
    """

    def __init__(
        self, root: Element, location: Location, temp_dirs: list[object], problems: ErrorList
    ) -> None:
        self.fmus: dict[Address, FmuElement] = {}
        self.elements: list[tuple[Address, Element, Location]] = []
        self.folders: dict[Address, Location] = {}
        """The location of the file that each component refers to."""
        self.solvers: dict[Address, SystemSolver] = {}
        """How each system is to be solved, if an annotation says so."""
        self.name: str = root.find("System").get("name") or "system"
        self._temp_dirs, self._problems = temp_dirs, problems
        self._system((), root.find("System"), location)

    def _system(self, address: Address, system: Element, location: Location) -> None:
        if len(address) > MOST_LEVELS or len(self.elements) > MOST_ELEMENTS:
            raise RecursionError
        if solver := system_solver(system, self._problems):
            self.solvers[address] = solver
        seen = set()
        for element in system.iterfind("Elements/*"):
            inner = (*address, element.get("name", ""))
            with self._problems.at(".".join(inner)):
                if inner in seen or not inner[-1]:
                    raise ValueError("each element of a system needs a name of its own")
                seen.add(inner)
                try:
                    self._element(inner, element, location)
                except RecursionError:
                    if address:
                        raise
                    raise ValueError(
                        "has too many systems in it; does it include itself?"
                    ) from None
        self.elements.append((address, system, location))

    def _element(self, address: Address, element: Element, location: Location) -> None:
        if element.tag == "System":
            self._system(address, element, location)
            return
        if element.tag == "Component":
            if not (uri := element.get("source")):
                raise ValueError("has no source, so there is nothing to run; give it an FMU")
            file = location.resolve(uri)
            kind = element.get("type", "application/x-fmu-sharedlibrary")
            if file.suffix.lower() in (".ssd", ".ssp"):
                shown, name = f"{location.shown}: {uri}", unquote(urlsplit(uri).fragment)
                root, inner = open_structure(
                    file, location.archive_root, shown, self._temp_dirs, location.opened, name
                )
                self._system(address, root.find("System"), inner)
                self.folders[address] = inner
            elif kind == "application/x-fmu-sharedlibrary":
                self._add_fmu(address, file, element.get("implementation"))
            else:
                raise ValueError(f'is of the type "{kind}", but only FMUs and SSP files can be run')
        self.elements.append((address, element, location))

    def _add_fmu(self, address: Address, file: Path, implementation: str | None) -> None:
        if implementation not in (None, "any", *_SOLVERS):
            raise ValueError(
                f'its implementation is "{implementation}"; use CoSimulation or ModelExchange'
            )
        self._temp_dirs.append(package := open_package(file))
        name, taken = name_from("_".join(address)), {fmu.name for fmu in self.fmus.values()}
        while name in taken:
            name += "_"
        solver = _SOLVERS.get(implementation or "")
        tolerance, description = None, package.description
        outwards = (address[:k] for k in reversed(range(len(address))))
        stated = next((self.solvers[each] for each in outwards if each in self.solvers), None)
        if stated and stated.solver != "own" and solver != "own" and description.model_exchange:
            solver, tolerance = stated.solver, stated.tolerance
        elif stated and stated.solver == "own" and solver != "cvode" and description.cosimulation:
            tolerance = stated.tolerance  # OMSimulator passes it on to the FMUs' own solvers.
        self.fmus[address] = FmuElement(name, file, description, solver, tolerance)
        self.folders[address] = Location(package.folder, package.folder, file.name, [])
