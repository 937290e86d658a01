"""What the units of a run have said."""

from cosim.master.plan import Plan


class RunLog:
    """Until `plan` is set, the time is `start`."""

    def __init__(self, start: float) -> None:
        self.plan: Plan | None = None
        self._start, self._last = start, "an FMU"
        self._complaints: dict[str, str] = {}
        self._warnings: list[tuple[float, str, str]] = []

    def hear(self, name: str, is_error: bool, message: str) -> None:
        if is_error:
            self._last, self._complaints[name] = name, message
        else:
            self._warnings.append((self._now(), name, self.located(name, message)))

    def located(self, name: str, message: str) -> str:
        return f"{name} at t = {self._now():.9g} s: {message}"

    def take_warnings(self) -> list[str]:
        """Those from threads are put in the order in which one thread would have heard them."""
        warnings, self._warnings = self._warnings, []
        if (plan := self.plan) and plan.struct.crew:
            warnings.sort(key=lambda each: (each[0], plan.schedule.position[each[1]]))
        return [text for _, _, text in warnings]

    def cause(self, error: Exception) -> tuple[str, str]:
        """The name and the cause. What the error's arguments lack is from the last complaint."""
        name, *cause = error.args or [self._last]
        return name, cause[0] if cause else self._complaints.get(name, "it returned an error")

    def _now(self) -> float:
        return self.plan.time(self.plan.struct.end) if self.plan else self._start
