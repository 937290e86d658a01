"""The signals and inputs of a running plant, by the names that a program uses."""

from collections.abc import Callable
from typing import Any

import numpy as np

from cosim.errors import InputError
from cosim.simulation.engine import Value
from cosim.simulation.program_inputs import ProgramInputs, SettableInput
from cosim.system.plant import Plant
from cosim.system.signals import DerivedSignal, Scaling, Signal, underlying

_Reading = tuple[int, bool, Scaling | None]
"""The engine's number for a signal, whether the signal is a text, and any scaling of its value."""


class UnknownName(InputError, KeyError):
    """There is no signal of that name."""


class Variables:
    """`access` and `read` are the engine's. Each name is looked up only once."""

    def __init__(
        self, plant: Plant, access: Callable[[Signal], int], read: Callable[[int], Value]
    ) -> None:
        assert plant.origin.names
        self._source, self._names = plant.source, plant.origin.names
        self._access, self._read = access, read
        self.inputs = ProgramInputs(plant)
        self._numbers: dict[Signal, int] = {}
        self._readable: dict[str, list[_Reading]] = {}
        self._settable: dict[str, SettableInput] = {}

    def get(self, name: object) -> Any:
        """An input that has just been set has its new value, though the engine has not seen it."""
        values: list[Any] = []
        known = self._readable.get(name) if type(name) is str else None
        for variable, is_text, scaling in known or self._look_up_signals(name):
            write = self.inputs.pending.get(variable)
            value: Any = write.value if write else self._read(variable)
            if scaling:
                value = scaling.of(value)
            values.append(value.decode(errors="replace") if is_text else value)
        if len(values) == 1:
            return values[0]
        array = np.array(values, object if isinstance(values[0], str | bytes) else np.float64)
        array.flags.writeable = False  # Or `plant[name][0] = 1` would do nothing, in silence.
        return array

    def set(self, name: object, value: object, time: float) -> None:
        try:
            known = self._settable.get(name) if type(name) is str else None
            self.inputs.write(known or self._look_up_input(name), value, time)
        except ValueError as error:
            raise InputError(f"{self._source}: cannot set {name}: {error}") from None

    def _look_up_signals(self, name: object) -> list[_Reading]:
        try:
            signals = self._names.readable(path := _as_name(name))
        except ValueError as error:
            reason = "time is not a signal; use plant.time" if str(name) == "time" else error
            raise UnknownName(f"{self._source}: {reason}") from None
        self._readable[path] = [
            (
                self._number(underlying(each)),
                each.kind == "text",
                each.scaling if isinstance(each, DerivedSignal) else None,
            )
            for each in signals
        ]
        return self._readable[path]

    def _look_up_input(self, name: object) -> SettableInput:
        signals, convert = self._names.settable(path := _as_name(name))
        self._settable[path] = SettableInput(path, signals, [*map(self._number, signals)], convert)
        return self._settable[path]

    def _number(self, signal: Signal) -> int:
        if signal not in self._numbers:
            self._numbers[signal] = self._access(signal)
        return self._numbers[signal]


def _as_name(name: object) -> str:
    if not isinstance(name, str):
        raise ValueError(f'got {name!r:.60}, expected a name such as "meter.frequency"')
    return str(name)
