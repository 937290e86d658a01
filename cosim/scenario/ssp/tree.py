"""The systems of an SSP, and the FMUs in them."""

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
from cosim.scenario.ssp.files import Place, open_structure

MOST_LEVELS, MOST_ELEMENTS = 30, 10_000
_SOLVERS = {"ModelExchange": "cvode", "CoSimulation": "own"}

Address: TypeAlias = tuple[str, ...]
"""The names of the systems that an element is in, and then its own. The top system has none."""


@dataclass
class Leaf:
    """An FMU. `name` is its name in the scenario."""

    name: str
    file: Path
    description: ModelDescription
    solver: str | None
    starts: dict[str, Any] = field(default_factory=dict)

    def table(self, folder: Path) -> dict[str, Any]:
        table: dict[str, Any] = {"fmu": os.path.relpath(self.file, folder)}
        table |= {"solver": self.solver} if self.solver else {}
        return table | ({"start": self.starts} if self.starts else {})


class Tree:
    """`elements` has each after all that it holds. An address with a nested file has two."""

    def __init__(
        self, root: Element, place: Place, held: list[object], problems: ErrorList
    ) -> None:
        self.leaves: dict[Address, Leaf] = {}
        self.elements: list[tuple[Address, Element, Place]] = []
        self.folders: dict[Address, Place] = {}
        """Of the file that a component refers to."""
        self._held, self._problems = held, problems
        self._system((), root.find("System"), place)

    def _system(self, address: Address, system: Element, place: Place) -> None:
        if len(address) > MOST_LEVELS or len(self.elements) > MOST_ELEMENTS:
            raise RecursionError
        seen = set()
        for element in system.iterfind("Elements/*"):
            inner = (*address, element.get("name", ""))
            with self._problems.at(".".join(inner)):
                if inner in seen or not inner[-1]:
                    raise ValueError("each element of a system needs a name of its own")
                seen.add(inner)
                try:
                    self._element(inner, element, place)
                except RecursionError:
                    if address:
                        raise
                    raise ValueError(
                        "has too many systems in it; does it include itself?"
                    ) from None
        self.elements.append((address, system, place))

    def _element(self, address: Address, element: Element, place: Place) -> None:
        if element.tag == "System":
            self._system(address, element, place)
            return
        if element.tag == "Component":
            if not (uri := element.get("source")):
                raise ValueError("has no source, so there is nothing to run; give it an FMU")
            file = place.resolve(uri)
            kind = element.get("type", "application/x-fmu-sharedlibrary")
            if file.suffix.lower() in (".ssd", ".ssp"):
                shown, name = f"{place.shown}: {uri}", unquote(urlsplit(uri).fragment)
                root, inner = open_structure(
                    file, place.fence, shown, self._held, place.opened, name
                )
                self._system(address, root.find("System"), inner)
                self.folders[address] = inner
            elif kind == "application/x-fmu-sharedlibrary":
                self._leaf(address, file, element.get("implementation"))
            else:
                raise ValueError(f'is of the type "{kind}", but only FMUs and SSP files can be run')
        self.elements.append((address, element, place))

    def _leaf(self, address: Address, file: Path, implementation: str | None) -> None:
        if implementation not in (None, "any", *_SOLVERS):
            raise ValueError(
                f'its implementation is "{implementation}"; use CoSimulation or ModelExchange'
            )
        self._held.append(package := open_package(file))
        name, taken = name_from("_".join(address)), {leaf.name for leaf in self.leaves.values()}
        while name in taken:
            name += "_"
        solver = _SOLVERS.get(implementation or "")
        self.leaves[address] = Leaf(name, file, package.description, solver)
        self.folders[address] = Place(package.folder, package.folder, file.name, [])
