"""The warnings and errors of a run's components."""

from collections.abc import Sequence

from cosim.master.plan import Plan
from cosim.system.out_of_range import OutOfRange


class RunLog:
    """Until `plan` is set, every message has the time `start`."""

    def __init__(self, start: float) -> None:
        self.plan: Plan | None = None
        self._start, self._last_to_fail = start, "an FMU"
        self._last_errors: dict[str, str] = {}
        self._warnings: list[tuple[float, str, str]] = []
        self._general: list[str] = []

    def add(self, name: str, is_error: bool, message: str) -> None:
        """This is the `Logger` of every instance."""
        if is_error:
            self._last_to_fail, self._last_errors[name] = name, message
        else:
            text = self.located(name, message)
            if isinstance(message, OutOfRange):
                text = OutOfRange(text, message.affects, name, self._now())
            self._warnings.append((self._now(), name, text))

    def add_general(self, warnings: list[str]) -> None:
        """Add warnings that belong to no one component or time."""
        self._general += warnings

    def located(self, name: str, message: str) -> str:
        return f"{name} at t = {self._now():.9g} s: {message}"

    def take_warnings(self) -> Sequence[str]:
        """Warnings from several threads are put in the order in which one thread would log them."""
        if not (self._warnings or self._general):
            return ()
        warnings, general, self._warnings, self._general = self._warnings, self._general, [], []
        if (plan := self.plan) and plan.struct.thread_pool:
            warnings.sort(key=lambda each: (each[0], plan.schedule.position.get(each[1], 0)))
        return [text for _, _, text in warnings] + general

    def cause(self, error: Exception) -> tuple[str, str]:
        """The component's name and the cause. What `error` lacks comes from the log."""
        name, *cause = error.args or [self._last_to_fail]
        return name, cause[0] if cause else self._last_errors.get(name, "it returned an error")

    def _now(self) -> float:
        return self.plan.grid.time(self.plan.struct.end) if self.plan else self._start
