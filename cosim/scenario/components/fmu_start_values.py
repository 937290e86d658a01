"""The scalars of an imported FMU, and the start values that a scenario gives them."""

import itertools
import math
from dataclasses import replace
from typing import Any

from cosim.component import validation
from cosim.errors import nearest
from cosim.fmi import unit_definitions
from cosim.fmi.import_settings import Scalar, Value
from cosim.fmi.model_description import FmuVariable, number
from cosim.inputs.error_list import ErrorList
from cosim.scenario.components.fmu_arrays import arrays_of
from cosim.scenario.components.fmu_literals import is_bare, literal
from cosim.scenario.overrides import OverrideText

MOST_ELEMENTS = 10**6
_OUTPUT_ALIAS = "_D_outputAlias_"
"""If an output is a state, OpenModelica gives its start value to a variable with this prefix."""


def shape_of(
    v: FmuVariable, variables: dict[str, FmuVariable], starts: dict[str, list[Value]]
) -> list[int]:
    """The size of each dimension of `v`. `starts` may set the structural parameters."""

    def size(dimension: int | str) -> float:
        if isinstance(dimension, int):
            return dimension
        declared = variables[dimension].starts if dimension in variables else ()
        return number(str(next(iter(starts.get(dimension) or declared), "")))

    sizes = [*map(size, v.dimensions)]
    if not all(0 <= size <= MOST_ELEMENTS for size in [*sizes, math.prod(sizes)]):
        raise ValueError(
            f'the array "{v.name}" has no size, or more than {MOST_ELEMENTS:,} elements; set '
            "the parameter that sizes it, or export it again"
        )
    return [*map(int, sizes)]


def scalars_of(
    variables: dict[str, FmuVariable], starts: dict[str, list[Value]]
) -> dict[str, Scalar]:
    """Every scalar by its name. Elements of arrays are named `y[1]` or `A[1,2]`, row by row."""
    scalars: dict[str, Scalar] = {}
    for name, v in variables.items():
        indices = itertools.product(
            *(range(1, size + 1) for size in shape_of(v, variables, starts))
        )
        names = tuple(f"{name}[{','.join(map(str, at))}]" if at else name for at in indices)
        factor = -v.unit.factor if v.negated else v.unit.factor
        scalars |= {n: Scalar(v, k, names, factor, v.unit.offset) for k, n in enumerate(names)}
    return scalars


def read_starts(
    owner: str, given: dict[str, Any], scalars: dict[str, Scalar], problems: ErrorList
) -> dict[str, list[Value]]:
    """The `given` start values by variable, in the FMU's own units."""
    starts: dict[str, list[Value]] = {}
    arrays = {s.variable.name: s for s in scalars.values() if s.element == 0}
    is_unknown = any(key not in scalars and key not in arrays for key in given)
    split = arrays_of({name: s.variable for name, s in arrays.items()}) if is_unknown else {}
    for key, value in given.items():
        with problems.at(f"{owner}.{key}"):
            if key in split:
                elements = [_with_start(scalars[name], scalars).variable for name in split[key]]
                if fixed := [v.name for v in elements if not v.settable]:
                    raise ValueError(
                        f"{fixed[0]} is a constant, or is computed by the FMU; it cannot be set"
                    )
                values = read_elements(owner, elements, value, problems)
                starts |= {v.name: [_stored(v, x)] for v, x in zip(elements, values, strict=True)}
                continue
            if not (scalar := scalars.get(key) or arrays.get(key)):
                known = [name for name, s in arrays.items() if s.variable.settable] + [*split]
                clash = "give either a model or an fmu" if key == "model" else ""
                raise ValueError(
                    f"the FMU has no such variable; {clash or nearest(key, [*known, 'step'])}"
                )
            is_whole, scalar = key == scalar.variable.name, _with_start(scalar, scalars)
            v, size = scalar.variable, len(scalar.siblings)
            if v.clock:
                how = "set it to true in an event" if v.is_trigger else "the FMU says when it ticks"
                raise ValueError(f"is a clock, which has no start value; {how}")
            if not v.settable:
                raise ValueError("is a constant, or is computed by the FMU; it cannot be set")
            values = read_literals(owner, v, size if is_whole else 1, value, problems)
            values = [_stored(v, x) for x in values]
            if is_whole:
                starts[v.name] = values
            else:
                starts.setdefault(v.name, declared_starts(v, size))[scalar.element] = values[0]
    return starts


def _with_start(scalar: Scalar, scalars: dict[str, Scalar]) -> Scalar:
    """The scalar that holds the start value of this one, which is usually itself."""
    v = scalar.variable
    alias = None if v.settable else scalars.get(_OUTPUT_ALIAS + v.name)
    return replace(alias, variable=replace(alias.variable, unit=v.unit)) if alias else scalar


def _stored(v: FmuVariable, value: Value) -> Value:
    """A negated alias holds the opposite of the value that it is given."""
    if not v.negated or isinstance(value, str | bytes):
        return value
    return not value if isinstance(value, bool) else -value


def read_elements(
    owner: str, elements: list[FmuVariable], given: object, problems: ErrorList
) -> list[Value]:
    """`read_literals` for an array whose elements are variables, each with its unit and range."""
    items = flat_values(replace(elements[0], dimensions=(len(elements),)), given)
    if len(items) not in (1, len(elements)):
        raise ValueError(f"got {len(items)} values, expected {len(elements)}")
    pairs = zip(elements, itertools.cycle(items))
    return [read_literals(owner, v, 1, item, problems)[0] for v, item in pairs]


def read_literals(
    owner: str, v: FmuVariable, count: int, given: object, problems: ErrorList
) -> list[Value]:
    """`count` values for `v`, from one value for all the elements or from a list of them."""
    items = flat_values(v, given)
    if len(items) not in (1, count):
        raise ValueError(f"got {len(items)} values, expected {count}")
    if (warning := bare_number_warning(owner, v)) and any(map(is_bare, items)):
        problems.warn(warning)
    return [literal(v, item) for item in items] * (count // len(items))


def flat_values(v: FmuVariable, given: object) -> list[object]:
    """The values that a user has listed for `v`. The rows of a matrix may be lists of their own."""
    if not v.dimensions:
        return [given]
    item = validation.plain(given)
    if isinstance(item, OverrideText):
        item = item.value
    is_list = isinstance(item, list | tuple)
    return [x for each in item for x in flat_values(v, each)] if is_list else [item]


def bare_number_warning(owner: str, v: FmuVariable) -> str | None:
    """The warning for a number with no unit, or None if the variable's own unit is SI."""
    if (v.unit.factor, v.unit.offset) == (1, 0):
        return None
    return (
        f"{owner}.{v.name}: a bare number is taken as {v.unit.si}, though the FMU uses "
        f"{v.unit.name}; write the unit to be sure"
    )


def declared_starts(v: FmuVariable, size: int) -> list[Value]:
    """The start values in the model description. A missing or unreadable one counts as zero."""

    def read(text: str) -> Value:
        try:
            return literal(
                replace(
                    v,
                    unit=unit_definitions.UnitDefinition(),
                    bounds=(-math.inf, math.inf),
                    items={},
                ),
                text,
            )
        except ValueError:
            return {"String": "", "Binary": b""}.get(v.type, 0)  # type: ignore[return-value]

    return [read(text) for text in itertools.islice(itertools.cycle(v.starts or [""]), size)]
