"""The inputs that a program sets, and how each change acts on the plant.

A change is an event, exactly as one in `[[events]]` is: the solvers restart with two backward Euler
steps. But backward Euler damps waveforms, so a restart at every sample of a control law would
falsify AC results. A continuous input that is written again and again at short intervals is
therefore treated as a connected signal is, with no restart.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from cosim.component.validation import plain
from cosim.master.fmu_events import EVENTS_IN_A_ROW, SHORT_SECONDS, SHORT_STEPS
from cosim.master.time_grid import TICKS_PER_STEP
from cosim.simulation.engine import InputWrite, Value
from cosim.support import units
from cosim.system.plant import Converter, EventLabel, Plant
from cosim.system.signals import Signal
from cosim.system.trajectories import InputChange

MOST_LABELS = 20
"""An input with more changes than this is a control signal. Only its first change is shown."""
_NEVER_WRITTEN = (None, -math.inf, 0, -math.inf)


@dataclass(frozen=True)
class SettableInput:
    """What one name stands for: a scalar input, or its phases or elements."""

    path: str
    signals: Sequence[Signal]
    variables: Sequence[int]
    """The engine's number for each of the signals."""
    convert: Converter


class ProgramInputs:
    def __init__(self, plant: Plant) -> None:
        self._tick = plant.experiment.step / TICKS_PER_STEP
        self._gap = max(SHORT_SECONDS, SHORT_STEPS * plant.experiment.step) - self._tick
        self._trajectories = {each.target: each for each in plant.trajectories}
        self._last: dict[int, tuple[Value, float, int, float]] = {}
        """By variable: the value last written, its time, how many writes in a row had short
        intervals, and the time of the scenario's next change."""
        self._labels: dict[str, tuple[EventLabel, ...]] = {}
        self.pending: dict[int, InputWrite] = {}
        """The writes that the engine gets with the next step, by variable."""

    def write(self, target: SettableInput, given: object, time: float) -> None:
        """Raises ValueError if the value is not allowed. Nothing has then changed."""
        changed = False
        # An array or a pandas Series becomes a list. A Pint quantity has `tolist` too, and stays.
        if hasattr(given, "tolist") and not hasattr(given, "units"):
            given = given.tolist()
            if isinstance(given, list) and len(given) == len(target.signals) == 1:
                (given,) = given
        for k, value in enumerate(target.convert(given)):
            signal, variable, later = target.signals[k], target.variables[k], None
            before, written, in_a_row, next_change = self._last.get(variable, _NEVER_WRITTEN)
            in_a_row = in_a_row + 1 if time - written < self._gap else 1
            # The same value again is no change, unless the scenario has moved the input since.
            if value != before or time >= next_change or signal.is_clock:
                is_event = signal.kind != "continuous" or in_a_row <= EVENTS_IN_A_ROW
                if next_change < math.inf:
                    later = self._later_changes(signal, time)
                    next_change = later[0].at - self._tick if later else math.inf
                if earlier := self.pending.get(variable):
                    is_event |= earlier.is_event
                    later = earlier.later_changes if later is None else later
                self.pending[variable] = InputWrite(variable, value, is_event, later)
                changed = True
            self._last[variable] = value, time, in_a_row, next_change
        if changed and len(labels := self._labels.get(target.path, ())) <= MOST_LABELS:
            label = f"{target.path} = {units.show(plain(given))}".replace('"', "")
            self._labels[target.path] = (*labels, EventLabel(time, label))

    def events(self) -> list[EventLabel]:
        """The program's events as reports and the verdict show them."""
        events: list[EventLabel] = []
        for path, labels in self._labels.items():
            control = [EventLabel(labels[0].time, f"{path} is set by the program from here on")]
            events += control if len(labels) > MOST_LABELS else labels
        return events

    def copy(self) -> "ProgramInputs":
        other = object.__new__(ProgramInputs)
        vars(other).update(vars(self))
        other._last, other._labels, other.pending = (
            {**self._last},
            {**self._labels},
            {**self.pending},
        )
        return other

    def _later_changes(self, signal: Signal, time: float) -> Sequence[InputChange] | None:
        """The scenario's changes of an input after `time`, or None if it never has any.

        As any event does, a write ends a ramp or a series that is under way. Later events stay.
        """
        if signal not in self._trajectories:
            return None
        return [each for each in self._trajectories[signal].changes if each.at > time + self._tick]
