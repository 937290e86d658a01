"""What happens to a value on its way along connections or through a parameter mapping."""

import math
from dataclasses import dataclass, replace

from cosim.fmi.archive import Element, truth
from cosim.fmi.model_description import number
from cosim.fmi.unit_definitions import UnitDefinition, powers_of
from cosim.support import units


@dataclass(frozen=True)
class Transform:
    """A number becomes `gain * x + offset`, in `measure`. Other values go through each table."""

    measure: UnitDefinition
    gain: float = 1.0
    offset: float = 0.0
    tables: tuple[dict[str, str], ...] = ()

    def through(self, link: Element | None, to: UnitDefinition) -> "Transform":
        """The unit is converted first, and then the link's own transformation applies."""
        linear = None if link is None else link.find("LinearTransformation")
        result = replace(self, measure=to if to.si else self.measure)
        suppressed = link is not None and truth(link.get("suppressUnitConversion"))
        if self.measure.si and to.si and not suppressed:
            if _same(self.measure.si, to.si):
                ratio = self.measure.factor / to.factor
                result = result._then(ratio, (self.measure.offset - to.offset) / to.factor)
            elif linear is None or not _differ_by_angle(self.measure.si, to.si):
                raise ValueError(
                    f"{self.measure.name} cannot be converted to {to.name}; mend the units, or "
                    "give a LinearTransformation with suppressUnitConversion"
                )
        if linear is not None:
            terms = number(linear.get("factor", "1")), number(linear.get("offset", "0"))
            if not math.isfinite(sum(terms)):
                raise ValueError("the factor or the offset of a LinearTransformation is no number")
            result = result._then(*terms)
        entries = [] if link is None else link.findall("*/MapEntry")
        table = {_word(e.get("source", "")): _word(e.get("target", "")) for e in entries}
        return replace(result, tables=(*result.tables, table)) if table else result

    def mapped(self, word: str) -> str:
        word = _word(word)
        for table in self.tables:
            word = table.get(word, word)
        return word

    def _then(self, gain: float, offset: float) -> "Transform":
        return replace(self, gain=gain * self.gain, offset=gain * self.offset + offset)


def _word(text: str) -> str:
    return {"true": "1", "false": "0"}.get(text, text)


def _same(first: str, second: str) -> bool:
    return units.same(first, second) and (first == "1") == (second == "1")


def _differ_by_angle(first: str, second: str) -> bool:
    try:
        return powers_of(first) | {"rad": 0} == powers_of(second) | {"rad": 0}
    except (KeyError, ValueError):
        return False
