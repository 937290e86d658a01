"""What happens to a value on its way along connections or through a parameter mapping."""

import math
from dataclasses import dataclass, replace

from cosim.fmi.archive import Element, truth
from cosim.fmi.model_description import number
from cosim.fmi.unit_definitions import UnitDefinition, powers_of
from cosim.support import units


@dataclass(frozen=True)
class Transform:
    """A number becomes `gain * x + offset`, in `unit`. Other values are looked up in `tables`."""

    unit: UnitDefinition
    gain: float = 1.0
    offset: float = 0.0
    tables: tuple[dict[str, str], ...] = ()

    def through(self, link: Element | None, to: UnitDefinition) -> "Transform":
        """Add a conversion to the unit `to`, and then the transformation of `link`."""
        linear = None if link is None else link.find("LinearTransformation")
        result = replace(self, unit=to if to.si else self.unit)
        suppressed = link is not None and truth(link.get("suppressUnitConversion"))
        if self.unit.si and to.si and not suppressed:
            if _same(self.unit.si, to.si):
                ratio = self.unit.factor / to.factor
                result = result._followed_by(ratio, (self.unit.offset - to.offset) / to.factor)
            elif linear is None or not _differ_by_angle(self.unit.si, to.si):
                raise ValueError(
                    f"{self.unit.name} cannot be converted to {to.name}; correct the units, or "
                    "give a LinearTransformation with suppressUnitConversion"
                )
        if linear is not None:
            terms = number(linear.get("factor", "1")), number(linear.get("offset", "0"))
            if not math.isfinite(sum(terms)):
                raise ValueError(
                    "the factor or the offset of a LinearTransformation is not a number"
                )
            result = result._followed_by(*terms)
        entries = [] if link is None else link.findall("*/MapEntry")
        table = {
            _normalised(e.get("source", "")): _normalised(e.get("target", "")) for e in entries
        }
        return replace(result, tables=(*result.tables, table)) if table else result

    def mapped(self, text: str) -> str:
        text = _normalised(text)
        for table in self.tables:
            text = table.get(text, text)
        return text

    def _followed_by(self, gain: float, offset: float) -> "Transform":
        return replace(self, gain=gain * self.gain, offset=gain * self.offset + offset)


def _normalised(text: str) -> str:
    return {"true": "1", "false": "0"}.get(text, text)


def _same(first: str, second: str) -> bool:
    return units.same(first, second) and (first == "1") == (second == "1")


def _differ_by_angle(first: str, second: str) -> bool:
    try:
        return powers_of(first) | {"rad": 0} == powers_of(second) | {"rad": 0}
    except (KeyError, ValueError):
        return False
