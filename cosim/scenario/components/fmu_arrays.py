"""Arrays whose elements are variables of their own, as in FMI 2: `v[1]`, `v[2]` or `A[1,2]`."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping

from cosim.fmi.model_description import FmuVariable

_ELEMENT = re.compile(r"(.+)\[( *[0-9]{1,9} *(?:, *[0-9]{1,9} *)*)\]")


def arrays_of(variables: Mapping[str, FmuVariable]) -> dict[str, list[str]]:
    """The names of each array's elements, row by row.

    A list of values could not be matched to an array that lacks some elements, so that is left out.
    """
    found: dict[str, dict[tuple[int, ...], str]] = defaultdict(dict)
    for name, v in variables.items():
        match = _ELEMENT.fullmatch(name) if name.endswith("]") and not v.dimensions else None
        if match and match[1] not in variables:
            found[match[1]][tuple(map(int, match[2].split(",")))] = name
    return {
        array: [elements[index] for index in sorted(elements)]
        for array, elements in found.items()
        if _is_complete([*elements]) and len({variables[n].type for n in elements.values()}) == 1
    }


def _is_complete(indices: list[tuple[int, ...]]) -> bool:
    """Modelica counts from 1, and some tools from 0."""
    if len({*map(len, indices)}) > 1:
        return False
    axes = [range(min(1, *axis), max(axis) + 1) for axis in zip(*indices, strict=True)]
    return math.prod(map(len, axes)) == len(indices)
