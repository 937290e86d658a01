"""The real variables of an imported FMU, which one instance can hand on as start values."""

import ctypes
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from cosim.fmi.import_settings import ImportSettings
from cosim.fmi.model_description import FmuVariable
from cosim.instances.base import CallFailed
from cosim.instances.imported.binding import start_table
from cosim.instances.imported.c import adapter
from cosim.support.arena import Arena

if TYPE_CHECKING:
    from cosim.instances.imported.instance import ImportedInstance


def with_start_values(settings: ImportSettings, values: Mapping[str, float]) -> ImportSettings:
    """They are set after the scenario's own, which may name the same variables by aliases."""
    others = {name: given for name, given in settings.starts.items() if name not in values}
    return replace(settings, starts=others | {name: [value] for name, value in values.items()})


class AdapterStartValues:
    """All values are in the FMU's own units."""

    def __init__(self, instance: "ImportedInstance") -> None:
        self._instance, self._arena = instance, Arena()
        self.given: dict[str, float] = {}
        """The start values that replace the scenario's."""

    @property
    def parameters(self) -> list[str]:
        return [v.name for v in self._variables if v.settable and v.causality == "parameter"]

    @property
    def settable_states(self) -> list[str]:
        inner = ("local", "output")
        return [v.name for v in self._variables if v.settable and v.causality in inner]

    def read(self) -> dict[str, float]:
        """The present value of each scalar real variable that is not an input."""
        c, count = self._instance.c, len(self._variables)
        if not count:
            return {}
        references = (ctypes.c_uint32 * count)(*(v.reference for v in self._variables))
        values, size = (ctypes.c_double * count)(), ctypes.c_size_t(count)
        arguments = [ctypes.c_void_p(c.instance), references, size, values]
        get = ctypes.CFUNCTYPE(ctypes.c_int)(c.getters[adapter.FLOAT64])
        with self._instance.context.calling(c.index):
            status = get(*arguments, *[size] * (c.version == 3))
        if status > 1:  # Worse than a warning.
            c.life.failed = True
            raise CallFailed(self._instance.component.name)
        return {v.name: value for v, value in zip(self._variables, values, strict=True)}

    def give(self, values: Mapping[str, float]) -> None:
        """Later instances get these start values, in place of any that were given before."""
        self.given, self._arena = dict(values), Arena()
        settings, life = with_start_values(self._instance.settings, values), self._instance.c.life
        life.starts, life.n_starts = start_table(settings, self._arena), len(settings.starts)

    @cached_property
    def _variables(self) -> list[FmuVariable]:
        """One for each value reference. Of its aliases, one that can be set is preferred."""
        if not self._instance.c.getters[adapter.FLOAT64]:
            return []
        found: dict[int, FmuVariable] = {}
        declared = self._instance.settings.description.variables.values()
        for v in sorted(declared, key=lambda v: not v.settable):
            if v.type == "Float64" and not (v.dimensions or v.clocks or v.negated):
                found.setdefault(v.reference, v)
        return [v for v in found.values() if v.causality not in ("input", "independent")]
